//! The insert-size model: how the two reads of a pair lie to each other.

use std::fmt;
use std::ops::RangeInclusive;

/// The pairs at the head of the input that the model is estimated from: they fix the mean to
/// within a base or two.
pub const HEAD_PAIRS: usize = 8192;
/// The fewest pairs from which quartiles mean anything.
const FEWEST_PAIRS: usize = 20;
/// Pairs further apart than this are chimeras in any short-read library.
pub const LONGEST_INSERT: i64 = 20_000;
/// A proper pair lies within this many standard deviations of the mean, as in bwa mem...
const PROPER_DEVIATIONS: f64 = 4.0;
/// ...or within this many interquartile ranges of the quartiles.
const PROPER_RANGES: i64 = 3;
/// Sizes further from the quartiles than this are left out of the mean and the deviation.
const OUTLIER_RANGES: i64 = 2;
/// Amplicons all have one size, but an indel between the reads must not break the pair.
const LEAST_DEVIATION: f64 = 10.0;
/// A normal density falls by this many Phred units a squared deviation: 10 / (2 ln 10).
const PHRED_A_SQUARED_DEVIATION: f64 = 2.171;
/// Real libraries have heavier tails than a normal one, so no proper size costs more than this.
const MOST_PHRED: f64 = 35.0;

/// How the second read lies, seen along the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Orientation {
    pub same_strand: bool,
    pub ahead: bool,
}

impl Orientation {
    /// The reads point at each other, as in all but mate-pair libraries.
    pub const INWARD: Self = Self { same_strand: false, ahead: true };

    /// The commonest last, so that it wins ties.
    fn all() -> [Self; 4] {
        [(true, false), (true, true), (false, false), (false, true)]
            .map(|(same_strand, ahead)| Self { same_strand, ahead })
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::all().into_iter().find(|orientation| orientation.name() == name)
    }

    pub fn name(self) -> &'static str {
        [["RF", "FR"], ["RR", "FF"]][usize::from(self.same_strand)][usize::from(self.ahead)]
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct InsertModel {
    pub orientation: Orientation,
    pub mean: f64,
    pub deviation: f64,
    /// The distances between 5' ends that make a proper pair.
    pub proper: RangeInclusive<i64>,
}

impl Default for InsertModel {
    /// Wide enough for any ordinary library.
    fn default() -> Self {
        Self::given(400.0, Some(200.0), None, None)
    }
}

impl InsertModel {
    /// The model of bwa mem's `-I`, with its defaults for what is left out.
    pub fn given(
        mean: f64,
        deviation: Option<f64>,
        longest: Option<i64>,
        shortest: Option<i64>,
    ) -> Self {
        let deviation = deviation.unwrap_or(mean / 10.0);
        let bound = |side: f64| (mean + side * PROPER_DEVIATIONS * deviation).round() as i64;
        let proper = shortest.unwrap_or(bound(-1.0)).max(1)..=longest.unwrap_or(bound(1.0));
        Self { orientation: Orientation::INWARD, mean, deviation, proper }
    }

    /// Fits the commonest orientation of pairs that were placed surely. `None` if they are too few.
    pub fn estimate(pairs: &[(Orientation, i64)]) -> Option<Self> {
        let count =
            |orientation: &Orientation| pairs.iter().filter(|pair| pair.0 == *orientation).count();
        let orientation = Orientation::all().into_iter().max_by_key(count)?;
        let mut sizes: Vec<i64> =
            pairs.iter().filter(|pair| pair.0 == orientation).map(|pair| pair.1).collect();
        if sizes.len() < FEWEST_PAIRS {
            return None;
        }
        sizes.sort_unstable();
        let (low, high) = (sizes[sizes.len() / 4], sizes[sizes.len() * 3 / 4]);
        let around = |ranges: i64| low - ranges * (high - low)..=high + ranges * (high - low);
        sizes.retain(|size| around(OUTLIER_RANGES).contains(size));
        let mean = sizes.iter().sum::<i64>() as f64 / sizes.len() as f64;
        let variance =
            sizes.iter().map(|&size| (size as f64 - mean) * (size as f64 - mean)).sum::<f64>()
                / sizes.len() as f64;
        // Rounded as they are printed, so that `-I` with the printed model gives the same records.
        let [mean, deviation] =
            [mean, variance.sqrt().max(LEAST_DEVIATION)].map(|value| (value * 10.0).round() / 10.0);
        let (normal, by_quartiles) =
            (Self::given(mean, Some(deviation), None, None).proper, around(PROPER_RANGES));
        let proper = (*normal.start()).min(*by_quartiles.start()).max(1)
            ..=(*normal.end()).max(*by_quartiles.end());
        Some(Self { orientation, mean, deviation, proper })
    }

    /// How much less likely a size is than the mean, in Phred units.
    #[inline(always)]
    pub fn phred(&self, size: i64) -> i32 {
        let deviations = (size as f64 - self.mean) / self.deviation.max(1.0);
        (deviations * deviations * PHRED_A_SQUARED_DEVIATION).min(MOST_PHRED) as i32
    }
}

/// As the argument of `-I`.
impl fmt::Display for InsertModel {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(
            out,
            "{},{},{},{}",
            self.mean,
            self.deviation,
            self.proper.end(),
            self.proper.start()
        )?;
        if self.orientation != Orientation::INWARD {
            write!(out, ",{}", self.orientation.name())?;
        }
        Ok(())
    }
}
