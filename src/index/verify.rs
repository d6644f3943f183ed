//! Proves that an index is the index of the reference that it stores.

use super::kmers::KmerTable;
use super::{Index, Kind, fm, runs, with_bwt};
use crate::error::{Error, Result};

/// An error holds the cause alone.
pub fn verify(index: &Index) -> Result<()> {
    match &index.kind {
        Kind::Sampled(bwt) => fm::verify::verify(bwt, index.text())?,
        Kind::RunLength(bwt) => runs::verify::verify(bwt, &index.reference)?,
    }
    if *with_bwt!(index, bwt => KmerTable::build(bwt, index.letters, index.kmers.k))?.entries
        != *index.kmers.entries
    {
        return Err(Error::new("the k-mer table does not match the BWT"));
    }
    if let Some(stored) = &index.unique
        && index.build_unique_map()?.is_none_or(|built| *built.marks != *stored.marks)
    {
        return Err(Error::new("the map of unique pieces does not match the BWT"));
    }
    if let Some(known) = &index.variants {
        let (built, stored) = (index.seeds_for(&known.alleles, &|_, _| Ok(()))?, &known.seeds);
        if *built.buckets != *stored.buckets || *built.entries != *stored.entries {
            return Err(Error::new("the seeds do not match the alleles"));
        }
    }
    Ok(())
}
