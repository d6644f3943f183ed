//! Ranks a block's suffixes among the suffixes that follow it in the text.
//!
//! Each rank is one LF step from the next one's, which would be a chain of cache misses. So the
//! block is cut into lanes that step in lockstep. A lane does not know its first rank, so it
//! narrows an interval that holds it. Once that is empty, the rank is exact. Only a lane inside a
//! copy of later text stays unsure. Such stretches are stepped again, once the ranks are known
//! that follow them.

use std::ops::Range;

use rayon::prelude::*;

use super::merge::Insertion;
use crate::index::bwt::{Interval, TextIndex};
use crate::index::fm::lines::Bwt;
use crate::sys::memory::prefetch_ahead;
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
    let mut stretches: Vec<Range<usize>> = Vec::new();
    for (lane, &unsure) in unsure.as_flattened().iter().enumerate().filter(|lane| *lane.1 > 0) {
        let end = codes.len().min((lane + 1) * LANE_LEN);
        match stretches.last_mut() {
            Some(last) if last.end == end - unsure => last.end = end,
            _ => stretches.push(end - unsure..end),
        }
    }
    accelerated!(step_stretches(bwt, codes, &stretches, out));
}

/// Ranks the unsure `stretches`, each from the exact rank after its end, in lockstep.
#[inline(always)]
fn step_stretches(bwt: Bwt, codes: &[u8], stretches: &[Range<usize>], out: &mut [Insertion]) {
    let (mut waiting, mut lanes) = (stretches.iter(), Vec::with_capacity(LANES));
    loop {
        let start = |span: &Range<usize>| {
            (out.get(span.end).map_or(bwt.text_row, |next| next.row()), span.clone())
        };
        lanes.extend(waiting.by_ref().take(LANES - lanes.len()).map(start));
        let Some(shortest) = lanes.iter().map(|lane| lane.1.len()).min() else { return };
        for _ in 0..shortest {
            for number in 0..lanes.len() {
                prefetch_ahead(&lanes, number, |later| bwt.prefetch(later.0));
                let (row, span) = &mut lanes[number];
                span.end -= 1;
                *row = bwt.lf(codes[span.end], *row);
                out[span.end] = Insertion::new(*row, code_before(codes, span.end));
            }
        }
        lanes.retain(|lane| !lane.1.is_empty());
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
            prefetch_ahead(&bounds, lane, |&later| bwt.prefetch_interval(later));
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
