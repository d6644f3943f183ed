//! The quality figures of `--qc` and the calls of `--methylation`, from the records as they are
//! written. `docs/quality.md` says what each figure counts.
//!
//! Workers do all that needs no order, and boil each batch down to a digest. The digests are then
//! taken in order, so no figure depends on how the records were cut into batches.

mod alignment;
mod counts;
mod cycles;
pub mod cytosines;
mod depth;
mod examine;
pub mod figures;
mod findings;
mod histogram;
pub mod output;
pub mod page;
mod read_through;
pub mod samtools;
pub mod targets;
#[cfg(test)]
mod tests;
