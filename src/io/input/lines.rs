//! Lines that end in LF, CRLF or CR, in a buffer of bounded size.

use std::io::{self, Read};
use std::ops::Range;

use super::source::Stream;

pub const MAX_LINE_BYTES: usize = 1 << 20;
/// Bytes asked for at a time: they stay in the L2 cache while they are parsed.
const READ_BYTES: usize = 128 << 10;
const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

pub struct Lines {
    stream: Stream,
    buffer: Vec<u8>,
    /// The bytes that have been read and not yet handed out.
    unread: Range<usize>,
    current: Range<usize>,
    ended: bool,
    /// Whether the current line goes on past `current`.
    pub is_partial: bool,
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
        }
    }

    /// The current line, without the white space around it.
    #[inline(always)]
    pub fn line(&self) -> &[u8] {
        &self.buffer[self.current.clone()]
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
        let count = self.stream.read(&mut self.buffer[self.unread.end..][..READ_BYTES])?;
        self.unread.end += count;
        self.ended = count == 0;
        Ok(())
    }
}
