//! The head of the input, and the insert-size model that it gives.

use std::ops::Range;

use crate::align::options::Options;
use crate::align::substitution::Chemistry;
use crate::align::{self, HEAD_PAIRS, InsertModel, Read, SAMPLED_PAIRS};
use crate::index::Index;

/// The head ends here even if it has few pairs, since it is held in memory.
const HEAD_READS: usize = 4 * HEAD_PAIRS;
const HEAD_BASES: usize = 32 << 20;
/// Bisulfite breaks most fragments short, and leaves a long tail of sizes. This is Bismark's limit.
const LONG_BISULFITE_FRAGMENT: i64 = 500;

/// What the head of the input says about its pairs.
pub enum Estimate {
    NoPairs,
    TooFew,
    Found(InsertModel),
}

impl Estimate {
    /// The model to align with: a wide one, unless one was found.
    pub fn model(&self) -> InsertModel {
        match self {
            Self::Found(model) => model.clone(),
            Self::NoPairs | Self::TooFew => InsertModel::default(),
        }
    }
}

/// Copies of an even sample of the first pairs. It counts read by read, so it does not depend on where batches end.
#[derive(Clone, Default)]
pub struct Head {
    text: Vec<u8>,
    /// Where the name, bases and qualities of each mate lie in `text`.
    mates: Vec<[Range<usize>; 3]>,
    pairs: usize,
    /// One pair in 2 to this power is kept.
    halvings: u32,
    reads: usize,
    bases: usize,
}

impl Head {
    pub fn is_full(&self) -> bool {
        self.pairs() >= HEAD_PAIRS || self.reads >= HEAD_READS || self.bases >= HEAD_BASES
    }

    pub fn pairs(&self) -> usize {
        self.pairs
    }

    /// Takes as many as fit of some single reads, or of pairs that follow each other.
    pub fn extend(&mut self, reads: &[Read], paired: bool) {
        for unit in reads.chunks(1 + usize::from(paired)) {
            if self.is_full() {
                return;
            }
            self.reads += unit.len();
            self.bases += unit.iter().map(|read| read.bases.len()).sum::<usize>();
            let is_sampled = paired && self.pairs.trailing_zeros() >= self.halvings;
            self.pairs += usize::from(paired);
            if is_sampled && self.mates.len() == 2 * SAMPLED_PAIRS {
                self.mates = self.mates.chunks(2).step_by(2).flatten().cloned().collect();
                self.halvings += 1;
            }
            for read in unit.iter().filter(|_| is_sampled) {
                self.mates.push([read.name, read.bases, read.qualities].map(|field| {
                    self.text.extend_from_slice(field);
                    self.text.len() - field.len()..self.text.len()
                }));
            }
        }
    }

    /// Works on the current thread pool.
    pub fn estimate(&self, index: &Index, options: &Options) -> Estimate {
        if self.mates.is_empty() {
            return Estimate::NoPairs;
        }
        let mates = self.mates.iter().map(|spans| {
            let [name, bases, qualities] = spans.clone().map(|span| &self.text[span]);
            Read::new(name, bases).with_qualities(qualities)
        });
        match (
            align::estimate_inserts(index, options, &mates.collect::<Vec<_>>()),
            options.chemistry,
        ) {
            (None, _) => Estimate::TooFew,
            (Some(model), Chemistry::Bisulfite(_)) => {
                Estimate::Found(model.reaching(LONG_BISULFITE_FRAGMENT))
            }
            (Some(model), _) => Estimate::Found(model),
        }
    }
}
