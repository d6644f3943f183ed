//! How sure a hit is: what the search saw, as plain data, and the odds that follow from it. The rule
//! for stopping and MAPQ read nothing else. `docs/mapq-model.md` has the formula.

mod evidence;
mod mapq;
mod pair_table;
mod read_table;

pub use evidence::{Evidence, Locus, PairEvidence, is_enough};
pub use mapq::{Confidence, MAX_MAPQ};
