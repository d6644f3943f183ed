//! How little some bases repeat themselves. Runs, microsatellites and stretches of only A and T
//! match across all of life.

/// Nearly all words of this length differ in a short stretch of ordinary sequence, but two letters make only 32.
const WORD: usize = 5;

/// The distinct words of some bases, and all their words.
#[inline(always)]
pub fn words(bases: &[u8]) -> [usize; 2] {
    let (mut seen, mut word) = ([0u64; (1 << (2 * WORD)) / 64], 0);
    for (at, &letter) in bases.iter().enumerate() {
        // These two bits tell A, C, G and T apart.
        word = (word << 2 | usize::from(letter >> 1 & 3)) % (1 << (2 * WORD));
        seen[word / 64] |= u64::from(at + 1 >= WORD) << (word % 64);
    }
    [seen.iter().map(|bits| bits.count_ones() as usize).sum(), bases.len().saturating_sub(WORD - 1)]
}

/// The part of the score of some bases that their distinct words earn.
#[inline(always)]
pub fn telling(score: i32, bases: &[u8]) -> i32 {
    let [distinct, all] = words(bases);
    (i64::from(score) * distinct as i64 / all.max(1) as i64) as i32
}
