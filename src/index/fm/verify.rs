//! Proves that a sampled BWT is that of a reference.
//!
//! From each sampled row, LF must spell the text back to the previous sample and arrive at that
//! sample's row. These walks join into one cycle through every row.

use rayon::prelude::*;

use super::SampledBwt;
use crate::error::{Error, Result};
use crate::index::bwt::{NO_CYCLE, TextIndex};
use crate::index::text::Text;
use crate::sys::memory::prefetch_ahead;
use crate::sys::simd::accelerated;

/// Rows that one task takes its walks from: at the usual rate, a few hundred in lockstep.
const TASK_ROWS: u64 = 4096;

/// An error holds the cause alone.
pub fn verify(index: &SampledBwt, text: Text) -> Result<()> {
    let bwt = index.bwt();
    if !super::lines::checkpoints_agree(&index.lines)
        || bwt.marks_before(bwt.rows) != index.samples.len() as u64
    {
        return Err(Error::new("the rank checkpoints do not count the BWT"));
    }
    let starts_text = bwt.is_marked(bwt.text_row)
        && bwt.symbol(bwt.text_row) == 0
        && sample(index, bwt.text_row) == 0;
    let tasks = (0..bwt.rows.div_ceil(TASK_ROWS)).into_par_iter();
    if !starts_text
        || !tasks.all(|task| accelerated!(walks_spell_text(index, text, task * TASK_ROWS)))
    {
        return Err(Error::new(NO_CYCLE));
    }
    Ok(())
}

#[inline(always)]
fn sample(index: &SampledBwt, row: u64) -> u64 {
    u64::from(index.samples[index.bwt().marks_before(row) as usize]) * u64::from(index.sample_rate)
}

#[inline(always)]
fn walks_spell_text(index: &SampledBwt, text: Text, first_row: u64) -> bool {
    let (bwt, text_len) = (index.bwt(), text.symbols());
    let mut walks: Vec<(u64, u64)> = (first_row..bwt.rows.min(first_row + TASK_ROWS))
        .filter(|&row| row != bwt.text_row && (row == 0 || bwt.is_marked(row)))
        .map(|row| (row, if row == 0 { text_len } else { sample(index, row) }))
        .collect();
    let mut whole = walks.iter().all(|&(_, at)| (1..=text_len).contains(&at));
    while whole && !walks.is_empty() {
        let mut kept = 0;
        for number in 0..walks.len() {
            prefetch_ahead(&walks, number, |later| bwt.prefetch(later.0));
            let (row, at) = (walks[number].0, walks[number].1 - 1);
            let code = bwt.symbol(row);
            whole &= row != bwt.text_row && code == text.code(at);
            let row = bwt.lf(code, row);
            if at.is_multiple_of(u64::from(index.sample_rate)) {
                whole &= row < bwt.rows && bwt.is_marked(row) && sample(index, row) == at;
            } else {
                walks[kept] = (row, at);
                kept += 1;
            }
        }
        walks.truncate(kept);
    }
    whole
}
