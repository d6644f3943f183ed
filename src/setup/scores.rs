//! bwa mem's scoring options, their limits and their defaults.

use std::ops::RangeInclusive;

use crate::align::options::Options;
use crate::dp::{GapCost, Scoring};
use crate::error::{Error, Result};

/// These keep every score of the longest read within 32 bits.
const MAX_MATCH: i32 = 50;
const MAX_PENALTY: i32 = 1000;
const MAX_UNPAIRED_PENALTY: i32 = 1_000_000;

/// Scores and penalties, as positive numbers. What is left `None` has bwa mem's default, times
/// the score of a match.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Scores {
    /// `-A`: a match, from 1 to 50.
    pub matched: Option<i32>,
    /// `-B`: a mismatch, from 1 to 1000.
    pub mismatch: Option<i32>,
    /// `-O`: opening a deletion and an insertion, up to 1000.
    pub gap_open: Option<[i32; 2]>,
    /// `-E`: each base of a deletion and of an insertion, from 1 to 1000.
    pub gap_extend: Option<[i32; 2]>,
    /// `-L`: clipping the 5' and the 3' end, up to 1000.
    pub clip: Option<[i32; 2]>,
    /// `-U`: mates that are not a proper pair.
    pub unpaired: Option<i32>,
    /// `-T`: the least score of an alignment.
    pub min_score: Option<i32>,
}

fn check(letter: char, values: &[i32], allowed: RangeInclusive<i32>) -> Result<()> {
    if values.iter().all(|value| allowed.contains(value)) {
        return Ok(());
    }
    let (least, most) = allowed.into_inner();
    Err(Error::usage(format_args!("-{letter} must be {least} or more, and at most {most}")))
}

impl Scores {
    /// The default options, with these scores.
    pub(crate) fn options(&self) -> Result<Options> {
        check('A', self.matched.as_slice(), 1..=MAX_MATCH)?;
        check('B', self.mismatch.as_slice(), 1..=MAX_PENALTY)?;
        check('O', self.gap_open.as_slice().as_flattened(), 0..=MAX_PENALTY)?;
        check('E', self.gap_extend.as_slice().as_flattened(), 1..=MAX_PENALTY)?;
        check('L', self.clip.as_slice().as_flattened(), 0..=MAX_PENALTY)?;
        check('U', self.unpaired.as_slice(), 0..=MAX_UNPAIRED_PENALTY)?;
        check('T', self.min_score.as_slice(), 0..=i32::MAX)?;
        let usual = Options::default();
        let matched = self.matched.unwrap_or(usual.scoring.matched);
        let open = self.gap_open.unwrap_or([usual.scoring.deletion.open * matched; 2]);
        let extend = self.gap_extend.unwrap_or([usual.scoring.deletion.extend * matched; 2]);
        let [deletion, insertion] =
            [0, 1].map(|kind| GapCost { open: open[kind], extend: extend[kind] });
        let mismatch = self.mismatch.unwrap_or(usual.scoring.mismatch * matched);
        Ok(Options {
            scoring: Scoring { matched, mismatch, deletion, insertion },
            clip: self.clip.unwrap_or(usual.clip.map(|penalty| penalty * matched)),
            unpaired_penalty: self.unpaired.unwrap_or(usual.unpaired_penalty * matched),
            min_score: self.min_score,
            ..usual
        })
    }
}
