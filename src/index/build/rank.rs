//! Ranks a block's suffixes among the suffixes that follow it in the text.
//!
//! Each rank is one LF step from the next one's, which would be a chain of cache misses. So the
//! block is cut into lanes that step in lockstep. A lane does not know its first rank, so it
//! narrows an interval that holds it. Once that is empty, the rank is exact. Only a lane inside a
//! copy of later text stays unsure, and it is stepped again when its neighbour is done.

use rayon::prelude::*;

use super::merge::Insertion;
use crate::index::bwt::{Bwt, Interval};
use crate::sys::memory::warm_ahead;
use crate::sys::simd::accelerated;

/// Lanes that one thread steps by turns, enough to hide the latency of memory.
const LANES: usize = 128;
/// Long, so that most lanes become exact. No power of two, or all would share a cache set.
const LANE_LEN: usize = if cfg!(test) { 13 } else { 5003 };

/// Fills `out` for the suffixes that start in `codes`. The indexed text follows `codes`.
pub fn rank_suffixes(bwt: Bwt, codes: &[u8], out: &mut [Insertion]) {
    let unsure: Vec<[usize; LANES]> = out
        .par_chunks_mut(LANES * LANE_LEN)
        .enumerate()
        .map(|(group, out)| accelerated!(step_lanes(bwt, codes, group * LANES * LANE_LEN, out)))
        .collect();
    for (lane, &unsure) in
        unsure.as_flattened()[..codes.len().div_ceil(LANE_LEN)].iter().enumerate().rev()
    {
        let end = codes.len().min((lane + 1) * LANE_LEN);
        let mut row = out.get(end).map_or(bwt.text_row, |next| next.row());
        accelerated!(for at in (end - unsure..end).rev() {
            row = bwt.lf(codes[at], row);
            out[at] = Insertion::new(row, code_before(codes, at));
        });
    }
}

/// The block's first suffix becomes the text row, which stores an A.
#[inline(always)]
fn code_before(codes: &[u8], at: usize) -> u8 {
    codes.get(at.wrapping_sub(1)).copied().unwrap_or(0)
}

/// Steps the lanes of `out`, which starts at `codes[first]`. Returns how many ranks at the end
/// of each lane are unsure.
#[inline(always)]
fn step_lanes(bwt: Bwt, codes: &[u8], first: usize, out: &mut [Insertion]) -> [usize; LANES] {
    let mut bounds = [bwt.all_rows(); LANES];
    let mut unsure = [0; LANES];
    for offset in (0..LANE_LEN.min(out.len())).rev() {
        for (lane, at) in (offset..out.len()).step_by(LANE_LEN).enumerate() {
            warm_ahead(&bounds, lane, |&later| bwt.prefetch_interval(later));
            let (code, known) = (codes[first + at], bounds[lane]);
            let start = bwt.lf(code, known.start);
            let mut end = start;
            if known.size() > 0 {
                end = bwt.lf(code, known.end);
                unsure[lane] += usize::from(end > start);
            }
            bounds[lane] = Interval { start, end };
            out[at] = Insertion::new(start, code_before(codes, first + at));
        }
    }
    unsure
}
