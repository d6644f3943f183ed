//! `lfmap index`.

use std::path::{Path, PathBuf};
use std::time::Instant;

use super::build::{build_collection, build_index, read_source, transform};
use super::size::{Size, parse_size};
use super::threads::Threads;
use super::{bwa, messages};
use crate::error::{Error, InFile, Result};
use crate::index::build::{MAX_SAMPLE_RATE, budget};
use crate::index::runs::stored::estimated_bytes;
use crate::index::{Index, Kind, Letters};
use crate::io::input::bwa::{BwaReference, paths};
use crate::io::output::{self, sink::check_target};
use crate::reference::Reference;
use crate::store::{self, Stored};
use crate::sys::limits;
use crate::sys::paths::with_ending;

/// The other kind of index is suggested if it would be this many times smaller. A run-length
/// index has to make up for slower steps.
const COLLECTION_SAVING: f64 = 4.0;
const ORDINARY_SAVING: f64 = 1.25;

/// Index a reference, and write PREFIX.lfx
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  lfmap index ref.fa
  lfmap index --memory 8G -p grch38 GRCh38.fa.gz
  lfmap index --bisulfite ref.fa
  lfmap index --collection outbreak.fa")]
pub struct Arguments {
    /// FASTA, plain or compressed; - is standard input. Or the prefix of an index of bwa's
    #[arg(value_name = "REF.fa")]
    fasta: PathBuf,

    /// The index is written to PREFIX.lfx [default: REF.fa]
    #[arg(short, long)]
    prefix: Option<PathBuf>,

    #[command(flatten)]
    threads: Threads,

    /// The most memory to use, such as 800M or 12G [default: what the process may use]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<Size>,

    /// Sample every Nth text position: a larger N is a smaller, slower index [default: 8]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=i64::from(MAX_SAMPLE_RATE)))]
    sa_sample: Option<u32>,

    /// Make a run-length index: far smaller for thousands of near-equal genomes
    #[arg(long, conflicts_with = "sa_sample")]
    collection: bool,

    /// Make the index for `align --bisulfite`, and write it to PREFIX.lfb
    #[arg(long, conflicts_with_all = ["collection", "bwa_files", "bwa_64"])]
    bisulfite: bool,

    /// Also write bwa's five files, as bwa does. Implied if lfmap is called as `bwa`
    #[arg(long)]
    bwa_files: bool,

    /// Name bwa's files REF.fa.64.*, unless there is a -p. Implies --bwa-files
    #[arg(short = '6', long)]
    bwa_64: bool,

    /// bwa's choice of algorithm. It cannot matter here: one method builds every index
    #[arg(short, long, value_parser = ["auto", "is", "bwtsw", "rb2"])]
    algorithm: Option<String>,

    /// bwa's block size. It cannot matter here: --memory sets the blocks
    #[arg(short, long, value_name = "N")]
    block_size: Option<String>,
}

