//! A batch of reads, encoded for both strands.

use std::ops::Range;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::dna::{self, Planes};
use crate::reference::Reference;
use crate::sys::simd::in_blocks;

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

/// 64 bases of a read, and which of them are N.
#[derive(Clone, Copy, Default)]
struct Word {
    planes: Planes,
    unknown: u64,
}

#[derive(Clone, Copy)]
struct Extent {
    first_code: usize,
    first_word: usize,
    len: usize,
    hash: u64,
    has_unknown: bool,
}

#[derive(Default)]
pub struct Queries {
    /// Each read's codes, then those of its reverse complement.
    codes: Vec<u8>,
    words: Vec<Word>,
    extents: Vec<Extent>,
}

/// One read of a batch.
#[derive(Clone, Copy)]
pub struct Query<'a> {
    queries: &'a Queries,
    /// Its number in the batch.
    pub id: usize,
    pub len: usize,
}

impl<'a> Query<'a> {
    #[inline(always)]
    pub fn strand(self, reverse: bool) -> Strand<'a> {
        self.queries.strand(self.id, reverse)
    }

    #[inline(always)]
    pub fn hash(self) -> u64 {
        self.queries.extents[self.id].hash
    }

    #[inline(always)]
    pub fn has_unknown(self) -> bool {
        self.queries.extents[self.id].has_unknown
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
    pub codes: &'a [u8],
    /// Runs on for at least a word past the read.
    words: &'a [Word],
}

impl Queries {
    pub fn encode(&mut self, reads: &[Read]) {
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
            });
            (first_code, first_word) = (first_code + 2 * len, first_word + 2 * len.div_ceil(64));
        }
        self.codes.resize(first_code + 64, 0);
        self.words.resize(first_word + 1, Word::default());
        fearless_simd::dispatch!(crate::sys::simd::level(), simd => self.fill(simd, reads));
    }

    #[inline(always)]
    fn fill<S: fearless_simd::Simd>(&mut self, simd: S, reads: &[Read]) {
        for (read, extent) in reads.iter().zip(&self.extents) {
            let (forward, reverse) =
                self.codes[extent.first_code..][..2 * extent.len].split_at_mut(extent.len);
            in_blocks(
                extent.len,
                #[inline(always)]
                |block| {
                    for (code, &letter) in forward[block.clone()].iter_mut().zip(&read.bases[block])
                    {
                        *code = dna::code(letter);
                    }
                },
            );
            in_blocks(
                extent.len,
                #[inline(always)]
                |block| {
                    let mirrored = &forward[extent.len - block.end..extent.len - block.start];
                    for (code, &opposite) in reverse[block].iter_mut().zip(mirrored.iter().rev()) {
                        *code = dna::complement(opposite);
                    }
                },
            );
        }
        let mut words = self.words.iter_mut();
        for extent in &mut self.extents {
            for first in [extent.first_code, extent.first_code + extent.len] {
                for (at, word) in (first..first + extent.len).step_by(64).zip(&mut words) {
                    let (planes, unknown) = Planes::pack_with(simd, &self.codes[at..at + 64]);
                    *word = Word { planes, unknown };
                    extent.has_unknown |= unknown & dna::low_bits(first + extent.len - at) != 0;
                }
            }
        }
    }

    #[inline(always)]
    pub fn codes(&self) -> &[u8] {
        &self.codes
    }

    #[inline(always)]
    pub fn get(&self, id: usize) -> Query<'_> {
        Query { queries: self, id, len: self.extents[id].len }
    }

    /// Where a strand of a read lies in [`Self::codes`].
    #[inline(always)]
    pub fn span(&self, read: usize, reverse: bool) -> Range<usize> {
        let extent = self.extents[read];
        let first = extent.first_code + usize::from(reverse) * extent.len;
        first..first + extent.len
    }

    #[inline(always)]
    pub fn strand(&self, read: usize, reverse: bool) -> Strand<'_> {
        let extent = self.extents[read];
        let first_word = extent.first_word + usize::from(reverse) * extent.len.div_ceil(64);
        Strand { codes: &self.codes[self.span(read, reverse)], words: &self.words[first_word..] }
    }
}

impl Strand<'_> {
    #[inline(always)]
    pub fn bases(&self) -> usize {
        self.codes.len()
    }

    /// Which of the 64 bases from `at` on are N. Bits past the read's end mean nothing.
    #[inline(always)]
    pub fn unknown(&self, at: usize) -> u64 {
        let (pair, shift) = (&self.words[at / 64..][..2], at % 64);
        pair[0].unknown >> shift | pair[1].unknown << 1 << (63 - shift)
    }

    /// The mismatches of the 64 bases from `at` on, or as many as come before `end`, against the
    /// reference from `position` on. An N is a mismatch.
    #[inline(always)]
    pub fn mismatches(&self, reference: &Reference, position: i64, at: usize, end: usize) -> u64 {
        let (pair, shift) = (&self.words[at / 64..][..2], (at % 64) as u32);
        let planes = pair[0].planes.join(pair[1].planes, shift);
        (planes.differences(reference.window(position as u64)) | self.unknown(at))
            & dna::low_bits(end - at)
    }

    #[inline(always)]
    fn planes(&self, at: usize) -> Planes {
        self.words[at / 64].planes.join(self.words[at / 64 + 1].planes, (at % 64) as u32)
    }

    /// The fewest bases of `part` that differ from the one a short period on: none in a
    /// microsatellite, where a sequencing error makes two, and most in other sequence.
    #[inline(always)]
    pub fn slips(&self, part: Range<usize>) -> usize {
        const LONGEST_PERIOD: usize = 6;
        let mut fewest = part.len();
        for period in 1..=LONGEST_PERIOD.min(part.len() / 3) {
            let (end, mut slips) = (part.end - period, 0);
            for at in (part.start..end).step_by(64) {
                let differing = self.planes(at).differences(self.planes(at + period));
                slips += (differing & dna::low_bits(end - at)).count_ones() as usize;
            }
            fewest = fewest.min(slips);
        }
        fewest
    }

    /// How many bases of `part` are C or G.
    #[inline(always)]
    pub fn gc_bases(&self, part: Range<usize>) -> usize {
        let in_word = |at: usize| {
            let planes = self.planes(at);
            ((planes.low ^ planes.high) & dna::low_bits(part.end - at)).count_ones() as usize
        };
        part.clone().step_by(64).map(in_word).sum()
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
