//! Pairing: which hits of two mates fit the insert-size model, and mate rescue.

pub mod insert;

use crate::align::extend::gapped::Refiner;
use crate::align::extend::ungapped;
use crate::align::pair::insert::{InsertModel, Orientation};
use crate::align::state::{Candidate, Context, Hit, ReadState};

/// The diagonals of one window that are scored. More than one occur only in tandem repeats.
const RESCUE_DIAGONALS: usize = 8;
/// A hit this many mismatches below its read's best can still be part of the best pair.
const ANCHOR_MISMATCHES: i32 = 3;
/// A microsatellite has more hits than were found, so its best few are as good as all.
const PERIODIC_ANCHORS: usize = 1;
/// Rescue costs time in proportion to a read's length, and a read this long places itself.
const LONGEST_RESCUED: usize = 2000;

/// How a hit of the second read lies to one of the first, and how far apart their 5' ends are.
#[inline(always)]
pub fn geometry(context: Context, first: &Hit, second: &Hit) -> Option<(Orientation, i64)> {
    let distance = context.wrapped(first.contig, second.five_prime() - first.five_prime());
    let orientation = Orientation {
        same_strand: first.reverse == second.reverse,
        ahead: (distance > 0) != first.reverse,
    };
    (first.contig == second.contig).then_some((orientation, distance.abs()))
}

/// The insert size, if the hits are a proper pair.
#[inline(always)]
pub fn fit(context: Context, model: &InsertModel, first: &Hit, second: &Hit) -> Option<i64> {
    let (mut orientation, mut size) = geometry(context, first, second)?;
    if orientation.ahead != model.orientation.ahead && context.options.is_circular(first.contig) {
        // A fragment can be longer than half its circle.
        (orientation.ahead, size) = (
            !orientation.ahead,
            context.index.reference.contigs()[first.contig as usize].len as i64 - size,
        );
    }
    (orientation == model.orientation && model.proper.contains(&size)).then_some(size)
}

/// Calls `each` with the numbers of every two hits that are a proper pair, and the cost of their
/// insert size in Phred units.
#[inline(always)]
pub fn for_each_proper(
    context: Context,
    model: &InsertModel,
    [firsts, seconds]: [&[Hit]; 2],
    by_place: &mut Vec<(i64, usize)>,
    mut each: impl FnMut([usize; 2], i32),
) {
    by_place.clear();
    by_place.extend(seconds.iter().enumerate().map(|(number, hit)| (hit.five_prime(), number)));
    by_place.sort_unstable();
    for (number, first) in firsts.iter().enumerate() {
        let mut reach = *model.proper.end();
        if context.options.is_circular(first.contig) {
            reach += context.index.reference.contigs()[first.contig as usize].len as i64 * 2;
        }
        let nearest = by_place.partition_point(|&(place, _)| place < first.five_prime() - reach);
        for &(_, other) in by_place[nearest..]
            .iter()
            .take_while(|&&(place, _)| place <= first.five_prime() + reach)
        {
            if let Some(size) = fit(context, model, first, &seconds[other]) {
                each([number, other], model.phred(size));
            }
        }
    }
}

/// Looks for `sought` beside the best hits of its mate `anchor`, once for each of them.
pub fn rescue(
    context: Context,
    model: &InsertModel,
    refiner: &mut Refiner,
    anchor: &mut ReadState,
    sought: &mut ReadState,
) {
    if sought.len > LONGEST_RESCUED {
        return;
    }
    let options = context.options;
    let anchors = if anchor.periodic {
        PERIODIC_ANCHORS.min(options.max_rescues)
    } else {
        options.max_rescues
    };
    let least = anchor.top_score - ANCHOR_MISMATCHES * options.scoring.mismatch_loss();
    let (anchor_is_first, mut is_sorted) = (anchor.id < sought.id, true);
    for hit in anchor.hits.iter_mut().take(anchors).take_while(|hit| hit.score >= least) {
        if std::mem::replace(&mut hit.anchored_rescue, true)
            || !options.passes(hit.aligned_score, hit.score, anchor.len)
        {
            continue;
        }
        // A read that is no repeat has no second place this close to its first.
        let partner = sought.hits.first().filter(|best| {
            best.score == sought.top_score && (!sought.repetitive || sought.proof > 0)
        });
        if partner.is_some_and(|best| {
            if anchor_is_first {
                fit(context, model, hit, best)
            } else {
                fit(context, model, best, hit)
            }
            .is_some()
        }) {
            continue;
        }
        let reverse = hit.reverse == model.orientation.same_strand;
        let first_is_reverse = if anchor_is_first { hit.reverse } else { reverse };
        let rightward = model.orientation.ahead ^ first_is_reverse ^ !anchor_is_first;
        let (near, far) = (*model.proper.start(), *model.proper.end());
        let (low, high) = if rightward { (near, far) } else { (-far, -near) };
        let (before, after) = if reverse { (sought.len as i64, 0) } else { (0, sought.len as i64) };
        let span = hit.five_prime() + low - before..hit.five_prime() + high + after;
        context.fetch(hit.contig, span.clone(), &mut refiner.window);
        refiner.filter.search(
            context.strand(sought, reverse).codes,
            &refiner.window,
            RESCUE_DIAGONALS,
        );
        let (known, most_votes) =
            (sought.hits.len(), refiner.filter.best.first().map_or(0, |best| best.1));
        for &(start, _) in refiner.filter.best.iter().filter(|&&(_, votes)| 3 * votes >= most_votes)
        {
            let candidate = Candidate { diagonal: span.start + start, contig: hit.contig, reverse };
            ungapped::try_candidate(context, sought, candidate, &mut refiner.window);
        }
        // Hits in this window compete only with each other: the mate speaks for them.
        let mut first = known;
        for number in (0..known).rev() {
            let old = &sought.hits[number];
            // One comparison for both ends, since either alone is a coin toss.
            if (old.start - span.end).max(span.start - old.end) < 0 && old.reverse == reverse {
                first -= 1;
                sought.hits.swap(number, first);
            }
        }
        refiner.refine(context, sought, first);
        is_sorted = false;
    }
    if !is_sorted {
        sought.sort_hits();
    }
}
