//! A batch of reads, encoded for both strands.

use std::ops::Range;

use fearless_simd::{dispatch, prelude::*, u8x16};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::substitution::{self, Chemistry, Conversion};
use crate::dna::{self, N, Planes};
use crate::index::Letters;
use crate::reference::Reference;
use crate::sys::simd::accelerated;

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
    /// breaks ties between equally good places.
    pub fn new(name: &'a [u8], bases: &'a [u8]) -> Self {
        Self { name, bases, qualities: &[] }
    }

    /// Adds Phred+33 qualities, one a base. They sharpen MAPQ.
    pub fn with_qualities(self, qualities: &'a [u8]) -> Self {
        Self { qualities, ..self }
    }

    /// Breaks ties between equally good places, the same way in any run.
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
    /// Those before the strand's end, and before its middle.
    pub inside: u64,
    pub first_half: u64,
}

impl Word {
    #[inline(always)]
    pub fn unknown(&self) -> u64 {
        self.special & !self.planes.high
    }

    #[inline(always)]
    pub fn lenient(&self) -> u64 {
        self.special & self.planes.high
    }

    /// An N never matches, and of a lenient base only the low bit counts.
    #[inline(always)]
    pub fn mismatches(&self, facing: Planes) -> u64 {
        self.planes.differences(Planes { high: facing.high | self.special, ..facing }) & self.inside
    }
}

#[derive(Clone, Copy)]
struct Extent {
    first_code: usize,
    first_word: usize,
    len: usize,
    hash: u64,
    has_unknown: bool,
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

    #[inline(always)]
    pub fn hash(self) -> u64 {
        self.extent.hash
    }

    #[inline(always)]
    pub fn has_unknown(self) -> bool {
        self.extent.has_unknown
    }

    /// What a bisulfite read shows.
    #[inline(always)]
    pub fn conversion(self) -> Option<Conversion> {
        self.extent.conversion
    }

    /// A span of the read as it lies on one strand, or the other way round.
    #[inline(always)]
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
    #[cfg(test)]
    pub fn of(reads: &[Read]) -> Self {
        let mut queries = Self::default();
        queries.encode(reads, &Chemistry::Plain, false);
        queries
    }

    /// Reads that `are_mates` come in pairs.
    pub fn encode(&mut self, reads: &[Read], chemistry: &Chemistry, are_mates: bool) {
        self.extents.clear();
        let (mut first_code, mut first_word) = (0, 0);
        for read in reads {
            let len = read.bases.len();
            self.extents.push(Extent {
                first_code,
                first_word,
                len,
                hash: read.hash(),
                has_unknown: false,
                conversion: None,
            });
            (first_code, first_word) = (first_code + 2 * len, first_word + 2 * len.div_ceil(64));
        }
        self.codes.resize(first_code + 64, 0);
        self.words.resize(first_word + 1, Word::default());
        self.is_lenient = *chemistry != Chemistry::Plain;
        self.is_damaged = matches!(chemistry, Chemistry::Ancient(_));
        let level = crate::sys::simd::level();
        dispatch!(level, simd => self.fill_codes(simd, reads));
        if self.is_lenient {
            accelerated!(self.make_lenient(reads, chemistry, 1 + usize::from(are_mates)));
        }
        dispatch!(level, simd => self.fill_words(simd));
    }

    #[inline(always)]
    fn fill_codes<S: Simd>(&mut self, simd: S, reads: &[Read]) {
        const BLOCK: usize = 16;
        // The four letters differ in their low four bits, which so tell the only one that a byte can be.
        let letters = u8x16::from_slice(simd, b"@A@CT@@G@@@@@@@@");
        let codes = u8x16::from_slice(simd, &b"@A@CT@@G@@@@@@@@".map(dna::code));
        let opposites = u8x16::from_slice(simd, &[3, 2, 1, 0, N, N, N, N, N, N, N, N, N, N, N, N]);
        for (read, extent) in reads.iter().zip(&self.extents) {
            let len = read.bases.len();
            let (forward, reverse) = self.codes[extent.first_code..][..2 * len].split_at_mut(len);
            if len < BLOCK {
                for (at, &letter) in read.bases.iter().enumerate() {
                    forward[at] = dna::code(letter);
                    reverse[len - 1 - at] = dna::complement(forward[at]);
                }
                continue;
            }
            for block in 0..len.div_ceil(BLOCK) {
                let at = (block * BLOCK).min(len - BLOCK);
                let own = u8x16::from_slice(simd, &read.bases[at..][..BLOCK]);
                let is_known = letters.swizzle_dyn(own & 15).simd_eq(own);
                let own = is_known.select(codes.swizzle_dyn(own & 15), u8x16::splat(simd, N));
                own.store_slice(&mut forward[at..][..BLOCK]);
                opposites
                    .swizzle_dyn(own)
                    .reverse()
                    .store_slice(&mut reverse[len - BLOCK - at..][..BLOCK]);
            }
        }
    }

