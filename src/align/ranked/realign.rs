//! The best alignment in a band under a [`Scheme`] (Gotoh, 1982). The cascade's kernels know one
//! penalty for all mismatches, and no barrier for gaps.
//!
//! As there, base `i` of the read faces base `i + d` of the window on diagonal `d`.

use std::ops::Range;

use super::rules::Scheme;
use crate::dna::N;
use crate::dp::cigar::{Kind, Op};

pub struct Task<'a> {
    pub scheme: &'a Scheme,
    pub codes: &'a [u8],
    /// As sequenced, whichever strand `codes` are of.
    pub qualities: &'a [u8],
    pub reverse: bool,
    /// As long as the read plus the band's diagonals, less one.
    pub window: &'a [u8],
    /// No alignment is wanted that scores less.
    pub least: i32,
}

pub struct Path {
    pub score: i32,
    pub read: Range<usize>,
    pub window: Range<usize>,
}

/// How the best paths reach a cell.
#[derive(Clone, Copy, Default)]
struct Step {
    by_deletion: bool,
    by_insertion: bool,
    deletion_goes_on: bool,
    insertion_goes_on: bool,
    /// Whether the one that ends in an aligned base starts with it.
    starts: bool,
}

#[derive(Default)]
pub struct Realigner {
    /// For each diagonal of the last row: the best score, and the best that ends in an insertion.
    row: Vec<[i32; 2]>,
    steps: Vec<Step>,
}

impl Realigner {
    /// Appends the alignment's operations to `ops`. Gaps are as far left as they can be.
    pub fn align(&mut self, task: &Task, ops: &mut Vec<Op>) -> Option<Path> {
        let diagonals = task.window.len() + 1 - task.codes.len();
        let (score, mut row, mut diagonal) = self.fill(task, diagonals)?;
        let (ends, first) = ([row + 1, row + 1 + diagonal], ops.len());
        let mut kind = Kind::Match;
        loop {
            match ops[first..].last_mut() {
                Some(last) if last.kind() == kind => *last = Op::new(kind, last.bases() + 1),
                _ => ops.push(Op::new(kind, 1)),
            }
            let step = self.steps[row * diagonals + diagonal];
            let goes_on;
            (row, diagonal, goes_on) = match kind {
                Kind::Match if step.starts => break,
                Kind::Match => (row - 1, diagonal, false),
                Kind::Deletion => (row, diagonal - 1, step.deletion_goes_on),
                _ => (row - 1, diagonal + 1, step.insertion_goes_on),
            };
            kind = match self.steps[row * diagonals + diagonal] {
                _ if goes_on => kind,
                Step { by_deletion: true, .. } => Kind::Deletion,
                Step { by_insertion: true, .. } => Kind::Insertion,
                _ => Kind::Match,
            };
        }
        ops[first..].reverse();
        Some(Path { score, read: row..ends[0], window: row + diagonal..ends[1] })
    }

