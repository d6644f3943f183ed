//! The options of `lfmap align`. bwa mem's letters have bwa mem's meanings.

mod bwa_heuristics;
mod cascade;
pub(super) mod chemistry;
mod sorting;

use std::path::PathBuf;

use clap::{ArgAction, value_parser};

use self::cascade::{CASCADE_ONLY, CascadeArguments};
use self::chemistry::ChemistryArguments;
use self::sorting::SortArguments;
use crate::align::InsertModel;
use crate::align::exhaustive::Policy;
use crate::cli::load::IndexArguments;
use crate::cli::messages::NOTES;
use crate::dp::Scoring;
use crate::error::{Error, Result};
use crate::index::scheme::MAX_MISMATCHES;
use crate::io::input::reader::BamReads;
use crate::io::output::bgzf::HIGHEST_LEVEL;
use crate::search::Strands;

const DEFAULT_MAX_FRAGMENT: u64 = 500;

/// Align reads and write SAM, BAM or CRAM
#[derive(clap::Args)]
#[command(
    disable_help_flag = true,
    after_help = "\
Examples:
  lfmap align ref.fa reads_1.fq.gz reads_2.fq.gz > out.sam
  lfmap align -R '@RG\\tID:run1\\tSM:sample1' -o out.bam ref.fa reads_1.fq.gz reads_2.fq.gz
  lfmap align --mark-duplicates --lanes lanes.tsv -o out.cram ref.fa
  lfmap align --bisulfite -o out.bam ref.fa reads_1.fq.gz reads_2.fq.gz
  lfmap align --ancient -o out.bam ref.fa merged.fq.gz
  lfmap align --mismatches 1 --best-stratum ref.fa small_rna.fq > out.sam"
)]
pub struct Arguments {
    #[command(flatten)]
    pub index: IndexArguments,

    /// FASTQ, FASTA or unaligned BAM, plain or compressed; - is standard input
    #[arg(required_unless_present = "lanes")]
    pub reads: Option<PathBuf>,

    /// The second read of each pair, in the same order
    pub mates: Option<PathBuf>,

    /// 1: errors, 2: warnings too, 3: progress and summary too, 4: counts of the work too
    #[arg(short, long, value_name = "LEVEL", default_value_t = NOTES)]
    pub verbosity: u8,

    /// bwa's batch size. It cannot matter here: records never depend on the batch
    #[arg(short = 'K', long, value_name = "BASES")]
    batch_bases: Option<String>,

    /// Print help; -h alone prints only the common options
    #[arg(long, action = ArgAction::Help)]
    help: Option<bool>,

    #[command(flatten)]
    pub input: Input,
    #[command(flatten)]
    pub output: Output,
    #[command(flatten)]
    pub sorting: SortArguments,
    #[command(flatten)]
    pub cascade: CascadeArguments,
    #[command(flatten)]
    pub chemistry: ChemistryArguments,
    #[command(flatten)]
    complete: Complete,
    /// From `sampe`: the model to take if none can be estimated.
    #[arg(skip)]
    pub fallback_insert: Option<InsertModel>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Input")]
pub struct Input {
    /// In place of READS, a sheet with a row for each lane: columns reads1, reads2, ID, SM, LB, PL...
    #[arg(long, value_name = "SHEET", conflicts_with_all = ["reads", "read_group"])]
    pub lanes: Option<PathBuf>,

    /// READS holds both mates: neighbours with the same name are a pair
    #[arg(short = 'p', long)]
    pub interleaved: bool,

    /// Qualities are Phred+64: convert them
    #[arg(long)]
    pub phred64: bool,

    /// This contig is circular (may be repeated)
    #[arg(long, value_name = "NAME")]
    pub circular: Vec<String>,

    /// Ignore the .alt file: treat ALT contigs as part of the primary assembly
    #[arg(short = 'j', long)]
    pub ignore_alt: bool,

