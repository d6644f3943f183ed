//! SAM as bowtie2 writes it: its flags, its tags, its `TLEN` and its scale of MAPQ.

mod mapq;

use std::ops::Range;

use super::encoder::{Encoder, Fields};
use super::record::{Batch, Style};
use super::sam::SamEncoder;
use super::sink::Sink;
use super::traits::{Input, Output, Packer, Takes};
use crate::align::ranked::rules::Rules;
use crate::align::results::{Placement, Standing};
use crate::dp::cigar::{Kind, Op};
use crate::error::Result;
use crate::io::input::records::Mate;
use crate::io::spec::flags;
use crate::io::tags;
use crate::reference::Contig;
use crate::sys::simd::accelerated;

/// SAM 1.6, section 1.4: a MAPQ that is not known.
const NO_MAPQ: u8 = 255;
/// Section 4.2: the codes of `=` and `X`.
const EQUAL_OP: u32 = 7;
const DIFFERENT_OP: u32 = 8;
/// A read's own tag of such a name has to give way.
const OWN_TAGS: [&[u8; 2]; 11] =
    [b"AS", b"XS", b"XN", b"XM", b"XO", b"XG", b"NM", b"MD", b"YS", b"YT", b"YF"];

/// bowtie2's options for SAM.
#[derive(Clone, Copy, Debug, Default)]
pub struct SamOptions {
    pub no_unaligned: bool,
    pub no_header: bool,
    pub no_contig_lines: bool,
    pub omit_secondary_bases: bool,
    /// Whether `TLEN` leaves out clipped bases.
    pub clipped_template: bool,
    pub whole_names: bool,
    pub append_comment: bool,
    /// Whether the CIGAR has `=` and `X` for `M`.
    pub spell_matches: bool,
    /// Whether the tags of a BAM input are copied.
    pub preserve_tags: bool,
}

#[derive(Clone, Copy)]
pub struct Writer<'a> {
    pub options: SamOptions,
    pub rules: &'a Rules,
    pub contigs: &'a [Contig],
}

pub struct Bowtie2Sam<'a> {
    writer: Writer<'a>,
    sink: Sink,
}

impl<'a> Bowtie2Sam<'a> {
    pub fn new(mut sink: Sink, writer: Writer<'a>, header: &str) -> Result<Self> {
        let SamOptions { no_header, no_contig_lines, .. } = writer.options;
        let is_left_out = |line: &str| no_header || (no_contig_lines && line.starts_with("@SQ"));
        let kept: String = header.split_inclusive('\n').filter(|line| !is_left_out(line)).collect();
        sink.write(kept.as_bytes())?;
        Ok(Self { writer, sink })
    }
}

impl<'a> Output for Bowtie2Sam<'a> {
    type Packer = Writer<'a>;

    fn takes(&self) -> Takes {
        Takes::Fragments
    }

    fn packer(&self) -> Writer<'a> {
        self.writer
    }

    fn write(&mut self, text: &Vec<u8>) -> Result<()> {
        self.sink.write(text)
    }

    fn finish(self) -> Result<Vec<Sink>> {
        Ok(vec![self.sink])
    }
}

impl Packer for Writer<'_> {
    type Piece = Vec<u8>;

    fn pack(&mut self, input: Input, text: &mut Vec<u8>) -> Result<()> {
        if let Input::Fragments(batch, style) = input {
            let mut records = Records {
                writer: *self,
                batch,
                style,
                encoder: SamEncoder::new(text),
                text: Vec::new(),
                ops: Vec::new(),
            };
            accelerated!(records.write_all());
        }
        Ok(())
    }
}

/// The writing of one batch.
struct Records<'a> {
    writer: Writer<'a>,
    batch: Batch<'a>,
    style: &'a Style,
    encoder: SamEncoder<'a>,
    text: Vec<u8>,
    ops: Vec<u32>,
}

impl<'a> Records<'a> {
    #[inline(always)]
    fn write_all(&mut self) {
        let (results, width) = (self.batch.results, 1 + usize::from(self.batch.paired));
        for first in (0..self.batch.reads.len()).step_by(width) {
            let counts = [first, first + width - 1].map(|number| results.of(number).len());
            let is_concordant = results.outcomes[first].insert.is_some();
            // Mates that are no pair come one after the other, and one that is unaligned last.
            let turn = usize::from(counts[0] == 0 && counts[1] > 0);
            let records = counts[0].max(1) + (width - 1) * counts[1].max(1);
            for record in 0..records {
                let (mate, rank) = match record.checked_sub(counts[turn].max(1)) {
                    _ if is_concordant => (record % 2, record / 2),
                    None => (turn, record),
                    Some(rank) => (1 - turn, rank),
                };
                if counts[mate] > 0 || !self.writer.options.no_unaligned {
                    self.write(first + mate, rank);
                }
            }
        }
    }

