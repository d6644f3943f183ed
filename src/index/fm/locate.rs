//! From rows to places in the text, many intervals in lockstep.
//!
//! Every `rate`-th text position has a sample, so each row meets exactly one within `rate - 1`
//! LF steps. Rows with the same symbols before them stay neighbours, so a whole interval steps at
//! once, and its samples lie side by side (Cheng, Wu and Xu, "FMtree", 2018).

use super::SampledBwt;
use crate::index::bwt::{Interval, TextIndex};
use crate::index::locate::{Located, Rows};
use crate::sys::memory::{prefetch, warm_ahead};
use crate::sys::simd::accelerated;

/// Neighbouring samples, `steps` positions before the places that were asked for.
#[derive(Clone, Copy, Default)]
struct Samples {
    first: u32,
    count: u32,
    tag: u32,
    steps: u32,
}

#[derive(Default)]
pub struct Walker {
    next: Vec<Rows>,
    samples: Vec<Samples>,
}

impl Walker {
    /// Adds the places of `waiting` to `out`, and returns the number of intervals stepped.
    pub fn run(
        &mut self,
        index: &SampledBwt,
        waiting: &mut Vec<Rows>,
        out: &mut Vec<Located>,
    ) -> u64 {
        let mut stepped = 0;
        self.samples.clear();
        for steps in 0..index.sample_rate {
            if waiting.is_empty() {
                break;
            }
            stepped += waiting.len() as u64;
            accelerated!(self.step(index, waiting, steps));
        }
        let (samples, rate) = (&*index.samples, u64::from(index.sample_rate));
        for (number, found) in self.samples.iter().enumerate() {
            warm_ahead(&self.samples, number, |later| prefetch(samples, later.first as usize));
            for &sample in &samples[found.first as usize..][..found.count as usize] {
                out.push(Located {
                    tag: found.tag,
                    at: u64::from(sample) * rate + u64::from(found.steps),
                });
            }
        }
        stepped
    }

    /// Writes every outcome and advances past the real ones: the branches would be coin tosses.
    #[inline(always)]
    fn step(&mut self, index: &SampledBwt, queue: &mut Vec<Rows>, steps: u32) {
        let bwt = index.bwt();
        let waiting = &queue[..];
        let most_children = waiting.iter().map(|rows| rows.size.min(4) as usize).sum::<usize>();
        self.next.resize(most_children + 1, Rows::default());
        let (mut kept, mut found) = (0, self.samples.len());
        self.samples.resize(found + waiting.len(), Samples::default());
        let (next, samples) = (&mut self.next[..], &mut self.samples[..]);
        let warm = |rows: &Rows| {
            bwt.prefetch_interval(Interval {
                start: rows.start,
                end: rows.start + u64::from(rows.size),
            })
        };
        for (number, &Rows { start, size, tag }) in waiting.iter().enumerate() {
            warm_ahead(waiting, number, warm);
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
            let (starts, ends) = (bwt.lf_all(start), bwt.lf_all(end));
            for code in 0..4 {
                next[kept] =
                    Rows { start: starts[code], size: (ends[code] - starts[code]) as u32, tag };
                kept += usize::from(ends[code] > starts[code]);
            }
        }
        self.samples.truncate(found);
        self.next.truncate(kept);
        std::mem::swap(queue, &mut self.next);
    }
}
