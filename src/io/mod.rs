//! File formats: references and reads in, SAM, BAM and CRAM out.

pub mod input;
pub mod output;
pub mod spec;
pub mod tags;
