//! Gets the text and the samples back from a BWT alone, by walking LF over every row.
//!
//! The rows of a few text positions, the *waypoints*, are known. The walks between them go in
//! lockstep. If each arrives where the next one started, together they are one cycle.

use rayon::prelude::*;

use super::samples::Zones;
use crate::dna::{Planes, low_bits};
use crate::error::Result;
use crate::index::build::u40::{U40, narrow};
use crate::index::bwt::TextIndex;
use crate::index::fm::lines::{Bwt, Frame, Line, fill_checkpoints};
use crate::index::fm::{SampledBwt, samples_for};
use crate::reference::Reference;
use crate::reference::section::ContigTable;
use crate::sys::memory::Buffer;
use crate::sys::simd::accelerated;

/// Walks that one thread steps by turns, enough to hide the latency of memory.
const LANES: usize = 64;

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
    let mut rows = Buffer::<U40>::zeroed(samples_for(text_len, sample_rate) as usize)?;
    let task_samples = LANES * spacing / sample_rate as usize;
    let zones = Zones::new(lines.len(), task_samples);
    let tasks = text.par_chunks_mut(LANES * spacing / 64).zip(rows.par_chunks_mut(task_samples));
    let walked = tasks.enumerate().map_init(Vec::new, |sampled, (task, (text, rows))| {
        let len = (LANES * spacing).min(text_len as usize - task * LANES * spacing);
        let walks = Walks { waypoints: &waypoints[task * LANES..], len, sample_rate };
        sampled.resize(rows.len(), U40::default());
        let arrived = accelerated!(walks.run(bwt, text, sampled));
        progress(len as u64);
        arrived.then(|| zones.group(sampled, rows))
    });
    let Some(grouped) = walked.collect::<Option<Vec<_>>>() else { return Ok(None) };
    let Some(reference) = first_strand(text, table)? else { return Ok(None) };
    let samples = zones.place(&grouped, &mut lines, &frame)?.freeze();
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
    fn run(&self, bwt: Bwt, text: &mut [Planes], sampled: &mut [U40]) -> bool {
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
