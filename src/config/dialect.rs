//! What only the command lines of other aligners, and `lfmap deplete`, can ask for.

use std::ops::Range;
use std::path::PathBuf;

pub use crate::align::ranked::rules::{Growth, OfLength, Pairing, Rules, Scheme};
pub use crate::io::input::reader::{BamReads, LineFormat};
pub use crate::io::output::bowtie2::SamOptions;
pub use crate::io::output::fastq::{Compression, Fragments, ReadFiles};
pub use crate::prepare::ends::Ends;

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
    /// Chooses the alignments by these rules, and writes them as bowtie2 does.
    pub bowtie2: Option<(Rules, SamOptions)>,
    /// Asks only whether each fragment is the host's.
    pub depletes: bool,
    /// In the place of `reads` and `mates`. They are read one after the other.
    pub inputs: Vec<Input>,
    /// The single reads or pairs of all inputs that are aligned.
    pub window: Option<Range<u64>>,
    pub ends: Option<Ends>,
    /// Only with `phred64`.
    pub solexa: bool,
    pub read_files: Vec<ReadFiles>,
}

#[derive(Clone, Debug)]
pub struct Input {
    /// One file of reads, or two of mates.
    pub files: Vec<PathBuf>,
    pub interleaved: bool,
    pub line_format: Option<LineFormat>,
}

/// As `bwa aln -n` gives them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Differences {
    Count(u32),
    /// As many as lose only this share of the reads.
    MissedFraction(f64),
}
