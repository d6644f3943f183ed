//! Fits the insert-size model to pairs that were placed surely.
//!
//! A library's pairs come from all over, and an amplicon's share both their ends. Those of a
//! structural variant straddle one junction with varied ends, and must not become proper.

use rustc_hash::{FxHashMap, FxHashSet};

use super::insert::{InsertMode, InsertModel, Orientation, PROPER_DEVIATIONS};

/// The pairs at the head of the input that the model is estimated from: about as many as in a
/// batch of bwa mem's, so that a second library shows if it starts that early.
pub const HEAD_PAIRS: usize = 1 << 16;
/// At most so many of them are aligned, which fixes the mean to within a base or two.
pub const SAMPLED_PAIRS: usize = 8192;
/// The fewest pairs from which quartiles mean anything.
const FEWEST_PAIRS: usize = 20;
/// A pair is proper too within this many interquartile ranges of the quartiles.
const PROPER_RANGES: i64 = 3;
/// Sizes further from the quartiles than this are left out of the mean and the deviation.
const OUTLIER_RANGES: i64 = 2;
/// Amplicons all have one size, but an indel between the reads must not break the pair.
const LEAST_DEVIATION: f64 = 10.0;
/// Each mode costs a window in every rescue.
const MOST_MODES: usize = 6;
/// A further mode must stand out from chimeras and structural variants. It needs this share of the
/// pairs if its interquartile range is as large as its median, and less in proportion...
const BROAD_MODE_SHARE: f64 = 0.08;
/// ...down to this, for an amplicon.
const SHARP_MODE_SHARE: f64 = 0.005;
/// A mode's proper sizes go on for as long as each further size has this share of the pairs.
/// A person's deletions give a few times less, and the long fragments of chromatin a few times more.
const TAIL_SHARE: f64 = 3e-6;

/// How the mates of one pair lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Measured {
    pub orientation: Orientation,
    pub size: i64,
    /// The position of the leftmost 5' end.
    pub left: i64,
}

impl InsertMode {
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
}

/// The stretches of `reach` bases in which some pairs start.
fn spots<'a>(pairs: impl Iterator<Item = &'a Measured>, reach: i64) -> usize {
    pairs.map(|pair| pair.left / reach).collect::<FxHashSet<_>>().len()
}

/// Those of the `outlying` pairs that start neither in nor beside a stretch of `reach` bases where
/// they are many of `all`.
fn away_from_junctions(outlying: &[Measured], all: &[Measured], reach: i64) -> Vec<Measured> {
    let mut counts = FxHashMap::<i64, [usize; 2]>::default();
    for (kind, pairs) in [outlying, all].into_iter().enumerate() {
        pairs.iter().for_each(|pair| counts.entry(pair.left / reach).or_default()[kind] += 1);
    }
    let is_junction = |spot: i64| {
        counts
            .get(&spot)
            .is_some_and(|&[own, all]| own > 1 && own as f64 > BROAD_MODE_SHARE * all as f64)
    };
    let is_away = |pair: &&Measured| !(-1..=1).any(|step| is_junction(pair.left / reach + step));
    outlying.iter().filter(is_away).copied().collect()
}

/// The pairs whose two ends are those of a few others too.
fn of_amplicons(pairs: &[Measured]) -> Vec<Measured> {
    let mut copies = FxHashMap::<_, usize>::default();
    pairs.iter().for_each(|pair| *copies.entry(pair).or_default() += 1);
    pairs.iter().filter(|pair| copies[pair] > 2).copied().collect()
}

fn sizes(pairs: &[Measured]) -> Vec<i64> {
    pairs.iter().map(|pair| pair.size).collect()
}

/// Keeps the pairs, sorted by size, that lie around the third of them that is closest together.
fn keep_densest(pairs: &mut Vec<Measured>) {
    let sizes = sizes(pairs);
    let thirds = sizes
        .windows(sizes.len() / 3 + 1)
        .map(|third| (third[third.len() - 1] - third[0], third[0]));
    if let Some((width, first)) = thirds.min() {
        // That third of a normal distribution is a little less than one deviation wide.
        let reach = (PROPER_DEVIATIONS * (width as f64).max(LEAST_DEVIATION)) as i64;
        pairs.retain(|pair| (first - reach..=first + width + reach).contains(&pair.size));
    }
}

