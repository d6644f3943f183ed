//! Extension: from a locus to its verdict. This stage alone writes a read's [`Hits`].

mod bar;
mod bound;
mod candidate;
mod gapped;
mod hits;
mod known;
mod leader;
mod nearby;
mod score;
mod screen;
mod stretch;
mod ungapped;
mod verdict;

pub use candidate::{Candidate, Seeded};
pub use hits::Hits;
pub use leader::NO_COST;
pub use nearby::Window;
pub use verdict::LOCI_AHEAD;

use crate::dp::Kernel;
use crate::dp::cigar::Op;

/// The stage's buffers.
#[derive(Default)]
pub struct Extender {
    kernel: Kernel,
    screen: screen::Screen,
    scanner: nearby::Scanner,
    known: known::Buffers,
    ranked: Vec<verdict::Ranked>,
    /// For each strand, the numbers of those that go through the screen.
    screened: [Vec<usize>; 2],
    /// For each 64 bases of a read, those that match on neither end's diagonal.
    differing: Vec<u64>,
    window: Vec<u8>,
    /// The operations of the alignment at hand; none if it has no gaps.
    ops: Vec<Op>,
}

impl Extender {
    /// The cells filled since the last call.
    pub fn take_cells(&mut self) -> u64 {
        std::mem::take(&mut self.kernel.cells_filled)
    }
}
