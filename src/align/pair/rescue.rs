//! Mate rescue: seeks a read beside the hits of its mate. This stage alone writes a read's
//! [`Anchors`].

use super::insert::{InsertMode, InsertModel};
use super::proper::fit;
use crate::align::confidence::MAX_MAPQ;
use crate::align::context::Context;
use crate::align::costs;
use crate::align::extend::{Candidate, Extender, Hits, Window};
use crate::align::hit::Hit;
use crate::align::query::Query;
use crate::align::seed::Search;
use crate::align::seed::findings::Findings;
use crate::align::tuning::{NEGLIGIBLE_PHRED, SURE_MAPQ};

/// Rescue costs time in proportion to a read's length, and a read this long places itself.
const LONGEST_RESCUED: usize = 2000;

/// The hits of a read beside which its mate has been sought, by their tiebreaks.
#[derive(Default)]
pub struct Anchors(Vec<u32>);

impl Anchors {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn contains(&self, hit: &Hit) -> bool {
        self.0.contains(&hit.tiebreak)
    }
}

/// Two mates, as this stage sees them.
pub struct Mates<'a> {
    pub queries: [Query<'a>; 2],
    pub searches: &'a [Search; 2],
    pub hits: &'a mut [Hits; 2],
    pub anchors: &'a mut [Anchors; 2],
}

/// Where a mate of `len` bases may lie beside a hit of the first read or the second.
fn window(
    mode: &InsertMode,
    anchor: &Hit,
    anchor_is_first: bool,
    len: usize,
    dearest: i32,
) -> Window {
    let reverse = anchor.reverse == mode.orientation.same_strand;
    let first_is_reverse = if anchor_is_first { anchor.reverse } else { reverse };
    let rightward = mode.orientation.ahead ^ first_is_reverse ^ !anchor_is_first;
    let start_at = |size: i64| {
        anchor.five_prime() + if rightward { size } else { -size } - i64::from(reverse) * len as i64
    };
    let ends = [*mode.proper.start(), *mode.proper.end()].map(start_at);
    let expected =
        Candidate { diagonal: start_at(mode.mean as i64), contig: anchor.contig, reverse };
    Window { expected, span: ends[0].min(ends[1])..ends[0].max(ends[1]) + len as i64, dearest }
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
    let [first, second] = &mut *mates.hits;
    let (hits, anchor_hits) = if sought == 0 { (first, &*second) } else { (second, &*first) };
    let Some(top) = anchor_hits.first().filter(|_| query.len <= LONGEST_RESCUED) else {
        return false;
    };
    let most = match options.many_hits() {
        Some(many) if options.max_rescues > 0 => options.max_rescues.max(many as usize),
        _ => options.max_rescues,
    };
    let fits = |anchor: &Hit, hit: &Hit| {
        let pair = if sought == 1 { [anchor, hit] } else { [hit, anchor] };
        fit(context, model, pair[0], pair[1]).is_some()
    };
    let best = hits.first().copied().filter(|best| best.passes);
    let mut cheapest_pair = top.cost
        + best
            .map_or(costs::clip(query.len), |best| best.cost)
            .saturating_add(context.unpaired_phred);
    // The surer the read is that it has no unseen locus, the closer an anchor must be to matter.
    let unseen = best.map_or(0, |best| {
        Findings { query, search, hits }.evidence(context, &best, best.part()).unseen.max(0)
    });
    let behind = if options.many_hits().is_some() {
        NEGLIGIBLE_PHRED
    } else {
        (i32::from(MAX_MAPQ) - unseen).max(0)
    };
    // A read that is no repeat, or has seeds that tell, has no second locus this close to its first.
    let best = best.filter(|_| !search.is_repeat() || unseen >= SURE_MAPQ.into());
    let (done, mut has_searched) = (&mut mates.anchors[1 - sought], false);
    for anchor in anchor_hits.iter().take(most) {
        if !anchor.passes || anchor.cost > top.cost + behind || done.contains(anchor) {
            continue;
        }
        done.0.push(anchor.tiebreak);
        let dearest = (cheapest_pair - anchor.cost).saturating_add(NEGLIGIBLE_PHRED);
        let modes = model.modes().iter().filter(|_| !best.is_some_and(|best| fits(anchor, &best)));
        let mut windows =
            modes.map(|mode| window(mode, anchor, sought == 1, query.len, dearest)).peekable();
        while let Some(mut window) = windows.next() {
            while let Some(Window { span, .. }) = windows.next_if(|next| window.meets(next)) {
                window.span = window.span.start.min(span.start)..window.span.end.max(span.end);
            }
            extender.try_window(context, query, hits, window);
            has_searched = true;
        }
        let beside =
            hits.iter().filter(|hit| hit.cost + anchor.cost < cheapest_pair && fits(anchor, hit));
        cheapest_pair = beside.map(|hit| hit.cost + anchor.cost).min().unwrap_or(cheapest_pair);
    }
    if has_searched {
        extender.widen(context, query, hits, |hit| fits(top, hit));
    }
    has_searched
}
