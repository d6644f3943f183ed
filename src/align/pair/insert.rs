//! The insert-size model: how the two reads of a pair lie to each other.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use crate::align::tuning::LONGEST_INSERT;

/// The pairs at the head of the input that the model is estimated from: about as many as in a
/// batch of bwa mem's, so that a second library shows if it starts that early.
pub const HEAD_PAIRS: usize = 1 << 16;
/// At most so many of them are aligned, which fixes the mean to within a base or two.
pub const SAMPLED_PAIRS: usize = 8192;
/// The fewest pairs from which quartiles mean anything.
const FEWEST_PAIRS: usize = 20;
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
/// Each mode costs a window in every rescue.
const MOST_MODES: usize = 6;
/// The largest deviation, and the largest number that `-I` takes: a mate is sought at every size
/// that is proper.
const LARGEST: f64 = 10.0 * LONGEST_INSERT as f64;
/// A further mode must stand out from chimeras and structural variants. It needs this share of the
/// pairs if its interquartile range is as large as its median, and less in proportion...
const BROAD_MODE_SHARE: f64 = 0.08;
/// ...down to this, for an amplicon.
const SHARP_MODE_SHARE: f64 = 0.005;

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

    fn named(name: &str) -> Option<Self> {
        Self::all().into_iter().find(|orientation| orientation.name() == name)
    }

    fn name(self) -> &'static str {
        [["RF", "FR"], ["RR", "FF"]][usize::from(self.same_strand)][usize::from(self.ahead)]
    }
}

/// One kind of fragment: of a library, an amplicon, or one orientation of a mate-pair library.
#[derive(Clone, Debug, PartialEq)]
pub struct InsertMode {
    pub orientation: Orientation,
    pub mean: f64,
    deviation: f64,
    /// The distances between 5' ends that make a proper pair.
    pub proper: RangeInclusive<i64>,
}

impl InsertMode {
    /// With bwa mem's defaults for what is left out.
    fn given(
        mean: f64,
        deviation: Option<f64>,
        longest: Option<i64>,
        shortest: Option<i64>,
    ) -> Self {
        let deviation = deviation.unwrap_or(mean / 10.0).min(LARGEST);
        let bound = |side: f64| (mean + side * PROPER_DEVIATIONS * deviation).round() as i64;
        let proper = shortest.unwrap_or(bound(-1.0)).max(1)..=longest.unwrap_or(bound(1.0));
        Self { orientation: Orientation::INWARD, mean, deviation, proper }
    }

    /// Fits sorted sizes.
    fn estimate(orientation: Orientation, sizes: &[i64]) -> Self {
        let (low, high) = (sizes[sizes.len() / 4], sizes[sizes.len() * 3 / 4]);
        let around = |ranges: i64| low - ranges * (high - low)..=high + ranges * (high - low);
        let kept = sizes.iter().filter(|size| around(OUTLIER_RANGES).contains(size));
        let (kept, count) = (kept.clone().map(|&size| size as f64), kept.count() as f64);
        let mean = kept.clone().sum::<f64>() / count;
        let variance = kept.map(|size| (size - mean) * (size - mean)).sum::<f64>() / count;
        // Rounded as they are printed, so that `-I` with the printed model gives the same records.
        let [mean, deviation] =
            [mean, variance.sqrt().max(LEAST_DEVIATION)].map(|value| (value * 10.0).round() / 10.0);
        let (normal, by_quartiles) =
            (Self::given(mean, Some(deviation), None, None).proper, around(PROPER_RANGES));
        let proper = (*normal.start()).min(*by_quartiles.start()).max(1)
            ..=(*normal.end()).max(*by_quartiles.end());
        Self { orientation, mean, deviation, proper }
    }

    /// How much less likely a size is than the mean, in Phred units, if it is proper.
    #[inline(always)]
    fn cost(&self, orientation: Orientation, size: i64) -> Option<i32> {
        (orientation == self.orientation && self.proper.contains(&size)).then(|| {
            let deviations = (size as f64 - self.mean) / self.deviation.max(1.0);
            (deviations * deviations * PHRED_A_SQUARED_DEVIATION).min(MOST_PHRED) as i32
        })
    }
}

/// One mode or more, the commonest first.
#[derive(Clone, Debug, PartialEq)]
pub struct InsertModel(Vec<InsertMode>);

impl Default for InsertModel {
    /// Wide enough for any ordinary library.
    fn default() -> Self {
        Self::given(400.0, Some(200.0), None, None)
    }
}

/// Keeps the sorted sizes that lie around the third of them that is closest together.
fn keep_densest(sizes: &mut Vec<i64>) {
    let thirds = sizes
        .windows(sizes.len() / 3 + 1)
        .map(|third| (third[third.len() - 1] - third[0], third[0]));
    if let Some((width, first)) = thirds.min() {
        // That third of a normal distribution is a little less than one deviation wide.
        let reach = (PROPER_DEVIATIONS * (width as f64).max(LEAST_DEVIATION)) as i64;
        sizes.retain(|size| (first - reach..=first + width + reach).contains(size));
    }
}

