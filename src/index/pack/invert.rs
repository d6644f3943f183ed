//! Gets the text and the samples back from a BWT alone, by walking LF over every row.
//!
//! The rows of a few text positions, the *waypoints*, are known. The walks between them go in
//! lockstep. If each arrives where the next one started, together they are one cycle.

use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use crate::dna::{Planes, low_bits};
use crate::error::Result;
use crate::index::bwt::TextIndex;
use crate::index::fm::lines::{Bwt, Frame, Line, fill_checkpoints};
use crate::index::fm::{SampledBwt, samples_for};
use crate::reference::Reference;
use crate::reference::section::ContigTable;
use crate::sys::memory::{Buffer, prefetch, warm_ahead};
use crate::sys::simd::accelerated;

/// Walks that one thread steps by turns, enough to hide the latency of memory.
const LANES: usize = 64;
/// Samples that one task puts in place.
const TASK_SAMPLES: usize = 1 << 14;

/// A row in 40 bits.
pub type Row = [u8; 5];

#[inline(always)]
pub fn narrow(row: u64) -> Row {
    let [a, b, c, d, e, ..] = row.to_le_bytes();
    [a, b, c, d, e]
}

#[inline(always)]
pub fn widen([a, b, c, d, e]: Row) -> u64 {
    u64::from(u32::from_le_bytes([a, b, c, d])) | u64::from(e) << 32
}

/// The distance between waypoints: about 2^16, in whole words and whole samples. An odd multiple
/// of those, or all walks would write to one cache set.
pub fn spacing(sample_rate: u32) -> u64 {
    let rate = u64::from(sample_rate);
    64 * rate * if cfg!(test) { 1 } else { (1024 / rate) | 1 }
}

/// `lines` hold symbols only. `None` unless they are the BWT of a text of both strands.
pub fn invert(
    mut lines: Buffer<Line>,
    waypoints: &[u64],
    sample_rate: u32,
    table: ContigTable,
    progress: &(dyn Fn(u64) + Sync),
) -> Result<Option<(Reference, SampledBwt)>> {
    let (text_len, spacing) = (2 * table.bases(), spacing(sample_rate) as usize);
    accelerated!(fill_checkpoints(&mut lines));
    let Some(frame) = Frame::new(&lines, text_len + 1, waypoints[0]) else { return Ok(None) };
    let bwt = Bwt::new(&lines, &frame);
    if bwt.symbol(bwt.text_row) != 0 || waypoints.iter().any(|&row| row > text_len) {
        return Ok(None);
    }
    let mut text = Buffer::<Planes>::zeroed(text_len.div_ceil(64) as usize)?;
    let mut rows = Buffer::<Row>::zeroed(samples_for(text_len, sample_rate) as usize)?;
    let tasks = text
        .par_chunks_mut(LANES * spacing / 64)
        .zip(rows.par_chunks_mut(LANES * spacing / sample_rate as usize));
    let is_cycle = tasks.enumerate().all(|(task, (text, rows))| {
        let len = (LANES * spacing).min(text_len as usize - task * LANES * spacing);
        let walks = Walks { waypoints: &waypoints[task * LANES..], len, sample_rate };
        let arrived = accelerated!(walks.run(bwt, text, rows));
        progress(len as u64);
        arrived
    });
    let reference = if is_cycle { first_strand(text, table)? } else { None };
    let Some(reference) = reference else { return Ok(None) };
    mark(&mut lines, &rows)?;
    let samples = place_samples(Bwt::new(&lines, &frame), &rows)?.freeze();
    Ok(Some((reference, SampledBwt { sample_rate, lines: lines.freeze(), frame, samples })))
}

/// The walks over `len` symbols from the first of `waypoints` on.
struct Walks<'a> {
    waypoints: &'a [u64],
    len: usize,
    sample_rate: u32,
}

