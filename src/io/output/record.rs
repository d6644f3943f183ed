//! Puts a read, its placements and its mate's together into records, for either format.

use super::bisulfite;
use super::encoder::{Encoder, Fields};
use super::sum::sum_of;
use crate::align::Read;
use crate::align::results::{HitCounts, Placement, Results, Role};
use crate::chemistry::calls::Calls;
use crate::dp::cigar::{self, Kind, Op};
use crate::io::input::records::Extras;
use crate::io::spec::flags;
use crate::io::tags::{self, meaning};
use crate::reference::Contig;

/// The `ms` tag sums the qualities from this one up, as `samtools fixmate -m` does.
const MATE_SCORE_QUALITY: u8 = 15;

/// Those of [`write_hit_counts`]. A read's own tag of such a name has to give way.
const HIT_COUNT_TAGS: [&[u8; 2]; 8] = [b"XT", b"SM", b"AM", b"X0", b"X1", b"XM", b"XO", b"XG"];

#[derive(Clone, Default)]
pub struct Style {
    pub read_group: Option<String>,
    /// Whether supplementary and secondary records keep their clipped bases.
    pub soft_clip_all: bool,
    /// Whether further parts of a split read are flagged as secondary.
    pub split_as_secondary: bool,
    /// Sorted. Records on these keep their clipped bases, as bwa's ALT post-processing needs.
    pub alt_contigs: Vec<u32>,
}

/// Aligned reads: single ones, or pairs that follow each other.
#[derive(Clone, Copy)]
pub struct Batch<'a> {
    pub reads: &'a [Read<'a>],
    pub extras: &'a [Extras<'a>],
    pub results: &'a Results,
    /// Only if the reads are converted.
    pub calls: Option<&'a Calls>,
    pub paired: bool,
}

pub struct RecordWriter<'a> {
    contigs: &'a [Contig],
    style: &'a Style,
    text: Vec<u8>,
    ops: Vec<Op>,
}

/// From the 5' end of a read to that of its mate, as `samtools fixmate` measures it.
#[inline(always)]
fn template_len(own: &Placement, mate: &Placement) -> i32 {
    if own.contig == mate.contig { mate.five_prime() as i32 - own.five_prime() as i32 } else { 0 }
}

impl<'a> RecordWriter<'a> {
    pub fn new(contigs: &'a [Contig], style: &'a Style) -> Self {
        Self { contigs, style, text: Vec::new(), ops: Vec::new() }
    }

    #[inline(always)]
    pub fn write(&mut self, batch: Batch, encoder: &mut impl Encoder) {
        for number in 0..batch.reads.len() {
            for rank in 0..batch.results.of(number).len().max(1) {
                if batch
                    .results
                    .of(number)
                    .get(rank)
                    .is_none_or(|placement| placement.role != Role::Alternative)
                {
                    self.write_one(batch, number, rank, encoder);
                }
            }
        }
    }

