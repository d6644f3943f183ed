//! The targets of a capture or a panel, and their depth.
//!
//! Running totals are noted at every start and end of a target. A target's figures are then the
//! difference of two notes, however the targets overlap.

use std::fmt::Write;
use std::ops::Range;

use super::histogram::{DEEPEST, Histogram, ratio};
use crate::io::input::bed::Interval;
use crate::reference::Contig;

/// The depths at which the share of bases is given.
pub const THRESHOLDS: [u64; 5] = [1, 10, 20, 30, 100];

pub struct Targets {
    /// In the order of their file.
    pub listed: Vec<Interval>,
    /// Each position where one starts or ends, and whether the bases before it lie in any.
    edges: Vec<(u64, bool)>,
}

impl Targets {
    pub fn new(listed: Vec<Interval>) -> Self {
        let ends = listed.iter().flat_map(|own| [(own.span.start, 1), (own.span.end, -1)]);
        let mut ends: Vec<(u64, i64)> = ends.collect();
        ends.sort_unstable();
        let mut open = 0;
        let edge = |together: &[(u64, i64)]| {
            let was_inside = open > 0;
            open += together.iter().map(|end| end.1).sum::<i64>();
            (together[0].0, was_inside)
        };
        let edges = ends.chunk_by(|one, other| one.0 == other.0).map(edge).collect();
        Self { listed, edges }
    }

    pub fn overlap(&self, span: Range<u64>) -> bool {
        let first = self.edges.partition_point(|edge| edge.0 <= span.start);
        let mut from = span.start;
        let mut stretches = self.edges[first..].iter().map_while(|&(end, is_inside)| {
            (std::mem::replace(&mut from, end) < span.end).then_some(is_inside)
        });
        stretches.any(|is_inside| is_inside)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Totals {
    pub bases: u64,
    pub depth_sum: u64,
    /// The bases at or over each of the [`THRESHOLDS`].
    pub deep: [u64; THRESHOLDS.len()],
}

impl Totals {
    pub fn mean_depth(&self) -> f64 {
        ratio(self.depth_sum, self.bases)
    }

    pub fn shares(&self) -> [f64; THRESHOLDS.len()] {
        self.deep.map(|bases| ratio(bases, self.bases))
    }
}

pub struct TargetDepths<'a> {
    pub targets: &'a Targets,
    /// Of the bases that lie in any target, each once.
    pub all: Totals,
    pub by_depth: Histogram,
    /// What `all` was at each edge that has been passed.
    notes: Vec<Totals>,
}

impl<'a> TargetDepths<'a> {
    pub fn new(targets: &'a Targets) -> Self {
        Self { targets, all: Totals::default(), by_depth: Histogram::default(), notes: Vec::new() }
    }

    /// Must be given the whole reference, in order.
    pub fn advance(&mut self, mut span: Range<u64>, depth: u64) {
        while let Some(&(edge, is_inside)) = self.targets.edges.get(self.notes.len()) {
            if is_inside {
                let bases = edge.min(span.end) - span.start;
                self.all.bases += bases;
                self.all.depth_sum += bases * depth;
                for (deep, least) in self.all.deep.iter_mut().zip(THRESHOLDS) {
                    *deep += bases * u64::from(depth >= least);
                }
                self.by_depth.count((depth as usize).min(DEEPEST), bases);
            }
            if edge > span.end {
                return;
            }
            self.notes.push(self.all);
            span.start = edge;
        }
    }

    pub fn each(&self) -> impl Iterator<Item = (&'a Interval, Totals)> {
        self.targets.listed.iter().map(|target| {
            let [before, after] = [target.span.start, target.span.end].map(|position| {
                self.notes[self.targets.edges.partition_point(|edge| edge.0 < position)]
            });
            let totals = Totals {
                bases: after.bases - before.bases,
                depth_sum: after.depth_sum - before.depth_sum,
                deep: std::array::from_fn(|at| after.deep[at] - before.deep[at]),
            };
            (target, totals)
        })
    }

    /// `reads` and `bases` are those on target, and all.
    pub fn table(&self, contigs: &[Contig], reads: [u64; 2], bases: [u64; 2]) -> String {
        let mut text = String::new();
        for (name, [part, whole]) in [("reads", reads), ("bases", bases)] {
            _ = writeln!(text, "# {name} on target (%)\t{:.2}", 100.0 * ratio(part, whole));
        }
        _ = writeln!(text, "# target bases\t{}", self.all.bases);
        _ = writeln!(text, "# mean depth\t{:.2}", self.all.mean_depth());
        for (least, share) in THRESHOLDS.iter().zip(self.all.shares()) {
            _ = writeln!(text, "# target bases at {least}x (%)\t{:.2}", 100.0 * share);
        }
        text += "#contig\tstart\tend\tname\tmeandepth";
        THRESHOLDS.iter().for_each(|least| _ = write!(text, "\t{least}x"));
        for (target, totals) in self.each() {
            let contig = &contigs[target.contig];
            let Range { start, end } = target.in_contig(contig);
            let (name, depth) = (target.name.as_deref().unwrap_or("."), totals.mean_depth());
            _ = write!(text, "\n{}\t{start}\t{end}\t{name}\t{depth:.2}", contig.name);
            totals.shares().iter().for_each(|share| _ = write!(text, "\t{:.2}", 100.0 * share));
        }
        text + "\n"
    }
}
