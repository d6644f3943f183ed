//! What the options make of an alignment: whether its ends may be clipped, whether it passes, and
//! which of its rivals are listed.

use std::ops::Range;

use super::options::{Options, USUAL_ALTERNATIVES};
use crate::dp::cigar::Op;
use crate::index::scheme::MAX_MISMATCHES;

/// The score that a read of ordinary length must reach, in matches, as in bwa mem.
pub const USUAL_MIN_SCORE: i32 = 30;
/// A short read must reach this percentage of its length: 36 bases may have 3 mismatches.
const SHORT_READ_PERCENT: i32 = 55;
/// Shorter matches than this are chance in any large genome.
pub const LEAST_MIN_SCORE: i32 = 17;
/// The same two limits beside a mate, where a small window leaves less room for chance.
const USUAL_MATE_SCORE: i32 = 19;
const LEAST_MATE_SCORE: i32 = 14;
/// What reaching one end of the read is worth to a mate, in matches: a mismatch at the usual scores.
const END_REACHED: i32 = 4;

/// A hit is written as a secondary record if it has this percentage of the chosen hit's score.
const SECONDARY_PERCENT: i32 = 50;
/// More than any read can lose, so that it is never clipped.
const NEVER: i32 = 1 << 28;
/// The bases between a gap and the end of a read that may not be clipped, as `bwa aln -i` has it.
const GAP_BARRIER: usize = 5;

/// In matches.
fn short_read_score(read_len: usize) -> i32 {
    read_len as i32 * SHORT_READ_PERCENT / 100
}

impl Options {
    #[inline(always)]
    pub fn may_clip(&self) -> bool {
        !self.end_to_end & self.max_differences.is_none()
    }

    /// The strand that a read may not align to.
    #[inline(always)]
    pub fn barred_strand(&self, are_mates: bool, is_second: bool) -> Option<bool> {
        self.ranking.as_ref()?.barred_for(are_mates, is_second)
    }

    /// The penalties for clipping so many bases at the left and the right end of a strand. They
    /// could be inserted instead, so however high `clip` is, they cost no more than that.
    #[inline(always)]
    pub fn clip_penalties(&self, reverse: bool, clipped: [usize; 2]) -> [i32; 2] {
        let (least, insertion) = (i32::from(!self.may_clip()) * NEVER, self.scoring.insertion);
        let penalty = |end: usize| {
            let own =
                self.clip[end ^ usize::from(reverse)].min(insertion.of(clipped[end])).max(least);
            std::hint::select_unpredictable(clipped[end] == 0, 0, own)
        };
        [penalty(0), penalty(1)]
    }

    /// Both penalties of an alignment of `aligned`, on one strand of a read of `len` bases.
    pub fn clip_penalty(&self, reverse: bool, aligned: Range<usize>, len: usize) -> i32 {
        let [left, right] = self.clip_penalties(reverse, [aligned.start, len - aligned.end]);
        left + right
    }

    /// Whether a short clip costs less than a long one.
    pub fn has_high_clip(&self) -> bool {
        self.clip[0].max(self.clip[1]) > self.scoring.insertion.of(1) && self.may_clip()
    }

    /// The least score of a hit that is listed beside one with `score`.
    #[inline(always)]
    pub fn least_listed(&self, score: i32) -> i32 {
        let percent =
            if self.report_secondary { SECONDARY_PERCENT } else { self.alternative_percent };
        let least = ((i64::from(score) * i64::from(percent) + 99) / 100) as i32;
        // `bwa samse` lists the hits that it counts, however short the read is.
        if self.count_hits { least.min(score - self.scoring.mismatch_loss()) } else { least }
    }

    /// The hits of one read that the caller wants to see, if that is more than a search for the
    /// best one meets.
    #[inline(always)]
    pub fn many_hits(&self) -> Option<u64> {
        let listed = self.max_alternatives[0];
        if self.report_secondary {
            Some(self.max_occurrences)
        } else {
            (listed > USUAL_ALTERNATIVES).then_some(listed as u64 + 2)
        }
    }

    /// The mismatches within which no hit may be missed, for a read whose best hit has `fewest`.
    /// Only a search within a number of differences promises any.
    pub fn complete_within(&self, read_len: usize, fewest: i32) -> Option<i32> {
        let most = self.max_differences?.for_length(read_len).min(MAX_MISMATCHES.into());
        Some((most as i32).min(fewest.saturating_add(1)))
    }

