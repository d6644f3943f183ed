//! Parses reads from FASTQ, FASTA, or lines of bare sequence.

use super::bam::BamReads;
use super::fasta::not_a_base;
use super::lines::{Lines, MAX_LINE_BYTES, split_header};
use super::one_line::LineFormat;
use super::plain_fastq::{self, any_byte, is_no_plain_base};
use super::records::{Entry, MAX_NAME_BYTES, MAX_READ_BASES, Mate, Original, Records, too_long};
use super::source::{self, Stream};
use crate::dna;
use crate::error::quoted;
use crate::io::tags;

/// The lowest quality letter at offset 64: Solexa's scale goes down to -5.
pub const LOWEST_PHRED64: u8 = b';';

#[derive(Clone, Copy, Default)]
pub struct Dialect {
    pub phred64: bool,
    /// Whether a header's comment becomes tags.
    pub keep_comments: bool,
    /// Whether these are search patterns, which keep IUPAC letters and need no header.
    pub patterns: bool,
    pub bam_reads: BamReads,
    /// Whether qualities at offset 64 are on Solexa's scale of odds.
    pub solexa: bool,
    /// Whether the text of each record is kept beside its fields.
    pub keep_text: bool,
    /// In the place of FASTA and FASTQ.
    pub line_format: Option<LineFormat>,
}

pub struct TextParser {
    lines: Lines,
    dialect: Dialect,
    /// The first byte of the file's headers, once one has been seen; 0 for bare lines.
    marker: Option<u8>,
    /// Whether the current line is the next record's header.
    at_header: bool,
    /// Of the record being parsed, without its marker.
    pub header: Vec<u8>,
    pub renamed: bool,
    /// The lines of that record so far, if they are to be kept.
    original: Vec<u8>,
}

impl TextParser {
    pub fn new(stream: Stream, dialect: Dialect) -> Self {
        Self {
            lines: Lines::new(stream),
            dialect,
            marker: None,
            at_header: false,
            header: Vec::new(),
            renamed: false,
            original: Vec::new(),
        }
    }

    #[inline(always)]
    fn advance(&mut self) -> Result<bool, String> {
        let found = self.lines.advance().map_err(|cause| cause.to_string())?;
        if self.lines.is_partial && self.marker.is_some() {
            return Err(format!(
                "a line is longer than the limit of {MAX_LINE_BYTES} bytes; are the reads and the reference swapped?"
            ));
        }
        Ok(found)
    }

    /// Appends the next read, or returns false at the end. An error holds the cause alone.
    #[inline(always)]
    pub fn next(&mut self, records: &mut Records) -> Result<bool, String> {
        self.header.clear();
        if !std::mem::take(&mut self.at_header) && !self.advance()? {
            return Ok(false);
        }
        if let Some(format) = self.dialect.line_format {
            return self.take_line(format, records).map(|()| true);
        }
        if self.marker.is_none() && !self.recognise()? {
            return Ok(false);
        }
        let (line, marker) = (self.lines.line(), self.marker.unwrap_or(0));
        if marker == 0 {
            let name = &line[..line.len().min(MAX_NAME_BYTES)];
            let entry = records.start_entry(name, !self.dialect.patterns)?.0;
            let bases_len = self.push_bases(line, records, 0)? as u32;
            records.entries.push(Entry { bases_len, ..entry });
            return Ok(true);
        }
        if line[0] != marker {
            return Err(format!(
                "expected a header that starts with '{}', found {}",
                marker as char,
                quoted(line)
            ));
        }
        self.original.clear();
        self.original.extend_from_slice(if self.dialect.keep_text { &line[1..] } else { &[] });
        self.header.extend_from_slice(line[1..].trim_ascii_start());
        let (mut name, mut comment) = self
            .header
            .split_at(memchr::memchr2(b' ', b'\t', &self.header).unwrap_or(self.header.len()));
        if !name.is_ascii() {
            (name, comment) = split_header(&self.header);
        }
        let (mut entry, renamed) = records.start_entry(name, !self.dialect.patterns)?;
        self.renamed |= renamed;
        if self.dialect.keep_comments {
            tags::push_comment(comment.trim_ascii_start(), &mut records.text);
            entry.tags_len = (records.text.len() - entry.start) as u32 - entry.name_len;
        }
        if marker == b'@' {
            entry.bases_len = self.fastq_body(records)? as u32;
            entry.qualities_len = entry.bases_len;
        } else {
            entry.bases_len = self.fasta_body(records)? as u32;
        }
        if self.dialect.keep_text {
            records.text.extend_from_slice(&self.original);
            entry.original =
                Original::Behind { len: self.original.len() as u32, is_fasta: marker == b'>' };
        }
        records.entries.push(entry);
        Ok(true)
    }