    #[inline(always)]
    fn make_lenient(&mut self, reads: &[Read], chemistry: &Chemistry, mates: usize) {
        for (reads, extents) in reads.chunks(mates).zip(self.extents.chunks_mut(mates)) {
            let mut first_shows = None;
            for (extent, is_second) in extents.iter_mut().zip([false, true]) {
                let strands = self.codes[extent.first_code..][..2 * extent.len]
                    .split_at_mut(extent.len)
                    .into();
                match chemistry {
                    Chemistry::Plain => {}
                    Chemistry::Ancient(damage) => damage.mark(is_second, strands),
                    Chemistry::Bisulfite(library) => {
                        let letters = reads.iter().map(|read| read.bases);
                        let shown = first_shows
                            .get_or_insert_with(|| library.conversion(letters))
                            .turned_if(is_second);
                        extent.conversion = Some(shown);
                        substitution::mark_converted(shown, strands);
                    }
                }
            }
        }
        let letters = if self.is_damaged { Letters::Four } else { Letters::Three };
        self.seed_codes.resize(self.codes.len(), 0);
        for (seed_code, &code) in self.seed_codes.iter_mut().zip(&self.codes) {
            *seed_code = substitution::seed_code(letters, code);
        }
    }

    #[inline(always)]
    fn fill_words<S: Simd>(&mut self, simd: S) {
        let mut words = self.words.iter_mut();
        for extent in &mut self.extents {
            for first in [extent.first_code, extent.first_code + extent.len] {
                for (at, word) in (first..first + extent.len).step_by(64).zip(&mut words) {
                    let (planes, special) = Planes::pack_with(simd, &self.codes[at..at + 64]);
                    let inside = dna::low_bits(first + extent.len - at);
                    let first_half = dna::low_bits((first + extent.len / 2).saturating_sub(at));
                    *word = Word { planes, special, inside, first_half };
                    extent.has_unknown |= word.unknown() & inside != 0;
                }
            }
        }
    }

    /// The codes to search the index for.
    #[inline(always)]
    pub fn seed_codes(&self) -> &[u8] {
        if self.is_lenient { &self.seed_codes } else { &self.codes }
    }

    #[inline(always)]
    pub fn get(&self, id: usize) -> Query<'_> {
        let extent = &self.extents[id];
        Query { queries: self, extent, id, len: extent.len }
    }

    #[inline(always)]
    pub fn strand(&self, read: usize, reverse: bool) -> Strand<'_> {
        self.get(read).strand(reverse)
    }
}

impl<'a> Strand<'a> {
    #[inline(always)]
    pub fn bases(&self) -> usize {
        self.len
    }

    /// Where it lies in [`Queries::seed_codes`].
    #[inline(always)]
    pub fn span(&self) -> Range<usize> {
        self.first_code..self.first_code + self.len
    }

