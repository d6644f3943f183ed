//! The hits of one read.

use std::ops::{Deref, Range};

use super::candidate::{Candidate, Tried};
use crate::align::context::Context;
use crate::align::hit::{Hit, compete};
use crate::align::query::Query;
use crate::align::tuning::SPLIT_PERCENT;
use crate::dp::cigar::{Kind, Op};

/// Copies that differ by more than this before their gaps are no close rivals after them.
const ALIKE_MISMATCHES: i32 = 2;
/// Below any score, with room to subtract from it.
const NO_SCORE: i32 = i32::MIN / 4;

/// After each round the best comes first, with all on ALT contigs after the others.
#[derive(Default)]
pub struct Hits {
    pub(super) list: Vec<Hit>,
    pub(super) ops: Vec<Op>,
    pub(super) tried: Tried,
    /// The places that were dropped unscored, for their mismatches or their lack of runs.
    pub(super) hopeless: usize,
    /// The best score, end to end, at any place that was dropped.
    pub(super) best_dropped: i32,
    /// Of the best hit that is not on an ALT contig: its score, and whether it is one part of a
    /// read that may have another.
    top_score: i32,
    pub(super) top_is_partial: bool,
    /// Its part of the read, if it passes.
    top_part: Range<usize>,
    /// The best score of any such hit that has no gaps, or had none at first.
    gapless_score: i32,
    /// The most runs of matches at any place that was sifted, by the half of the read that has most.
    pub(super) most_runs: [u32; 2],
    /// The hits that are close enough to the best one to be listed.
    listable: usize,
    in_family: bool,
    pub(super) is_sorted: bool,
}

impl Deref for Hits {
    type Target = [Hit];
    #[inline(always)]
    fn deref(&self) -> &[Hit] {
        &self.list
    }
}

impl Hits {
    #[inline(always)]
    pub fn clear(&mut self) {
        (self.top_score, self.top_is_partial, self.is_sorted) = (NO_SCORE, false, true);
        (self.top_part, self.hopeless, self.best_dropped, self.listable) = (0..0, 0, 0, 0);
        (self.in_family, self.most_runs, self.gapless_score) = (false, [0; 2], NO_SCORE);
        self.list.clear();
        self.ops.clear();
        self.tried.clear();
    }

    #[inline(always)]
    pub fn top_score(&self) -> i32 {
        self.top_score
    }

    /// The score from which a hit without gaps may be a copy of the best one, and gain as much from
    /// them. Its ends do not show that, if one gap within it undoes another.
    #[inline(always)]
    pub(super) fn least_alike(&self, context: Context) -> i32 {
        self.gapless_score - ALIKE_MISMATCHES * context.options.scoring.mismatch_loss()
    }

    /// Whether a hit could be a part of its own, as no passing best hit claims its bases.
    #[inline(always)]
    pub(super) fn has_room_for(&self, hit: &Hit) -> bool {
        self.top_part.is_empty() || !compete(&self.top_part, &hit.part())
    }

    /// The score of the best rival of a hit that was too poor to keep, or 0.
    #[inline(always)]
    pub fn distant_score(&self, hit: &Hit) -> i32 {
        // A worse score may be that of one side of the hit's own gap.
        let is_rival = (hit.aligned_score / 3..hit.aligned_score).contains(&self.best_dropped);
        if is_rival { self.best_dropped } else { 0 }
    }

    /// Differs after any change to the hits or the places that were dropped.
    #[inline(always)]
    pub fn state(&self) -> [u32; 2] {
        [self.list.len() as u32, (self.ops.len() + self.hopeless) as u32]
    }

    /// Whether every seed that was located led to the one hit.
    #[inline(always)]
    pub fn has_one_place(&self) -> bool {
        self.hopeless == 0
            && self.list.len() == 1
            && self.tried.few().is_some_and(|tried| tried.len() == 1)
    }

    /// Notes that the read has too many rivals to list, before any is met.
    #[inline(always)]
    pub fn expect_many(&mut self) {
        self.in_family = true;
    }

    /// Whether the read may have its rivals listed, so that even distant ones deserve their gaps.
    #[inline(always)]
    pub(super) fn lists_rivals(&self, context: Context) -> bool {
        self.would_list(context, 0)
    }

    /// The same once `more` places have been tried.
    #[inline(always)]
    pub(super) fn would_list(&self, context: Context, more: usize) -> bool {
        let (options, places) = (context.options, self.list.len() + self.hopeless + more);
        (!self.in_family && places <= 2 * (options.max_alternatives[0] + 1))
            || options.many_hits().is_some()
    }

    /// Whether it has too many hits to list, so that only those that weigh in MAPQ still matter.
    #[inline(always)]
    pub(super) fn is_overfull(&self, context: Context) -> bool {
        let options = context.options;
        self.listable > 2 * (options.max_alternatives[0] + 1)
            && options.alt.is_empty()
            && options.many_hits().is_none()
            && !options.count_hits
    }

