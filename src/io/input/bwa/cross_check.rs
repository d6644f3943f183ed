//! Checks the bases of `.pac` against `.bwt` and `.sa`. No file of bwa's has a checksum, but these
//! two say the same thing again.

use rayon::prelude::*;

use super::{BLOCK_ROWS, Fault};
use crate::dna::low_bits;
use crate::reference::Reference;

const BWT: usize = 3;
const SA: usize = 4;
/// Both start with the text row and four cumulative counts.
const HEADER_BYTES: usize = 40;
const COUNTS_BYTES: usize = 32;
const BLOCK_BYTES: usize = COUNTS_BYTES + BLOCK_ROWS as usize / 4;
/// Every string of this length must be as frequent in the BWT as in the text. A changed base gets
/// past that only in the middle of a palindrome of nearly twice the length.
const SPECTRUM_LEN: usize = 7;
const TASK_SYMBOLS: u64 = 1 << 22;

fn number(bytes: &[u8], at: usize) -> u64 {
    bytemuck::pod_read_unaligned(&bytes[8 * at..][..8])
}

pub fn check(text: &Reference, bwt: Option<&[u8]>, sa: Option<&[u8]>) -> Result<(), Fault> {
    if let Some(bytes) = bwt {
        let cause = |cause: &str| (BWT, cause.to_owned());
        let bwt = Bwt::new(bytes, text.text_len()).map_err(cause)?;
        let mut spectrum = spectrum(text);
        if !bwt.removes_its_strings([0, bwt.symbols + 1], 0, 0, &mut spectrum)
            || spectrum.iter().any(|&count| count > 0)
        {
            return Err(cause("it is not the BWT of the bases in .pac"));
        }
    }
    match sa {
        Some(sa) if bwt.is_some_and(|bwt| !sa.starts_with(&bwt[..HEADER_BYTES])) => {
            Err((SA, "its header is not that of .bwt".into()))
        }
        Some(sa) => check_samples(text, sa).map_err(|cause| (SA, cause.into())),
        None => Ok(()),
    }
}

/// The count of each string, by its low bits under its high bits.
fn spectrum(text: &Reference) -> Vec<u64> {
    let (starts, mask) =
        ((text.text_len() + 1).saturating_sub(SPECTRUM_LEN as u64), low_bits(SPECTRUM_LEN));
    let empty = || vec![0; 1 << (2 * SPECTRUM_LEN)];
    let count = |mut counts: Vec<u64>, task: u64| {
        for first in (task * TASK_SYMBOLS..starts.min((task + 1) * TASK_SYMBOLS)).step_by(32) {
            let window = text.text_window(first);
            for shift in 0..(starts - first).min(32) {
                counts[(window.low >> shift & mask | (window.high >> shift & mask) << SPECTRUM_LEN)
                    as usize] += 1;
            }
        }
        counts
    };
    let add = |one: Vec<u64>, other: Vec<u64>| {
        one.iter().zip(other).map(|(one, other)| one + other).collect()
    };
    (0..starts.div_ceil(TASK_SYMBOLS)).into_par_iter().fold(empty, count).reduce(empty, add)
}

/// `.bwt`, which leaves out the text row.
struct Bwt<'a> {
    header: &'a [u8],
    blocks: &'a [u8],
    symbols: u64,
}

impl<'a> Bwt<'a> {
    fn new(bytes: &'a [u8], symbols: u64) -> Result<Self, &'static str> {
        let count = symbols.div_ceil(BLOCK_ROWS);
        let expected =
            HEADER_BYTES as u64 + 4 * symbols.div_ceil(16) + COUNTS_BYTES as u64 * (count + 1);
        if bytes.len() as u64 != expected {
            return Err("its size does not fit the bases in .pac");
        }
        let (header, blocks) = bytes.split_at(HEADER_BYTES);
        let bwt = Self { header, blocks, symbols };
        let totals = &blocks[blocks.len() - COUNTS_BYTES..];
        let adds_up = |block: u64| {
            let next =
                blocks.get((block as usize + 1) * BLOCK_BYTES..).filter(|_| block + 1 < count);
            let end = symbols.min((block + 1) * BLOCK_ROWS);
            (0..4).all(|code| bwt.rank(code, end) == number(next.unwrap_or(totals), code))
        };
        let is_sound = (1..=symbols).contains(&number(header, 0))
            && blocks[..COUNTS_BYTES] == [0; COUNTS_BYTES]
            && (0..count).into_par_iter().all(adds_up)
            && (0..4).all(|code| {
                number(header, code + 1) == bwt.smaller(code).wrapping_add(number(totals, code))
            });
        if is_sound { Ok(bwt) } else { Err("its counts do not add up") }
    }

    fn smaller(&self, code: usize) -> u64 {
        if code == 0 { 0 } else { number(self.header, code) }
    }

    /// The count of `code` in the first `len` symbols.
    fn rank(&self, code: usize, len: u64) -> u64 {
        let first = len.saturating_sub(1) / BLOCK_ROWS * BLOCK_ROWS;
        let block = &self.blocks[(first / BLOCK_ROWS) as usize * BLOCK_BYTES..];
        let words = (first..len).step_by(16).zip(block[COUNTS_BYTES..].as_chunks().0);
        words.fold(number(block, code), |count, (start, &word)| {
            let differing = u32::from_le_bytes(word) ^ (0x5555_5555 * code as u32);
            let equal = !(differing | differing >> 1) & 0x5555_5555;
            count.wrapping_add((equal >> (32 - 2 * (len - start).min(16))).count_ones().into())
        })
    }

    /// Takes from `spectrum` the strings that end in the `len` symbols of `key`, which have `rows`.
    fn removes_its_strings(
        &self,
        rows: [u64; 2],
        key: usize,
        len: usize,
        spectrum: &mut [u64],
    ) -> bool {
        if len == SPECTRUM_LEN {
            return std::mem::take(&mut spectrum[key]) == rows[1] - rows[0];
        }
        (0..4).all(|code| {
            let lf = |row: u64| {
                1 + self.smaller(code)
                    + self.rank(code, row - u64::from(row > number(self.header, 0)))
            };
            let (rows, key) = (rows.map(lf), key << 1 | code & 1 | (code >> 1) << SPECTRUM_LEN);
            rows[0] == rows[1] || self.removes_its_strings(rows, key, len + 1, spectrum)
        })
    }
}

/// The sampled suffixes must be in order, as far as their first 64 symbols tell.
fn check_samples(text: &Reference, bytes: &[u8]) -> Result<(), &'static str> {
    let (len, misfit) = (text.text_len(), "its size does not fit the bases in .pac");
    let (header, samples) = bytes.split_at_checked(HEADER_BYTES + 16).ok_or(misfit)?;
    // The rate is 32 bits wide, and some builds of bwa leave other bytes after it.
    let count = len.checked_div(number(header, 5) & low_bits(32));
    if number(header, 6) != len || count.map(|count| 8 * count) != Some(samples.len() as u64) {
        return Err(misfit);
    }
    let samples = samples.as_chunks().0;
    let is_sorted = |pair: &[[u8; 8]]| {
        let [one, next] = [pair[0], pair[1]].map(u64::from_le_bytes);
        let (first, second) = (text.text_window(one), text.text_window(next));
        let agreed = first.differences(second).trailing_zeros() as usize;
        agreed == 64 || first.code(agreed) < second.code(agreed)
    };
    let is_sound = samples.par_iter().all(|&sample| u64::from_le_bytes(sample) < len)
        && samples.par_windows(2).all(is_sorted);
    if is_sound { Ok(()) } else { Err("it is not the suffix array of the bases in .pac") }
}
