//! Proves that an index is the index of the reference that it stores.

use md5::{Digest, Md5};
use rayon::prelude::*;

use super::kmers::KmerTable;
use super::{Index, Kind, fm, runs, with_bwt};
use crate::error::{Error, Result};
use crate::reference::Contig;

pub(super) const NO_CYCLE: &str = "LF is not one cycle that spells the stored reference";
const MD5_PIECE: u64 = 1 << 20;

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
    Ok(())
}

/// The contigs whose MD5 is not that of their stored letters.
pub fn with_other_md5(index: &Index) -> Vec<&Contig> {
    index.reference.contigs().par_iter().filter(|contig| !has_its_md5(index, contig)).collect()
}

fn has_its_md5(index: &Index, contig: &Contig) -> bool {
    let (mut md5, mut letters) = (Md5::new(), Vec::new());
    for start in (contig.start..contig.end()).step_by(MD5_PIECE as usize) {
        letters.clear();
        index.reference.push_letters(start..contig.end().min(start + MD5_PIECE), &mut letters);
        md5.update(&letters);
    }
    md5.finalize()[..] == contig.md5
}
