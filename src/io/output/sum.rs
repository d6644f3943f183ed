//! The sum over a read's qualities, by which the best of its duplicates is chosen.

use crate::sys::simd::in_blocks;

#[inline(always)]
pub fn sum_of(bytes: &[u8], map: impl Fn(u8) -> u8) -> u32 {
    // Masks what a block shares with the one before it.
    static KEPT: [[u8; 32]; 2] = [[0; 32], [!0; 32]];
    let (mut sum, mut done) = (0, 0);
    in_blocks(
        bytes.len(),
        #[inline(always)]
        |block| {
            let kept = &KEPT.as_flattened()[KEPT[0].len() - (done - block.start)..][..block.len()];
            done = block.end;
            sum += bytes[block]
                .iter()
                .zip(kept)
                .map(|(&byte, kept)| u32::from(map(byte) & kept))
                .sum::<u32>();
        },
    );
    sum
}

#[test]
fn every_length_has_the_plain_sum() {
    let bytes: Vec<u8> = (0..=255).collect();
    for bytes in (0..bytes.len()).map(|len| &bytes[..len]) {
        assert_eq!(
            sum_of(bytes, |byte| !byte),
            bytes.iter().map(|&byte| u32::from(!byte)).sum::<u32>()
        );
    }
}
