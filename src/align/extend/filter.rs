//! Cheap tests that spare most hits an alignment with gaps.

use super::stretch::Stretch;
use crate::align::context::Context;
use crate::align::hit::Hit;
use crate::align::query::{Query, Strand};
use crate::dna::Planes;
use crate::reference::Reference;

/// Mismatches this close to each other or to an end can be a gap with no matches to show for it.
const CLUSTER: usize = 10;
/// The shifts of the diagonal that are tested at once, to either side.
const SHIFTS: usize = 16;
const EVERY_SHIFT: u64 = (1 << (2 * SHIFTS + 1)) - 1;
/// The bases that one window of the reference holds on every shift.
const BLOCK: usize = 64 - 2 * SHIFTS;

/// The bases that must match on a shifted diagonal: by chance, one time in 2000.
const PROBE: usize = 8;

#[inline(always)]
fn matches_shifted(reference: &Reference, strand: Strand, diagonal: i64, from: usize) -> bool {
    let equal = reference.window((diagonal + from as i64) as u64 - SHIFTS as u64).matches_by_code();
    let mut alive = EVERY_SHIFT & !(1 << SHIFTS);
    for (offset, &code) in strand.codes()[from..][..PROBE].iter().enumerate() {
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

/// Whether a hit is too short to pass, and holds only part of a microsatellite. A poly-G tail has such
/// hits in the genome's longest runs at every shift, and the read's own place has a flank as well.
#[inline(always)]
pub fn is_bare_run(query: Query, hit: &Hit) -> bool {
    let bases = hit.from as usize..hit.to as usize;
    !hit.passes && query.strand(hit.reverse).is_in_longer_run(bases)
}

/// Whether a hit might reach `least` with gaps of up to [`SHIFTS`] bases.
///
/// The read is matched on all shifts at once. Where the last shift that is left fails, any
/// alignment has had a difference, and all shifts start afresh (Alser and others, "SneakySnake",
/// 2020). Each such break is scored as a mismatch, and one of them as a gap.
#[inline(always)]
pub fn may_reach(context: Context, query: Query, hit: &Hit, least: i32) -> bool {
    let (reference, scoring) = (&context.index.reference, &context.options.scoring);
    let origin = hit.diagonals()[0] - SHIFTS as i64;
    if !reference.is_plain(origin, query.len + 2 * SHIFTS) {
        return true;
    }
    let cheapest_break = scoring.mismatch_loss().min(scoring.cheapest_gap(1));
    let least = least + scoring.cheapest_gap(1) - cheapest_break;
    // The least that a clip can cost, so that this stays a bound.
    let clip = context.options.clip_penalties(hit.reverse, [1; 2]);
    let (strand, mut stretch) = (query.strand(hit.reverse), Stretch::new(scoring.matched, clip));
    let (mut alive, mut at) = (EVERY_SHIFT, 0);
    for codes in strand.codes().chunks(BLOCK) {
        let mut breaks = breaks_in(reference.window(origin as u64 + at as u64), codes, &mut alive);
        at += codes.len();
        while breaks != 0 {
            let later = breaks.ilog2();
            stretch.mismatch(at - 1 - later as usize, scoring.matched - cheapest_break);
            breaks ^= 1 << later;
        }
        if stretch.upper_bound(query.len) < least {
            return false;
        }
    }
    true
}

/// The bases at which the last shift that is `alive` fails, the last base lowest.
#[inline(always)]
fn breaks_in(window: Planes, codes: &[u8], alive: &mut u64) -> u32 {
    let (equal, mut breaks, mut offset) = (window.matches_by_code(), 0u32, 0);
    let mut take = crate::sys::simd::closure_mut(
        #[inline(always)]
        |code: u8| {
            *alive &= equal[usize::from(code & 7)] >> offset;
            breaks = 2 * breaks + u32::from(*alive == 0);
            *alive = std::hint::select_unpredictable(*alive == 0, EVERY_SHIFT, *alive);
            offset += 1;
        },
    );
    match <&[u8; BLOCK]>::try_from(codes) {
        Ok(whole_block) => {
            for &code in whole_block {
                take(code);
            }
        }
        Err(_) => {
            for &code in codes {
                take(code);
            }
        }
    }
    breaks
}