    /// Counts places that were dropped, the best of which scored `score` end to end.
    #[inline(always)]
    pub(super) fn note_hopeless(&mut self, places: usize, score: i32) {
        (self.hopeless, self.best_dropped) = (self.hopeless + places, self.best_dropped.max(score));
    }

    /// Those that are not on an ALT contig.
    #[inline(always)]
    pub fn primary_assembly(&self) -> &[Hit] {
        &self.list[..self.list.partition_point(|hit| !hit.on_alt)]
    }

    #[inline(always)]
    pub(super) fn add(&mut self, context: Context, hit: Hit) {
        let is_listable =
            |hit: &Hit, top| hit.passes && hit.score >= context.options.least_listed(top);
        if hit.score > self.top_score && !hit.on_alt {
            self.listable = self.list.iter().filter(|old| is_listable(old, hit.score)).count();
            let least = context.options.least_matches(hit.read_len as usize) * SPLIT_PERCENT / 100;
            let [left, right] = hit.clipped();
            (self.top_score, self.top_is_partial) = (hit.score, left.max(right) >= least.max(1));
            self.top_part = if hit.passes { hit.part() } else { 0..0 };
        }
        self.listable += usize::from(is_listable(&hit, self.top_score));
        if hit.op_count == 0 && !hit.on_alt {
            self.gapless_score = self.gapless_score.max(hit.score);
        }
        self.is_sorted = self.list.is_empty();
        self.list.push(hit);
    }

    /// Puts a new alignment in the place of the worse versions of itself.
    pub(super) fn adopt(&mut self, context: Context, gapped: Hit) {
        if self.iter().any(|hit| hit.score >= gapped.score && self.passes_through(&gapped, hit)) {
            return;
        }
        let mut list = std::mem::take(&mut self.list);
        list.retain(|hit| !self.passes_through(&gapped, hit));
        self.list = list;
        self.add(context, gapped);
        let mut tried = std::mem::take(&mut self.tried);
        for diagonal in self.diagonals_of(&gapped) {
            let (contig, reverse) = (gapped.contig, gapped.reverse);
            tried.insert(Candidate { diagonal, contig, reverse }.key());
        }
        self.tried = tried;
    }

    /// Whether `gapped` uses a diagonal of `other` and some of its bases, so is the same alignment.
    #[inline(always)]
    pub(super) fn passes_through(&self, gapped: &Hit, other: &Hit) -> bool {
        // The rarest condition first: alignments that share a diagonal are this close.
        let reach = gapped.end - gapped.start + other.end - other.start + i64::from(other.read_len);
        (gapped.start - other.start).abs() <= reach
            && (gapped.reverse, gapped.contig) == (other.reverse, other.contig)
            && gapped.from < other.to
            && other.from < gapped.to
            && self.diagonals_of(gapped).any(|diagonal| other.diagonals().contains(&diagonal))
    }

    /// The diagonal of each run of aligned bases of a hit.
    #[inline(always)]
    fn diagonals_of(&self, hit: &Hit) -> impl Iterator<Item = i64> + use<'_> {
        let mut diagonal = hit.diagonals()[0];
        let after_gaps =
            self.ops_of(hit).iter().filter(|op| op.kind() != Kind::Match).map(move |op| {
                diagonal += op.reference_bases() as i64 - op.read_bases() as i64;
                diagonal
            });
        std::iter::once(hit.diagonals()[0]).chain(after_gaps)
    }

    #[inline(always)]
    pub fn ops_of(&self, hit: &Hit) -> &[Op] {
        &self.ops[hit.first_op as usize..][..hit.op_count as usize]
    }

    /// Whether a piece of the read, counted from its 5' end, equals the reference at a hit.
    #[inline(always)]
    pub fn matches(&self, context: Context, query: Query, hit: &Hit, piece: Range<usize>) -> bool {
        let (strand, piece) = (query.strand(hit.reverse), query.turned(hit.reverse, piece));
        let reference = &context.index.reference;
        strand.matches(reference, hit.diagonals()[0], piece.clone())
            || (hit.op_count > 1
                && self
                    .diagonals_of(hit)
                    .skip(1)
                    .any(|diagonal| strand.matches(reference, diagonal, piece.clone())))
    }

    /// The diagonals and strands that were tried, if they are few.
    #[inline(always)]
    pub fn few_tried(&self) -> Option<impl ExactSizeIterator<Item = (i64, bool)>> {
        Some(self.tried.few()?.iter().map(|&key| Candidate::diagonal_and_strand(key)))
    }

    #[inline(always)]
    pub fn sort(&mut self) {
        if !std::mem::replace(&mut self.is_sorted, true) {
            self.list.sort_unstable_by_key(|hit| {
                let rank = (i32::MAX / 2 - hit.score) as u64;
                u64::from(hit.on_alt) << 63 | rank << 32 | u64::from(hit.tiebreak)
            });
        }
    }
}
