//! What the caller can choose about an alignment.

use crate::dp::Scoring;

/// The score that a read of ordinary length must reach, in matches, as in bwa mem.
const USUAL_MIN_SCORE: i32 = 30;
/// A short read must reach this percentage of its length: 36 bases may have 3 mismatches.
const SHORT_READ_PERCENT: i32 = 55;
/// Shorter matches than this are chance in any large genome.
const LEAST_MIN_SCORE: i32 = 17;
/// The same two limits beside a mate, where a small window leaves less room for chance.
const USUAL_MATE_SCORE: i32 = 19;
const LEAST_MATE_SCORE: i32 = 14;

/// In matches.
#[inline(always)]
fn short_read_score(read_len: usize) -> i32 {
    read_len as i32 * SHORT_READ_PERCENT / 100
}

#[derive(Clone, Debug)]
pub struct Options {
    pub scoring: Scoring,
    /// The penalties for clipping the 5' and the 3' end.
    pub clip: [i32; 2],
    pub unpaired_penalty: i32,
    /// `None` scales with the read's length.
    pub min_score: Option<i32>,
    /// `None` scales with the genome's size.
    pub min_seed: Option<usize>,
    pub longest_gap: usize,
    /// The most places of one seed that are looked at.
    pub max_occurrences: u64,
    /// The most hits of a read near which its mate is sought.
    pub max_rescues: usize,
    pub skip_pairing: bool,
    /// The most alternatives listed for a hit: with none on an ALT contig, and with some.
    pub max_alternatives: [usize; 2],
    pub report_secondary: bool,
    /// Whether the 5'-most part of a split read is its primary record.
    pub five_prime_primary: bool,
    /// Whether a supplementary record's MAPQ may exceed the primary's.
    pub keep_supplementary_mapq: bool,
    /// Sorted indices of contigs.
    pub circular: Vec<u32>,
    pub alt: Vec<u32>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            scoring: Scoring::default(),
            clip: [5, 5],
            unpaired_penalty: 17,
            min_score: None,
            min_seed: None,
            longest_gap: 100,
            max_occurrences: 500,
            max_rescues: 50,
            skip_pairing: false,
            max_alternatives: [5, 200],
            report_secondary: false,
            five_prime_primary: false,
            keep_supplementary_mapq: false,
            circular: Vec::new(),
            alt: Vec::new(),
        }
    }
}

impl Options {
    /// The clip penalties at the left and right end of a read on this strand.
    #[inline(always)]
    pub fn clip_on(&self, reverse: bool) -> [i32; 2] {
        [self.clip[usize::from(reverse)], self.clip[usize::from(!reverse)]]
    }

    #[inline(always)]
    pub fn is_circular(&self, contig: u32) -> bool {
        self.circular.binary_search(&contig).is_ok()
    }

    #[inline(always)]
    pub fn is_alt(&self, contig: u32) -> bool {
        self.alt.binary_search(&contig).is_ok()
    }

    /// The score that each read of a proper pair must reach.
    #[inline(always)]
    pub fn least_mate_score(&self, read_len: usize) -> i32 {
        short_read_score(read_len).clamp(LEAST_MATE_SCORE, USUAL_MATE_SCORE) * self.scoring.matched
    }

    /// Whether the clip penalties are so high that they may have dragged an alignment through an
    /// adapter, and so below the threshold. The read must then be clipped after all.
    #[inline(always)]
    pub fn is_dragged(&self, score: i32, with_clips: i32, read_len: usize) -> bool {
        self.clip[0].max(self.clip[1]) > 2 * self.scoring.mismatch_loss()
            && !self.passes(score, with_clips, read_len)
    }

    /// Whether an alignment is good enough to write. A short read may pass below the usual
    /// threshold, but then its clip penalties count, since fragments of it match by chance.
    #[inline(always)]
    pub fn passes(&self, score: i32, with_clips: i32, read_len: usize) -> bool {
        let matched = self.scoring.matched;
        let scaled = short_read_score(read_len).max(LEAST_MIN_SCORE);
        match self.min_score {
            Some(least) => score >= least,
            None => score >= USUAL_MIN_SCORE * matched || with_clips >= scaled * matched,
        }
    }
}
