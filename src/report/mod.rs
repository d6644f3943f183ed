//! What a run reports of itself.

pub mod bowtie2;
mod chemistry;
pub mod multiqc;
pub mod quality;
pub mod summary;
pub mod tally;
pub mod trimmed;
