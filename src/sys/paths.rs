//! What `std::path` leaves out: adding any ending, and finding where a path leads.

use std::os::fd::RawFd;
use std::path::{Path, PathBuf};
use std::{fs, io};

/// Linux's own limit.
const MOST_LINKS: usize = 40;

pub enum Destination {
    /// With no link in it. The file need not exist.
    Path(PathBuf),
    /// One of this process, under a name such as `/dev/stdout`.
    Descriptor(RawFd),
    /// A file that another process has open, and that may have no name.
    OpenElsewhere,
}

pub fn with_ending(path: &Path, ending: &str) -> PathBuf {
    let mut joined = path.as_os_str().to_owned();
    joined.push(ending);
    joined.into()
}

/// Follows symbolic links, also to a file that is not there yet.
pub fn follow(path: &Path) -> io::Result<Destination> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..MOST_LINKS {
        let text = path.as_os_str().as_encoded_bytes();
        let (Some(folder), Some(name), false) =
            (path.parent(), path.file_name(), text.ends_with(b"/"))
        else {
            return Err(io::ErrorKind::IsADirectory.into());
        };
        let folder = fs::canonicalize(folder)?;
        if folder.ends_with("fd") && (folder.starts_with("/proc") || folder == Path::new("/dev/fd"))
        {
            let is_own = fs::canonicalize("/dev/fd").is_ok_and(|own| own == folder);
            let number = name.to_str().and_then(|name| name.parse().ok()).filter(|_| is_own);
            return Ok(number.map_or(Destination::OpenElsewhere, Destination::Descriptor));
        }
        match fs::read_link(&path) {
            Ok(next) => path = folder.join(next),
            Err(_) => return Ok(Destination::Path(folder.join(name))),
        }
    }
    Err(io::Error::from_raw_os_error(libc::ELOOP))
}