    #[inline(always)]
    fn write_one(&mut self, batch: Batch, number: usize, rank: usize, encoder: &mut impl Encoder) {
        let (read, results, outcome) =
            (&batch.reads[number], batch.results, &batch.results.outcomes[number]);
        let own = results.of(number).get(rank);
        let mate_rank = if outcome.hit_count.is_some() { rank } else { 0 };
        let mate = if batch.paired { results.of(number ^ 1).get(mate_rank) } else { None };
        let place = |placement: Option<&Placement>| {
            placement.map(|placement| (placement.contig, placement.span.start))
        };
        let mut fields = Fields {
            name: read.name,
            flag: self.flag(batch, number, own, mate),
            // SAM 1.6, section 2.4.1: an unmapped read is filed beside its mate.
            place: place(own.or(mate)),
            mapq: own.map_or(0, |own| own.mapq),
            cigar: own.map_or(&[], |own| results.cigar(own)),
            mate_place: place(mate.or(results.of(number).first().filter(|_| batch.paired))),
            template_len: own.zip(mate).map_or(0, |(own, mate)| template_len(own, mate)),
            bases: read.bases,
            qualities: read.qualities,
        };
        let mut kept = 0..read.bases.len();
        if let Some(own) = own.filter(|own| own.role != Role::Primary) {
            if !self.style.soft_clip_all
                && self.style.alt_contigs.binary_search(&own.contig).is_err()
            {
                let clipped = |op: Option<&Op>| {
                    op.filter(|op| op.kind() == Kind::SoftClip).map_or(0, |op| op.bases())
                };
                let ends = [clipped(fields.cigar.first()), clipped(fields.cigar.last())];
                kept = ends[usize::from(own.reverse)]..kept.end - ends[usize::from(!own.reverse)];
                self.ops.clear();
                self.ops.extend(fields.cigar.iter().map(|op| op.hardened()));
                fields.cigar = &self.ops;
            }
            if own.role == Role::Secondary && outcome.hit_count.is_none() {
                kept = 0..0;
            }
            (fields.bases, fields.qualities) =
                (&read.bases[kept.clone()], read.qualities.get(kept.clone()).unwrap_or_default());
        }
        encoder.begin(&fields, self.contigs);
        if let Some(own) = own {
            encoder.integer(*b"NM", own.edits as i32);
            if let Some(counts) = own.hit_counts {
                write_hit_counts(counts, own.edits, results.cigar(own), encoder);
            }
            encoder.text(*b"MD", results.md(own));
            if let Some((calls, conversion)) = batch.calls.zip(outcome.conversion) {
                let len = read.bases.len();
                let shown =
                    if own.reverse { len - kept.end..len - kept.start } else { kept.clone() };
                let calls = calls.of(outcome.placements.start + rank).get(shown);
                bisulfite::write_tags(conversion, own.reverse, calls.unwrap_or_default(), encoder);
            }
        }
        if let Some(mate) = mate {
            encoder.cigar(*b"MC", results.cigar(mate));
            encoder.integer(*b"MQ", mate.mapq.into());
        }
        if batch.paired {
            encoder.integer(*b"ms", mate_score(batch.reads[number ^ 1].qualities));
        }
        encoder.integer(*b"AS", own.map_or(0, |own| own.score));
        if let Some(score) = own.map_or(Some(0), |own| own.rival_score) {
            encoder.integer(*b"XS", score);
        }
        if let Some(count) = outcome.hit_count {
            encoder.integer(*b"NH", count as i32);
        }
        if let text @ [_, ..] = results.explanation(number, own) {
            encoder.text(*b"ZE", text);
        }
        if let Some(id) = &self.style.read_group {
            encoder.text(*b"RG", id.as_bytes());
        }
        if results.of(number).len() > 1 && own.is_some_and(|own| own.role != Role::Secondary) {
            self.write_relatives(results, number, rank, encoder);
        }
        let reverse = own.is_some_and(|own| own.reverse);
        let has_counts = own.is_some_and(|own| own.hit_counts.is_some());
        let shown = meaning::Shown { read_len: read.bases.len(), bases: kept, reverse };
        for field in tags::fields(batch.extras[number].tags) {
            let gives_way = (self.style.read_group.is_some() && meaning::is_of_read_group(field))
                || (has_counts && is_among(field, &HIT_COUNT_TAGS))
                || (batch.calls.is_some() && is_among(field, &bisulfite::TAGS));
            if !gives_way && let Some(field) = shown.fit(field, &mut self.text) {
                encoder.copied(field);
            }
        }
        encoder.end();
    }

