//! The narrowest band in 8-bit lanes, laid out as in [`vector`](super::vector). Saturation stands in for the
//! floor of 0, and a row of 16 lanes shifts in one instruction on any machine.

use fearless_simd::{Level, prelude::*, u8x16};

use super::{AMBIGUOUS_SCORE, BAND_UNIT, Cells, Task};
use crate::dna::{self, N};

const LANES: usize = BAND_UNIT / 2;
/// No longer read has scores that fit.
const LONGEST: usize = u8::MAX as usize;
const PADDED: usize = LONGEST + 2 * LANES;

pub struct Band {
    /// The read, backwards and padded: the bases that each row accepts, and what any other costs.
    accepted: [u8; PADDED],
    penalties: [u8; PADDED],
    window: [u8; PADDED],
    /// For each step, the even diagonals and then the odd ones.
    scores: Vec<[u8; LANES]>,
    peaks: [[u8; LANES]; 2],
}

impl Default for Band {
    fn default() -> Self {
        let (empty, scores) = ([0; PADDED], vec![[0; LANES]; 2 * PADDED]);
        Self { accepted: empty, penalties: empty, window: empty, scores, peaks: Default::default() }
    }
}

/// The diagonals of one parity at the last step.
#[derive(Clone, Copy)]
struct Front<S: Simd> {
    score: u8x16<S>,
    insertion: u8x16<S>,
    deletion: u8x16<S>,
    peak: u8x16<S>,
}

/// The scoring, in every lane. Each pair is for an insertion and a deletion.
struct Costs<S: Simd> {
    zero: u8x16<S>,
    /// A match pays the penalty too, and gets it back with this.
    reward: u8x16<S>,
    first: [u8x16<S>; 2],
    next: [u8x16<S>; 2],
}

impl Band {
    /// Returns false for a task that does not fit.
    pub fn fill(&mut self, level: Level, task: &Task) -> bool {
        let (scoring, len) = (&task.scoring, task.read.len());
        // The rows before the first count toward the peaks, as alignments that score 0.
        (LANES..=LONGEST).contains(&len)
            && task.least > 0
            && task.diagonals() == BAND_UNIT
            && len as i32 * scoring.matched + task.clip[0] + scoring.mismatch <= u8::MAX.into()
            && self.fill_at(level, task)
    }

    /// Older instruction sets have the wider kernel alone, which saves most of the time to compile this.
    #[allow(unused_variables, reason = "on other machines")]
    fn fill_at(&mut self, level: Level, task: &Task) -> bool {
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = level.as_avx2() {
            return simd.vectorize(
                #[inline(always)]
                || self.fill_with(simd, task),
            );
        }
        #[cfg(target_arch = "aarch64")]
        if let Some(simd) = level.as_neon() {
            return simd.vectorize(
                #[inline(always)]
                || self.fill_with(simd, task),
            );
        }
        false
    }

    #[inline(always)]
    fn fill_with<S: Simd>(&mut self, simd: S, task: &Task) -> bool {
        let fits = self.prepare(simd, task);
        if fits {
            self.sweep(simd, task);
        }
        fits
    }

    /// Returns whether the window holds only A, C, G and T.
    #[inline(always)]
    fn prepare<S: Simd>(&mut self, simd: S, task: &Task) -> bool {
        let sets: [u8; LANES] = std::array::from_fn(|code| dna::code_set(code as u8 & 7));
        let mut penalties = [task.scoring.mismatch as u8; LANES];
        penalties[usize::from(N)] = -AMBIGUOUS_SCORE as u8;
        let (sets, penalties) = (load(simd, &sets, 0), load(simd, &penalties, 0));
        let (len, mut highest) = (task.read.len(), splat(simd, 0));
        for block in 0..task.window.len().div_ceil(LANES) {
            let at = (block * LANES).min(task.window.len() - LANES);
            let codes = load(simd, task.window, at);
            highest = highest.max(codes);
            sets.swizzle_dyn(codes).store_slice(&mut self.window[at..][..LANES]);
        }
        // Past the read's end every cell falls to 0, and before its start none changes.
        self.penalties[..LANES].fill(u8::MAX);
        for block in 0..len.div_ceil(LANES) {
            let at = (block * LANES).min(len - LANES);
            let (codes, to) = (load(simd, task.read, at).reverse(), LANES - 1 + len - at - LANES);
            sets.swizzle_dyn(codes).store_slice(&mut self.accepted[to..][..LANES]);
            penalties.swizzle_dyn(codes).store_slice(&mut self.penalties[to..][..LANES]);
        }
        self.accepted[LANES - 1 + len..][..LANES].fill(0);
        self.penalties[LANES - 1 + len..][..LANES].fill(0);
        highest.reduce_max() < N
    }

