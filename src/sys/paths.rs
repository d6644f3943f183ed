//! What `std::path` leaves out: adding any ending, and finding where a path leads.

use std::os::fd::RawFd;
use std::os::unix::fs::MetadataExt;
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

pub fn is_same_file(one: &fs::Metadata, other: &fs::Metadata) -> bool {
    (one.dev(), one.ino()) == (other.dev(), other.ino())
}

/// With no link in it, unless the last name is one.
pub fn in_real_folder(path: &Path) -> Option<PathBuf> {
    Some(fs::canonicalize(std::path::absolute(path).ok()?.parent()?).ok()?.join(path.file_name()?))
}

/// The names that a file has, as far as they can be found: `path`, those that its symbolic links
/// lead through, and the links of either kind to it in the folders of all these.
pub fn names_of(path: &Path) -> Vec<PathBuf> {
    let next = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
    let mut names: Vec<_> =
        std::iter::successors(std::path::absolute(path).ok(), next).take(MOST_LINKS).collect();
    let Ok(file) = fs::metadata(path) else { return names };
    let may_be_link = |entry: &fs::DirEntry| {
        file.nlink() > 1 || entry.file_type().is_ok_and(|kind| kind.is_symlink())
    };
    let folders = names.iter().flat_map(|name| fs::read_dir(name.parent()?).ok());
    let links: Vec<_> = (folders.flatten().flatten().filter(may_be_link))
        .map(|entry| entry.path())
        .filter(|name| fs::metadata(name).is_ok_and(|other| is_same_file(&file, &other)))
        .collect();
    names.extend(links);
    names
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
