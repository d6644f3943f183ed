//! Between Phred units and probabilities. Only tables and basic arithmetic are used, since `exp`
//! and `log` round differently from one machine to the next.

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

/// The probability of something that is `phred` units less likely than certain.
pub fn weight(phred: i32) -> f64 {
    WEIGHTS[phred.clamp(0, WEIGHTS.len() as i32 - 1) as usize]
}

/// The inverse of [`weight`], rounded down.
pub fn of_weight(weight: f64) -> u8 {
    WEIGHTS[1..].partition_point(|&step| step >= weight) as u8
}
