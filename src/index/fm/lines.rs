//! The BWT with its rank checkpoints: a rank query reads one cache line.
//!
//! A third bit plane marks the rows that have a suffix array sample.

use bytemuck::{Pod, Zeroable};

use crate::dna::{Planes, low_bits};
use crate::index::bwt::{Interval, TextIndex, prepend_all_apart};
use crate::sys::memory::prefetch;

pub const LINE_ROWS: u64 = 128;
/// A line's counts take 24 bits each, so they start again every 2^24 rows.
const STRETCH_BITS: u32 = 24;
const STRETCH_LINES: usize = (1 << STRETCH_BITS) / LINE_ROWS as usize;

/// 128 rows in one cache line.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Line {
    /// Four 24-bit counts of the symbols since the stretch began, then 32 bits that count the
    /// marks in all earlier lines.
    counts: [u8; 16],
    pub symbols: [Planes; 2],
    pub marks: [u64; 2],
}

/// The bits of a line's two words that come before `row`. A table takes a third of the instructions.
#[inline(always)]
fn before(row: u64) -> [u64; 2] {
    static MASKS: [[u64; 2]; LINE_ROWS as usize] = {
        let (mut masks, mut row) = ([[0; 2]; LINE_ROWS as usize], 0);
        while row < masks.len() {
            let bits = (1u128 << row) - 1;
            masks[row] = [bits as u64, (bits >> 64) as u64];
            row += 1;
        }
        masks
    };
    MASKS[(row % LINE_ROWS) as usize]
}

#[inline(always)]
fn count_in(bits: [u64; 2], mask: [u64; 2]) -> u64 {
    u64::from((bits[0] & mask[0]).count_ones() + (bits[1] & mask[1]).count_ones())
}

impl Line {
    #[inline(always)]
    fn word_at(&self, byte: usize) -> u64 {
        u64::from(bytemuck::pod_read_unaligned::<u32>(&self.counts[byte..byte + 4]))
    }

    #[inline(always)]
    fn checkpoint(&self, code: u8) -> u64 {
        self.word_at(3 * usize::from(code & 3)) & ((1 << STRETCH_BITS) - 1)
    }

    #[inline(always)]
    fn count(&self, code: u8, mask: [u64; 2]) -> u64 {
        // What turns the bits of each code into ones.
        static FLIPS: [[u64; 2]; 4] = [[!0, !0], [0, !0], [!0, 0], [0, 0]];
        let [low, high] = FLIPS[usize::from(code & 3)];
        let equal = |word: Planes| (word.low ^ low) & (word.high ^ high);
        count_in([equal(self.symbols[0]), equal(self.symbols[1])], mask)
    }

    #[inline(always)]
    fn count_all(&self, mask: [u64; 2], rows: u64) -> [u64; 4] {
        let [first, second] = self.symbols;
        let low = count_in([first.low, second.low], mask);
        let high = count_in([first.high, second.high], mask);
        let both = count_in([first.low & first.high, second.low & second.high], mask);
        [rows + both - low - high, low - both, high - both, both]
    }
}

/// What a BWT needs beside its lines. It is small and derived from them.
#[derive(Clone, Default)]
pub struct Frame {
    pub rows: u64,
    /// The row of the whole text.
    pub text_row: u64,
    /// For each stretch and symbol: C plus the symbol's count in earlier stretches.
    offsets: Vec<[u64; 4]>,
}

impl Frame {
    pub fn lines_for(rows: u64) -> usize {
        (rows / LINE_ROWS + 1) as usize
    }

    /// Reads the frame off lines whose checkpoints are filled. `None` if they do not add up.
    pub fn new(lines: &[Line], rows: u64, text_row: u64) -> Option<Self> {
        let mut offsets = Vec::new();
        let mut totals = [0; 4];
        for (number, stretch) in lines.chunks(STRETCH_LINES).enumerate() {
            offsets.push(totals);
            let last = &stretch[stretch.len() - 1];
            let before_last = (number * STRETCH_LINES + stretch.len() - 1) as u64 * LINE_ROWS;
            let in_last = match rows.checked_sub(before_last)? {
                used @ ..LINE_ROWS => last.count_all(before(used), used),
                _ => last.count_all([!0; 2], LINE_ROWS),
            };
            for code in 0..4 {
                totals[code] += last.checkpoint(code as u8) + in_last[code];
            }
        }
        if totals.iter().sum::<u64>() != rows || totals[0] == 0 || text_row >= rows {
            return None;
        }
        // The text row's A is no symbol, which cancels the empty suffix for the later ones.
        let smaller = [1, totals[0], totals[0] + totals[1], rows - totals[3]];
        for stretch in &mut offsets {
            *stretch = std::array::from_fn(|code| stretch[code] + smaller[code]);
        }
        Some(Self { rows, text_row, offsets })
    }
}

/// Works out the checkpoints of lines, one after the other.
#[derive(Default)]
struct Tally {
    lines: usize,
    symbols: [u64; 4],
    marks: u32,
}

impl Tally {
    #[inline(always)]
    fn counts_before(&mut self, line: &Line) -> [u8; 16] {
        if self.lines.is_multiple_of(STRETCH_LINES) {
            self.symbols = [0; 4];
        }
        let mut packed = u128::from(self.marks) << 96;
        for (code, in_line) in line.count_all([!0; 2], LINE_ROWS).into_iter().enumerate() {
            packed |= u128::from(self.symbols[code]) << (24 * code);
            self.symbols[code] += in_line;
        }
        self.marks = self.marks.wrapping_add(count_in(line.marks, [!0; 2]) as u32);
        self.lines += 1;
        packed.to_le_bytes()
    }
}

