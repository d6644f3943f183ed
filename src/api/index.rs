//! Building, opening and searching an index.

use std::path::{Path, PathBuf};

use crate::config::Plan;
use crate::error::{Error, Result};
use crate::events::{Caller, Cancel, Event};
use crate::index::Letters;
use crate::index::checksum::Fingerprint;
use crate::index::scheme::MAX_MISMATCHES;
use crate::reference::region::Names;
use crate::reference::{Contig, Reference};
use crate::run::build::{build_index, read_source};
use crate::run::load::Loader;
use crate::run::variants::{self, Known};
use crate::search::{Finder, Pattern};
use crate::setup::contigs;
use crate::store::{self, Stored};
use crate::sys::limits;
use crate::sys::threads::Pool;

/// The FM-index of a reference and its reverse complement. Threads can share it.
///
/// [`Self::build`] and [`Self::open`] use the current rayon thread pool. Every way to get one reads bwa's `.alt` file, if one is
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
        let (stored, cancel) = (Stored::Fasta(fasta.as_ref().into()), Cancel::default());
        let caller = Caller { events: &|_| (), cancel: &cancel, verbosity: 0 };
        Self::load_stored(
            stored,
            Letters::Four,
            Loader { reference: fasta.as_ref(), mmap: false, caller },
        )
    }

    /// Gets the index that `lfmap align` would use for this reference and plan: a stored one, or else
    /// one built in memory. The plan's `bisulfite`, `mmap` and `threads` hold, and the threads are its
    /// own. `events` and `cancel` are as in [`run`](crate::run()).
    pub fn load(
        reference: impl AsRef<Path>,
        plan: &Plan,
        events: impl Fn(Event) + Sync,
        cancel: &Cancel,
    ) -> Result<Self> {
        let caller = Caller { events: &events, cancel, verbosity: plan.verbosity() };
        Self::for_plan(reference.as_ref(), false, plan, caller)
    }

    /// The same, but it indexes the FASTA whether or not an index is stored beside it.
    pub fn build_for(
        fasta: impl AsRef<Path>,
        plan: &Plan,
        events: impl Fn(Event) + Sync,
        cancel: &Cancel,
    ) -> Result<Self> {
        let caller = Caller { events: &events, cancel, verbosity: plan.verbosity() };
        Self::for_plan(fasta.as_ref(), true, plan, caller)
    }

    /// The same index, knowing the alleles of these VCF or BCF files in place of any that it knew, as
    /// after `lfmap index --variants`. `min_frequency` is that option. The rest is as in [`Self::load`].
    ///
    /// ```
    /// # let directory = tempfile::tempdir().unwrap();
    /// # let vcf = directory.path().join("strains.vcf");
    /// # let record = "gi|71480055|ref|NC_004830.2|\t2\t.\tG\tT\t.\t.\t.";
    /// # std::fs::write(&vcf, format!("##fileformat=VCFv4.3\n{record}\n")).unwrap();
    /// let (plan, cancel) = (lfmap::Config::default().check()?, lfmap::Cancel::default());
    /// let index = lfmap::Index::build("data/dwv.fa")?;
    /// let index = index.with_variants(&[vcf], None, &plan, |_| (), &cancel)?;
    /// let bases = b"CTATTTATGCCTTCCATAGC";
    /// let aligned = lfmap::Aligner::new(&index).align(&[lfmap::Read::new(b"read", bases)])?;
    /// assert_eq!((aligned[0][0].start, aligned[0][0].score), (0, 20));
    /// # Ok::<(), lfmap::Error>(())
    /// ```
    pub fn with_variants(
        self,
        files: &[impl AsRef<Path>],
        min_frequency: Option<f64>,
        plan: &Plan,
        events: impl Fn(Event) + Sync,
        cancel: &Cancel,
    ) -> Result<Self> {
        let caller = Caller { events: &events, cancel, verbosity: plan.verbosity() };
        let files: Vec<PathBuf> = files.iter().map(|file| file.as_ref().into()).collect();
        let known = Known::check(&files, min_frequency, None)?
            .ok_or_else(|| Error::usage("no file of variants is given"))?;
        Pool::of_workers(plan.config.threads)?.install(|| {
            let alleles = known.read(&self.inner.reference, caller)?;
            let inner = variants::add(self.inner, alleles, limits::memory(), caller)?;
            Ok(Self { inner, ..self })
        })
    }

    fn for_plan(reference: &Path, builds: bool, plan: &Plan, caller: Caller) -> Result<Self> {
        let loader = Loader { reference, mmap: plan.config.mmap, caller };
        let stored = match builds {
            true if loader.mmap => return Err(Error::usage("--mmap needs a stored index")),
            true => Stored::Fasta(reference.into()),
            false => loader.find(plan.letters())?,
        };
        Pool::of_workers(plan.config.threads)?
            .install(|| Self::load_stored(stored, plan.letters(), loader))
    }

    fn load_stored(stored: Stored, letters: Letters, loader: Loader) -> Result<Self> {
        let (fasta, given) = (stored.fingerprint()?, loader.reference.to_owned());
        let inner = match stored {
            Stored::Index(_) => loader.load(&stored, letters)?.with_unique_map()?,
            _ => {
                let reference = read_source(&stored, loader.caller)?;
                build_index(reference, letters, None, limits::memory(), loader.caller)?
            }
        };
        let alt = alt_contigs(&stored, &given, &inner.reference)?;
        Ok(Self { inner, fasta, alt, given, stored })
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

    /// Writes an `.lfx` file, or an `.lfb` file of a bisulfite index, which appears whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        store::save(&self.inner, self.fasta, path.as_ref())
    }

    /// The contigs, in the order of the FASTA.
    pub fn contigs(&self) -> &[Contig] {
        self.inner.reference.contigs()
    }

    pub(super) fn check_suits(&self, plan: &Plan) -> Result<()> {
        match self.inner.letters == plan.letters() {
            true => Ok(()),
            false => Err(Error::usage("bisulfite reads, and only those, need a bisulfite index")),
        }
    }

    fn finder(&self) -> Result<Finder<'_>> {
        match self.inner.letters {
            Letters::Four => Ok(Finder::new(&self.inner)),
            Letters::Three => {
                Err(Error::usage("a bisulfite index cannot be searched for patterns"))
            }
        }
    }

    /// The number of hits that [`Self::locate`] would give.
    pub fn count(&self, pattern: &[u8], mismatches: u8) -> Result<u64> {
        self.finder()?.count_one(&Pattern::new(pattern)?, checked(mismatches)?)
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
        self.finder()?.search(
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
