//! Whether the alignments of a fragment show it to be the host's.

use std::ops::Range;

use super::complexity::telling;
use crate::align::Read;
use crate::align::results::Results;
use crate::dp::cigar::{Kind, Op};
use crate::index::Index;

/// An alignment of any part of a read counts from this score, less what repeats itself. Genes that
/// bacteria share with animals match for 30 bases or so.
pub const TELLING_SCORE: i32 = 36;
/// A fragment that aligns from end to end has no other source to show. It needs this percentage of
/// a perfect score, and then only a match beyond chance: one in 4,000 is this much longer than a
/// string that is unique by chance.
const WHOLE_PERCENT: i32 = 75;
const BEYOND_CHANCE: usize = 6;
/// Or this score, however it repeats itself. Few microbes have a microsatellite so long.
const LONG_REPEAT: i32 = 90;

/// No lower score counts.
pub fn least_score(index: &Index) -> i32 {
    (index.unique_len() + BEYOND_CHANCE) as i32
}

/// `reads` have lost their adapters and poly-G, and those of the fragment have the numbers `ids`.
/// If it `is_read_through`, either mate spans all of it.
pub fn is_host(
    index: &Index,
    (reads, results): (&[Read], &Results),
    ids: Range<usize>,
    is_read_through: bool,
) -> bool {
    let (mut all_whole, mut any_whole, mut best, mut sum) = (true, false, 0, 0);
    for id in ids.filter(|&id| reads[id].bases.len() as i32 >= least_score(index)) {
        let (bases, mut own) = (reads[id].bases, 0);
        for placement in results.of(id) {
            let ops = results.cigar(placement);
            let clipped = |op: Option<&Op>| {
                op.filter(|op| op.kind() == Kind::SoftClip).map_or(0, |op| op.bases())
            };
            let ends = [clipped(ops.first()), clipped(ops.last())];
            let [from, rest] = if placement.reverse { [ends[1], ends[0]] } else { ends };
            best = best.max(telling(placement.score, &bases[from..bases.len() - rest]));
            own = own.max(placement.score);
        }
        let is_whole = 100 * own >= WHOLE_PERCENT * bases.len() as i32;
        (all_whole, any_whole, sum) = (all_whole & is_whole, any_whole | is_whole, sum + own);
    }
    let is_whole = if is_read_through { any_whole } else { all_whole };
    best >= TELLING_SCORE || (is_whole && (best >= least_score(index) || sum >= LONG_REPEAT))
}
