//! Finds the index that a user means by `REF`, and checks it against the FASTA beside it.

use std::fs::File;
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use crate::error::{Error, InFile, Result};
use crate::index::checksum::{self, Fingerprint};
use crate::index::file::{self, IndexFile, MAGIC};
use crate::index::{Index, Letters};
use crate::io::input::bowtie2::{self, Files};
use crate::io::input::bwa::{self, BwaReference};
use crate::io::input::{fasta, source};
use crate::reference::Reference;
use crate::sys::commit::commit;
use crate::sys::paths::with_ending;
use crate::sys::pending::PendingFile;

const FASTA_ENDINGS: [&str; 6] = [".fa", ".fasta", ".fna", ".fa.gz", ".fasta.gz", ".fna.gz"];
const FOREIGN_ENDINGS: [(&str, &str); 11] = [
    (".64.bwt", "bwa"),
    (".bwt", "bwa"),
    (".pac", "bwa"),
    (".sa", "bwa"),
    (".ann", "bwa"),
    (".amb", "bwa"),
    (".bwt.2bit.64", "bwa-mem2"),
    (".1.ebwt", "bowtie"),
    (".1.ebwtl", "bowtie"),
    (".1.bt2", "bowtie2"),
    (".1.bt2l", "bowtie2"),
];

/// Set above the checksum of a fingerprint that is of bwa's files.
const OF_BWA: u64 = 1 << 32;

#[derive(Clone)]
pub enum Stored {
    Index(PathBuf),
    /// With no index beside it.
    Fasta(PathBuf),
    /// The prefix of bwa's files, with neither an index nor a FASTA beside them.
    Bwa(PathBuf),
    /// The same for bowtie2's.
    Bowtie2(Files),
}

/// That of an index file.
pub fn ending(letters: Letters) -> &'static str {
    match letters {
        Letters::Four => ".lfx",
        Letters::Three => ".lfb",
    }
}

/// The kind of index that a file's name says it is.
fn named_letters(path: &Path) -> Option<Letters> {
    let name = path.as_os_str().as_encoded_bytes();
    Letters::BOTH.into_iter().find(|&letters| name.ends_with(ending(letters).as_bytes()))
}

fn index_beside(prefix: &Path, letters: Letters) -> Option<PathBuf> {
    Some(with_ending(prefix, ending(letters))).filter(|path| path.exists())
}

fn indexes_beside(prefix: &Path) -> impl Iterator<Item = PathBuf> {
    Letters::BOTH.into_iter().filter_map(|letters| index_beside(prefix, letters))
}

fn fasta_beside(prefix: &Path) -> Option<PathBuf> {
    FASTA_ENDINGS.iter().map(|ending| with_ending(prefix, ending)).find(|path| path.is_file())
}

/// Like bwa, this prefers the files of `bwa index -6`.
fn bwa_beside(prefix: &Path) -> Option<PathBuf> {
    let prefixes = [with_ending(prefix, ".64"), prefix.to_owned()];
    prefixes
        .into_iter()
        .find(|prefix| bwa::paths(prefix)[..bwa::NEEDED].iter().any(|path| path.exists()))
}

/// Whether a name stands for a descriptor, and so cannot be the prefix of other files.
pub fn is_stream(path: &Path) -> bool {
    path == Path::new("-")
        || ["/dev/fd", "/dev/stdin", "/dev/stdout", "/proc"]
            .iter()
            .any(|special| path.starts_with(special))
}

fn has_magic(path: &Path) -> bool {
    let mut head = [0; MAGIC.len()];
    path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut head)).is_ok()
        && head == MAGIC
}

impl Stored {
    /// An index in other `letters` is found only if it is named, or if there is nothing else.
    pub fn find(reference: &Path, letters: Letters) -> Result<Self> {
        let foreign = |tool: &str| {
            Error::in_file(
                reference,
                format_args!(
                    "this is a {tool} index with no FASTA beside it; give the FASTA, or run `lfmap index` on it"
                ),
            )
        };
        let name = reference.as_os_str().as_encoded_bytes();
        if has_magic(reference) || (named_letters(reference).is_some() && reference.exists()) {
            return Ok(Self::Index(reference.to_owned()));
        }
        if let Some(index) = index_beside(reference, letters) {
            return Ok(Self::Index(index));
        }
        if !reference.is_file()
            && let Some(index) = index_beside(&with_ending(reference, ".64"), letters)
            && fasta_beside(reference).is_none()
        {
            return Ok(Self::Index(index));
        }
        if let Some((_, tool)) = FOREIGN_ENDINGS
            .iter()
            .find(|(ending, _)| name.ends_with(ending.as_bytes()) && reference.exists())
        {
            return Err(Error::in_file(
                reference,
                format_args!(
                    "this is part of a {tool} index; give the FASTA, or run `lfmap index` on it"
                ),
            ));
        }
        let missing = match source::metadata(reference) {
            Ok(found) if !found.is_dir() => return Ok(Self::Fasta(reference.to_owned())),
            Ok(_) => std::io::ErrorKind::IsADirectory.into(),
            Err(cause) => cause,
        };
        match (
            fasta_beside(reference),
            FOREIGN_ENDINGS.iter().find(|(ending, _)| with_ending(reference, ending).exists()),
        ) {
            (Some(fasta), _) => Self::find(&fasta, letters),
            (None, _) if let Some(prefix) = bwa_beside(reference) => Ok(Self::Bwa(prefix)),
            (None, _) if let Some(files) = Files::find(reference) => Ok(Self::Bowtie2(files)),
            (None, _) if let Some(index) = indexes_beside(reference).next() => {
                Ok(Self::Index(index))
            }
            (None, Some((ending, _)))
                if bowtie2::is_placeholder(&with_ending(reference, ending)) =>
            {
                let cause = "it is missing, and the files with bowtie2's names are only placeholders for it";
                Err(Error::in_file(&with_ending(reference, self::ending(letters)), cause))
            }
            (None, Some((_, tool))) => Err(foreign(tool)),
            (None, None) => Err(Error::io(reference, missing)),
        }
    }

