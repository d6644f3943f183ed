//! Finds where a short probe nearly matches a read, 32 places at a time.

use std::ops::RangeInclusive;

use fearless_simd::{prelude::*, u8x32};

pub const PROBE_BASES: usize = 12;
/// Chance gives this many matches at one place in 26,000.
const FEWEST_MATCHES: u8 = 10;
const LANES: usize = 32;

pub type Probe = [u8; PROBE_BASES];

/// Calls `each` with the starts of the matches. One may hang over the end by the bases that it may
/// get wrong.
#[inline(always)]
pub fn find<S: Simd>(simd: S, probe: &Probe, bases: &[u8], mut each: impl FnMut(usize)) {
    let last_start = bases.len().checked_sub(FEWEST_MATCHES.into());
    let Some(last_block) = bases.len().checked_sub(LANES + PROBE_BASES - 1) else {
        return last_start.into_iter().for_each(|last| scan(probe, bases, 0..=last, &mut each));
    };
    for block in (0..last_block + LANES).step_by(LANES) {
        // The last block overlaps its neighbour, so that no load goes past the read.
        let first = block.min(last_block);
        let (window, mut matches) =
            (&bases[first..][..LANES + PROBE_BASES - 1], u8x32::splat(simd, 0));
        for (offset, &base) in probe.iter().enumerate() {
            let is_equal = u8x32::from_slice(simd, &window[offset..][..LANES]).simd_eq(base);
            matches -= is_equal.select(u8x32::splat(simd, !0), u8x32::splat(simd, 0));
        }
        let mut found = matches.simd_ge(FEWEST_MATCHES).to_bitmask() >> (block - first);
        while found != 0 {
            each(block + found.trailing_zeros() as usize);
            found &= found - 1;
        }
    }
    scan(probe, bases, last_block + LANES..=bases.len() - usize::from(FEWEST_MATCHES), &mut each);
}

#[inline(always)]
fn scan(probe: &Probe, bases: &[u8], starts: RangeInclusive<usize>, each: &mut impl FnMut(usize)) {
    let matches =
        |at: usize| bases[at..].iter().zip(probe).filter(|(own, base)| own == base).count();
    starts.filter(|&at| matches(at) >= FEWEST_MATCHES.into()).for_each(each);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_what_a_plain_scan_does() {
        let (mut rng, mut total) = (fastrand::Rng::with_seed(1), 0);
        for len in 0..200 {
            let probe: Probe = std::array::from_fn(|_| b"AAAC"[rng.usize(..4)]);
            let bases: Vec<u8> = (0..len).map(|_| b"AAAC"[rng.usize(..4)]).collect();
            let mut found = Vec::new();
            let levels = crate::sys::simd::available();
            fearless_simd::dispatch!(levels[len % levels.len()].1, simd => find(simd, &probe, &bases, |at| found.push(at)));
            let matches =
                |at: usize| bases[at..].iter().zip(&probe).filter(|(a, b)| a == b).count();
            assert_eq!(found, Vec::from_iter((0..len).filter(|&at| matches(at) >= 10)));
            total += found.len();
        }
        assert!(total > 100);
    }
}
