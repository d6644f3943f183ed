//! What a run reports of itself.

mod chemistry;
pub mod multiqc;
pub mod quality;
pub mod summary;
pub mod tally;
pub mod trimmed;
