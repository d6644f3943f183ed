//! Base codes, and bases packed as two bit planes.

use bytemuck::{Pod, Zeroable};
use fearless_simd::{prelude::*, u8x64};

/// The code of any letter but A (0), C (1), G (2) and T (3).
pub const N: u8 = 4;
/// A read's A that may have been a G, and its T that may have been a C. Each matches both.
pub const A_OR_G: u8 = 6;
pub const T_OR_C: u8 = 7;
pub const LETTERS: [u8; 5] = *b"ACGTN";

/// The code of an upper-case letter. Arithmetic, so that loops over it vectorise.
#[inline(always)]
pub fn code(letter: u8) -> u8 {
    let known = (letter == b'A') | (letter == b'C') | (letter == b'G') | (letter == b'T');
    if known { ((letter >> 1) ^ (letter >> 2)) & 3 } else { N }
}

#[inline(always)]
pub fn complement(code: u8) -> u8 {
    if code == N { N } else { code ^ 3 }
}

/// The complement of an upper-case letter; N for all but A, C, G and T.
#[inline(always)]
pub fn complement_letter(letter: u8) -> u8 {
    let is = |from: u8, to: u8| if letter == from { to ^ b'N' } else { 0 };
    is(b'A', b'T') ^ is(b'C', b'G') ^ is(b'G', b'C') ^ is(b'T', b'A') ^ b'N'
}

/// The bases that an IUPAC letter of either case stands for, one bit a code; 0 for other bytes.
pub const fn iupac_set(letter: u8) -> u8 {
    match letter.to_ascii_uppercase() {
        b'A' => 0b0001,
        b'C' => 0b0010,
        b'G' => 0b0100,
        b'T' | b'U' => 0b1000,
        b'R' => 0b0101,
        b'Y' => 0b1010,
        b'S' => 0b0110,
        b'W' => 0b1001,
        b'K' => 0b1100,
        b'M' => 0b0011,
        b'B' => 0b1110,
        b'D' => 0b1101,
        b'H' => 0b1011,
        b'V' => 0b0111,
        b'N' => 0b1111,
        _ => 0,
    }
}

/// The bases that a code matches: none for N.
#[inline(always)]
pub const fn code_set(code: u8) -> u8 {
    (0xa500_8421_u32 >> (4 * code)) as u8 & 0b1111
}

pub fn complement_set(set: u8) -> u8 {
    set.reverse_bits() >> 4
}

/// A word with its `count` lowest bits set; all of them from 64 on.
#[inline(always)]
pub fn low_bits(count: usize) -> u64 {
    if count >= 64 { !0 } else { (1 << count) - 1 }
}

/// The 64 bits that start `shift` (below 64) bits into the first word.
#[inline(always)]
pub fn funnel([first, second]: [u64; 2], shift: u32) -> u64 {
    first >> shift | second << 1 << (63 - shift)
}

/// The 64 bits from bit `at` on. A word must follow the one that holds it.
#[inline(always)]
pub fn bits_from(words: &[u64], at: usize) -> u64 {
    let pair = &words[at / 64..][..2];
    funnel([pair[0], pair[1]], at as u32 % 64)
}

/// 64 bases. Bit `i` of each plane belongs to base `i`, so a comparison gives one bit a base.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Planes {
    pub low: u64,
    pub high: u64,
}

impl Planes {
    /// Packs 64 codes, and returns with them the bits of those that are N or lenient.
    #[inline(always)]
    pub fn pack(codes: &[u8; 64]) -> (Self, u64) {
        let (mut planes, mut unknown) = (Self::default(), 0);
        for (byte, eight) in codes.as_chunks::<8>().0.iter().enumerate() {
            let eight = u64::from_le_bytes(*eight);
            // The multiplication moves the low bit of each byte into the top byte.
            let gather = |bit: u32| {
                let bits = (eight >> bit) & 0x0101_0101_0101_0101;
                (bits.wrapping_mul(0x0102_0408_1020_4080) >> 56) << (8 * byte)
            };
            planes.low |= gather(0);
            planes.high |= gather(1);
            unknown |= gather(2);
        }
        (planes, unknown)
    }

