//! Measures the damage of ancient DNA in the head of the input.

use rayon::prelude::*;

use crate::align::options::Options;
use crate::align::results::Results;
use crate::align::substitution::Chemistry;
use crate::align::{BATCH_READS, Cascade, InsertModel, Read};
use crate::chemistry::damage::Substitutions;
use crate::index::Index;

/// So many placed reads give the rate at an end to about 1.5 points.
const ENOUGH_PLACED: u64 = 5000;
/// Most of an ancient sample is often foreign, but the head is held in memory, and so ends here.
const HEAD_READS: usize = 1 << 18;
const HEAD_BASES: usize = 32 << 20;

/// Aligns the first reads under the usual damage, and counts what they have. It counts read by
/// read, so it does not depend on where batches end.
pub struct DamageSurvey<'a> {
    index: &'a Index,
    options: Options,
    reads: usize,
    bases: usize,
    pub seen: Substitutions,
}

impl<'a> DamageSurvey<'a> {
    pub fn new(index: &'a Index, options: &Options, single_stranded: bool) -> Self {
        let seen = Substitutions::default();
        let chemistry = Chemistry::Ancient(seen.estimate(single_stranded));
        Self { index, options: Options { chemistry, ..options.clone() }, reads: 0, bases: 0, seen }
    }

    fn wants_more(&self) -> bool {
        self.seen.reads < ENOUGH_PLACED && self.reads < HEAD_READS && self.bases < HEAD_BASES
    }

    /// Works on the current thread pool, and returns whether it has a use for more.
    pub fn extend(&mut self, reads: &[Read], paired: bool) -> bool {
        let (model, mut codes) = (paired.then(InsertModel::default), Vec::new());
        let align = |cascade: &mut Cascade, batch: &[Read]| {
            let mut results = Results::default();
            cascade.align(self.index, &self.options, model.as_ref(), batch, &mut results);
            results
        };
        let aligned: Vec<_> =
            reads.par_chunks(BATCH_READS).map_init(Cascade::default, align).collect();
        for (batch, results) in reads.chunks(BATCH_READS).zip(&aligned) {
            for (number, read) in batch.iter().enumerate() {
                if !self.wants_more() {
                    return false;
                }
                self.seen.count(
                    &self.index.reference,
                    (batch, results, paired),
                    number,
                    &mut codes,
                );
                (self.reads, self.bases) = (self.reads + 1, self.bases + read.bases.len());
            }
        }
        self.wants_more()
    }
}
