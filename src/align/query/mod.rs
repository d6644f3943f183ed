//! A batch of reads, encoded for both strands.

mod encode;
mod strand;

use std::ops::Range;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::substitution::Conversion;
use crate::dna::Planes;

/// A base of lower quality than this is poor, and a mismatch there costs less by the difference.
/// Higher ones earn no more, since variants and miscalibration limit what a mismatch can show.
pub const TRUSTED_QUALITY: u8 = b'!' + 20;

/// The longest motif of a microsatellite.
pub const LONGEST_PERIOD: usize = 6;

/// A read as it was sequenced.
#[derive(Clone, Copy, Debug, Default)]
pub struct Read<'a> {
    pub(crate) name: &'a [u8],
    /// Upper-case letters.
    pub(crate) bases: &'a [u8],
    /// Phred+33, or empty.
    pub(crate) qualities: &'a [u8],
}

impl<'a> Read<'a> {
    /// `bases` are upper-case letters, of which all but A, C, G and T count as N. The name only
    /// breaks ties between equally good loci.
    pub fn new(name: &'a [u8], bases: &'a [u8]) -> Self {
        Self { name, bases, qualities: &[] }
    }

    /// Adds Phred+33 qualities, one a base. They sharpen MAPQ.
    pub fn with_qualities(self, qualities: &'a [u8]) -> Self {
        Self { qualities, ..self }
    }

    /// Breaks ties between equally good loci, the same way in any run.
    pub(crate) fn hash(&self) -> u64 {
        xxh3_64_with_seed(self.bases, xxh3_64_with_seed(self.name, 0))
    }
}

/// 64 bases of a read.
#[derive(Clone, Copy, Default)]
pub struct Word {
    planes: Planes,
    /// Those that are N, whose high bit is clear, or lenient, whose high bit is set.
    special: u64,
    /// Those before the strand's end.
    pub inside: u64,
    /// Those where a mismatch may cost little: of low quality, or one that bisulfite has kept.
    pub poor: u64,
}

#[derive(Clone, Copy)]
struct Extent {
    first_code: usize,
    first_word: usize,
    len: usize,
    hash: u64,
    has_unknown: bool,
    has_qualities: bool,
    poor_bases: u32,
    is_second_mate: bool,
    conversion: Option<Conversion>,
}

#[derive(Default)]
pub struct Queries {
    /// Each read's codes, then those of its reverse complement.
    codes: Vec<u8>,
    words: Vec<Word>,
    extents: Vec<Extent>,
    /// In the place of `codes` for the index, if any of those may be lenient.
    seed_codes: Vec<u8>,
    is_lenient: bool,
    is_damaged: bool,
}

/// One read of a batch.
#[derive(Clone, Copy)]
pub struct Query<'a> {
    queries: &'a Queries,
    extent: &'a Extent,
    /// Its number in the batch.
    pub id: usize,
    pub len: usize,
}

impl<'a> Query<'a> {
    #[inline(always)]
    pub fn strand(self, reverse: bool) -> Strand<'a> {
        let (turns, len) = (usize::from(reverse), self.len);
        Strand {
            queries: self.queries,
            first_code: self.extent.first_code + turns * len,
            first_word: self.extent.first_word + turns * len.div_ceil(64),
            len,
        }
    }

    pub fn hash(self) -> u64 {
        self.extent.hash
    }

    /// Differs from place to place, but must be mixed before it breaks a tie between them.
    pub fn hash_at(self, position: i64, reverse: bool) -> u64 {
        self.hash() ^ (position as u64) << 1 ^ u64::from(reverse)
    }

    pub fn has_unknown(self) -> bool {
        self.extent.has_unknown
    }

    pub fn unknown_bases(self) -> u32 {
        self.strand(false)
            .words()
            .iter()
            .map(|word| (word.unknown() & word.inside).count_ones())
            .sum()
    }

    /// Whether it has qualities that say anything.
    pub fn has_qualities(self) -> bool {
        self.extent.has_qualities
    }

    pub fn poor_bases(self) -> u32 {
        self.extent.poor_bases
    }

    pub fn is_second_mate(self) -> bool {
        self.extent.is_second_mate
    }

    /// What a bisulfite read shows.
    pub fn conversion(self) -> Option<Conversion> {
        self.extent.conversion
    }

    /// A span of the read as it lies on one strand, or the other way round.
    pub fn turned(self, reverse: bool, span: Range<usize>) -> Range<usize> {
        if reverse { self.len - span.end..self.len - span.start } else { span }
    }
}

/// One strand of a read.
#[derive(Clone, Copy)]
pub struct Strand<'a> {
    queries: &'a Queries,
    first_code: usize,
    first_word: usize,
    len: usize,
}

impl Queries {
    /// The codes to search the index for.
    pub fn seed_codes(&self) -> &[u8] {
        if self.is_lenient { &self.seed_codes } else { &self.codes }
    }

    pub fn get(&self, id: usize) -> Query<'_> {
        let extent = &self.extents[id];
        Query { queries: self, extent, id, len: extent.len }
    }

    pub fn strand(&self, read: usize, reverse: bool) -> Strand<'_> {
        self.get(read).strand(reverse)
    }
}
