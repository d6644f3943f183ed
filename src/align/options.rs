//! What the caller can choose about an alignment.

use std::ops::Range;

use super::substitution::Chemistry;
use crate::dp::Scoring;

/// The score that a read of ordinary length must reach, in matches, as in bwa mem.
pub const USUAL_MIN_SCORE: i32 = 30;
/// A short read must reach this percentage of its length: 36 bases may have 3 mismatches.
const SHORT_READ_PERCENT: i32 = 55;
/// Shorter matches than this are chance in any large genome.
const LEAST_MIN_SCORE: i32 = 17;
/// The same two limits beside a mate, where a small window leaves less room for chance.
const USUAL_MATE_SCORE: i32 = 19;
const LEAST_MATE_SCORE: i32 = 14;
/// What reaching one end of the read is worth to a mate, in matches: a mismatch at the usual scores.
const END_REACHED: i32 = 4;

/// The alternatives that XA lists unless told otherwise, as in bwa mem.
const USUAL_ALTERNATIVES: usize = 5;
/// A hit is listed in XA if it has this percentage of the chosen hit's score, as in bwa mem...
const ALTERNATIVE_PERCENT: i32 = 80;
/// ...and is written as a secondary record if it has this much.
const SECONDARY_PERCENT: i32 = 50;
/// More than any read can lose, so that it is never clipped.
const NEVER: i32 = 1 << 28;
/// The share of wrong bases that `bwa aln -n` assumes.
const ASSUMED_ERROR_RATE: f64 = 0.02;

/// The edits that an end-to-end alignment may have, as `bwa aln -n` gives them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MaxDifferences {
    Count(u32),
    /// As many as lose only this share of the reads, if their errors are Poisson.
    MissedFraction(f64),
}

impl MaxDifferences {
    pub fn for_length(self, read_len: usize) -> u32 {
        let missed = match self {
            Self::Count(count) => return count,
            Self::MissedFraction(missed) => missed,
        };
        // The terms of e^mean, summed here so that every machine rounds alike. A longer read's
        // would overflow, and its limit grows in proportion.
        const LONGEST: usize = 20_000;
        let mean = read_len.min(LONGEST) as f64 * ASSUMED_ERROR_RATE;
        let terms = (1..).scan(1.0, |term: &mut f64, count| {
            Some(std::mem::replace(term, *term * mean / f64::from(count)))
        });
        let terms = terms.take(2 * mean as usize + 24);
        let whole: f64 = terms.clone().sum();
        let mut left = whole;
        let count = terms.take_while(|term| {
            left -= term;
            left >= missed * whole
        });
        (count.count().max(1) * read_len.max(LONGEST) / LONGEST) as u32
    }
}

/// In matches.
#[inline(always)]
fn short_read_score(read_len: usize) -> i32 {
    read_len as i32 * SHORT_READ_PERCENT / 100
}

#[derive(Clone, Debug)]
pub struct Options {
    pub scoring: Scoring,
    pub chemistry: Chemistry,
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
    /// The percentage of the chosen hit's score that an alternative needs.
    pub alternative_percent: i32,
    pub report_secondary: bool,
    /// Whether the 5'-most part of a split read is its primary record.
    pub five_prime_primary: bool,
    /// Whether a supplementary record's MAPQ may exceed the primary's.
    pub keep_supplementary_mapq: bool,
    /// Aligns end to end, and takes the place of `clip` and `min_score`.
    pub max_differences: Option<MaxDifferences>,
    /// Clips a 3' end whose qualities are under this; 0 clips none. Only with `max_differences`.
    pub trim_quality: u8,
    /// Whether a placement says how many hits are as good as it, and how many come next.
    pub count_hits: bool,
    /// Whether each record says how its read was settled and what bounded its MAPQ.
    pub explain: bool,
    /// Sorted indices of contigs.
    pub circular: Vec<u32>,
    pub alt: Vec<u32>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            scoring: Scoring::default(),
            chemistry: Chemistry::Plain,
            clip: [5, 5],
            unpaired_penalty: 17,
            min_score: None,
            min_seed: None,
            longest_gap: 100,
            max_occurrences: 500,
            max_rescues: 50,
            skip_pairing: false,
            max_alternatives: [USUAL_ALTERNATIVES, 200],
            alternative_percent: ALTERNATIVE_PERCENT,
            report_secondary: false,
            five_prime_primary: false,
            keep_supplementary_mapq: false,
            max_differences: None,
            trim_quality: 0,
            count_hits: false,
            explain: false,
            circular: Vec::new(),
            alt: Vec::new(),
        }
    }
}