impl Walks<'_> {
    #[inline(always)]
    fn run(&self, bwt: Bwt, text: &mut [Planes], sampled: &mut [Row]) -> bool {
        let (spacing, rate) = (spacing(self.sample_rate) as usize, self.sample_rate as usize);
        // The text ends at row 0.
        let mut rows: [u64; LANES] =
            std::array::from_fn(|lane| self.waypoints.get(lane + 1).copied().unwrap_or(0));
        let (mut words, mut is_early) = ([Planes::default(); LANES], false);
        for offset in (0..spacing.min(self.len)).rev() {
            let lanes = (self.len - offset).div_ceil(spacing);
            for lane in 0..lanes {
                is_early |= rows[lane] == bwt.text_row;
                let (code, row) = bwt.step_back(rows[lane]);
                bwt.prefetch(row);
                let Planes { low, high } = words[lane];
                words[lane] = Planes {
                    low: low << 1 | u64::from(code & 1),
                    high: high << 1 | u64::from(code >> 1),
                };
                rows[lane] = row;
            }
            if offset % rate == 0 {
                let slots = sampled[offset / rate..].iter_mut().step_by(spacing / rate);
                slots.zip(&rows[..lanes]).for_each(|(slot, &row)| *slot = narrow(row));
            }
            if offset % 64 == 0 {
                let slots = text[offset / 64..].iter_mut().step_by(spacing / 64);
                slots.zip(&words[..lanes]).for_each(|(slot, &word)| *slot = word);
            }
        }
        let lanes = self.len.div_ceil(spacing);
        !is_early && rows[..lanes] == self.waypoints[..lanes]
    }
}

/// `None` unless the second half of the text mirrors the first.
fn first_strand(text: Buffer<Planes>, table: ContigTable) -> Result<Option<Reference>> {
    let (mut words, last) =
        (Buffer::zeroed(Reference::words_for(table.bases()))?, table.bases() as usize / 64);
    let used = low_bits(table.bases() as usize % 64);
    words[..last].copy_from_slice(&text[..last]);
    words[last] = Planes { low: text[last].low & used, high: text[last].high & used };
    Ok(table.with_words(words.freeze()).filter(|reference| {
        let rest = text.par_iter().enumerate().skip(last);
        rest.all(|(number, &word)| word == reference.text_window(number as u64 * 64))
    }))
}

fn mark(lines: &mut [Line], rows: &[Row]) -> Result<()> {
    let mut bits = Buffer::<u32>::zeroed(4 * lines.len())?;
    let shared = bits.as_atomic();
    rows.par_chunks(TASK_SAMPLES).for_each(|rows| {
        for (number, &row) in rows.iter().enumerate() {
            warm_ahead(rows, number, |&later| prefetch(shared, widen(later) as usize / 32));
            shared[widen(row) as usize / 32].fetch_or(1 << (widen(row) % 32), Relaxed);
        }
    });
    lines
        .par_iter_mut()
        .zip(bytemuck::cast_slice::<u32, [u64; 2]>(&bits))
        .for_each(|(line, &marks)| line.marks = marks);
    accelerated!(fill_checkpoints(lines));
    Ok(())
}

/// `rows` are in the order of the text, and the samples in the order of their rows.
fn place_samples(bwt: Bwt, rows: &[Row]) -> Result<Buffer<u32>> {
    let mut samples = Buffer::<u32>::zeroed(rows.len())?;
    let shared = samples.as_atomic();
    rows.par_chunks(TASK_SAMPLES).enumerate().for_each(|(task, rows)| {
        let mut slots = Vec::with_capacity(rows.len());
        accelerated!(for (number, &row) in rows.iter().enumerate() {
            warm_ahead(rows, number, |&later| bwt.prefetch(widen(later)));
            slots.push(bwt.marks_before(widen(row)) as usize);
        });
        for (number, &slot) in slots.iter().enumerate() {
            warm_ahead(&slots, number, |&later| prefetch(shared, later));
            shared[slot].store((task * TASK_SAMPLES + number) as u32, Relaxed);
        }
    });
    Ok(samples)
}
