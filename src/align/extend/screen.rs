//! A first look at four loci at once: their mismatches, and the [bound](super::bound) in a weaker
//! form that counts only the 5-mers of a fixed grid. That excludes most of a repeat's loci.

use fearless_simd::{prelude::*, u64x4};

use super::bound::GRAM;
use crate::align::query::Strand;
use crate::dna::{A_OR_G, N, Planes, T_OR_C, low_bits};
use crate::dp::BAND_UNIT;
use crate::reference::Reference;

pub const LANES: usize = 4;

pub struct Screen {
    /// For each base of the strand, where its code's lanes start in `matches`. A poor base is an N.
    slots: Vec<u8>,
    /// For each code, the bases that it matches in a word of each locus. Any byte may index it.
    matches: [u64; (1 << u8::BITS) + LANES],
}

impl Default for Screen {
    fn default() -> Self {
        Self { slots: Vec::new(), matches: [!0; _] }
    }
}

/// The low and the high bits of 64 bases at each locus.
type Lanes<S> = [u64x4<S>; 2];

/// The word that is so many after the one in which each locus starts.
#[inline(always)]
fn stored<S: Simd>(simd: S, words: &[Planes], origins: [u64; LANES], after: usize) -> Lanes<S> {
    let at = |lane: usize| words[(origins[lane] as usize / 64 + after).min(words.len() - 1)];
    let own = [at(0), at(1), at(2), at(3)];
    [
        u64x4::simd_from(simd, [own[0].low, own[1].low, own[2].low, own[3].low]),
        u64x4::simd_from(simd, [own[0].high, own[1].high, own[2].high, own[3].high]),
    ]
}

/// The 64 bases that start so many bases, under 64, into `near`.
#[inline(always)]
fn join<S: Simd>(near: Lanes<S>, far: Lanes<S>, shifts: u64x4<S>) -> Lanes<S> {
    [
        near[0] >> shifts | far[0] << 1 << (shifts ^ 63),
        near[1] >> shifts | far[1] << 1 << (shifts ^ 63),
    ]
}

impl Screen {
    #[inline(always)]
    pub fn load(&mut self, strand: Strand) {
        self.slots.clear();
        // A 5-mer that the read's end cuts short is none.
        let whole = strand.bases() - strand.bases() % BAND_UNIT % GRAM;
        self.slots.extend(strand.codes()[..whole].iter().map(|code| code * LANES as u8));
        self.slots.resize(strand.bases().next_multiple_of(BAND_UNIT), N * LANES as u8);
        for (slots, word) in self.slots.chunks_mut(64).zip(strand.words()) {
            let mut poor = word.poor;
            while poor != 0 {
                (slots[poor.trailing_zeros() as usize], poor) =
                    (N * LANES as u8, poor & (poor - 1));
            }
        }
    }

    /// For the strand that was loaded: the mismatches on each diagonal, of which an N is none, and
    /// how many disjoint 5-mers at least are missing in its narrow band, which lies in plain sequence.
    #[inline(always)]
    pub fn count<S: Simd>(
        &mut self,
        simd: S,
        (reference, strand): (&Reference, Strand),
        diagonals: [i64; LANES],
    ) -> [[u64; LANES]; 2] {
        let (words, origins) =
            (reference.words(), diagonals.map(|own| own as u64 - BAND_UNIT as u64 / 2));
        let shifts = u64x4::simd_from(simd, origins) & 63;
        let (mut last, zero) = (stored(simd, words, origins, 1), u64x4::splat(simd, 0));
        let mut near = join(stored(simd, words, origins, 0), last, shifts);
        let (mut mismatches, mut missing) = (zero, zero);
        for (number, (word, slots)) in strand.words().iter().zip(self.slots.chunks(64)).enumerate()
        {
            let next = stored(simd, words, origins, number + 2);
            let far = join(std::mem::replace(&mut last, next), next, shifts);
            let ([low, high], (own, lenient)) =
                (join(near, far, zero + BAND_UNIT as u64 / 2), word.planes_and_lenient());
            let differing =
                (low ^ own.low | (high | lenient) ^ own.high) & (word.inside & !word.unknown());
            mismatches += differing.count_ones();
            for slots in slots.as_chunks::<BAND_UNIT>().0 {
                let [low, high] = near;
                let by_code = [
                    (0, !(low | high)),
                    (1, low & !high),
                    (2, high & !low),
                    (3, low & high),
                    (A_OR_G, !low),
                    (T_OR_C, low),
                ];
                for (code, lanes) in by_code {
                    lanes.store_slice(&mut self.matches[usize::from(code) * LANES..][..LANES]);
                }
                for (number, gram) in slots.as_chunks::<GRAM>().0.iter().enumerate() {
                    let matches = |slot: u8| &self.matches[slot.into()..][..LANES];
                    let mut alive = u64x4::from_slice(simd, matches(gram[GRAM - 1]));
                    for &slot in gram[..GRAM - 1].iter().rev() {
                        alive = alive >> 1 & u64x4::from_slice(simd, matches(slot));
                    }
                    let is_missing = (alive & low_bits(BAND_UNIT) << (number * GRAM)).simd_eq(zero);
                    missing -= is_missing.select(!zero, zero);
                }
                near = join(near, far, zero + BAND_UNIT as u64);
            }
            near = far;
        }
        [mismatches.into(), missing.into()]
    }
}
