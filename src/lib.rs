//! A fast DNA short-read aligner on an FM-index.

mod align;
mod cli;
mod dna;
mod dp;
mod error;
mod index;
mod io;
mod pipeline;
mod reference;
mod search;
mod store;
mod sys;
#[cfg(test)]
mod testing;

pub use error::{Error, Result};
pub use reference::Contig;

/// The whole of the `lfmap` binary. Not part of the stable API.
#[doc(hidden)]
pub fn run_command_line() -> std::process::ExitCode {
    cli::run()
}
