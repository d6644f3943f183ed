//! The work of `bowtie2` and `bowtie2-build`.

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

use super::index;
use crate::config::Plan;
use crate::error::{Error, InFile, Result};
use crate::events::Caller;
use crate::index::Letters;
use crate::io::input::bowtie2::{Files, PLACEHOLDER};
use crate::io::input::source::{self, Content};
use crate::run::align;
use crate::store::Stored;
use crate::sys::commit::commit;
use crate::sys::pending::PendingFile;

/// Returns the summary.
pub fn align(plan: &Plan, reference: &Path, caller: Caller) -> Result<String> {
    let counts = align::run(plan, reference, None, caller)?.bowtie2.unwrap_or_default();
    Ok(plan
        .options
        .ranking
        .as_ref()
        .map(|rules| counts.summary(&rules.pairing))
        .unwrap_or_default())
}

pub fn is_reference(prefix: &Path) -> bool {
    Stored::find(prefix, Letters::Four).is_ok()
}

pub fn is_stored(prefix: &Path) -> bool {
    matches!(Stored::find(prefix, Letters::Four), Ok(Stored::Index(_)))
}

/// Text that can be read as a file for as long as this lives, and leaves nothing behind.
pub struct Scratch(File);

impl Scratch {
    pub fn holding(text: &[u8]) -> Result<Self> {
        let folder = std::env::temp_dir();
        let mut file = tempfile::tempfile_in(&folder).in_file(&folder)?;
        file.write_all(text).in_file(&folder)?;
        Ok(Self(file))
    }

    /// Several FASTA files as one, in the folder of `beside`.
    pub fn joining(files: &[PathBuf], beside: &Path) -> Result<Self> {
        let folder = beside.parent().filter(|own| *own != Path::new("")).unwrap_or(Path::new("."));
        let mut joined = tempfile::tempfile_in(folder).in_file(folder)?;
        for path in files {
            let content = source::open(path).and_then(|file| source::decode(Box::new(file)));
            let Content::Text(mut text) = content.in_file(path)? else {
                return Err(Error::in_file(path, "this is BAM or CRAM, not a FASTA reference"));
            };
            // Without a title of its own, a file would lengthen the last contig of the one before.
            let mut head = Vec::new();
            io::Read::read_to_end(&mut io::Read::take(&mut text, 1 << 10), &mut head)
                .in_file(path)?;
            let start = head.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&head).trim_ascii_start();
            if start.first().is_some_and(|first| !b">;".contains(first)) {
                return Err(Error::in_file(
                    path,
                    "not a FASTA reference: it does not start with '>'",
                ));
            }
            joined.write_all(start).in_file(folder)?;
            io::copy(&mut text, &mut joined).in_file(path)?;
            joined.write_all(b"\n").in_file(folder)?;
        }
        Ok(Self(joined))
    }

    pub fn path(&self) -> PathBuf {
        format!("/dev/fd/{}", self.0.as_raw_fd()).into()
    }
}

/// Writes lfmap's index under `prefix`, and placeholders under the names of bowtie2's. Returns the
/// name of the index.
pub fn build(
    fasta: &Path,
    (prefix, is_large): (&Path, bool),
    threads: Option<i32>,
    caller: Caller,
) -> Result<PathBuf> {
    let request = index::Request {
        fasta: fasta.into(),
        prefix: Some(prefix.into()),
        threads,
        ..Default::default()
    };
    let written = index::run(&request, caller)?;
    if let Some(real) = Files::find(prefix) {
        let own = Stored::Index(written.clone()).read_reference()?.0;
        let agrees = real.read().is_ok_and(|theirs| theirs.agrees_with(&own));
        let fault = if agrees { "" } else { ", though they do not hold this reference" };
        caller.warn(&format!(
            "bowtie2's own files under {} are left as they are{fault}",
            prefix.display()
        ));
        return Ok(written);
    }
    let placeholder = |path: &PathBuf| {
        let pending = PendingFile::create(path).in_file(path)?;
        pending.file().write_all(PLACEHOLDER).in_file(path)?;
        Ok(pending)
    };
    let paths = Files { prefix: prefix.into(), is_large }.paths();
    commit(&paths.iter().map(placeholder).collect::<Result<Vec<_>>>()?, &[])?;
    Ok(written)
}
