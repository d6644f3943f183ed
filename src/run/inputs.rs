//! What can be told of input files before they are read.

use std::collections::HashMap;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::Path;

use crate::error::{Error, InFile, Result};
use crate::io::input::source;

/// gzip and BAM hold reads in about this part of the bytes of FASTQ.
const USUAL_COMPRESSION: u64 = 4;

/// About the size of a regular file's reads as FASTQ.
pub fn text_bytes(path: &Path) -> Option<u64> {
    let bytes = source::metadata(path).ok().filter(std::fs::Metadata::is_file)?.len();
    let is_plain = path.extension().is_some_and(|ending| ending == "fq" || ending == "fastq");
    Some(if is_plain { bytes } else { bytes.saturating_mul(USUAL_COMPRESSION) })
}

/// Refuses two inputs that are one pipe, of which each would get a part.
pub fn check_distinct(inputs: &[&Path]) -> Result<()> {
    let mut seen = HashMap::new();
    for path in inputs {
        let own = source::metadata(path).in_file(path)?;
        let is_stream =
            own.file_type().is_fifo() || own.file_type().is_socket() || *path == Path::new("-");
        if let Some(other) = seen.insert((own.dev(), own.ino()), path).filter(|_| is_stream) {
            return Err(Error::in_file(
                path,
                format_args!(
                    "this is the same stream as {}, and it can be read only once",
                    other.display()
                ),
            ));
        }
    }
    Ok(())
}
