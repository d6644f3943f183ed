//! Arguments that several subcommands share.

use std::path::{Path, PathBuf};

use lfmap::commands::{MOST_THREADS, Source};

/// The name of the file or the link that was run.
pub fn called_as() -> Option<String> {
    Some(Path::new(&std::env::args_os().next()?).file_name()?.to_str()?.to_owned())
}

#[derive(clap::Args)]
pub struct Threads {
    /// Worker threads [default: the cores that the process may use]
    #[arg(short, long, value_name = "N", allow_negative_numbers = true, value_parser = clap::value_parser!(i32).range(..=i64::from(MOST_THREADS)))]
    pub threads: Option<i32>,
}

#[derive(clap::Args)]
pub struct IndexArguments {
    /// An index prefix, an .lfx file, or a FASTA or bwa's index (indexed in memory if there is no .lfx)
    #[arg(value_name = "REF")]
    reference: PathBuf,

    #[command(flatten)]
    threads: Threads,

    /// Map the index instead of copying it, so that jobs on one node share it
    #[arg(long)]
    mmap: bool,
}

impl IndexArguments {
    pub fn source(self) -> Source {
        Source { reference: self.reference, threads: self.threads.threads, mmap: self.mmap }
    }
}
