//! Optical duplicates: those that lie close together on the flow cell.

use std::collections::BTreeSet;

use bytemuck::{Pod, Zeroable};

/// Where a cluster lies on its lane. Of equally good duplicates, Picard keeps the lowest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Spot {
    tile: i32,
    x: i32,
    y: i32,
}

/// Spots can be close only if they have this and their tile in common.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Surface {
    pub read_group: u32,
    /// Copies of one cluster have their first reads on the same strand.
    pub first_is_reverse: u8,
}

/// The number that a field starts with.
fn number(field: &[u8]) -> Option<i32> {
    let (sign, digits) = field.strip_prefix(b"-").map_or((1, field), |digits| (-1, digits));
    let digits = digits.iter().take_while(|digit| digit.is_ascii_digit());
    let value = digits
        .map(|digit| i32::from(digit - b'0'))
        .reduce(|value, digit| value.wrapping_mul(10).wrapping_add(digit));
    value.map(|value| value.wrapping_mul(sign))
}

impl Spot {
    pub const UNKNOWN: Self = Self { tile: -1, x: -1, y: -1 };

    /// Illumina's names have 7 fields between colons, or 5 from older instruments, and those end in
    /// the tile, x and y. Further fields may follow 7, and ones that are no numbers may follow 5:
    /// converters and trimmers put UMIs there.
    #[inline(always)]
    pub fn new(name: &[u8]) -> Self {
        let mut fields = name.split(|&letter| letter == b':').skip(2).map(number);
        match std::array::from_fn(|_| fields.next()) {
            [_, _, Some(Some(tile)), Some(Some(x)), Some(Some(y))]
            | [
                Some(Some(tile)),
                Some(Some(x)),
                Some(Some(y)),
                None | Some(None),
                None | Some(None),
            ] => Self { tile, x, y },
            _ => Self::UNKNOWN,
        }
    }
}

/// Spots within `distance` of each other in both x and y are joined into clusters. All but one
/// of each cluster are optical duplicates.
///
/// A sweep along x takes O(n log n): of the spots still in reach, those close to a new one on
/// either side in y are close to each other, so it need only join the nearest on each side.
pub fn duplicates(spots: &mut [(Surface, Spot)], distance: u32) -> u64 {
    spots.sort_unstable();
    let is_close = |one: i32, other: i32| one.abs_diff(other) <= distance;
    let tiles = spots.chunk_by(|one, next| (one.0, one.1.tile) == (next.0, next.1.tile));
    let mut joins = 0;
    for spots in tiles.filter(|spots| spots.len() > 1 && spots[0].1 != Spot::UNKNOWN) {
        let mut parents: Vec<usize> = (0..spots.len()).collect();
        let (mut in_reach, mut oldest) = (BTreeSet::<(i32, usize)>::new(), 0);
        for (own, &(_, Spot { x, y, .. })) in spots.iter().enumerate() {
            while !is_close(spots[oldest].1.x, x) {
                in_reach.remove(&(spots[oldest].1.y, oldest));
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
        let spot = |name: &str| Spot::new(name.as_bytes());
        for start in ["A1:7:FC:2", "A1:7:33:2", "HWI:2"] {
            for end in ["", "#ACGT", "_ACGT", ":ACGT", ":ACGT+TTGA", ":UMI_ACGT", ":rACGT:TTGA"] {
                let name = format!("{start}:1101:-3:65537{end}");
                assert_eq!(spot(&name), Spot { tile: 1101, x: -3, y: 65_537 }, "{name}");
            }
        }
        assert_eq!(spot("A1:7:FC:2:11:5:6_1:N:0:3"), Spot { tile: 11, x: 5, y: 6 });
        for name in ["read.1", "1101:1:2", "a:b:c:1101:1:2", "a:b:1101:x:2", "a:b:1101:1:"] {
            assert_eq!(spot(name), Spot::UNKNOWN, "{name}");
        }
        assert_eq!(duplicates(&mut [(Surface::default(), Spot::UNKNOWN); 3], 100), 0);
    }

    #[test]
    fn the_sweep_finds_the_clusters_that_comparing_all_pairs_does() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let (count, distance) = (rng.usize(..60), rng.u32(..12));
            let mut spots: Vec<_> = (0..count)
                .map(|_| format!("a:b:{}:{}:{}", rng.u8(..2), rng.i8(-20..20), rng.u8(..40)))
                .map(|name| (Surface::default(), Spot::new(name.as_bytes())))
                .collect();
            let mut labels: Vec<usize> = (0..count).collect();
            for (one, other) in (0..count).flat_map(|one| (0..one).map(move |other| (one, other))) {
                let (a, b, from, to) = (spots[one].1, spots[other].1, labels[one], labels[other]);
                if { a.tile } == { b.tile } && a.x.abs_diff(b.x).max(a.y.abs_diff(b.y)) <= distance
                {
                    labels.iter_mut().filter(|label| **label == from).for_each(|label| *label = to);
                }
            }
            let clusters = BTreeSet::from_iter(labels).len();
            assert_eq!(duplicates(&mut spots, distance), (count - clusters) as u64);
        }
    }
}
