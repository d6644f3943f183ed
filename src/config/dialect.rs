//! What only the command lines of other aligners can ask for.

pub use crate::io::input::reader::BamReads;

#[derive(Clone, Debug, Default)]
pub struct Dialect {
    /// Aligns end to end, with at most so many edits.
    pub max_differences: Option<Differences>,
    /// Clips a 3' end whose qualities are under this. Only with `max_differences`.
    pub trim_quality: u8,
    /// Writes the tags of `bwa samse`.
    pub count_hits: bool,
    pub bam_reads: BamReads,
    /// The insert-size model to take if none can be estimated.
    pub fallback_insert_size: Option<String>,
}

/// As `bwa aln -n` gives them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Differences {
    Count(u32),
    /// As many as lose only this share of the reads.
    MissedFraction(f64),
}
