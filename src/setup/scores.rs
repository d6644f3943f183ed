//! bwa mem's scoring options, their limits and their defaults.

use crate::align::options::Options;
use crate::dp::{GapCost, Scoring};
use crate::error::{Error, Result};

/// The most that bwa mem's table of scores holds.
const MAX_MATCH: i32 = 127;
/// Higher penalties count as these, which keep every score of the longest read within 32 bits: for
/// each base, and for each gap, clip or pair. No short read can earn either back.
const MOST_A_BASE: i32 = 4000;
const MOST_AT_ONCE: i32 = 1_000_000;

/// Scores and penalties, as positive numbers. What is left `None` has bwa mem's default, times
/// the score of a match. A penalty over 4,000 for a base, or a million for anything else, counts
/// as that much.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Scores {
    /// `-A`: a match, from 1 to 127.
    pub matched: Option<i32>,
    /// `-B`: a mismatch.
    pub mismatch: Option<i32>,
    /// `-O`: opening a deletion and an insertion.
    pub gap_open: Option<[i32; 2]>,
    /// `-E`: each base of a deletion and of an insertion.
    pub gap_extend: Option<[i32; 2]>,
    /// `-L`: clipping the 5' and the 3' end.
    pub clip: Option<[i32; 2]>,
    /// `-U`: mates that are not a proper pair.
    pub unpaired: Option<i32>,
    /// `-T`: the least score of an alignment.
    pub min_score: Option<i32>,
}

/// A penalty as given or by default, and at most `most`.
fn penalty(letter: char, given: Option<i32>, usual: i32, most: i32) -> Result<i32> {
    match given.unwrap_or(usual) {
        ..0 => Err(Error::usage(format_args!("-{letter} must be 0 or more"))),
        penalty => Ok(penalty.min(most)),
    }
}

impl Scores {
    /// The default options, with these scores.
    pub(crate) fn options(&self) -> Result<Options> {
        let usual = Options::default();
        let matched = self.matched.unwrap_or(usual.scoring.matched);
        if !(1..=MAX_MATCH).contains(&matched) {
            return Err(Error::usage(format_args!("-A must be from 1 to {MAX_MATCH}")));
        }
        // Under a high `-L`, an adapter would be written as one cheap insertion.
        let is_clip_high = self
            .clip
            .is_some_and(|both| both[0].max(both[1]) > usual.scoring.insertion.of(1) * matched);
        let levels_off = self.gap_open.is_none() && self.gap_extend.is_none() && !is_clip_high;
        let gap = |kind: usize| -> Result<GapCost> {
            let GapCost { open, extend, .. } = usual.scoring.deletion;
            Ok(GapCost {
                levels_off,
                open: penalty(
                    'O',
                    self.gap_open.map(|both| both[kind]),
                    open * matched,
                    MOST_AT_ONCE,
                )?,
                extend: penalty(
                    'E',
                    self.gap_extend.map(|both| both[kind]),
                    extend * matched,
                    MOST_A_BASE,
                )?,
            })
        };
        let clip = |end: usize| {
            penalty('L', self.clip.map(|both| both[end]), usual.clip[end] * matched, MOST_AT_ONCE)
        };
        let mismatch = penalty('B', self.mismatch, usual.scoring.mismatch * matched, MOST_A_BASE)?;
        Ok(Options {
            scoring: Scoring { matched, mismatch, deletion: gap(0)?, insertion: gap(1)? },
            clip: [clip(0)?, clip(1)?],
            unpaired_penalty: penalty(
                'U',
                self.unpaired,
                usual.unpaired_penalty * matched,
                MOST_AT_ONCE,
            )?,
            min_score: self.min_score.map(|least| least.max(0)),
            ..usual
        })
    }
}
