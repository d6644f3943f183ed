//! The files that the cells of a sheet name.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::cells::text;

const COMPRESSED_ENDINGS: [&str; 5] = ["gz", "bgz", "bz2", "xz", "zst"];
const FASTQ_ENDINGS: [&str; 2] = ["fq", "fastq"];

/// A relative path starts from the sheet's folder or from the current one, whichever has the file.
pub fn locate(cell: &[u8], folder: &Path) -> Result<PathBuf, String> {
    let names = [PathBuf::from(OsStr::from_bytes(cell)), text(cell).into()];
    let names = names.iter().filter(|name| !name.as_os_str().is_empty());
    let places = names.flat_map(|name| [folder.join(name), name.clone()]);
    let mut found = places
        .filter(|path| path.exists())
        .map(|path| (path.canonicalize().unwrap_or(path.clone()), path));
    let (real, first) = found.next().ok_or_else(|| format!("there is no file {}", text(cell)))?;
    match found.find(|(other, _)| *other != real) {
        Some((other, _)) => Err(format!(
            "{} could be {} or {}; give its whole path",
            text(cell),
            real.display(),
            other.display()
        )),
        None => Ok(first),
    }
}

/// In lower case, and without that of a compression.
fn ending(cell: &[u8]) -> Option<String> {
    let name = text(cell).to_lowercase();
    let mut parts = name.rsplit('/').next()?.split_once('.')?.1.rsplit('.');
    parts.find(|part| !COMPRESSED_ENDINGS.contains(part)).map(String::from)
}

/// Whether a cell that is out of place seems to name reads: FASTQ, or a file like that of `lane`.
pub fn names_reads(cell: &[u8], lane: &[u8], folder: &Path) -> bool {
    let (own, is_there) = (ending(cell), || locate(cell, folder).is_ok_and(|path| !path.is_dir()));
    match &own {
        // A note may end in a file's name.
        Some(own) if FASTQ_ENDINGS.contains(&own.as_str()) => {
            !text(cell).contains(char::is_whitespace) || is_there()
        }
        _ => own == ending(lane) && is_there(),
    }
}