    /// [`Self::pack`] with vector instructions.
    #[inline(always)]
    pub fn pack_with<S: Simd>(simd: S, codes: &[u8]) -> (Self, u64) {
        let codes = u8x64::from_slice(simd, codes);
        let low = (codes & 1).simd_eq(1).to_bitmask();
        let high = (codes & 2).simd_eq(2).to_bitmask();
        (Self { low, high }, (codes & N).simd_eq(N).to_bitmask())
    }

    /// The 64 bases that start `shift` (below 64) bases into `self` and run on into `next`.
    #[inline(always)]
    pub fn join(self, next: Self, shift: u32) -> Self {
        Self {
            low: funnel([self.low, next.low], shift),
            high: funnel([self.high, next.high], shift),
        }
    }

    #[inline(always)]
    pub fn code(self, at: usize) -> u8 {
        ((self.low >> at & 1) | (self.high >> at & 1) << 1) as u8
    }

    /// The codes of bases `8 * byte` to `8 * byte + 7`.
    #[inline(always)]
    pub fn eight_codes(self, byte: usize) -> [u8; 8] {
        /// Each bit of a byte in a byte of its own.
        static SPREAD: [u64; 256] = {
            let (mut spread, mut bits) = ([0; 256], 1);
            while bits < spread.len() {
                spread[bits] = spread[bits / 2] << 8 | bits as u64 & 1;
                bits += 1;
            }
            spread
        };
        let spread = |plane: u64| SPREAD[usize::from((plane >> (8 * byte)) as u8)];
        (spread(self.low) | spread(self.high) << 1).to_le_bytes()
    }

    #[inline(always)]
    pub fn codes(self) -> [u8; 64] {
        bytemuck::cast::<[[u8; 8]; 8], _>(std::array::from_fn(|byte| self.eight_codes(byte)))
    }

    /// The bits of the bases that equal `code`, which is not N.
    #[inline(always)]
    pub fn equal_to(self, code: u8) -> u64 {
        let flip = |bit: u8| u64::from(bit & 1).wrapping_sub(1);
        (self.low ^ flip(code)) & (self.high ^ flip(code >> 1))
    }

    /// For each code of a read, the bases that it matches. N is taken to match all.
    #[inline(always)]
    pub fn matches_by_code(self) -> [u64; 8] {
        let (a, c, g, t) = (self.equal_to(0), self.equal_to(1), self.equal_to(2), self.equal_to(3));
        [a, c, g, t, !0, 0, a | g, c | t]
    }

    #[inline(always)]
    pub fn differences(self, other: Self) -> u64 {
        (self.low ^ other.low) | (self.high ^ other.high)
    }
}

/// The finaliser of SplitMix64 (Steele, Lea and Flood, 2014). Stored indexes depend on it.
#[inline(always)]
pub fn mix(mut value: u64) -> u64 {
    value = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    value = (value ^ (value >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    value = (value ^ (value >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ (value >> 31)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arithmetic_codes_equal_a_lookup() {
        for letter in 0..=255 {
            let looked_up = b"ACGT".iter().position(|&known| known == letter).unwrap_or(4);
            assert_eq!(usize::from(code(letter)), looked_up);
            assert_eq!(complement_letter(letter), b"TGCAN"[looked_up]);
        }
    }

    #[test]
    fn planes_give_back_their_codes() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..100 {
            let codes: [u8; 64] = std::array::from_fn(|_| rng.u8(0..5));
            let (planes, unknown) = Planes::pack(&codes);
            for (_, level) in crate::sys::simd::available() {
                let packed =
                    fearless_simd::dispatch!(level, simd => Planes::pack_with(simd, &codes));
                assert_eq!(packed, (planes, unknown));
            }
            for (at, &expected) in codes.iter().enumerate() {
                assert_eq!(unknown >> at & 1 == 1, expected == N);
                assert_eq!(planes.code(at), expected & 3);
                assert_eq!(planes.eight_codes(at / 8)[at % 8], expected & 3);
                assert_eq!(planes.codes()[at], expected & 3);
                assert_eq!(planes.equal_to(2) >> at & 1 == 1, expected == 2);
            }
        }
    }
}
