//! Opens a file, a pipe or standard input, and undoes its compression and text encoding.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

pub use super::decompress::Stream;
use super::decompress::{decompressed, peek};
use super::integrity::Watch;
use crate::events::Cancel;
use crate::sys::descriptor::{self, Blocking, STANDARD_INPUT};
use crate::sys::paths::{self, Destination};

pub enum Content {
    /// UTF-8, or any other encoding in which ASCII is itself.
    Text(Stream),
    Bam(Stream),
    Cram(Stream),
}

/// `-` is standard input. Opening a named pipe waits for its writer.
pub fn open(path: &Path) -> io::Result<Blocking<File>> {
    open_with(path, 0)
}

fn open_with(path: &Path, flags: i32) -> io::Result<Blocking<File>> {
    if path == Path::new("-") {
        return descriptor::inherited(STANDARD_INPUT).map(Blocking);
    }
    // A socket cannot be opened again by its name, and a closed standard input would open as empty.
    let is_socket = std::fs::metadata(path).is_ok_and(|found| found.file_type().is_socket());
    match paths::follow(path) {
        Ok(Destination::Descriptor(number))
            if is_socket || (number == STANDARD_INPUT && !path.is_file()) =>
        {
            descriptor::inherited(number)
        }
        _ => File::options()
            .read(true)
            .custom_flags(flags)
            .open(path)
            .map_err(|cause| with_advice(path, cause)),
    }
    .map(Blocking)
}

/// The metadata of an input, without opening it.
pub fn metadata(path: &Path) -> io::Result<std::fs::Metadata> {
    if path == Path::new("-") {
        return open(path)?.0.metadata();
    }
    std::fs::metadata(path).map_err(|cause| with_advice(path, cause))
}

/// bwa runs a name that starts with `<`, and fetches an address. The shell does both more safely.
fn with_advice(path: &Path, cause: io::Error) -> io::Error {
    let name = path.to_string_lossy();
    let advice = match name.trim_start().strip_prefix('<').map(str::trim) {
        _ if cause.kind() != io::ErrorKind::NotFound => return cause,
        Some(command) => {
            let bare = command.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
            format!(
                "runs no commands; in bash, write <({}) with no quotes",
                bare.unwrap_or(command)
            )
        }
        None if ["http://", "https://", "ftp://"].iter().any(|scheme| name.starts_with(scheme)) => {
            format!("fetches nothing; in bash, write <(curl -fsS {name})")
        }
        None => return cause,
    };
    io::Error::new(cause.kind(), format!("there is no such file, and lfmap {advice}"))
}

pub fn decode(raw: Stream) -> io::Result<Content> {
    decode_watched(raw, Path::new(""), &Watch::default())
}

pub fn decode_watched(raw: Stream, path: &Path, watch: &Watch) -> io::Result<Content> {
    let (head, stream) = peek(decompressed(raw, path, watch)?, 5)?;
    let encoding = match head[..] {
        [b'B', b'A', b'M', 1, ..] => return Ok(Content::Bam(stream)),
        [b'C', b'R', b'A', b'M', 1..=4] => return Ok(Content::Cram(stream)),
        [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => UTF_16LE,
        [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => UTF_16BE,
        _ => return Ok(Content::Text(stream)),
    };
    Ok(Content::Text(Box::new(
        DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(stream),
    )))
}

/// What a file that starts with this line seems to be, for an error message.
pub fn describe(line: &[u8]) -> Option<&'static str> {
    let is_binary = |byte: &u8| byte.is_ascii_control() && !byte.is_ascii_whitespace();
    match line {
        [b'<', ..] => Some("an HTML or XML page, perhaps from a failed download"),
        [0x89, b'L', b'F', b'X', ..] => {
            Some("an lfmap index; are the reads and the reference swapped?")
        }
        [b'C', b'R', b'A', b'M', ..] => Some("CRAM of an unknown version"),
        [0x1f, _, 8, ..] | [_, 0x8b, 8, ..] => Some("gzip with a corrupt header"),
        [b'P', b'K', 3, 4, ..] => Some("a zip archive; unpack it first"),
        [b'@', b'H', b'D', b'\t', ..] | [b'@', b'S', b'Q', b'\t', ..] => {
            Some("SAM; convert it with `samtools fastq`")
        }
        _ if line.iter().any(is_binary) || line.first().is_some_and(|first| !first.is_ascii()) => {
            Some("a binary file")
        }
        _ => None,
    }
}

/// An input of a run. It counts its bytes for a progress bar, and never waits past the run's end.
pub struct Counted {
    file: Blocking<File>,
    is_stream: bool,
    bytes: Arc<AtomicU64>,
    dismissed: Cancel,
}

impl Counted {
    pub fn open(path: &Path, bytes: Arc<AtomicU64>, watch: &Watch) -> io::Result<Self> {
        let kind = metadata(path)?.file_type();
        // Linux then leaves it to `poll` to wait for a named pipe's first writer.
        let opens_at_once = kind.is_fifo() && cfg!(target_os = "linux");
        let file = open_with(path, if opens_at_once { libc::O_NONBLOCK } else { 0 })?;
        Ok(Self {
            file,
            is_stream: !kind.is_file(),
            bytes,
            dismissed: watch.crew.dismissed.clone(),
        })
    }
}

impl Read for Counted {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            self.dismissed.check().map_err(io::Error::other)?;
            if !self.is_stream || descriptor::becomes_readable(&self.file.0) {
                break;
            }
        }
        let count = self.file.read(out)?;
        self.bytes.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}
