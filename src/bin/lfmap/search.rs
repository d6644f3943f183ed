//! The arguments of `lfmap search`.

use std::path::PathBuf;

use lfmap::Result;
use lfmap::commands::{Caller, MAX_MISMATCHES, search};

use crate::common::IndexArguments;

/// Find every place of patterns, on both strands, and write BED6
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  lfmap search ref.fa GAATTC
  lfmap search --mismatches 3 ref.fa GAGTCCGAGCAGAAGAAGAANGG
  lfmap search --count --patterns primers.fa ref.fa
  lfmap search --by-contig --patterns primers.fa outbreak.fa")]
pub struct Arguments {
    #[command(flatten)]
    index: IndexArguments,

    /// DNA; an IUPAC letter matches any base of its set
    #[arg(
        value_name = "PATTERN",
        required_unless_present = "patterns",
        conflicts_with = "patterns"
    )]
    given: Vec<String>,

    /// Read patterns from FILE: one a line, FASTA or FASTQ
    #[arg(long, value_name = "FILE")]
    patterns: Option<PathBuf>,

    /// Allow up to K mismatches [default: 0, and 3 with --by-contig]
    #[arg(long, value_name = "K", default_value_t = 0, hide_default_value = true, default_value_if("by_contig", "true", "3"), value_parser = clap::value_parser!(u8).range(..=i64::from(MAX_MISMATCHES)))]
    mismatches: u8,

    /// Write each pattern's name and number of hits
    #[arg(long)]
    count: bool,

    /// Write each pattern's name, and the length and count of its longest suffix that occurs
    #[arg(long, conflicts_with = "count")]
    longest_suffix: bool,

    /// Write each pattern's name, the numbers of contigs whose best hit has 0, 1, 2 and 3
    /// mismatches, and the number and names of those with no hit
    #[arg(long, conflicts_with_all = ["count", "longest_suffix"])]
    by_contig: bool,

    /// Write to FILE, which appears whole or not at all
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Arguments {
    pub fn run(self, caller: Caller) -> Result<()> {
        let request = search::Request {
            index: self.index.source(),
            given: self.given,
            patterns: self.patterns,
            mismatches: self.mismatches,
            count: self.count,
            longest_suffix: self.longest_suffix,
            by_contig: self.by_contig,
            output: self.output,
        };
        search::run(&request, caller)
    }
}