    /// Whether rivals matter however many they are.
    pub fn lists_any_number(&self) -> bool {
        self.many_hits().is_some() || self.count_hits || !self.alt.is_empty()
    }

    /// Whether an alignment's gaps lie where they may. Where no end is clipped, a gap beside one
    /// would stand in for the clip, and be taken for a variant.
    pub fn allows_gaps(&self, ops: &[Op]) -> bool {
        match ops {
            [first, _, .., last] if !self.may_clip() => {
                first.bases().min(last.bases()) >= GAP_BARRIER
            }
            _ => true,
        }
    }

    /// The fewest matches that make a hit good enough to write.
    pub fn least_matches(&self, read_len: usize) -> usize {
        let scaled = short_read_score(read_len).clamp(LEAST_MIN_SCORE, USUAL_MIN_SCORE);
        self.min_score.map_or(scaled, |least| least / self.scoring.matched).max(1) as usize
    }

    /// No alignment passes whose score, with clip penalties, is under this.
    #[inline(always)]
    pub fn least_passing(&self, read_len: usize) -> i32 {
        let (matched, clips) = (self.scoring.matched, self.clip[0].saturating_add(self.clip[1]));
        match self.min_score {
            _ if let Some(most) = self.max_differences => {
                let dearest = self
                    .scoring
                    .mismatch_loss()
                    .max(self.scoring.deletion.of(1))
                    .max(self.scoring.insertion.of(1) + matched);
                (read_len as i32 * matched).saturating_sub(
                    dearest.saturating_mul(most.for_length(read_len).min(read_len as u32) as i32),
                )
            }
            _ if self.end_to_end => self.least_end_to_end(read_len),
            Some(least) => least.saturating_sub(clips),
            None => (self.least_matches(read_len) as i32 * matched)
                .min((USUAL_MIN_SCORE * matched).saturating_sub(clips)),
        }
    }

    /// The usual threshold would let a read pass with a third of it adapter, forced onto the reference.
    fn least_end_to_end(&self, read_len: usize) -> i32 {
        let scaled = short_read_score(read_len).max(LEAST_MIN_SCORE);
        self.min_score.unwrap_or(scaled * self.scoring.matched)
    }

    pub fn is_circular(&self, contig: u32) -> bool {
        self.circular.binary_search(&contig).is_ok()
    }

    pub fn is_alt(&self, contig: u32) -> bool {
        !self.alt.is_empty() && self.alt.binary_search(&contig).is_ok()
    }

    /// The score that each read of a proper pair must reach.
    pub fn least_mate_score(&self, read_len: usize) -> i32 {
        short_read_score(read_len).clamp(LEAST_MATE_SCORE, USUAL_MATE_SCORE) * self.scoring.matched
    }

    /// Whether an alignment is good enough to write beside its mate. One that reaches an end of the
    /// read has had less room for chance, and may have paid a mismatch to get there.
    #[inline(always)]
    pub fn passes_beside_mate(&self, score: i32, clipped: [usize; 2], read_len: usize) -> bool {
        let ends_reached = i32::from(clipped[0] == 0) + i32::from(clipped[1] == 0);
        let least = (USUAL_MATE_SCORE - ends_reached * END_REACHED) * self.scoring.matched;
        match self.max_differences {
            Some(_) => ends_reached == 2 && score >= self.least_mate_score(read_len),
            // Half as many differences again as it may have alone.
            None if self.end_to_end => {
                let (perfect, alone) =
                    (read_len as i32 * self.scoring.matched, self.least_end_to_end(read_len));
                let least = (alone - (perfect - alone) / 2).max(self.least_mate_score(read_len));
                ends_reached == 2 && score >= least
            }
            None => score >= least.min(self.least_mate_score(read_len)),
        }
    }

    /// Whether an alignment is good enough to write. A short read may pass below the usual
    /// threshold, but then its clip penalties count, since fragments of it match by chance.
    #[inline(always)]
    pub fn passes(&self, score: i32, with_clips: i32, read_len: usize) -> bool {
        let matched = self.scoring.matched;
        let scaled = short_read_score(read_len).max(LEAST_MIN_SCORE);
        match self.min_score {
            _ if self.end_to_end => with_clips >= self.least_end_to_end(read_len),
            Some(least) => score >= least,
            None => score >= USUAL_MIN_SCORE * matched || with_clips >= scaled * matched,
        }
    }
}
