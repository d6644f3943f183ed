//! The aligner: a cascade of searches, cheapest first. After each, the reads that are sure drop
//! out. A read's result depends on it, its mate, the options and the model alone.
//!
//! A read goes through [`seed`], [`extend`], [`pair`] and [`select`]. Each stage owns its part of
//! the read's state, and the others can only read it.

mod alleles;
mod cascade;
mod confidence;
mod context;
mod costs;
mod differences;
pub mod exhaustive;
mod extend;
mod hit;
mod molecule;
pub mod options;
mod pair;
mod parts;
mod phred;
pub(crate) mod policy;
mod query;
pub mod ranked;
pub mod results;
mod seed;
mod select;
mod stages;
pub mod stats;
pub mod substitution;
#[cfg(test)]
mod tests;
mod trim;
mod tuning;
#[cfg(test)]
mod twin;

pub use cascade::{Cascade, estimate_inserts};
pub use pair::estimate::{HEAD_PAIRS, SAMPLED_PAIRS};
pub use pair::insert::InsertModel;
pub use query::Read;
#[cfg(feature = "internals")]
pub use stages::ROUNDS;
pub use tuning::BATCH_READS;
