//! The best stretch of a read, given where it does not match.

use std::hint::select_unpredictable;

/// The best stretch of a diagonal, found while its mismatches go by (Kadane's algorithm).
pub struct Stretch {
    matched: i32,
    clip: [i32; 2],
    /// The best alignment that ends just before `at`.
    at: usize,
    from: usize,
    score: i32,
    best: (i32, usize, usize),
}

impl Stretch {
    pub fn new(matched: i32, clip: [i32; 2]) -> Self {
        Self { matched, clip, at: 0, from: 0, score: 0, best: (i32::MIN, 0, 0) }
    }

    /// Leaves out the bases before `at`.
    pub fn start_at(&mut self, at: usize) {
        (self.at, self.from, self.score) = (at, at, -i32::from(at > 0) * self.clip[0]);
    }

    /// All bases up to `at` match, and that one scores `score`, which is negative.
    #[inline(always)]
    pub fn mismatch(&mut self, at: usize, score: i32) {
        self.mismatched_run(at, 1, score);
    }

    /// [`Self::mismatch`] for each set bit, the lowest being base `first`; those that are `odd` have
    /// the second score. It goes run by run: off the true diagonal there are four times as many
    /// mismatches as runs.
    #[inline(always)]
    pub fn mismatches(&mut self, first: usize, [bits, odd]: [u64; 2], scores: [i32; 2]) {
        let usual = bits & !odd;
        let (mut starts, mut ends) = (usual & !(usual << 1) | odd, usual & !(usual >> 1) | odd);
        while starts != 0 {
            let (start, end) = (starts.trailing_zeros(), ends.trailing_zeros());
            let score = select_unpredictable(odd >> start & 1 == 1, scores[1], scores[0]);
            self.mismatched_run(first + start as usize, (end + 1 - start) as usize, score);
            (starts, ends) = (starts & (starts - 1), ends & ends.wrapping_sub(1));
        }
    }

    #[inline(always)]
    fn mismatched_run(&mut self, at: usize, len: usize, score: i32) {
        self.score += (at - self.at) as i32 * self.matched;
        if self.score - self.clip[1] >= self.best.0 {
            self.best = (self.score - self.clip[1], self.from, at);
        }
        (self.score, self.at) = (self.score + score * len as i32, at + len);
        if self.score < -self.clip[0] {
            (self.score, self.from) = (-self.clip[0], at + len);
        }
    }

    /// The score with clip penalties, and the stretch, if the bases from `end` on are left out.
    /// One that reaches `end` counts only if it is no worse than clipping everything.
    pub fn finish_at(self, end: usize, len: usize) -> (i32, usize, usize) {
        let score = self.score + (end - self.at) as i32 * self.matched
            - i32::from(end < len) * self.clip[1];
        if score >= self.best.0 && self.from < end { (score, self.from, end) } else { self.best }
    }
}
