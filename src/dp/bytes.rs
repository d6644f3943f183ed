//! The band in 8-bit lanes, laid out as in [`vector`](super::vector). Saturation stands in for the
//! floor of 0, and a row of 16 lanes shifts in one instruction on any machine.

use fearless_simd::{Level, prelude::*, u8x16};

use super::{AMBIGUOUS_SCORE, BAND_UNIT, Cells, Task};
use crate::dna::{self, N};

const LANES: usize = BAND_UNIT / 2;
const MOST_VECTORS: usize = 4;
/// No longer read has scores that fit.
const LONGEST: usize = u8::MAX as usize;
const PADDED: usize = LONGEST + 2 * MOST_VECTORS * LANES;

pub struct Band {
    vectors: usize,
    /// The read, backwards and padded: the bases that each row accepts, and what any other costs.
    accepted: [u8; PADDED],
    penalties: [u8; PADDED],
    window: [u8; PADDED],
    /// For each step, the even diagonals and then the odd ones.
    scores: Vec<[u8; LANES]>,
    peaks: [[[u8; LANES]; MOST_VECTORS]; 2],
}

impl Default for Band {
    fn default() -> Self {
        let (empty, scores) = ([0; PADDED], vec![[0; LANES]; 2 * MOST_VECTORS * PADDED]);
        Self {
            vectors: 1,
            accepted: empty,
            penalties: empty,
            window: empty,
            scores,
            peaks: Default::default(),
        }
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
        self.vectors = task.diagonals() / BAND_UNIT;
        // The rows before the first count toward the peaks, as alignments that score 0.
        (LANES..=LONGEST).contains(&len)
            && task.least > 0
            && [BAND_UNIT, 2 * BAND_UNIT, MOST_VECTORS * BAND_UNIT].contains(&task.diagonals())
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
        match self.vectors {
            _ if !fits => {}
            1 => self.sweep::<_, 1>(simd, task),
            2 => self.sweep::<_, 2>(simd, task),
            _ => self.sweep::<_, MOST_VECTORS>(simd, task),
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
        let (len, lanes, mut highest) = (task.read.len(), self.vectors * LANES, splat(simd, 0));
        for block in 0..task.window.len().div_ceil(LANES) {
            let at = (block * LANES).min(task.window.len() - LANES);
            let codes = load(simd, task.window, at);
            highest = highest.max(codes);
            sets.swizzle_dyn(codes).store_slice(&mut self.window[at..][..LANES]);
        }
        // Past the read's end every cell falls to 0, and before its start none changes.
        self.penalties[..MOST_VECTORS * LANES].fill(u8::MAX);
        for block in 0..len.div_ceil(LANES) {
            let at = (block * LANES).min(len - LANES);
            let (codes, to) = (load(simd, task.read, at).reverse(), lanes - 1 + len - at - LANES);
            sets.swizzle_dyn(codes).store_slice(&mut self.accepted[to..][..LANES]);
            penalties.swizzle_dyn(codes).store_slice(&mut self.penalties[to..][..LANES]);
        }
        self.accepted[lanes - 1 + len..][..MOST_VECTORS * LANES].fill(0);
        self.penalties[lanes - 1 + len..][..MOST_VECTORS * LANES].fill(0);
        highest.reduce_max() < N
    }

    #[inline(always)]
    fn sweep<S: Simd, const VECTORS: usize>(&mut self, simd: S, task: &Task) {
        let (scoring, lanes) = (&task.scoring, VECTORS * LANES);
        let steps = task.read.len().min(LONGEST) + lanes - 1;
        let costs = Costs {
            zero: splat(simd, 0),
            reward: splat(simd, scoring.mismatch_loss()),
            first: [splat(simd, scoring.insertion.of(1)), splat(simd, scoring.deletion.of(1))],
            next: [splat(simd, scoring.insertion.extend), splat(simd, scoring.deletion.extend)],
        };
        let (score, zero) = (splat(simd, task.clip[0]), costs.zero);
        let (insertion, deletion) =
            (score.saturating_sub(costs.first[0]), score.saturating_sub(costs.first[1]));
        let mut even = [Front { score, insertion, deletion, peak: zero }; VECTORS];
        let mut odd = even;
        let rows =
            self.accepted.windows(lanes).zip(self.penalties.windows(lanes)).take(steps).rev();
        let columns = self.window.windows(lanes + 1).zip(self.scores.chunks_exact_mut(2 * VECTORS));
        for ((accepted, penalties), (window, out)) in rows.zip(columns) {
            for vector in 0..VECTORS {
                let at = vector * LANES;
                let before = if vector == 0 { zero } else { odd[vector - 1].deletion };
                let gaps =
                    [odd[vector].insertion, before.slide::<{ LANES - 1 }>(odd[vector].deletion)];
                let shared = load(simd, accepted, at) & load(simd, window, at);
                costs.advance(&mut even[vector], shared, load(simd, penalties, at), gaps);
                out[vector] = even[vector].score.into();
            }
            for vector in 0..VECTORS {
                let at = vector * LANES;
                let after = if vector + 1 == VECTORS { zero } else { even[vector + 1].insertion };
                let gaps = [even[vector].insertion.slide::<1>(after), even[vector].deletion];
                let shared = load(simd, accepted, at) & load(simd, window, at + 1);
                costs.advance(&mut odd[vector], shared, load(simd, penalties, at), gaps);
                out[VECTORS + vector] = odd[vector].score.into();
            }
        }
        for vector in 0..VECTORS {
            (self.peaks[0][vector], self.peaks[1][vector]) =
                (even[vector].peak.into(), odd[vector].peak.into());
        }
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
        let (lane, lanes) = (diagonal / 2, self.vectors * LANES);
        i32::from(self.scores.as_flattened()[(2 * (row + lane) + diagonal % 2) * lanes + lane])
    }

    #[inline(always)]
    fn peak(&self, diagonal: usize) -> i32 {
        i32::from(self.peaks[diagonal % 2].as_flattened()[diagonal / 2 % (MOST_VECTORS * LANES)])
    }
}
