//! A fast DNA short-read aligner on an FM-index.
//!
//! An [`Index`] counts, locates and extracts; an [`Aligner`] aligns batches of reads to it.
//! [`run()`] does all that `lfmap align` does, from files to files, as a [`Config`] says.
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
#[cfg(feature = "internals")]
mod calibration;
mod chemistry;
#[doc(hidden)]
pub mod commands;
mod config;
mod deplete;
mod dna;
mod dp;
mod error;
mod events;
mod finish;
mod index;
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;
mod io;
mod prepare;
mod reference;
mod report;
mod run;
mod search;
mod setup;
#[cfg(any(test, feature = "internals"))]
mod simulate;
mod store;
mod sys;
#[cfg(test)]
mod testing;
mod variants;

pub use align::Read;
pub use api::{Aligner, Alignment, Hit, Index, Report, Target, run};
pub use config::{Ancient, Bisulfite, Config, Plan, Preset, Size, Strand, Trim, Umi};
pub use error::{Error, ErrorKind, Result};
pub use events::{Cancel, Event};
pub use reference::Contig;
pub use setup::scores::Scores;
/// The allocator of the `lfmap` binary. Not part of the stable API.
#[doc(hidden)]
pub use sys::heap::Allocator;
