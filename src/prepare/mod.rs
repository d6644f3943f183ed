//! A fragment before seeding: its UMI, and the bases of it that are kept. Nothing here knows a
//! file format.

pub mod adapter;
pub mod cut;
pub mod ends;
pub mod genome;
mod poly_g;
mod probe;
pub mod structure;
pub mod survey;
pub mod umi;

use std::ops::Range;

use crate::align::Read;

/// A base under this quality is wrong once in 30 times or more.
const POOR_QUALITY: u8 = b'!' + 15;

#[inline(always)]
fn is_poor(read: &Read, at: usize) -> bool {
    read.qualities.get(at).is_some_and(|&quality| quality < POOR_QUALITY)
}

/// The log odds, in bits, that two letters were read from one base and not from any two.
#[inline(always)]
fn bits(one: u8, other: u8, is_doubted: impl FnOnce() -> bool) -> i32 {
    match (one, other) {
        (b'N', _) | (_, b'N') => 0,
        _ if one == other => 2,
        _ if is_doubted() => -1,
        _ => -5,
    }
}

/// Some bases of a read, as a read.
#[inline]
pub fn part<'a>(read: &Read<'a>, kept: Range<usize>) -> Read<'a> {
    let qualities = read.qualities.get(kept.clone()).unwrap_or_default();
    Read { name: read.name, bases: &read.bases[kept], qualities }
}
