//! Chooses the block length and sampling rate that fit a memory budget.

use super::merge::Insertion;
use super::{DEFAULT_SAMPLE_RATE, MAX_SAMPLE_RATE, Plan, sort};
use crate::error::{Error, Result};
use crate::index::fm::lines::{Frame, Line};
use crate::index::fm::samples_for;
use crate::index::kmers::KmerTable;
use crate::index::text::Letters;
use crate::index::{Index, Kind};
use crate::reference::Reference;

/// With more blocks sorted at a time than this, the merge cannot keep up.
const MOST_SORTERS: usize = 3;
/// The program, its buffers and the rounding of arrays to huge pages.
pub const OVERHEAD_BYTES: u64 = 48 << 20;
/// Each block costs a pass over the index, and small blocks sort faster. This many balances
/// the two, and being fixed it keeps the time linear.
const PREFERRED_BLOCKS: u64 = 32;
/// Beyond this many the passes take most of the time, for little memory saved.
const MOST_BLOCKS: u64 = 256;
/// Shorter blocks would only add passes.
const SHORT_BLOCK: u64 = 1 << 20;
/// SA-IS works on 32-bit offsets.
const LONGEST_BLOCK: u64 = 1 << 30;

/// This halves the steps that locate a seed, for one more byte a base. It is the default up to the
/// size at which the index has about 4 GB, if the build has the memory for it.
const DENSE_SAMPLE_RATE: u32 = 4;
const MOST_BASES_IF_DENSE: u64 = 1 << 30;

/// Each sorter has a block, and one that waits to be merged.
fn block_bytes_a_symbol(sorters: usize) -> u64 {
    2 * sorters as u64 * sort::BYTES_A_SYMBOL + size_of::<Insertion>() as u64
}

pub fn bwt_bytes(text_len: u64, sample_rate: u32) -> u64 {
    (Frame::lines_for(text_len + 1) * size_of::<Line>()) as u64
        + 4 * samples_for(text_len, sample_rate)
}

/// Of the k-mer table and the map of unique pieces, in whichever letters they are larger.
fn table_bytes(text_len: u64) -> u64 {
    (8 << (2 * KmerTable::k_for(text_len + 1, Letters::Four))) + text_len / 8
}

/// About the size of the ordinary index at the default sampling rate.
pub fn ordinary_bytes(reference: &Reference) -> u64 {
    reference.bytes()
        + bwt_bytes(reference.text_len(), DEFAULT_SAMPLE_RATE)
        + table_bytes(reference.text_len())
}

/// About what a process holds that has built this index.
pub fn built_bytes(index: &Index) -> u64 {
    let (reference, text_len) = (&index.reference, index.reference.text_len());
    let bwt = match &index.kind {
        Kind::Sampled(bwt) => bwt_bytes(text_len, bwt.sample_rate),
        Kind::RunLength(_) => 0,
    };
    OVERHEAD_BYTES + reference.bytes() + bwt + table_bytes(text_len)
}

/// Plans for the current thread pool. `budget` is in bytes, for the whole process; `None` is no limit.
pub fn plan(reference: &Reference, sample_rate: Option<u32>, budget: Option<u64>) -> Result<Plan> {
    let advice = "; a larger --sa-sample needs less";
    if sample_rate.is_some() || reference.bases() > MOST_BASES_IF_DENSE {
        return plan_or_advise(reference, sample_rate, budget, advice);
    }
    // A limit that was set for the sparser rate keeps working. The advice is for the usual file.
    plan_or_advise(reference, Some(DENSE_SAMPLE_RATE), budget, advice)
        .or_else(|short| plan_or_advise(reference, None, budget, advice).or(Err(short)))
}

/// The same, for a sampling rate that the user cannot choose.
pub fn plan_at(reference: &Reference, sample_rate: u32, budget: Option<u64>) -> Result<Plan> {
    plan_or_advise(reference, Some(sample_rate), budget, "")
}

fn plan_or_advise(
    reference: &Reference,
    sample_rate: Option<u32>,
    budget: Option<u64>,
    advice: &str,
) -> Result<Plan> {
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
    let fixed = OVERHEAD_BYTES + reference.bytes() + bwt_bytes(text_len, sample_rate);
    // The tables are made after the block is freed.
    let table = table_bytes(text_len);
    let least = fixed + (text_len.div_ceil(MOST_BLOCKS) * block_bytes_a_symbol(1)).max(table);
    let budget = budget.unwrap_or(u64::MAX);
    if budget < least {
        return Err(Error::new(format_args!(
            "indexing this reference needs --memory {}M or more, and {}M is allowed{advice}",
            least.div_ceil(1 << 20),
            budget >> 20
        )));
    }
    let preferred =
        text_len.div_ceil(PREFERRED_BLOCKS).clamp(SHORT_BLOCK, LONGEST_BLOCK).min(text_len);
    let affordable = |sorters: usize| (budget - fixed) / block_bytes_a_symbol(sorters);
    let wanted = (rayon::current_num_threads() / 2).min(MOST_SORTERS);
    let sorters = (1..=wanted).rfind(|&sorters| affordable(sorters) >= preferred).unwrap_or(1);
    let block_len = preferred.min(affordable(sorters)) as usize;
    Ok(Plan { letters: Letters::Four, sample_rate, block_len, sorters })
}
