//! Copies a new file into an old one, which so keeps its other names, its owner and its mount.

use std::fs::{File, Metadata};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;

use super::descriptor::confirm_writes;

pub struct Refill {
    file: File,
    old: Metadata,
    /// The old bytes, in a file with no name, if there was room for them.
    spare: Option<File>,
    is_overwritten: bool,
}

fn copy(mut from: &File, mut to: &File, bytes: Range<u64>) -> io::Result<()> {
    to.seek(SeekFrom::Start(bytes.start))?;
    from.seek(SeekFrom::Start(bytes.start))?;
    io::copy(&mut from.take(bytes.end.saturating_sub(bytes.start)), &mut to).map(drop)
}

impl Refill {
    /// Changes nothing yet. The old bytes are kept in `spare_folder`.
    pub fn prepare(path: &Path, spare_folder: &Path) -> io::Result<Self> {
        let file = File::options().write(true).open(path)?;
        let old = file.metadata()?;
        let spare = tempfile::tempfile_in(spare_folder).and_then(|spare| {
            copy(&File::open(path)?, &spare, 0..old.len())?;
            confirm_writes(&spare).map(|()| spare)
        });
        Ok(Self { file, old, spare: spare.ok(), is_overwritten: false })
    }

    /// What lies past the old end goes first, so that a full disk seldom costs an old byte.
    pub fn fill(&mut self, new: &File) -> io::Result<()> {
        let (old_len, new_len) = (self.old.len(), new.metadata()?.len());
        let extend = |file| copy(new, file, old_len..new_len).and_then(|()| confirm_writes(file));
        // The spare may hold the room that the file needs.
        extend(&self.file).or_else(|cause| {
            let is_full = matches!(cause.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded);
            self.spare.take_if(|_| is_full).map(drop).ok_or(cause)?;
            extend(&self.file)
        })?;
        let outcome = copy(new, &self.file, 0..old_len.min(new_len));
        self.is_overwritten = outcome.is_ok() || !matches!(self.file.stream_position(), Ok(0));
        outcome?;
        self.file.set_len(new_len)?;
        confirm_writes(&self.file)
    }

    /// Puts back the old bytes, and their time, since an index must not be older than its file.
    pub fn undo(&self) -> io::Result<()> {
        if self.file.metadata()?.len() != self.old.len() {
            self.file.set_len(self.old.len())?;
        }
        if self.is_overwritten {
            let spare = self.spare.as_ref().ok_or(ErrorKind::StorageFull)?;
            copy(spare, &self.file, 0..self.old.len())?;
            confirm_writes(&self.file)?;
        }
        // Only its owner may.
        let _ = self.file.set_modified(self.old.modified()?);
        Ok(())
    }
}
