//! What makes templates duplicates of each other, and which of them is kept.

use bytemuck::{Pod, Zeroable};
use xxhash_rust::xxh3::xxh3_64;

use super::ends::Ends;
use super::optical::{Spot, Surface};
use crate::io::output::encoded::{Record, Side};
use crate::io::output::sum::sum_of;
use crate::io::spec::bam::MISSING_QUALITY;
use crate::io::spec::flags;

/// In place of a second end: the signature only says that some molecule with two known ends
/// has one of them here.
pub const FAR_END: u64 = u64::MAX - 1;
/// In place of a second end: the read has no mapped mate.
pub const UNPAIRED: u64 = u64::MAX;

/// The kinds of signature that have two ends. A merged read's is this, or one more if it is reversed.
pub const PAIR: u8 = 0;
const MERGED: u8 = 1;

/// Picard sums the qualities from this one up, and caps a read's sum so that a pair's has 16 bits.
const LOWEST_COUNTED_QUALITY: u8 = 15;
const HIGHEST_READ_SCORE: i32 = i16::MAX as i32 / 2;

/// Only templates with one source can be duplicates.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Source {
    pub library: u32,
    /// A hash of all else that tells molecules at one place apart.
    pub molecule: u64,
}

impl Source {
    #[inline(always)]
    pub fn new(library: u32, umi: Option<&[u8]>, is_of_bottom_strand: bool) -> Self {
        Self { library, molecule: umi.map_or(0, xxh3_64) ^ u64::from(is_of_bottom_strand) }
    }
}

/// The order of the fields is that of the sort. At each end come the sets with two ends, then the
/// far ends of others, and then the unpaired reads. The one to keep is the first of its set.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Signature {
    pub end: u64,
    pub source: Source,
    pub second_end: u64,
    pub kind: u8,
    negated_score: i32,
    pub spot: Spot,
    pub template: u64,
    pub surface: Surface,
}

/// What a template's signatures share.
pub struct Template<'a> {
    pub id: u64,
    pub read_group: u32,
    pub source: Source,
    pub spot: Spot,
    pub ends: Ends<'a>,
}

impl Template<'_> {
    #[inline(always)]
    fn signature(&self, [end, second_end]: [u64; 2], first: Record, score: i32) -> Signature {
        let &Self { id: template, read_group, source, spot, .. } = self;
        let surface = Surface { read_group, first_is_reverse: first.has(flags::REVERSE).into() };
        let (kind, negated_score) = (PAIR, -score);
        Signature { end, source, second_end, kind, negated_score, spot, template, surface }
    }

    #[inline(always)]
    fn with_two_ends(&self, ends: [u64; 2], first: Record, score: i32) -> [Signature; 2] {
        let (low, high) = (ends[0].min(ends[1]), ends[0].max(ends[1]));
        [self.signature([low, high], first, score), self.signature([high, FAR_END], first, 0)]
    }

    #[inline(always)]
    pub fn unpaired(&self, read: Record) -> Signature {
        self.signature([self.ends.five_prime(read), UNPAIRED], read, score(read))
    }

    #[inline(always)]
    pub fn pair(&self, first: Record, second: Record) -> [Signature; 2] {
        let ends = [self.ends.five_prime(first), self.ends.five_prime(second)];
        self.with_two_ends(ends, first, score(first) + score(second))
    }

    /// A read that is its whole molecule. It has the ends that the molecule's pair would have.
    #[inline(always)]
    pub fn merged(&self, read: Record) -> [Signature; 2] {
        let ends = [Side::Left, Side::Right].map(|side| self.ends.on(read, side));
        let [own, far] = self.with_two_ends(ends, read, score(read));
        [Signature { kind: MERGED + u8::from(read.has(flags::REVERSE)), ..own }, far]
    }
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