    /// Returns the best score, with the row and the diagonal of its last base.
    fn fill(&mut self, task: &Task, diagonals: usize) -> Option<(i32, usize, usize)> {
        let (scheme, len, never) = (task.scheme, task.codes.len(), i32::MIN / 2);
        let [deletion, insertion] = [scheme.deletion, scheme.insertion];
        let (barrier, mut best) = (scheme.gap_barrier.max(1), (task.least, None));
        self.row.clear();
        self.row.resize(diagonals + 1, [never; 2]);
        self.steps.resize(self.steps.len().max(len * diagonals), Step::default());
        for (at, (&code, steps)) in
            task.codes.iter().zip(self.steps.chunks_mut(diagonals)).enumerate()
        {
            let mismatch = match code {
                N => scheme.ambiguous,
                _ => scheme.mismatch_at(task.qualities, task.reverse, at),
            };
            let (left, fresh) = (len - 1 - at, if scheme.is_local || at == 0 { 0 } else { never });
            let may_insert = at >= barrier && left >= barrier;
            let may_delete = at + 1 >= barrier && left >= barrier;
            let (mut before, mut deleted, mut top) = (never, never, (never, 0));
            let mut highest = fresh;
            for (diagonal, (step, &facing)) in steps.iter_mut().zip(&task.window[at..]).enumerate()
            {
                let (above, [beside, inserted]) = (self.row[diagonal][0], self.row[diagonal + 1]);
                let aligned = match facing {
                    ..N if facing == code => above.max(fresh) + scheme.matched,
                    ..N => above.max(fresh) - mismatch,
                    N => above.max(fresh) - scheme.ambiguous,
                    _ => never,
                };
                let gap = |is_allowed: bool, open: i32, goes_on: i32, costs: [i32; 2]| {
                    let score = (open - costs[0]).max(goes_on) - costs[1];
                    (if is_allowed { score.max(never) } else { never }, goes_on >= open - costs[0])
                };
                let (inserted, insertion_goes_on) = gap(may_insert, beside, inserted, insertion);
                let deletion_goes_on;
                (deleted, deletion_goes_on) = gap(may_delete, before, deleted, deletion);
                *step = Step {
                    by_deletion: deleted > aligned.max(inserted),
                    by_insertion: inserted > aligned,
                    deletion_goes_on,
                    insertion_goes_on,
                    starts: above < fresh,
                };
                before = aligned.max(inserted).max(deleted);
                (self.row[diagonal], highest) = ([before, inserted], highest.max(before));
                if aligned > top.0 {
                    top = (aligned, diagonal);
                }
            }
            if (scheme.is_local || left == 0) && top.0 >= best.0 {
                best = (top.0, Some((at, top.1)));
            }
            if highest + scheme.perfect(left) < best.0 {
                break;
            }
        }
        best.1.map(|(row, diagonal)| (best.0, row, diagonal))
    }
}

#[cfg(test)]
mod tests {
    use bio::alignment::pairwise::{Aligner, MIN_SCORE, Scoring};

    use super::*;
    use crate::align::ranked::rules::{Growth, OfLength};
    use crate::testing;

    #[test]
    fn the_score_is_that_of_bio_and_the_path_earns_it() {
        let (mut rng, mut realigner) = (fastrand::Rng::with_seed(1), Realigner::default());
        for trial in 0..600 {
            let (is_local, gap) = (trial % 2 == 0, [rng.i32(3..8), rng.i32(1..4)]);
            let (matched, mismatch) = (2 * i32::from(is_local), rng.i32(2..7));
            let none = OfLength { growth: Growth::Constant, constant: 0.0, coefficient: 0.0 };
            let scheme = Scheme {
                is_local,
                matched,
                mismatch: [mismatch; 128],
                ambiguous: 1,
                deletion: gap,
                insertion: gap,
                gap_barrier: 1,
                padding: 0,
                least_score: none,
                most_ambiguous: none,
            };
            let genome = testing::random_bases(&mut rng, 140);
            let mut read = genome[40..100].to_vec();
            for _ in 0..rng.usize(..4) {
                let (at, [old, new]) = (rng.usize(15..35), [rng.usize(..3), rng.usize(..3)]);
                read.splice(at..at + old, testing::random_bases(&mut rng, new));
            }
            let (codes, window) = (testing::codes(&read), testing::codes(&genome));
            let (codes, window, mut ops) = (&codes[..], &window[..], Vec::new());
            let task = Task {
                scheme: &scheme,
                codes,
                qualities: &[],
                reverse: false,
                window,
                least: -999,
            };
            let path = realigner.align(&task, &mut ops).unwrap();

            let of = |one: u8, other: u8| if one == other { matched } else { -mismatch };
            // To bio, the cost of opening covers the first base.
            let scoring = Scoring::new(-gap[0] - gap[1], -gap[1], of).yclip(0);
            let scoring = scoring.xclip(if is_local { 0 } else { MIN_SCORE });
            assert_eq!(path.score, Aligner::with_scoring(scoring).custom(codes, window).score);
            let (mut at, mut facing, mut earned) = (path.read.start, path.window.start, 0);
            for op in ops {
                earned += match op.kind() {
                    Kind::Match => {
                        (0..op.bases()).map(|n| of(codes[at + n], window[facing + n])).sum()
                    }
                    _ => -gap[0] - gap[1] * op.bases() as i32,
                };
                (at, facing) = (at + op.read_bases(), facing + op.reference_bases());
            }
            assert_eq!((earned, at, facing), (path.score, path.read.end, path.window.end));
        }
    }
}
