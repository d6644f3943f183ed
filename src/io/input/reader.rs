//! Reads one file of reads, block by block, whatever its format.

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use super::bam::BamReads;
use super::bam::{self, BamParser};
use super::cram::CramAsBam;
use super::cram_reference::InputReference;
use super::integrity::Watch;
use super::mates::{Interleaving, LONE_MATES};
pub use super::one_line::LineFormat;
use super::records::{Entry, Records};
use super::source::{self, Content, Stream};
pub use super::text::Dialect;
use super::text::{LOWEST_PHRED64, TextParser};
use crate::error::{Error, InFile, Result, quoted};
use crate::sys::simd::accelerated;

/// A block is a few milliseconds of work, so that handing it on costs nothing in comparison.
pub const BLOCK_READS: usize = 1024;
/// Long reads end a block early.
const BLOCK_BYTES: usize = 1 << 20;

/// No short-read instrument writes a quality above 50 at offset 33.
const HIGHEST_SHORT_READ_PHRED33: u8 = b'!' + 50;
/// None that used offset 64 wrote a quality above 41, or a read longer than this.
const HIGHEST_PHRED64: u8 = b'@' + 41;
const LONGEST_PHRED64_READ: u32 = 600;

enum Parser {
    Text(TextParser),
    Bam(BamParser),
}

/// What a BAM or CRAM file says of itself.
pub struct BamHeader {
    pub text: Vec<u8>,
    pub is_cram: bool,
    /// Whether its order is by coordinate, so that mates are apart.
    pub is_sorted: bool,
}

pub struct Reader {
    path: PathBuf,
    parser: Parser,
    interleaving: Option<Interleaving>,
    /// Reads that were parsed only to judge those before them.
    carried: Records,
    ended: bool,
    watch_offset: bool,
    warned_of_names: bool,
    warned_of_mates: bool,
    pub bam_header: Option<BamHeader>,
    /// For the caller to take and show.
    pub warnings: Vec<String>,
}

impl Reader {
    #[cfg(any(test, feature = "internals"))]
    pub fn new(path: &Path, raw: Stream, dialect: Dialect, interleaved: bool) -> Result<Self> {
        Self::watched(path, raw, dialect, interleaved, None, &Watch::default())
    }

    /// `interleaved` asks for pairs within a text file. BAM flags its own.
    pub fn watched(
        path: &Path,
        raw: Stream,
        dialect: Dialect,
        interleaved: bool,
        reference: Option<&Arc<InputReference>>,
        watch: &Watch,
    ) -> Result<Self> {
        let mut interleaving = interleaved.then(Interleaving::default);
        let content = source::decode_watched(raw, path, watch)
            .map_err(|cause| Error::in_file(path, format_args!("record 1: {cause}")))?;
        let is_cram = matches!(content, Content::Cram(_));
        let (parser, bam_header) = match content {
            Content::Text(stream) => (Parser::Text(TextParser::new(stream, dialect)), None),
            _ if dialect.phred64 => {
                return Err(Error::in_file(path, "--phred64 does not apply to BAM or CRAM"));
            }
            Content::Bam(mut stream) | Content::Cram(mut stream) => {
                if is_cram {
                    stream = Box::new(CramAsBam::new(stream, reference).in_file(path)?);
                }
                let (parser, text) = BamParser::new(stream, dialect.bam_reads)
                    .map_err(|cause| Error::in_file(path, cause))?;
                interleaving.get_or_insert_default().flagged = true;
                let is_sorted = bam::is_sorted(&text);
                (Parser::Bam(parser), Some(BamHeader { text, is_cram, is_sorted }))
            }
        };
        Ok(Self {
            path: path.to_owned(),
            watch_offset: !dialect.phred64 && !dialect.patterns && bam_header.is_none(),
            parser,
            interleaving,
            carried: Records::default(),
            ended: false,
            warned_of_names: false,
            warned_of_mates: false,
            bam_header,
            warnings: Vec::new(),
        })
    }

    /// Has it hand on the reads as they come, for a caller that finds their mates.
    pub fn leave_unpaired(&mut self) {
        self.interleaving = None;
    }

