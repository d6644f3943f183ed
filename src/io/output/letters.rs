//! Turns a read's bases and qualities into those of a record, a vector at a time. The vectors are
//! spelled out, since the compiler finds them for such loops only by luck.

use fearless_simd::{Level, dispatch, prelude::*, u8x32, u16x16};

pub const BLOCK: usize = 32;

#[derive(Clone, Copy)]
pub enum Change {
    /// To each byte, with wrapping.
    Add(u8),
    /// Of each letter; N for all but A, C, G and T.
    Complement,
    /// SAM 1.6, section 4.2.3: two letters a byte, with a bit for each of these four and all bits
    /// for any other. The length must be even.
    Nibbles([u8; 4]),
}

/// Replaces each of `from` by its place in `to`, and all else by `other`.
#[inline(always)]
fn translate<S: Simd>(simd: S, block: u8x32<S>, from: [u8; 4], to: [u8; 4], other: u8) -> u8x32<S> {
    let mut translated = u8x32::splat(simd, other);
    for letter in 0..4 {
        translated = block.simd_eq(from[letter]).select(u8x32::splat(simd, to[letter]), translated);
    }
    translated
}

/// `bytes` is a block or longer. The last block overlaps its neighbour.
#[inline(always)]
fn each_block<S: Simd>(
    simd: S,
    bytes: &[u8],
    reverse: bool,
    mut each: impl FnMut(usize, u8x32<S>),
) {
    let last = bytes.len() - BLOCK;
    for number in 0..bytes.len().div_ceil(BLOCK) {
        let at = (number * BLOCK).min(last);
        let block =
            u8x32::from_slice(simd, &bytes[if reverse { last - at } else { at }..][..BLOCK]);
        each(at, if reverse { simd.reverse_u8x32(block) } else { block });
    }
}

#[inline(always)]
fn convert_with<S: Simd>(simd: S, bytes: &[u8], reverse: bool, change: Change, out: &mut [u8]) {
    match change {
        Change::Add(step) => each_block(
            simd,
            bytes,
            reverse,
            #[inline(always)]
            |at, block| {
                (block + step).store_slice(&mut out[at..][..BLOCK]);
            },
        ),
        Change::Complement => each_block(
            simd,
            bytes,
            reverse,
            #[inline(always)]
            |at, block| {
                translate(simd, block, *b"ACGT", *b"TGCA", b'N')
                    .store_slice(&mut out[at..][..BLOCK]);
            },
        ),
        Change::Nibbles(letters) => each_block(
            simd,
            bytes,
            reverse,
            #[inline(always)]
            |at, block| {
                const EVEN: [u8; BLOCK] = *b"\0\x02\x04\x06\x08\x0a\x0c\x0e\0\0\0\0\0\0\0\0\0\x02\x04\x06\x08\x0a\x0c\x0e\0\0\0\0\0\0\0\0";
                let pairs: u16x16<S> = translate(simd, block, letters, [1, 2, 4, 8], 15).bitcast();
                let joined = (pairs << 4 | pairs >> 8).bitcast();
                let halves =
                    simd.swizzle_dyn_within_blocks_u8x32(joined, u8x32::from_slice(simd, &EVEN));
                out[at / 2..][..8].copy_from_slice(&halves.as_slice()[..8]);
                out[at / 2 + 8..][..8].copy_from_slice(&halves.as_slice()[16..24]);
            },
        ),
    }
}

/// Writes `bytes` to `out`, backwards if `reverse`, and changed. Returns how many bytes that makes.
/// It may scribble up to a block beyond them.
#[inline(always)]
pub fn convert(level: Level, bytes: &[u8], reverse: bool, change: Change, out: &mut [u8]) -> usize {
    let (len, mut padded) = (bytes.len(), [0; BLOCK]);
    let bytes = if len < BLOCK {
        padded[if reverse { BLOCK - len } else { 0 }..][..len].copy_from_slice(bytes);
        &padded
    } else {
        bytes
    };
    dispatch!(level, simd => convert_with(simd, bytes, reverse, change, out));
    if matches!(change, Change::Nibbles(_)) { len / 2 } else { len }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dna::complement_letter;

    #[test]
    fn each_instruction_set_converts_as_a_byte_at_a_time() {
        let nibble =
            |letter: u8| b"ACGT".iter().position(|&own| own == letter).map_or(15, |at| 1 << at);
        for (_, level) in crate::sys::simd::available() {
            for (len, reverse) in (0..140).flat_map(|len| [(len, false), (len, true)]) {
                let bytes: Vec<u8> =
                    (0..len).map(|at| b"ACGTNR\xff"[(at * at / 3 + len) % 7]).collect();
                let (mut plain, mut out) = (bytes.clone(), vec![0; len + BLOCK]);
                if reverse {
                    plain.reverse();
                }
                let mut check = |change, expected: Vec<u8>| {
                    let made = convert(level, &bytes, reverse, change, &mut out);
                    assert_eq!(out[..made], expected);
                };
                check(Change::Add(223), plain.iter().map(|byte| byte.wrapping_sub(33)).collect());
                check(
                    Change::Complement,
                    plain.iter().map(|&byte| complement_letter(byte)).collect(),
                );
                if len % 2 == 0 {
                    let pairs = plain.chunks(2).map(|two| nibble(two[0]) << 4 | nibble(two[1]));
                    check(Change::Nibbles(*b"ACGT"), pairs.collect());
                }
            }
        }
    }
}
