//! Extension: from a place to a hit. This stage alone writes a read's [`Hits`].

mod candidate;
mod filter;
mod gapped;
mod hits;
mod join;
mod nearby;
mod score;
mod sift;
mod stretch;
mod ungapped;

pub use candidate::{Candidate, Seeded};
pub use hits::Hits;
pub use nearby::Probes;

use crate::align::hit::Hit;
use crate::dp::Kernel;
use crate::dp::cigar::Op;

/// The stage's buffers.
#[derive(Default)]
pub struct Extender {
    kernel: Kernel,
    scanner: nearby::Scanner,
    counted: Vec<(Seeded, sift::Counts)>,
    /// The places that lie on an ambiguous letter or a contig's end.
    irregular: Vec<Seeded>,
    /// Keys that sort some of those that were counted.
    ranked: Vec<u64>,
    /// For each 64 bases of a read, those that match on neither end's diagonal.
    differing: Vec<u64>,
    window: Vec<u8>,
    /// The operations of the alignment at hand; none if it has no gaps.
    ops: Vec<Op>,
    order: Vec<(i32, u32, usize)>,
    improved: Vec<Hit>,
    prefix_scores: Vec<(i32, usize)>,
}

impl Extender {
    /// The cells filled since the last call.
    pub fn take_cells(&mut self) -> u64 {
        std::mem::take(&mut self.kernel.cells_filled)
    }
}
