//! `lfmap index`.

use std::path::{Path, PathBuf};
use std::time::Instant;

use super::load::{Threads, build_index, read_fasta};
use super::messages;
use crate::error::{Error, InFile, Result};
use crate::index::build::MAX_SAMPLE_RATE;
use crate::io::output::sink::guard_inputs;
use crate::store::{self, Stored};
use crate::sys::cleanup::PendingFile;
use crate::sys::limits;

/// Index a reference, and write PREFIX.lfx
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  lfmap index ref.fa
  lfmap index --memory 8G -p grch38 GRCh38.fa.gz")]
pub struct Arguments {
    /// FASTA, plain or compressed; - is standard input
    #[arg(value_name = "REF.fa")]
    fasta: PathBuf,

    /// The index is written to PREFIX.lfx [default: REF.fa]
    #[arg(short, long)]
    prefix: Option<PathBuf>,

    #[command(flatten)]
    threads: Threads,

    /// The most memory to use, such as 800M or 12G [default: what the process may use]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<u64>,

    /// Sample every Nth text position: a larger N is a smaller, slower index [default: 8]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=i64::from(MAX_SAMPLE_RATE)))]
    sa_sample: Option<u32>,

    /// bwa's choice of algorithm. It cannot matter here: one method builds every index
    #[arg(short, long, value_parser = ["auto", "is", "bwtsw", "rb2"])]
    algorithm: Option<String>,

    /// bwa's block size. It cannot matter here: --memory sets the blocks
    #[arg(short, long, value_name = "N")]
    block_size: Option<String>,
}

fn parse_size(text: &str) -> std::result::Result<u64, &'static str> {
    let upper = text.to_ascii_uppercase();
    let number = upper.trim_end_matches('B').trim_end_matches('I');
    let unit = number.chars().last().and_then(|last| "KMGT".find(last));
    let value = number[..number.len() - usize::from(unit.is_some())]
        .parse::<f64>()
        .ok()
        .filter(|value| value.is_finite() && *value >= 0.0);
    let scale = unit.map_or(1, |unit| 1u64 << (10 * (unit + 1)));
    value.map(|value| (value * scale as f64) as u64).ok_or("expected a size such as 800M or 12G")
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let (started, fasta) = (Instant::now(), &arguments.fasta);
    let is_stream = fasta == Path::new("-")
        || fasta.starts_with("/dev/fd")
        || fasta.starts_with("/dev/stdin")
        || fasta.starts_with("/proc");
    if is_stream && arguments.prefix.is_none() {
        return Err(Error::usage("a reference from a pipe needs -p PREFIX to name its index"));
    }
    let target = store::with_ending(arguments.prefix.as_ref().unwrap_or(fasta), ".lfx");
    let memory = arguments.memory.or_else(limits::memory);
    guard_inputs(&target, std::fs::metadata(&target), &[fasta])?;
    // Find out now, not after the build, whether the index can be written.
    drop(PendingFile::create(&target).in_file(&target)?);
    arguments.threads.pool()?.install(|| {
        let fingerprint = store::fingerprint(fasta)?;
        let reference = read_fasta(fasta)?;
        // A prefix that names another FASTA would give an index that never opens.
        Stored::Index(target.clone()).check_fasta(fingerprint, &reference)?;
        messages::note(&format!(
            "indexing {} bases in {} contigs",
            reference.bases(),
            reference.contigs().len()
        ));
        store::save(&build_index(reference, arguments.sa_sample, memory)?, fingerprint, &target)
    })?;
    messages::note(&format!(
        "wrote {} in {:.1} s",
        target.display(),
        started.elapsed().as_secs_f64()
    ));
    Ok(())
}
