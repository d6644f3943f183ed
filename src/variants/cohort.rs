//! Chooses the few haplotypes that stand for all samples along a short stretch.

use std::cmp::Reverse;

use super::allele::{Allele, Carriers, HAPLOTYPES};

/// A stretch ends where few reads reach across. Once it has some alleles, it ends where no seed
/// does, since a few haplotypes stand well only for a short one.
const READ_REACH: u64 = 300;
const SEED_REACH: u64 = 32;
const SOME_ALLELES: usize = 16;
/// The cohorts under this number are whole files, whose samples are few. The others are stretches.
const FIRST_LOCAL: u8 = 128;

/// The alleles that were read last, with all their carriers.
#[derive(Default)]
pub struct Stretch {
    /// Their numbers among all alleles.
    members: Vec<usize>,
    /// For each haplotype up to the last that has any, a bit for each member.
    patterns: Vec<u128>,
    file: u8,
    closed: u8,
}

impl Stretch {
    /// Notes the haplotypes that have the last of `alleles`.
    pub fn add(&mut self, alleles: &mut [Allele], haplotypes: &[u32]) {
        let number = alleles.len() - 1;
        if let Some(&last) = self.members.last() {
            let distance = alleles[number].start().abs_diff(alleles[last].start());
            let reach = if self.members.len() < SOME_ALLELES { READ_REACH } else { SEED_REACH };
            if distance >= reach || self.members.len() == u128::BITS as usize {
                self.close(alleles);
            }
        }
        for haplotype in haplotypes.iter().map(|&haplotype| haplotype as usize) {
            self.patterns.resize(self.patterns.len().max(haplotype + 1), 0);
            self.patterns[haplotype] |= 1 << self.members.len();
        }
        self.members.push(number);
    }

    /// The samples of another file are other samples.
    pub fn end_file(&mut self, alleles: &mut [Allele]) {
        self.close(alleles);
        self.file = (self.file + 1) % FIRST_LOCAL;
    }

    fn close(&mut self, alleles: &mut [Allele]) {
        let mut cohort = self.file;
        if self.patterns.len() > HAPLOTYPES {
            self.keep_the_telling();
            self.closed = self.closed.wrapping_add(1);
            cohort = FIRST_LOCAL | self.closed;
        }
        for (member, number) in self.members.drain(..).enumerate() {
            let has = |bits: u32, pattern: &u128| bits << 1 | (pattern >> member) as u32 & 1;
            alleles[number].carriers = Carriers::new(cohort, self.patterns.iter().rfold(0, has));
        }
        self.patterns.clear();
    }

    /// Of the distinct patterns, the commonest first: those that add an allele, and then the others.
    fn keep_the_telling(&mut self) {
        self.patterns.retain(|&pattern| pattern != 0);
        self.patterns.sort_unstable();
        let runs = self.patterns.chunk_by(|one, next| one == next);
        let mut distinct: Vec<_> = runs.map(|run| (false, Reverse(run.len()), run[0])).collect();
        distinct.sort_unstable();
        let mut covered = 0;
        for (adds_none, _, pattern) in &mut distinct {
            (*adds_none, covered) = (*pattern & !covered == 0, covered | *pattern);
        }
        distinct.sort_unstable();
        self.patterns = distinct.iter().take(HAPLOTYPES).map(|&(.., pattern)| pattern).collect();
    }
}
