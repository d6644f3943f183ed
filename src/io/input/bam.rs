//! Parses reads from BAM (SAM 1.6, section 4.2). Any alignment in it is ignored.

use std::io::{self, BufRead, BufReader, Read};

use super::records::{MAX_READ_BASES, Mate, Records, too_long};
use super::source::Stream;
use crate::dna;
use crate::io::spec::bam::{FIXED_BYTES, MISSING_QUALITY};
use crate::io::spec::flags;
use crate::io::tags;

pub const MAX_HEADER_BYTES: u32 = 256 << 20;
const MAX_RECORD_BYTES: u32 = 16 << 20;
/// The two bases of each byte.
static LETTER_PAIRS: [[u8; 2]; 256] = {
    let (letters, mut pairs, mut byte) = (b"=ACNGNNNTNNNNNNN", [[0; 2]; 256], 0);
    while byte < pairs.len() {
        pairs[byte] = [letters[byte >> 4], letters[byte & 15]];
        byte += 1;
    }
    pairs
};

/// Which reads of a BAM file are taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum BamReads {
    /// Single reads and pairs.
    #[default]
    All,
    /// Only those that have a mate.
    Pairs,
    /// Whether single, first and second reads are taken, each as a single read.
    Alone([bool; 3]),
}

pub struct BamParser {
    wanted: BamReads,
    stream: BufReader<Stream>,
    block: Vec<u8>,
    /// Whether the file lists contigs.
    was_aligned: bool,
    /// Of the record being parsed.
    pub name: Vec<u8>,
    pub renamed: bool,
}

/// The lines of a header that are of one kind, such as `@SQ`.
pub fn header_lines<'a>(text: &'a [u8], kind: &[u8; 3]) -> impl Iterator<Item = &'a [u8]> {
    text.split(|byte| b"\r\n".contains(byte)).filter(move |line| line.starts_with(kind))
}

/// What follows a label, such as `SN:`, in a line of a header.
pub fn header_value<'a>(line: &'a [u8], label: &[u8; 3]) -> Option<&'a [u8]> {
    line.split(|&byte| byte == b'\t').find_map(|field| field.strip_prefix(label))
}

/// Whether a header says that its records are sorted by coordinate.
pub fn is_sorted(text: &[u8]) -> bool {
    header_lines(text, b"@HD").any(|line| header_value(line, b"SO:") == Some(b"coordinate"))
}

fn cause(error: io::Error) -> String {
    if error.kind() == io::ErrorKind::UnexpectedEof {
        "the BAM data is cut short".into()
    } else {
        error.to_string()
    }
}

impl BamParser {
    /// Reads the header, and returns its text too. An error holds the cause alone.
    pub fn new(stream: Stream, wanted: BamReads) -> Result<(Self, Vec<u8>), String> {
        let mut parser = Self {
            wanted,
            stream: BufReader::with_capacity(1 << 16, stream),
            block: Vec::new(),
            was_aligned: false,
            name: Vec::new(),
            renamed: false,
        };
        parser.number()?;
        parser.sized_block(MAX_HEADER_BYTES, "header")?;
        let header = parser.block.split(|&byte| byte == 0).next().unwrap_or_default().to_vec();
        for _ in 0..parser.number()? {
            parser.was_aligned = true;
            parser.sized_block(MAX_RECORD_BYTES, "contig name")?;
            parser.number()?;
        }
        Ok((parser, header))
    }

    fn number(&mut self) -> Result<u32, String> {
        let mut bytes = [0; 4];
        self.stream.read_exact(&mut bytes).map_err(cause)?;
        Ok(u32::from_le_bytes(bytes))
    }

    fn sized_block(&mut self, limit: u32, what: &str) -> Result<(), String> {
        let len = self.number()?;
        if len > limit {
            return Err(format!("the BAM {what} is longer than the limit of {limit} bytes"));
        }
        self.block.clear();
        let read =
            self.stream.by_ref().take(len.into()).read_to_end(&mut self.block).map_err(cause)?;
        if read < len as usize { Err(cause(io::ErrorKind::UnexpectedEof.into())) } else { Ok(()) }
    }

