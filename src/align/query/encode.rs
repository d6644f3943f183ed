//! From a batch's letters to its codes and bit planes.

use fearless_simd::{dispatch, prelude::*, u8x16, u8x64};

use super::{Extent, Queries, Read, TRUSTED_QUALITY, Word};
use crate::align::substitution::{self, Chemistry};
use crate::dna::{self, N, Planes};
use crate::index::Letters;
use crate::sys::memory::{prefetch_ahead, prefetch_all};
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
        self.encode_turned(reads, chemistry, are_mates, false);
    }

    /// The same, but if `turned`, bisulfite reads get the conversion that their letters speak against.
    pub fn encode_turned(
        &mut self,
        reads: &[Read],
        chemistry: &Chemistry,
        are_mates: bool,
        turned: bool,
    ) {
        self.extents.clear();
        let (mut first_code, mut first_word) = (0, 0);
        for (number, read) in reads.iter().enumerate() {
            // Another core has read the letters in.
            prefetch_ahead(reads, number, |later| {
                [later.bases, later.qualities].into_iter().for_each(prefetch_all)
            });
            let len = read.bases.len();
            self.extents.push(Extent {
                first_code,
                first_word,
                len,
                hash: read.hash(),
                has_unknown: false,
                has_qualities: false,
                poor_bases: 0,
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
            accelerated!(self.make_lenient(reads, chemistry, 1 + usize::from(are_mates), turned));
        }
        dispatch!(level, simd => self.fill_words(simd));
        dispatch!(level, simd => self.mark_poor(simd, reads));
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
    fn make_lenient(&mut self, reads: &[Read], chemistry: &Chemistry, mates: usize, turned: bool) {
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
                            .turned_if(is_second != turned);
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
    fn mark_poor<S: Simd>(&mut self, simd: S, reads: &[Read]) {
        for (read, extent) in reads.iter().zip(&mut self.extents) {
            let (len, qualities) = (extent.len, read.qualities);
            let (forward, reverse) = self.words[extent.first_word..].split_at_mut(len.div_ceil(64));
            // Tools that have no qualities write one value for all bases, often a low one.
            extent.has_qualities = qualities.first().is_some_and(|&first| {
                first >= TRUSTED_QUALITY || qualities.iter().any(|&other| other != first)
            });
            for (at, word) in (0..len).step_by(64).zip(forward) {
                if extent.has_qualities {
                    word.poor = below(simd, qualities, at, TRUSTED_QUALITY);
                }
                if let Some(shown) = extent.conversion {
                    word.poor |=
                        word.planes.equal_to(dna::code(shown.letters()[0])) & !word.special;
                }
                word.poor &= word.inside;
                if word.poor != 0 {
                    extent.poor_bases += word.poor.count_ones();
                    // The word's bases lie backwards on the other strand, and end `at` before its end.
                    let (end, turned) = (len - at, word.poor.reverse_bits());
                    let (last, spare) = ((end - 1) / 64, end.wrapping_neg() % 64);
                    reverse[last].poor |= turned >> spare;
                    if last > 0 {
                        reverse[last - 1].poor |= turned << 1 << (63 - spare);
                    }
                }
            }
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
                    *word = Word { planes, special, inside, poor: 0 };
                    extent.has_unknown |= word.unknown() & inside != 0;
                }
            }
        }
    }
}

/// The bits of the 64 values from `at` on that are under `least`. Those past the end may be set.
#[inline(always)]
fn below<S: Simd>(simd: S, values: &[u8], at: usize, least: u8) -> u64 {
    let mut padded = [0; 64];
    let (block, skipped) = match values.len().checked_sub(padded.len()) {
        Some(last) => (&values[at.min(last)..][..padded.len()], at - at.min(last)),
        None => {
            padded[..values.len()].copy_from_slice(values);
            (&padded[..], 0)
        }
    };
    u8x64::from_slice(simd, block).simd_lt(least).to_bitmask() >> skipped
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