impl Options {
    /// The penalties for clipping so many bases at the left and the right end of a strand. They
    /// could be inserted instead, so however high `clip` is, they cost no more than that.
    #[inline(always)]
    pub fn clip_penalties(&self, reverse: bool, clipped: [usize; 2]) -> [i32; 2] {
        let (least, insertion) =
            (i32::from(self.max_differences.is_some()) * NEVER, self.scoring.insertion);
        let penalty = |end: usize| {
            let own =
                self.clip[end ^ usize::from(reverse)].min(insertion.of(clipped[end])).max(least);
            std::hint::select_unpredictable(clipped[end] == 0, 0, own)
        };
        [penalty(0), penalty(1)]
    }

    /// Both penalties of an alignment of `aligned`, on one strand of a read of `len` bases.
    #[inline(always)]
    pub fn clip_penalty(&self, reverse: bool, aligned: Range<usize>, len: usize) -> i32 {
        let [left, right] = self.clip_penalties(reverse, [aligned.start, len - aligned.end]);
        left + right
    }

    /// Whether a short clip costs less than a long one.
    #[inline(always)]
    pub fn has_high_clip(&self) -> bool {
        self.clip[0].max(self.clip[1]) > self.scoring.insertion.of(1)
            && self.max_differences.is_none()
    }

    /// The least score of a hit that is listed beside one with `score`.
    #[inline(always)]
    pub fn least_listed(&self, score: i32) -> i32 {
        let percent =
            if self.report_secondary { SECONDARY_PERCENT } else { self.alternative_percent };
        ((i64::from(score) * i64::from(percent) + 99) / 100) as i32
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

    /// The fewest matches that make a hit good enough to write.
    #[inline(always)]
    pub fn least_matches(&self, read_len: usize) -> usize {
        let scaled = short_read_score(read_len).clamp(LEAST_MIN_SCORE, USUAL_MIN_SCORE);
        self.min_score.map_or(scaled, |least| least / self.scoring.matched).max(1) as usize
    }

    /// No alignment passes whose score, with clip penalties, is under this.
    #[inline(always)]
    pub fn least_passing(&self, read_len: usize) -> i32 {
        let (matched, clips) = (self.scoring.matched, self.clip[0].saturating_add(self.clip[1]));
        match self.min_score {
            _ if self.max_differences.is_some() => i32::MIN,
            Some(least) => least.saturating_sub(clips),
            None => (self.least_matches(read_len) as i32 * matched)
                .min((USUAL_MIN_SCORE * matched).saturating_sub(clips)),
        }
    }

    #[inline(always)]
    pub fn is_circular(&self, contig: u32) -> bool {
        self.circular.binary_search(&contig).is_ok()
    }

    #[inline(always)]
    pub fn is_alt(&self, contig: u32) -> bool {
        !self.alt.is_empty() && self.alt.binary_search(&contig).is_ok()
    }

    /// The score that each read of a proper pair must reach.
    #[inline(always)]
    pub fn least_mate_score(&self, read_len: usize) -> i32 {
        short_read_score(read_len).clamp(LEAST_MATE_SCORE, USUAL_MATE_SCORE) * self.scoring.matched
    }

    /// Whether an alignment is good enough to write beside its mate. One that reaches an end of the
    /// read has had less room for chance, and may have paid a mismatch to get there.
    #[inline(always)]
    pub fn passes_beside_mate(&self, score: i32, clipped: [usize; 2], read_len: usize) -> bool {
        let ends_reached = i32::from(clipped[0] == 0) + i32::from(clipped[1] == 0);
        let least = (USUAL_MATE_SCORE - ends_reached * END_REACHED) * self.scoring.matched;
        score >= least.min(self.least_mate_score(read_len)) && self.max_differences.is_none()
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
