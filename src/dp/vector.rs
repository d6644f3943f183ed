//! The band filled one anti-diagonal at a time, in 16-bit lanes (Suzuki and Kasahara,
//! "Acceleration of nucleotide semi-global alignment with adaptive banded dynamic programming").
//!
//! Lane `l` serves diagonals `2l` and `2l + 1`, and at step `t` it is in row `t - l`. No cell of
//! an anti-diagonal depends on another, and its neighbours are in the same lane or the next.

use fearless_simd::{Level, dispatch, i16x16, prelude::*};

use super::{AMBIGUOUS_SCORE, BAND_UNIT, Cells, GapCost, Task};
use crate::dna::{self, N};

const LANES: usize = BAND_UNIT / 2;
/// Scores stay below this, so adding its negative both fits 16 bits and ends any path.
const SCORE_LIMIT: i16 = 30_000;

#[derive(Default)]
pub struct Band {
    lanes: usize,
    /// The read, backwards, and the window, as sets of bases. A negative entry is a score, whatever it faces.
    read: Vec<i16>,
    window: Vec<i16>,
    /// Beside `read`: the least score of a cell in that row.
    floors: Vec<i16>,
    /// For each step, the even diagonals and then the odd ones.
    scores: Vec<Vector>,
    peaks: Vec<i16>,
}

#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Vector([i16; LANES]);

/// The diagonals of one parity at the last step.
#[derive(Clone, Copy)]
struct Front<S: Simd> {
    score: i16x16<S>,
    /// What a gap from this cell offers the cell below it and the cell to its right.
    insertion: Offer<S>,
    deletion: Offer<S>,
    peak: i16x16<S>,
}

#[derive(Clone, Copy)]
struct Offer<S: Simd> {
    affine: i16x16<S>,
    level: i16x16<S>,
}

impl<S: Simd> Offer<S> {
    #[inline(always)]
    fn slide<const BY: usize>(self, next: Self) -> Self {
        Self {
            affine: self.affine.slide::<BY>(next.affine),
            level: self.level.slide::<BY>(next.level),
        }
    }
}

impl Band {
    /// Returns false for a task whose scores or band do not fit.
    pub fn fill(&mut self, level: Level, task: &Task) -> bool {
        let scoring = &task.scoring;
        let penalty = scoring.mismatch.max(scoring.insertion.of(2)).max(scoring.deletion.of(2));
        if task.clip[0].max(penalty) >= i32::from(SCORE_LIMIT)
            || !task.diagonals().is_multiple_of(BAND_UNIT)
        {
            return false;
        }
        match task.diagonals() / BAND_UNIT {
            1 => dispatch!(level, simd => self.sweep::<_, 1>(simd, task)),
            2 => dispatch!(level, simd => self.sweep::<_, 2>(simd, task)),
            4 => dispatch!(level, simd => self.sweep::<_, 4>(simd, task)),
            8 => dispatch!(level, simd => self.sweep::<_, 8>(simd, task)),
            _ => return false,
        }
        // A score that overflows has passed the limit on its way.
        self.peaks.iter().all(|&peak| peak < SCORE_LIMIT)
    }

    #[inline(always)]
    fn prepare(&mut self, task: &Task) -> usize {
        let lanes = task.diagonals() / 2;
        let steps = task.read.len() + lanes - 1;
        let entry = |&code: &u8| {
            let special = if code == N { AMBIGUOUS_SCORE as i16 } else { -SCORE_LIMIT };
            if dna::code_set(code) != 0 { i16::from(dna::code_set(code)) } else { special }
        };
        self.lanes = lanes;
        self.read.clear();
        self.read.resize(lanes - 1, -SCORE_LIMIT);
        self.read.extend(task.read.iter().rev().map(entry));
        self.read.resize(steps + lanes, -SCORE_LIMIT);
        self.floors.clear();
        self.floors.resize(steps, 0);
        self.floors.resize(steps + lanes, task.clip[0] as i16);
        self.window.clear();
        self.window.extend(task.window.iter().map(entry));
        self.scores.resize(self.scores.len().max(2 * lanes / LANES * steps), Vector::default());
        self.peaks.resize(2 * lanes, 0);
        steps
    }

