//! Notices that a mapped index was written over while it was in use.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use crate::error::{Error, InFile, Result};

/// The file itself, which stays the same if another takes its name.
pub struct Mapping {
    pub(super) path: PathBuf,
    pub(super) file: File,
    pub(super) bytes: u64,
    /// It holds the checksums of all the rest.
    pub(super) header: Vec<u8>,
}

pub fn changed(path: &Path) -> Error {
    Error::in_file(
        path,
        "the index was cut short, written over or lost while it was mapped; replace one that is in use with `mv`, never in place",
    )
}

impl Mapping {
    pub(super) fn check(&self) -> Result<()> {
        let mut header = vec![0; self.header.len()];
        let is_same = self.file.metadata().in_file(&self.path)?.len() == self.bytes
            && self.file.read_exact_at(&mut header, 0).is_ok()
            && header == self.header;
        if is_same { Ok(()) } else { Err(changed(&self.path)) }
    }
}
