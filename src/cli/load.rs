//! The arguments that subcommands share, and getting the index that they name.

use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

use rayon::ThreadPool;

use super::messages::{self, Progress};
use crate::error::{Error, InFile, Result};
use crate::index::build::{self, Plan, budget};
use crate::index::file::IndexFile;
use crate::index::fm::SampledBwt;
use crate::index::{Index, Letters, runs};
use crate::io::input::source;
use crate::io::output::sink::is_same_file;
use crate::pipeline::thread_pool;
use crate::reference::Reference;
use crate::store::Stored;
use crate::sys::limits;

/// Copying the index onto huge pages pays only if the reads take over this part of its bytes.
const BRIEF_RUN_DIVISOR: u64 = 16;
/// With this many times its bytes in reads, a copy costs the run little, and is safe from whoever
/// writes over the file. Short of that, an index that is cached on huge pages is mapped.
const LONG_RUN_FACTOR: u64 = 4;
/// gzip and BAM hold reads in about this part of the bytes of FASTQ.
const USUAL_COMPRESSION: u64 = 4;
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
    /// An index prefix, an .lfx file, or a FASTA or bwa's index (indexed in memory if there is no .lfx)
    #[arg(value_name = "REF")]
    pub reference: PathBuf,

    #[command(flatten)]
    pub threads: Threads,

    /// Map the index instead of copying it, so that jobs on one node share it; a short run of align does so anyway
    #[arg(long)]
    mmap: bool,
}

impl IndexArguments {
    pub fn find(&self, letters: Letters) -> Result<Stored> {
        match Stored::find(&self.reference, letters)? {
            Stored::Fasta(path) | Stored::Bwa(path) if self.mmap => {
                let command = letters.index_command();
                Err(Error::in_file(
                    &path,
                    format_args!("--mmap needs a stored index; run `{command}` first"),
                ))
            }
            stored => Ok(stored),
        }
    }

    /// The files of the reference, which no output may replace.
    pub fn files(&self, stored: &Stored) -> Vec<PathBuf> {
        stored.files(&self.reference)
    }

    /// Loads or builds on the current thread pool.
    pub fn load(&self, stored: &Stored, letters: Letters) -> Result<Index> {
        self.load_for(stored, letters, None)
    }

    /// The same, ready to align the reads in `files`.
    pub fn load_to_align<'a>(
        &self,
        stored: &Stored,
        letters: Letters,
        files: impl Iterator<Item = &'a PathBuf>,
    ) -> Result<Index> {
        self.load_for(stored, letters, files.map(|path| text_bytes(path)).sum())?.with_unique_map()
    }

    fn load_for(
        &self,
        stored: &Stored,
        letters: Letters,
        read_bytes: Option<u64>,
    ) -> Result<Index> {
        match stored {
            Stored::Index(path) => {
                let file = IndexFile::open(path)?.of(letters)?;
                let gains_by_mapping = |bytes: u64| {
                    let own = file.header.file_bytes();
                    bytes < own / BRIEF_RUN_DIVISOR
                        || (bytes / LONG_RUN_FACTOR < own && file.maps_on_huge_pages())
                };
                let index = match !self.mmap && read_bytes.is_some_and(gains_by_mapping) {
                    // Not every file system can map a file.
                    true => file.load(true).or_else(|_| file.load(false))?,
                    false => file.load(self.mmap)?,
                };
                stored.check_fasta(file.header.fasta, &index.reference)?;
                Ok(index)
            }
            Stored::Fasta(path) | Stored::Bwa(path) => {
                let reference = read_source(stored)?;
                let has = match (letters, stored) {
                    (Letters::Three, _) => "no bisulfite index",
                    (Letters::Four, Stored::Bwa(_)) => "only bwa's index",
                    (Letters::Four, _) => "no index",
                };
                messages::note(&format!(
                    "{} has {has}, so it is indexed in memory; `{}` stores one",
                    path.display(),
                    letters.index_command()
                ));
                build_index(reference, letters, None, limits::memory())
            }
        }
    }

    /// The same, for a caller that reads bases only through [`Index::bases`].
    pub fn load_for_search(&self, stored: &Stored) -> Result<Index> {
        let Stored::Index(path) = stored else { return self.load(stored, Letters::Four) };
        let file = IndexFile::open(path)?.of(Letters::Four)?;
        let index = file.load_deferring_bases(self.mmap)?;
        stored.check_source(file.header.fasta, || index.bases())?;
        Ok(index)
    }

    /// The contigs and bases alone.
    pub fn load_reference(&self, stored: &Stored) -> Result<Reference> {
        let Stored::Index(path) = stored else { return read_source(stored) };
        let file = IndexFile::open(path)?;
        let reference = file.load_reference(self.mmap)?;
        stored.check_fasta(file.header.fasta, &reference)?;
        Ok(reference)
    }
}

/// About the size of a regular file's reads as FASTQ.
fn text_bytes(path: &Path) -> Option<u64> {
    let bytes = source::metadata(path).ok().filter(std::fs::Metadata::is_file)?.len();
    let is_plain = path.extension().is_some_and(|ending| ending == "fq" || ending == "fastq");
    Some(if is_plain { bytes } else { bytes.saturating_mul(USUAL_COMPRESSION) })
}

pub fn read_source(stored: &Stored) -> Result<Reference> {
    let (reference, warnings) = stored.read_reference()?;
    warnings.iter().for_each(|warning| messages::warn(warning));
    Ok(reference)
}

/// Plans a build, and gives what shows its progress.
fn start_build(
    reference: &Reference,
    sample_rate: Option<u32>,
    memory: Option<u64>,
) -> Result<(Plan, impl Fn(u64) + use<>)> {
    let plan = budget::plan(reference, sample_rate, memory)?;
    let progress = Progress::new(Some(reference.text_len()));
    Ok((plan, move |done| {
        progress.update(done, || format!("{} million suffixes sorted", done / 1_000_000))
    }))
}

pub fn build_index(
    reference: Reference,
    letters: Letters,
    sample_rate: Option<u32>,
    memory: Option<u64>,
) -> Result<Index> {
    let (plan, progress) = start_build(&reference, sample_rate, memory)?;
    build::build(reference, Plan { letters, ..plan }, &progress)
}

pub fn build_collection(reference: Reference, memory: Option<u64>) -> Result<Index> {
    let (plan, progress) =
        start_build(&reference, Some(runs::sample_rate(reference.text_len())), memory)?;
    runs::build(reference, plan, memory, &progress)
}

pub fn transform(text: &Reference, sample_rate: u32, memory: Option<u64>) -> Result<SampledBwt> {
    let (plan, progress) = start_build(text, Some(sample_rate), memory)?;
    build::transform(text, plan, &progress)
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
