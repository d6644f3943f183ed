//! Tells the molecules at one end apart by UMIs that may have errors.

use std::ops::Range;

use super::directional;
use super::sets::Sets;
use super::signature::{FAR_END, Signature, UNPAIRED};

/// Holds the signatures that share an end and a source, and hands them on with a source for each
/// group of UMIs.
#[derive(Default)]
pub struct Molecules {
    distance: u8,
    /// Each with the place of its UMI in `letters`.
    held: Vec<(Signature, Range<usize>)>,
    letters: Vec<u8>,
    /// No molecule so far has this number or a higher one.
    next_number: u64,
}

impl Molecules {
    pub fn new(distance: u8) -> Self {
        Self { distance, ..Self::default() }
    }

    pub fn push(&mut self, next: Signature, umi: &[u8], sets: &mut Sets) {
        if self
            .held
            .last()
            .is_some_and(|(last, _)| (last.end, last.source) != (next.end, next.source))
        {
            self.flush(sets);
        }
        self.held.push((next, self.letters.len()..self.letters.len() + umi.len()));
        self.letters.extend_from_slice(umi);
    }

    pub fn flush(&mut self, sets: &mut Sets) {
        let mut numbered = Vec::new();
        let mut number = |held: &[(Signature, Range<usize>)],
                          change: fn(Signature) -> Signature| {
            let umis: Vec<_> = held.iter().map(|(_, umi)| &self.letters[umi.clone()]).collect();
            for (&(signature, _), group) in
                held.iter().zip(directional::groups(&umis, self.distance))
            {
                let mut signature = change(signature);
                signature.source.molecule = self.next_number + group as u64;
                numbered.push(signature);
            }
            self.next_number += held.len() as u64;
        };
        let same_ends = self.held.chunk_by(|one, next| one.0.second_end == next.0.second_end);
        same_ends
            .filter(|set| set[0].0.second_end < FAR_END)
            .for_each(|set| number(set, |own| own));
        // A read with no mapped mate may be of any molecule that ends here.
        if self.held.last().is_some_and(|(last, _)| last.second_end == UNPAIRED) {
            number(&self.held, |mut signature| {
                signature.second_end = FAR_END.max(signature.second_end);
                signature
            });
        }
        numbered.sort_unstable();
        numbered.into_iter().for_each(|signature| sets.push(signature));
        self.held.clear();
        self.letters.clear();
    }
}
