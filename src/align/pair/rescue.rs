//! Mate rescue: seeks a read beside the hits of its mate. This stage alone writes a read's
//! [`Anchors`].

use std::ops::Range;

use super::insert::{InsertMode, InsertModel};
use super::proper::fit;
use crate::align::context::Context;
use crate::align::extend::{Candidate, Extender, Hits, Probes};
use crate::align::hit::Hit;
use crate::align::query::Query;
use crate::align::seed::Search;
use crate::align::seed::evidence::Findings;
use crate::align::tuning::RELEVANT_MISMATCHES;

/// A microsatellite has more hits than were found, so its best is as good as all.
const MICROSATELLITE_ANCHORS: usize = 1;
/// Rescue costs time in proportion to a read's length, and a read this long places itself.
const LONGEST_RESCUED: usize = 2000;
/// A read has about this many probes, so that one matches even if a tenth of its bases differ...
const PROBES: usize = 8;
/// ...but they are long enough to be rare in a window, and no longer than that needs.
const PROBE_BASES: (usize, usize) = (6, 9);

/// The hits of a read beside which its mate has been sought, by their tiebreaks.
#[derive(Default)]
pub struct Anchors(Vec<u32>);

impl Anchors {
    #[inline(always)]
    pub fn clear(&mut self) {
        self.0.clear();
    }
}

/// Two mates, as this stage sees them.
pub struct Mates<'a> {
    pub queries: [Query<'a>; 2],
    pub searches: &'a [Search; 2],
    pub hits: &'a mut [Hits; 2],
    pub anchors: &'a mut [Anchors; 2],
}

/// Where a mate is expected beside a hit of the first read or the second, and the span that holds it.
fn window(
    mode: &InsertMode,
    anchor: &Hit,
    anchor_is_first: bool,
    len: usize,
) -> (Candidate, Range<i64>) {
    let reverse = anchor.reverse == mode.orientation.same_strand;
    let first_is_reverse = if anchor_is_first { anchor.reverse } else { reverse };
    let rightward = mode.orientation.ahead ^ first_is_reverse ^ !anchor_is_first;
    let start_at = |size: i64| {
        anchor.five_prime() + if rightward { size } else { -size } - i64::from(reverse) * len as i64
    };
    let ends = [*mode.proper.start(), *mode.proper.end()].map(start_at);
    let expected =
        Candidate { diagonal: start_at(mode.mean as i64), contig: anchor.contig, reverse };
    (expected, ends[0].min(ends[1])..ends[0].max(ends[1]) + len as i64)
}

/// Seeks mate `sought` beside the best hits of the other, once for each of them. Returns whether
/// any window was searched.
pub fn rescue(
    context: Context,
    model: &InsertModel,
    extender: &mut Extender,
    mates: &mut Mates,
    sought: usize,
) -> bool {
    let (options, query, search) =
        (context.options, mates.queries[sought], &mates.searches[sought]);
    if query.len > LONGEST_RESCUED {
        return false;
    }
    let [first, second] = &mut *mates.hits;
    let (hits, anchor_hits) = if sought == 0 { (first, &*second) } else { (second, &*first) };
    let most = match options.many_hits() {
        _ if mates.searches[1 - sought].is_microsatellite() => {
            MICROSATELLITE_ANCHORS.min(options.max_rescues)
        }
        Some(many) if options.max_rescues > 0 => options.max_rescues.max(many as usize),
        _ => options.max_rescues,
    };
    let least = anchor_hits.top_score() - RELEVANT_MISMATCHES * options.scoring.mismatch_loss();
    let known = (query.len / PROBES).clamp(PROBE_BASES.0, PROBE_BASES.1);
    // A short read has so few that they overlap.
    let stride = (query.len / PROBES / 2).max(known / 2).min(known);
    let best = hits.first().copied().filter(|best| best.passes);
    // A read that is no repeat, or has pieces that tell, has no second place this close to its first.
    let is_telling = |best: &Hit| {
        Findings { query, search, hits }.evidence(context, best, best.part()).margin() > 0
    };
    let best = best.filter(|best| !search.is_repeat() || is_telling(best));
    let done = &mut mates.anchors[1 - sought].0;
    let mut has_searched = false;
    for anchor in anchor_hits.iter().take(most).take_while(|hit| hit.score >= least) {
        if !anchor.passes || done.contains(&anchor.tiebreak) {
            continue;
        }
        done.push(anchor.tiebreak);
        let is_placed = best.is_some_and(|best| {
            let pair = if sought == 1 { [anchor, &best] } else { [&best, anchor] };
            fit(context, model, pair[0], pair[1]).is_some()
        });
        // Beside a further anchor, only a good hit of the mate would matter.
        let is_further = done.len() > 1 && query.len >= 2 * PROBES * PROBE_BASES.0;
        let probes = Probes { known, stride: stride << usize::from(is_further) };
        for mode in model.modes().iter().filter(|_| !is_placed) {
            let window = window(mode, anchor, sought == 1, query.len);
            extender.try_window(context, query, hits, window, probes, search.is_microsatellite());
            has_searched = true;
        }
    }
    hits.sort();
    has_searched
}
