//! Finds a pattern without the index, trying 64 positions at a time.

use std::ops::Range;

use super::{Occurrence, Pattern};
use crate::dna::{self, Planes};
use crate::error::Result;
use crate::index::scheme::MAX_MISMATCHES;
use crate::reference::Reference;

/// For each number of mismatches, the positions that have more.
type Exceeding = [u64; MAX_MISMATCHES as usize + 1];

#[inline(always)]
fn mismatching(window: Planes, set: u8) -> u64 {
    (0..4).fold(0, |bits, code| {
        bits | window.equal_to(code) & u64::from(set >> code & 1).wrapping_sub(1)
    })
}

#[inline(always)]
fn compare(reference: &Reference, first: u64, sets: &[u8], most: usize) -> Exceeding {
    let mut exceeding = Exceeding::default();
    for (position, &set) in (first..).zip(sets) {
        let wrong = mismatching(reference.window(position), set);
        exceeding = std::array::from_fn(|count| {
            exceeding[count] | wrong & count.checked_sub(1).map_or(!0, |fewer| exceeding[fewer])
        });
        if exceeding[most] == !0 {
            break;
        }
    }
    exceeding
}

/// Calls `each` in order with the hits that begin in `starts`, on the packed bases as they are:
/// across contig ends and over stand-ins too.
pub fn scan(
    reference: &Reference,
    pattern: &Pattern,
    mismatches: u8,
    starts: Range<u64>,
    mut each: impl FnMut(Occurrence) -> Result<()>,
) -> Result<()> {
    let mirrored: Vec<u8> = pattern.0.iter().rev().map(|&set| dna::complement_set(set)).collect();
    let (end, most) = (
        starts.end.min((reference.bases() + 1).saturating_sub(pattern.bases() as u64)),
        usize::from(mismatches),
    );
    for first in (starts.start..end).step_by(64) {
        let strands = [
            compare(reference, first, &pattern.0, most),
            compare(reference, first, &mirrored, most),
        ];
        let mut hits =
            !(strands[0][most] & strands[1][most]) & dna::low_bits((end - first) as usize);
        while hits != 0 {
            let offset = hits.trailing_zeros();
            hits &= hits - 1;
            for (exceeding, reverse) in strands
                .iter()
                .zip([false, true])
                .filter(|(exceeding, _)| exceeding[most] >> offset & 1 == 0)
            {
                let mismatches =
                    exceeding.iter().filter(|&bits| bits >> offset & 1 == 1).count() as u8;
                each(Occurrence { position: first + u64::from(offset), reverse, mismatches })?;
            }
        }
    }
    Ok(())
}
