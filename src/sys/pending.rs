//! Files that appear whole or not at all, even if the process is interrupted.

use std::ffi::CString;
use std::fs::{self, File, Metadata, Permissions};
use std::io::{self, Read, Seek, SeekFrom};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use rustix::fs::{Access, XattrFlags};
use tempfile::NamedTempFile;

use super::cleanup::uninterrupted;
use super::descriptor::confirm_writes;
use super::paths::{self, Destination};

/// Linux's limit on the value of an extended attribute, and on the list of their names.
const ATTRIBUTE_BYTES: usize = 1 << 16;

/// A file under a temporary name. Dropping it removes it.
pub struct PendingFile {
    temporary: NamedTempFile,
    target: PathBuf,
    /// Whether the bytes are to be copied into the old file, since a new one could not stand for it.
    in_place: bool,
}

impl PendingFile {
    /// A file that will take the name of `target`, or of what it links to, with the mode and the
    /// owner of the file there. Whoever has the old file open or mapped keeps it unchanged.
    pub fn create(target: &Path) -> io::Result<Self> {
        let (target, old) = examine(target)?;
        Self::beside(target, old.as_ref())
    }

    /// The same, but it leaves what a shell's `>` would. So it will be copied into an old file that
    /// has hard links, an owner that cannot be given, or a folder that cannot be written.
    pub fn create_or_refill(target: &Path) -> io::Result<Self> {
        let (target, old) = examine(target)?;
        let Some(old) = old else { return Self::beside(target, None) };
        let Ok(mut pending) = Self::beside(target.clone(), Some(&old)) else {
            let temporary = temporary_in(&std::env::temp_dir(), 0o600)?;
            return Ok(Self { temporary, target, in_place: true });
        };
        let new = pending.file().metadata()?;
        pending.in_place = old.nlink() > 1 || (new.uid(), new.gid()) != (old.uid(), old.gid());
        Ok(pending)
    }

    fn beside(target: PathBuf, old: Option<&Metadata>) -> io::Result<Self> {
        let folder = target.parent().unwrap_or(Path::new("/"));
        let temporary = temporary_in(folder, if old.is_some() { 0o600 } else { 0o666 })?;
        if let Some(old) = old {
            // As far as this user and this file system allow.
            let file = temporary.as_file();
            let _ = fchown(file, None, Some(old.gid()));
            // Or the folder's default list would open it to more users than the old file had.
            let _ = rustix::fs::fremovexattr(file, "system.posix_acl_access");
            copy_attributes(&target, file);
            let _ = file.set_permissions(Permissions::from_mode(old.mode() & 0o777));
            let _ = fchown(file, Some(old.uid()), None);
        }
        Ok(Self { temporary, target, in_place: false })
    }

    pub fn target(&self) -> &Path {
        &self.target
    }

    pub fn file(&self) -> &File {
        self.temporary.as_file()
    }

    /// Gives the file its name, once all of it is on the disk.
    pub fn commit(self) -> io::Result<()> {
        confirm_writes(self.file())?;
        uninterrupted(|_| self.publish())
    }

    /// The last step of [`Self::commit`], for a caller that has several files to name at once.
    pub fn publish(&self) -> io::Result<()> {
        if self.in_place {
            return refill(&self.target, self.file());
        }
        match fs::rename(self.temporary.path(), &self.target) {
            // A container may have the file itself mounted.
            Err(cause) if cause.kind() == io::ErrorKind::ResourceBusy => {
                refill(&self.target, self.file())
            }
            outcome => outcome,
        }
    }
}

impl Drop for PendingFile {
    fn drop(&mut self) {
        let path = self.temporary.path();
        uninterrupted(|unfinished| {
            let _ = fs::remove_file(path);
            unfinished.retain(|other| other.as_bytes() != path.as_os_str().as_bytes());
        });
    }
}

/// The path behind all links, and the file that is there, which must be one that may be written.
fn examine(target: &Path) -> io::Result<(PathBuf, Option<Metadata>)> {
    let not_regular = || io::Error::other("it is not a regular file");
    let Destination::Path(target) = paths::follow(target)? else { return Err(not_regular()) };
    match fs::metadata(&target) {
        Ok(old) if old.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
        Ok(old) if !old.is_file() => Err(not_regular()),
        Ok(old) => {
            rustix::fs::access(&target, Access::WRITE_OK)?;
            Ok((target, Some(old)))
        }
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok((target, None)),
        Err(cause) => Err(cause),
    }
}

fn temporary_in(folder: &Path, mode: u32) -> io::Result<NamedTempFile> {
    let mut options = File::options();
    options.read(true).write(true).create_new(true).mode(mode);
    uninterrupted(|unfinished| {
        let mut names = tempfile::Builder::new();
        names.prefix(".lfmap-").suffix(".partial").disable_cleanup(true);
        let temporary = names.make_in(folder, |path| options.open(path))?;
        unfinished.push(CString::new(temporary.path().as_os_str().as_bytes())?);
        Ok(temporary)
    })
}

/// Access control lists are among them.
fn copy_attributes(from: &Path, to: &File) {
    let (mut names, mut value) = (vec![0u8; ATTRIBUTE_BYTES], vec![0u8; ATTRIBUTE_BYTES]);
    let len = rustix::fs::listxattr(from, &mut names[..]).unwrap_or(0);
    for name in names[..len].split(|&byte| byte == 0).filter(|name| !name.is_empty()) {
        if let Ok(len) = rustix::fs::getxattr(from, name, &mut value[..]) {
            let _ = rustix::fs::fsetxattr(to, name, &value[..len], XattrFlags::empty());
        }
    }
}

/// Copies `new` over the bytes of `target`. What lies past the old end goes first, so that a full
/// disk leaves the old file as it was.
fn refill(target: &Path, new: &File) -> io::Result<()> {
    let old = File::options().write(true).open(target)?;
    let (old_len, new_len) = (old.metadata()?.len(), new.metadata()?.len());
    let copy = |start: u64, end: u64| {
        let (mut from, mut to) = (new, &old);
        from.seek(SeekFrom::Start(start))?;
        to.seek(SeekFrom::Start(start))?;
        io::copy(&mut from.take(end.saturating_sub(start)), &mut to)
    };
    if let Err(cause) = copy(old_len, new_len).and_then(|_| confirm_writes(&old)) {
        let _ = old.set_len(old_len);
        return Err(cause);
    }
    copy(0, old_len.min(new_len))?;
    old.set_len(new_len)?;
    confirm_writes(&old)
}
