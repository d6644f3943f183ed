//! The public face of the library. All that is here must keep working in later releases.

mod aligner;
mod index;
mod run;

pub use aligner::{Aligner, Alignment};
pub use index::{Hit, Index};
pub use run::{Report, Target, run};