    /// From `samse` and `sampe`.
    #[arg(skip)]
    pub bam_reads: BamReads,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct Output {
    /// Write to FILE, which appears whole or not at all; .bam and .cram choose the format
    #[arg(short = 'o', visible_short_alias = 'f', long = "output", value_name = "FILE")]
    pub file: Option<PathBuf>,

    /// Write BAM, whatever the output's name
    #[arg(long)]
    pub bam: bool,

    /// Write CRAM, whatever the output's name
    #[arg(long, conflicts_with = "bam")]
    pub cram: bool,

    /// How hard BAM or CRAM is compressed: from 0, for a pipe into another tool, to 9 [default: 4, or 5 if sorted]
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(..=i64::from(HIGHEST_LEVEL)))]
    pub compression_level: Option<u8>,

    /// The read group's header line, such as '@RG\tID:run1\tSM:sample1'
    #[arg(short = 'R', long, value_name = "LINE")]
    pub read_group: Option<String>,

    /// Add a header line if it starts with @, or else the lines of this file (may be repeated)
    #[arg(short = 'H', long, value_name = "LINE|FILE")]
    pub header: Vec<String>,

    /// Copy the tags in each read's FASTQ comment to its records
    #[arg(short = 'C', long)]
    pub copy_comment: bool,

    /// Clip supplementary records softly, so that they keep all their bases
    #[arg(short = 'Y', long)]
    pub soft_clip: bool,

    /// Flag the further parts of a split read as secondary, not supplementary
    #[arg(short = 'M', long)]
    pub split_as_secondary: bool,

    /// Write the run's counts and histograms as JSON; MultiQC plots a FILE named *_mqc.json
    #[arg(long, value_name = "FILE")]
    pub report: Option<PathBuf>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Complete search")]
struct Complete {
    /// Align end to end without gaps, and miss no hit within K mismatches (0 to 3)
    #[arg(long, value_name = "K", conflicts_with_all = CASCADE_ONLY, value_parser = value_parser!(u8).range(..=i64::from(MAX_MISMATCHES)))]
    mismatches: Option<u8>,

    /// Write every hit, not only the best
    #[arg(long, requires = "mismatches")]
    all: bool,

    /// Write up to N hits, the best first
    #[arg(long, value_name = "N", requires = "mismatches", conflicts_with = "all", value_parser = value_parser!(u32).range(1..))]
    max_hits: Option<u32>,

    /// Count and write only the hits with the fewest mismatches; all of them without --max-hits
    #[arg(long, requires = "mismatches")]
    best_stratum: bool,

    /// Leave a read with more than N hits unmapped
    #[arg(long, value_name = "N", requires = "mismatches", value_parser = value_parser!(u32).range(1..))]
    drop_multi: Option<u32>,

    /// The strand that a read, or the first of a pair, may align to [default: both]
    #[arg(long, requires = "mismatches")]
    strand: Option<Strands>,

    /// The shortest fragment of a pair [default: 0]
    #[arg(long, value_name = "N", requires = "mismatches")]
    min_fragment: Option<u32>,

    /// The longest fragment of a pair [default: 500]
    #[arg(long, value_name = "N", requires = "mismatches")]
    max_fragment: Option<u32>,
}

impl Arguments {
    /// What the complete search is to do, if it was asked for.
    pub fn policy(&self, scoring: Scoring) -> Result<Option<Policy>> {
        let complete = &self.complete;
        let fragment = complete.min_fragment.map_or(0, u64::from)
            ..=complete.max_fragment.map_or(DEFAULT_MAX_FRAGMENT, u64::from);
        if fragment.is_empty() {
            return Err(Error::usage("--min-fragment is larger than --max-fragment"));
        }
        Ok(complete.mismatches.map(|mismatches| Policy {
            mismatches,
            max_hits: complete
                .max_hits
                .map(|most| most as usize)
                .or((complete.all || complete.best_stratum).then_some(usize::MAX)),
            best_stratum: complete.best_stratum,
            drop_multi: complete.drop_multi.map(|most| most as usize),
            strands: complete.strand.unwrap_or_default(),
            fragment,
            scoring,
        }))
    }
}
