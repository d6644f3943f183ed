//! The arguments of `lfmap extract`.

use std::path::PathBuf;

use lfmap::Result;
use lfmap::commands::{Caller, extract};

use crate::common::IndexArguments;

/// Write regions of the reference, or all of it, as FASTA
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  lfmap extract ref.fa.lfx chr1:1,000-2,000 chrM
  lfmap extract ref.fa.lfx > ref.fa")]
pub struct Arguments {
    #[command(flatten)]
    index: IndexArguments,

    /// NAME, NAME:FROM or NAME:FROM-TO, counted from 1 [default: every contig]
    #[arg(value_name = "REGION")]
    regions: Vec<String>,

    /// Write to FILE, which appears whole or not at all
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Arguments {
    pub fn run(self, caller: Caller) -> Result<()> {
        let request = extract::Request {
            index: self.index.source(),
            regions: self.regions,
            output: self.output,
        };
        extract::run(&request, caller)
    }
}
