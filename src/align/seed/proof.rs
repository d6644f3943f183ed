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

use crate::align::phred::{self, MISMATCH};
use crate::align::state::{Context, Hit, ReadState};
use crate::align::stats::Stage;

/// The proof behind a full MAPQ: any place not tried is two mismatches worse than the best hit.
pub const FULL_PROOF: i32 = 2 * MISMATCH;
/// Each mismatch by which a hit leads its rivals makes an untried place this much less likely, up
/// to a limit; in a repeat the first does not count. Observed on reads with 3 to 8% differences.
const PHRED_A_MISMATCH_OF_LEAD: i32 = 5;
const MOST_BY_LEAD: i32 = 20;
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
    if hit.aligned_bases() == read.len || !has_met_rivals(read) {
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
    Some(within(context, read, hit, span, context.loss_inside(hit)))
}

/// What stands in for a proof where a read has too many differences for one: a better place would
/// be a relative of the hit, and a locus with close relatives shows some of them as rivals.
pub fn by_lead(context: Context, read: &ReadState, hit: &Hit) -> i32 {
    if !has_met_rivals(read) {
        return 0;
    }
    let by_chance = context.index.unique_len() as i32 * context.options.scoring.matched;
    let rivals =
        read.hits.iter().filter(|other| !other.on_alt && context.are_rivals(read, other, hit));
    let lead =
        hit.aligned_score - rivals.map(|rival| rival.aligned_score).fold(by_chance, i32::max);
    let strength = phred::of_score(context.options, lead) * PHRED_A_MISMATCH_OF_LEAD / MISMATCH;
    (strength - i32::from(read.repetitive) * PHRED_A_MISMATCH_OF_LEAD).clamp(0, MOST_BY_LEAD)
}

/// Whether the search went far enough to meet the rivals of any hit, and not only to prove the best.
#[inline(always)]
fn has_met_rivals(read: &ReadState) -> bool {
    let left_early = |stage: Stage| stage == Stage::Mate || read.repetitive || read.untiled > 0;
    !read.periodic && !read.settled.is_some_and(left_early)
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
