//! The end of a search that has used up its mismatches: plain backward search, in lockstep.
//! Most steps of a scheme are of this kind, and they need neither branches nor the mirror's rows.

use super::{HANDOVER_LEFT_WHEN_SPENT, HANDOVER_ROWS};
use crate::index::bwt::{Interval, TextIndex};
use crate::sys::memory::warm_ahead;

#[derive(Clone, Copy, Default)]
pub struct Tail {
    pub rows: Interval,
    /// The sets still to prepend are the `left` ones before `next`.
    pub next: u32,
    pub left: u32,
    /// The string is no chance match once `left` is down to this.
    pub left_when_rare: u32,
    pub pattern: u32,
}

#[derive(Default)]
pub struct Tails {
    pub waiting: Vec<Tail>,
    /// Those that span their pattern, or are rare enough to hand over.
    pub ended: Vec<Tail>,
}

impl Tails {
    /// Moves every tail on by one base.
    #[inline(always)]
    pub fn step(&mut self, bwt: impl TextIndex, sets: &[u8]) {
        let (waiting, mut kept) = (&mut self.waiting[..], 0);
        for number in 0..waiting.len() {
            warm_ahead(waiting, number, |later| bwt.prefetch_interval(later.rows));
            let Tail { rows, next, left, .. } = waiting[number];
            let (next, left) = (next - 1, left - 1);
            let set = sets[next as usize];
            let code = set.trailing_zeros() as u8 & 3;
            let tail = Tail { rows: bwt.prepend(code, rows), next, left, ..waiting[number] };
            let is_alive = (tail.rows.size() > 0) & (set != 0);
            let is_rare = (tail.rows.size() <= HANDOVER_ROWS)
                & (left as usize >= HANDOVER_LEFT_WHEN_SPENT)
                & (left <= tail.left_when_rare);
            let ends = is_rare | (left == 0);
            if u8::from(is_alive) & u8::from(ends) != 0 {
                self.ended.push(tail);
            }
            waiting[kept] = tail;
            kept += usize::from(is_alive & !ends);
        }
        self.waiting.truncate(kept);
    }
}
