//! Proves that a run-length BWT is that of a reference.
//!
//! From each sample, LF must spell the text back to the previous sample and arrive at its row.
//! These walks join into one cycle through every row.

use rayon::prelude::*;

use super::RunLengthBwt;
use crate::error::{Error, Result};
use crate::index::bwt::{NO_CYCLE, TextIndex};
use crate::reference::Reference;

/// An error holds the cause alone.
pub fn verify(index: &RunLengthBwt, reference: &Reference) -> Result<()> {
    let (bwt, anchors) = (&index.ranks, index.anchors());
    let spells_text = |pair: &[(u64, u64)]| {
        let step = |row: u64, at: u64| {
            let (code, before) = bwt.step_back(row);
            (row != bwt.text_row() && code == reference.text_code(at)).then_some(before)
        };
        (pair[0].0..pair[1].0).rev().try_fold(pair[1].1, step) == Some(pair[0].1)
    };
    let whole = anchors.first() == Some(&(0, bwt.text_row()))
        && anchors.last() == Some(&(reference.text_len(), 0))
        && anchors.par_windows(2).all(spells_text);
    if whole { Ok(()) } else { Err(Error::new(NO_CYCLE)) }
}
