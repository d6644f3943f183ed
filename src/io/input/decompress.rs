//! Tells compressed streams by their first bytes, and reads them to their true end.

use std::io::{self, BufReader, Cursor, Read};
use std::path::Path;

use super::bgzf::{self, Blocks};
use super::gzip::{Junk, Members, NoEndBlock};
use super::integrity::Watch;
use super::read_ahead::ReadAhead;

pub type Stream = Box<dyn Read + Send>;

/// Large reads keep a decoder in its fast loop.
const COMPRESSED_BUFFER: usize = 128 << 10;
/// A file compressed twice is an ordinary slip. More layers are not.
const MOST_LAYERS: usize = 3;
/// The largest window that `zstd --long` writes; the library's own limit is 27.
const ZSTD_WINDOW_LOG: u32 = 31;

/// The first `count` bytes of a stream, or all if it has fewer, and the whole stream again.
pub fn peek(mut stream: Stream, count: u64) -> io::Result<(Vec<u8>, Stream)> {
    let mut head = Vec::new();
    stream.by_ref().take(count).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(stream))))
}

pub fn decompressed(mut stream: Stream, path: &Path, watch: &Watch) -> io::Result<Stream> {
    for layer in 0..MOST_LAYERS {
        let (head, whole) = peek(stream, bgzf::HEADER_BYTES as u64)?;
        let buffered = |whole: Stream| BufReader::with_capacity(COMPRESSED_BUFFER, whole);
        let (format, decoder): (&str, Stream) = match head[..] {
            _ if bgzf::block_size(&head).is_some() => ("gzip", Box::new(Blocks::new(whole)?)),
            [0x1f, 0x8b, ..] => ("gzip", Box::new(Members::new(whole))),
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => {
                ("bzip2", Box::new(bzip2::bufread::MultiBzDecoder::new(buffered(whole))))
            }
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
                ("xz", Box::new(liblzma::bufread::XzDecoder::new_multi_decoder(buffered(whole))))
            }
            // The second is a skippable frame, with which pzstd starts.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                let mut decoder = zstd::Decoder::with_buffer(buffered(whole))?;
                decoder.window_log_max(ZSTD_WINDOW_LOG)?;
                ("zstd", Box::new(decoder))
            }
            _ => return Ok(whole),
        };
        let labelled = Labelled { format, decoder, is_outermost: layer == 0 };
        stream = Box::new(ReadAhead::spawn(labelled, watch.enlist(path, format))?);
    }
    Ok(stream)
}

/// Puts a decoder's errors in a user's terms.
struct Labelled {
    format: &'static str,
    decoder: Stream,
    /// A decoder within another may have lost what it held, so its errors are never forgiven.
    is_outermost: bool,
}

/// The first magic number was seen before a decoder was chosen, so a wrong one comes after an end.
fn is_junk(cause: &io::Error) -> bool {
    cause.get_ref().is_some_and(|inner| {
        inner.is::<Junk>()
            || inner.downcast_ref() == Some(&bzip2::Error::DataMagic)
            || inner.to_string() == "Unknown frame descriptor"
    })
}

impl Read for Labelled {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.decoder.read(out).map_err(|cause| match cause.kind() {
            _ if cause.raw_os_error().is_some()
                || (self.is_outermost && NoEndBlock::is(&cause)) =>
            {
                cause
            }
            _ if is_junk(&cause) => io::Error::other(format!(
                "the {} stream is followed by junk, or by a stream with a corrupt header",
                self.format
            )),
            // Its library tells neither from junk.
            _ if self.format == "xz" && !cause.to_string().contains("memory") => {
                let fault = if cause.kind() == io::ErrorKind::UnexpectedEof {
                    "truncated"
                } else {
                    "corrupt"
                };
                io::Error::other(format!("the xz stream is {fault}, or followed by junk ({cause})"))
            }
            io::ErrorKind::UnexpectedEof => {
                io::Error::other(format!("the {} stream is truncated ({cause})", self.format))
            }
            _ if cause.to_string().contains("memory") => {
                io::Error::other(format!("the {} stream needs more memory ({cause})", self.format))
            }
            _ => io::Error::other(format!("the {} stream is corrupt ({cause})", self.format)),
        })
    }
}
