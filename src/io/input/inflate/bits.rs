//! The compressed input, read bit by bit, the lowest of each byte first.

use std::io::{self, Read};

use super::Result;

/// Large reads keep the decoder in its fast loop.
const BUFFER_BYTES: usize = 1 << 17;
/// More than the longest header of a block.
const AT_HAND: usize = 1024;

pub struct Bits {
    /// Any offset can start a word in it, so reads need no check.
    buffer: Box<[u8; BUFFER_BYTES + 8]>,
    pub filled: usize,
    /// In bits.
    pub at: usize,
    ended: bool,
}

impl Bits {
    pub fn new() -> Self {
        Self { buffer: Box::new([0; _]), filled: 0, at: 0, ended: false }
    }

    /// The whole bytes that are left.
    #[inline(always)]
    pub fn ahead(&self) -> &[u8] {
        &self.buffer[self.at.div_ceil(8)..self.filled]
    }

    #[inline(always)]
    pub fn is_low(&self) -> bool {
        !self.ended && self.ahead().len() < AT_HAND
    }

    /// Afterwards [`AT_HAND`] bytes are ahead, or all that the stream has.
    pub fn top_up(&mut self, stream: &mut impl Read) -> Result<()> {
        while self.is_low() {
            self.buffer.copy_within(self.at / 8..self.filled, 0);
            (self.filled, self.at) = (self.filled - self.at / 8, self.at % 8);
            let count = stream.read(&mut self.buffer[self.filled..BUFFER_BYTES])?;
            (self.filled, self.ended) = (self.filled + count, count == 0);
        }
        Ok(())
    }

    #[inline(always)]
    pub fn word_at(&self, byte: usize) -> u64 {
        u64::from_le_bytes(*self.buffer[byte % BUFFER_BYTES..].first_chunk().unwrap_or(&[0; 8]))
    }

    /// The next 56 bits or more. Those past the end may be anything.
    #[inline(always)]
    pub fn peek(&self) -> u64 {
        self.word_at(self.at / 8) >> (self.at % 8)
    }

    /// At most 32 bits.
    #[inline(always)]
    pub fn take(&mut self, count: u32) -> Result<u32> {
        if self.at + count as usize > 8 * self.filled {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let value = self.peek() & !(!0 << count);
        self.at += count as usize;
        Ok(value as u32)
    }

    /// Passes over the rest of the current byte, and `count` bytes of [`Self::ahead`].
    pub fn skip_bytes(&mut self, count: usize) {
        self.at = self.at.next_multiple_of(8) + 8 * count;
    }
}
