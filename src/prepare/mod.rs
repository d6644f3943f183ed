//! A fragment before seeding: its UMI, and the bases of it that are kept. Nothing here knows a
//! file format.

pub mod structure;
pub mod umi;

use std::ops::Range;

use crate::align::Read;

/// Some bases of a read, as a read.
#[inline]
pub fn part<'a>(read: &Read<'a>, kept: Range<usize>) -> Read<'a> {
    let qualities = read.qualities.get(kept.clone()).unwrap_or_default();
    Read { name: read.name, bases: &read.bases[kept], qualities }
}
