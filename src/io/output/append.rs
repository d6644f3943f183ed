//! Appends many short fields to a buffer. `Vec`'s own methods check its capacity, store its length
//! and call `memcpy` for each, which takes longer than all the rest of a record.

use super::letters::{BLOCK, Change, convert};
use crate::sys::simd;

/// The most that a number of 32 bits takes as text, with a separator and a sign.
pub const NUMBER_BYTES: usize = 12;
/// A pen may scribble this far beyond what it writes.
const SLACK: usize = BLOCK;
/// The buffer is zeroed ahead in steps that stay in the L1 cache.
const GROWTH: usize = 2048;

/// The digits of each number below 1,000, and in the last byte how many they are.
static SMALL_NUMBERS: [[u8; 4]; 1000] = {
    let (mut table, mut value) = ([[0; 4]; 1000], 0);
    while value < table.len() {
        let (a, b, c) = ((value / 100) as u8, (value / 10 % 10) as u8, (value % 10) as u8);
        table[value] = match (a, b) {
            (0, 0) => [b'0' + c, 0, 0, 1],
            (0, _) => [b'0' + b, b'0' + c, 0, 2],
            _ => [b'0' + a, b'0' + b, b'0' + c, 3],
        };
        value += 1;
    }
    table
};

/// The digits of a number above 0, the first lowest, and how many they are.
fn digits(value: u32) -> (u128, usize) {
    // Each step divides all lanes of a word at once, and leaves lanes of half the width.
    let (head, tail) = (u64::from(value / 100_000_000), u64::from(value % 100_000_000));
    let fours = (tail / 10_000) | (tail % 10_000) << 32;
    let hundreds = (fours * 10_486) >> 20 & 0x7f_0000_007f;
    let twos = hundreds | (fours - 100 * hundreds) << 16;
    let tens = (twos * 103) >> 10 & 0x000f_000f_000f_000f;
    let ones = tens | (twos - 10 * tens) << 8;
    let all = u128::from((head / 10) | (head % 10) << 8) | u128::from(ones) << 16;
    let zeros = all.trailing_zeros() as usize / 8;
    (all >> (8 * zeros) | u128::from_le_bytes([b'0'; 16]), 10 - zeros)
}

/// While it lives, the buffer is longer than what has been written.
pub struct Appender<'a> {
    buffer: &'a mut Vec<u8>,
    end: usize,
}

impl<'a> Appender<'a> {
    pub fn new(buffer: &'a mut Vec<u8>) -> Self {
        Self { end: buffer.len(), buffer }
    }

    #[inline(always)]
    pub fn written(&mut self) -> &mut [u8] {
        &mut self.buffer[..self.end]
    }

    #[cold]
    fn grow(&mut self, len: usize) {
        self.buffer.resize(len + GROWTH, 0);
    }

    /// A pen for at most so many bytes.
    #[inline(always)]
    pub fn pen(&mut self, most: usize) -> Pen<'_> {
        if self.buffer.len() < self.end + most + SLACK {
            self.grow(self.end + most + SLACK);
        }
        Pen { buffer: self.buffer, at: self.end, end: &mut self.end }
    }
}

impl Drop for Appender<'_> {
    fn drop(&mut self) {
        self.buffer.truncate(self.end);
    }
}

/// It keeps its place in a register, and hands it back when it is dropped.
pub struct Pen<'a> {
    buffer: &'a mut [u8],
    at: usize,
    end: &'a mut usize,
}

impl Drop for Pen<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        *self.end = self.at;
    }
}

impl Pen<'_> {
    /// The next `len` bytes, for the caller to fill.
    #[inline(always)]
    pub fn room(&mut self, len: usize) -> &mut [u8] {
        self.at += len;
        &mut self.buffer[self.at - len..self.at]
    }

    /// Appends the first `len` of `bytes`, with no branch on `len`.
    #[inline(always)]
    pub fn first<const MOST: usize>(&mut self, len: usize, bytes: [u8; MOST]) {
        self.buffer[self.at..self.at + MOST].copy_from_slice(&bytes);
        self.at += len;
    }

    #[inline(always)]
    pub fn array<const LEN: usize>(&mut self, bytes: [u8; LEN]) {
        self.first(LEN, bytes);
    }

    #[inline(always)]
    pub fn slice(&mut self, bytes: &[u8]) {
        #[inline(always)]
        fn both_ends<const LEN: usize>(from: &[u8], to: &mut [u8]) {
            for start in [0, from.len() - LEN] {
                to[start..][..LEN].copy_from_slice(&from[start..][..LEN]);
            }
        }
        let (len, room) = (bytes.len(), self.room(bytes.len()));
        match len {
            0 => {}
            1..4 => [0, len / 2, len - 1].into_iter().for_each(|at| room[at] = bytes[at]),
            4..8 => both_ends::<4>(bytes, room),
            8..16 => both_ends::<8>(bytes, room),
            16..32 => both_ends::<16>(bytes, room),
            32..=64 => both_ends::<32>(bytes, room),
            _ => room.copy_from_slice(bytes),
        }
    }

    /// Appends `bytes`, backwards if `reverse`, and changed.
    #[inline(always)]
    pub fn converted(&mut self, bytes: &[u8], reverse: bool, change: Change) {
        self.at += convert(simd::level(), bytes, reverse, change, &mut self.buffer[self.at..]);
    }

    #[inline(always)]
    pub fn decimal(&mut self, value: u32) {
        if let Some(&small) = SMALL_NUMBERS.get(value as usize) {
            return self.first(small[3].into(), small);
        }
        let (digits, len) = digits(value);
        self.first(len, digits.to_le_bytes());
    }

    #[inline(always)]
    pub fn signed_decimal(&mut self, value: i32) {
        self.first((value < 0).into(), *b"-");
        self.decimal(value.unsigned_abs());
    }

    /// A CIGAR as text, from operations packed as in BAM. Each takes under [`NUMBER_BYTES`].
    #[inline(always)]
    pub fn cigar(&mut self, ops: impl Iterator<Item = u32>) {
        for op in ops {
            self.decimal(op >> 4);
            self.array([b"MIDNSHP=X???????"[op as usize & 15]]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_are_the_bytes_that_the_standard_library_writes() {
        let (mut rng, mut own, mut plain) = (fastrand::Rng::with_seed(2), vec![7], vec![7]);
        let mut appender = Appender::new(&mut own);
        let powers = (0..10).flat_map(|power| [-1, 0, 1].map(|step| 10i32.pow(power) + step));
        let fours = (0..10_000).map(|four| four * 10_001);
        for value in powers.chain(fours).chain([i32::MIN, i32::MAX]) {
            let bytes: Vec<u8> = (0..rng.usize(..100)).map(|_| rng.u8(..)).collect();
            let other = rng.i32(..) >> rng.u8(..32);
            for value in [value, other] {
                appender.pen(NUMBER_BYTES).signed_decimal(value);
                plain.extend(value.to_string().bytes());
            }
            appender.pen(bytes.len()).slice(&bytes);
            appender.pen(bytes.len()).converted(&bytes, true, Change::Add(0));
            plain.extend(bytes.iter().chain(bytes.iter().rev()));
        }
        drop(appender);
        assert!(own == plain);
    }
}
