//! Chooses the block length and sampling rate that fit a memory budget.

use super::merge::Insertion;
use super::{DEFAULT_SAMPLE_RATE, MAX_SAMPLE_RATE, Plan};
use crate::error::{Error, Result};
use crate::index::bwt::{Frame, Line};
use crate::index::kmers::KmerTable;
use crate::index::samples_for;
use crate::reference::Reference;

/// A block's symbol, insertion and suffix array entry, and one byte for SA-IS at its worst.
const BLOCK_BYTES_A_SYMBOL: u64 = 1 + size_of::<Insertion>() as u64 + 4 + 1;
/// The program, its buffers and the rounding of arrays to huge pages.
const OVERHEAD_BYTES: u64 = 48 << 20;
/// Each block costs a pass over the index, and small blocks sort faster. This many balances
/// the two, and being fixed it keeps the time linear.
const PREFERRED_BLOCKS: u64 = 32;
/// Beyond this many the passes take most of the time, for little memory saved.
const MOST_BLOCKS: u64 = 256;
/// Shorter blocks would only add passes.
const SHORT_BLOCK: u64 = 1 << 20;
/// SA-IS works on 32-bit offsets.
const LONGEST_BLOCK: u64 = 1 << 30;

/// `budget` is in bytes, for the whole process; `None` is no limit.
pub fn plan(reference: &Reference, sample_rate: Option<u32>, budget: Option<u64>) -> Result<Plan> {
    let text_len = reference.text_len();
    if text_len >= Insertion::MAX_ROWS {
        return Err(Error::new(format_args!(
            "the reference is longer than {} bases",
            Insertion::MAX_ROWS / 2 - 1
        )));
    }
    let least_rate = text_len.div_ceil(u64::from(u32::MAX)) as u32;
    let sample_rate = sample_rate.unwrap_or(DEFAULT_SAMPLE_RATE.max(least_rate));
    if !(least_rate..=MAX_SAMPLE_RATE).contains(&sample_rate) {
        return Err(Error::usage(format_args!(
            "--sa-sample must be from {least_rate} to {MAX_SAMPLE_RATE} for this reference"
        )));
    }
    let lines = (Frame::lines_for(text_len + 1) * size_of::<Line>()) as u64;
    let fixed = OVERHEAD_BYTES + reference.bytes() + lines + 4 * samples_for(text_len, sample_rate);
    // The k-mer table is made after the block is freed.
    let table = 8 << (2 * KmerTable::k_for(text_len + 1));
    let least = fixed + (text_len.div_ceil(MOST_BLOCKS) * BLOCK_BYTES_A_SYMBOL).max(table);
    let budget = budget.unwrap_or(u64::MAX);
    if budget < least {
        return Err(Error::new(format_args!(
            "indexing this reference needs --memory {}M or more, and {}M is allowed; a larger --sa-sample needs less",
            least.div_ceil(1 << 20),
            budget >> 20
        )));
    }
    let preferred =
        text_len.div_ceil(PREFERRED_BLOCKS).clamp(SHORT_BLOCK, LONGEST_BLOCK).min(text_len);
    Ok(Plan {
        sample_rate,
        block_len: preferred.min((budget - fixed) / BLOCK_BYTES_A_SYMBOL) as usize,
    })
}
