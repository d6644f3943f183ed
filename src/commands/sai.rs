//! The files of `aln`, `samse` and `sampe`. What a `.sai` file says is the dialect's business.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::error::{InFile, Result};
use crate::index::Letters;
use crate::io::input::source;
use crate::io::output::sink::{Sink, guard_inputs};
use crate::store::Stored;

const MOST_BYTES: u64 = 4096;

/// Fails, as bwa would, if the reference or the reads are not there.
pub fn write(reference: &Path, reads: &Path, output: Option<&Path>, text: &str) -> Result<()> {
    let stored = Stored::find(reference, Letters::Four)?;
    let found = source::metadata(reads).in_file(reads)?;
    let files = stored.files(reference);
    let inputs: Vec<_> = files.iter().map(PathBuf::as_path).chain([reads]).collect();
    let mut sink = Sink::open(output, &inputs)?;
    let mut input = source::open(reads).in_file(reads)?;
    // Whoever writes to a pipe would fail if it were left unread.
    if !found.is_file() {
        io::copy(&mut input, &mut io::sink()).in_file(reads)?;
    }
    sink.write(text.as_bytes())?;
    sink.finish()
}

/// Fails if `output` would replace the file.
pub fn read(path: &Path, output: Option<&Path>) -> Result<Vec<u8>> {
    if let Some(output) = output {
        guard_inputs(output, std::fs::metadata(output), &[path])?;
    }
    let mut bytes = Vec::new();
    source::open(path)
        .and_then(|file| file.take(MOST_BYTES).read_to_end(&mut bytes))
        .in_file(path)?;
    Ok(bytes)
}
