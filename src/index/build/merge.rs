//! Inserts sorted rows into the BWT and the samples in place, from the last row to the first, so
//! that nothing is overwritten before it has moved.

use bytemuck::{Pod, Zeroable};

use super::u40::{U40, narrow, widen};
use crate::dna::{Planes, low_bits};
use crate::index::fm::lines::Line;

/// The old row that a new one goes before, in 38 bits, and the new row's symbol.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(transparent)]
pub struct Insertion(U40);

impl Insertion {
    pub const MAX_ROWS: u64 = 1 << 38;

    #[inline(always)]
    pub fn new(row: u64, code: u8) -> Self {
        Self(narrow(row << 2 | u64::from(code)))
    }

    #[inline(always)]
    pub fn row(self) -> u64 {
        widen(self.0) >> 2
    }
}

/// The low, high and mark bits of 64 rows.
type Word = [u64; 3];

#[inline(always)]
fn load(lines: &[Line], word: usize) -> Word {
    lines.get(word / 2).map_or([0; 3], |line| {
        [line.symbols[word % 2].low, line.symbols[word % 2].high, line.marks[word % 2]]
    })
}

#[inline(always)]
fn store(lines: &mut [Line], word: usize, [low, high, marks]: Word) {
    lines[word / 2].symbols[word % 2] = Planes { low, high };
    lines[word / 2].marks[word % 2] = marks;
}

/// Gives a symbol to a row that holds an A.
pub fn set_symbol(lines: &mut [Line], row: u64, code: u8) {
    let [low, high, marks] = load(lines, row as usize / 64);
    let bit = |plane: u8| u64::from(code >> plane & 1) << (row % 64);
    store(lines, row as usize / 64, [low | bit(0), high | bit(1), marks]);
}

pub struct Merger {
    /// The word being put together. All later ones are final.
    word: usize,
    /// Its rows that are new, and their bits.
    new_rows: u64,
    new_bits: Word,
    /// The samples of its new rows, by row.
    new_samples: [u32; 64],
    /// New rows that are still to come, all in this word or before it.
    rows_to_come: usize,
    /// Old samples that have not moved yet, and the first sample that is final.
    old_samples: usize,
    final_samples: usize,
}

impl Merger {
    pub fn new(old_rows: u64, new_rows: usize, old_samples: usize, new_samples: usize) -> Self {
        Self {
            word: (old_rows as usize + new_rows - 1) / 64,
            new_rows: 0,
            new_bits: [0; 3],
            new_samples: [0; 64],
            rows_to_come: new_rows,
            old_samples,
            final_samples: old_samples + new_samples,
        }
    }

    /// Takes rows with their samples, in order. They all come before those of earlier calls.
    #[inline(always)]
    pub fn insert(
        &mut self,
        lines: &mut [Line],
        samples: &mut [u32],
        rows: &[(Insertion, Option<u32>)],
    ) {
        for &(insertion, sample) in rows.iter().rev() {
            let row = insertion.row() as usize + self.rows_to_come - 1;
            while self.word > row / 64 {
                self.flush(lines, samples);
                self.word -= 1;
            }
            self.rows_to_come -= 1;
            let (bit, code) = (row % 64, u64::from(insertion.0[0]));
            self.new_rows |= 1 << bit;
            self.new_bits[0] |= (code & 1) << bit;
            self.new_bits[1] |= (code >> 1 & 1) << bit;
            self.new_bits[2] |= u64::from(sample.is_some()) << bit;
            self.new_samples[bit] = sample.unwrap_or(0);
        }
    }

    pub fn finish(mut self, lines: &mut [Line], samples: &mut [u32]) {
        self.flush(lines, samples);
    }

    #[inline(always)]
    fn flush(&mut self, lines: &mut [Line], samples: &mut [u32]) {
        let first_old = self.word * 64 - self.rows_to_come;
        let (shift, first, second) =
            (first_old % 64, load(lines, first_old / 64), load(lines, first_old / 64 + 1));
        // Rows of `second` that were overwritten already are shifted out below.
        let mut bits: Word =
            std::array::from_fn(|plane| first[plane] >> shift | second[plane] << 1 << (63 - shift));
        let mut gaps = self.new_rows;
        while gaps != 0 {
            let below = low_bits(gaps.trailing_zeros() as usize);
            bits = std::array::from_fn(|plane| bits[plane] & below | (bits[plane] & !below) << 1);
            gaps &= gaps - 1;
        }
        self.move_samples(samples, bits[2]);
        store(lines, self.word, std::array::from_fn(|plane| bits[plane] | self.new_bits[plane]));
        (self.new_rows, self.new_bits) = (0, [0; 3]);
    }

    #[inline(always)]
    fn move_samples(&mut self, samples: &mut [u32], mut old_marks: u64) {
        let mut new_marks = self.new_bits[2];
        loop {
            let from_top = new_marks.leading_zeros() as usize;
            let below = low_bits(64 - from_top);
            let moved = (old_marks & !below).count_ones() as usize;
            self.old_samples -= moved;
            self.final_samples -= moved;
            samples.copy_within(self.old_samples..self.old_samples + moved, self.final_samples);
            if new_marks == 0 {
                return;
            }
            self.final_samples -= 1;
            samples[self.final_samples] = self.new_samples[63 - from_top];
            old_marks &= below;
            new_marks &= below >> 1;
        }
    }
}
