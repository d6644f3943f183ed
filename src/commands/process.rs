//! What only the owner of the process may do: its signals, its heap and its standard output.

use std::io;
use std::path::Path;

use crate::error::{InFile, Result};
use crate::index::mapping;
use crate::io::output::sink::Sink;
use crate::sys::{cleanup, heap, simd};

/// What a shell reports for a process that SIGPIPE ended.
pub const CLOSED_PIPE: u8 = (cleanup::SIGNALLED + libc::SIGPIPE) as u8;

/// Call it before any other thread runs.
pub fn prepare() -> Result<()> {
    simd::requested()?;
    heap::fit_address_space();
    cleanup::remove_on_interrupt();
    Ok(())
}

/// Call it before saying how the work ended.
pub fn claim_outcome() {
    cleanup::claim_outcome();
}

/// Has the process end with an error, and not a crash, if this index shrinks while it is mapped.
pub fn explain_lost_pages(index: &Path) {
    cleanup::explain_lost_pages(format!("lfmap: error: {}\n", mapping::changed(index)));
}

pub fn print(bytes: &[u8]) -> Result<()> {
    let mut sink = Sink::open(None, &[])?;
    sink.write(bytes)?;
    sink.finish()
}

/// The same for text that `print` writes itself, and that nobody need read to its end.
pub fn print_with(print: impl FnOnce() -> io::Result<()>) -> Result<()> {
    let sink = Sink::open(None, &[])?;
    match print() {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => Err(cause).in_file(sink.name()),
        _ => sink.finish(),
    }
}
