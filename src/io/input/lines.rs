//! Lines that end in LF, CRLF or CR, in a buffer of bounded size.

use std::io::{self, Read};
use std::ops::Range;

use super::gzip::NoEndBlock;
use super::source::Stream;

pub const MAX_LINE_BYTES: usize = 1 << 20;
/// Bytes asked for at a time: they stay in the L2 cache while they are parsed.
const READ_BYTES: usize = 128 << 10;
const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// The length of the white space that `text` starts with, in UTF-8 or, for the no-break space, in
/// Latin-1. Those of no width count.
fn space_len(text: &[u8]) -> usize {
    match text {
        [b' ' | b'\t' | 0x0b | 0x0c | 0xa0, ..] => 1,
        [0xc2, 0x85 | 0xa0, ..] => 2,
        [0xe2, 0x80, 0x80..=0x8b | 0xa8 | 0xa9 | 0xaf, ..]
        | [0xe2, 0x81, 0x9f | 0xa0, ..]
        | [0xe3, 0x80, 0x80, ..]
        | [0xef, 0xbb, 0xbf, ..] => 3,
        _ => 0,
    }
}

fn skip_spaces(mut text: &[u8]) -> &[u8] {
    while let len @ 1.. = space_len(text) {
        text = &text[len..];
    }
    text
}

/// The first word of a header, and the comment after it. Web pages and word processors put other
/// spaces between them than ASCII's.
#[cold]
pub fn split_header(header: &[u8]) -> (&[u8], &[u8]) {
    let (header, mut end) = (skip_spaces(header), 0);
    while end < header.len() && space_len(&header[end..]) == 0 {
        // A whole letter at a time, since the last byte of `à` is Latin-1's no-break space.
        let valid = header[end..header.len().min(end + 4)].utf8_chunks().next();
        end += valid.and_then(|chunk| chunk.valid().chars().next()).map_or(1, char::len_utf8);
    }
    (&header[..end], skip_spaces(&header[end..]))
}

pub struct Lines {
    stream: Stream,
    buffer: Vec<u8>,
    /// The bytes that have been read and not yet handed out.
    unread: Range<usize>,
    current: Range<usize>,
    ended: bool,
    /// Whether the current line goes on past `current`.
    pub is_partial: bool,
    /// Whether BGZF may lack its end-of-file block.
    pub may_lack_end_block: bool,
}

impl Lines {
    pub fn new(stream: Stream) -> Self {
        Self {
            stream,
            buffer: vec![0; MAX_LINE_BYTES + READ_BYTES],
            unread: 0..0,
            current: 0..0,
            ended: false,
            is_partial: false,
            may_lack_end_block: false,
        }
    }

    /// The current line, without the white space around it.
    #[inline(always)]
    pub fn line(&self) -> &[u8] {
        &self.buffer[self.current.clone()]
    }

    /// What is in the buffer after the current line.
    #[inline(always)]
    pub fn ahead(&self) -> &[u8] {
        &self.buffer[self.unread.clone()]
    }

    /// Passes over whole lines of [`Self::ahead`].
    #[inline(always)]
    pub fn skip(&mut self, bytes: usize) {
        self.unread.start += bytes;
    }

    /// Moves to the next line that is not blank, and returns false at the end. A line that is too
    /// long comes in pieces.
    #[inline(always)]
    pub fn advance(&mut self) -> io::Result<bool> {
        loop {
            let (mut start, unread) = (self.unread.start, &self.buffer[self.unread.clone()]);
            let (len, skipped) = match memchr::memchr2(b'\n', b'\r', unread) {
                Some(len) if len <= MAX_LINE_BYTES => (len, 1),
                _ if unread.len() > MAX_LINE_BYTES => (MAX_LINE_BYTES, 0),
                _ if self.ended && unread.is_empty() => return Ok(false),
                _ if self.ended => (unread.len(), 0),
                _ => {
                    self.refill()?;
                    continue;
                }
            };
            let mut line = &unread[..len];
            self.is_partial = skipped == 0 && len < unread.len();
            self.unread.start += len + skipped;
            if !line.first().is_some_and(u8::is_ascii_graphic) {
                // Files that were joined with `cat` have a mark in the middle.
                line = line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line).trim_ascii_start();
                start += len - line.len();
            }
            self.current = start..start + line.trim_ascii_end().len();
            if !line.is_empty() {
                return Ok(true);
            }
        }
    }

    fn refill(&mut self) -> io::Result<()> {
        if self.unread.start > 0 {
            self.buffer.copy_within(self.unread.clone(), 0);
            self.unread = 0..self.unread.len();
        }
        let count = match self.stream.read(&mut self.buffer[self.unread.end..][..READ_BYTES]) {
            Err(cause) if self.may_lack_end_block && NoEndBlock::is(&cause) => 0,
            outcome => outcome?,
        };
        self.unread.end += count;
        self.ended = count == 0;
        Ok(())
    }
}
