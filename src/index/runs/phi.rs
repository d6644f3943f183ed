//! The function phi: from a row's text position to that of the row above.
//!
//! Rows within a run stay neighbours under LF, so phi grows with the position from one *boundary*,
//! the position of a run's first row, to the next. These pieces are moved whole, and tile the text.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::{NO_SYMBOL, Run};
use crate::error::Result;
use crate::sys::memory::{Buffer, Frozen, prefetch};

/// Marks a bucket with boundaries within it.
const MIXED: u64 = 1 << 63;
/// So that a bucket's boundaries can be counted beside that mark.
const LARGEST_SHIFT: u32 = 30;

/// The text positions of a run's first row and of the row above it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Boundary {
    at: u64,
    above: u64,
}

pub struct Phi {
    /// In the order of the text. The last row counts as above row 0.
    boundaries: Frozen<Boundary>,
    /// For each run, the boundary at its end.
    run_ends: Vec<u32>,
    /// For every 2^`shift` positions, phi of the first. Boundaries come in clusters, so most
    /// buckets have none. A mixed one has their number, and the last one before it in the low half.
    buckets: Frozen<u64>,
    shift: u32,
}

/// For each run, the one whose last row LF maps to just above where it maps this one's first.
fn earlier_runs(runs: &[Run], text_run: usize) -> Vec<u32> {
    let (mut last, mut before) = ([text_run; 5], text_run);
    for code in 0..NO_SYMBOL {
        last[usize::from(code)] = before;
        before = runs.iter().rposition(|run| run.code == code).unwrap_or(before);
    }
    last[usize::from(NO_SYMBOL)] = before;
    let earlier = |(number, run): (usize, &Run)| {
        std::mem::replace(&mut last[usize::from(run.code)], number) as u32
    };
    runs.iter().enumerate().map(earlier).collect()
}

impl Phi {
    /// Derives the positions of the runs' last rows: the piece that ends before a run's first row
    /// is moved to end before the last row of its earlier run. `None` unless the pieces tile the text.
    pub(super) fn new(runs: Vec<Run>, rows: u64) -> Result<Option<Self>> {
        let (count, mut sorted) = (runs.len(), Buffer::zeroed(runs.len())?);
        let Some(text_run) = runs.iter().position(|run| run.code == NO_SYMBOL) else {
            return Ok(None);
        };
        // `above` holds the boundary's run at first, then the boundary of the piece that is moved
        // behind this one's, and at last its true value.
        for ((number, run), boundary) in (0..).zip(&runs).zip(sorted.iter_mut()) {
            *boundary = Boundary { at: run.first, above: number };
        }
        let earlier = earlier_runs(&runs, text_run);
        drop(runs);
        sorted.par_sort_unstable_by_key(|boundary| boundary.at);
        if (sorted[0].at, sorted[0].above) != (0, text_run as u64)
            || !sorted.is_sorted_by(|one, next| one.at < next.at)
        {
            return Ok(None);
        }
        let mut run_ends = vec![0; count];
        for (number, boundary) in (0..).zip(sorted.iter()) {
            run_ends[(boundary.above as usize).checked_sub(1).unwrap_or(count - 1)] = number;
        }
        for number in 0..count {
            let next_run = sorted.get(number + 1).map_or(text_run, |next| next.above as usize);
            sorted[number].above = run_ends[earlier[next_run] as usize].into();
        }
        drop(earlier);
        let (first, mut moved_to) = (run_ends[text_run] as usize, 0);
        let mut number = first;
        while moved_to == 0 || number != first {
            let len = sorted.get(number + 1).map_or(rows, |next| next.at) - sorted[number].at;
            number = std::mem::replace(&mut sorted[number].above, moved_to) as usize;
            moved_to += len;
        }
        if moved_to != rows {
            return Ok(None);
        }
        let shift = (rows / count as u64).ilog2().min(LARGEST_SHIFT);
        let buckets = buckets(&sorted, rows, shift)?;
        Ok(Some(Self { boundaries: sorted.freeze(), run_ends, buckets, shift }))
    }

    pub fn runs(&self) -> usize {
        self.run_ends.len()
    }

    pub fn first_position(&self, run: usize) -> u64 {
        self.boundaries[self.run_ends[run.checked_sub(1).unwrap_or(self.runs() - 1)] as usize].at
    }

    #[inline(always)]
    pub fn last_position(&self, run: usize) -> u64 {
        self.boundaries[self.run_ends[run] as usize].above
    }

    #[inline(always)]
    pub fn prefetch(&self, at: u64) {
        prefetch(&self.buckets, (at >> self.shift) as usize);
    }

    #[inline(always)]
    pub fn above(&self, at: u64) -> u64 {
        let bucket = self.buckets[(at >> self.shift) as usize];
        if bucket < MIXED {
            return bucket + (at & !(!0 << self.shift));
        }
        let near = &self.boundaries[bucket as u32 as usize..][..=((bucket - MIXED) >> 32) as usize];
        let boundary = near[near[1..].partition_point(|boundary| boundary.at <= at)];
        boundary.above + (at - boundary.at)
    }
}

fn buckets(boundaries: &[Boundary], rows: u64, shift: u32) -> Result<Frozen<u64>> {
    let (mut buckets, mut last) = (Buffer::zeroed(rows.div_ceil(1 << shift) as usize)?, 0);
    for (start, bucket) in (0..).step_by(1 << shift).zip(buckets.iter_mut()) {
        last += usize::from(boundaries.get(last + 1).is_some_and(|next| next.at == start));
        let is_within = |boundary: &&Boundary| boundary.at < start + (1 << shift);
        let within = boundaries[last + 1..].iter().take_while(is_within).count();
        *bucket = match within {
            0 => boundaries[last].above + (start - boundaries[last].at),
            _ => MIXED | (within as u64) << 32 | last as u64,
        };
        last += within;
    }
    Ok(buckets.freeze())
}
