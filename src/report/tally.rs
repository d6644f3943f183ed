//! The counts of a run.

use super::bowtie2;
use super::trimmed::Trimmed;
use crate::align::results::{Results, Role};
use crate::align::stats::Work;
use crate::chemistry::damage::Substitutions;
use crate::chemistry::methylation::Methylation;
use crate::finish::duplicates::metrics::Metrics;

/// Larger inserts are left out of the histogram.
const LONGEST_COUNTED_INSERT: u32 = 20_000;

#[derive(Default)]
pub struct Tally {
    pub reads: u64,
    pub paired: u64,
    pub mapped: u64,
    pub proper: u64,
    pub supplementary: u64,
    /// An `RG` tag of the input that names no line of the header.
    pub stray_read_group: Option<Vec<u8>>,
    /// Mapped reads by MAPQ, and proper pairs by insert size.
    pub mapq: Vec<u64>,
    pub inserts: Vec<u64>,
    pub work: Work,
    pub methylation: Methylation,
    /// Only under bowtie2's name.
    pub bowtie2: Option<bowtie2::Counts>,
    /// Only of `deplete`: the single reads and the pairs that are the host's.
    pub host: Option<[u64; 2]>,
    /// Only with `--trim`.
    pub trimmed: Option<Trimmed>,
    /// Only of ancient DNA.
    pub substitutions: Option<Box<Substitutions>>,
    /// Known only at the end of a run that marks them.
    pub duplicates: Option<Metrics>,
}

#[inline(always)]
fn count(histogram: &mut Vec<u64>, value: usize, times: u64) {
    if histogram.len() <= value {
        histogram.resize(value + 1, 0);
    }
    histogram[value] += times;
}

impl Tally {
    pub fn count(&mut self, results: &Results, paired: bool) {
        self.reads += results.outcomes.len() as u64;
        self.paired += u64::from(paired) * results.outcomes.len() as u64;
        for (number, outcome) in results.outcomes.iter().enumerate() {
            let [primary, others @ ..] = results.of(number) else { continue };
            self.mapped += 1;
            self.proper += u64::from(outcome.insert.is_some());
            self.supplementary +=
                others.iter().filter(|other| other.role == Role::Supplementary).count() as u64;
            count(&mut self.mapq, primary.mapq.into(), 1);
            if let Some(size @ ..=LONGEST_COUNTED_INSERT) = outcome.insert
                && number % 2 == 1
            {
                count(&mut self.inserts, size as usize, 1);
            }
        }
    }

    pub fn count_host(&mut self, results: &Results, paired: bool) {
        let firsts = (0..results.outcomes.len()).step_by(1 + usize::from(paired));
        self.host.get_or_insert_default()[usize::from(paired)] +=
            firsts.filter(|&first| results.is_aligned(first)).count() as u64;
    }

    pub fn add(&mut self, other: &Self) {
        let strays = [self.stray_read_group.take(), other.stray_read_group.clone()];
        self.stray_read_group = strays.into_iter().flatten().min();
        self.reads += other.reads;
        self.paired += other.paired;
        self.mapped += other.mapped;
        self.proper += other.proper;
        self.supplementary += other.supplementary;
        for (own, theirs) in [(&mut self.mapq, &other.mapq), (&mut self.inserts, &other.inserts)] {
            theirs.iter().enumerate().for_each(|(value, &times)| count(own, value, times));
        }
        if let Some(theirs) = &other.trimmed {
            self.trimmed.get_or_insert_default().add(theirs);
        }
        if let Some(theirs) = &other.bowtie2 {
            self.bowtie2.get_or_insert_default().add(theirs);
        }
        if let Some(theirs) = other.host {
            self.host
                .get_or_insert_default()
                .iter_mut()
                .zip(theirs)
                .for_each(|(own, more)| *own += more);
        }
        self.work.add(&other.work);
        self.methylation.add(&other.methylation);
        if let Some(theirs) = &other.substitutions {
            self.substitutions.get_or_insert_default().add(theirs);
        }
    }
}
