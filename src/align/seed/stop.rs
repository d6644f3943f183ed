//! When to stop: after each round, which bases of a read need more search.

use std::ops::Range;

use super::Search;
use super::findings::Findings;
use super::mismatch::deepest;
use super::tiling::FIRST_SEEDS;
use crate::align::confidence::{self, Evidence, Locus};
use crate::align::context::Context;
use crate::align::costs::MISMATCH;
use crate::align::extend::{Hits, NO_COST};
use crate::align::hit::compete;
use crate::align::parts::{Parts, join};
use crate::align::query::Query;
use crate::align::stats::Stage;
use crate::align::tuning::{SPLIT_PERCENT, SURE_MAPQ};

/// A read under this many unique lengths has room for only two seeds.
const SHORT_IN_UNIQUE_LENS: usize = 3;
/// The odds against an unseen source, in Phred units, that are enough for such a read in a large
/// genome, and for a read in a repeat once it is tiled. MAPQ is then no higher.
const HARD_READ_AIM: i32 = 40;

/// Whether the index shows that no copy is close enough to be listed. One at the very limit would need
/// a difference in every seed, so it is missed no more often than by three seeds.
#[inline(always)]
fn has_no_copy(context: Context, read: Findings, evidence: &Evidence) -> bool {
    let (options, scoring) = (context.options, &context.options.scoring);
    let perfect = read.query.len as i32 * scoring.matched;
    evidence.seeds >= FIRST_SEEDS.into()
        && (evidence.nearest_copy + 1) * scoring.mismatch_loss()
            > perfect - options.least_listed(perfect)
}

/// Whether a hit is as good as the search can make it.
#[inline(always)]
fn is_enough(context: Context, read: Findings, evidence: &Evidence) -> bool {
    // A mate may tell equal hits apart.
    let lead = if context.paired { NO_COST } else { evidence.lead };
    // The later rounds cost the most in a repeat, and a short read has room for few seeds.
    let is_short =
        context.is_large_genome() && read.query.len < SHORT_IN_UNIQUE_LENS * context.unique_len;
    let is_hard = is_short || (evidence.locus == Locus::Repeat && read.search.is_tiled());
    let unseen = evidence.unseen;
    // Nor can they add to a mismatch search that has gone past the hit as far as it goes.
    let is_searched = evidence.searched_mismatches
        > (evidence.cost / MISMATCH + 1).min(deepest(context).into())
        && evidence.bound >= MISMATCH;
    let is_complete = context
        .options
        .complete_within(read.query.len, evidence.cost / MISMATCH)
        .is_none_or(|most| evidence.bound + evidence.cost > most * MISMATCH);
    is_complete
        && (read.search.has_sought_copies() || has_no_copy(context, read, evidence))
        && (confidence::is_enough(unseen, lead)
            || (is_hard && unseen >= HARD_READ_AIM)
            || is_searched
            || (evidence.bound >= 0 && lead <= 0))
}

impl Search {
    /// Works out what is left to search, and lets the read go at `stage` if nothing is.
    #[inline(always)]
    pub fn review(
        &mut self,
        context: Context,
        query: Query,
        hits: &Hits,
        parts: &mut Parts,
        stage: Stage,
    ) {
        let (read, whole) = (Findings { query, search: self, hits }, 0..query.len);
        let (mut doubtful, mut uncovered, mut sure_state) = (0..0, whole.clone(), None);
        let mut reviewed = None;
        match hits.first().filter(|best| best.passes) {
            // A hit on an ALT contig proves nothing: its twin is still to be found.
            Some(best) if best.on_alt => (doubtful, uncovered) = (whole, 0..0),
            Some(best) => {
                parts.find(context, hits, 0);
                for (number, hit) in parts.leaders.iter().map(|&leader| &hits[leader]).enumerate() {
                    if !self.confirmed.is_empty() && compete(&self.confirmed, &hit.part()) {
                        continue;
                    }
                    let own = parts.own_bases(hits, number, hit);
                    let evidence = read.gather(context, hit, own.clone());
                    reviewed = reviewed.or(Some((read.basis(hit, &own), evidence)));
                    if context.options.many_hits().is_some() || !is_enough(context, read, &evidence)
                    {
                        // A better locus may match the bases that this one leaves out.
                        doubtful =
                            join(doubtful, if number == 0 { whole.clone() } else { hit.part() });
                    } else if hit.is_whole()
                        && evidence.seeds > 0
                        && evidence.left_over == 0.0
                        && confidence::is_enough(evidence.unseen, NO_COST)
                    {
                        sure_state = Some(hits.state());
                    }
                }
                uncovered = if best.is_whole() {
                    0..0
                } else {
                    room_for_a_part(context, query, hits, parts)
                };
            }
            None if !self.confirmed.is_empty() => uncovered = 0..0,
            // The mismatch search is for all such reads, but further tilings only for repeats.
            None if !self.is_swept || context.options.max_differences.is_some() => doubtful = whole,
            None => {}
        }
        if self.has_repeat_in(&uncovered) {
            doubtful = join(doubtful, uncovered.clone());
        }
        if doubtful.is_empty() && (uncovered.is_empty() || self.is_swept) {
            self.settled.get_or_insert(stage);
        }
        (self.doubtful, self.uncovered, self.sure_state) = (doubtful, uncovered, sure_state);
        let is_sure =
            |(_, evidence): &(_, Evidence)| evidence.lead.min(evidence.unseen) >= SURE_MAPQ.into();
        self.sure_start = reviewed.filter(is_sure).map(|_| hits[0].unclipped_five_prime());
        self.reviewed = reviewed;
    }

    /// Notes that a sure mate speaks for a part of the read.
    pub fn confirm_by_mate(&mut self, part: Range<usize>) {
        self.confirmed = part;
    }

    pub fn is_confirmed_by_mate(&self) -> bool {
        !self.confirmed.is_empty()
    }
}

/// The bases where a further part could lie, with those that it could share with its neighbours.
fn room_for_a_part(context: Context, query: Query, hits: &Hits, parts: &Parts) -> Range<usize> {
    let least = context.options.least_matches(query.len);
    let own = (least * SPLIT_PERCENT / 100).max(1);
    match parts.uncovered(hits, own) {
        bases if bases.is_empty() => bases,
        bases => bases.start.saturating_sub(least - own)..(bases.end + least - own).min(query.len),
    }
}
