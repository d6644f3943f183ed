//! Optical duplicates: those that lie close together on the flow cell.

use std::collections::BTreeSet;

use bytemuck::{Pod, Zeroable};

/// Spots can be close only within one of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C, packed)]
struct Tile {
    read_group: u32,
    number: i16,
    /// Copies of one cluster have their first reads on the same strand.
    first_is_reverse: u8,
}

/// Picard keeps only 16 bits of each number, and lfmap does too, so that their counts agree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Spot {
    tile: Tile,
    x: i16,
    y: i16,
}

/// The number that a field starts with.
fn number(field: &[u8]) -> Option<i16> {
    let (sign, digits) = field.strip_prefix(b"-").map_or((1, field), |digits| (-1, digits));
    let digits = digits.iter().take_while(|digit| digit.is_ascii_digit());
    let value = digits
        .map(|digit| i16::from(digit - b'0'))
        .reduce(|value, digit| value.wrapping_mul(10).wrapping_add(digit));
    value.map(|value| value.wrapping_mul(sign))
}

impl Spot {
    pub const UNKNOWN: Self =
        Self { tile: Tile { read_group: 0, number: -1, first_is_reverse: 0 }, x: 0, y: 0 };

    /// Illumina's names have 5 or 7 fields between colons, and end in the tile, x and y.
    #[inline(always)]
    pub fn new(name: &[u8], read_group: u32, first_is_reverse: bool) -> Self {
        if !matches!(name.iter().filter(|&&letter| letter == b':').count(), 4 | 6) {
            return Self::UNKNOWN;
        }
        let mut fields = name.rsplit(|&letter| letter == b':').map(number);
        let [Some(y), Some(x), Some(number)] = std::array::from_fn(|_| fields.next().flatten())
        else {
            return Self::UNKNOWN;
        };
        Self { tile: Tile { read_group, number, first_is_reverse: first_is_reverse.into() }, x, y }
    }
}

/// Spots within `distance` of each other in both x and y are joined into clusters. All but one
/// of each cluster are optical duplicates.
///
/// A sweep along x takes O(n log n): of the spots still in reach, those close to a new one on
/// either side in y are close to each other, so it need only join the nearest on each side.
pub fn duplicates(spots: &mut [Spot], distance: u32) -> u64 {
    spots.sort_unstable();
    let is_close = |one: i16, other: i16| u32::from(one.abs_diff(other)) <= distance;
    let tiles = spots.chunk_by(|one, next| one.tile == next.tile);
    let mut joins = 0;
    for spots in tiles.filter(|spots| spots.len() > 1 && spots[0].tile != Spot::UNKNOWN.tile) {
        let mut parents: Vec<usize> = (0..spots.len()).collect();
        let (mut in_reach, mut oldest) = (BTreeSet::<(i16, usize)>::new(), 0);
        for (own, &Spot { x, y, .. }) in spots.iter().enumerate() {
            while !is_close(spots[oldest].x, x) {
                in_reach.remove(&(spots[oldest].y, oldest));
                oldest += 1;
            }
            let nearest =
                [in_reach.range(..(y, own)).next_back(), in_reach.range((y, own)..).next()];
            for &(_, other) in nearest.into_iter().flatten().filter(|near| is_close(near.0, y)) {
                let mut root = other;
                while parents[root] != root {
                    root = std::mem::replace(&mut parents[root], own);
                }
                joins += u64::from(root != own);
                parents[root] = own;
            }
            in_reach.insert((y, own));
        }
    }
    joins
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_illumina_s_names_give_a_spot() {
        let spot = |name: &str| Spot::new(name.as_bytes(), 0, false);
        let tile = Tile { read_group: 0, number: 1101, first_is_reverse: 0 };
        assert_eq!(spot("A1:7:FC:2:1101:1217:13835"), Spot { tile, x: 1217, y: 13835 });
        assert_eq!(spot("HWI:2:1101:-3:65537#ACGT"), Spot { tile, x: -3, y: 1 });
        for name in ["read.1", "1101:1:2", "a:b:c:1101:1:2", "a:b:1101:x:2", "a:b:1101:1:"] {
            assert_eq!(spot(name), Spot::UNKNOWN, "{name}");
        }
        assert_eq!(duplicates(&mut [Spot::UNKNOWN; 3], 100), 0);
    }

    #[test]
    fn the_sweep_finds_the_clusters_that_comparing_all_pairs_does() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let (count, distance) = (rng.usize(..60), rng.u32(..12));
            let mut spots: Vec<Spot> = (0..count)
                .map(|_| format!("a:b:{}:{}:{}", rng.u8(..2), rng.i8(-20..20), rng.u8(..40)))
                .map(|name| Spot::new(name.as_bytes(), 0, false))
                .collect();
            let mut labels: Vec<usize> = (0..count).collect();
            for (one, other) in (0..count).flat_map(|one| (0..one).map(move |other| (one, other))) {
                let (a, b, from, to) = (spots[one], spots[other], labels[one], labels[other]);
                if a.tile == b.tile
                    && u32::from(a.x.abs_diff(b.x).max(a.y.abs_diff(b.y))) <= distance
                {
                    labels.iter_mut().filter(|label| **label == from).for_each(|label| *label = to);
                }
            }
            let clusters = BTreeSet::from_iter(labels).len();
            assert_eq!(duplicates(&mut spots, distance), (count - clusters) as u64);
        }
    }
}
