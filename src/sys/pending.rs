//! Files under a temporary name, until [`commit`](super::commit::commit) gives them their own.

use std::fs::{self, File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use rustix::fs::{Access, XattrFlags};
use tempfile::NamedTempFile;

use super::cleanup::{forget, remember, uninterrupted};
use super::paths::{self, Destination};

/// Linux's limit on the value of an extended attribute, and on the list of their names.
const ATTRIBUTE_BYTES: usize = 1 << 16;

/// A file under a temporary name. Dropping it removes it.
pub struct PendingFile {
    temporary: NamedTempFile,
    name: PathBuf,
    target: PathBuf,
    refills: Refills,
}

/// When the bytes are copied into the old file, since a new one could not stand for it.
#[derive(Clone, Copy)]
enum Refills {
    Never,
    IfLinked,
    Always,
}

impl PendingFile {
    /// A file that will take the name of `target`, or of what it links to, with the mode and the
    /// owner of the file there. Whoever has the old file open or mapped keeps it unchanged.
    pub fn create(name: &Path) -> io::Result<Self> {
        let (target, old) = examine(name)?;
        let temporary = Self::temporary_for(&target, old.as_ref())?;
        Ok(Self { temporary, name: name.to_owned(), target, refills: Refills::Never })
    }

    /// The same, but it leaves what a shell's `>` would. So it will be copied into an old file that
    /// has hard links, an owner that cannot be given, or a folder that cannot be written.
    pub fn create_or_refill(name: &Path) -> io::Result<Self> {
        let (target, old) = examine(name)?;
        let owner = |file: &Metadata| (file.uid(), file.gid());
        let (temporary, refills) = match (Self::temporary_for(&target, old.as_ref()), old) {
            (Err(_), Some(_)) => (temporary_in(&std::env::temp_dir(), 0o600)?, Refills::Always),
            (Ok(temporary), Some(old))
                if !temporary.as_file().metadata().is_ok_and(|new| owner(&new) == owner(&old)) =>
            {
                (temporary, Refills::Always)
            }
            (temporary, _) => (temporary?, Refills::IfLinked),
        };
        Ok(Self { temporary, name: name.to_owned(), target, refills })
    }

    fn temporary_for(target: &Path, old: Option<&Metadata>) -> io::Result<NamedTempFile> {
        let folder = target.parent().unwrap_or(Path::new("/"));
        let temporary = temporary_in(folder, if old.is_some() { 0o600 } else { 0o666 })?;
        if let Some(old) = old {
            // As far as this user and this file system allow.
            let file = temporary.as_file();
            let _ = fchown(file, None, Some(old.gid()));
            // Or the folder's default list would open it to more users than the old file had.
            let _ = rustix::fs::fremovexattr(file, "system.posix_acl_access");
            copy_attributes(target, file);
            let _ = file.set_permissions(Permissions::from_mode(old.mode() & 0o777));
            let _ = fchown(file, Some(old.uid()), None);
        }
        Ok(temporary)
    }

    /// As it was given.
    pub fn name(&self) -> &Path {
        &self.name
    }

    /// The name behind all links.
    pub fn target(&self) -> &Path {
        &self.target
    }

    pub fn file(&self) -> &File {
        self.temporary.as_file()
    }

    pub(super) fn temporary_path(&self) -> &Path {
        self.temporary.path()
    }

    /// Whether it is to be copied into the file that is there now.
    pub(super) fn refills(&self) -> bool {
        fs::metadata(&self.target).is_ok_and(|old| match self.refills {
            Refills::Never => false,
            Refills::IfLinked => old.is_file() && old.nlink() > 1,
            Refills::Always => true,
        })
    }
}

impl Drop for PendingFile {
    fn drop(&mut self) {
        let path = self.temporary.path();
        uninterrupted(|unfinished| {
            let _ = fs::remove_file(path);
            forget(unfinished, path);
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
        remember(unfinished, temporary.path());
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
