//! Tells compressed streams by their first bytes, and reads them to their true end.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use flate2::bufread::GzDecoder;

use super::ahead::Ahead;

pub type Stream = Box<dyn Read + Send>;

/// Large reads keep the decoders in their fast loops.
const COMPRESSED_BUFFER: usize = 128 << 10;
/// A file compressed twice is an ordinary slip. More layers are not.
const MOST_LAYERS: usize = 3;

/// The first `count` bytes of a stream, or all if it has fewer, and the whole stream again.
pub fn peek(mut stream: Stream, count: u64) -> io::Result<(Vec<u8>, Stream)> {
    let mut head = Vec::new();
    stream.by_ref().take(count).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(stream))))
}

pub fn decompressed(mut stream: Stream) -> io::Result<Stream> {
    for _ in 0..MOST_LAYERS {
        let (head, whole) = peek(stream, 6)?;
        let buffered = |whole: Stream| BufReader::with_capacity(COMPRESSED_BUFFER, whole);
        let (format, decoder): (&str, Stream) = match head[..] {
            [0x1f, 0x8b, ..] => (
                "gzip",
                Box::new(GzipMembers {
                    member: Some(GzDecoder::new(buffered(whole))),
                    has_data: false,
                }),
            ),
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => {
                ("bzip2", Box::new(bzip2::bufread::MultiBzDecoder::new(buffered(whole))))
            }
            [0xfd, b'7', b'z', b'X', b'Z', 0] => {
                ("xz", Box::new(liblzma::bufread::XzDecoder::new_multi_decoder(buffered(whole))))
            }
            // The second is a skippable frame, with which pzstd starts.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                ("zstd", Box::new(zstd::Decoder::with_buffer(buffered(whole))?))
            }
            _ => return Ok(whole),
        };
        stream = Box::new(Ahead::spawn(Labelled { format, decoder })?);
    }
    Ok(stream)
}

/// Puts a decoder's errors in a user's terms.
struct Labelled {
    format: &'static str,
    decoder: Stream,
}

impl Read for Labelled {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.decoder.read(out).map_err(|cause| match cause.kind() {
            _ if cause.raw_os_error().is_some() => cause,
            io::ErrorKind::UnexpectedEof => {
                io::Error::other(format!("the {} stream is truncated ({cause})", self.format))
            }
            _ => io::Error::other(format!("the {} stream is corrupt ({cause})", self.format)),
        })
    }
}

/// Like gzip, reads any number of members and ignores padding with zeros.
struct GzipMembers {
    member: Option<GzDecoder<BufReader<Stream>>>,
    has_data: bool,
}

impl Read for GzipMembers {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = self.member.as_mut().filter(|_| !out.is_empty()) {
            let count = member.read(out)?;
            if count > 0 {
                self.has_data = true;
                return Ok(count);
            }
            // SAM 1.6, section 4.1.2: BGZF ends in an empty block, so a cut between blocks shows.
            let is_bgzf = member
                .header()
                .and_then(|header| header.extra())
                .is_some_and(|extra| extra.starts_with(b"BC"));
            let needs_more = std::mem::take(&mut self.has_data) && is_bgzf;
            if skip_zeros(member.get_mut())? {
                self.member = self.member.take().map(|ended| GzDecoder::new(ended.into_inner()));
            } else if needs_more {
                return Err(io::Error::new(
                    io::ErrorKind::UnexpectedEof,
                    "BGZF's end-of-file block is missing",
                ));
            } else {
                self.member = None;
            }
        }
        Ok(0)
    }
}

/// Returns whether anything follows the zeros.
fn skip_zeros(input: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let buffered = input.fill_buf()?;
        match buffered.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!buffered.is_empty()),
            zeros => input.consume(zeros),
        }
    }
}
