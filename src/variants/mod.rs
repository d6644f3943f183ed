//! The alleles that are known in a population. `docs/variants.md` says how they are used.
//!
//! The FM-index stays that of the plain reference. Beside it lie the alleles in the order of their
//! positions, and a table of seeds that hold them. An alignment is always against the reference,
//! and *carries* an allele where one of its differences is that allele.

pub mod allele;
pub mod carried;
mod cohort;
pub mod gather;
pub mod haplotype;
pub mod path;
#[cfg(test)]
pub mod population;
pub mod seeds;
mod spell;
mod split;
pub mod summary;
#[cfg(test)]
mod tests;
pub mod walk;

use allele::Alleles;
use seeds::SeedTable;

pub struct Variants {
    pub alleles: Alleles,
    pub seeds: SeedTable,
}
