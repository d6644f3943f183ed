//! Finds where a short probe nearly matches a read, 32 places at a time.

pub const PROBE_BASES: usize = 12;
/// Chance gives this many matches at one place in 26,000.
const FEWEST_MATCHES: u8 = 10;
const LANES: usize = 32;

pub type Probe = [u8; PROBE_BASES];

/// Calls `each` with the starts of the matches. One may hang over the end by the bases that it may
/// get wrong. `padded` is scratch.
#[inline(always)]
pub fn find(probe: &Probe, bases: &[u8], padded: &mut Vec<u8>, mut each: impl FnMut(usize)) {
    padded.clear();
    padded.extend_from_slice(bases);
    padded.extend_from_slice(&[0; LANES + PROBE_BASES]);
    for first in (0..bases.len()).step_by(LANES) {
        let (window, mut matches) = (&padded[first..][..LANES + PROBE_BASES], [0u8; LANES]);
        for (offset, &base) in probe.iter().enumerate() {
            for lane in 0..LANES {
                matches[lane] += u8::from(window[offset + lane] == base);
            }
        }
        if matches.iter().fold(0, |most, &count| count.max(most)) >= FEWEST_MATCHES {
            (0..LANES)
                .filter(|&lane| matches[lane] >= FEWEST_MATCHES)
                .for_each(|lane| each(first + lane));
        }
    }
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
            find(&probe, &bases, &mut Vec::new(), |at| found.push(at));
            let matches =
                |at: usize| bases[at..].iter().zip(&probe).filter(|(a, b)| a == b).count();
            assert_eq!(found, Vec::from_iter((0..len).filter(|&at| matches(at) >= 10)));
            total += found.len();
        }
        assert!(total > 100);
    }
}
