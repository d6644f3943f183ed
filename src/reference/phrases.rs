//! The packed bases as copies of earlier ones (Ziv and Lempel, "A universal algorithm for
//! sequential data compression", 1977). A genome of a collection takes a few phrases.

use std::ops::{Deref, Range};

use rustc_hash::FxHashMap;

use super::{Reference, varint};
use crate::dna::{Planes, low_bits};
use crate::error::Result;
use crate::sys::memory::{Buffer, Frozen};

/// The bases that are looked up to find a source, and the shortest copy.
const SEED_BASES: u64 = 32;
/// Among literal bases, one seed in this many is remembered.
const SEED_SPACING: u64 = 16;

pub struct Phrases<Bytes> {
    /// For each phrase: its literal bases, its copied bases, and how far back their source is.
    pub copies: Bytes,
    /// Four codes a byte, the first in the lowest bits.
    pub literals: Bytes,
}

/// The end of the bases from `at` on that equal those `distance` before them.
fn reach(reference: &Reference, mut at: u64, distance: u64) -> u64 {
    while at < reference.bases() {
        let differences = reference.window(at).differences(reference.window(at - distance));
        at += u64::from(differences.trailing_zeros());
        if differences != 0 {
            break;
        }
    }
    at.min(reference.bases())
}

impl Phrases<Vec<u8>> {
    /// Greedy. It remembers the seeds of new sequence, and those that start where a copy ended:
    /// a later genome with the same variant finds its relative by them.
    pub fn parse(reference: &Reference) -> Self {
        let seed = |at: u64| {
            let Planes { low, high } = reference.window(at);
            low << SEED_BASES | high & low_bits(SEED_BASES as usize)
        };
        let (mut copies, mut codes, mut seen) = (Vec::new(), Vec::new(), FxHashMap::default());
        let (mut done, mut at, mut last_distance, bases) = (0, 1, 1, reference.bases());
        let mut emit = |literal: Range<u64>, end: u64, distance: u64| {
            for number in [literal.end - literal.start, end - literal.end, distance] {
                varint::push(number, &mut copies);
            }
            codes.extend(literal.map(|at| reference.text_code(at)));
        };
        while at < bases {
            let is_fresh = at == done + 1;
            let sought = if is_fresh { done..bases.min(at + SEED_SPACING) } else { at..at + 1 };
            let distances = sought.filter_map(|from| Some(from - seen.get(&seed(from))?));
            let best = distances
                .chain([last_distance])
                .filter(|distance| (1..=at).contains(distance))
                .map(|distance| (reach(reference, at, distance), distance))
                .max();
            if is_fresh {
                seen.entry(seed(done)).or_insert(done);
            }
            let Some((end, distance)) = best.filter(|best| best.0 >= at + SEED_BASES) else {
                if at.is_multiple_of(SEED_SPACING) {
                    seen.entry(seed(at)).or_insert(at);
                }
                at += 1;
                continue;
            };
            while at > done.max(distance)
                && reference.text_code(at - 1) == reference.text_code(at - 1 - distance)
            {
                at -= 1;
            }
            emit(done..at, end, distance);
            (done, at, last_distance) = (end, end + 1, distance);
        }
        emit(done..bases, bases, 1);
        let byte = |four: &[u8]| four.iter().rfold(0, |byte, code| byte << 2 | code);
        Self { copies, literals: codes.chunks(4).map(byte).collect() }
    }
}

impl<Bytes: Deref<Target = [u8]>> Phrases<Bytes> {
    /// Calls `each` with the three numbers of each phrase. `None` unless they spell `bases` bases.
    fn walk(&self, bases: u64, mut each: impl FnMut(u64, u64, u64)) -> Option<()> {
        let (mut bytes, mut at, mut literals) = (&*self.copies, 0, 0);
        while !bytes.is_empty() {
            let mut next = |most: u64| varint::take(&mut bytes).filter(|&number| number <= most);
            let literal = next(bases - at)?;
            let copied = next(bases - at - literal)?;
            each(literal, copied, next(at + literal).filter(|&distance| distance > 0)?);
            (at, literals) = (at + literal + copied, literals + literal);
        }
        (at == bases && literals.div_ceil(4) == self.literals.len() as u64).then_some(())
    }

    /// Whether they are well formed, and make up `bases` bases.
    pub fn spell(&self, bases: u64) -> bool {
        self.walk(bases, |_, _, _| ()).is_some()
    }

    /// For phrases that [`Self::spell`] so many bases.
    pub fn expand(&self, bases: u64) -> Result<Frozen<Planes>> {
        let mut buffer = Buffer::<Planes>::zeroed(Reference::words_for(bases))?;
        let (words, mut at, mut literals) = (&mut buffer[..], 0, 0);
        self.walk(bases, |literal, copied, distance| {
            for number in literals..literals + literal {
                let code = u64::from(self.literals[number as usize / 4] >> (number % 4 * 2));
                append(words, &mut at, Planes { low: code, high: code >> 1 }, 1);
            }
            literals += literal;
            let end = at + copied;
            while at < end {
                let (source, count) = (at - distance, (64 - at % 64).min(distance).min(end - at));
                let pair = &words[source as usize / 64..][..2];
                let window = pair[0].join(pair[1], (source % 64) as u32);
                append(words, &mut at, window, count);
            }
        });
        Ok(buffer.freeze())
    }
}

/// Writes the first `count` bases of `planes`, which fit in the word of `at`.
#[inline(always)]
fn append(words: &mut [Planes], at: &mut u64, planes: Planes, count: u64) {
    let (word, kept) = (&mut words[*at as usize / 64], low_bits(count as usize));
    word.low |= (planes.low & kept) << (*at % 64);
    word.high |= (planes.high & kept) << (*at % 64);
    *at += count;
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing;

    fn stored_bytes(contigs: &[Vec<u8>]) -> usize {
        let reference = testing::reference(contigs);
        let phrases = Phrases::parse(&reference);
        assert!(*phrases.expand(reference.bases()).unwrap() == *reference.words());
        assert!(phrases.spell(reference.bases()) && !phrases.spell(reference.bases() + 1));
        phrases.copies.len() + phrases.literals.len()
    }

    #[test]
    fn phrases_give_back_the_bases_and_a_relative_takes_a_few_bytes() {
        let mut rng = fastrand::Rng::with_seed(1);
        for pieces in 0..200 {
            stored_bytes(&testing::awkward_contigs(&mut rng, pieces));
        }
        let mut genomes = vec![testing::random_bases(&mut rng, 4000)];
        for _ in 0..100 {
            let parent = genomes[rng.usize(0..genomes.len())].clone();
            genomes.push(testing::mutated(&mut rng, &parent, 2));
        }
        assert!(stored_bytes(&genomes) < 4000 / 4 + 100 * 50);
    }
}
