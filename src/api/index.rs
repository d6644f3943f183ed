//! Building, opening and searching an index.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::index::Letters;
use crate::index::build::{self, budget};
use crate::index::checksum::Fingerprint;
use crate::index::scheme::MAX_MISMATCHES;
use crate::io::input::fasta;
use crate::reference::region::Names;
use crate::reference::{Contig, Reference};
use crate::search::{Finder, Pattern};
use crate::setup::contigs;
use crate::store::{self, Stored};
use crate::sys::limits;

/// The FM-index of a reference and its reverse complement. Threads can share it.
///
/// Building and loading use the current rayon thread pool. Both read bwa's `.alt` file, if one is
/// beside the reference.
pub struct Index {
    pub(super) inner: crate::index::Index,
    fasta: Fingerprint,
    /// The contigs that the `.alt` file lists.
    pub(super) alt: Vec<u32>,
    /// The reference as it was named, and what was found under that name.
    pub(super) given: PathBuf,
    pub(super) stored: Stored,
}

/// A place of a pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hit {
    /// Its number in [`Index::contigs`].
    pub contig: usize,
    /// Its leftmost base on the forward strand, counted from 0.
    pub start: u64,
    /// Whether the pattern is on the reverse strand.
    pub reverse: bool,
    /// The bases that differ.
    pub mismatches: u8,
}

impl Index {
    /// Indexes a FASTA file, plain or compressed, in memory.
    pub fn build(fasta: impl AsRef<Path>) -> Result<Self> {
        let (fingerprint, reference) =
            (store::fingerprint(fasta.as_ref())?, fasta::read(fasta.as_ref())?.0);
        let plan = budget::plan(&reference, None, limits::memory())?;
        let given = fasta.as_ref().to_owned();
        let stored = Stored::Fasta(given.clone());
        let alt = alt_contigs(&stored, &given, &reference)?;
        Ok(Self {
            inner: build::build(reference, plan, &|_| ())?,
            fasta: fingerprint,
            alt,
            given,
            stored,
        })
    }

    /// Loads and checks a stored index, named by its file or by its prefix.
    ///
    /// ```
    /// # let directory = tempfile::tempdir().unwrap();
    /// # let path = directory.path().join("dwv.lfx");
    /// lfmap::Index::build("data/dwv.fa")?.save(&path)?;
    /// assert_eq!(lfmap::Index::open(&path)?.contigs()[0].length(), 10140);
    /// # Ok::<(), lfmap::Error>(())
    /// ```
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let stored = Stored::find(path.as_ref(), Letters::Four)?;
        let file = stored.open()?.of(Letters::Four)?;
        let inner = file.load(false)?.with_unique_map()?;
        stored.check_current(file.header.fasta, || Ok(&inner.reference))?;
        let alt = alt_contigs(&stored, path.as_ref(), &inner.reference)?;
        Ok(Self {
            inner,
            fasta: file.header.fasta,
            alt,
            given: path.as_ref().into(),
            stored: stored.clone(),
        })
    }

    /// Writes an `.lfx` file, which appears whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        store::save(&self.inner, self.fasta, path.as_ref())
    }

    /// The contigs, in the order of the FASTA.
    pub fn contigs(&self) -> &[Contig] {
        self.inner.reference.contigs()
    }

    /// The number of hits that [`Self::locate`] would give.
    pub fn count(&self, pattern: &[u8], mismatches: u8) -> Result<u64> {
        Finder::new(&self.inner).count_one(&Pattern::new(pattern)?, checked(mismatches)?)
    }

    /// Every place within `mismatches` (0 to 3) of a pattern of IUPAC letters, on both strands,
    /// in the order of the reference. No hit covers an ambiguous reference base.
    ///
    /// ```
    /// let index = lfmap::Index::build("data/dwv.fa")?;
    /// let hits = index.locate(b"CGATTTATGCCTTCNATAGG", 1)?;
    /// assert_eq!((hits.len(), hits[0].start, hits[0].mismatches), (1, 0, 1));
    /// # Ok::<(), lfmap::Error>(())
    /// ```
    pub fn locate(&self, pattern: &[u8], mismatches: u8) -> Result<Vec<Hit>> {
        let (reference, mut hits) = (&self.inner.reference, Vec::new());
        Finder::new(&self.inner).search(
            &[Pattern::new(pattern)?],
            checked(mismatches)?,
            |finder, _, searched| {
                finder.locate(searched, |found| {
                    let contig = reference.contig_at(found.position);
                    let start = found.position - reference.contigs()[contig].start;
                    hits.push(Hit {
                        contig,
                        start,
                        reverse: found.reverse,
                        mismatches: found.mismatches,
                    });
                    Ok(())
                })
            },
        )?;
        Ok(hits)
    }

    /// The upper-case letters of a region in samtools' syntax, such as `chr1:1,000-2,000`, cut
    /// to its contig.
    pub fn extract(&self, region: &str) -> Result<Vec<u8>> {
        let mut letters = Vec::new();
        self.inner
            .reference
            .push_letters(Names::new(&self.inner.reference).region(region)?.span, &mut letters);
        Ok(letters)
    }
}

fn alt_contigs(stored: &Stored, given: &Path, reference: &Reference) -> Result<Vec<u32>> {
    stored.alt_file(given).map_or(Ok(Vec::new()), |path| contigs::alt(&path, reference))
}

fn checked(mismatches: u8) -> Result<u8> {
    if mismatches > MAX_MISMATCHES {
        return Err(Error::usage(format_args!(
            "a search allows at most {MAX_MISMATCHES} mismatches"
        )));
    }
    Ok(mismatches)
}
