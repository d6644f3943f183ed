//! What the head of the input says of its chemistry: whether it is converted, and how damaged.

use rayon::prelude::*;

use crate::align::options::Options;
use crate::align::results::Results;
use crate::align::substitution::{Chemistry, Conversion};
use crate::align::{BATCH_READS, Cascade, InsertModel, Read};
use crate::chemistry::composition::{self, Look};
use crate::chemistry::damage::Substitutions;
use crate::index::Index;

/// The reads or pairs whose letters are looked at.
const LOOKED_AT: usize = 1000;
/// An ordinary read is at home in the reference with this percentage of a perfect score.
const AT_HOME_PERCENT: i32 = 80;
/// So many placed reads give the rate at an end to about 1.5 points.
const ENOUGH_PLACED: u64 = 5000;
/// Most of an ancient sample is often foreign, but the head is held in memory, and so ends here.
const HEAD_READS: usize = 1 << 18;
const HEAD_BASES: usize = 32 << 20;

/// The first reads, of which only the first mates count.
#[derive(Default)]
pub struct FirstReads {
    conversions: Vec<Option<Conversion>>,
    /// The bases of some that look converted.
    suspects: Vec<Vec<u8>>,
}

impl FirstReads {
    /// Returns whether it has a use for more.
    pub fn extend(&mut self, reads: &[Read], paired: bool) -> bool {
        let wanted = LOOKED_AT - self.conversions.len();
        for read in reads.iter().step_by(1 + usize::from(paired)).take(wanted) {
            let conversion = composition::conversion(read.bases);
            if conversion.is_some() && self.suspects.len() < BATCH_READS {
                self.suspects.push(read.bases.to_vec());
            }
            self.conversions.push(conversion);
        }
        self.conversions.len() < LOOKED_AT
    }

    pub fn look(&self) -> Look {
        composition::look(&self.conversions)
    }

    /// Whether most of those that look converted match an ordinary index as they are. Short reads
    /// of a skewed genome do, and so do the converted ones that bwa-meth gives to `bwa mem`.
    pub fn are_at_home(&self, index: &Index) -> bool {
        let reads: Vec<Read> = self.suspects.iter().map(|bases| Read::new(b"", bases)).collect();
        let (options, mut results) = (Options::default(), Results::default());
        Cascade::default().align(index, &options, None, &reads, &mut results);
        let is_at_home = |&number: &usize| {
            let perfect = reads[number].bases.len() as i32 * options.scoring.matched;
            results
                .of(number)
                .first()
                .is_some_and(|best| 100 * best.score >= AT_HOME_PERCENT * perfect)
        };
        2 * (0..reads.len()).filter(is_at_home).count() > reads.len()
    }
}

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
