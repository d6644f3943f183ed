//! Selection: which of a read's hits are written, in what role, and how sure they are.

mod chance;
mod choose;
mod explain;
mod judge;
mod known;
mod place;
mod report;
mod weigh;

use super::pair::proper::Pairer;
use super::parts::Parts;
use crate::dp::cigar::Op;

/// The stage's buffers.
#[derive(Default)]
pub struct Selector {
    weights: [weigh::Weights; 2],
    pairer: Pairer,
    parts: Parts,
    /// The hit and the confidence of each part of the read at hand, with the part's number.
    chosen: Vec<(usize, judge::Choice)>,
    ops: Vec<Op>,
}
