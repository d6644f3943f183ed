//! The best hit for some bases of a read, which sets what a locus must reach to matter.

use super::bound::Allowance;
use crate::align::context::Context;
use crate::align::costs::{self, CLIP, MISMATCH};
use crate::align::hit::Hit;
use crate::align::phred::weight;
use crate::align::tuning::NEGLIGIBLE_PHRED;

#[derive(Clone, Copy)]
pub struct Leader {
    pub hit: Hit,
    /// The least cost of a rival that was aligned, and of one that was excluded, without its gaps.
    pub suboptimal: i32,
    pub excluded: i32,
    /// The least that a locus may cost where gaps were due but the budget was spent.
    pub unaligned: i32,
    /// By how much the last locus that was aligned with gaps cost more than its bound. Those for which
    /// the budget is spent are taken to be like it, and their odds are summed.
    pub(super) slack: i32,
    pub left_over: f64,
    /// The score from which a rival is listed.
    pub(super) least_listed: i32,
    /// The hits that are close enough to be listed, itself among them.
    listable: usize,
}

/// Above any cost, with room to add to it.
pub const NO_COST: i32 = i32::MAX / 4;

/// About how much less than their cost the bound counts for a hit's clipped ends, and so for those of
/// any other locus: by chance, one 5-mer in ten of them is not missing.
pub(super) fn clip_slack(hit: &Hit) -> i32 {
    hit.clipped().map(|bases| costs::clip(bases).min(CLIP + bases as i32 / 2)).iter().sum()
}

impl Leader {
    /// `hits` hold the new leader.
    pub(super) fn new(context: Context, hit: Hit, hits: &[Hit]) -> Self {
        let least_listed = context.options.least_listed(hit.aligned_score);
        let mut leader = Self {
            hit,
            suboptimal: NO_COST,
            excluded: NO_COST,
            unaligned: NO_COST,
            slack: clip_slack(&hit),
            left_over: 0.0,
            least_listed,
            listable: 1,
        };
        hits[..hits.len() - 1].iter().for_each(|other| leader.note(context, other));
        leader
    }

    /// Differs after any change to what it allows.
    pub(super) fn state(&self, context: Context) -> (i32, i32, bool) {
        (self.hit.score, self.suboptimal, self.lists_rivals(context))
    }

    fn note(&mut self, context: Context, other: &Hit) {
        if !other.on_alt && context.are_rivals(other, &self.hit) {
            self.suboptimal = self.suboptimal.min(other.cost);
            self.listable += usize::from(other.passes && other.aligned_score >= self.least_listed);
        }
    }

    /// Takes in the last of `hits`, and returns whether that leads now.
    pub(super) fn offer(&mut self, context: Context, hit: Hit, hits: &[Hit]) -> bool {
        let leads = hit.passes && hit.score > self.hit.score;
        if leads {
            *self = Self {
                excluded: self.excluded,
                unaligned: self.unaligned,
                left_over: self.left_over * weight(self.hit.cost - hit.cost),
                ..Self::new(context, hit, hits)
            };
        } else {
            self.note(context, &hit);
        }
        leads
    }

    pub(super) fn note_left_over(&mut self, missing: i32) {
        // Seeds meet a copy on each side of each of the read's gaps.
        let diagonals = f64::from(1 + self.hit.op_count / 2);
        self.left_over += weight(missing * MISMATCH + self.slack - self.hit.cost) / diagonals;
    }

    /// Whether its rivals may still be few enough to list.
    pub(super) fn lists_rivals(&self, context: Context) -> bool {
        self.listable <= context.options.max_alternatives[0] + 1
            || context.options.lists_any_number()
    }

    /// How far behind it a rival still changes MAPQ. Those that are well behind the next best add
    /// little to that one, unless a mate prefers them.
    pub(super) fn margin(&self, context: Context) -> i32 {
        match context.paired {
            true if context.options.max_rescues == 0 => NEGLIGIBLE_PHRED + context.unpaired_phred,
            true => NEGLIGIBLE_PHRED,
            false => NEGLIGIBLE_PHRED.min((self.suboptimal - self.hit.cost).max(0) + MISMATCH),
        }
    }

    /// What a locus needs to change the choice or MAPQ with a gap or a clip.
    pub(super) fn allowance(&self, context: Context) -> Allowance {
        let (options, hit) = (context.options, &self.hit);
        // The bound counts a gap or a clip as a mismatch, but nearly all cost more.
        let margin = self.margin(context).min(
            NEGLIGIBLE_PHRED - MISMATCH
                + if options.max_rescues == 0 { context.unpaired_phred } else { 0 },
        );
        // The choice goes by the scores, less what poor bases explain.
        let explained = (hit.plain_cost() - hit.cost)
            .saturating_mul(options.scoring.mismatch_loss())
            / MISMATCH;
        let loss = context.loss(hit) - explained;
        Allowance::for_cost(context, hit.cost.saturating_add(margin))
            .or(Allowance::for_loss(context, loss))
    }
}
