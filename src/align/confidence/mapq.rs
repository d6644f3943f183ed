//! MAPQ: the posterior odds of a hit against the rivals that were aligned, an unseen locus, and a
//! chance match.

use crate::align::phred::{self, weight};

pub const MAX_MAPQ: u8 = 60;

/// Each other explanation of a read, as its posterior over the hit's.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Confidence {
    pub rivals: f64,
    pub unseen: f64,
    pub chance: f64,
}

impl Confidence {
    /// As in bwa mem, it is 0 when another locus is as good.
    pub fn mapq(&self) -> u8 {
        let wrong = self.rivals + self.unseen + self.chance;
        if wrong <= weight(MAX_MAPQ.into()) { MAX_MAPQ } else { phred::of_weight(wrong) }
    }

    /// The odds against each of the three, in Phred units.
    pub fn terms(&self) -> [u8; 3] {
        [self.rivals, self.unseen, self.chance].map(phred::of_weight)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_the_odds_against_the_rivals_that_were_met() {
        for (rivals, expected) in
            [(3.0, 0), (1.0, 0), (0.09, 10), (0.003, 25), (9e-6, 50), (0.0, 60)]
        {
            assert_eq!(Confidence { rivals, ..Confidence::default() }.mapq(), expected);
        }
    }

    #[test]
    fn the_three_explanations_add_up() {
        let found = Confidence { rivals: 2e-4, unseen: weight(37), chance: weight(37) };
        assert_eq!((found.terms(), found.mapq()), ([36, 37, 37], 32));
    }
}