impl Arguments {
    /// The prefix of bwa's files, if they are to be written.
    fn bwa_prefix(&self) -> Option<PathBuf> {
        let own = || with_ending(&self.fasta, if self.bwa_64 { ".64" } else { "" });
        (self.bwa_files || self.bwa_64 || (bwa::is_called_as_bwa() && !self.bisulfite))
            .then(|| self.prefix.clone().unwrap_or_else(own))
    }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let (started, fasta, bwa_prefix) = (Instant::now(), &arguments.fasta, arguments.bwa_prefix());
    if store::is_stream(fasta) && arguments.prefix.is_none() {
        return Err(Error::usage("a reference from a pipe needs -p PREFIX to name its index"));
    }
    let source = Stored::source(fasta);
    let letters = if arguments.bisulfite { Letters::Three } else { Letters::Four };
    let target = with_ending(arguments.prefix.as_ref().unwrap_or(fasta), store::ending(letters));
    check_target(&target, &[fasta])?;
    if let Some(prefix) = &bwa_prefix {
        if store::is_stream(fasta) || (fasta.exists() && !fasta.is_file() && !fasta.is_dir()) {
            return Err(Error::usage("bwa's files need the FASTA as a file, which is read twice"));
        }
        paths(prefix).iter().try_for_each(|path| check_target(path, &[fasta]))?;
    }
    let allowed = arguments.memory.map(Size::bytes).or_else(limits::memory);
    arguments.threads.pool()?.install(|| {
        let (fingerprint, mut reference) = (source.fingerprint()?, read_source(&source)?);
        // A prefix that names another FASTA would give an index that never opens.
        Stored::Index(target.clone()).check_fasta(fingerprint, &reference)?;
        let theirs = bwa_prefix.as_ref().map(|_| read_as_bwa(&source, &reference)).transpose()?;
        if let Some(theirs) = theirs.as_ref().filter(|theirs| theirs.bases() == reference.bases()) {
            // With bwa's stand-ins, one sort serves both indexes.
            reference = reference.with_stand_ins(|position, _| theirs.code(position))?;
        }
        let held = theirs.as_ref().map_or(0, |theirs| theirs.codes.len() as u64);
        let memory = allowed.map(|bytes| bytes.saturating_sub(held));
        let (bases, contigs) = (reference.bases(), reference.contigs().len());
        let plural = if contigs == 1 { "" } else { "s" };
        messages::note(&format!("indexing {bases} bases in {contigs} contig{plural}"));
        let index = if arguments.collection {
            build_collection(reference, memory)?
        } else {
            build_index(reference, letters, arguments.sa_sample, memory)?
        };
        store::save(&index, fingerprint, &target)?;
        suggest_other_kind(&index, std::fs::metadata(&target).in_file(&target)?.len());
        bwa_prefix
            .zip(theirs)
            .map_or(Ok(()), |(prefix, theirs)| write_bwa_files(&theirs, index, &prefix, memory))
    })?;
    messages::wrote(&target, started);
    Ok(())
}

fn suggest_other_kind(index: &Index, bytes: u64) {
    let reference = &index.reference;
    let (advice, other, saving) = match index.kind {
        Kind::RunLength(_) => {
            ("repeats little: without", budget::ordinary_bytes(reference), ORDINARY_SAVING)
        }
        Kind::Sampled(_) if index.letters == Letters::Three => return,
        Kind::Sampled(_) => {
            // Three in four rows of a random stand-in start a run, on each strand.
            let ambiguous: u64 =
                reference.ambiguous_runs().iter().map(|run| run.end - run.start).sum();
            let runs = index.runs().saturating_sub(3 * ambiguous / 2).max(index.runs() / 8);
            let table = reference.bytes() - size_of_val(reference.words()) as u64;
            (
                "repeats much: with",
                table + estimated_bytes(runs, reference.text_len()),
                COLLECTION_SAVING,
            )
        }
    };
    if other as f64 * saving <= bytes as f64 {
        let [other, bytes] = [other, bytes].map(|bytes| bytes as f64 / 1e6);
        messages::note(&format!(
            "this reference {advice} --collection its index would take about {other:.1} MB, not {bytes:.1}"
        ));
    }
}

fn read_as_bwa(source: &Stored, own: &Reference) -> Result<BwaReference> {
    let theirs = match source {
        Stored::Bwa(prefix) => BwaReference::read(prefix)?,
        _ => BwaReference::from_fasta(source.path())?,
    };
    if theirs.bases() != own.bases() {
        messages::warn(&format!(
            "{}: bwa counts {} bases and lfmap {}, so their positions differ; remove spaces, digits and comments from the sequence lines",
            source.path().display(),
            theirs.bases(),
            own.bases()
        ));
    }
    Ok(theirs)
}

/// The BWT of `index` serves unless it is of runs, or bwa reads the FASTA otherwise, as it does a U.
fn write_bwa_files(
    theirs: &BwaReference,
    index: Index,
    prefix: &Path,
    memory: Option<u64>,
) -> Result<()> {
    let is_same = theirs.bases() == index.reference.bases()
        && index
            .reference
            .words()
            .iter()
            .enumerate()
            .all(|(number, &word)| theirs.word(number) == word);
    let bwt = match index.into_sampled().filter(|_| is_same) {
        Some(bwt) => bwt,
        None => {
            messages::note("sorting again, for bwa's files");
            transform(&theirs.text()?, memory)?
        }
    };
    output::bwa::write(prefix, theirs, &bwt)
}
