//! The alleles in the order of their positions, and which of them go together.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::summary::Summary;
use crate::dp::BAND_UNIT;
use crate::reference::Reference;
use crate::sys::memory::{Buffer, Frozen, prefetch};

/// The longest gap that is aligned by default. Callers of longer ones look for split reads.
pub const LONGEST_GAP: usize = 100;
/// A read's alleles lie within this many bases of it: such a gap, and a band for new ones.
pub const MARGIN: i64 = (LONGEST_GAP + BAND_UNIT) as i64;
/// The haplotypes that stand for a cohort.
pub const HAPLOTYPES: usize = 24;
/// Even the rarest allele costs less than a mismatch.
pub const DEAREST: u8 = 20;
/// The first of the alleles' bases are the four codes, so that a SNP needs none of its own.
pub const SNP_BASES: [u8; 4] = [0, 1, 2, 3];
/// The directory has an entry for this many bases: a few alleles, at a population's density.
const ZONE_BASES: u64 = 256;
/// The cache lines that hold the alleles around a read, at that density.
const FETCHED_LINES: usize = 3;

/// A cohort's number in the top byte, over a bit for each of its haplotypes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Carriers(u32);

impl Carriers {
    pub fn new(cohort: u8, haplotypes: u32) -> Self {
        Self(if haplotypes == 0 { 0 } else { u32::from(cohort) << HAPLOTYPES | haplotypes })
    }

    pub fn cohort(self) -> u8 {
        (self.0 >> HAPLOTYPES) as u8
    }

    pub fn haplotypes(self) -> u32 {
        self.0 & !(!0 << HAPLOTYPES)
    }

    /// Whether no phased sample says what the allele goes with.
    pub fn are_unknown(self) -> bool {
        self.haplotypes() == 0
    }

    pub fn shared_with(self, other: Self) -> Self {
        let is_comparable = self.cohort() == other.cohort();
        Self::new(self.cohort(), if is_comparable { self.haplotypes() & other.0 } else { 0 })
    }
}

/// A SNP, a deletion, or an insertion before the base at its start.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Allele {
    start_low: u32,
    start_high: u8,
    pub removed: u8,
    pub added: u8,
    /// How unlikely it is that a haplotype has it, in Phred units.
    pub cost: u8,
    pub carriers: Carriers,
    /// Of those that it adds.
    pub first_base: u32,
}

impl Allele {
    pub fn new(start: u64, [removed, added]: [u8; 2], first_base: u32, cost: u8) -> Self {
        let (start_low, start_high) = (start as u32, (start >> u32::BITS) as u8);
        Self { start_low, start_high, removed, added, cost, carriers: Carriers(0), first_base }
    }

    #[inline(always)]
    pub fn start(&self) -> i64 {
        i64::from(self.start_high) << u32::BITS | i64::from(self.start_low)
    }

    pub fn end(&self) -> i64 {
        self.start() + i64::from(self.removed)
    }

    #[inline(always)]
    pub fn is_snp(&self) -> bool {
        self.removed == self.added
    }

    /// A gap comes before the SNPs of the base that it starts at.
    pub fn order(&self) -> (i64, bool) {
        (self.start(), self.is_snp())
    }

    /// Its codes among those of all alleles.
    pub fn bases<'a>(&self, all: &'a [u8]) -> &'a [u8] {
        &all[self.first_base as usize..][..self.added.into()]
    }

    fn fits(&self, reference: &Reference, bases: usize) -> bool {
        let is_gap = (self.removed == 0) != (self.added == 0);
        let is_snp = [self.removed, self.added] == [1, 1] && self.first_base < 4;
        (is_gap || is_snp)
            && usize::from(self.removed.max(self.added)) <= LONGEST_GAP
            && (1..=DEAREST).contains(&self.cost)
            && self.first_base as usize + usize::from(self.added) <= bases
            && self.end() as u64 <= reference.bases()
    }
}

/// What the alleles that a read has shown so far say of its haplotype.
#[derive(Clone, Copy, Default)]
pub struct Linkage {
    pub carriers: Carriers,
    paid: u8,
    /// The alleles that went with none before them.
    pub unlinked: u32,
}