    /// Appends the next read, or returns false at the end. An error holds the cause alone.
    pub fn next(&mut self, records: &mut Records) -> Result<bool, String> {
        let before = records.entries.len();
        while records.entries.len() == before {
            self.name.clear();
            if self.stream.fill_buf().map_err(cause)?.is_empty() {
                return Ok(false);
            }
            self.sized_block(MAX_RECORD_BYTES, "record")?;
            self.convert(records)?;
        }
        Ok(true)
    }

    fn convert(&mut self, records: &mut Records) -> Result<(), String> {
        let mut rest = &self.block[..];
        let mut take = |count: usize| {
            rest.split_off(..count).ok_or("the BAM record is shorter than its fields")
        };
        let fixed = take(FIXED_BYTES - size_of::<u32>())?;
        let short = |at: usize| u16::from_le_bytes([fixed[at], fixed[at + 1]]);
        let (flag, len) = (short(14), usize::from(short(16)) | usize::from(short(18)) << 16);
        self.name.extend(take(fixed[8].into())?.iter().take_while(|&&byte| byte != 0));
        let kind =
            if flag & flags::PAIRED == 0 { 0 } else { 1 + usize::from(flag & flags::SECOND != 0) };
        let (is_wanted, mate) =
            match (self.wanted, [Mate::Unknown, Mate::First, Mate::Second][kind]) {
                (BamReads::All, mate) => (true, mate),
                (BamReads::Pairs, mate) => (kind > 0, mate),
                (BamReads::Alone(kinds), _) => (kinds[kind], Mate::Unknown),
            };
        if !is_wanted || flag & (flags::SECONDARY | flags::SUPPLEMENTARY) != 0 {
            return Ok(());
        }
        if len > MAX_READ_BASES {
            return Err(too_long());
        }
        take(4 * usize::from(short(12)))?;
        let (packed, qualities) = (take(len.div_ceil(2))?, take(len)?);

        let (mut entry, renamed) = records.start_entry(&self.name, true)?;
        self.renamed |= renamed;
        let first_tag = records.text.len();
        tags::push_as_text(rest, self.was_aligned, &mut records.text)
            .ok_or("the BAM record's tags are malformed")?;
        let first_base = records.text.len();
        records.text.resize(first_base + 2 * packed.len(), 0);
        for (pair, &byte) in records.text[first_base..].as_chunks_mut().0.iter_mut().zip(packed) {
            *pair = LETTER_PAIRS[usize::from(byte)];
        }
        records.text.truncate(first_base + len);
        if records.text[first_base..].contains(&b'=') {
            return Err("its bases hold '=', which stands for a base of the old reference; the read is not in this file".into());
        }
        if qualities.first() != Some(&MISSING_QUALITY) {
            let quality = qualities.iter().copied().fold(0, u8::max);
            if quality > b'~' - b'!' {
                return Err(format!("quality {quality} is outside the range 0 to 93"));
            }
            records.text.extend(qualities.iter().map(|quality| quality + b'!'));
            entry.qualities_len = len as u32;
        }
        if flag & flags::REVERSE != 0 {
            let (bases, qualities) = records.text[first_base..].split_at_mut(len);
            bases.reverse();
            bases.iter_mut().for_each(|letter| *letter = dna::complement_letter(*letter));
            qualities.reverse();
            for field in records.text[first_tag..first_base].split_mut(|&byte| byte == b'\t') {
                tags::meaning::reverse_complement(field, len);
            }
        }
        (entry.tags_len, entry.bases_len) =
            ((first_base - entry.start) as u32 - entry.name_len, len as u32);
        entry.failed_checks = flag & flags::FAILED_CHECKS != 0;
        entry.mate = mate;
        records.entries.push(entry);
        Ok(())
    }
}