    /// Adds the current line to the record's text.
    #[inline(always)]
    fn keep_line(&mut self) {
        if self.dialect.keep_text {
            self.original.push(b'\n');
            self.original.extend_from_slice(self.lines.line());
        }
    }

    /// Appends the read or the pair that the current line holds.
    #[cold]
    fn take_line(&mut self, format: LineFormat, records: &mut Records) -> Result<(), String> {
        if self.lines.is_partial {
            return Err(too_long());
        }
        let number = (records.skipped + records.entries.len() as u64).to_string();
        let reads = format.split(self.lines.line(), number.as_bytes())?;
        for (mate, &[name, bases, qualities]) in reads.iter().enumerate() {
            let (mut entry, renamed) = records.start_entry(split_header(name).0, true)?;
            self.renamed |= renamed;
            entry.bases_len = self.push_bases(bases, records, 0)? as u32;
            let first = records.text.len();
            self.check_qualities(qualities)?;
            records.text.extend_from_slice(qualities);
            self.make_phred33(&mut records.text[first..]);
            entry.qualities_len = qualities.len() as u32;
            if reads.len() == 2 {
                // The line says which is which, whatever a shared name ends in.
                entry.mate = [Mate::First, Mate::Second][mate];
            }
            records.entries.push(Entry { starts_pair: mate + 1 < reads.len(), ..entry });
        }
        Ok(())
    }

    #[inline(always)]
    fn check_qualities(&self, qualities: &[u8]) -> Result<(), String> {
        let lowest = if self.dialect.phred64 { LOWEST_PHRED64 } else { b'!' };
        let is_invalid = |quality: u8| quality.wrapping_sub(lowest) > b'~' - lowest;
        if !any_byte(qualities, is_invalid) {
            return Ok(());
        }
        let quality = qualities.iter().copied().find(|&quality| is_invalid(quality)).unwrap_or(0);
        Err(format!(
            "quality {} is outside the range '{}' to '~'",
            quoted(&[quality]),
            lowest as char
        ))
    }

    #[inline(always)]
    fn make_phred33(&self, qualities: &mut [u8]) {
        /// Solexa's -5 to 9 by the formula of Cock et al., 2010. Above those the scales agree.
        const OF_SOLEXA: [u8; 15] = [1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 7, 8, 9, 10];
        for quality in qualities.iter_mut().filter(|_| self.dialect.phred64) {
            let of_solexa = OF_SOLEXA.get(usize::from(*quality - LOWEST_PHRED64));
            let of_solexa = of_solexa.copied().filter(|_| self.dialect.solexa);
            *quality = of_solexa.unwrap_or(quality.saturating_sub(b'@')) + b'!';
        }
    }

    /// Appends the reads that the fast path can take, while `has_room` says so after each.
    #[inline(always)]
    pub fn take_plain_fastq(
        &mut self,
        records: &mut Records,
        has_room: impl FnMut(&Entry) -> bool,
    ) {
        if let Dialect { phred64: false, keep_comments: false, patterns: false, .. } = self.dialect
            && self.marker == Some(b'@')
        {
            let taken = plain_fastq::take(self.lines.ahead(), records, has_room);
            self.lines.skip(taken);
        }
    }

