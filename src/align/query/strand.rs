//! Comparing one strand of a read with the reference and with itself, 64 bases a word.

use std::ops::Range;

use super::{LONGEST_PERIOD, Strand, Word};
use crate::dna::{self, Planes};
use crate::reference::Reference;

impl Word {
    pub fn unknown(&self) -> u64 {
        self.special & !self.planes.high
    }

    pub fn lenient(&self) -> u64 {
        self.special & self.planes.high
    }

    /// A lenient base has its high bit set, so it equals a base whose high bit is set for it.
    pub fn planes_and_lenient(&self) -> (Planes, u64) {
        (self.planes, self.special)
    }

    /// An N never matches, and of a lenient base only the low bit counts.
    #[inline(always)]
    pub fn mismatches(&self, facing: Planes) -> u64 {
        self.planes.differences(Planes { high: facing.high | self.special, ..facing }) & self.inside
    }
}

impl<'a> Strand<'a> {
    pub fn bases(&self) -> usize {
        self.len
    }

    /// Where it lies in [`Queries::seed_codes`].
    pub fn span(&self) -> Range<usize> {
        self.first_code..self.first_code + self.len
    }

    pub fn codes(&self) -> &'a [u8] {
        &self.queries.codes[self.span()]
    }

    /// Whether it may have lenient codes.
    pub fn is_lenient(&self) -> bool {
        self.queries.is_lenient
    }

    /// Whether those stand for damage.
    pub fn is_damaged(&self) -> bool {
        self.queries.is_damaged
    }

    /// The 64 bases from `at` on, or as many as come before `end`.
    #[inline(always)]
    pub fn word(&self, at: usize, end: usize) -> Word {
        let (pair, shift) = (&self.queries.words[self.first_word + at / 64..][..2], at % 64);
        if shift == 0 {
            return Word { inside: dna::low_bits(end - at), ..pair[0] };
        }
        Word {
            planes: pair[0].planes.join(pair[1].planes, shift as u32),
            special: dna::funnel([pair[0].special, pair[1].special], shift as u32),
            inside: dna::low_bits(end - at),
            poor: dna::funnel([pair[0].poor, pair[1].poor], shift as u32),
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
        let (words, shift) = (self.words(), diagonal as u32 % 64);
        let facing = reference.words()[diagonal as usize / 64..][..words.len() + 1].windows(2);
        words.iter().zip(facing).map(
            #[inline(always)]
            move |(word, pair)| (word.mismatches(pair[0].join(pair[1], shift)), word),
        )
    }

    pub fn words(&self) -> &'a [Word] {
        &self.queries.words[self.first_word..][..self.len.div_ceil(64)]
    }

    /// The fewest bases of `part` that differ from the one a short period on: none in a
    /// microsatellite, where a sequencing error makes two, and most in other sequence.
    #[inline(always)]
    pub fn period_breaks(&self, part: Range<usize>) -> usize {
        /// The bases of a word that have all their periods within it.
        const STRIDE: usize = 64 - LONGEST_PERIOD;
        let (mut breaks, mut at) = ([0; LONGEST_PERIOD], part.start);
        while at < part.end {
            let Word { planes, inside, .. } = self.word(at, part.end);
            for (breaks, period) in breaks.iter_mut().zip(1..) {
                let differing = planes
                    .differences(Planes { low: planes.low >> period, high: planes.high >> period });
                *breaks +=
                    (differing & inside >> period & dna::low_bits(STRIDE)).count_ones() as usize;
            }
            at += STRIDE;
        }
        breaks.into_iter().take(part.len() / 3).fold(part.len(), usize::min)
    }

    /// Whether `part` is a perfect microsatellite, which goes on for the longest motif past one of its ends.
    pub fn is_in_longer_run(&self, part: Range<usize>) -> bool {
        let Range { start, end } = part;
        (start >= LONGEST_PERIOD && self.period_breaks(start - LONGEST_PERIOD..end) == 0)
            || (end + LONGEST_PERIOD <= self.len
                && self.period_breaks(start..end + LONGEST_PERIOD) == 0)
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
