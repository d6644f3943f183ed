//! Spells the k-mers that hold known alleles.

use std::ops::Range;

use super::allele::{Allele, Alleles, HAPLOTYPES};
use crate::dna::{Planes, low_bits};
use crate::reference::Reference;

/// Up to so many alleles in a k-mer are spelled in every combination, unless their phase is known.
const MOST_COMBINED: usize = 4;
/// More are spelled all together, and this many of the commonest each alone.
const MOST_ALONE: usize = 12;
/// The spellings that one start has, whatever the files hold.
const MOST_SPELLINGS: usize = HAPLOTYPES + (1 << MOST_COMBINED);

/// A bit for each start among 64 bases whose k-mer is a seed: one with a purine and then a
/// pyrimidine at its middle. That is one in four, the same on both strands and after a transition,
/// and they lie evenly, since the word cannot overlap itself (Frith, Noé and Kucherov, "Minimally
/// overlapping words for sequence similarity search", 2020).
#[inline(always)]
pub fn seed_starts(bases: Planes, k: usize) -> u64 {
    (!bases.low & bases.low >> 1) >> (k / 2 - 1)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kmer {
    pub bases: Planes,
    /// That of its first base or, if it starts within an insertion, of its last.
    pub position: u64,
    pub is_placed_by_last: bool,
}

pub struct Speller<'a> {
    pub reference: &'a Reference,
    pub alleles: &'a Alleles,
    pub k: usize,
}

/// A k-mer as far as it is spelled.
#[derive(Clone, Copy)]
struct Growing {
    bases: Planes,
    len: usize,
    /// Of the next base of the reference.
    position: i64,
}

impl Growing {
    fn push(&mut self, more: Planes, count: usize) {
        self.bases.low |= (more.low & low_bits(count)) << self.len;
        self.bases.high |= (more.high & low_bits(count)) << self.len;
        self.len += count;
    }

    fn push_codes(&mut self, codes: &[u8], k: usize) {
        for &code in codes.iter().take(k - self.len) {
            self.push(Planes { low: code.into(), high: (code >> 1).into() }, 1);
        }
    }
}

impl Speller<'_> {
    /// The k-mers whose first allele may be one of these, in an order that the alleles fix.
    pub fn for_each(&self, numbers: Range<usize>, mut each: impl FnMut(Kmer)) {
        let (list, mut choices, mut spelled) = (&self.alleles.list, Vec::new(), Vec::new());
        let mut chosen_for = list[..0].as_ptr_range();
        for number in numbers {
            let (allele, later) = (&list[number], &list[number..]);
            let mut from = |first: Growing, later: &[Allele]| {
                let near = &later[..self.within_reach(first, later)];
                // The starts before one allele mostly reach the same ones.
                if std::mem::replace(&mut chosen_for, near.as_ptr_range()) != near.as_ptr_range() {
                    choose(near, &mut choices);
                }
                spelled.clear();
                for &choice in choices.iter().chain(&[0]) {
                    let kmer = self.spell(first, near, choice);
                    if let Some(kmer) = kmer.filter(|kmer| {
                        seed_starts(kmer.bases, self.k) & 1 == 1 && !spelled.contains(kmer)
                    }) {
                        spelled.push(kmer);
                        each(kmer);
                    }
                }
            };
            let empty = |position: i64| Growing { bases: Planes::default(), len: 0, position };
            let passed = number.checked_sub(1).map_or(-1, |before| list[before].start());
            let first = passed.max(allele.start() - self.k as i64) + 1;
            (first..=allele.start()).for_each(|start| from(empty(start), later));
            if allele.removed == 0 {
                let inserted = allele.bases(&self.alleles.bases);
                for len in 1..self.k.min(inserted.len() + 1) {
                    let mut first = empty(allele.start());
                    first.push_codes(&inserted[inserted.len() - len..], self.k);
                    from(first, &later[1..]);
                }
            }
        }
    }

    /// How many of the next alleles a k-mer can hold, up to one for each bit of a choice.
    fn within_reach(&self, first: Growing, later: &[Allele]) -> usize {
        let mut end = first.position + (self.k - first.len) as i64;
        let is_reached = |allele: &&Allele| {
            let is_reached = allele.start() < end;
            end += i64::from(allele.removed.saturating_sub(allele.added));
            is_reached
        };
        later.iter().take(u64::BITS as usize).take_while(is_reached).count()
    }

    /// Of alleles that overlap, the first is taken. `None` if the k-mer holds none, or an N.
    fn spell(&self, first: Growing, near: &[Allele], choice: u64) -> Option<Kmer> {
        let (mut kmer, mut gap_end) = (first, first.position);
        let mut holds_allele = first.len > 0;
        let copy = |kmer: &mut Growing, end: i64| {
            let count = (self.k - kmer.len).min((end - kmer.position) as usize);
            let reach = (kmer.position - first.position) as usize + count;
            if count > 0 {
                self.reference.is_plain(first.position, reach).then_some(())?;
                kmer.push(self.reference.window(kmer.position as u64), count);
            }
            kmer.position += count as i64;
            Some(())
        };
        for (_, allele) in near.iter().enumerate().filter(|(bit, _)| choice >> bit & 1 == 1) {
            if allele.start() < kmer.position || (!allele.is_snp() && allele.start() == gap_end) {
                continue;
            }
            copy(&mut kmer, allele.start())?;
            if kmer.len == self.k {
                break;
            }
            kmer.push_codes(allele.bases(&self.alleles.bases), self.k);
            (kmer.position, holds_allele) = (allele.end(), true);
            gap_end = if allele.is_snp() { gap_end } else { allele.end() };
        }
        copy(&mut kmer, i64::MAX)?;
        let is_placed_by_last = first.len > 0;
        let position = if is_placed_by_last { kmer.position - 1 } else { first.position } as u64;
        let ends_inserted = kmer.position == gap_end;
        (holds_allele && !(is_placed_by_last && ends_inserted)).then_some(Kmer {
            bases: kmer.bases,
            position,
            is_placed_by_last,
        })
    }
}

/// The sets of some alleles that are spelled, each with a bit for an allele.
fn choose(near: &[Allele], choices: &mut Vec<u64>) {
    choices.clear();
    let Some(first) = near.first() else { return };
    let is_open = |allele: &Allele| {
        allele.carriers.are_unknown() || allele.carriers.cohort() != first.carriers.cohort()
    };
    if near.len() == 1 || (near.len() <= MOST_COMBINED && near.iter().any(is_open)) {
        return choices.extend(1..1 << near.len());
    }
    if near.iter().any(is_open) {
        let mut by_cost: Vec<usize> = (0..near.len()).collect();
        by_cost.sort_by_key(|&bit| near[bit].cost);
        choices.extend(by_cost.iter().take(MOST_ALONE).map(|bit| 1 << bit));
        choices.push(low_bits(near.len()));
    }
    // Each haplotype is spelled from the first allele that it has.
    for (first_bit, allele) in near.iter().enumerate() {
        let shared = |other: &Allele| other.carriers.shared_with(allele.carriers).haplotypes();
        let mut new = near[..first_bit].iter().fold(shared(allele), |new, own| new & !shared(own));
        while new != 0 && choices.len() < MOST_SPELLINGS {
            let haplotype = new.trailing_zeros();
            let has = |bits: u64, own: &Allele| bits << 1 | u64::from(shared(own) >> haplotype & 1);
            let choice = near.iter().rfold(0, has);
            if !choices.contains(&choice) {
                choices.push(choice);
            }
            new &= new - 1;
        }
    }
}
