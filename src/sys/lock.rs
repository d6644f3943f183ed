//! Makes processes that would replace one file take turns.

use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::xxh3_64;

use super::cleanup::{forget, remember, uninterrupted};
use super::paths::is_same_file;

/// Waits until no other process holds the file. False if its file system has no locks.
pub fn hold(file: &File) -> bool {
    loop {
        match file.lock() {
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            outcome => return outcome.is_ok(),
        }
    }
}

/// The right to replace the file of one name. It is a lock on a file of its own, since the target
/// changes or is not there, and NFS does not share a lock on a folder between machines.
pub struct NameLock {
    path: PathBuf,
    _file: File,
}

impl NameLock {
    /// Waits for its turn. `None` if the folder cannot be written.
    pub fn take(target: &Path) -> Option<Self> {
        let name = xxh3_64(target.file_name()?.as_encoded_bytes());
        let path = target.with_file_name(format!(".lfmap-{name:016x}.lock"));
        loop {
            let file = open_for_all(&path).ok()?;
            let (is_held, own) = (hold(&file), file.metadata().ok()?);
            // The last holder removed its file, and the next may have made another.
            if !is_held || fs::metadata(&path).is_ok_and(|named| is_same_file(&named, &own)) {
                uninterrupted(|unfinished| remember(unfinished, &path));
                return Some(Self { path, _file: file });
            }
        }
    }
}

fn open_for_all(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    options.read(true).write(true).custom_flags(libc::O_NOFOLLOW);
    loop {
        match options.clone().create_new(true).open(path) {
            Ok(file) => {
                // NFS gives the lock only to a user who may write the file.
                let _ = file.set_permissions(Permissions::from_mode(0o666));
                return Ok(file);
            }
            Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => {}
            Err(cause) => return Err(cause),
        }
        match options.open(path) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {}
            outcome => return outcome,
        }
    }
}

impl Drop for NameLock {
    fn drop(&mut self) {
        uninterrupted(|unfinished| {
            let _ = fs::remove_file(&self.path);
            forget(unfinished, &self.path);
        });
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicBool, Ordering};

    use super::*;

    #[test]
    fn one_holder_at_a_time_and_no_file_afterwards() {
        let (folder, is_held) = (tempfile::tempdir().unwrap(), AtomicBool::new(false));
        std::thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| {
                    for _ in 0..50 {
                        let _lock = NameLock::take(&folder.path().join("out.bam")).unwrap();
                        assert!(!is_held.swap(true, Ordering::SeqCst));
                        std::thread::sleep(std::time::Duration::from_micros(50));
                        is_held.store(false, Ordering::SeqCst);
                    }
                });
            }
        });
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
    }
}