    #[inline(always)]
    fn write(&mut self, number: usize, rank: usize) {
        let (Batch { reads, extras, results, paired, .. }, options) =
            (self.batch, self.writer.options);
        let (read, outcome, own) =
            (&reads[number], &results.outcomes[number], results.of(number).get(rank));
        let (is_concordant, standing) = (outcome.insert.is_some(), outcome.standing);
        let mate = paired
            .then(|| results.of(number ^ 1).get(if is_concordant { rank } else { 0 }))
            .flatten();
        let partner = mate.filter(|_| is_concordant || standing == Standing::Discordant);
        let place = |own: Option<&Placement>| own.map(|own| (own.contig, own.span.start));
        let set_if = |condition: bool, flag: u16| u16::from(condition) * flag;
        let of_pair = flags::PAIRED
            | [flags::FIRST, flags::SECOND][number % 2]
            | set_if(is_concordant, flags::PROPER)
            | mate.map_or(flags::MATE_UNMAPPED, |mate| set_if(mate.reverse, flags::MATE_REVERSE));
        let (name, comment) = self.name_and_comment(number);
        let mut fields = Fields {
            name,
            flag: own.map_or(flags::UNMAPPED, |own| set_if(own.reverse, flags::REVERSE))
                | set_if(paired, of_pair)
                | set_if(rank > 0, flags::SECONDARY),
            place: place(own.or(mate)),
            mapq: own
                .map_or(0, |own| if rank > 0 { NO_MAPQ } else { self.mapq(number, own, partner) }),
            cigar: own.map_or(&[], |own| results.cigar(own)),
            mate_place: place(mate.or(own.filter(|_| paired))),
            template_len: own
                .zip(partner)
                .map_or(0, |both| self.template_len(both, number.is_multiple_of(2))),
            bases: read.bases,
            qualities: read.qualities,
        };
        if rank > 0 && options.omit_secondary_bases {
            (fields.bases, fields.qualities) = (&[], &[]);
        } else if fields.qualities.is_empty() {
            self.text.clear();
            self.text.resize(fields.bases.len(), b'I');
            fields.qualities = &self.text;
        }
        match own.filter(|_| options.spell_matches) {
            Some(own) => {
                spell_matches(fields.cigar, results.md(own), &mut self.ops);
                self.encoder.begin_with(&fields, self.ops.iter().copied(), self.writer.contigs);
            }
            None => self.encoder.begin(&fields, self.writer.contigs),
        }
        if let Some(own) = own {
            self.write_scores(own);
        }
        if let Some(partner) = partner {
            self.encoder.integer(*b"YS", partner.score);
        }
        self.encoder.text(
            *b"YT",
            match (paired, is_concordant, partner) {
                (false, ..) => b"UU",
                (_, true, _) => b"CP",
                (_, _, Some(_)) => b"DP",
                _ => b"UP",
            },
        );
        match standing {
            Standing::TooShort => self.encoder.text(*b"YF", b"LN"),
            Standing::TooAmbiguous => self.encoder.text(*b"YF", b"NS"),
            Standing::OutOfReach => self.encoder.text(*b"YF", b"SC"),
            _ => {}
        }
        if let Some(id) = &self.style.read_group {
            self.encoder.text(*b"RG", id.as_bytes());
        }
        if options.preserve_tags {
            self.copy_tags(extras[number].tags);
        }
        if options.append_comment && !comment.is_empty() {
            self.text.clear();
            tags::push_comment(comment, &mut self.text);
            let as_tags = std::mem::take(&mut self.text);
            match as_tags.strip_prefix(b"\tCO:Z:").filter(|_| !comment.starts_with(b"CO:Z:")) {
                Some(free_text) => self.encoder.text(*b"BC", free_text),
                None => self.copy_tags(&as_tags),
            }
            self.text = as_tags;
        }
        self.encoder.end();
    }

    fn copy_tags(&mut self, list: &[u8]) {
        let gives_way = |field: &[u8]| {
            OWN_TAGS.iter().any(|tag| field.starts_with(*tag))
                || (field.starts_with(b"RG") && self.style.read_group.is_some())
        };
        tags::fields(list)
            .filter(|field| !gives_way(field))
            .for_each(|field| self.encoder.copied(field));
    }

    /// A single read keeps its `/1` or `/2`.
    #[inline(always)]
    fn name_and_comment(&self, number: usize) -> (&'a [u8], &'a [u8]) {
        let (Batch { reads, extras, paired, .. }, options) = (self.batch, self.writer.options);
        let (name, extras) = (reads[number].name, &extras[number]);
        let is_as_parsed = !options.whole_names
            && !options.append_comment
            && (paired || extras.mate == Mate::Unknown);
        let title = if is_as_parsed { None } else { extras.title().map(<[u8]>::trim_ascii_end) };
        let Some(title) = title.filter(|title| title.starts_with(name)) else { return (name, &[]) };
        let (word, comment) =
            title.split_at(memchr::memchr2(b' ', b'\t', title).unwrap_or(title.len()));
        let name = match (options.whole_names, paired) {
            // A tab would end the field.
            (true, _) => &title[..memchr::memchr(b'\t', title).unwrap_or(title.len())],
            (false, _) => word,
        };
        (if paired { Mate::split_off(name).0 } else { name }, comment.trim_ascii_start())
    }

