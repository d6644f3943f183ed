//! Poly-G: two-colour sequencers call G once a cluster has gone dark.

use super::is_poor;
use crate::align::Read;

/// A dark tail has a few other calls, up to one for this many Gs.
const GS_AN_OTHER: i32 = 4;
/// One read in 4,000 ends in so many Gs by chance.
const FEWEST_GS: i32 = 6;
/// The search inward ends this far below its best sum.
const DROP: i32 = 3 * GS_AN_OTHER;

/// The bases of a read before its dark tail. A poor call counts little against a tail.
#[inline(always)]
pub fn lit_len(read: &Read) -> usize {
    let (mut sum, mut best, mut start) = (0, 0, read.bases.len());
    for (at, &base) in read.bases.iter().enumerate().rev() {
        sum += match base {
            b'G' => 1,
            _ if is_poor(read, at) => -1,
            _ => -GS_AN_OTHER,
        };
        if sum >= best {
            (best, start) = (sum, at);
        } else if sum <= best - DROP {
            break;
        }
    }
    if best >= FEWEST_GS { start } else { read.bases.len() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tail_may_have_errors_but_needs_six_gs() {
        let lit = |tail: &str| lit_len(&Read::new(b"", format!("ACTACTACTA{tail}").as_bytes()));
        assert_eq!(["GGGGG", "GGGGGG", "GGGGGGAGGGGGG", "GGGGGGGGGGGT"].map(lit), [15, 10, 10, 10]);
        assert_eq!(lit("GGGGGGGGACTAC"), 23);
        assert_eq!(lit_len(&Read::new(b"", b"GGAGGGGGG").with_qualities(b"II#IIIIII")), 0);
    }
}
