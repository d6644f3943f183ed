//! Puts the samples, which the walks meet in the order of the text, in the order of their rows.
//!
//! Each task groups its own by *zone*, a stretch of rows that fits in the cache. Then each zone
//! collects its own from all tasks, so no step waits for memory.

use rayon::prelude::*;

use crate::error::Result;
use crate::index::build::u40::{U40, narrow, widen};
use crate::index::fm::lines::{Bwt, Frame, LINE_ROWS, Line, fill_checkpoints};
use crate::sys::memory::Buffer;
use crate::sys::simd::accelerated;

/// A zone's lines and samples then take about 512 kB.
const LARGEST_ZONE_BITS: u32 = if cfg!(test) { 8 } else { 19 };

#[derive(Clone, Copy)]
pub struct Zones {
    task_samples: usize,
    bits: u32,
    count: usize,
}

/// One task's samples.
pub struct Grouped<'a> {
    /// Each is its number in the task, above its row in its zone.
    entries: &'a [U40],
    /// Where each zone's entries start, and where the last ones end.
    starts: Vec<u32>,
}

impl Grouped<'_> {
    fn of(&self, zone: usize) -> &[U40] {
        &self.entries[self.starts[zone] as usize..self.starts[zone + 1] as usize]
    }
}

impl Zones {
    pub fn new(lines: usize, task_samples: usize) -> Self {
        let number_bits = task_samples.next_power_of_two().ilog2();
        let bits = LARGEST_ZONE_BITS.min(8 * size_of::<U40>() as u32 - number_bits);
        Self { task_samples, bits, count: (lines * LINE_ROWS as usize).div_ceil(1 << bits) }
    }

    #[inline(always)]
    fn split(self, value: u64) -> (usize, u64) {
        ((value >> self.bits) as usize, value & !(!0 << self.bits))
    }

    /// `rows` are those of one task's samples, in the order of the text.
    pub fn group<'a>(self, rows: &[U40], entries: &'a mut [U40]) -> Grouped<'a> {
        let mut starts = vec![0u32; self.count + 1];
        rows.iter().for_each(|&row| starts[self.split(widen(row)).0] += 1);
        (1..starts.len()).for_each(|zone| starts[zone] += starts[zone - 1]);
        for (number, &row) in (0..).zip(rows) {
            let (zone, offset) = self.split(widen(row));
            starts[zone] -= 1;
            entries[starts[zone] as usize] = narrow(number << self.bits | offset);
        }
        Grouped { entries, starts }
    }

    /// Marks the rows of all tasks, which are distinct, and returns their samples.
    pub fn place(
        self,
        tasks: &[Grouped],
        lines: &mut [Line],
        frame: &Frame,
    ) -> Result<Buffer<u32>> {
        let zones = lines.par_chunks_mut((1 << self.bits) / LINE_ROWS as usize).enumerate();
        zones.for_each(|(zone, lines)| {
            for &entry in tasks.iter().flat_map(|task| task.of(zone)) {
                let row = self.split(widen(entry)).1;
                lines[(row / LINE_ROWS) as usize].marks[row as usize / 64 % 2] |= 1 << (row % 64);
            }
        });
        accelerated!(fill_checkpoints(lines));

        let mut samples = Buffer::zeroed(tasks.iter().map(|task| task.entries.len()).sum())?;
        let (bwt, mut rest) = (Bwt::new(lines, frame), &mut samples[..]);
        let first_slot = |zone: usize| bwt.marks_before((zone as u64) << self.bits) as usize;
        let mut parts: Vec<_> =
            (0..self.count).rev().flat_map(|zone| rest.split_off_mut(first_slot(zone)..)).collect();
        parts.par_iter_mut().rev().enumerate().for_each(|(zone, slots)| {
            let (first_row, first_slot) = ((zone as u64) << self.bits, first_slot(zone));
            accelerated!(for (first, task) in (0..).step_by(self.task_samples).zip(tasks) {
                for &entry in task.of(zone) {
                    let (number, offset) = self.split(widen(entry));
                    let slot = bwt.marks_before(first_row + offset) as usize - first_slot;
                    slots[slot] = (first + number) as u32;
                }
            });
        });
        Ok(samples)
    }
}