    #[inline(always)]
    fn flag(
        &self,
        batch: Batch,
        number: usize,
        own: Option<&Placement>,
        mate: Option<&Placement>,
    ) -> u16 {
        let set_if = |condition: bool, flag: u16| u16::from(condition) * flag;
        let of_pair = flags::PAIRED
            | [flags::FIRST, flags::SECOND][number % 2]
            | set_if(batch.results.outcomes[number].insert.is_some(), flags::PROPER)
            | mate.map_or(flags::MATE_UNMAPPED, |mate| set_if(mate.reverse, flags::MATE_REVERSE));
        let of_role = match own.map(|own| own.role) {
            None => flags::UNMAPPED,
            Some(Role::Primary) => 0,
            Some(Role::Supplementary) if !self.style.split_as_secondary => flags::SUPPLEMENTARY,
            Some(_) => flags::SECONDARY,
        };
        of_role
            | set_if(batch.paired, of_pair)
            | set_if(own.is_some_and(|own| own.reverse), flags::REVERSE)
            | set_if(batch.extras[number].failed_checks, flags::FAILED_CHECKS)
    }

    /// The SA tag, with the other parts of a split read, and the XA tag, with a part's alternatives.
    fn write_relatives(
        &mut self,
        results: &Results,
        number: usize,
        rank: usize,
        encoder: &mut impl Encoder,
    ) {
        let placements = results.of(number);
        let push_number = |text: &mut Vec<u8>, value: u32, end: u8| {
            text.extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
            text.push(end);
        };
        let strand = |placement: &Placement| if placement.reverse { b'-' } else { b'+' };
        self.text.clear();
        for (_, part) in placements.iter().enumerate().filter(|(other, part)| {
            *other != rank && matches!(part.role, Role::Primary | Role::Supplementary)
        }) {
            self.text.extend(self.contigs[part.contig as usize].name.bytes().chain([b',']));
            push_number(&mut self.text, part.span.start + 1, b',');
            self.text.extend([strand(part), b',']);
            cigar::push_text(results.cigar(part).iter().copied(), &mut self.text);
            self.text.push(b',');
            push_number(&mut self.text, part.mapq.into(), b',');
            push_number(&mut self.text, part.edits, b';');
        }
        if !self.text.is_empty() {
            encoder.text(*b"SA", &self.text);
        }
        self.text.clear();
        for other in
            placements[rank + 1..].iter().take_while(|other| other.role == Role::Alternative)
        {
            self.text.extend(
                self.contigs[other.contig as usize].name.bytes().chain([b',', strand(other)]),
            );
            push_number(&mut self.text, other.span.start + 1, b',');
            cigar::push_text(results.cigar(other).iter().copied(), &mut self.text);
            self.text.push(b',');
            push_number(&mut self.text, other.edits, b';');
        }
        if !self.text.is_empty() {
            encoder.text(*b"XA", &self.text);
        }
    }
}

fn is_among(field: &[u8], tags: &[&[u8; 2]]) -> bool {
    tags.iter().any(|tag| field.starts_with(*tag))
}

/// The tags of `bwa samse`. They must come before any text tag, where ANGSD stops looking.
fn write_hit_counts(counts: HitCounts, edits: u32, cigar: &[Op], encoder: &mut impl Encoder) {
    let gaps = cigar.iter().filter(|op| matches!(op.kind(), Kind::Insertion | Kind::Deletion));
    let gap_bases = gaps.clone().map(|op| op.bases() as i32).sum::<i32>();
    encoder.copied([b"XT:A:M", b"XT:A:U", b"XT:A:R"][counts.best.min(2) as usize]);
    if let Some([own, lesser]) = counts.alone {
        encoder.integer(*b"SM", own.into());
        encoder.integer(*b"AM", lesser.into());
    }
    encoder.integer(*b"X0", counts.best as i32);
    encoder.integer(*b"X1", counts.suboptimal as i32);
    encoder.integer(*b"XM", edits as i32 - gap_bases);
    encoder.integer(*b"XO", gaps.count() as i32);
    encoder.integer(*b"XG", gap_bases);
}

#[inline(always)]
fn mate_score(qualities: &[u8]) -> i32 {
    let counted = |letter: u8| if letter >= b'!' + MATE_SCORE_QUALITY { letter - b'!' } else { 0 };
    sum_of(qualities, counted) as i32
}