impl Linkage {
    /// Returns what one more allele costs. Those of one haplotype together cost what the rarest does.
    #[inline(always)]
    pub fn take(&mut self, allele: &Allele) -> i32 {
        let shared = self.carriers.shared_with(allele.carriers);
        if !shared.are_unknown() {
            let more = allele.cost.saturating_sub(self.paid);
            (self.carriers, self.paid) = (shared, self.paid + more);
            return more.into();
        }
        if !allele.carriers.are_unknown() {
            (self.carriers, self.paid) = (allele.carriers, allele.cost);
        }
        self.unlinked += 1;
        allele.cost.into()
    }
}

pub struct Alleles {
    pub summary: Summary,
    pub list: Frozen<Allele>,
    pub bases: Vec<u8>,
    /// For each zone and the one after the last, its first allele.
    directory: Frozen<u32>,
}

/// The alleles of some stretch of the reference.
#[derive(Clone, Copy)]
pub struct Nearby<'a> {
    pub list: &'a [Allele],
    pub bases: &'a [u8],
}

impl Nearby<'_> {
    /// The number of the first that starts at `position` or later.
    pub fn first_from(&self, position: i64) -> usize {
        self.list.partition_point(|allele| allele.start() < position)
    }
}

impl Alleles {
    /// `None` unless the alleles are in order, and fit the reference and their bases.
    pub fn new(
        reference: &Reference,
        summary: Summary,
        list: Frozen<Allele>,
        bases: Vec<u8>,
    ) -> Option<Self> {
        let count = u32::try_from(list.len()).ok()?;
        let (mut directory, mut last) = (Vec::new(), (0, false));
        for (allele, number) in list.iter().zip(0..) {
            if !allele.fits(reference, bases.len()) || allele.order() < last {
                return None;
            }
            last = allele.order();
            directory.resize((allele.start() as u64 / ZONE_BASES) as usize + 1, number);
        }
        directory.resize((reference.bases() / ZONE_BASES) as usize + 2, count);
        let directory = Buffer::copy_of(&directory).ok()?.freeze();
        (bases.starts_with(&SNP_BASES) && bases.iter().all(|&code| code < 4)).then_some(Self {
            summary,
            list,
            bases,
            directory,
        })
    }

    /// About how much memory this holds.
    pub fn bytes(&self) -> u64 {
        (size_of_val(&*self.list) + self.bases.len() + size_of_val(&*self.directory)) as u64
    }

    fn zone(&self, position: i64) -> usize {
        ((position.max(0) as u64 / ZONE_BASES) as usize).min(self.directory.len() - 2)
    }

    /// Those that start within `span`.
    #[inline(always)]
    pub fn within(&self, span: Range<i64>) -> Nearby<'_> {
        let [first, last] = [self.zone(span.start), self.zone(span.end) + 1];
        let list = &self.list[self.directory[first] as usize..self.directory[last] as usize];
        let zones = Nearby { list, bases: &self.bases };
        Nearby { list: &list[zones.first_from(span.start)..zones.first_from(span.end)], ..zones }
    }

    /// Starts to load the first thing that [`Self::within`] reads, for a read at `position`.
    pub fn prefetch_zone(&self, position: i64) {
        prefetch(&self.directory, self.zone(position - MARGIN));
    }

    /// Reads that, and starts to load the second.
    pub fn prefetch(&self, position: i64) {
        let zones =
            [0, 3].map(|more| (self.zone(position - MARGIN) + more).min(self.directory.len() - 1));
        let [first, end] = zones.map(|zone| self.directory[zone] as usize);
        for line in 0..FETCHED_LINES {
            prefetch(&self.list, end.min(first + line * 64 / size_of::<Allele>()));
        }
    }

    /// The numbers of SNPs, insertions and deletions, and of those with phased carriers.
    pub fn counts(&self) -> [(&'static str, usize); 4] {
        let count = |is_one: fn(&&Allele) -> bool| self.list.iter().filter(is_one).count();
        [
            ("snps", count(|allele| allele.is_snp())),
            ("insertions", count(|allele| allele.removed == 0)),
            ("deletions", count(|allele| allele.added == 0)),
            ("phased", count(|allele| !allele.carriers.are_unknown())),
        ]
    }
}