    /// bowtie2's files in the place of a source that is not indexed, which may hold another genome.
    pub fn or_bowtie2(self, given: &Path) -> Self {
        Files::find(given).filter(|_| !matches!(self, Self::Index(_))).map_or(self, Self::Bowtie2)
    }

    /// What `lfmap index` is to read: a FASTA, or another aligner's files if there is no such file.
    pub fn source(given: &Path) -> Self {
        let is_file = source::metadata(given).is_ok_and(|found| !found.is_dir());
        let theirs =
            || bwa_beside(given).map(Self::Bwa).or_else(|| Files::find(given).map(Self::Bowtie2));
        (!is_file).then(theirs).flatten().unwrap_or_else(|| Self::Fasta(given.to_owned()))
    }

    /// The contigs and bases, with what the user should be warned of.
    pub fn read_reference(&self) -> Result<(Reference, Vec<String>)> {
        match self {
            Self::Index(path) => Ok((IndexFile::open(path)?.load_reference(false)?, Vec::new())),
            Self::Fasta(path) => fasta::read(path),
            Self::Bwa(prefix) => BwaReference::read(prefix)?.into_reference(&bwa::paths(prefix)[0]),
            Self::Bowtie2(files) => files.read()?.into_reference(&files.paths()[0]),
        }
    }

    /// That of the files which the reference is, or was, read from.
    pub fn fingerprint(&self) -> Result<Fingerprint> {
        match self {
            Self::Index(path) => Ok(IndexFile::open(path)?.header.fasta),
            Self::Fasta(path) => fingerprint(path),
            Self::Bowtie2(_) => Ok(Fingerprint::default()),
            Self::Bwa(prefix) => {
                let (mut bytes, mut whole) = (0, crc32fast::Hasher::new());
                for path in &bwa::paths(prefix)[..bwa::NEEDED] {
                    let part = fingerprint(path)?;
                    whole.combine(&crc32fast::Hasher::new_with_initial_len(
                        part.crc as u32,
                        part.bytes,
                    ));
                    bytes += part.bytes;
                }
                Ok(Fingerprint { bytes, crc: OF_BWA | u64::from(whole.finalize()) })
            }
        }
    }

