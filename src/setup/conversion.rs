//! Tells from the head of the input whether its reads are bisulfite-converted.

use crate::align::options::Options;
use crate::align::results::Results;
use crate::align::substitution::Conversion;
use crate::align::{BATCH_READS, Cascade, Read};
use crate::chemistry::composition::{self, Verdict};
use crate::index::Index;

/// The reads or pairs whose letters are looked at.
const LOOKED_AT: usize = 1000;
/// A read matches the reference as it is if it has this percentage of a perfect score.
const GOOD_SCORE_PERCENT: i32 = 80;

/// The first reads, of which only the first mates count.
#[derive(Default)]
pub struct FirstReads {
    conversions: Vec<Option<Conversion>>,
    /// The bases of some that look converted.
    converted: Vec<Vec<u8>>,
}

impl FirstReads {
    /// Returns whether it has a use for more.
    pub fn extend(&mut self, reads: &[Read], paired: bool) -> bool {
        let wanted = LOOKED_AT - self.conversions.len();
        for read in reads.iter().step_by(1 + usize::from(paired)).take(wanted) {
            let conversion = composition::conversion(read.bases);
            if conversion.is_some() && self.converted.len() < BATCH_READS {
                self.converted.push(read.bases.to_vec());
            }
            self.conversions.push(conversion);
        }
        self.conversions.len() < LOOKED_AT
    }

    pub fn verdict(&self) -> Verdict {
        composition::verdict(&self.conversions)
    }

    /// Whether most of those that look converted match an ordinary index as they are. Short reads
    /// of a skewed genome do, and so do the converted ones that bwa-meth gives to `bwa mem`.
    pub fn match_as_they_are(&self, index: &Index) -> bool {
        let reads: Vec<Read> = self.converted.iter().map(|bases| Read::new(b"", bases)).collect();
        let (options, mut results) = (Options::default(), Results::default());
        Cascade::default().align(index, &options, None, &reads, &mut results);
        let matches = |&number: &usize| {
            let perfect = reads[number].bases.len() as i32 * options.scoring.matched;
            results
                .of(number)
                .first()
                .is_some_and(|best| 100 * best.score >= GOOD_SCORE_PERCENT * perfect)
        };
        2 * (0..reads.len()).filter(matches).count() > reads.len()
    }
}
