//! Between Phred units and probabilities. Only tables and basic arithmetic are used, since `exp`
//! and `log` round differently from one machine to the next.

use super::options::Options;

/// A particular wrong base has a chance of 1 in 300 if 1% of bases are errors or variants.
pub const MISMATCH: i32 = 25;
/// The rest of a read's error model, in the proportions of bwa mem's default scores, whatever the
/// user's are: to open a gap, each base of one, and to clip an end.
pub const GAP: i32 = 30;
pub const GAP_BASE: i32 = 5;
pub const CLIP: i32 = 25;
/// A base that is inserted or clipped, and so not explained by the reference.
pub const LOOSE_BASE: i32 = 5;
/// A base on an ambiguous one of the reference, which is most often a masked SNP.
pub const MASKED_BASE: i32 = 1;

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

/// A difference of scores on the scale on which a mismatch is [`MISMATCH`] or, under a high
/// penalty for one, on which a match is worth what it usually is.
#[inline(always)]
pub fn of_score(options: &Options, score: i32) -> i32 {
    let scoring = &options.scoring;
    score.saturating_mul(MISMATCH)
        / scoring.mismatch_loss().min(scoring.matched * (MISMATCH / LOOSE_BASE))
}

/// The probability of something that is `phred` units less likely than certain.
#[inline(always)]
pub fn weight(phred: i32) -> f64 {
    WEIGHTS[phred.clamp(0, WEIGHTS.len() as i32 - 1) as usize]
}

/// The inverse of [`weight`], rounded down.
#[inline(always)]
pub fn of_weight(weight: f64) -> u8 {
    WEIGHTS[1..].partition_point(|&step| step >= weight) as u8
}