    /// Fails unless there is an index of lfmap's.
    pub fn open(&self) -> Result<IndexFile<'_>> {
        match self {
            Self::Index(path) => IndexFile::open(path),
            Self::Fasta(path) | Self::Bwa(path) | Self::Bowtie2(Files { prefix: path, .. }) => {
                Err(Error::in_file(path, "it has no index; run `lfmap index` first"))
            }
        }
    }

    pub fn path(&self) -> &Path {
        let (Self::Index(path)
        | Self::Fasta(path)
        | Self::Bwa(path)
        | Self::Bowtie2(Files { prefix: path, .. })) = self;
        path
    }

    /// The name that the files of this reference share, before their endings.
    pub fn prefix(&self) -> PathBuf {
        match self {
            Self::Index(path) if named_letters(path).is_some() => path.with_extension(""),
            _ => self.path().to_owned(),
        }
    }

    /// The FASTA that the index stands for, if one is there.
    pub fn fasta(&self) -> Option<PathBuf> {
        let prefix = self.prefix();
        if prefix.is_file() && !has_magic(&prefix) { Some(prefix) } else { fasta_beside(&prefix) }
    }

    /// The files of the reference that was `given`, which no output may replace.
    pub fn files(&self, given: &Path) -> Vec<PathBuf> {
        let fasta = self.fasta().filter(|fasta| fasta != self.path());
        let own = Some(self.path().to_owned())
            .filter(|_| !matches!(self, Self::Bwa(_) | Self::Bowtie2(_)));
        let prefix = self.prefix();
        let others = indexes_beside(&prefix).filter(|index| index != self.path());
        let beside = others.chain(self.bwa_files()).chain(self.alt_file(given));
        let theirs = Files::both(&prefix).into_iter().flat_map(|files| files.paths());
        own.into_iter()
            .chain(fasta)
            .chain(beside)
            .chain(theirs.filter(|path| path.exists()))
            .collect()
    }

    /// bwa's files under this prefix.
    fn bwa_files(&self) -> impl Iterator<Item = PathBuf> {
        bwa_beside(&self.prefix())
            .into_iter()
            .flat_map(|prefix| bwa::paths(&prefix))
            .filter(|path| path.exists())
    }

    /// bwa's list of ALT contigs, under either of its names.
    pub fn alt_file(&self, given: &Path) -> Option<PathBuf> {
        let names = [self.prefix(), given.to_owned()]
            .map(|prefix| [".alt", ".64.alt"].map(|ending| with_ending(&prefix, ending)));
        names.into_iter().flatten().find(|path| path.exists())
    }

    /// Fails if the FASTA beside an index holds other contigs or bases than the index. A file
    /// that has the bytes it had is not parsed, and one that was only laid out anew passes.
    /// One that this user may not read is passed over, as one that is not there.
    pub fn check_fasta(&self, indexed: Fingerprint, reference: &Reference) -> Result<()> {
        self.check_source(indexed, || Ok(reference))
    }

    /// For an index that is to be used: fails if its FASTA, or bwa's files, have become another
    /// reference since it was made. Returns a warning if bwa's files are older, and another.
    pub fn check_current<'a>(
        &self,
        indexed: Fingerprint,
        reference: impl Fn() -> Result<&'a Reference>,
    ) -> Result<Option<String>> {
        self.check_source(indexed, &reference)?;
        // Moving or copying a file into place may keep the time of its contents, but not this one.
        let changed = |path: &Path| path.metadata().ok().map(|own| (own.ctime(), own.ctime_nsec()));
        if let Some(files) = Files::find(&self.prefix())
            && files.paths().iter().any(|path| changed(path) > changed(self.path()))
            && let Ok(theirs) = files.read()
            && !theirs.agrees_with(reference()?)
        {
            return Err(Error::new(format_args!(
                "bowtie2's files {}.* hold another reference than {}, and have changed since it was made: remove whichever is out of date",
                files.prefix.display(),
                self.path().display()
            )));
        }
        let Some(prefix) = bwa_beside(&self.prefix()) else { return Ok(None) };
        let theirs = bwa::paths(&prefix).iter().filter_map(|path| changed(path)).max();
        let is_newer = theirs >= changed(self.path());
        if (!is_newer && self.fasta().is_some()) || bwa::holds(&prefix, reference()?) != Some(false)
        {
            return Ok(None);
        }
        let (own, prefix) = (self.path().display(), prefix.display());
        let fault = format!("bwa's files {prefix}.* hold another reference than {own}");
        if !is_newer {
            return Ok(Some(format!("{fault}, which is used")));
        }
        Err(Error::new(format_args!(
            "{fault}, and have changed since it was made: remove whichever is out of date; `{}` makes the index again",
            named_letters(self.path()).unwrap_or_default().index_command()
        )))
    }

    /// [`Self::check_fasta`], asking for the reference only if the bytes differ. With no FASTA, an
    /// index that was made from bwa's files must go on agreeing with those.
    fn check_source<'a>(
        &self,
        indexed: Fingerprint,
        reference: impl FnOnce() -> Result<&'a Reference>,
    ) -> Result<()> {
        let is_readable = |path: &PathBuf| File::open(path).is_ok();
        let bwa_files = || {
            let prefix = bwa_beside(&self.prefix()).filter(|_| indexed.crc & OF_BWA != 0)?;
            bwa::paths(&prefix)[..bwa::NEEDED].iter().all(is_readable).then_some(Self::Bwa(prefix))
        };
        let Some(source) = self.fasta().filter(is_readable).map(Self::Fasta).or_else(bwa_files)
        else {
            return Ok(());
        };
        // MD5s are left out, since releases have taken them in two ways.
        if source.fingerprint()? == indexed
            || source.read_reference()?.0.has_letters_of(reference()?)
        {
            return Ok(());
        }
        Err(Error::in_file(
            source.path(),
            format_args!(
                "it does not hold the reference of {}: if it has changed, run `{}` on it; if it is another genome, give the index another prefix",
                self.path().display(),
                named_letters(self.path()).unwrap_or_default().index_command()
            ),
        ))
    }
}

/// Nothing for a pipe, which can be read only once.
pub fn fingerprint(path: &Path) -> Result<Fingerprint> {
    if !path.is_file() || path.starts_with("/dev/stdin") || path.starts_with("/dev/fd") {
        return Ok(Fingerprint::default());
    }
    File::open(path).and_then(|fasta| checksum::fingerprint(&fasta)).in_file(path)
}

/// Replaces `path` only once the new index is whole.
pub fn save(index: &Index, fasta: Fingerprint, path: &Path) -> Result<()> {
    let pending = PendingFile::create(path).in_file(path)?;
    file::write(index, fasta, pending.file()).in_file(path)?;
    commit(&[pending], &[])
}
