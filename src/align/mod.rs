//! The aligner: a cascade of searches, cheapest first. After each, the reads whose best hit is
//! proved drop out. A read's result depends on it, its mate, the options and the model alone.

mod cascade;
mod differences;
pub mod exhaustive;
mod extend;
pub mod options;
mod pair;
mod phred;
mod read;
pub mod results;
mod seed;
mod select;
mod settle;
mod state;
pub mod stats;
#[cfg(test)]
mod tests;

pub use cascade::{Cascade, estimate_inserts};
pub use pair::insert::{HEAD_PAIRS, InsertModel, LONGEST_INSERT, Orientation};
pub use read::Read;

use phred::MISMATCH;
use seed::proof::FULL_PROOF;
use seed::tile::Round;
use settle::Demand;
use stats::Stage;

/// Reads that go through the cascade together: enough to hide the latency of memory in the late
/// rounds, few enough for their state to stay in the L2 cache.
pub const BATCH_READS: usize = 512;

enum Search {
    /// Tile the read anew.
    Tile(Round),
    /// Finish the tiling that the round before began.
    Continue(Round),
    /// Backtrack for up to this many mismatches.
    Mismatches(u8),
}

/// Rare pieces from the 5' end, where the bases are best.
const RARE: Round = Round {
    tiling: 0,
    reverse: true,
    pieces: u16::MAX,
    extra_len: 3,
    first_cap: 2,
    cap: 16,
    sample: 0,
};
/// From the other end, so that the pieces break elsewhere, and shorter in repeats.
const COMMON: Round =
    Round { tiling: 1, reverse: false, extra_len: 2, first_cap: 8, cap: 64, ..RARE };
/// As short as the user's limit on places allows, with a sample of pieces that exceed it.
const FREQUENT: Round =
    Round { tiling: 2, extra_len: 1, first_cap: 32, cap: u32::MAX as u64, sample: 64, ..RARE };

const FULL: Demand = Demand { stage: Stage::Exact, proof: FULL_PROOF, mate_slack: 5 * MISMATCH };

/// Each search, and what it asks of a read to let it go. Three pieces that match make a full
/// proof, and so do three with one mismatch among them.
const CASCADE: [(Search, Demand); 6] = [
    (Search::Tile(Round { pieces: 3, ..RARE }), Demand { mate_slack: MISMATCH, ..FULL }),
    (Search::Continue(RARE), FULL),
    (Search::Mismatches(1), Demand { stage: Stage::Mismatch, ..FULL }),
    (Search::Mismatches(2), Demand { stage: Stage::Mismatch, proof: MISMATCH, ..FULL }),
    (Search::Tile(COMMON), Demand { stage: Stage::Seeding, mate_slack: i32::MAX, ..FULL }),
    (Search::Tile(FREQUENT), Demand { stage: Stage::Seeding, mate_slack: i32::MAX, ..FULL }),
];
