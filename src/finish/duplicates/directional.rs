//! Groups UMIs that differ by errors, by the directional rule of Smith, Heger and Sudbery,
//! "UMI-tools: modeling sequencing errors in Unique Molecular Identifiers to improve quantification
//! accuracy" (2017): A takes in B if they are close and A has at least twice B's reads, less one.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

/// Every UMI has too many neighbours beyond this for them to be its errors.
pub const LARGEST_DISTANCE: u8 = 3;

/// The group of each read, given its UMI. Groups are numbered from 0, with gaps, and below the
/// number of reads. They do not depend on the reads' order.
pub fn groups(umis: &[&[u8]], distance: u8) -> Vec<usize> {
    if umis.iter().all(|umi| *umi == umis[0]) {
        return vec![0; umis.len()];
    }
    let mut ranks = FxHashMap::<&[u8], usize>::default();
    umis.iter().for_each(|umi| *ranks.entry(umi).or_default() += 1);
    let mut ranked: Vec<(&[u8], usize)> = ranks.drain().collect();
    ranked.sort_unstable_by_key(|&(umi, reads)| (Reverse(reads), umi));
    ranks.extend(ranked.iter().enumerate().map(|(rank, &(umi, _))| (umi, rank)));

    let neighbours = Neighbours::new(&ranked, &ranks, distance);
    let (mut group_of, mut open, mut near) = (vec![None; ranked.len()], Vec::new(), Vec::new());
    for first in 0..ranked.len() {
        if group_of[first].is_none() {
            group_of[first] = Some(first);
            open.push(first);
        }
        while let Some(own) = open.pop() {
            neighbours.find(ranked[own].0, &mut near);
            for other in near.drain(..) {
                if group_of[other].is_none() && ranked[own].1 + 1 >= 2 * ranked[other].1 {
                    group_of[other] = Some(first);
                    open.push(other);
                }
            }
        }
    }
    umis.iter().filter_map(|umi| group_of[ranks[umi]]).collect()
}

struct Neighbours<'a> {
    ranked: &'a [(&'a [u8], usize)],
    ranks: &'a FxHashMap<&'a [u8], usize>,
    distance: u8,
    /// The letters that occur at each position.
    letters: Vec<Vec<u8>>,
    /// Whether a UMI has fewer variants than there are UMIs, so that they are quicker to look up
    /// than all are to compare. That keeps the time linear in the UMIs.
    looks_up: bool,
}

impl<'a> Neighbours<'a> {
    fn new(
        ranked: &'a [(&'a [u8], usize)],
        ranks: &'a FxHashMap<&'a [u8], usize>,
        distance: u8,
    ) -> Self {
        let mut letters = Vec::<Vec<u8>>::new();
        for (umi, _) in ranked {
            letters.resize(letters.len().max(umi.len()), Vec::new());
            for (seen, letter) in letters.iter_mut().zip(*umi) {
                if !seen.contains(letter) {
                    seen.push(*letter);
                }
            }
        }
        let changes = letters.iter().map(|seen| seen.len() - 1).sum::<usize>();
        let variants = (1..=usize::from(distance))
            .fold(1usize, |variants, errors| variants.saturating_mul(changes) / errors);
        Self { ranked, ranks, distance, letters, looks_up: variants < ranked.len() }
    }

    /// Appends the ranks of the UMIs of its length that are within the distance.
    fn find(&self, umi: &[u8], out: &mut Vec<usize>) {
        if self.looks_up {
            return self.look_up(&mut umi.to_vec(), 0, self.distance, out);
        }
        let is_near = |other: &[u8]| {
            let errors = umi.iter().zip(other).filter(|(own, other)| own != other).count();
            umi.len() == other.len() && errors <= self.distance.into()
        };
        out.extend((0..self.ranked.len()).filter(|&rank| is_near(self.ranked[rank].0)));
    }

    fn look_up(&self, variant: &mut [u8], from: usize, errors: u8, out: &mut Vec<usize>) {
        out.extend(self.ranks.get(&*variant));
        for at in (from..variant.len()).take_while(|_| errors > 0) {
            let own = variant[at];
            for &letter in self.letters[at].iter().filter(|&&letter| letter != own) {
                variant[at] = letter;
                self.look_up(variant, at + 1, errors - 1, out);
            }
            variant[at] = own;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn group_count(counts: &[(&str, usize)], distance: u8) -> usize {
        let umis = counts.iter().flat_map(|(umi, reads)| vec![umi.as_bytes(); *reads]);
        let groups = groups(&umis.collect::<Vec<_>>(), distance);
        std::collections::BTreeSet::from_iter(groups).len()
    }

    #[test]
    fn a_umi_takes_in_one_with_half_its_reads() {
        assert_eq!(group_count(&[("AAAA", 5), ("AAAC", 3)], 1), 1);
        assert_eq!(group_count(&[("AAAA", 4), ("AAAC", 3)], 1), 2);
        assert_eq!(group_count(&[("AAAA", 1), ("AAAN", 1)], 1), 1);
        assert_eq!(group_count(&[("AAAA", 9), ("AAAC", 3), ("AACC", 1)], 1), 1);
        assert_eq!(group_count(&[("AAAA", 9), ("AAAC", 1), ("AACC", 9)], 1), 2);
        assert_eq!([1, 2].map(|most| group_count(&[("AAAA", 9), ("AACC", 1)], most)), [2, 1]);
        assert_eq!(group_count(&[("AAAA", 9), ("AAA", 1), ("", 1)], 3), 3);
    }

    #[test]
    fn looking_variants_up_finds_what_comparing_all_does() {
        let mut rng = fastrand::Rng::with_seed(1);
        for distance in 1..=LARGEST_DISTANCE {
            let mut umis: Vec<Vec<u8>> = (0..200)
                .map(|_| (0..rng.usize(4..6)).map(|_| b"ACGTN"[rng.usize(..5)]).collect())
                .collect();
            umis.sort();
            umis.dedup();
            let ranked: Vec<_> = umis.iter().map(|umi| (&umi[..], 1)).collect();
            let ranks = umis.iter().map(Vec::as_slice).zip(0..).collect();
            for umi in &umis {
                let [quick, plain] = [true, false].map(|looks_up| {
                    let mut near = Vec::new();
                    Neighbours { looks_up, ..Neighbours::new(&ranked, &ranks, distance) }
                        .find(umi, &mut near);
                    near.sort_unstable();
                    near
                });
                assert_eq!(quick, plain);
            }
        }
    }
}
