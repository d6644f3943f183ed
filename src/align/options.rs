//! What the caller can choose about an alignment.

use super::ranked::rules::Rules;
use super::substitution::Chemistry;
use crate::dp::Scoring;

/// The alternatives that XA lists unless told otherwise, as in bwa mem.
pub(super) const USUAL_ALTERNATIVES: usize = 5;
/// A hit is listed in XA if it has this percentage of the chosen hit's score, as in bwa mem.
const ALTERNATIVE_PERCENT: i32 = 80;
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
    /// The most loci of one seed that are looked at.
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
    /// Clips no end, and takes the place of `clip`.
    pub end_to_end: bool,
    /// Chooses among the hits, in the place of their likelihoods.
    pub ranking: Option<Box<Rules>>,
    /// Aligns end to end, and takes the place of `clip` and `min_score`.
    pub max_differences: Option<MaxDifferences>,
    /// Clips a 3' end whose qualities are under this; 0 clips none. Only with `max_differences`.
    pub trim_quality: u8,
    /// Whether a placement says how many hits are as good as it, and how many come next.
    pub count_hits: bool,
    /// Whether each record says how its read was settled and what bounded its MAPQ.
    pub explain: bool,
    /// Ends every search after so many rounds, to show how often that is too early.
    pub most_rounds: usize,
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
            end_to_end: false,
            ranking: None,
            max_differences: None,
            trim_quality: 0,
            count_hits: false,
            explain: false,
            most_rounds: usize::MAX,
            circular: Vec::new(),
            alt: Vec::new(),
        }
    }
}
