//! Between scores, Phred units and probabilities. Only tables and basic arithmetic are used,
//! since `exp` and `log` round differently from one machine to the next.

use super::options::Options;

/// A particular wrong base has a chance of 1 in 300 if 1% of bases are errors or variants.
pub const MISMATCH: i32 = 25;
pub const MAX_MAPQ: u8 = 60;

/// 10^(-q/10) for each q from 0 to where it stops mattering.
static WEIGHTS: [f64; 256] = {
    const TENTH_ROOT_OF_A_TENTH: f64 = 0.794_328_234_724_281_5;
    let (mut weights, mut phred) = ([1.0; 256], 1);
    while phred < weights.len() {
        weights[phred] = weights[phred - 1] * TENTH_ROOT_OF_A_TENTH;
        phred += 1;
    }
    weights
};

#[inline(always)]
pub fn of_score(options: &Options, score: i32) -> i32 {
    score.saturating_mul(MISMATCH) / options.scoring.mismatch_loss()
}

/// The probability of something that is `phred` units less likely than certain.
#[inline(always)]
pub fn weight(phred: i32) -> f64 {
    WEIGHTS[phred.clamp(0, WEIGHTS.len() as i32 - 1) as usize]
}

/// The MAPQ of a place with weight `right`, when all other explanations weigh `wrong`. As in bwa
/// mem, it is 0 when another place is as good.
#[inline(always)]
pub fn mapq(right: f64, wrong: f64) -> u8 {
    let odds = wrong / right;
    if odds <= WEIGHTS[usize::from(MAX_MAPQ)] {
        return MAX_MAPQ;
    }
    WEIGHTS[1..=usize::from(MAX_MAPQ)].partition_point(|&weight| weight >= odds) as u8
}
