//! The run-length index, for collections of near-equal genomes: the r-index of Gagie, Navarro and
//! Prezza ("Fully functional suffix trees and optimal text searching in BWT-runs bounded space",
//! 2020). It keeps the BWT's runs, and the text positions of each run's first and last row.

mod directory;
pub(super) mod locate;
mod phi;
mod ranks;
pub mod stored;
#[cfg(test)]
mod tests;
pub(super) mod verify;

use std::ops::Range;

use phi::Phi;
use ranks::Ranks;
use rayon::prelude::*;

use super::Index;
use super::build::{self, Plan, budget};
use super::bwt::TextIndex;
use super::fm::SampledBwt;
use crate::dna::{self, Planes, low_bits};
use crate::error::{Error, Result};
use crate::reference::Reference;
use crate::sys::simd::accelerated;

/// The most that a run takes in memory, while its tables are made.
const PEAK_BYTES_A_RUN: u64 = 72;
/// The code of the text row.
const NO_SYMBOL: u8 = 4;
/// Longer runs are cut, so that rows within a block take 29 bits.
const MAX_RUN_ROWS: u32 = if cfg!(test) { 37 } else { 1 << 25 };
/// Runs are numbered in 32 bits.
const MAX_RUNS: u64 = u32::MAX as u64;
/// Every run of an ambiguous letter repeats the same stand-ins, so that all of them together add
/// no more to the BWT than a fifth symbol would. A word this long is in no read by chance.
const STAND_IN_PERIOD: u64 = 32;

#[derive(Clone, Copy, Default)]
struct Run {
    rows: u32,
    code: u8,
    /// The text position of its first row.
    first: u64,
}

impl Run {
    fn size(self) -> u64 {
        self.rows.into()
    }
}

pub struct RunLengthBwt {
    pub ranks: Ranks,
    phi: Phi,
}

impl RunLengthBwt {
    /// `None` if the samples would lead out of the text.
    fn new(runs: Vec<Run>) -> Result<Option<Self>> {
        let ranks = Ranks::new(&runs)?;
        Ok(Phi::new(runs, ranks.rows())?.map(|phi| Self { ranks, phi }))
    }

    /// Reads the runs off an ordinary BWT. `memory` is the most bytes to use.
    pub(super) fn of(sampled: SampledBwt, memory: Option<u64>) -> Result<Self> {
        let (bwt, count) = (sampled.bwt(), sampled.bwt().runs());
        check_runs(count, memory)?;
        let (mut runs, mut firsts) = (Vec::with_capacity(count as usize), Vec::new());
        for (start, end) in bwt.run_starts().zip(bwt.run_starts().skip(1).chain([bwt.rows])) {
            let code = if start == bwt.text_row { NO_SYMBOL } else { bwt.symbol(start) };
            for row in (start..end).step_by(MAX_RUN_ROWS as usize) {
                runs.push(Run {
                    rows: (end - row).min(MAX_RUN_ROWS.into()) as u32,
                    code,
                    first: 0,
                });
                firsts.push(row);
            }
        }
        sampled.locate_rows(&mut firsts);
        runs.iter_mut().zip(firsts).for_each(|(run, first)| run.first = first);
        drop(sampled);
        Self::new(runs)?.ok_or_else(|| Error::new("the BWT's samples do not add up"))
    }

    pub fn runs(&self) -> usize {
        self.phi.runs()
    }

    /// The sampled text positions in order, each with its row.
    pub(super) fn anchors(&self) -> Vec<(u64, u64)> {
        let ends = |run: usize| {
            let (start, rows, _) = self.ranks.run(run);
            let last = start + u64::from(rows) - 1;
            [(self.phi.first_position(run), start), (self.phi.last_position(run), last)]
        };
        let mut anchors: Vec<_> = (0..self.runs()).flat_map(ends).collect();
        anchors.sort_unstable();
        anchors.dedup();
        anchors
    }

    /// Fills `rows` with those of the text positions 0, `spacing` and so on.
    pub(super) fn rows_at_multiples(&self, spacing: u64, rows: &mut [u64]) {
        let anchors = self.anchors();
        let next_anchor =
            |at: u64| anchors.partition_point(|anchor| anchor.0 < at).min(anchors.len() - 1);
        let mut wanted: Vec<(u64, &mut u64)> = (0..).step_by(spacing as usize).zip(rows).collect();
        wanted.par_chunk_by_mut(|one, next| next_anchor(one.0) == next_anchor(next.0)).for_each(
            |wanted| {
                let (mut at, mut row) = anchors[next_anchor(wanted[0].0)];
                for (position, slot) in wanted.iter_mut().rev() {
                    row = accelerated!(
                        (*position..at).fold(row, |row, _| self.ranks.step_back(row).1)
                    );
                    (at, **slot) = (*position, row);
                }
            },
        );
    }

    /// The symbols of the rows in `words`, 64 rows a word, with As after the last row.
    pub(super) fn symbols(&self, words: Range<usize>) -> Vec<Planes> {
        let mut out = vec![Planes::default(); words.len()];
        let (mut row, end) =
            (64 * words.start as u64, self.ranks.rows().min(64 * words.end as u64));
        while row < end {
            let (start, rows, code) = self.ranks.run(self.ranks.in_run(row).run);
            let run_end = end.min(start + u64::from(rows));
            while row < run_end {
                let count = (run_end - row).min(64 - row % 64);
                let (word, bits) = (
                    &mut out[row as usize / 64 - words.start],
                    low_bits(count as usize) << (row % 64),
                );
                word.low |= bits * u64::from(code & 1);
                word.high |= bits * u64::from(code >> 1 & 1);
                row += count;
            }
        }
        out
    }
}

/// `memory` is the most bytes for their tables.
fn check_runs(count: u64, memory: Option<u64>) -> Result<()> {
    let fault = match memory {
        _ if count > MAX_RUNS => "a run-length index".into(),
        Some(bytes) if count > bytes / PEAK_BYTES_A_RUN => {
            format!(
                "the memory allowed, which leaves {}M for them at {PEAK_BYTES_A_RUN} bytes each",
                bytes >> 20
            )
        }
        _ => return Ok(()),
    };
    Err(Error::new(format_args!(
        "the BWT has {count} runs or more, too many for {fault}; for genomes that differ so much, make the ordinary index, without --collection"
    )))
}

/// That of an ordinary BWT in which few rows will be located, such as the ends of its runs.
pub fn sample_rate(text_len: u64) -> u32 {
    32.max(text_len.div_ceil(u32::MAX.into()) as u32)
}

/// Builds on the current thread pool. `progress` hears how many symbols are done, and may stop it.
pub fn build(
    reference: Reference,
    plan: Plan,
    memory: Option<u64>,
    progress: &(dyn Fn(u64) -> Result<()> + Sync),
) -> Result<Index> {
    let stand_in = |_, offset: u64| (dna::mix(offset % STAND_IN_PERIOD) & 3) as u8;
    let reference = reference.with_stand_ins(stand_in)?;
    let held = budget::OVERHEAD_BYTES
        + reference.bytes()
        + budget::bwt_bytes(reference.text_len(), plan.sample_rate);
    let memory = memory.map(|bytes| bytes.saturating_sub(held));
    // A longer text has no fewer runs to speak of, so too many show long before the end.
    let sampled = build::transform_checked(&reference, plan, &|bwt| {
        progress(bwt.rows - 1)?;
        check_runs(bwt.rows, memory).or_else(|_| check_runs(bwt.runs(), memory))
    })?;
    let bwt = RunLengthBwt::of(sampled, memory)?;
    Index::collection(reference, bwt)
}
