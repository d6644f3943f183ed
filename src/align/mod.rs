//! The aligner: a cascade of searches, cheapest first. After each, the reads that are sure drop
//! out. A read's result depends on it, its mate, the options and the model alone.
//!
//! A read goes through [`seed`], [`extend`], [`pair`] and [`select`]. Each stage owns its part of
//! the read's state, and the others can only read it.

mod cascade;
mod context;
mod differences;
pub mod exhaustive;
mod extend;
mod hit;
pub mod options;
mod pair;
mod parts;
mod phred;
mod query;
pub mod results;
mod seed;
mod select;
pub mod stats;
pub mod substitution;
#[cfg(test)]
mod tests;
mod trim;
mod tuning;

pub use cascade::{Cascade, estimate_inserts};
pub use pair::insert::{HEAD_PAIRS, InsertModel, SAMPLED_PAIRS};
pub use query::Read;
pub use tuning::BATCH_READS;

use phred::MISMATCH;
use seed::{Round, Tiling};
use stats::Stage;

/// Each round, the stage that it counts as, and by how much a perfect place elsewhere may then
/// beat a read's hit beside a sure mate, in Phred units, for the read to be spared the rest.
const CASCADE: [(Round, Stage, i32); 12] = [
    (Round::Tile(Tiling::First), Stage::Exact, MISMATCH),
    (Round::Tile(Tiling::Next), Stage::Exact, MISMATCH),
    (Round::Tile(Tiling::Rest), Stage::Exact, 5 * MISMATCH),
    (Round::Mismatches(1), Stage::Mismatch, 5 * MISMATCH),
    (Round::Shortcut, Stage::Seeding, 5 * MISMATCH),
    (Round::Mismatches(2), Stage::Mismatch, 5 * MISMATCH),
    (Round::Mismatches(3), Stage::Mismatch, 5 * MISMATCH),
    (Round::Tile(Tiling::Sweep), Stage::Seeding, 5 * MISMATCH),
    (Round::Tile(Tiling::Reference), Stage::Seeding, 5 * MISMATCH),
    (Round::Tile(Tiling::Common), Stage::Seeding, i32::MAX),
    (Round::Tile(Tiling::Frequent), Stage::Seeding, i32::MAX),
    // Again, for the reads whose first hit came late.
    (Round::Tile(Tiling::Sweep), Stage::Seeding, i32::MAX),
];