    #[inline(always)]
    fn sweep<S: Simd>(&mut self, simd: S, task: &Task) {
        let scoring = &task.scoring;
        let steps = task.read.len().min(LONGEST) + LANES - 1;
        let costs = Costs {
            zero: splat(simd, 0),
            reward: splat(simd, scoring.mismatch_loss()),
            first: [splat(simd, scoring.insertion.of(1)), splat(simd, scoring.deletion.of(1))],
            next: [splat(simd, scoring.insertion.extend), splat(simd, scoring.deletion.extend)],
        };
        let (score, zero) = (splat(simd, task.clip[0]), costs.zero);
        let (insertion, deletion) =
            (score.saturating_sub(costs.first[0]), score.saturating_sub(costs.first[1]));
        let mut even = Front { score, insertion, deletion, peak: zero };
        let (mut odd, scores) = (even, &mut self.scores.as_chunks_mut().0[..steps]);
        for (step, scores) in scores.iter_mut().enumerate() {
            let (row, window) = (steps - 1 - step, &self.window[step..]);
            let (accepted, penalties) =
                (load(simd, &self.accepted, row), load(simd, &self.penalties, row));
            let gaps = [odd.insertion, zero.slide::<{ LANES - 1 }>(odd.deletion)];
            costs.advance(&mut even, accepted & load(simd, window, 0), penalties, gaps);
            let gaps = [even.insertion.slide::<1>(zero), even.deletion];
            costs.advance(&mut odd, accepted & load(simd, window, 1), penalties, gaps);
            *scores = [even.score.into(), odd.score.into()];
        }
        self.peaks = [even.peak.into(), odd.peak.into()];
    }
}

impl<S: Simd> Costs<S> {
    /// `shared` has the bases that are both in the window and accepted by the read.
    #[inline(always)]
    fn advance(
        &self,
        front: &mut Front<S>,
        shared: u8x16<S>,
        penalty: u8x16<S>,
        gaps: [u8x16<S>; 2],
    ) {
        let gain = shared.simd_eq(self.zero).select(self.zero, self.reward);
        let aligned = (front.score + gain).saturating_sub(penalty);
        front.peak = front.peak.max(aligned);
        front.score = aligned.max(gaps[0]).max(gaps[1]);
        front.insertion =
            aligned.saturating_sub(self.first[0]).max(gaps[0].saturating_sub(self.next[0]));
        front.deletion =
            aligned.saturating_sub(self.first[1]).max(gaps[1].saturating_sub(self.next[1]));
    }
}

#[inline(always)]
fn splat<S: Simd>(simd: S, value: i32) -> u8x16<S> {
    u8x16::splat(simd, value.min(u8::MAX.into()) as u8)
}

#[inline(always)]
fn load<S: Simd>(simd: S, values: &[u8], at: usize) -> u8x16<S> {
    u8x16::from_slice(simd, &values[at..][..LANES])
}

impl Cells for Band {
    #[inline(always)]
    fn at(&self, row: usize, diagonal: usize) -> i32 {
        let lane = diagonal / 2;
        i32::from(self.scores.as_flattened()[(2 * (row + lane) + diagonal % 2) * LANES + lane])
    }

    #[inline(always)]
    fn peak(&self, diagonal: usize) -> i32 {
        i32::from(self.peaks[diagonal % 2][diagonal / 2 % LANES])
    }
}
