//! `lfmap pack` and `lfmap unpack`.

use std::io::BufReader;
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::load::IndexArguments;
use super::messages::{self, Progress};
use super::threads::Threads;
use crate::error::{Error, InFile, Result};
use crate::index::Letters;
use crate::index::pack::{self, PackedIndex};
use crate::io::input::source;
use crate::io::output::sink::{Sink, check_target};
use crate::store::{self, Stored};
use crate::sys::limits;
use crate::sys::paths::with_ending;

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

pub fn pack(arguments: &PackArguments) -> Result<()> {
    let (started, stored) = (Instant::now(), arguments.index.find(Letters::Four)?);
    let target = match &arguments.output {
        Some(path) => path.clone(),
        None if store::is_stream(stored.path()) => {
            return Err(Error::usage("a reference from a pipe needs -o FILE"));
        }
        None => with_ending(&stored.prefix(), ".lfz"),
    };
    let files = arguments.index.files(&stored);
    let mut sink =
        Sink::open(Some(&target), &files.iter().map(PathBuf::as_path).collect::<Vec<&Path>>())?;
    arguments.index.threads.pool()?.install(|| {
        let (fingerprint, index) =
            (stored.fingerprint()?, arguments.index.load(&stored, Letters::Four)?);
        let progress = Progress::new(Some(index.reference.text_len()));
        let report =
            |done| progress.update(done, || format!("{} million rows packed", done / 1_000_000));
        pack::pack(&index, fingerprint, |bytes| sink.write(bytes), &report)
    })?;
    sink.finish()?;
    messages::wrote(&target, started);
    Ok(())
}

pub fn unpack(arguments: &UnpackArguments) -> Result<()> {
    let (started, path) = (Instant::now(), &arguments.packed);
    let target = match &arguments.output {
        Some(target) if store::is_stream(target) => {
            return Err(Error::usage("an index is written to a file, not to a pipe"));
        }
        Some(target) => target.clone(),
        None if store::is_stream(path) => {
            return Err(Error::usage("a packed index from a pipe needs -o FILE"));
        }
        None if path.extension().is_some_and(|ending| ending == "lfz") => {
            path.with_extension("lfx")
        }
        None => with_ending(path, ".lfx"),
    };
    check_target(&target, &[path])?;
    let packed = PackedIndex::open(path, BufReader::new(source::open(path).in_file(path)?))?;
    arguments.threads.pool()?.install(|| {
        let (fingerprint, rows) = (packed.fasta(), packed.rows());
        let progress = Progress::new(Some(2 * rows));
        let index = packed.unpack(limits::memory(), &|done| {
            progress
                .update(done, || if done < rows { "decoding" } else { "inverting the BWT" }.into())
        })?;
        Stored::Index(target.clone()).check_fasta(fingerprint, &index.reference)?;
        store::save(&index, fingerprint, &target)
    })?;
    messages::wrote(&target, started);
    Ok(())
}
