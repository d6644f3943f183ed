//! The FM-index of a reference and its reverse complement (Ferragina and Manzini, "Opportunistic
//! data structures with applications", 2000). Counting a pattern takes one step a base, and
//! locating a hit takes fewer steps than the sampling rate.

pub mod build;
pub mod bwt;
pub mod file;
pub mod kmers;
pub mod locate;
pub mod scheme;
#[cfg(test)]
mod tests;
pub mod verify;

use bwt::{Bwt, Frame, Line};
use kmers::KmerTable;

use crate::reference::Reference;
use crate::sys::memory::Frozen;

pub struct FmIndex {
    pub reference: Reference,
    pub kmers: KmerTable,
    /// Every text position that is a multiple of this has a sample.
    pub sample_rate: u32,
    lines: Frozen<Line>,
    frame: Frame,
    /// For each marked row, in order: its text position over `sample_rate`.
    samples: Frozen<u32>,
}

impl FmIndex {
    #[inline(always)]
    pub fn bwt(&self) -> Bwt<'_> {
        Bwt::new(&self.lines, &self.frame)
    }

    /// The length from which a random string is expected to occur less than once in the text.
    pub fn unique_len(&self) -> usize {
        (self.frame.rows.ilog2() as usize + 2) / 2
    }
}

fn samples_for(text_len: u64, sample_rate: u32) -> u64 {
    text_len.div_ceil(u64::from(sample_rate))
}
