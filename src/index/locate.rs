//! From rows to places in the text, many intervals at a time.

use super::bwt::{Interval, Rows};
use super::{Index, Kind, fm, runs};

/// A place in the text, with the tag of the interval that it came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Located {
    pub tag: u32,
    pub at: u64,
}

/// A queue of intervals to locate. It keeps its buffers from one use to the next.
#[derive(Default)]
pub struct Locator {
    waiting: Vec<Rows>,
    sampled: fm::locate::Walker,
    run_length: runs::locate::Walker,
    rows: u64,
    steps_taken: u64,
}

impl Locator {
    /// Queues an interval of fewer than 2^32 rows.
    #[inline(always)]
    pub fn push(&mut self, interval: Interval, tag: u32) {
        self.rows += interval.size();
        self.waiting.push(Rows { start: interval.start, size: interval.size() as u32, tag });
    }

    pub fn queued_rows(&self) -> u64 {
        self.rows
    }

    /// The steps taken since the last call, each about one cache miss.
    pub fn take_steps(&mut self) -> u64 {
        std::mem::take(&mut self.steps_taken)
    }

    /// Empties the queue into `out`, in no particular order.
    pub fn run(&mut self, index: &Index, out: &mut Vec<Located>) {
        out.clear();
        self.for_each(index, |tag, at| out.push(Located { tag, at }));
    }

    /// Empties the queue, and calls `each` with every row's tag and text position.
    #[inline(always)]
    pub fn for_each(&mut self, index: &Index, each: impl FnMut(u32, u64)) {
        self.steps_taken += match &index.kind {
            Kind::Sampled(bwt) => self.sampled.run(bwt, &mut self.waiting, each),
            Kind::RunLength(bwt) => self.run_length.run(bwt, &mut self.waiting, each),
        };
        self.waiting.clear();
        self.rows = 0;
    }
}
