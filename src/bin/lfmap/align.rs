//! The arguments of `lfmap align`. Its options are in the library's table.

use std::path::PathBuf;

use clap::ArgAction;
use lfmap::Result;

use crate::bwa::mem::Heuristics;
use crate::table::Given;
use crate::{engine, messages};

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
    /// An index prefix, an .lfx file, or a FASTA or bwa's index (indexed in memory if there is no .lfx)
    #[arg(value_name = "REF")]
    reference: PathBuf,

    /// FASTQ, FASTA or unaligned BAM, plain or compressed; - is standard input
    #[arg(required_unless_present = "lanes")]
    reads: Option<PathBuf>,

    /// The second read of each pair, in the same order
    mates: Option<PathBuf>,

    #[command(flatten)]
    options: Given,

    #[command(flatten)]
    heuristics: Heuristics,

    /// Print help; -h alone prints only the common options
    #[arg(long, action = ArgAction::Help)]
    help: Option<bool>,
}

impl Arguments {
    pub fn run(self) -> Result<()> {
        let mut config = self.options.config()?;
        (config.reads, config.mates) = (self.reads, self.mates);
        config.verbosity.into_iter().for_each(messages::set_verbosity);
        self.heuristics.check()?;
        engine::run(config, &self.reference)
    }
}
