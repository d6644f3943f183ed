//! Qualities and mismatches by cycle, for first or for second reads.

use super::alignment::Alignment;
use super::histogram::{Histogram, ratio};
use crate::io::spec::bam::MISSING_QUALITY;

/// No short read is longer, and the tables must stay small if a read is.
pub const CYCLES: usize = 1000;
/// Qualities end at 93, and this column counts the bases that have none.
const MISSING: usize = 94;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Cycles {
    qualities: Vec<[u64; MISSING + 1]>,
    /// The cycles at which runs of aligned bases start, and those after their ends.
    run_starts: Histogram,
    run_ends: Histogram,
    mismatches: Histogram,
}

impl Cycles {
    fn reserve(&mut self, cycles: usize) {
        if self.qualities.len() < cycles {
            self.qualities.resize(cycles, [0; _]);
        }
    }

    #[inline(always)]
    pub fn count_qualities(&mut self, read: Alignment) {
        self.reserve(read.len().min(CYCLES));
        let count = |(row, &quality): (&mut [u64; MISSING + 1], &u8)| {
            row[usize::from(quality).min(MISSING)] += 1;
        };
        if read.is_reverse {
            self.qualities.iter_mut().zip(read.qualities.iter().rev()).for_each(count);
        } else {
            self.qualities.iter_mut().zip(read.qualities).for_each(count);
        }
    }

    /// `calls` is the `XM` tag of a converted read, whose conversions are no mismatches.
    #[inline(always)]
    pub fn count_alignment(&mut self, read: Alignment, edits: u64, calls: &[u8]) {
        for run in &read.shape.runs {
            let cycles = read.cycles(run.bases.clone());
            self.run_starts.count(cycles.start.min(CYCLES), 1);
            self.run_ends.count(cycles.end.min(CYCLES), 1);
        }
        if edits > 0 {
            read.mismatches(|at| {
                if !calls.get(at).is_some_and(u8::is_ascii_lowercase) {
                    self.mismatches.count(read.cycles(at..at + 1).start.min(CYCLES), 1);
                }
            });
        }
    }

    pub fn add(&mut self, other: &Self) {
        self.reserve(other.qualities.len());
        let own = self.qualities.as_flattened_mut().iter_mut();
        own.zip(other.qualities.as_flattened()).for_each(|(own, theirs)| *own += theirs);
        self.run_starts.add(&other.run_starts);
        self.run_ends.add(&other.run_ends);
        self.mismatches.add(&other.mismatches);
    }

    /// Each cycle's qualities, with BAM's mark for one that is missing.
    pub fn qualities(&self) -> impl Iterator<Item = Histogram> {
        self.qualities.iter().map(|row| {
            let mut seen = Histogram::default();
            (0..MISSING).for_each(|quality| seen.count(quality, row[quality]));
            seen.count(MISSING_QUALITY.into(), row[MISSING]);
            seen
        })
    }

    /// By cycle, from 1 on.
    pub fn mean_qualities(&self) -> impl Iterator<Item = (usize, f64)> {
        (1..).zip(&self.qualities).filter_map(|(cycle, row)| {
            let bases = row[..MISSING].iter().sum();
            let sum = (0..).zip(&row[..MISSING]).map(|(quality, times)| quality * times).sum();
            (bases > 0).then(|| (cycle, ratio(sum, bases)))
        })
    }

    /// By cycle, from 1 on: the share of the aligned bases that differ from the reference.
    pub fn mismatch_rates(&self) -> impl Iterator<Item = (usize, f64)> {
        let mut aligned = 0;
        (0..CYCLES).filter_map(move |at| {
            aligned = aligned + self.run_starts.get(at) - self.run_ends.get(at);
            (aligned > 0).then(|| (at + 1, ratio(self.mismatches.get(at), aligned)))
        })
    }
}
