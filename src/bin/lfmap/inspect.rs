//! The arguments of `lfmap inspect`.

use lfmap::Result;
use lfmap::commands::{Caller, inspect};

use crate::common::IndexArguments;

/// Show what an index holds, and whether it is whole
#[derive(clap::Args)]
#[command(after_help = "Example:\n  lfmap inspect --verify ref.fa")]
pub struct Arguments {
    #[command(flatten)]
    index: IndexArguments,

    /// Beyond the checksums, check that LF is one cycle which spells the stored reference
    #[arg(long)]
    verify: bool,

    /// Show the bisulfite index of REF, not the ordinary one
    #[arg(long)]
    bisulfite: bool,
}

impl Arguments {
    pub fn run(self, caller: Caller) -> Result<()> {
        let request = inspect::Request {
            index: self.index.source(),
            verify: self.verify,
            bisulfite: self.bisulfite,
        };
        inspect::run(&request, caller)
    }
}
