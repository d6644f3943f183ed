//! The ordinary index: a BWT at 2 bits a row, and a sample of every few text positions. Locating a
//! hit takes fewer steps than the sampling rate.

pub mod lines;
pub(super) mod locate;
pub(super) mod verify;

use lines::{Bwt, Frame, Line};
use rayon::prelude::*;

use super::bwt::Rows;
use crate::sys::memory::Frozen;

/// Rows that one task locates in lockstep.
const TASK_ROWS: usize = 4096;

pub struct SampledBwt {
    /// Every text position that is a multiple of this has a sample.
    pub sample_rate: u32,
    pub(super) lines: Frozen<Line>,
    pub(super) frame: Frame,
    /// For each marked row, in order: its text position over `sample_rate`.
    pub(super) samples: Frozen<u32>,
}

impl SampledBwt {
    #[inline(always)]
    pub fn bwt(&self) -> Bwt<'_> {
        Bwt::new(&self.lines, &self.frame)
    }

    /// Replaces each row by its text position, on all threads.
    pub fn locate_rows(&self, rows: &mut [u64]) {
        let buffers = || (locate::Walker::default(), Vec::new());
        rows.par_chunks_mut(TASK_ROWS).for_each_init(buffers, |(walker, waiting), rows| {
            waiting.clear();
            waiting.extend((0..).zip(&*rows).map(|(tag, &start)| Rows { start, size: 1, tag }));
            // Only the empty suffix can be too far from a sample to be found.
            rows.fill(self.frame.rows - 1);
            walker.run(self, waiting, |tag, at| rows[tag as usize] = at);
        });
    }
}

pub fn samples_for(text_len: u64, sample_rate: u32) -> u64 {
    text_len.div_ceil(u64::from(sample_rate))
}