/// Fills the checkpoints of lines whose symbols and marks are in place.
#[inline(always)]
pub fn fill_checkpoints(lines: &mut [Line]) {
    let mut tally = Tally::default();
    for line in lines {
        line.counts = tally.counts_before(line);
    }
}

pub fn checkpoints_agree(lines: &[Line]) -> bool {
    let mut tally = Tally::default();
    lines.iter().all(|line| line.counts == tally.counts_before(line))
}

/// Rank queries over borrowed lines.
#[derive(Clone, Copy)]
pub struct Bwt<'a> {
    lines: &'a [Line],
    offsets: &'a [u64],
    pub rows: u64,
    pub text_row: u64,
}

impl<'a> Bwt<'a> {
    #[inline(always)]
    pub fn new(lines: &'a [Line], frame: &'a Frame) -> Self {
        Self {
            lines,
            offsets: frame.offsets.as_flattened(),
            rows: frame.rows,
            text_row: frame.text_row,
        }
    }

    #[inline(always)]
    fn line(&self, row: u64) -> &Line {
        &self.lines[(row / LINE_ROWS) as usize]
    }

    #[inline(always)]
    pub fn symbol(&self, row: u64) -> u8 {
        self.line(row).symbols[(row >> 6 & 1) as usize].code((row % 64) as usize)
    }

    #[inline(always)]
    pub fn is_marked(&self, row: u64) -> bool {
        self.line(row).marks[(row >> 6 & 1) as usize] >> (row % 64) & 1 == 1
    }

    /// The number of marked rows before `row`, which is the index of its sample if it has one.
    #[inline(always)]
    pub fn marks_before(&self, row: u64) -> u64 {
        let line = self.line(row);
        line.word_at(12) + count_in(line.marks, before(row))
    }

    /// The symbols of rows `64 * word` and on.
    #[inline(always)]
    pub fn symbols(&self, word: usize) -> Planes {
        self.lines[word / 2].symbols[word % 2]
    }

    /// For every 64 rows, those that start a run of equal symbols. The text row is a run alone.
    fn run_start_bits(self) -> impl Iterator<Item = u64> {
        (0..self.rows.div_ceil(64)).map(move |word| {
            let (symbols, last) =
                (self.symbols(word as usize), self.symbols(word.saturating_sub(1) as usize));
            let bit = |row: u64| u64::from(row / 64 == word) << (row % 64);
            let forced = bit(0) | bit(self.text_row) | bit(self.text_row + 1);
            (symbols.differences(last.join(symbols, 63)) | forced)
                & low_bits((self.rows - word * 64) as usize)
        })
    }

    pub fn runs(self) -> u64 {
        self.run_start_bits().map(|bits| u64::from(bits.count_ones())).sum()
    }

    pub fn run_starts(self) -> impl Iterator<Item = u64> {
        set_bits(self.run_start_bits())
    }

    /// The rows that have a sample, in the samples' order.
    pub fn marked_rows(self) -> impl Iterator<Item = u64> {
        set_bits(self.lines.iter().flat_map(|line| line.marks))
    }
}

fn set_bits(words: impl Iterator<Item = u64>) -> impl Iterator<Item = u64> {
    words.zip((0..).step_by(64)).flat_map(|(mut bits, first): (u64, u64)| {
        (0..bits.count_ones()).map(move |_| {
            let bit = bits.trailing_zeros();
            bits &= bits - 1;
            first + u64::from(bit)
        })
    })
}

impl TextIndex for Bwt<'_> {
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
        prefetch(self.lines, (row / LINE_ROWS) as usize);
    }

    #[inline(always)]
    fn step_back(self, row: u64) -> (u8, u64) {
        let code = self.symbol(row);
        (code, self.lf(code, row))
    }

    #[inline(always)]
    fn lf(self, code: u8, row: u64) -> u64 {
        let line = self.line(row);
        let offset = self.offsets[4 * (row >> STRETCH_BITS) as usize + usize::from(code & 3)];
        // Only an A has a limit that a row can pass.
        let phantom = u64::from(row > self.text_row | u64::from(code & 3) << 62);
        offset + line.checkpoint(code) + line.count(code, before(row)) - phantom
    }

    #[inline(always)]
    fn prepend_all(self, rows: Interval) -> [[u64; 4]; 2] {
        if rows.start / LINE_ROWS != rows.end / LINE_ROWS {
            return prepend_all_apart(self, rows);
        }
        let (above, below) = (before(rows.start), before(rows.end));
        let between = [above[0] ^ below[0], above[1] ^ below[1]];
        let mut sizes = self.line(rows.start).count_all(between, rows.size());
        sizes[0] -= u64::from(self.text_row.wrapping_sub(rows.start) < rows.size());
        [self.lf_all(rows.start), sizes]
    }

    #[inline(always)]
    fn lf_all(self, row: u64) -> [u64; 4] {
        let line = self.line(row);
        let offsets = &self.offsets.as_chunks::<4>().0[(row >> STRETCH_BITS) as usize];
        let [a, c, g, t] = line.count_all(before(row), row % LINE_ROWS);
        [
            offsets[0] + line.checkpoint(0) + a - u64::from(row > self.text_row),
            offsets[1] + line.checkpoint(1) + c,
            offsets[2] + line.checkpoint(2) + g,
            offsets[3] + line.checkpoint(3) + t,
        ]
    }
}
