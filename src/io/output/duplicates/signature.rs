//! What makes templates duplicates of each other, and which of them is kept.

use bytemuck::{Pod, Zeroable};
use xxhash_rust::xxh3::xxh3_64;

use super::optical::Spot;
use crate::io::output::encoded::Record;
use crate::io::output::sum::sum_of;
use crate::io::spec::bam::MISSING_QUALITY;
use crate::io::spec::flags;

/// In place of a second end: the signature only says that some pair ends here.
pub const END_OF_A_PAIR: u64 = u64::MAX - 1;
/// In place of a second end: the read has no mapped mate.
pub const UNPAIRED: u64 = u64::MAX;

/// Picard sums the qualities from this one up, and caps a read's sum so that a pair's has 16 bits.
const LOWEST_COUNTED_QUALITY: u8 = 15;
const HIGHEST_READ_SCORE: i32 = i16::MAX as i32 / 2;

/// Only templates with one source can be duplicates.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Source {
    pub library: u32,
    /// A hash of all else that tells molecules at one place apart.
    molecule: u64,
}

impl Source {
    #[inline(always)]
    pub fn new(library: u32, umi: Option<&[u8]>, is_of_bottom_strand: bool) -> Self {
        Self { library, molecule: umi.map_or(0, xxh3_64) ^ u64::from(is_of_bottom_strand) }
    }
}

/// The order of the fields is that of the sort. At each end come the sets of pairs, each with its
/// best first, then the other pairs' ends, and then the unpaired reads, the best first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Signature {
    pub end: u64,
    pub source: Source,
    pub second_end: u64,
    negated_score: i32,
    pub template: u64,
    pub spot: Spot,
}

/// What a template's signatures share.
pub struct Template {
    id: u64,
    read_group: u32,
    source: Source,
}

impl Template {
    #[inline(always)]
    pub fn new(id: u64, read_group: u32, source: Source) -> Self {
        Self { id, read_group, source }
    }

    #[inline(always)]
    fn signature(&self, end: u64, second_end: u64, score: i32, spot: Spot) -> Signature {
        let (source, template) = (self.source, self.id);
        Signature { end, source, second_end, negated_score: -score, template, spot }
    }

    #[inline(always)]
    pub fn unpaired(&self, read: Record) -> Signature {
        self.signature(end(read), UNPAIRED, score(read), Spot::UNKNOWN)
    }

    #[inline(always)]
    pub fn pair(&self, first: Record, second: Record) -> [Signature; 2] {
        let (low, high) = (end(first).min(end(second)), end(first).max(end(second)));
        let spot = Spot::new(first.name(), self.read_group, first.has(flags::REVERSE));
        [
            self.signature(low, high, score(first) + score(second), spot),
            self.signature(high, END_OF_A_PAIR, 0, Spot::UNKNOWN),
        ]
    }
}

/// A mapped read's contig, unclipped 5' position and strand.
#[inline(always)]
fn end(read: Record) -> u64 {
    // Clipped bases can reach back beyond the start of the contig.
    const MARGIN: u64 = 1 << 30;
    let (contig, start) = read.place().unwrap_or_default();
    let (start, clip) = (MARGIN + u64::from(start), u64::from(read.five_prime_clip()));
    let reverse = read.has(flags::REVERSE);
    let position = if reverse { start + u64::from(read.span()) - 1 + clip } else { start - clip };
    u64::from(contig) << 33 | position << 1 | u64::from(reverse)
}

/// A read that failed the instrument's checks scores below any that passed.
#[inline(always)]
fn score(read: Record) -> i32 {
    let counted = |quality: u8| {
        if (LOWEST_COUNTED_QUALITY..MISSING_QUALITY).contains(&quality) { quality } else { 0 }
    };
    let sum = (sum_of(&read.0[read.quality_range()], counted) as i32).min(HIGHEST_READ_SCORE);
    sum - i32::from(read.has(flags::FAILED_CHECKS)) * (HIGHEST_READ_SCORE + 1)
}
