//! `lfmap index`.

use std::path::{Path, PathBuf};

use crate::config::Size;
use crate::error::{Error, InFile, Result};
use crate::events::Caller;
use crate::index::build::budget;
use crate::index::runs::stored::estimated_bytes;
use crate::index::{Index, Kind, Letters};
use crate::io::input::bwa::{BwaReference, paths};
use crate::io::output::{self, sink::check_target};
use crate::reference::Reference;
use crate::run::build::{build_collection, build_index, read_source, transform};
use crate::run::variants::{self, Known};
use crate::store::{self, Stored};
use crate::sys::limits;
use crate::sys::paths::with_ending;
use crate::sys::threads::Pool;
use crate::variants::allele::Alleles;

/// The other kind of index is suggested if it would be this many times smaller. A run-length
/// index has to make up for slower steps.
const COLLECTION_SAVING: f64 = 4.0;
const ORDINARY_SAVING: f64 = 1.25;

#[derive(Default)]
pub struct Request {
    pub fasta: PathBuf,
    pub prefix: Option<PathBuf>,
    pub threads: Option<i32>,
    pub memory: Option<Size>,
    pub sa_sample: Option<u32>,
    pub collection: bool,
    pub bisulfite: bool,
    pub variants: Vec<PathBuf>,
    pub min_frequency: Option<f64>,
    /// That of bwa's files, if they are to be written.
    pub bwa_prefix: Option<PathBuf>,
}

/// Returns the name of the index.
pub fn run(request: &Request, caller: Caller) -> Result<PathBuf> {
    let (fasta, bwa_prefix) = (&request.fasta, request.bwa_prefix.as_ref());
    if store::is_stream(fasta) && request.prefix.is_none() {
        return Err(Error::usage("a reference from a pipe needs -p PREFIX to name its index"));
    }
    let source = Stored::source(fasta);
    let letters = if request.bisulfite { Letters::Three } else { Letters::Four };
    let target = with_ending(request.prefix.as_ref().unwrap_or(fasta), store::ending(letters));
    let inputs: Vec<&Path> = request.variants.iter().chain([fasta]).map(PathBuf::as_path).collect();
    check_target(&target, &inputs)?;
    let known = Known::check(&request.variants, request.min_frequency, Some(fasta))?;
    if let Some(prefix) = bwa_prefix {
        if store::is_stream(fasta) || (fasta.exists() && !fasta.is_file() && !fasta.is_dir()) {
            return Err(Error::usage("bwa's files need the FASTA as a file, which is read twice"));
        }
        paths(prefix).iter().try_for_each(|path| check_target(path, &inputs))?;
    }
    let allowed = request.memory.map(|size| size.bytes(caller)).or_else(limits::memory);
    Pool::of_workers(request.threads)?.install(|| {
        let (fingerprint, mut reference) = (source.fingerprint()?, read_source(&source, caller)?);
        // A prefix that names another FASTA would give an index that never opens.
        Stored::Index(target.clone()).check_fasta(fingerprint, &reference)?;
        let theirs = bwa_prefix.map(|_| read_as_bwa(&source, &reference, caller)).transpose()?;
        if let Some(theirs) = theirs.as_ref().filter(|theirs| theirs.bases() == reference.bases()) {
            // With bwa's stand-ins, one sort serves both indexes.
            reference = reference.with_stand_ins(|position, _| theirs.code(position))?;
        }
        let alleles = known.map(|known| known.read(&reference, caller)).transpose()?;
        let held = theirs.as_ref().map_or(0, |theirs| theirs.codes.len() as u64);
        let memory = allowed.map(|bytes| bytes.saturating_sub(held));
        let (bases, contigs) = (reference.bases(), reference.contigs().len());
        let plural = if contigs == 1 { "" } else { "s" };
        caller.note(&format!("indexing {bases} bases in {contigs} contig{plural}"));
        let index = if request.collection {
            build_collection(reference, memory, caller)?
        } else {
            let left = memory
                .map(|bytes| bytes.saturating_sub(alleles.as_ref().map_or(0, Alleles::bytes)));
            build_index(reference, letters, request.sa_sample, left, caller)?
        };
        let index = match alleles {
            Some(alleles) => variants::add(index, alleles, memory, caller)?,
            None => index,
        };
        store::save(&index, fingerprint, &target)?;
        suggest_other_kind(&index, std::fs::metadata(&target).in_file(&target)?.len(), caller);
        bwa_prefix.zip(theirs).map_or(Ok(()), |(prefix, theirs)| {
            write_bwa_files(&theirs, index, prefix, memory, caller)
        })
    })?;
    Ok(target)
}

fn suggest_other_kind(index: &Index, bytes: u64, caller: Caller) {
    let reference = &index.reference;
    let (advice, other, saving) = match index.kind {
        Kind::RunLength(_) => {
            ("repeats little: without", budget::ordinary_bytes(reference), ORDINARY_SAVING)
        }
        Kind::Sampled(_) if index.letters == Letters::Three || index.variants.is_some() => return,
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
        caller.note(&format!(
            "this reference {advice} --collection its index would take about {other:.1} MB, not {bytes:.1}"
        ));
    }
}

fn read_as_bwa(source: &Stored, own: &Reference, caller: Caller) -> Result<BwaReference> {
    let theirs = match source {
        Stored::Bwa(prefix) => BwaReference::read(prefix)?,
        _ => BwaReference::from_fasta(source.path())?,
    };
    if theirs.bases() != own.bases() {
        caller.warn(&format!(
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
    caller: Caller,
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
            caller.note("sorting again, for bwa's files");
            transform(&theirs.text()?, memory, caller)?
        }
    };
    output::bwa::write(prefix, theirs, &bwt)
}
