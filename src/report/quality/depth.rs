//! The depth along the reference, from sorted records.
//!
//! A worker turns its batch into the steps by which the depth changes. One sweep then takes the
//! batches in order, and holds only the steps that lie past the last record's start.

use std::ops::Range;

use super::histogram::{DEEPEST, Histogram};
use super::targets::{TargetDepths, Targets};
use crate::reference::Contig;

/// The plot of the depth along the reference has no more points.
const WINDOWS: u64 = 500;

/// A change of the depth of all records, and of those that `samtools coverage` counts.
#[derive(Clone, Copy)]
struct Step {
    position: u64,
    all: i64,
    counted: i64,
}

fn push_step(steps: &mut Vec<Step>, step: Step) {
    match steps.last_mut() {
        Some(last) if last.position == step.position => {
            last.all += step.all;
            last.counted += step.counted;
        }
        _ => steps.push(step),
    }
}

/// What one batch adds to the depth.
#[derive(Default)]
pub struct Steps {
    /// A position, then a bit for an end and one for a record that is counted.
    edges: Vec<u64>,
    sorted: Vec<Step>,
    /// No later batch has a record that starts before this.
    pub last_start: u64,
}

impl Steps {
    #[inline(always)]
    pub fn cover(&mut self, span: Range<u64>, is_counted: bool) {
        let counted = u64::from(is_counted);
        self.edges.extend([span.start << 2 | counted, span.end << 2 | 2 | counted]);
    }

    /// Ends the batch.
    pub fn sort(&mut self) {
        let is_first = self.sorted.is_empty();
        self.edges.sort_unstable();
        for edge in self.edges.drain(..) {
            let all = 1 - (edge & 2) as i64;
            let step = Step { position: edge >> 2, all, counted: all * (edge & 1) as i64 };
            push_step(&mut self.sorted, step);
        }
        if !is_first {
            self.sorted.sort_by_key(|step| step.position);
        }
    }

    pub fn size(&self) -> usize {
        size_of_val(&self.sorted[..])
    }

    pub fn clear(&mut self) {
        self.sorted.clear();
        self.last_start = 0;
    }
}

#[derive(Debug, Default, PartialEq)]
pub struct Depths {
    /// The bases that are covered by depth, with duplicates and reads that failed their checks.
    pub of_all: Histogram,
    /// Every base by depth, without those. So are the fields below.
    pub counted: Histogram,
    /// By contig.
    pub covered_bases: Vec<u64>,
    pub window_bases: u64,
    pub window_sums: Vec<u64>,
}

pub struct Sweep<'a> {
    contigs: &'a [Contig],
    /// The depths from this position on.
    now: Step,
    contig: usize,
    window: usize,
    ahead: Vec<Step>,
    spare: Vec<Step>,
    depths: Depths,
    targets: Option<TargetDepths<'a>>,
}

impl<'a> Sweep<'a> {
    pub fn new(contigs: &'a [Contig], targets: Option<&'a Targets>) -> Self {
        let bases = contigs.last().map_or(0, Contig::end);
        let window_bases = bases.div_ceil(WINDOWS).max(1);
        let depths = Depths {
            covered_bases: vec![0; contigs.len()],
            window_bases,
            window_sums: vec![0; bases.div_ceil(window_bases) as usize],
            ..Depths::default()
        };
        Self {
            contigs,
            now: Step { position: 0, all: 0, counted: 0 },
            contig: 0,
            window: 0,
            ahead: Vec::new(),
            spare: Vec::new(),
            depths,
            targets: targets.map(TargetDepths::new),
        }
    }

    pub fn add(&mut self, batch: &Steps) {
        let earlier = std::mem::replace(&mut self.ahead, std::mem::take(&mut self.spare));
        let (mut old, mut new) = (&earlier[..], &batch.sorted[..]);
        loop {
            let next = match (old.first(), new.first()) {
                (Some(first), Some(other)) if first.position > other.position => &mut new,
                (Some(_), _) => &mut old,
                _ => &mut new,
            };
            let Some(&step) = next.split_off_first() else { break };
            if step.position < batch.last_start {
                self.take(step);
            } else {
                push_step(&mut self.ahead, step);
            }
        }
        self.spare = earlier;
        self.spare.clear();
    }

    #[inline(always)]
    fn take(&mut self, step: Step) {
        let (span, depths) = (self.now.position..step.position, &mut self.depths);
        let (len, depth) = (span.end - span.start, self.now.counted as u64);
        if self.now.all > 0 {
            depths.of_all.count((self.now.all as usize).min(DEEPEST), len);
        }
        depths.counted.count((depth as usize).min(DEEPEST), len);
        if let Some(targets) = &mut self.targets {
            targets.advance(span.clone(), depth);
        }
        let mut at = if depth > 0 { span.start } else { span.end };
        while at < span.end {
            while self.contigs[self.contig].end() <= at {
                self.contig += 1;
            }
            while (self.window as u64 + 1) * depths.window_bases <= at {
                self.window += 1;
            }
            let window_end = (self.window as u64 + 1) * depths.window_bases;
            let end = span.end.min(self.contigs[self.contig].end()).min(window_end);
            depths.covered_bases[self.contig] += end - at;
            depths.window_sums[self.window] += depth * (end - at);
            at = end;
        }
        let (all, counted) = (self.now.all + step.all, self.now.counted + step.counted);
        self.now = Step { position: step.position, all, counted };
    }

    pub fn finish(mut self) -> (Depths, Option<TargetDepths<'a>>) {
        self.add(&Steps { last_start: u64::MAX, ..Steps::default() });
        self.take(Step {
            position: self.contigs.last().map_or(0, Contig::end),
            all: 0,
            counted: 0,
        });
        (self.depths, self.targets)
    }
}
