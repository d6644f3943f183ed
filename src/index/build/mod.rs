//! Builds the index block by block, from the end of the text to its start (Ferragina, Gagie and
//! Manzini, "Lightweight data indexing and compression in external memory", 2012).
//!
//! For each block: rank its suffixes among those already indexed, sort them among themselves with
//! SA-IS, and merge them into the BWT in place. The result does not depend on the blocks.

pub mod budget;
mod merge;
mod rank;

use libsais::SuffixArrayConstruction;
use rayon::prelude::*;

use self::merge::Insertion;
use super::bwt::{self, Bwt, Frame, Line};
use super::kmers::KmerTable;
use super::{FmIndex, samples_for};
use crate::error::{Error, Result};
use crate::reference::Reference;
use crate::sys::memory::{Buffer, prefetch};
use crate::sys::simd::accelerated;

/// The densest sampling that fits a human index in 2.5 bytes a base.
pub const DEFAULT_SAMPLE_RATE: u32 = 8;
pub const MAX_SAMPLE_RATE: u32 = 1024;

/// Suffixes that one task gathers and merges at a time.
const GATHER_CHUNK: usize = 1 << 15;
/// Chunks gathered between merges: 16 MB, and enough tasks for many cores.
const GATHER_CHUNKS: usize = 32;
const GATHER_LOOKAHEAD: usize = 32;

/// The sorted block ends in this symbol, which stands for all the text after it. Codes of
/// suffixes that are greater than that text are raised above it.
const TAIL_SYMBOL: u8 = 4;

#[derive(Clone, Copy)]
pub struct Plan {
    pub sample_rate: u32,
    pub block_len: usize,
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
        accelerated!(bwt::fill_checkpoints(lines));
        self.frame = Frame::new(lines, rows, text_row)
            .ok_or_else(|| Error::new("the BWT's counts do not add up"))?;
        Ok(())
    }
}

/// Builds on the current thread pool. `progress` hears how many symbols are done.
pub fn build(reference: Reference, plan: Plan, progress: &dyn Fn(u64)) -> Result<FmIndex> {
    let text_len = reference.text_len();
    let mut partial = Partial {
        lines: Buffer::zeroed(Frame::lines_for(text_len + 1))?,
        samples: Buffer::zeroed(samples_for(text_len, plan.sample_rate) as usize)?,
        sample_count: 0,
        frame: Frame::default(),
    };
    partial.reframe(1, 0)?;
    let mut block = Block::new(plan)?;
    let mut end = text_len;
    while end > 0 {
        let start = end.saturating_sub(plan.block_len as u64);
        block.sort(&reference, partial.bwt(), start, (end - start) as usize)?;
        block.merge_into(&mut partial)?;
        progress(text_len - start);
        end = start;
    }
    drop(block);
    Ok(FmIndex {
        kmers: KmerTable::build(partial.bwt())?,
        reference,
        sample_rate: plan.sample_rate,
        lines: partial.lines.freeze(),
        frame: partial.frame,
        samples: partial.samples.freeze(),
    })
}

struct Block {
    sample_rate: u32,
    start: u64,
    len: usize,
    symbols: Buffer<u8>,
    /// For each suffix in text order: the row that it goes before, and the code before it.
    insertions: Buffer<Insertion>,
    order: Buffer<i32>,
}

impl Block {
    fn new(plan: Plan) -> Result<Self> {
        Ok(Self {
            sample_rate: plan.sample_rate,
            start: 0,
            len: 0,
            symbols: Buffer::zeroed(plan.block_len + 1)?,
            insertions: Buffer::zeroed(plan.block_len + 1)?,
            order: Buffer::zeroed(plan.block_len + 1)?,
        })
    }

    fn sort(&mut self, reference: &Reference, bwt: Bwt, start: u64, len: usize) -> Result<()> {
        (self.start, self.len) = (start, len);
        let (symbols, insertions) = (&mut self.symbols[..=len], &mut self.insertions[..len]);
        symbols[..len].par_chunks_mut(GATHER_CHUNK).enumerate().for_each(|(chunk, codes)| {
            for (at, code) in (start + (chunk * GATHER_CHUNK) as u64..).zip(codes) {
                *code = reference.text_code(at);
            }
        });
        rank::rank_suffixes(bwt, &symbols[..len], insertions);
        (&mut symbols[..len], &*insertions).into_par_iter().with_min_len(GATHER_CHUNK).for_each(
            |(code, insertion)| {
                *code += u8::from(insertion.row() > bwt.text_row) * (TAIL_SYMBOL + 1);
            },
        );
        symbols[len] = TAIL_SYMBOL;
        SuffixArrayConstruction::for_text(&*symbols)
            .in_borrowed_buffer(&mut self.order[..=len])
            .single_threaded()
            .run()
            .map_err(|cause| Error::new(format_args!("suffix sorting failed: {cause}")))?;
        // The tail's own suffix is in the index already.
        let order = &mut self.order[..=len];
        let tail = order.partition_point(|&suffix| symbols[suffix as usize] < TAIL_SYMBOL);
        order.copy_within(tail + 1.., tail);
        Ok(())
    }

    fn merge_into(&self, partial: &mut Partial) -> Result<()> {
        let (order, insertions) = (&self.order[..self.len], &self.insertions[..self.len]);
        let rate = u64::from(self.sample_rate);
        let new_samples = (self.start + self.len as u64).div_ceil(rate) - self.start.div_ceil(rate);
        let (old_rows, last_code) =
            (partial.frame.rows, self.symbols[self.len - 1] % (TAIL_SYMBOL + 1));
        merge::set_symbol(&mut partial.lines, partial.frame.text_row, last_code);
        let mut merger =
            merge::Merger::new(old_rows, self.len, partial.sample_count, new_samples as usize);
        let mut gathered =
            vec![(Insertion::default(), None); self.len.min(GATHER_CHUNK * GATHER_CHUNKS)];
        for suffixes in order.rchunks(gathered.len()) {
            let gathered = &mut gathered[..suffixes.len()];
            gathered.par_chunks_mut(GATHER_CHUNK).zip(suffixes.par_chunks(GATHER_CHUNK)).for_each(
                |(out, suffixes)| {
                    for (number, (&suffix, out)) in suffixes.iter().zip(out).enumerate() {
                        if let Some(&later) = suffixes.get(number + GATHER_LOOKAHEAD) {
                            prefetch(insertions, later as usize);
                        }
                        let at = self.start + suffix as u64;
                        *out = (
                            insertions[suffix as usize],
                            at.is_multiple_of(rate).then_some((at / rate) as u32),
                        );
                    }
                },
            );
            accelerated!(merger.insert(&mut partial.lines, &mut partial.samples, gathered));
        }
        merger.finish(&mut partial.lines, &mut partial.samples);
        partial.sample_count += new_samples as usize;
        let before_first = order.par_iter().position_any(|&suffix| suffix == 0).unwrap_or(0);
        partial.reframe(old_rows + self.len as u64, insertions[0].row() + before_first as u64)
    }
}