    /// Tells the format from the first line that is no comment. Returns false if there is none.
    #[cold]
    fn recognise(&mut self) -> Result<bool, String> {
        while self.lines.line()[0] == b';' && !self.lines.is_partial {
            if !self.advance()? {
                return Ok(false);
            }
        }
        let line = self.lines.line();
        self.marker = match (line[0], source::describe(line)) {
            (b'@' | b'>', kind) if kind.is_none_or(|kind| !kind.starts_with("SAM")) => {
                Some(line[0])
            }
            (_, Some(kind)) => return Err(format!("not FASTQ or FASTA: it looks like {kind}")),
            _ if self.dialect.patterns => Some(0),
            _ => return Err(format!("not FASTQ or FASTA: it starts with {}", quoted(line))),
        };
        // Illumina's converter writes none, and in FASTQ a cut inside a record shows without it.
        self.lines.may_lack_end_block = self.marker == Some(b'@');
        if self.lines.is_partial {
            return Err(format!("a line is longer than the limit of {MAX_LINE_BYTES} bytes"));
        }
        Ok(true)
    }

    fn fasta_body(&mut self, records: &mut Records) -> Result<usize, String> {
        let mut len = 0;
        while !self.at_header && self.advance()? {
            match self.lines.line()[0] {
                b'>' => self.at_header = true,
                b';' => {}
                _ => {
                    len = self.push_bases(self.lines.line(), records, len)?;
                    self.keep_line();
                }
            }
        }
        Ok(len)
    }

    /// Either field may be wrapped, so only their lengths tell where the qualities end.
    #[inline(always)]
    fn fastq_body(&mut self, records: &mut Records) -> Result<usize, String> {
        let mut len = 0;
        loop {
            if !self.advance()? {
                return Err("the file ends before the record's '+' line".into());
            }
            match self.lines.line() {
                [b'+'] => break,
                [b'+', title @ ..] if self.is_own_title(title.trim_ascii_start()) => break,
                [b'+', title @ ..] => {
                    return Err(format!("the '+' line names another read, {}", quoted(title)));
                }
                [b'@', ..] => {
                    return Err("the next header comes before the record's '+' line".into());
                }
                line => len = self.push_bases(line, records, len)?,
            }
            self.keep_line();
        }
        // Blank lines are passed over, so those of an empty read are put back.
        let blank = (len == 0 && self.dialect.keep_text).then_some(b'\n');
        self.original.extend(blank);
        self.keep_line();
        self.original.extend(blank);
        let first = records.text.len();
        while records.text.len() - first < len {
            let so_far = records.text.len() - first;
            if !self.advance()? {
                return Err(format!(
                    "the file ends after {so_far} of the record's {len} qualities"
                ));
            }
            let line = self.lines.line();
            let is_header = so_far > 0 && line[0] == b'@';
            if so_far + line.len() > len || (is_header && self.check_qualities(line).is_err()) {
                return Err(format!(
                    "there are {len} bases but {} qualities",
                    if is_header { so_far } else { so_far + line.len() }
                ));
            }
            self.check_qualities(line)?;
            records.text.extend_from_slice(line);
            self.keep_line();
        }
        self.make_phred33(&mut records.text[first..]);
        Ok(len)
    }

    fn is_own_title(&self, title: &[u8]) -> bool {
        self.header
            .strip_prefix(title)
            .is_some_and(|rest| rest.first().is_none_or(u8::is_ascii_whitespace))
    }

    /// Appends a line to a read of `len` bases, and returns its new length.
    #[inline(always)]
    fn push_bases(&self, line: &[u8], records: &mut Records, len: usize) -> Result<usize, String> {
        if len + line.len() > MAX_READ_BASES {
            return Err(too_long());
        }
        let first = records.text.len();
        records.text.extend_from_slice(line);
        if any_byte(line, is_no_plain_base) {
            for letter in &mut records.text[first..] {
                *letter = match letter.to_ascii_uppercase() {
                    b'U' => b'T',
                    b'.' => b'N',
                    other if dna::iupac_set(other) == 0 => return Err(not_a_base(*letter)),
                    other if self.dialect.patterns || dna::code(other) != dna::N => other,
                    _ => b'N',
                };
            }
        }
        Ok(len + line.len())
    }
}
