//! A block of parsed reads.

use std::ops::Range;

use crate::align::Read;

/// Alignment takes 1 kB a base at this length, on each thread.
pub const MAX_READ_BASES: usize = 250_000;
/// SAM 1.6, section 1.4.
pub const MAX_NAME_BYTES: usize = 254;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mate {
    #[default]
    Unknown,
    First,
    Second,
}

impl Mate {
    /// A name without its `/1` or `/2`, and what that says.
    #[inline(always)]
    pub fn split_off(name: &[u8]) -> (&[u8], Self) {
        match name {
            [stem @ .., b'/', b'1'] if !stem.is_empty() => (stem, Self::First),
            // Runs with index reads number the second mate 3 or 4.
            [stem @ .., b'/', b'2'..=b'4'] if !stem.is_empty() => (stem, Self::Second),
            _ => (name, Self::Unknown),
        }
    }
}

/// Where the text is that a read came as.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Original {
    /// It was not kept, or the read came as no FASTA or FASTQ.
    #[default]
    Lost,
    /// The fields with their gaps are its FASTQ record, but for the `@`.
    InPlace,
    /// So many bytes after the fields are its record, but for the `@` or `>` and the last newline.
    Behind { len: u32, is_fasta: bool },
}

/// Where a read's fields lie in [`Records::text`]: in this order, from `start` on.
#[derive(Clone, Copy, Debug, Default)]
pub struct Entry {
    pub start: usize,
    pub name_len: u32,
    pub tags_len: u32,
    /// Bytes of no use before the bases, and before the qualities.
    pub gaps: [u16; 2],
    pub bases_len: u32,
    /// As many as bases, or none.
    pub qualities_len: u32,
    pub original: Original,
    /// What the file says, by a flag or a `/1` or `/2` that was taken off the name.
    pub mate: Mate,
    /// Whether the next read of the same file is its mate.
    pub starts_pair: bool,
    pub failed_checks: bool,
}

impl Entry {
    #[inline(always)]
    pub fn field_bytes(&self) -> usize {
        (self.name_len + self.tags_len + self.bases_len + self.qualities_len) as usize
    }

    #[inline(always)]
    fn span(&self) -> Range<usize> {
        self.start..self.start + self.field_bytes() + usize::from(self.gaps[0] + self.gaps[1])
    }

    /// With the original text, and where that starts.
    #[inline(always)]
    fn whole_span(&self) -> (Range<usize>, usize) {
        match (self.span(), self.original) {
            (span, Original::Behind { len, .. }) => (span.start..span.end + len as usize, span.end),
            (span, _) => (span, self.start),
        }
    }
}

/// What goes from the input to a read's records, beside the read.
#[derive(Clone, Copy, Default)]
pub struct Extras<'a> {
    /// Valid SAM tags, each after a tab.
    pub tags: &'a [u8],
    pub mate: Mate,
    pub failed_checks: bool,
    /// Its block, and its number there.
    pub source: Option<(&'a Records, usize)>,
}

impl<'a> Extras<'a> {
    /// The read's header line as it came, without the marker, if that was kept.
    #[inline(always)]
    pub fn title(&self) -> Option<&'a [u8]> {
        let text = self.source.and_then(|(records, number)| records.original(number))?;
        Some(&text[..memchr::memchr(b'\n', text).unwrap_or(text.len())])
    }

    /// Appends the read as it came, untrimmed. One of any other format than FASTA becomes FASTQ.
    pub fn push_original(&self, out: &mut Vec<u8>) {
        let Some((records, number)) = self.source else { return };
        let Read { name, bases, qualities } = records.get(number).0;
        let mut push = |parts: &[&[u8]]| parts.iter().for_each(|part| out.extend_from_slice(part));
        match (records.original(number), records.entries[number].original) {
            (Some(text), Original::Behind { is_fasta: true, .. }) => push(&[b">", text, b"\n"]),
            (Some(text), _) => push(&[b"@", text, b"\n"]),
            // As `samtools fastq` does, for a read that has no qualities.
            (None, _) if qualities.is_empty() => {
                push(&[b"@", name, b"\n", bases, b"\n+\n", &b"\"".repeat(bases.len()), b"\n"]);
            }
            (None, _) => push(&[b"@", name, b"\n", bases, b"\n+\n", qualities, b"\n"]),
        }
    }
}

#[derive(Default)]
pub struct Records {
    pub text: Vec<u8>,
    pub entries: Vec<Entry>,
    /// How many reads of the file come before these.
    pub skipped: u64,
}

impl Records {
    #[inline(always)]
    pub fn get(&self, number: usize) -> (Read<'_>, Extras<'_>) {
        let entry = &self.entries[number];
        let (name, rest) = self.text[entry.span()].split_at(entry.name_len as usize);
        let (tags, rest) = rest.split_at(entry.tags_len as usize);
        let (bases, rest) = rest[entry.gaps[0].into()..].split_at(entry.bases_len as usize);
        let qualities = &rest[entry.gaps[1].into()..];
        (
            Read { name, bases, qualities },
            Extras {
                tags,
                mate: entry.mate,
                failed_checks: entry.failed_checks,
                source: Some((self, number)),
            },
        )
    }

    #[inline(always)]
    fn original(&self, number: usize) -> Option<&[u8]> {
        let entry = &self.entries[number];
        let (span, start) = entry.whole_span();
        (entry.original != Original::Lost).then(|| &self.text[start..span.end])
    }

    pub fn name(&self, number: usize) -> &[u8] {
        self.get(number).0.name
    }

    /// Keeps `count` reads and makes `rest` hold the others.
    pub fn split_into(&mut self, count: usize, rest: &mut Self) {
        rest.text.clear();
        rest.entries.clear();
        rest.skipped = self.skipped + count as u64;
        for entry in self.entries.drain(count..) {
            rest.entries.push(Entry { start: rest.text.len(), ..entry });
            rest.text.extend_from_slice(&self.text[entry.whole_span().0]);
        }
    }

    /// Starts an entry with a name that SAM, or else BED, can hold, and returns whether bytes had to be replaced.
    #[inline(always)]
    pub fn start_entry(&mut self, name: &[u8], for_sam: bool) -> Result<(Entry, bool), String> {
        let (name, mate) = match name {
            [] => (&b"*"[..], Mate::Unknown),
            _ if for_sam => Mate::split_off(name),
            _ => (name, Mate::Unknown),
        };
        let start = self.text.len();
        self.text.extend_from_slice(name);
        if name.len() > MAX_NAME_BYTES {
            return Err(format!("the name is longer than the limit of {MAX_NAME_BYTES} bytes"));
        }
        let is_forbidden = |byte: u8| !byte.is_ascii_graphic() | (for_sam & (byte == b'@'));
        let replaced = name.iter().fold(false, |any, &byte| any | is_forbidden(byte));
        if replaced {
            self.text[start..]
                .iter_mut()
                .filter(|byte| is_forbidden(**byte))
                .for_each(|byte| *byte = b'_');
        }
        Ok((Entry { start, name_len: name.len() as u32, mate, ..Entry::default() }, replaced))
    }
}

pub fn too_long() -> String {
    format!(
        "the read is longer than the limit of {MAX_READ_BASES} bases; are the reads and the reference swapped?"
    )
}
