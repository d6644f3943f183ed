//! File formats: references and reads in, SAM and BAM out.

pub mod input;
pub mod output;
pub mod tags;