    #[inline(always)]
    fn sweep<S: Simd, const VECTORS: usize>(&mut self, simd: S, task: &Task) {
        let steps = self.prepare(task);
        let lanes = VECTORS * LANES;
        let costs = Costs::new(simd, task);
        let start = i16x16::splat(simd, task.clip[0] as i16);
        let none = Offer { affine: costs.zero, level: costs.zero };
        let (insertion, deletion) =
            (costs.insertion.offer(start, none), costs.deletion.offer(start, none));
        let mut even = [Front { score: start, insertion, deletion, peak: costs.zero }; VECTORS];
        let mut odd = even;
        let rows = self.read.windows(lanes).zip(self.floors.windows(lanes)).take(steps).rev();
        let columns = self.window.windows(lanes + 1).zip(self.scores.chunks_exact_mut(2 * VECTORS));
        for ((read, floors), (window, out)) in rows.zip(columns) {
            for vector in 0..VECTORS {
                let at = vector * LANES;
                let before = if vector == 0 { none } else { odd[vector - 1].deletion };
                let gaps =
                    [odd[vector].insertion, before.slide::<{ LANES - 1 }>(odd[vector].deletion)];
                let bases = costs.of(load(simd, read, at), load(simd, window, at));
                costs.advance::<VECTORS>(&mut even[vector], bases, load(simd, floors, at), gaps);
                out[vector].0 = even[vector].score.into();
            }
            for vector in 0..VECTORS {
                let at = vector * LANES;
                let after = if vector + 1 == VECTORS { none } else { even[vector + 1].insertion };
                let gaps = [even[vector].insertion.slide::<1>(after), even[vector].deletion];
                let bases = costs.of(load(simd, read, at), load(simd, window, at + 1));
                costs.advance::<VECTORS>(&mut odd[vector], bases, load(simd, floors, at), gaps);
                out[VECTORS + vector].0 = odd[vector].score.into();
            }
        }
        for (front, out) in even.iter().chain(&odd).zip(self.peaks.chunks_exact_mut(LANES)) {
            front.peak.store_slice(out);
        }
    }
}

#[inline(always)]
fn load<S: Simd>(simd: S, values: &[i16], at: usize) -> i16x16<S> {
    i16x16::from_slice(simd, &values[at..][..LANES])
}

/// The scoring, in every lane.
struct Costs<S: Simd> {
    zero: i16x16<S>,
    matched: i16x16<S>,
    mismatch: i16x16<S>,
    insertion: Gap<S>,
    deletion: Gap<S>,
}

struct Gap<S: Simd> {
    first: i16x16<S>,
    next: i16x16<S>,
    dearest: i16x16<S>,
}

impl<S: Simd> Gap<S> {
    #[inline(always)]
    fn new(simd: S, gap: GapCost, dearest: i32) -> Self {
        Self {
            first: i16x16::splat(simd, gap.of(1) as i16),
            next: i16x16::splat(simd, gap.extend as i16),
            dearest: i16x16::splat(simd, dearest.min(SCORE_LIMIT.into()) as i16),
        }
    }

    #[inline(always)]
    fn offer(&self, aligned: i16x16<S>, before: Offer<S>) -> Offer<S> {
        Offer {
            affine: (aligned - self.first).max(before.affine - self.next),
            level: (aligned - self.dearest).max(before.level),
        }
    }
}

impl<S: Simd> Costs<S> {
    #[inline(always)]
    fn new(simd: S, task: &Task) -> Self {
        let scoring = task.scoring;
        Self {
            zero: i16x16::splat(simd, 0),
            matched: i16x16::splat(simd, scoring.matched as i16),
            mismatch: i16x16::splat(simd, -scoring.mismatch as i16),
            insertion: Gap::new(simd, scoring.insertion, task.dearest_gaps()[0]),
            deletion: Gap::new(simd, scoring.deletion, task.dearest_gaps()[1]),
        }
    }

    #[inline(always)]
    fn of(&self, read: i16x16<S>, window: i16x16<S>) -> i16x16<S> {
        let special = read.min(window);
        special
            .simd_lt(self.zero)
            .select(special, (read & window).simd_eq(self.zero).select(self.mismatch, self.matched))
    }

    #[inline(always)]
    fn advance<const VECTORS: usize>(
        &self,
        front: &mut Front<S>,
        bases: i16x16<S>,
        floor: i16x16<S>,
        [insertion, deletion]: [Offer<S>; 2],
    ) {
        let aligned = front.score + bases;
        front.peak = front.peak.max(aligned);
        let aligned = aligned.max(floor);
        front.score = aligned.max(insertion.affine).max(deletion.affine);
        if VECTORS > 1 {
            front.score = front.score.max(insertion.level).max(deletion.level);
        }
        front.insertion = self.insertion.offer(aligned, insertion);
        front.deletion = self.deletion.offer(aligned, deletion);
    }
}

impl Cells for Band {
    #[inline(always)]
    fn at(&self, row: usize, diagonal: usize) -> i32 {
        let lane = diagonal / 2;
        let front = (2 * (row + lane) + diagonal % 2) * (self.lanes / LANES);
        i32::from(self.scores[front + lane / LANES].0[lane % LANES])
    }

    #[inline(always)]
    fn peak(&self, diagonal: usize) -> i32 {
        i32::from(self.peaks[diagonal % 2 * self.lanes + diagonal / 2])
    }
}
