//! From rows to places in the text, many intervals in lockstep.
//!
//! Every `rate`-th text position has a sample, so each row meets exactly one within `rate - 1`
//! LF steps. Rows with the same symbols before them stay neighbours, so a whole interval steps at
//! once, and its samples lie side by side (Cheng, Wu and Xu, "FMtree", 2018).

use super::SampledBwt;
use crate::index::bwt::{Interval, Rows, TextIndex};
use crate::sys::memory::{bursts, prefetch, prefetch_ahead};
use crate::sys::simd::accelerated;

/// Up to this many rows walk one by one. Then each stops at its sample, where an interval goes on to
/// the last step, and neighbours still share their cache lines.
const FEW_ROWS: u32 = 7;

/// Neighbouring samples, `steps` positions before the places that were asked for.
#[derive(Clone, Copy, Default)]
struct Samples {
    first: u32,
    count: u32,
    tag: u32,
    steps: u32,
}

#[derive(Clone, Copy, Default)]
struct Row {
    row: u64,
    tag: u32,
}

#[derive(Default)]
pub struct Walker {
    next: Vec<Rows>,
    /// The rows that walk alone, and those of them that have just met a sample.
    single: Vec<Row>,
    marked: Vec<Row>,
    samples: Vec<Samples>,
}

impl Walker {
    /// Calls `each` with the tag and the text position of every row that is `waiting`, and returns
    /// the number of loads at random.
    #[inline(always)]
    pub fn run(
        &mut self,
        index: &SampledBwt,
        waiting: &mut Vec<Rows>,
        mut each: impl FnMut(u32, u64),
    ) -> u64 {
        let stepped = self.walk_to_samples(index, waiting);
        let (samples, rate) = (&*index.samples, u64::from(index.sample_rate));
        for (number, found) in self.samples.iter().enumerate() {
            prefetch_ahead(&self.samples, number, |later| prefetch(samples, later.first as usize));
            for &sample in &samples[found.first as usize..][..found.count as usize] {
                each(found.tag, u64::from(sample) * rate + u64::from(found.steps));
            }
        }
        stepped + self.samples.len() as u64
    }

    fn walk_to_samples(&mut self, index: &SampledBwt, waiting: &mut Vec<Rows>) -> u64 {
        let mut stepped = 0;
        self.samples.clear();
        self.single.clear();
        waiting.retain(|&Rows { start, size, tag }| {
            let is_few = size <= FEW_ROWS;
            if is_few {
                self.single.extend((start..start + u64::from(size)).map(|row| Row { row, tag }));
            }
            !is_few
        });
        for steps in 0..index.sample_rate {
            if waiting.is_empty() && self.single.is_empty() {
                break;
            }
            stepped += (waiting.len() + self.single.len()) as u64;
            accelerated!(self.step_single(index, steps));
            if !waiting.is_empty() {
                accelerated!(self.step(index, waiting, steps));
            }
        }
        stepped
    }

    /// Writes every outcome and advances past the real ones: the branches would be coin tosses.
    #[inline(always)]
    fn step_single(&mut self, index: &SampledBwt, steps: u32) {
        let (bwt, mut kept, mut found) = (index.bwt(), 0, 0);
        self.marked.resize(self.marked.len().max(self.single.len()), Row::default());
        let single = &mut self.single[..];
        let marked = &mut self.marked[..single.len()];
        for burst in bursts(single.len()) {
            single[burst.ahead].iter().for_each(|later| bwt.prefetch(later.row));
            for number in burst.now {
                let Row { row, tag } = single[number];
                marked[found] = Row { row, tag };
                let is_marked = usize::from(bwt.is_marked(row));
                single[kept] = Row { row: bwt.step_back(row).1, tag };
                (found, kept) = (found + is_marked, kept + 1 - is_marked);
            }
        }
        self.single.truncate(kept);
        for &Row { row, tag } in &marked[..found] {
            self.samples.push(Samples {
                first: bwt.marks_before(row) as u32,
                count: 1,
                tag,
                steps,
            });
        }
    }

    /// The same for intervals, which split where their rows have different symbols.
    #[inline(always)]
    fn step(&mut self, index: &SampledBwt, queue: &mut Vec<Rows>, steps: u32) {
        let bwt = index.bwt();
        let waiting = &queue[..];
        let most_children = waiting.iter().map(|rows| rows.size.min(4) as usize).sum::<usize>();
        self.next.resize(most_children + 1, Rows::default());
        let (mut kept, mut found) = (0, self.samples.len());
        self.samples.resize(found + waiting.len(), Samples::default());
        let (next, samples) = (&mut self.next[..], &mut self.samples[..]);
        let prefetch_rows = |rows: &Rows| {
            bwt.prefetch_interval(Interval {
                start: rows.start,
                end: rows.start + u64::from(rows.size),
            })
        };
        for (number, &Rows { start, size, tag }) in waiting.iter().enumerate() {
            prefetch_ahead(waiting, number, prefetch_rows);
            let first = bwt.marks_before(start) as u32;
            if size == 1 {
                let marked = bwt.is_marked(start);
                samples[found] = Samples { first, count: 1, tag, steps };
                found += usize::from(marked);
                next[kept] = Rows { start: bwt.step_back(start).1, size, tag };
                kept += usize::from(!marked);
                continue;
            }
            let end = start + u64::from(size);
            let count = bwt.marks_before(end) as u32 - first;
            samples[found] = Samples { first, count, tag, steps };
            found += usize::from(count > 0);
            let [starts, sizes] = bwt.prepend_all(Interval { start, end });
            for code in 0..4 {
                next[kept] = Rows { start: starts[code], size: sizes[code] as u32, tag };
                kept += usize::from(sizes[code] > 0);
            }
        }
        self.samples.truncate(found);
        self.next.truncate(kept);
        std::mem::swap(queue, &mut self.next);
    }
}
