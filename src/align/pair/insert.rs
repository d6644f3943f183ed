//! The insert-size model: how the two reads of a pair lie to each other.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use crate::align::tuning::LONGEST_INSERT;

/// A proper pair lies within this many standard deviations of the mean, as in bwa mem.
pub(super) const PROPER_DEVIATIONS: f64 = 4.0;
/// A normal density falls by this many Phred units a squared deviation: 10 / (2 ln 10).
const PHRED_A_SQUARED_DEVIATION: f64 = 2.171;
/// Real libraries have heavier tails than a normal one, so no proper size costs more than this.
const MOST_PHRED: f64 = 35.0;
/// The largest deviation, and the largest number that `-I` takes: a mate is sought at every size
/// that is proper.
const LARGEST: f64 = 10.0 * LONGEST_INSERT as f64;

/// How the second read lies, seen along the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Orientation {
    pub same_strand: bool,
    pub ahead: bool,
}

impl Orientation {
    /// The reads point at each other, as in all but mate-pair libraries.
    pub const INWARD: Self = Self { same_strand: false, ahead: true };

    /// The commonest last, so that it wins ties.
    pub(super) fn all() -> [Self; 4] {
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
    pub(super) deviation: f64,
    /// The distances between 5' ends that make a proper pair.
    pub proper: RangeInclusive<i64>,
}

impl InsertMode {
    /// With bwa mem's defaults for what is left out.
    pub(super) fn given(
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

    /// How much less likely a size is than the mean, in Phred units, if it is proper.
    fn cost(&self, orientation: Orientation, size: i64) -> Option<i32> {
        (orientation == self.orientation && self.proper.contains(&size)).then(|| {
            let deviations = (size as f64 - self.mean) / self.deviation.max(1.0);
            (deviations * deviations * PHRED_A_SQUARED_DEVIATION).min(MOST_PHRED) as i32
        })
    }
}

/// One mode or more, the commonest first.
#[derive(Clone, Debug, PartialEq)]
pub struct InsertModel(pub(super) Vec<InsertMode>);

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
        Self(vec![InsertMode::given(mean, deviation, longest, shortest)])
    }

    /// The same, with pairs of the commonest mode proper up to `size` at least.
    pub fn reaching(mut self, size: i64) -> Self {
        let proper = &mut self.0[0].proper;
        *proper = *proper.start()..=size.max(*proper.end());
        self
    }

    pub(in crate::align) fn modes(&self) -> &[InsertMode] {
        &self.0
    }

    pub(in crate::align) fn longest(&self) -> i64 {
        self.0.iter().map(|mode| *mode.proper.end()).max().unwrap_or(0)
    }

    /// How much less likely a size is than its mode's mean, in Phred units, if it is proper.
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
