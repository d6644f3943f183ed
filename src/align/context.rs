//! What every stage reads and none changes.

use std::ops::Range;

use super::costs::{Costs, LOOSE_BASE, MISMATCH};
use super::hit::Hit;
use super::options::Options;
use super::phred;
use super::query::{Queries, Query, Read};
use crate::dna;
use crate::index::bwt::TextIndex;
use crate::index::{Index, with_bwt};
use crate::variants::Variants;

/// A hit shifted by less than this part of the read, as in a tandem repeat, is the same locus.
const SAME_PLACE_DIVISOR: i64 = 8;
/// With no gap or clip in either hit to make up for it, this part, as in bwa mem.
const PLAIN_SHIFT_DIVISOR: i64 = 20;
/// From about 30 Mb on, a genome is rich in repeats, and the search for two mismatches costs a read
/// more than all else together.
const LARGE_GENOME_UNIQUE_LEN: usize = 14;
/// In a tiny or odd reference, a base may be rarer than this by accident.
const LEAST_BASE_SHARE: f64 = 0.05;

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub index: &'a Index,
    /// The index's, if it has any.
    pub variants: Option<&'a Variants>,
    pub options: &'a Options,
    pub reads: &'a [Read<'a>],
    pub queries: &'a Queries,
    /// Whether a mate can speak for a worse hit.
    pub paired: bool,
    /// Whether every clip costs its penalty, no more and no less.
    pub has_usual_clips: bool,
    /// How unlikely it is that mates are no proper pair, in Phred units; 0 for single reads.
    pub unpaired_phred: i32,
    /// The index's, at hand.
    pub unique_len: usize,
    /// The loci where a read could match, in Phred units.
    pub genome_size: i32,
    /// How unlikely a match by chance is to a C or G, and to an A or T, in tenths of those.
    pub base_surprise: [i32; 2],
}

/// A difference of scores on the scale on which a mismatch is [`MISMATCH`] or, under a high
/// penalty for one, on which a match is worth what it usually is.
pub fn score_in_phred(options: &Options, score: i32) -> i32 {
    let scoring = &options.scoring;
    score.saturating_mul(MISMATCH)
        / scoring.mismatch_loss().min(scoring.matched * (MISMATCH / LOOSE_BASE))
}

impl<'a> Context<'a> {
    pub fn new(
        index: &'a Index,
        options: &'a Options,
        reads: &'a [Read<'a>],
        queries: &'a Queries,
        paired: bool,
    ) -> Self {
        let text_len = index.reference.text_len() as f64;
        let surprise = |letter: u8| {
            let rows = with_bwt!(index, bwt => bwt.prepend(dna::code(letter), bwt.all_rows()));
            let share = rows.size() as f64 / text_len;
            let tenth_power = (0..10).fold(1.0, |power, _| power * share.max(LEAST_BASE_SHARE));
            i32::from(phred::of_weight(tenth_power))
        };
        let genome_size = i32::from(phred::of_weight(1.0 / text_len));
        let unpaired_phred =
            if paired { score_in_phred(options, options.unpaired_penalty) } else { 0 };
        Self {
            index,
            variants: index.variants.as_deref().filter(|_| options.ranking.is_none()),
            options,
            reads,
            queries,
            paired,
            has_usual_clips: !options.has_high_clip() && options.may_clip(),
            unpaired_phred,
            unique_len: index.unique_len(),
            genome_size,
            base_surprise: b"GA".map(surprise),
        }
    }

    pub fn is_large_genome(&self) -> bool {
        self.unique_len >= LARGE_GENOME_UNIQUE_LEN
    }

    pub fn costs(&self, query: Query) -> Costs<'a> {
        Costs::new(&self.reads[query.id], query, &self.options.chemistry)
    }

    /// How far a hit's score is below a perfect one.
    pub fn loss(&self, hit: &Hit) -> i32 {
        hit.read_len as i32 * self.options.scoring.matched - hit.score
    }

    /// The same within its aligned bases, so without its clipped ends.
    pub fn loss_inside(&self, hit: &Hit) -> i32 {
        hit.aligned_bases() as i32 * self.options.scoring.matched - hit.aligned_score
    }

    /// Whether two hits put the same bases of the read in different loci.
    #[inline(always)]
    pub fn are_rivals(&self, one: &Hit, other: &Hit) -> bool {
        let distance = (one.start - other.start).abs().min((one.end - other.end).abs());
        if distance > 2 * i64::from(one.read_len) && self.options.circular.is_empty() {
            return one.competes_with(other);
        }
        let (own, theirs) = (one.diagonals(), other.diagonals());
        let shift = |end: usize| self.wrapped(one.contig, own[end] - theirs[end]).abs();
        let is_plain = one.is_whole() & other.is_whole() & (one.op_count.max(other.op_count) <= 1);
        let len = i64::from(one.read_len);
        let is_same_place = shift(0).min(shift(1))
            <= if is_plain { len / PLAIN_SHIFT_DIVISOR } else { len / SAME_PLACE_DIVISOR }
            && (one.contig, one.reverse) == (other.contig, other.reverse);
        !is_same_place && one.competes_with(other)
    }

    /// Whether `len` bases from `start` lie in this contig, with no ambiguous letter among them.
    pub fn is_plain(&self, contig: u32, start: i64, len: usize) -> bool {
        let home = &self.index.reference.contigs()[contig as usize];
        (home.start as i64..home.end() as i64).contains(&start)
            && self.index.reference.is_plain(start, len)
    }

    /// Replaces `window` with the codes of `span`, as seen from one contig.
    pub fn fetch(&self, contig: u32, span: Range<i64>, window: &mut Vec<u8>) {
        window.clear();
        self.index.reference.push_codes(
            contig as usize,
            self.options.is_circular(contig),
            span,
            window,
        );
    }

    /// `distance` along a contig, the short way round if it is circular.
    #[inline(always)]
    pub fn wrapped(&self, contig: u32, distance: i64) -> i64 {
        if self.options.circular.is_empty() || !self.options.is_circular(contig) {
            return distance;
        }
        let len = self.index.reference.contigs()[contig as usize].len as i64;
        (distance + len / 2).rem_euclid(len) - len / 2
    }
}
