//! Rank and select over the runs of a BWT, eight runs to a cache line.

use bytemuck::{Pod, Zeroable};

use super::directory::Directory;
use super::{MAX_RUN_ROWS, NO_SYMBOL, Run};
use crate::error::Result;
use crate::index::bwt::{Interval, TextIndex, prepend_all_apart};
use crate::sys::memory::{Buffer, Frozen, prefetch};

const BLOCK_RUNS: usize = 8;
const CODE_BITS: u32 = 3;
const _: () = assert!(BLOCK_RUNS as u64 * (MAX_RUN_ROWS as u64) < 1 << (32 - CODE_BITS));

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Block {
    /// The LF mapping of the block's first row, for each code.
    mapped: [u64; 4],
    /// For each run: its end, counted from the block's first row, above its code.
    runs: [u32; BLOCK_RUNS],
}

impl Block {
    #[inline(always)]
    fn end(&self, slot: usize) -> u32 {
        self.runs[slot] >> CODE_BITS
    }

    #[inline(always)]
    fn start(&self, slot: usize) -> u32 {
        slot.checked_sub(1).map_or(0, |before| self.end(before))
    }

    #[inline(always)]
    fn code(&self, slot: usize) -> u8 {
        (self.runs[slot] & ((1 << CODE_BITS) - 1)) as u8
    }

    /// The run that holds a row of the block.
    #[inline(always)]
    fn slot_at(&self, offset: u32) -> usize {
        (0..BLOCK_RUNS).filter(|&slot| self.end(slot) <= offset).count() % BLOCK_RUNS
    }

    #[inline(always)]
    fn lf(&self, code: u8, offset: u32) -> u64 {
        let mut count = 0;
        for slot in 0..BLOCK_RUNS {
            let before = self.end(slot).min(offset) - self.start(slot).min(offset);
            count += before * u32::from(self.code(slot) == code);
        }
        self.mapped[usize::from(code & 3)] + u64::from(count)
    }
}

/// A row, and where it lies in its run.
#[derive(Clone, Copy)]
pub struct RowInRun {
    pub row: u64,
    pub run: usize,
    /// The run's rows after this one.
    pub later: u32,
}

pub struct Ranks {
    blocks: Frozen<Block>,
    /// Each block's first row.
    starts: Vec<u64>,
    by_row: Directory,
    /// For each code, the blocks by their LF mapping.
    by_mapped: [Directory; 4],
    rows: u64,
    text_row: u64,
}

impl Ranks {
    /// Exactly one of `runs` has no symbol, and that one has one row.
    pub(super) fn new(runs: &[Run]) -> Result<Self> {
        let (mut mapped, mut text_row, mut rows) = ([1; 4], 0, 0);
        for run in runs {
            mapped.iter_mut().skip(usize::from(run.code) + 1).for_each(|row| *row += run.size());
            text_row = if run.code == NO_SYMBOL { rows } else { text_row };
            rows += run.size();
        }
        let count = runs.len().div_ceil(BLOCK_RUNS);
        let (mut blocks, mut starts, mut row) =
            (Buffer::<Block>::zeroed(count)?, Vec::with_capacity(count), 0);
        for (runs, block) in runs.chunks(BLOCK_RUNS).zip(blocks.iter_mut()) {
            block.mapped = mapped;
            let mut end = 0;
            for slot in 0..BLOCK_RUNS {
                let run = runs.get(slot).copied().unwrap_or_default();
                end += run.rows;
                block.runs[slot] = end << CODE_BITS | u32::from(run.code);
                if run.code != NO_SYMBOL {
                    mapped[usize::from(run.code)] += run.size();
                }
            }
            starts.push(row);
            row += u64::from(end);
        }
        let by_row = Directory::new(count, rows, |block| starts[block])?;
        let by_code =
            |code: usize| Directory::new(count, mapped[code], |block| blocks[block].mapped[code]);
        let by_mapped = [by_code(0)?, by_code(1)?, by_code(2)?, by_code(3)?];
        Ok(Self { blocks: blocks.freeze(), starts, by_row, by_mapped, rows, text_row })
    }

    /// The block of a row, and the row's offset in it.
    #[inline(always)]
    fn find(&self, row: u64) -> (usize, u32) {
        let block = self.by_row.find(row, |block| self.starts[block]);
        (block, (row - self.starts[block]) as u32)
    }

    /// The first row, the number of rows and the code of a run.
    pub fn run(&self, run: usize) -> (u64, u32, u8) {
        let (block, slot) = (&self.blocks[run / BLOCK_RUNS], run % BLOCK_RUNS);
        let start = self.starts[run / BLOCK_RUNS] + u64::from(block.start(slot));
        (start, block.end(slot) - block.start(slot), block.code(slot))
    }

    #[inline(always)]
    fn place(&self, block: usize, slot: usize, offset: u32) -> RowInRun {
        RowInRun {
            row: self.starts[block] + u64::from(offset),
            run: block * BLOCK_RUNS + slot,
            later: self.blocks[block].end(slot) - offset - 1,
        }
    }

    #[inline(always)]
    pub fn in_run(&self, row: u64) -> RowInRun {
        let (block, offset) = self.find(row);
        self.place(block, self.blocks[block].slot_at(offset), offset)
    }

    /// The inverse of LF: the row of the suffix that is one symbol shorter. Not for row 0.
    #[inline(always)]
    pub fn step_forward(&self, row: u64) -> RowInRun {
        let code = self.blocks[0].mapped[1..].iter().filter(|&&first| first <= row).count();
        let number = self.by_mapped[code].find(row, |block| self.blocks[block].mapped[code]);
        let block = &self.blocks[number];
        let (mut left, mut slot) = ((row - block.mapped[code]) as u32, 0);
        loop {
            let rows = block.end(slot) - block.start(slot);
            let rows = rows * u32::from(usize::from(block.code(slot)) == code);
            if left < rows {
                return self.place(number, slot, block.start(slot) + left);
            }
            (left, slot) = (left - rows, slot + 1);
        }
    }
}

impl TextIndex for &Ranks {
    #[inline(always)]
    fn rows(self) -> u64 {
        self.rows
    }

    #[inline(always)]
    fn text_row(self) -> u64 {
        self.text_row
    }

    #[inline(always)]
    fn prefetch(self, row: u64) {
        let block = self.by_row.guess(row);
        prefetch(&self.starts, block);
        prefetch(&self.blocks, block);
    }

    #[inline(always)]
    fn step_back(self, row: u64) -> (u8, u64) {
        let (block, offset) = self.find(row);
        let block = &self.blocks[block];
        let code = block.code(block.slot_at(offset)) & 3;
        (code, block.lf(code, offset))
    }

    #[inline(always)]
    fn lf(self, code: u8, row: u64) -> u64 {
        let (block, offset) = self.find(row);
        self.blocks[block].lf(code, offset)
    }

    #[inline(always)]
    fn prepend_all(self, rows: Interval) -> [[u64; 4]; 2] {
        if rows.size() != 1 {
            return prepend_all_apart(self, rows);
        }
        let ((code, row), mut sizes) = (self.step_back(rows.start), [0; 4]);
        sizes[usize::from(code & 3)] = u64::from(rows.start != self.text_row());
        [[row; 4], sizes]
    }

    #[inline(always)]
    fn lf_all(self, row: u64) -> [u64; 4] {
        let (block, offset) = self.find(row);
        let block = &self.blocks[block];
        [block.lf(0, offset), block.lf(1, offset), block.lf(2, offset), block.lf(3, offset)]
    }
}