    #[inline(always)]
    pub fn codes(&self) -> &'a [u8] {
        &self.queries.codes[self.span()]
    }

    /// Whether it may have lenient codes.
    #[inline(always)]
    pub fn is_lenient(&self) -> bool {
        self.queries.is_lenient
    }

    /// Whether those stand for damage.
    #[inline(always)]
    pub fn is_damaged(&self) -> bool {
        self.queries.is_damaged
    }

    /// The 64 bases from `at` on, or as many as come before `end`.
    #[inline(always)]
    pub fn word(&self, at: usize, end: usize) -> Word {
        let (pair, shift) = (&self.queries.words[self.first_word + at / 64..][..2], at % 64);
        Word {
            planes: pair[0].planes.join(pair[1].planes, shift as u32),
            special: pair[0].special >> shift | pair[1].special << 1 << (63 - shift),
            inside: dna::low_bits(end - at),
            first_half: 0,
        }
    }

    /// The mismatches of those bases against the reference from `position` on. An N is one.
    #[inline(always)]
    pub fn mismatches(&self, reference: &Reference, position: i64, at: usize, end: usize) -> u64 {
        self.word(at, end).mismatches(reference.window(position as u64))
    }

    /// Each word of the strand with its mismatches, on a diagonal that lies within the reference.
    #[inline(always)]
    pub fn mismatch_words(
        &self,
        reference: &Reference,
        diagonal: i64,
    ) -> impl Iterator<Item = (u64, &'a Word)> {
        let (count, shift) = (self.len.div_ceil(64), diagonal as u32 % 64);
        let facing = reference.words()[diagonal as usize / 64..][..count + 1].windows(2);
        self.queries.words[self.first_word..][..count].iter().zip(facing).map(
            #[inline(always)]
            move |(word, pair)| (word.mismatches(pair[0].join(pair[1], shift)), word),
        )
    }

    /// The fewest bases of `part` that differ from the one a short period on: none in a
    /// microsatellite, where a sequencing error makes two, and most in other sequence.
    #[inline(always)]
    pub fn slips(&self, part: Range<usize>) -> usize {
        const LONGEST_PERIOD: usize = 6;
        /// The bases of a word that have all their periods within it.
        const STRIDE: usize = 64 - LONGEST_PERIOD;
        let (mut slips, mut at) = ([0; LONGEST_PERIOD], part.start);
        while at < part.end {
            let Word { planes, inside, .. } = self.word(at, part.end);
            for (slips, period) in slips.iter_mut().zip(1..) {
                let differing = planes
                    .differences(Planes { low: planes.low >> period, high: planes.high >> period });
                *slips +=
                    (differing & inside >> period & dna::low_bits(STRIDE)).count_ones() as usize;
            }
            at += STRIDE;
        }
        slips.into_iter().take(part.len() / 3).fold(part.len(), usize::min)
    }

    /// How many bases of `part` are C or G, and how many are lenient.
    #[inline(always)]
    pub fn composition(&self, part: Range<usize>) -> [usize; 2] {
        let mut counts = [0; 2];
        for at in part.clone().step_by(64) {
            let word = self.word(at, part.end);
            counts[0] += ((word.planes.low ^ word.planes.high) & !word.special & word.inside)
                .count_ones() as usize;
            counts[1] += (word.lenient() & word.inside).count_ones() as usize;
        }
        counts
    }

    /// Whether `part` equals the packed reference when the read's first base is at `diagonal`.
    #[inline(always)]
    pub fn matches(&self, reference: &Reference, diagonal: i64, part: Range<usize>) -> bool {
        if diagonal + (part.start as i64) < 0
            || diagonal + part.end as i64 > reference.bases() as i64
        {
            return false;
        }
        let mut at = part.start;
        while at < part.end && self.mismatches(reference, diagonal + at as i64, at, part.end) == 0 {
            at += 64;
        }
        at >= part.end
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_and_slips_equal_those_taken_base_by_base() {
        let mut rng = fastrand::Rng::with_seed(1);
        for len in 0..200 {
            let letter =
                |_| if rng.usize(0..9) == 0 { rng.u8(..) } else { b"ACGT"[rng.usize(0..4)] };
            let bases: Vec<u8> = (0..len).map(letter).collect();
            let queries = Queries::of(&[Read::new(b"", &bases)]);
            let codes = crate::testing::codes(&bases);
            assert_eq!(queries.strand(0, false).codes(), codes);
            assert!(
                codes.iter().rev().map(|&code| dna::complement(code)).eq(queries
                    .strand(0, true)
                    .codes()
                    .iter()
                    .copied())
            );
            let from = rng.usize(0..=len);
            let slips = |period: usize| {
                (from..len - period).filter(|&at| codes[at] & 3 != codes[at + period] & 3).count()
            };
            let fewest = (1..=6.min((len - from) / 3)).map(slips).fold(len - from, usize::min);
            assert_eq!(queries.strand(0, false).slips(from..len), fewest);
        }
    }
}
