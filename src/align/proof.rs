//! How sure we can be that a read is not from a place that was never tried.
//!
//! Such a place differs from the read in every piece whose places were all tried. That gives two
//! arguments, and the stronger one counts:
//!
//! - It has as many differences as a tiling has pieces, so it is worse than a hit with fewer.
//! - If the read were from there, an error would have had to turn each piece that matches the
//!   hit into just the hit's bases. One such piece is no surprise, since that is how the hit was
//!   found, but each further one is as unlikely as a particular mismatch.

use super::phred::{self, MISMATCH};
use super::state::{Context, Hit, ReadState};

/// The proof behind a full MAPQ: any place not tried is two mismatches worse than the best hit.
pub const FULL_PROOF: i32 = 2 * MISMATCH;
/// As many as the cascade makes.
const TILINGS: usize = 3;

#[derive(Clone, Copy, Default)]
pub struct Proof {
    /// In Phred units, and never negative.
    pub strength: i32,
    /// The most pieces of one tiling that match the hit.
    pub matching_pieces: i32,
}

#[inline(always)]
pub fn for_hit(context: Context, read: &ReadState, hit: &Hit) -> Proof {
    let (strand, first) = (context.strand(read, hit.reverse), hit.diagonals()[0]);
    let reference = &context.index.reference;
    let (mut pieces, mut matching) = ([0; TILINGS], [0; TILINGS]);
    for seed in read.seeds.iter().filter(|seed| seed.complete) {
        let part = seed.part(hit.reverse, read.len);
        let matches = seed.rows.size() > 0
            && (strand.matches(reference, first, part.clone())
                || (hit.op_count > 1
                    && read
                        .diagonals_of(hit)
                        .skip(1)
                        .any(|diagonal| strand.matches(reference, diagonal, part.clone()))));
        pieces[usize::from(seed.tiling)] += 1;
        matching[usize::from(seed.tiling)] += i32::from(matches);
    }
    let differences = pieces.into_iter().fold(i32::from(read.searched_mismatches), i32::max);
    let by_score =
        differences * MISMATCH - phred::of_score(context.options, context.loss(read, hit));
    let matching_pieces = matching.into_iter().fold(0, i32::max);
    let strength = by_score.max((matching_pieces - 1) * MISMATCH).max(0);
    // A microsatellite has so many close places that one mismatch more rules out too few.
    Proof {
        strength: if read.periodic && strength < FULL_PROOF { 0 } else { strength },
        matching_pieces,
    }
}
