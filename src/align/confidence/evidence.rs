//! What the search saw of the loci that it did not align, and the odds that one of them is the source.
//!
//! The odds are the least of a few weighted sums of the evidence. Each sum is one way to miss the
//! source, and the weights are fitted to reads whose origin is known.

use super::mapq::MAX_MAPQ;
use super::{pair_table, read_table};
use crate::align::costs::MISMATCH;
use crate::align::tuning::SURE_MAPQ;

/// No term counts for more than this many seeds or mismatches, beyond which nothing was fitted.
const MOST: i32 = 8;

/// The most unseen relatives that lie right at the bound, in Phred units: of a locus that seems
/// unique, and of any other. They limit the sums, which are fitted to poor runs too.
const RELATIVES: [i32; 2] = [-11, 15];

/// How many relatives a locus seems to have.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Locus {
    /// Every seed became rare as early as a random string would, and led to no other copy.
    #[default]
    Unique,
    /// The same, but another copy was met.
    Duplicated,
    /// A seed had to grow long, or stayed frequent.
    Repeat,
}

/// A locus that was not seen differs from the read in every *complete* seed: one whose loci were
/// all tried. Costs and leads are in Phred units.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Evidence {
    pub locus: Locus,
    /// By how much a locus that had no seed must be worse than the hit; may be negative.
    pub bound: i32,
    /// The disjoint complete seeds that match the hit, and those that do not.
    pub seeds: i32,
    pub failed_seeds: i32,
    /// Those that match, with those of the reference's own bases at the hit.
    pub reference_seeds: i32,
    /// The stretches under the hit that the index knows to be unique.
    pub unique_stretches: i32,
    /// By how many bases the longest of them, or the longest seed, exceeds one that is unique by chance.
    pub excess: i32,
    /// The loci of the most frequent seed.
    pub copies: i32,
    /// Every locus without gaps that has fewer mismatches than this has been tried or counted.
    pub searched_mismatches: i32,
    /// The hit's lead over the best rival that was aligned, over the best with the excluded ones
    /// too, and over the most that gaps could give a locus where they were not tried.
    pub lead: i32,
    pub lead_over_all: i32,
    pub lead_over_unaligned: i32,
    /// The odds of the loci that were left when the budget for gaps was spent, as their bounds compare.
    pub left_over: f64,
    /// The hit's own bases, and their cost.
    pub len: i32,
    pub cost: i32,
    /// The bases of the read that are clipped, that are poor, and that no seed was sought of.
    pub clipped: i32,
    pub poor: i32,
    pub unsought: i32,
    /// Whether the genome is so small that few of its loci have relatives.
    pub is_small_genome: bool,
    /// The fewest differences from the hit that a copy must have to be unseen.
    pub nearest_copy: i32,
    /// What all this comes to: the odds against an unseen source, in Phred units.
    pub unseen: i32,
}

/// In halves.
fn log2(value: i32) -> i32 {
    (value.clamp(1, u16::MAX.into()) as u32).pow(2).ilog2() as i32
}

#[inline(always)]
fn least_sum<const SUMS: usize, const TERMS: usize>(
    table: &[[f32; SUMS]],
    terms: [i32; TERMS],
) -> i32 {
    let (mut sums, terms) = (table[0], terms.map(|term| term as f32));
    for (weights, term) in table[1..=TERMS].iter().zip(terms) {
        for (sum, weight) in sums.iter_mut().zip(weights) {
            *sum += weight * term;
        }
    }
    sums.into_iter().fold(f32::MAX, |least, sum| if sum < least { sum } else { least }) as i32
}

impl Evidence {
    /// Each is the higher, the surer the hit is.
    #[inline(always)]
    pub fn terms(&self) -> [i32; 20] {
        let (most_cost, percent) = (MOST * MISMATCH, 100.0 / self.len.max(1) as f32);
        let per_hundred_bases = |value: i32| (value as f32 * percent) as i32;
        [
            self.bound.clamp(0, most_cost / 2),
            self.bound.clamp(-most_cost, 0),
            self.seeds.min(2),
            self.seeds.min(MOST),
            self.failed_seeds.min(MOST),
            self.reference_seeds.min(MOST),
            self.unique_stretches.min(MOST),
            -log2(self.excess),
            -log2(self.copies),
            self.searched_mismatches,
            self.lead.clamp(MISMATCH, most_cost),
            self.lead_over_all.clamp(MISMATCH, most_cost),
            self.lead_over_unaligned.clamp(-MISMATCH, MISMATCH),
            log2(self.len),
            -per_hundred_bases(self.cost).min(2 * most_cost),
            -self.cost.min(most_cost / 2),
            -self.clipped.min(2 * MOST),
            -per_hundred_bases(self.poor).min(2 * MOST),
            -per_hundred_bases(self.unsought),
            self.is_small_genome.into(),
        ]
    }

    /// The least odds against an unseen source that follow from the bound.
    #[inline(always)]
    fn floor(&self) -> i32 {
        let in_repeat = self.locus > Locus::Unique;
        // A relative may differ at the poor bases, where a mismatch costs about two thirds.
        let spared = i32::from(in_repeat) * self.poor.min(2) * MISMATCH / 3;
        self.bound.min(2 * MISMATCH) - spared - RELATIVES[usize::from(in_repeat)]
    }

    /// Whether the bound alone gives the highest MAPQ, so that no other term matters.
    #[inline(always)]
    pub fn is_proven(&self) -> bool {
        self.floor() > MAX_MAPQ.into()
    }

    /// The same with [`Self::unseen`] worked out.
    #[inline(always)]
    pub fn summed(self) -> Self {
        let fitted =
            if self.is_proven() { 0 } else { least_sum(&read_table::WEIGHTS, self.terms()) };
        Self { unseen: fitted.max(self.floor()), ..self }
    }
}

/// The same for two mates that were sought beside each other.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PairEvidence {
    pub mates: [Evidence; 2],
    /// The percentage of the shorter hit that the other does not overlap.
    pub fresh: i32,
}

impl PairEvidence {
    pub fn terms(&self) -> [i32; 6] {
        let [one, other] = &self.mates;
        let unseen = [one.unseen, other.unseen];
        let (surer, weaker) = (unseen[0].max(unseen[1]), unseen[0].min(unseen[1]));
        let most_cost = MOST * MISMATCH;
        let lead = |mate: &Evidence| mate.lead_over_all.clamp(0, most_cost);
        let fresh = |value: i32| value * self.fresh / 100;
        [
            surer,
            fresh(weaker.max(0)),
            weaker.clamp(-MISMATCH, 0),
            fresh(one.seeds.min(other.seeds).min(MOST) * MISMATCH),
            (one.bound + other.bound).clamp(-most_cost, most_cost),
            lead(one) + lead(other),
        ]
    }

    /// The odds against a source at which both are unseen, in Phred units.
    pub fn unseen(&self) -> i32 {
        least_sum(&pair_table::WEIGHTS, self.terms())
    }
}

/// Whether more search could not change a record, given the odds against an `unseen` source and
/// the hit's `lead` over the rivals that were aligned.
pub fn is_enough(unseen: i32, lead: i32) -> bool {
    unseen > i32::from(MAX_MAPQ).min(lead.max(0) + i32::from(SURE_MAPQ) * 3 / 4)
}
