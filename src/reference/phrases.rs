//! The packed bases as copies of earlier ones (Ziv and Lempel, "A universal algorithm for
//! sequential data compression", 1977). A genome of a collection takes a few phrases.

use std::ops::Deref;

use super::{Reference, varint};
use crate::dna::{Planes, low_bits};
use crate::error::Result;
use crate::sys::memory::{Buffer, Frozen};

pub struct Phrases<Bytes> {
    /// For each phrase: its literal bases, its copied bases, and how far back their source is.
    pub copies: Bytes,
    /// Four codes a byte, the first in the lowest bits.
    pub literals: Bytes,
}

#[derive(Clone, Copy)]
pub struct Phrase {
    pub literal: u64,
    pub copied: u64,
    pub distance: u64,
}

impl Phrase {
    pub fn push(self, copies: &mut Vec<u8>) {
        for number in [self.literal, self.copied, self.distance] {
            varint::push(number, copies);
        }
    }
}

impl<Bytes: Deref<Target = [u8]>> Phrases<Bytes> {
    /// Calls `each` with each phrase. `None` unless they spell `bases` bases.
    pub(super) fn walk(&self, bases: u64, mut each: impl FnMut(Phrase)) -> Option<()> {
        let (mut bytes, mut at, mut literals) = (&*self.copies, 0, 0);
        while !bytes.is_empty() {
            let mut next = |most: u64| varint::take(&mut bytes).filter(|&number| number <= most);
            let literal = next(bases - at)?;
            let copied = next(bases - at - literal)?;
            let distance = next(at + literal).filter(|&distance| distance > 0)?;
            each(Phrase { literal, copied, distance });
            (at, literals) = (at + literal + copied, literals + literal);
        }
        (at == bases && literals.div_ceil(4) == self.literals.len() as u64).then_some(())
    }

    /// Whether they are well formed, and make up `bases` bases.
    pub fn spell(&self, bases: u64) -> bool {
        self.walk(bases, |_| ()).is_some()
    }

    /// For phrases that [`Self::spell`] so many bases.
    pub fn expand(&self, bases: u64) -> Result<Frozen<Planes>> {
        let mut buffer = Buffer::<Planes>::zeroed(Reference::words_for(bases))?;
        let (words, mut at, mut literals) = (&mut buffer[..], 0, 0);
        self.walk(bases, |Phrase { literal, copied, distance }| {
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
    use crate::reference::{columns, parse};
    use crate::testing;

    fn stored_bytes(contigs: &[Vec<u8>]) -> usize {
        let reference = testing::reference(contigs);
        let phrases = parse::phrases(&reference);
        let columns = columns::encode(&reference, &phrases);
        assert_eq!(columns::decode(&reference, &columns).as_ref(), Some(&phrases.copies));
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
        assert!(stored_bytes(&genomes) < 4000 / 4 + 100 * 20);
    }
}
