//! The arguments of `lfmap deplete`.

use std::path::PathBuf;

use lfmap::{Config, Error, Result};

use crate::common::Threads;
use crate::{engine, messages};

/// Take the host's reads out of a sample, and write the others as they came
#[derive(clap::Args)]
#[command(after_help = "\
A pair goes if either mate is the host's. This is a filter: it cannot promise that none is left.

Examples:
  lfmap deplete -o clean_1.fq.gz -O clean_2.fq.gz human.fa reads_1.fq.gz reads_2.fq.gz
  lfmap deplete human.fa reads_1.fq.gz reads_2.fq.gz | lfmap align -p virus.fa - > out.sam")]
pub struct Arguments {
    /// The host's genome: an index prefix, an .lfx file, or a FASTA (indexed in memory if there is no .lfx)
    host: PathBuf,

    /// FASTQ, FASTA, BAM or CRAM, plain or compressed; - is standard input
    reads: PathBuf,

    /// The second read of each pair, in the same order
    mates: Option<PathBuf>,

    #[command(flatten)]
    threads: Threads,

    /// Map the index instead of copying it, so that jobs on one node share it
    #[arg(long)]
    mmap: bool,

    /// Write to FILE, which appears whole or not at all; .gz, .bz2, .xz and .zst compress [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Write the second mates here [default: after each first mate]
    #[arg(short = 'O', long, value_name = "FILE", requires = "output")]
    output_mates: Option<PathBuf>,

    /// Keep the host's reads, and not the others
    #[arg(long)]
    invert: bool,

    /// READS holds both mates. It has no effect: in one file, neighbours with the same name are always a pair
    #[arg(short = 'p', long, conflicts_with = "mates")]
    interleaved: bool,

    /// Qualities are Phred+64. They are written as they came
    #[arg(long)]
    phred64: bool,

    /// 1: errors, 2: warnings too, 3: progress and summary too [default: 3]
    #[arg(short, long, value_name = "LEVEL")]
    verbosity: Option<u8>,
}

impl Arguments {
    pub fn run(self) -> Result<()> {
        let is_of_records = |path: &&PathBuf| {
            let ending = path.extension().unwrap_or_default();
            ["sam", "bam", "cram"].iter().any(|own| ending.eq_ignore_ascii_case(own))
        };
        if let Some(path) = self.output.iter().chain(&self.output_mates).find(is_of_records) {
            return Err(Error::usage(format_args!(
                "{}: deplete writes reads, not alignments",
                path.display()
            )));
        }
        let mut config = Config::default();
        let files = (self.output.or(Some("-".into())), self.output_mates);
        match self.invert {
            true => (config.aligned, config.aligned_mates) = files,
            false => (config.unaligned, config.unaligned_mates) = files,
        }
        config.interleaved = self.mates.is_none();
        (config.reads, config.mates) = (Some(self.reads), self.mates);
        (config.threads, config.mmap) = (self.threads.threads, self.mmap);
        (config.phred64, config.verbosity) = (self.phred64, self.verbosity);
        (config.no_alignments, config.dialect.depletes) = (true, true);
        config.verbosity.into_iter().for_each(messages::set_verbosity);
        engine::run(config, &self.host)
    }
}
