//! Gives an index its known alleles, and their stored form.

use super::bwt::TextIndex;
use super::{Index, Kind, Letters};
use crate::error::{Error, Result};
use crate::reference::Reference;
use crate::sys::memory::Frozen;
use crate::variants::Variants;
use crate::variants::allele::{Allele, Alleles};
use crate::variants::seeds::{MOST_COPIES, SeedTable};
use crate::variants::summary::Summary;

/// Hears of so many more alleles and seeds, and may stop the build.
pub type Progress<'a> = &'a (dyn Fn(usize, usize) -> Result<()> + Sync);

impl Index {
    /// Makes the seeds of the alleles on the current thread pool.
    pub fn with_alleles(self, alleles: Alleles, progress: Progress) -> Result<Self> {
        let seeds = self.seeds_for(&alleles, progress)?;
        Ok(Self { variants: Some(Box::new(Variants { alleles, seeds })), ..self })
    }

    pub(super) fn seeds_for(&self, alleles: &Alleles, progress: Progress) -> Result<SeedTable> {
        let (Kind::Sampled(stored), Letters::Four) = (&self.kind, self.letters) else {
            return Err(Error::usage("only the ordinary index can know variants"));
        };
        let (bwt, table) = (stored.bwt(), &self.kmers);
        let is_frequent = |codes: &[u8]| {
            let (rest, last) = codes.split_at(codes.len().saturating_sub(table.k));
            let Some(key) = table.checked_key(last).filter(|_| last.len() == table.k) else {
                return false;
            };
            let (mut rows, mut rest) = (table.interval(bwt, key), rest.iter().rev());
            while rows.size() > MOST_COPIES as u64 {
                let Some(&code) = rest.next() else { return true };
                rows = bwt.prepend(code, rows);
            }
            false
        };
        SeedTable::build((&self.reference, self.unique_len()), alleles, is_frequent, progress)
    }
}

/// The section that has all of the alleles but their list.
pub fn encode(alleles: &Alleles) -> Vec<u8> {
    let mut bytes = Vec::new();
    alleles.summary.encode(&mut bytes);
    bytes.extend(&alleles.bases);
    bytes
}

/// `None` if that section is malformed, or the list does not fit it.
pub fn decode(reference: &Reference, mut bytes: &[u8], list: Frozen<Allele>) -> Option<Alleles> {
    let summary = Summary::decode(&mut bytes)?;
    Alleles::new(reference, summary, list, bytes.to_vec())
}
