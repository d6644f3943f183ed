//! Cheap tests that spare most hits an alignment with gaps.

use super::stretch::Stretch;
use crate::align::context::Context;
use crate::align::hit::Hit;
use crate::align::query::{Query, Strand};
use crate::dna::{Planes, low_bits};
use crate::reference::Reference;

/// Mismatches this close to each other or to an end can be a gap with no matches to show for it.
const CLUSTER: usize = 10;
/// The shifts of the diagonal that are tested at once, to either side.
const SHIFTS: usize = 16;

/// The bases that must match on a shifted diagonal: by chance, one time in 2000.
const PROBE: usize = 8;

/// For each code of a read, the bases of the window that it matches. N is taken to match all.
#[inline(always)]
fn matches_by_code(window: Planes) -> [u64; 8] {
    [window.equal_to(0), window.equal_to(1), window.equal_to(2), window.equal_to(3), !0, 0, 0, 0]
}

#[inline(always)]
fn matches_shifted(reference: &Reference, strand: Strand, diagonal: i64, from: usize) -> bool {
    let equal = matches_by_code(reference.window((diagonal + from as i64) as u64 - SHIFTS as u64));
    let mut alive = low_bits(2 * SHIFTS + 1) & !(1 << SHIFTS);
    for (offset, &code) in strand.codes[from..][..PROBE].iter().enumerate() {
        alive &= equal[usize::from(code & 7)] >> offset;
    }
    alive != 0
}

/// Whether a hit without gaps is worth aligning with them.
///
/// A gap pays only if it takes the place of two mismatches or more. Then these lie close together
/// or, in a tandem repeat, the bases between them match on a shifted diagonal too.
#[inline(always)]
pub fn looks_gapped(context: Context, query: Query, hit: &Hit) -> bool {
    let (reference, scoring) = (&context.index.reference, &context.options.scoring);
    if context.loss(hit) <= scoring.cheapest_gap(1) {
        return false;
    }
    let diagonal = hit.diagonals()[0];
    let usual_gaps = scoring.cheapest_gap(1) > scoring.mismatch_loss();
    if hit.aligned_bases() < query.len
        || !usual_gaps
        || !reference.is_plain(diagonal - SHIFTS as i64, query.len + 2 * SHIFTS)
    {
        return true;
    }
    let strand = query.strand(hit.reverse);

    let (mut last, mut before_last) = (None::<usize>, None::<usize>);
    for first in (0..query.len).step_by(64) {
        let mut mismatches =
            strand.mismatches(reference, diagonal + first as i64, first, query.len);
        while mismatches != 0 {
            let at = first + mismatches.trailing_zeros() as usize;
            mismatches &= mismatches - 1;
            if let Some(last) = last {
                let crowded = at < CLUSTER
                    || last + CLUSTER >= query.len
                    || before_last.is_some_and(|third| at - third < CLUSTER);
                if crowded
                    || matches_shifted(reference, strand, diagonal, last + 1)
                    || matches_shifted(reference, strand, diagonal, at + 1 - PROBE)
                {
                    return true;
                }
            }
            (before_last, last) = (last, Some(at));
        }
    }
    false
}

/// About the best score that a hit could reach with gaps of up to [`SHIFTS`] bases; `None` near
/// an ambiguous base or a contig's end.
///
/// The read is matched on all shifts at once. Where the last shift that is left fails, any
/// alignment has had a difference, and all shifts start afresh (Alser and others, "SneakySnake",
/// 2020). Each such break is scored as a mismatch, and one of them as a gap.
#[inline(always)]
pub fn gapped_bound(context: Context, query: Query, hit: &Hit) -> Option<i32> {
    const BLOCK: usize = 64 - 2 * SHIFTS;
    let (reference, scoring) = (&context.index.reference, &context.options.scoring);
    let origin = hit.diagonals()[0] - SHIFTS as i64;
    if !reference.is_plain(origin, query.len + 2 * SHIFTS) {
        return None;
    }
    let (every_shift, cheapest_break) =
        (low_bits(2 * SHIFTS + 1), scoring.mismatch_loss().min(scoring.cheapest_gap(1)));
    // The least that a clip can cost, so that this stays a bound.
    let clip = context.options.clip_penalties(hit.reverse, [1; 2]);
    let (mut alive, mut stretch) = (every_shift, Stretch::new(scoring.matched, clip));
    for (number, codes) in query.strand(hit.reverse).codes.chunks(BLOCK).enumerate() {
        let equal = matches_by_code(reference.window(origin as u64 + (number * BLOCK) as u64));
        let mut breaks = 0u64;
        for (offset, &code) in codes.iter().enumerate() {
            alive &= equal[usize::from(code & 7)] >> offset;
            breaks |= u64::from(alive == 0) << offset;
            alive = std::hint::select_unpredictable(alive == 0, every_shift, alive);
        }
        while breaks != 0 {
            stretch.mismatch(
                number * BLOCK + breaks.trailing_zeros() as usize,
                scoring.matched - cheapest_break,
            );
            breaks &= breaks - 1;
        }
    }
    Some(stretch.finish_at(query.len, query.len).0 - (scoring.cheapest_gap(1) - cheapest_break))
}
