//! From a batch's letters to its codes and bit planes.

use fearless_simd::{dispatch, prelude::*, u8x16};

use super::{Extent, Queries, Read, Word};
use crate::align::substitution::{self, Chemistry};
use crate::dna::{self, N, Planes};
use crate::index::Letters;
use crate::sys::simd::accelerated;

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
                is_second_mate: are_mates && self.extents.len() % 2 == 1,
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
            for extent in extents {
                let is_second = extent.is_second_mate;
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
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_and_period_breaks_equal_those_taken_base_by_base() {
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
            let period_breaks = |period: usize| {
                (from..len - period).filter(|&at| codes[at] & 3 != codes[at + period] & 3).count()
            };
            let fewest =
                (1..=6.min((len - from) / 3)).map(period_breaks).fold(len - from, usize::min);
            assert_eq!(queries.strand(0, false).period_breaks(from..len), fewest);
        }
    }
}