/// Whether some sorted sizes, out of `total`, are a mode and not scatter.
fn stand_out(sizes: &[i64], total: usize) -> bool {
    let at = |quarters: usize| sizes[sizes.len() * quarters / 4] as f64;
    let breadth = (at(3) - at(1)) / at(2).max(1.0);
    let share = sizes.len() as f64 / total as f64;
    breadth <= 1.0 && share >= (BROAD_MODE_SHARE * breadth).max(SHARP_MODE_SHARE)
}

/// How far a tail reaches, given how far past a mode's last size each of its pairs lies, in order.
fn tail(distances: impl Iterator<Item = i64>, total: usize) -> i64 {
    let surplus = |(count, distance): (usize, i64)| {
        (count as f64 - TAIL_SHARE * total as f64 * distance as f64, distance)
    };
    let best = (1..).zip(distances).map(surplus).max_by(|one, other| one.0.total_cmp(&other.0));
    // The sample thins out before the tail does.
    best.filter(|&(surplus, _)| surplus >= (FEWEST_PAIRS / 5) as f64)
        .map_or(0, |(_, distance)| distance * 3 / 2)
}

impl InsertModel {
    /// Fits the commonest orientation, then whatever stands out among the pairs that no mode holds,
    /// and then the modes' tails. `None` if the pairs are too few.
    pub fn estimate(pairs: &[Measured]) -> Option<Self> {
        let mut rest: Vec<Measured> = pairs.iter().filter(|pair| pair.size > 0).copied().collect();
        rest.sort_unstable_by_key(|pair| (pair.size, pair.left));
        let (mut model, total) = (Self(Vec::new()), pairs.len());
        while model.0.len() < MOST_MODES {
            let of_one_kind = |orientation: Orientation| {
                let mut own: Vec<Measured> =
                    rest.iter().filter(|pair| pair.orientation == orientation).copied().collect();
                if !model.0.is_empty() {
                    keep_densest(&mut own);
                }
                own
            };
            let is_mode = |own: &Vec<Measured>| {
                own.len() >= FEWEST_PAIRS && (model.0.is_empty() || stand_out(&sizes(own), total))
            };
            let found = Orientation::all().into_iter().map(of_one_kind).filter(is_mode);
            let Some(own) = found.max_by_key(Vec::len) else { break };
            let mode = InsertMode::estimate(own[0].orientation, &sizes(&own));
            rest.retain(|pair| {
                pair.orientation != mode.orientation || !mode.proper.contains(&pair.size)
            });
            if model.0.first().is_none_or(|first| {
                let (reach, usual) = (*first.proper.end(), pairs.iter().step_by(total / own.len()));
                3 * spots(own.iter(), reach) >= spots(usual, reach)
                    || 2 * of_amplicons(&own).len() > own.len()
            }) {
                model.0.push(mode);
            }
        }
        let (reach, is_panel) =
            (*model.0.first()?.proper.end(), 2 * of_amplicons(pairs).len() > total);
        let voices = away_from_junctions(&rest, pairs, reach);
        for mode in &mut model.0 {
            let (start, end) = (*mode.proper.start(), *mode.proper.end());
            let own = || {
                voices
                    .iter()
                    .filter(|pair| pair.orientation == mode.orientation)
                    .map(|pair| pair.size)
            };
            let below =
                tail(own().rev().filter(|&size| size < start).map(|size| start - size), total);
            let above = tail(own().filter(|&size| size > end).map(|size| size - end), total);
            mode.proper = (start - below).max(1)..=end + above;
        }
        // A panel's rare amplicons are of sizes like the others'.
        let first = &mut model.0[0];
        for pair in rest
            .chunk_by(|one, next| one == next)
            .filter(|copies| is_panel && copies.len() > 1)
            .map(|copies| copies[0])
        {
            if pair.orientation == first.orientation && pair.size <= PROPER_RANGES * reach {
                first.proper = (pair.size - LEAST_DEVIATION as i64).clamp(1, *first.proper.start())
                    ..=(pair.size + LEAST_DEVIATION as i64).max(*first.proper.end());
            }
        }
        Some(model)
    }
}
