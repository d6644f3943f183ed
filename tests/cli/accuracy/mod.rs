//! The reads that users look at: those with variants, across breakpoints and in repeats. Each test
//! simulates a genome and reads from a seed.

mod flaws;
mod hits;
mod mapq;
mod pairs;
mod scores;

use fastrand::Rng;

use crate::support::*;

pub struct Simulator(Rng);

/// A single read or a pair. Its name is its true start, and then a number.
pub struct Fragment(usize, Vec<String>);

pub fn single(start: usize, bases: impl Into<String>) -> Fragment {
    Fragment(start, vec![bases.into()])
}

pub fn pair(start: usize, fragment: &str, len: usize) -> Fragment {
    Fragment(start, vec![fragment[..len].to_owned(), revcomp(&fragment[fragment.len() - len..])])
}

impl Simulator {
    pub fn new(seed: u64) -> Self {
        Self(Rng::with_seed(seed))
    }

    pub fn below(&mut self, end: usize) -> usize {
        self.0.usize(0..end)
    }

    pub fn dna(&mut self, len: usize) -> String {
        bases(self.0.u64(..), len)
    }

    /// Changes each base with a chance of `per_mille` in a thousand.
    pub fn drift(&mut self, bases: &str, per_mille: usize) -> String {
        let mut change = |base: char| match "ACGT".find(base) {
            Some(code) if self.below(1000) < per_mille => {
                b"ACGT"[(code + 1 + self.below(3)) % 4].into()
            }
            _ => base,
        };
        bases.chars().map(&mut change).collect()
    }

    /// Pairs of 100 bases, from fragments within a tenth of `size`.
    pub fn library(&mut self, genome: &str, count: usize, size: usize) -> Vec<Fragment> {
        let draw = |_| {
            let size = size - size / 10 + self.below(size / 10) + self.below(size / 10);
            let start = self.below(genome.len() - size);
            pair(start, &genome[start..start + size], 100)
        };
        (0..count).map(draw).collect()
    }

    /// Copies of `unit` that are `per_mille` apart from it, each between bases of its own.
    pub fn family(&mut self, unit: &str, copies: usize, per_mille: usize) -> Vec<String> {
        (0..copies).map(|_| self.dna(200) + &self.drift(unit, per_mille) + &self.dna(200)).collect()
    }
}

/// The contigs are named by their numbers.
pub fn run(contigs: &[String], reads: &[Fragment], options: &str) -> Run {
    let lab = Lab::new();
    let fasta = contigs.iter().enumerate().map(|(number, bases)| format!(">{number}\n{bases}\n"));
    lab.write("ref.fa", fasta.collect::<String>());
    let mut command = "mem ref.fa".to_owned();
    for mate in 0..reads[0].1.len() {
        let named = reads.iter().enumerate();
        let records = named.map(|(number, Fragment(start, mates))| {
            format!("@{start}_{number}\n{}\n+\n{}\n", mates[mate], "I".repeat(mates[mate].len()))
        });
        lab.write(&format!("{mate}.fq"), records.collect::<String>());
        command += &format!(" {mate}.fq");
    }
    lab.run(format!("{command} {options}").trim())
}

pub fn align(contigs: &[String], reads: &[Fragment], options: &str) -> Vec<Record> {
    run(contigs, reads, options).records()
}

pub fn count(records: &[Record], holds: impl Fn(&Record) -> bool) -> usize {
    records.iter().filter(|record| holds(record)).count()
}

impl Record {
    pub fn is_primary(&self) -> bool {
        self.flag() & 0x900 == 0
    }

    /// Whether it lies within 50 bases of the start in its name.
    pub fn is_home(&self) -> bool {
        let start: usize = self.name().split('_').next().unwrap().parse().unwrap();
        self.flag() & 4 == 0 && self.place().1.abs_diff(start) <= 50
    }

    pub fn number(&self, tag: &str) -> i32 {
        self.tag(tag).unwrap().parse().unwrap()
    }

    pub fn alternatives(&self) -> Option<usize> {
        self.tag("XA").map(|list| list.matches(';').count())
    }
}
