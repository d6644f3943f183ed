//! `bwa aln -q`: cuts a read's poor 3' end before it is aligned.

use super::query::Read;

/// No read is cut shorter than this, as in bwa aln.
const SHORTEST: usize = 35;

/// Cuts where the qualities of the end fall furthest short of `least` in sum, looking no further
/// in than that sum stays positive.
pub fn trimmed<'a>(read: &Read<'a>, least: u8) -> Read<'a> {
    let (mut shortfall, mut best) = (0, (0, read.bases.len()));
    for (at, &letter) in read.qualities.iter().enumerate().skip(SHORTEST).rev() {
        shortfall += i32::from(least) - (i32::from(letter) - i32::from(b'!'));
        if shortfall < 0 {
            break;
        }
        best = best.max((shortfall, at));
    }
    let qualities = read.qualities.get(..best.1).unwrap_or_default();
    Read { bases: &read.bases[..best.1], qualities, ..*read }
}
