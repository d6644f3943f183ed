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
}

/// What goes from the input to a read's records, beside the read.
#[derive(Clone, Copy, Default)]
pub struct Extras<'a> {
    /// Valid SAM tags, each after a tab.
    pub tags: &'a [u8],
    pub mate: Mate,
    pub failed_checks: bool,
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
            Extras { tags, mate: entry.mate, failed_checks: entry.failed_checks },
        )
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
            rest.text.extend_from_slice(&self.text[entry.span()]);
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