    #[inline(always)]
    fn mapq(&self, number: usize, own: &Placement, partner: Option<&Placement>) -> u8 {
        let (rules, runner_up) = (self.writer.rules, self.batch.results.outcomes[number].runner_up);
        if rules.most_written.is_some() && runner_up.is_none() {
            return NO_MAPQ;
        }
        let (scheme, len) = (&rules.scheme, self.batch.reads[number].bases.len());
        let (least, perfect) = (scheme.least(len), scheme.perfect(len));
        let mut scores = mapq::Scores { own: own.score, runner_up, least, perfect };
        if let Some(partner) = partner {
            let len = self.batch.reads[number ^ 1].bases.len();
            scores.own += partner.score;
            scores.least += scheme.least(len);
            scores.perfect += scheme.perfect(len);
        }
        mapq::of(scores, scheme.is_local)
    }

    /// From the leftmost base of either mate to the rightmost.
    fn template_len(&self, (own, mate): (&Placement, &Placement), is_first: bool) -> i32 {
        let extent = |own: &Placement| -> Range<i64> {
            let ops = self.batch.results.cigar(own);
            let clipped = |op: Option<&Op>| {
                let counts =
                    |op: &&Op| op.kind() == Kind::SoftClip && !self.writer.options.clipped_template;
                op.filter(counts).map_or(0, |op| op.bases() as i64)
            };
            i64::from(own.span.start) - clipped(ops.first())
                ..i64::from(own.span.end) + clipped(ops.last())
        };
        let (one, other) = (extent(own), extent(mate));
        let size =
            (one.end.max(other.end) - one.start.min(other.start)).min(i32::MAX.into()) as i32;
        let is_left = (one.start, own.reverse, !is_first) < (other.start, mate.reverse, is_first);
        i32::from(own.contig == mate.contig) * if is_left { size } else { -size }
    }

    #[inline(always)]
    fn write_scores(&mut self, own: &Placement) {
        let (results, encoder) = (self.batch.results, &mut self.encoder);
        let (mut md, mut ambiguous, mut gaps, mut gap_bases) = (results.md(own), 0, 0, 0);
        if own.edits > 0 {
            let is_ambiguous = |letter: &u8| {
                letter.is_ascii_alphabetic() && !matches!(letter, b'A' | b'C' | b'G' | b'T')
            };
            ambiguous = md.iter().filter(|letter| is_ambiguous(letter)).count() as i32;
            if ambiguous > 0 {
                self.text.clear();
                self.text.extend(md.iter().map(|own| if is_ambiguous(own) { b'N' } else { *own }));
                md = &self.text;
            }
            for op in results
                .cigar(own)
                .iter()
                .filter(|op| matches!(op.kind(), Kind::Insertion | Kind::Deletion))
            {
                (gaps, gap_bases) = (gaps + 1, gap_bases + op.bases() as i32);
            }
        }
        encoder.integer(*b"AS", own.score);
        if let Some(score) = own.rival_score {
            encoder.integer(*b"XS", score);
        }
        encoder.integer(*b"XN", ambiguous);
        encoder.integer(*b"XM", own.edits as i32 - gap_bases);
        encoder.integer(*b"XO", gaps);
        encoder.integer(*b"XG", gap_bases);
        encoder.integer(*b"NM", own.edits as i32);
        encoder.text(*b"MD", md);
    }
}

/// Replaces `out` with the operations, packed as in BAM, each `M` being split as `md` says.
fn spell_matches(cigar: &[Op], md: &[u8], out: &mut Vec<u32>) {
    // For each reference base, deleted ones too, whether it matches.
    let mut facing =
        md.chunk_by(|one, next| one.is_ascii_digit() && next.is_ascii_digit()).flat_map(|run| {
            let matches = run.iter().fold(0, |count, digit| 10 * count + usize::from(digit & 15));
            match run[0] {
                b'0'..=b'9' => std::iter::repeat_n(true, matches),
                letter => std::iter::repeat_n(false, usize::from(letter != b'^')),
            }
        });
    out.clear();
    for op in cigar {
        for matches in
            facing.by_ref().take(op.reference_bases()).filter(|_| op.kind() == Kind::Match)
        {
            let kind = if matches { EQUAL_OP } else { DIFFERENT_OP };
            match out.last_mut() {
                Some(last) if *last & 15 == kind => *last += 1 << 4,
                _ => out.push(1 << 4 | kind),
            }
        }
        out.extend((op.kind() != Kind::Match).then(|| op.packed()));
    }
}
