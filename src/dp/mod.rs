//! Banded affine-gap alignment of a read to a window of the reference (Gotoh, 1982).
//!
//! The alignment is local, and each end of the read that it leaves out costs a clip penalty. A
//! cell is named by its read base (the row) and its diagonal: row `i` of diagonal `d` faces window
//! base `i + d`. Cells hold the score plus the left clip penalty, so a clipped start is 0.
//!
//! A gap opens only after an aligned base, since callers drop a read with an insertion beside a
//! deletion. In the narrowest band gaps are affine. In a wider one, a cost that levels off stays
//! level at any length.

mod bytes;
pub mod cigar;
mod plain;
#[cfg(test)]
mod tests;
mod traceback;
mod vector;

use std::ops::{Range, RangeInclusive};

use fearless_simd::Level;

use self::cigar::Op;
use crate::dna::{self, N};

/// Bands come in multiples of this many diagonals.
pub const BAND_UNIT: usize = 32;
/// The score of any base against an ambiguous one, as in bwa mem.
pub const AMBIGUOUS_SCORE: i32 = -1;

/// One long gap is one event, so a cost that levels off stays the same over these lengths. A longer
/// gap is a structural variant, whose callers look for split reads, so it costs in full.
pub const LEVEL_GAPS: RangeInclusive<usize> = BAND_UNIT / 2..=64;

/// A gap of `k` bases costs `open + k * extend`, unless its length is one over which that is level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GapCost {
    pub open: i32,
    pub extend: i32,
    pub levels_off: bool,
}

impl GapCost {
    #[inline(always)]
    pub fn of(self, len: usize) -> i32 {
        let is_level = self.levels_off && LEVEL_GAPS.contains(&len);
        self.open + self.extend * if is_level { *LEVEL_GAPS.start() } else { len } as i32
    }

    /// The longest gap that costs less than this.
    pub fn longest_under(self, cost: i32) -> usize {
        let affine =
            (cost - 1 - self.open).max(0).checked_div(self.extend).unwrap_or(i32::MAX) as usize;
        let is_level = self.levels_off && affine >= *LEVEL_GAPS.start();
        if is_level { affine.max(*LEVEL_GAPS.end()) } else { affine }
    }
}

/// The reward for a match, and penalties as positive numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scoring {
    pub matched: i32,
    pub mismatch: i32,
    pub deletion: GapCost,
    pub insertion: GapCost,
}

impl Default for Scoring {
    fn default() -> Self {
        let gap = GapCost { open: 6, extend: 1, levels_off: true };
        Self { matched: 1, mismatch: 4, deletion: gap, insertion: gap }
    }
}

impl Scoring {
    /// The score of a read's code against the reference's; `None` outside the contig.
    #[inline(always)]
    pub fn of(&self, read: u8, reference: u8) -> Option<i32> {
        if read == reference && read < N {
            return Some(self.matched);
        }
        match (read, reference) {
            (N, ..=N) | (_, N) => Some(AMBIGUOUS_SCORE),
            (_, ..N) if dna::code_set(read) >> reference & 1 == 1 => Some(self.matched),
            (_, ..N) => Some(-self.mismatch),
            _ => None,
        }
    }

    /// How far below a perfect alignment each mismatch puts it.
    #[inline(always)]
    pub fn mismatch_loss(&self) -> i32 {
        self.matched + self.mismatch
    }

    /// The least that a gap of this length can cost.
    #[inline(always)]
    pub fn cheapest_gap(&self, len: usize) -> i32 {
        self.deletion.of(len).min(self.insertion.of(len))
    }
}

#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub scoring: Scoring,
    /// The penalties for clipping the left and the right end.
    pub clip: [i32; 2],
    /// No alignment is wanted whose score, with clip penalties, is under this.
    pub least: i32,
    pub read: &'a [u8],
    /// As long as the read plus the band's diagonals, less one.
    pub window: &'a [u8],
}

impl Task<'_> {
    fn diagonals(&self) -> usize {
        self.window.len() + 1 - self.read.len()
    }

    /// The most that any insertion and any deletion costs in this band.
    fn dearest_gaps(&self) -> [i32; 2] {
        [self.scoring.insertion, self.scoring.deletion].map(|gap| {
            let is_level = gap.levels_off && self.diagonals() > BAND_UNIT;
            if is_level { gap.of(*LEVEL_GAPS.start()) } else { i32::MAX / 2 }
        })
    }

    /// What an insertion and a deletion of this length cost in this band.
    fn gap_costs(&self, len: usize) -> [i32; 2] {
        let ([insertion, deletion], scoring) = (self.dearest_gaps(), &self.scoring);
        [(scoring.insertion, insertion), (scoring.deletion, deletion)]
            .map(|(gap, dearest)| (gap.open + gap.extend * len as i32).min(dearest))
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Path {
    /// The score of the operations, without clip penalties.
    pub score: i32,
    pub read: Range<usize>,
    pub window: Range<usize>,
}

/// A filled band.
trait Cells {
    fn at(&self, row: usize, diagonal: usize) -> i32;
    /// The best score on a diagonal of any path that ends in an aligned base, at least 0.
    fn peak(&self, diagonal: usize) -> i32;
}

/// The kernels' buffers, kept from one task to the next.
#[derive(Default)]
pub struct Kernel {
    plain: plain::Band,
    vector: vector::Band,
    bytes: bytes::Band,
    pub cells_filled: u64,
}

impl Kernel {
    /// Finds the best alignment and leaves its operations in `ops`. Gaps are as far left as they
    /// can be. `None` if no base matches, or it scores too little.
    pub fn align(&mut self, level: Level, task: &Task, ops: &mut Vec<Op>) -> Option<Path> {
        self.cells_filled += (task.read.len() * task.diagonals()) as u64;
        if self.bytes.fill(level, task) {
            traceback::best_path(&self.bytes, task, ops)
        } else if self.vector.fill(level, task) {
            traceback::best_path(&self.vector, task, ops)
        } else {
            self.align_plain(task, ops)
        }
    }

    /// The same one cell at a time, for any length and band.
    pub fn align_plain(&mut self, task: &Task, ops: &mut Vec<Op>) -> Option<Path> {
        self.plain.fill(task);
        traceback::best_path(&self.plain, task, ops)
    }
}
