//! Files that appear whole or not at all, even if the process is interrupted.

use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::NamedTempFile;

/// A shell reports this plus the signal's number for a process that a signal ended.
pub const SIGNALLED: i32 = 128;

static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes every unfinished file and ends the process.
pub fn exit(code: i32) -> ! {
    // Held to the end, so that no other thread starts a file after this.
    let paths = unfinished();
    for path in paths.iter() {
        let _ = fs::remove_file(path);
    }
    std::process::exit(code)
}

/// Makes the signals of users and job schedulers remove unfinished files. Those that were set
/// to be ignored, as `nohup` does, stay ignored.
pub fn remove_on_interrupt() {
    use signal_hook::consts::{
        SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ,
    };
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let ignored = ignored.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok()).unwrap_or(0);
    let heeded = [SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGUSR1, SIGUSR2, SIGXCPU]
        .into_iter()
        .filter(|signal| ignored >> (signal - 1) & 1 == 0);
    if let Ok(mut signals) = signal_hook::iterator::Signals::new(heeded.chain([SIGXFSZ])) {
        std::thread::spawn(move || {
            // Catching SIGXFSZ turns a limit on file size into an ordinary failed write.
            if let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) {
                exit(SIGNALLED + signal);
            }
        });
    }
}

/// A file under a temporary name beside its target. Dropping it removes it.
pub struct PendingFile {
    temporary: NamedTempFile,
    target: PathBuf,
}

impl PendingFile {
    pub fn create(target: &Path) -> io::Result<Self> {
        // Replace the file that a link leads to, not the link.
        let target = fs::canonicalize(target).or_else(|_| std::path::absolute(target))?;
        if target.is_dir() {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        let permissions =
            fs::metadata(&target).map_or(Permissions::from_mode(0o666), |old| old.permissions());
        let mut paths = unfinished();
        let temporary = tempfile::Builder::new()
            .prefix(".lfmap-")
            .suffix(".partial")
            .permissions(permissions)
            .tempfile_in(target.parent().unwrap_or(Path::new("/")))
            // The error's own text ends in the temporary name, which means nothing to the user.
            .map_err(|cause| {
                let text = cause.to_string();
                io::Error::new(cause.kind(), text.split(" at path ").next().unwrap_or(&text))
            })?;
        paths.retain(|path| path.exists());
        paths.push(temporary.path().to_owned());
        Ok(Self { temporary, target })
    }

    pub fn target(&self) -> &Path {
        &self.target
    }

    pub fn file(&self) -> &File {
        self.temporary.as_file()
    }

    /// Gives the file its name, once all of it is on the disk.
    pub fn commit(self) -> io::Result<()> {
        self.file().sync_all()?;
        self.temporary.persist(&self.target)?;
        Ok(())
    }
}
