//! Getting the index that a user names.

use std::path::{Path, PathBuf};

use super::build::{build_index, read_source};
use super::inputs::text_bytes;
use crate::error::{Error, Result};
use crate::events::{Caller, Event};
use crate::index::file::IndexFile;
use crate::index::{Index, Letters};
use crate::reference::Reference;
use crate::store::Stored;
use crate::sys::limits;

/// Copying the index onto huge pages pays only if the reads take over this part of its bytes.
const BRIEF_RUN_DIVISOR: u64 = 16;
/// With this many times its bytes in reads, a copy costs the run little, and is safe from whoever
/// writes over the file. Short of that, an index that is cached on huge pages is mapped.
const LONG_RUN_FACTOR: u64 = 4;

/// The reference that a user named, and how it is to be loaded.
#[derive(Clone, Copy)]
pub struct Loader<'a> {
    pub reference: &'a Path,
    pub mmap: bool,
    pub caller: Caller<'a>,
}

impl Loader<'_> {
    fn open<'p>(&self, path: &'p Path) -> Result<IndexFile<'p>> {
        (self.caller.events)(Event::OpeningIndex(path));
        IndexFile::open(path)
    }

    fn check_current<'a>(
        &self,
        stored: &Stored,
        file: &IndexFile,
        reference: impl Fn() -> Result<&'a Reference>,
    ) -> Result<()> {
        stored.check_current(file.header.fasta, reference)?.inspect(|text| self.caller.warn(text));
        Ok(())
    }

    pub fn find(&self, letters: Letters) -> Result<Stored> {
        match Stored::find(self.reference, letters)? {
            source if self.mmap && !matches!(source, Stored::Index(_)) => {
                let command = letters.index_command();
                Err(Error::in_file(
                    source.path(),
                    format_args!("--mmap needs a stored index; run `{command}` first"),
                ))
            }
            stored => Ok(stored),
        }
    }

    /// The files of the reference, which no output may replace.
    pub fn files(&self, stored: &Stored) -> Vec<PathBuf> {
        stored.files(self.reference)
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
                let file = self.open(path)?.of(letters)?;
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
                self.check_current(stored, &file, || Ok(&index.reference))?;
                Ok(index)
            }
            _ => {
                let reference = read_source(stored, self.caller)?;
                let has = match (letters, stored) {
                    (Letters::Three, _) => "no bisulfite index",
                    (Letters::Four, Stored::Bwa(_)) => "only bwa's index",
                    (Letters::Four, Stored::Bowtie2(_)) => "only bowtie2's index",
                    (Letters::Four, _) => "no index",
                };
                self.caller.note(&format!(
                    "{} has {has}, so it is indexed in memory; `{}` stores one",
                    stored.path().display(),
                    letters.index_command()
                ));
                build_index(reference, letters, None, limits::memory(), self.caller)
            }
        }
    }

    /// The same, for a caller that reads bases only through [`Index::bases`].
    pub fn load_for_search(&self, stored: &Stored) -> Result<Index> {
        let Stored::Index(path) = stored else { return self.load(stored, Letters::Four) };
        let file = self.open(path)?.of(Letters::Four)?;
        let index = file.load_deferring_bases(self.mmap)?;
        self.check_current(stored, &file, || index.bases())?;
        Ok(index)
    }

    /// The contigs and bases alone.
    pub fn load_reference(&self, stored: &Stored) -> Result<Reference> {
        let Stored::Index(path) = stored else { return read_source(stored, self.caller) };
        let file = self.open(path)?;
        let reference = file.load_reference(self.mmap)?;
        self.check_current(stored, &file, || Ok(&reference))?;
        Ok(reference)
    }
}