    /// Replaces `records` with the next block, which never splits a pair. False at the end.
    pub fn next_block(&mut self, records: &mut Records) -> Result<bool> {
        std::mem::swap(records, &mut self.carried);
        let lookahead = if self.interleaving.is_some() { Interleaving::LOOKAHEAD } else { 0 };
        let outcome = accelerated!(self.fill(records, lookahead));
        let refuse = |number: usize, name: &[u8], cause: &str| {
            let name = name.split(u8::is_ascii_whitespace).next().filter(|name| !name.is_empty());
            let name = name.map(|name| format!(" ({})", quoted(name))).unwrap_or_default();
            Error::in_file(
                &self.path,
                format_args!("record {}{name}: {cause}", records.skipped + number as u64 + 1),
            )
        };
        let (name, renamed) = match &self.parser {
            Parser::Text(parser) => (&parser.header, parser.renamed),
            Parser::Bam(parser) => (&parser.name, parser.renamed),
        };
        outcome.map_err(|cause| refuse(records.entries.len(), name, &cause))?;
        let judged = self
            .interleaving
            .as_mut()
            .map_or(Ok(records.entries.len()), |pairs| pairs.mark(records, self.ended));
        let judged = judged.map_err(|alone| {
            let (number, name) = (records.skipped + alone as u64 + 1, quoted(records.name(alone)));
            Error::in_file(&self.path, format_args!("record {number} ({name}): its mate is not next to it, and the header does not say SO:coordinate; group the file with `samtools collate`"))
        })?;
        records.split_into(judged, &mut self.carried);
        if renamed && !std::mem::replace(&mut self.warned_of_names, true) {
            self.warnings.push(format!(
                "{}: bytes that SAM forbids in a read name are written as '_'",
                self.path.display()
            ));
        }
        if self.interleaving.as_ref().is_some_and(Interleaving::has_lone_reads)
            && !std::mem::replace(&mut self.warned_of_mates, true)
        {
            self.warnings.push(format!("{}: {LONE_MATES}", self.path.display()));
        }
        if std::mem::take(&mut self.watch_offset) && looks_like_phred64(records) {
            self.warnings.push(format!(
                "{}: the qualities look like Phred+64; if they are, give --phred64",
                self.path.display()
            ));
        }
        Ok(judged > 0)
    }

    #[inline(always)]
    fn fill(&mut self, records: &mut Records, lookahead: usize) -> std::result::Result<(), String> {
        // Only the fields count, so that blocks end in the same places whichever path takes a read.
        let mut held = (0, 0);
        let add = |held: &mut (usize, usize), entry: &Entry| {
            *held = (held.0 + 1, held.1 + entry.field_bytes());
        };
        let has_room = |(reads, bytes): (usize, usize)| {
            reads < BLOCK_READS + lookahead && bytes < BLOCK_BYTES || reads <= lookahead
        };
        loop {
            records.entries[held.0..].iter().for_each(|entry| add(&mut held, entry));
            if let Parser::Text(parser) = &mut self.parser
                && has_room(held)
            {
                parser.take_plain_fastq(
                    records,
                    #[inline(always)]
                    |entry| {
                        add(&mut held, entry);
                        has_room(held)
                    },
                );
            }
            if self.ended || !has_room(held) {
                return Ok(());
            }
            self.ended = !match &mut self.parser {
                Parser::Text(parser) => parser.next(records)?,
                Parser::Bam(parser) => parser.next(records)?,
            };
        }
    }
}

fn looks_like_phred64(records: &Records) -> bool {
    let qualities = (0..records.entries.len()).flat_map(|number| records.get(number).0.qualities);
    qualities
        .clone()
        .min()
        .is_some_and(|lowest| (LOWEST_PHRED64..=HIGHEST_PHRED64).contains(lowest))
        && qualities.max() > Some(&HIGHEST_SHORT_READ_PHRED33)
        && records.entries.iter().all(|entry| entry.bases_len <= LONGEST_PHRED64_READ)
}
