//! The arguments that subcommands share, and getting the index that they name.

use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

use rayon::ThreadPool;

use super::messages::{self, Progress};
use crate::error::{Error, InFile, Result};
use crate::index::FmIndex;
use crate::index::build::{self, budget};
use crate::index::file::IndexFile;
use crate::io::input::{fasta, source};
use crate::io::output::sink::is_same_file;
use crate::pipeline::thread_pool;
use crate::reference::Reference;
use crate::store::Stored;
use crate::sys::limits;

/// Far more than any machine has cores: a larger number is a slip.
const MOST_THREADS: i64 = 4096;

#[derive(clap::Args)]
pub struct Threads {
    /// Worker threads [default: the cores that the process may use]
    #[arg(short, long, value_name = "N", allow_negative_numbers = true, value_parser = clap::value_parser!(i16).range(..=MOST_THREADS))]
    threads: Option<i16>,
}

impl Threads {
    pub fn pool(&self) -> Result<ThreadPool> {
        // As in bwa, since scripts give the number of cores less one or two.
        thread_pool(self.threads.map_or_else(limits::cores, |threads| threads.max(1) as usize))
    }
}

#[derive(clap::Args)]
pub struct IndexArguments {
    /// An index prefix, an .lfx file, or a FASTA (indexed in memory if it has no index)
    #[arg(value_name = "REF")]
    pub reference: PathBuf,

    #[command(flatten)]
    pub threads: Threads,

    /// Map the index instead of copying it, so that jobs on one node share it
    #[arg(long)]
    mmap: bool,
}

impl IndexArguments {
    pub fn find(&self) -> Result<Stored> {
        match Stored::find(&self.reference)? {
            Stored::Fasta(path) if self.mmap => {
                Err(Error::in_file(&path, "--mmap needs a stored index; run `lfmap index` first"))
            }
            stored => Ok(stored),
        }
    }

    /// The files of the reference, which no output may replace.
    pub fn files(&self, stored: &Stored) -> Vec<PathBuf> {
        let fasta = stored.fasta().filter(|fasta| fasta != stored.path());
        std::iter::once(stored.path().to_owned())
            .chain(fasta)
            .chain(stored.alt_file(&self.reference))
            .collect()
    }

    /// Loads or builds on the current thread pool.
    pub fn load(&self, stored: &Stored) -> Result<FmIndex> {
        match stored {
            Stored::Index(path) => {
                let file = IndexFile::open(path)?;
                let index = file.load(self.mmap)?;
                stored.check_fasta(file.header.fasta, &index.reference)?;
                Ok(index)
            }
            Stored::Fasta(path) => {
                let reference = read_fasta(path)?;
                messages::note(&format!(
                    "{} has no index, so it is indexed in memory; `lfmap index` stores one",
                    path.display()
                ));
                build_index(reference, None, limits::memory())
            }
        }
    }

    /// The contigs and bases alone.
    pub fn load_reference(&self, stored: &Stored) -> Result<Reference> {
        let Stored::Index(path) = stored else { return read_fasta(stored.path()) };
        let file = IndexFile::open(path)?;
        let reference = file.load_reference(self.mmap)?;
        stored.check_fasta(file.header.fasta, &reference)?;
        Ok(reference)
    }
}

pub fn read_fasta(path: &Path) -> Result<Reference> {
    let (reference, warnings) = fasta::read(path)?;
    warnings.iter().for_each(|warning| messages::warn(warning));
    Ok(reference)
}

pub fn build_index(
    reference: Reference,
    sample_rate: Option<u32>,
    memory: Option<u64>,
) -> Result<FmIndex> {
    let plan = budget::plan(&reference, sample_rate, memory)?;
    let progress = Progress::new(Some(reference.text_len()));
    build::build(reference, plan, &|done| {
        progress.update(done, || format!("{} million suffixes sorted", done / 1_000_000))
    })
}

/// Refuses two inputs that are one pipe, of which each would get a part.
pub fn check_distinct(inputs: &[&Path]) -> Result<()> {
    for (number, path) in inputs.iter().enumerate() {
        let own = source::metadata(path).in_file(path)?;
        let is_same =
            |other: &&&Path| source::metadata(other).is_ok_and(|other| is_same_file(&own, &other));
        let is_stream =
            own.file_type().is_fifo() || own.file_type().is_socket() || *path == Path::new("-");
        if let Some(other) = inputs[..number].iter().find(is_same).filter(|_| is_stream) {
            return Err(Error::in_file(
                path,
                format_args!(
                    "this is the same stream as {}, and it can be read only once",
                    other.display()
                ),
            ));
        }
    }
    Ok(())
}
