//! Builds the index block by block, from the end of the text to its start (Ferragina, Gagie and
//! Manzini, "Lightweight data indexing and compression in external memory", 2012).
//!
//! For each block: sort its suffixes with SA-IS, rank them among those already indexed,
//! and merge them into the BWT in place. The result does not depend on the blocks.

pub mod budget;
mod merge;
mod rank;
mod sort;
pub(super) mod u40;

use rayon::prelude::*;

use self::merge::{Insertion, Merger};
use self::sort::SortedBlock;
use super::Index;
use super::fm::lines::{Bwt, Frame, Line, fill_checkpoints};
use super::fm::{SampledBwt, samples_for};
use super::text::{Letters, Text};
use crate::error::{Error, Result};
use crate::reference::Reference;
use crate::sys::memory::{Buffer, prefetch, prefetch_ahead};
use crate::sys::simd::accelerated;

/// The densest sampling that fits a human index in 8 GB.
pub const DEFAULT_SAMPLE_RATE: u32 = 8;
pub const MAX_SAMPLE_RATE: u32 = 1024;

/// Suffixes that one task gathers and merges at a time.
const GATHER_CHUNK: usize = 1 << 15;
/// Chunks gathered between merges: 16 MB, and enough tasks for many cores.
const GATHER_CHUNKS: usize = 32;

#[derive(Clone, Copy)]
pub struct Plan {
    pub letters: Letters,
    pub sample_rate: u32,
    pub block_len: usize,
    /// The blocks that are sorted at a time.
    pub sorters: usize,
}

/// The index of the text from some position to its end.
struct Partial {
    lines: Buffer<Line>,
    samples: Buffer<u32>,
    sample_count: usize,
    frame: Frame,
}

impl Partial {
    fn bwt(&self) -> Bwt<'_> {
        Bwt::new(&self.lines, &self.frame)
    }

    fn reframe(&mut self, rows: u64, text_row: u64) -> Result<()> {
        let lines = &mut self.lines[..Frame::lines_for(rows)];
        accelerated!(fill_checkpoints(lines));
        self.frame = Frame::new(lines, rows, text_row)
            .ok_or_else(|| Error::new("the BWT's counts do not add up"))?;
        Ok(())
    }

    /// Adds the block that comes just before the indexed text.
    fn add(
        &mut self,
        block: &SortedBlock,
        insertions: &mut [Insertion],
        sample_rate: u32,
    ) -> Result<()> {
        let (codes, order, rate) = (block.codes(), block.order(), u64::from(sample_rate));
        rank::rank_suffixes(self.bwt(), codes, insertions);
        let new_samples =
            (block.span.end.div_ceil(rate) - block.span.start.div_ceil(rate)) as usize;
        merge::set_symbol(&mut self.lines, self.frame.text_row, codes[codes.len() - 1]);
        let mut merger = Merger::new(self.frame.rows, codes.len(), self.sample_count, new_samples);
        let mut gathered =
            vec![(Insertion::default(), None); codes.len().min(GATHER_CHUNK * GATHER_CHUNKS)];
        for suffixes in order.rchunks(gathered.len()) {
            let gathered = &mut gathered[..suffixes.len()];
            let chunks =
                gathered.par_chunks_mut(GATHER_CHUNK).zip(suffixes.par_chunks(GATHER_CHUNK));
            chunks.for_each(|(out, suffixes)| {
                gather(suffixes, insertions, block.span.start, sample_rate, out)
            });
            accelerated!(merger.insert(&mut self.lines, &mut self.samples, gathered));
        }
        merger.finish(&mut self.lines, &mut self.samples);
        self.sample_count += new_samples;
        let before_first = order.par_iter().position_any(|&suffix| suffix == 0).unwrap_or(0);
        self.reframe(
            self.frame.rows + codes.len() as u64,
            insertions[0].row() + before_first as u64,
        )
    }
}

/// Builds on the current thread pool. `progress` hears how many symbols are done, and may stop it.
pub fn build(
    reference: Reference,
    plan: Plan,
    progress: &(dyn Fn(u64) -> Result<()> + Sync),
) -> Result<Index> {
    let bwt = transform(&reference, plan, progress)?;
    Index::sampled(reference, plan.letters, bwt)?.with_unique_map()
}

/// [`build`], as far as the BWT and its samples.
pub fn transform(
    reference: &Reference,
    plan: Plan,
    progress: &(dyn Fn(u64) -> Result<()> + Sync),
) -> Result<SampledBwt> {
    transform_checked(reference, plan, &|bwt| progress(bwt.rows - 1))
}

/// The same, showing `check` the BWT of the text's end after each block. An error stops it.
pub fn transform_checked(
    reference: &Reference,
    plan: Plan,
    check: &(dyn Fn(Bwt) -> Result<()> + Sync),
) -> Result<SampledBwt> {
    let text_len = reference.text_len();
    let mut partial = Partial {
        lines: Buffer::zeroed(Frame::lines_for(text_len + 1))?,
        samples: Buffer::zeroed(samples_for(text_len, plan.sample_rate) as usize)?,
        sample_count: 0,
        frame: Frame::default(),
    };
    partial.reframe(1, 0)?;
    add_blocks(reference, plan, &mut partial, check)?;
    Ok(SampledBwt {
        sample_rate: plan.sample_rate,
        lines: partial.lines.freeze(),
        frame: partial.frame,
        samples: partial.samples.freeze(),
    })
}

/// Sorts the next blocks while the last ones are merged.
fn add_blocks(
    reference: &Reference,
    plan: Plan,
    partial: &mut Partial,
    check: &(dyn Fn(Bwt) -> Result<()> + Sync),
) -> Result<()> {
    let blocks = || {
        (0..plan.sorters)
            .map(|_| SortedBlock::with_capacity(plan.block_len))
            .collect::<Result<Vec<_>>>()
    };
    let (mut sorting, mut merging, mut ready) = (blocks()?, blocks()?, 0);
    let (text, mut insertions) =
        (Text { reference, letters: plan.letters }, Buffer::zeroed(plan.block_len)?);
    let ends = (1..=reference.text_len()).rev().step_by(plan.block_len);
    let spans: Vec<_> = ends.map(|end| end.saturating_sub(plan.block_len as u64)..end).collect();
    for next in spans.chunks(plan.sorters).chain([&[][..]]) {
        let sort = || {
            sorting
                .par_iter_mut()
                .zip(next)
                .try_for_each(|(block, span)| block.sort(text, span.clone()))
        };
        let merge = || {
            merging[..ready].iter().try_for_each(|block| {
                partial.add(block, &mut insertions[..block.codes().len()], plan.sample_rate)?;
                check(partial.bwt())
            })
        };
        let (sorted, merged) = rayon::join(sort, merge);
        sorted.and(merged)?;
        std::mem::swap(&mut sorting, &mut merging);
        ready = next.len();
    }
    Ok(())
}

/// Lists what the merge needs of sorted suffixes.
fn gather(
    suffixes: &[i32],
    insertions: &[Insertion],
    start: u64,
    rate: u32,
    out: &mut [(Insertion, Option<u32>)],
) {
    let (first_sample, phase) =
        ((start / u64::from(rate)) as u32, (start % u64::from(rate)) as u32);
    for (number, (&suffix, out)) in suffixes.iter().zip(out).enumerate() {
        prefetch_ahead(suffixes, number, |&later| prefetch(insertions, later as usize));
        let offset = phase + suffix as u32;
        *out = (
            insertions[suffix as usize],
            offset.is_multiple_of(rate).then_some(first_sample + offset / rate),
        );
    }
}
