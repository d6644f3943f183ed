//! When to stop: after each round, which bases of a read need more search.

use std::ops::Range;

use super::Search;
use super::evidence::{Evidence, Findings, Locus};
use super::tiling::FIRST_PIECES;
use crate::align::context::Context;
use crate::align::extend::Hits;
use crate::align::hit::{Hit, compete};
use crate::align::parts::{Parts, join};
use crate::align::phred::MISMATCH;
use crate::align::query::Query;
use crate::align::stats::Stage;
use crate::align::tuning::SPLIT_PERCENT;

/// A missed place that is this unlikely, in Phred units, changes no MAPQ.
const NEGLIGIBLE: i32 = 62;
/// From about 30 Mb on, the search for two mismatches costs a read more than all else together.
const LARGE_GENOME_UNIQUE_LEN: usize = 14;
/// A read under this many unique lengths has room for only two pieces.
const SHORT_IN_UNIQUE_LENS: usize = 3;

/// Whether more search could not change a hit's MAPQ.
#[inline(always)]
pub fn is_sure(evidence: &Evidence) -> bool {
    evidence.margin() + evidence.rarity() >= NEGLIGIBLE
}

/// Whether pieces of the reference may stand in for the search for two mismatches.
#[inline(always)]
pub fn may_spare_mismatch_search(context: Context) -> bool {
    context.unique_len >= LARGE_GENOME_UNIQUE_LEN
}

/// Whether the rounds that are left cost too much for what they could add: after the search for two
/// mismatches, or in place of it where it is slow and the reference's own pieces are unique.
#[inline(always)]
fn has_done_enough(context: Context, read: Findings, evidence: &Evidence) -> bool {
    let (search, unique_len) = (read.search, context.unique_len);
    let is_spared = may_spare_mismatch_search(context)
        && read.query.len < SHORT_IN_UNIQUE_LENS * unique_len
        && search.looked_up.is_some()
        && evidence.locus == Locus::Unique
        && evidence.reference_pieces >= 2;
    (search.searched_mismatches > 2 || is_spared) && !search.is_microsatellite
}

/// Whether the index shows that no copy is close enough to be listed. One at the very limit would need
/// a difference in every piece, so it is missed no more often than by three pieces.
#[inline(always)]
fn has_no_copy(context: Context, read: Findings, evidence: &Evidence) -> bool {
    let (options, scoring) = (context.options, &context.options.scoring);
    let perfect = read.query.len as i32 * scoring.matched;
    evidence.matching_pieces >= FIRST_PIECES.into()
        && (evidence.nearest_copy + 1) * scoring.mismatch_loss()
            > perfect - options.least_listed(perfect)
}

/// Whether a hit is as good as the search can make it.
#[inline(always)]
fn is_enough(context: Context, read: Findings, hit: &Hit, evidence: &Evidence) -> bool {
    // Among equal hits, only a better one would change anything. But a mate may tell them apart.
    let is_tied = !context.paired
        && matches!(read.hits.primary_assembly(), [best, second, ..] if best.score == second.score && hit.is_whole());
    if !read.search.has_sought_copies() && !has_no_copy(context, read, evidence) {
        return false;
    }
    is_sure(evidence)
        || (is_tied && hit.cost() == 0)
        || (evidence.margin() >= MISMATCH
            && ((is_tied && !read.search.is_microsatellite)
                || has_done_enough(context, read, evidence)))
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
        let (mut doubtful, mut uncovered, mut sure_score) = (0..0, whole.clone(), None);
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
                    if context.options.many_hits().is_some()
                        || !is_enough(context, read, hit, &evidence)
                    {
                        // A better place may match the bases that this one leaves out.
                        doubtful =
                            join(doubtful, if number == 0 { whole.clone() } else { hit.part() });
                    } else if hit.is_whole() && evidence.matching_pieces > 0 && is_sure(&evidence) {
                        sure_score = Some(hit.score);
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
            None if !self.is_swept => doubtful = whole,
            None => {}
        }
        if self.has_repeat_in(&uncovered) {
            doubtful = join(doubtful, uncovered.clone());
        }
        if doubtful.is_empty() && (uncovered.is_empty() || self.is_swept) {
            self.settled.get_or_insert(stage);
        }
        (self.doubtful, self.uncovered, self.sure_score) = (doubtful, uncovered, sure_score);
        self.reviewed = reviewed;
    }

    /// Notes that a sure mate speaks for a part of the read.
    #[inline(always)]
    pub fn confirm_by_mate(&mut self, part: Range<usize>) {
        self.confirmed = part;
    }

    #[inline(always)]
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