/// Whether some sorted sizes, out of `total`, are a mode and not scatter.
fn stand_out(sizes: &[i64], total: usize) -> bool {
    let at = |quarters: usize| sizes[sizes.len() * quarters / 4] as f64;
    let breadth = (at(3) - at(1)) / at(2).max(1.0);
    let share = sizes.len() as f64 / total as f64;
    breadth <= 1.0 && share >= (BROAD_MODE_SHARE * breadth).max(SHARP_MODE_SHARE)
}

impl InsertModel {
    /// The model of bwa mem's `-I`, with its defaults for what is left out.
    pub fn given(
        mean: f64,
        deviation: Option<f64>,
        longest: Option<i64>,
        shortest: Option<i64>,
    ) -> Self {
        Self(vec![InsertMode::given(mean, deviation, longest, shortest)])
    }

    /// The same, with pairs of the commonest mode proper up to `size` at least.
    pub fn reaching(mut self, size: i64) -> Self {
        let proper = &mut self.0[0].proper;
        *proper = *proper.start()..=size.max(*proper.end());
        self
    }

    /// Fits the commonest orientation of pairs that were placed surely, and then whatever stands
    /// out among those that no mode holds. `None` if they are too few.
    pub fn estimate(pairs: &[(Orientation, i64)]) -> Option<Self> {
        let mut model = Self(Vec::new());
        while model.0.len() < MOST_MODES {
            let left_over = |orientation: Orientation| {
                let is_left = |pair: &&(_, i64)| {
                    pair.0 == orientation && model.cost(orientation, pair.1).is_none()
                };
                let mut sizes: Vec<i64> = pairs.iter().filter(is_left).map(|pair| pair.1).collect();
                sizes.sort_unstable();
                if !model.0.is_empty() {
                    keep_densest(&mut sizes);
                }
                (orientation, sizes)
            };
            let is_mode = |(_, sizes): &(_, Vec<i64>)| {
                sizes.len() >= FEWEST_PAIRS && (model.0.is_empty() || stand_out(sizes, pairs.len()))
            };
            let found = Orientation::all().into_iter().map(left_over).filter(is_mode);
            let Some((orientation, sizes)) = found.max_by_key(|(_, sizes)| sizes.len()) else {
                break;
            };
            model.0.push(InsertMode::estimate(orientation, &sizes));
        }
        (!model.0.is_empty()).then_some(model)
    }

    #[inline(always)]
    pub(in crate::align) fn modes(&self) -> &[InsertMode] {
        &self.0
    }

    #[inline(always)]
    pub(in crate::align) fn longest(&self) -> i64 {
        self.0.iter().map(|mode| *mode.proper.end()).max().unwrap_or(0)
    }

    /// How much less likely a size is than its mode's mean, in Phred units, if it is proper.
    #[inline(always)]
    pub(in crate::align) fn cost(&self, orientation: Orientation, size: i64) -> Option<i32> {
        self.0.iter().filter_map(|mode| mode.cost(orientation, size)).min()
    }
}

/// As the argument of `-I`.
impl fmt::Display for InsertModel {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        for (number, InsertMode { orientation, mean, deviation, proper }) in
            self.0.iter().enumerate()
        {
            let joint = if number == 0 { "" } else { "+" };
            write!(out, "{joint}{mean},{deviation},{},{}", proper.end(), proper.start())?;
            if *orientation != Orientation::INWARD {
                write!(out, ",{}", orientation.name())?;
            }
        }
        Ok(())
    }
}

impl FromStr for InsertMode {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let named =
            text.rsplit_once(',').and_then(|(rest, last)| Some((rest, Orientation::named(last)?)));
        let (numbers, orientation) = named.unwrap_or((text, Orientation::INWARD));
        let in_range =
            |text: &str| text.parse().ok().filter(|value| (0.0..=LARGEST).contains(value));
        let numbers: Option<Vec<f64>> = numbers.split(',').map(in_range).collect();
        let numbers = numbers
            .filter(|numbers| numbers.len() <= 4)
            .ok_or(format!("expected up to four numbers from 0 to {LARGEST}"))?;
        let bound = |at: usize| numbers.get(at).map(|value| value.round() as i64);
        let mode = Self {
            orientation,
            ..Self::given(numbers[0], numbers.get(1).copied(), bound(2), bound(3))
        };
        if mode.proper.is_empty() {
            return Err("no size would be proper; the order is MEAN,SD,MAX,MIN".into());
        }
        Ok(mode)
    }
}

impl FromStr for InsertModel {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        // A plus may also be a number's sign, or its exponent's.
        let one_mode = text.parse().map(|mode| vec![mode]);
        one_mode.or_else(|_| text.split('+').map(str::parse).collect()).map(Self)
    }
}
