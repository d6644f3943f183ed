//! The arguments of `lfmap pack` and `lfmap unpack`.

use std::path::PathBuf;
use std::time::Instant;

use lfmap::Result;
use lfmap::commands::{Caller, pack};

use crate::common::{IndexArguments, Threads};
use crate::messages;

/// Compress an index for travel, and write PREFIX.lfz
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  lfmap pack ref.fa -o ref.lfz
  lfmap pack ref.fa -o - | ssh node lfmap unpack - -o ref.lfx")]
pub struct PackArguments {
    #[command(flatten)]
    index: IndexArguments,

    /// Write to FILE, which appears whole or not at all; - is standard output [default: PREFIX.lfz]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl PackArguments {
    pub fn run(self, caller: Caller) -> Result<()> {
        let request = pack::PackRequest { index: self.index.source(), output: self.output };
        let started = Instant::now();
        pack::pack(&request, caller).map(|file| messages::wrote(&file, started))
    }
}

/// Restore a packed index, and write PREFIX.lfx
#[derive(clap::Args)]
#[command(after_help = "Example:\n  lfmap unpack ref.lfz")]
pub struct UnpackArguments {
    /// What `lfmap pack` wrote; - is standard input
    #[arg(value_name = "PREFIX.lfz")]
    packed: PathBuf,

    #[command(flatten)]
    threads: Threads,

    /// Write to FILE, which appears whole or not at all [default: PREFIX.lfx]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl UnpackArguments {
    pub fn run(self, caller: Caller) -> Result<()> {
        let request = pack::UnpackRequest {
            packed: self.packed,
            threads: self.threads.threads,
            output: self.output,
        };
        let started = Instant::now();
        pack::unpack(&request, caller).map(|file| messages::wrote(&file, started))
    }
}
