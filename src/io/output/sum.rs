//! The sum over a read's qualities, by which the best of its duplicates is chosen.

use super::letters::BLOCK;

#[inline(always)]
pub fn sum_of(bytes: &[u8], map: impl Fn(u8) -> u8) -> u32 {
    // The last block overlaps its neighbour, since a scalar tail would take longer than all the rest.
    static KEPT: [[u8; BLOCK]; 2] = [[0; BLOCK], [!0; BLOCK]];
    let Some(last) = bytes.len().checked_sub(BLOCK) else {
        return bytes.iter().map(|&byte| u32::from(map(byte))).sum();
    };
    let mut sum = 0;
    for number in 0..bytes.len().div_ceil(BLOCK) {
        let start = (number * BLOCK).min(last);
        let kept = &KEPT.as_flattened()[BLOCK - (number * BLOCK - start)..][..BLOCK];
        let (block, mut block_sum) = (&bytes[start..][..BLOCK], 0);
        for at in 0..BLOCK {
            block_sum += u32::from(map(block[at]) & kept[at]);
        }
        sum += block_sum;
    }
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
