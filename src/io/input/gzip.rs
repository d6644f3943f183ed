//! The plain gzip decoder.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::GzDecoder;

/// Large reads keep a decoder in its fast loop.
pub const COMPRESSED_BUFFER: usize = 128 << 10;

/// Comes after the last byte of a BGZF stream that lacks its end-of-file block.
#[derive(Debug, thiserror::Error)]
#[error("the gzip stream is truncated (BGZF's end-of-file block is missing)")]
pub struct NoEndBlock;

impl NoEndBlock {
    pub fn is(cause: &io::Error) -> bool {
        cause.get_ref().is_some_and(|inner| inner.is::<Self>())
    }
}

/// Like gzip, reads any number of members and ignores padding with zeros.
pub struct Members<R> {
    member: Option<GzDecoder<BufReader<R>>>,
    has_data: bool,
}

impl<R: Read> Members<R> {
    pub fn new(stream: R) -> Self {
        let buffered = BufReader::with_capacity(COMPRESSED_BUFFER, stream);
        Self { member: Some(GzDecoder::new(buffered)), has_data: false }
    }
}

impl<R: Read> Read for Members<R> {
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
                return Err(io::Error::other(NoEndBlock));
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
