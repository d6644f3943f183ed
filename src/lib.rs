//! A fast DNA short-read aligner on an FM-index.
//!
//! An [`Index`] counts, locates and extracts; an [`Aligner`] aligns batches of reads to it.
//!
//! ```
//! use lfmap::{Aligner, Index, Read};
//!
//! let index = Index::build("data/dwv.fa")?;
//! assert_eq!(index.count(b"CGATTTATGCCTTCCATAGC", 0)?, 1);
//!
//! let bases = index.extract("gi|71480055|ref|NC_004830.2|:1001-1060")?;
//! let aligned = Aligner::new(&index).align(&[Read::new(b"read", &bases)])?;
//! assert_eq!((aligned[0][0].start, aligned[0][0].mapq), (1000, 60));
//! # Ok::<(), lfmap::Error>(())
//! ```

mod align;
mod api;
mod chemistry;
mod cli;
mod dna;
mod dp;
mod error;
mod index;
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;
mod io;
mod pipeline;
mod reference;
mod search;
mod setup;
mod store;
mod sys;
#[cfg(test)]
mod testing;

pub use align::Read;
pub use api::{Aligner, Alignment, Hit, Index};
pub use error::{Error, Result};
pub use reference::Contig;
pub use setup::scores::Scores;
/// The allocator of the `lfmap` binary. Not part of the stable API.
#[doc(hidden)]
pub use sys::heap::Allocator;

/// The whole of the `lfmap` binary. Not part of the stable API.
#[doc(hidden)]
pub fn run_command_line() -> std::process::ExitCode {
    cli::run()
}
