//! The end of a search that has used up its mismatches: plain backward search, in lockstep.
//! Most steps of a scheme are of this kind, and they need neither branches nor the mirror's rows.

use super::{HANDOVER_LEFT_WHEN_SPENT, HANDOVER_ROWS};
use crate::index::bwt::{Interval, TextIndex};
use crate::sys::memory::bursts;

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
        for burst in bursts(waiting.len()) {
            waiting[burst.ahead].iter().for_each(|later| bwt.prefetch_interval(later.rows));
            for number in burst.now {
                let mut tail = waiting[number];
                (tail.next, tail.left) = (tail.next - 1, tail.left - 1);
                let set = sets[tail.next as usize];
                tail.rows = bwt.prepend(set.trailing_zeros() as u8 & 3, tail.rows);
                let is_alive = (tail.rows.size() > 0) & (set != 0);
                let is_rare = (tail.rows.size() <= HANDOVER_ROWS)
                    & (tail.left as usize >= HANDOVER_LEFT_WHEN_SPENT)
                    & (tail.left <= tail.left_when_rare);
                if u8::from(is_alive) & u8::from(is_rare | (tail.left == 0)) != 0 {
                    self.ended.push(tail);
                    continue;
                }
                waiting[kept] = tail;
                kept += usize::from(is_alive);
            }
        }
        self.waiting.truncate(kept);
    }
}
