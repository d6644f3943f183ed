//! A streaming inflater (RFC 1951) for FASTQ.
//!
//! There, literals and short matches take turns at random, so a usual decoder mispredicts a branch
//! at every other symbol. This one's loop does the same work for both.

pub mod bits;
mod codes;

use std::hint::select_unpredictable;
use std::io::{self, Result};

use self::bits::Bits;
use self::codes::{Codes, Distance, END_OF_BLOCK, distance_range, length_range};
use crate::sys::simd::accelerated;

/// The farthest that a match reaches back.
const HISTORY: usize = 1 << 15;
/// It stays in the L2 cache.
const WINDOW_BYTES: usize = 1 << 18;
/// No step starts beyond this, so that the longest fits.
const FULL: usize = WINDOW_BYTES - 512;
/// A match of up to this many bytes is one move.
const MOVE_BYTES: usize = 16;

/// Any offset can start a move in it, so moves need no check.
type Window = [u8; WINDOW_BYTES + MOVE_BYTES];

pub fn corrupt(cause: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, cause)
}

enum Block {
    /// The next bits are a header, or come after the last block.
    Between,
    Stored(usize),
    Coded(Box<Codes>),
}

pub struct Inflater {
    window: Box<Window>,
    end: usize,
    block: Block,
    is_last_block: bool,
}

#[inline(always)]
fn move_bytes(window: &mut Window, to: usize, distance: usize) {
    let from = to.wrapping_sub(distance) % WINDOW_BYTES;
    window.copy_within(from..from + MOVE_BYTES, to % WINDOW_BYTES);
}

/// Any match. It may scribble a move beyond its end.
#[inline(always)]
fn repeat(window: &mut Window, mut to: usize, len: usize, mut distance: usize) {
    let end = to + len;
    if distance == 1 {
        let run = [window[(to - 1) % WINDOW_BYTES]; MOVE_BYTES];
        for at in (to..end).step_by(MOVE_BYTES) {
            window[at % WINDOW_BYTES..][..MOVE_BYTES].copy_from_slice(&run);
        }
        return;
    }
    while to < end {
        move_bytes(window, to, distance);
        to += distance.min(MOVE_BYTES);
        // Each whole period that is written doubles the period at hand.
        distance <<= usize::from(distance < MOVE_BYTES);
    }
}

/// Takes all that the tables know, and stops before a slow step or near the end of either buffer.
#[inline(always)]
fn fast_steps(codes: &Codes, bits: &mut Bits, window: &mut Window, mut end: usize) -> usize {
    let (mut next, last) = (bits.at / 8 + 7, bits.filled.saturating_sub(8));
    let (mut word, mut held) = (bits.peek(), 56 - bits.at as u32 % 8);
    let mut step = codes.step(word);
    while next < last && end < FULL {
        word |= bits.word_at(next) << held;
        (next, held) = (next + 7 - held as usize / 8, held | 56);
        let (len, rest) = (step.match_len(), word >> step.bits());
        let code = select_unpredictable(len == 0, Distance::NONE, codes.distance(rest));
        let (distance, start) = (code.value(rest), end + step.literal_count());
        window[end % WINDOW_BYTES..][..2].copy_from_slice(&step.literals());
        if len <= distance.min(MOVE_BYTES) && distance <= start {
            move_bytes(window, start, distance);
        } else if step.is_slow() || len > 0 && !(1..=start).contains(&distance) {
            break;
        } else {
            repeat(window, start, len, distance);
        }
        (word, held) = (rest >> code.bits(), held - step.bits() - code.bits());
        // Enough bits are left for this, so it need not wait for the next ones.
        (step, end) = (codes.step(word), start + len);
    }
    bits.at = 8 * next - held as usize;
    end
}

/// Returns whether the block has ended, and not the room or the input at hand.
#[inline(always)]
fn decode(codes: &Codes, bits: &mut Bits, window: &mut Window, end: &mut usize) -> Result<bool> {
    loop {
        *end = fast_steps(codes, bits, window, *end);
        if *end >= FULL || bits.is_low() {
            return Ok(false);
        }
        let symbol = codes.literals.take(bits)?;
        if symbol == END_OF_BLOCK {
            return Ok(true);
        }
        if let Ok(literal) = u8::try_from(symbol) {
            (window[*end], *end) = (literal, *end + 1);
            continue;
        }
        let (least, extra_bits) = length_range(symbol).ok_or_else(|| corrupt("invalid length"))?;
        let len = (least + bits.take(extra_bits)?) as usize;
        let distance = match distance_range(codes.distances.take(bits)?) {
            Some((least, extra_bits)) => (least + bits.take(extra_bits)?) as usize,
            None => usize::MAX,
        };
        if distance > *end {
            return Err(corrupt("invalid distance"));
        }
        repeat(window, *end, len, distance);
        *end += len;
    }
}

impl Inflater {
    pub fn new() -> Self {
        Self { window: Box::new([0; _]), end: 0, block: Block::Between, is_last_block: false }
    }

    pub fn has_ended(&self) -> bool {
        self.is_last_block && matches!(self.block, Block::Between)
    }

    /// Gets ready for another stream, once this one has ended.
    pub fn restart(&mut self) {
        (self.end, self.is_last_block) = (0, false);
    }

    /// The last `count` bytes that were made.
    pub fn last(&self, count: usize) -> &[u8] {
        &self.window[self.end - count..self.end]
    }

    /// Goes some way, after [`Bits::top_up`]. Returns the bytes made.
    pub fn advance(&mut self, bits: &mut Bits) -> Result<usize> {
        if self.end >= FULL {
            self.window.copy_within(self.end - HISTORY..self.end, 0);
            self.end = HISTORY;
        }
        let before = self.end;
        match &mut self.block {
            Block::Between => self.start_block(bits)?,
            Block::Stored(0) => self.block = Block::Between,
            Block::Stored(_) if bits.ahead().is_empty() => {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            Block::Stored(left) => {
                let count = bits.ahead().len().min(*left).min(FULL - before);
                self.window[before..][..count].copy_from_slice(&bits.ahead()[..count]);
                bits.skip_bytes(count);
                (*left, self.end) = (*left - count, before + count);
            }
            Block::Coded(codes) => {
                let (codes, window, end) = (&**codes, &mut *self.window, &mut self.end);
                if accelerated!(decode(codes, bits, window, end))? {
                    self.block = Block::Between;
                }
            }
        }
        Ok(self.end - before)
    }

    fn start_block(&mut self, bits: &mut Bits) -> Result<()> {
        self.is_last_block = bits.take(1)? == 1;
        self.block = match bits.take(2)? {
            0 => {
                bits.skip_bytes(0);
                let (len, check) = (bits.take(16)?, bits.take(16)?);
                if len ^ check != 0xffff {
                    return Err(corrupt("invalid length of a stored block"));
                }
                Block::Stored(len as usize)
            }
            1 => Block::Coded(Codes::fixed()?),
            2 => Block::Coded(Codes::read(bits)?),
            _ => return Err(corrupt("invalid type of block")),
        };
        Ok(())
    }
}
