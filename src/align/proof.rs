//! How sure we can be that a read is not from a place that was never tried.
//!
//! Such a place differs from the read in every piece whose places were all tried. That gives two
//! arguments, and the stronger one counts:
//!
//! - It has as many differences as a tiling has pieces, so it is worse than a hit with fewer.
//! - If the read were from there, an error would have had to turn each piece that matches the
//!   hit into just the hit's bases. One such piece is no surprise, since that is how the hit was
//!   found, but each further one is as unlikely as a particular mismatch.

use std::ops::Range;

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
    within(context, read, hit, 0..read.len, context.loss(read, hit))
}

/// The proof of a hit that is one part of a split read, whose clipped bases are then no loss.
/// Bases that another part takes too do not count: by chance they single out one copy of a repeat.
#[inline(always)]
pub fn for_part(context: Context, read: &ReadState, hit: &Hit) -> Option<Proof> {
    if hit.aligned_bases() == read.len {
        return None;
    }
    let is_part = |other: &&Hit| {
        !other.competes_with(hit, read.len)
            && context.options.passes(other.aligned_score, other.score, read.len)
    };
    let mut others = read.hits.iter().filter(is_part).peekable();
    others.peek()?;
    let mut own = hit.part(read.len);
    for other in others.map(|other| other.part(read.len)) {
        if other.start < own.start {
            own.start = own.start.max(other.end);
        } else {
            own.end = own.end.min(other.start);
        }
    }
    let span = if hit.reverse { read.len - own.end..read.len - own.start } else { own };
    let loss = hit.aligned_bases() as i32 * context.options.scoring.matched - hit.aligned_score;
    Some(within(context, read, hit, span, loss))
}

/// From the pieces in `span` of the hit's strand, where it loses `loss`.
#[inline(always)]
fn within(context: Context, read: &ReadState, hit: &Hit, span: Range<usize>, loss: i32) -> Proof {
    let (strand, first) = (context.strand(read, hit.reverse), hit.diagonals()[0]);
    let reference = &context.index.reference;
    let (mut pieces, mut matching) = ([0; TILINGS], [0; TILINGS]);
    for seed in read.seeds.iter().filter(|seed| seed.complete) {
        let part = seed.part(hit.reverse, read.len);
        if part.start < span.start || part.end > span.end {
            continue;
        }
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
    let searched = if span.len() == read.len { read.searched_mismatches } else { 0 };
    let differences = pieces.into_iter().fold(i32::from(searched), i32::max);
    let by_score = differences * MISMATCH - phred::of_score(context.options, loss);
    let matching_pieces = matching.into_iter().fold(0, i32::max);
    let strength = by_score.max((matching_pieces - 1) * MISMATCH).max(0);
    // A microsatellite has so many close places that one mismatch more rules out too few.
    Proof {
        strength: if read.periodic && strength < FULL_PROOF { 0 } else { strength },
        matching_pieces,
    }
}
