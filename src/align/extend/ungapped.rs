//! Scores a read on one diagonal, 64 bases a word.

use crate::align::extend::stretch::Stretch;
use crate::align::read::Strand;
use crate::align::state::{Candidate, Context, Hit, ReadState, Refinement};
use crate::dna;
use crate::dp::{AMBIGUOUS_SCORE, Scoring};
use crate::reference::Reference;

/// A hit more than this many mismatches below the best changes no MAPQ...
const RELEVANT_MISMATCHES: i32 = 2;
/// ...but is kept if it has this percentage of the read's length less, for the XA and XS tags.
const LISTED_PERCENT: i32 = 20;

/// The least score of a hit that is worth keeping.
#[inline(always)]
fn least_relevant(context: Context, read: &ReadState) -> i32 {
    let options = context.options;
    let with_mate = if context.paired { options.unpaired_penalty } else { 0 };
    let listed = read.len as i32
        * options.scoring.matched
        * if options.report_secondary { 100 } else { LISTED_PERCENT }
        / 100;
    read.top_score - listed.max(RELEVANT_MISMATCHES * options.scoring.mismatch_loss() + with_mate)
}

/// Whether the mismatches alone, counted and not looked at, show that a diagonal cannot matter.
/// A rival with a gap still has one half of the read on one diagonal.
#[inline(always)]
fn is_hopeless(context: Context, read: &ReadState, strand: Strand, diagonal: i64) -> bool {
    let (reference, scoring) = (&context.index.reference, &context.options.scoring);
    let perfect = read.len as i32 * scoring.matched;
    // A poor best hit can lose to one with several gaps.
    if read.top_is_partial || read.top_score < perfect - perfect * LISTED_PERCENT / 100 {
        return false;
    }
    let mut halves = [0; 2];
    for at in (0..read.len).step_by(64) {
        let mismatches =
            strand.mismatches(reference, diagonal + at as i64, at, read.len) & !strand.unknown(at);
        let in_first = dna::low_bits((read.len / 2).saturating_sub(at));
        halves[0] += (mismatches & in_first).count_ones() as i32 * scoring.mismatch_loss();
        halves[1] += (mismatches & !in_first).count_ones() as i32 * scoring.mismatch_loss();
    }
    let least = least_relevant(context, read);
    let with_gap = perfect - halves[0].min(halves[1]) - scoring.cheapest_gap(1);
    perfect - halves[0] - halves[1] < least
        && with_gap
            < read.top_score
                - if context.paired {
                    context.options.unpaired_penalty
                } else {
                    scoring.mismatch_loss()
                }
}

#[inline(always)]
fn scan_words(
    reference: &Reference,
    strand: Strand,
    diagonal: i64,
    scoring: &Scoring,
    mut stretch: Stretch,
) -> (i32, usize, usize) {
    let usual = -scoring.mismatch;
    for first in (0..strand.bases()).step_by(64) {
        let mut mismatches =
            strand.mismatches(reference, diagonal + first as i64, first, strand.bases());
        let unknown = strand.unknown(first);
        if unknown & mismatches == 0 {
            stretch.mismatches(first, mismatches, usual);
            continue;
        }
        while mismatches != 0 {
            let offset = mismatches.trailing_zeros();
            stretch.mismatch(
                first + offset as usize,
                if unknown >> offset & 1 == 1 { AMBIGUOUS_SCORE } else { usual },
            );
            mismatches &= mismatches - 1;
        }
    }
    stretch.finish(strand.bases())
}

/// The twin of [`scan_words`] for any window: one with ambiguous letters or a contig's end.
fn scan_codes(
    read: &[u8],
    window: &[u8],
    scoring: &Scoring,
    mut stretch: Stretch,
) -> (i32, usize, usize) {
    for (at, (&code, &facing)) in read.iter().zip(window).enumerate() {
        let score = scoring.of(code, facing).unwrap_or(i32::MIN / 2);
        if score <= 0 {
            stretch.mismatch(at, score);
        }
    }
    stretch.finish(read.len())
}

/// Scores a candidate unless it has been tried, and keeps the hit if it may matter.
#[inline(always)]
pub fn try_candidate(
    context: Context,
    read: &mut ReadState,
    mut candidate: Candidate,
    window: &mut Vec<u8>,
) {
    let (reference, options) = (&context.index.reference, context.options);
    let (contig, circular) =
        (&reference.contigs()[candidate.contig as usize], options.is_circular(candidate.contig));
    if circular {
        candidate.diagonal = contig.start as i64
            + (candidate.diagonal - contig.start as i64).rem_euclid(contig.len as i64);
    }
    let Candidate { diagonal, reverse, .. } = candidate;
    let (strand, scoring, clip) =
        (context.strand(read, reverse), &options.scoring, options.clip_on(reverse));
    let stretch = Stretch::new(scoring.matched, clip);
    let is_plain = (contig.start as i64..contig.end() as i64).contains(&diagonal)
        && reference.is_plain(diagonal, read.len);
    // Most places of a repeat are hopeless, which is quicker to see again than to remember.
    if (is_plain && is_hopeless(context, read, strand, diagonal))
        || !read.tried.insert(candidate.key())
    {
        return;
    }
    let (mut score, mut from, mut to) = if is_plain {
        scan_words(reference, strand, diagonal, scoring, stretch)
    } else {
        context.fetch(candidate.contig, diagonal..diagonal + read.len as i64, window);
        scan_codes(strand.codes, window, scoring, stretch)
    };
    if options.is_dragged(score + clip_penalties(clip, from..to, read.len), score, read.len) {
        context.fetch(candidate.contig, diagonal..diagonal + read.len as i64, window);
        (score, from, to) =
            scan_codes(strand.codes, window, scoring, Stretch::new(scoring.matched, [0; 2]));
        score -= clip_penalties(clip, from..to, read.len);
    }
    let hit = Hit {
        start: diagonal + from as i64,
        end: diagonal + to as i64,
        from: from as u32,
        to: to as u32,
        contig: candidate.contig,
        score,
        aligned_score: score + clip_penalties(clip, from..to, read.len),
        first_op: 0,
        op_count: 0,
        reverse,
        on_alt: options.is_alt(candidate.contig),
        refinement: Refinement::None,
        anchored_rescue: false,
    };
    if hit.aligned_score > 0 && ceiling(context, read, &hit) >= least_relevant(context, read) {
        read.add_hit(hit);
    }
}

#[inline(always)]
pub fn clip_penalties(clip: [i32; 2], aligned: std::ops::Range<usize>, len: usize) -> i32 {
    i32::from(aligned.start > 0) * clip[0] + i32::from(aligned.end < len) * clip[1]
}

/// The score that a hit would have if, after one short gap, each clipped end matched perfectly.
#[inline(always)]
pub fn ceiling(context: Context, read: &ReadState, hit: &Hit) -> i32 {
    let (scoring, clip) = (&context.options.scoring, context.options.clip_on(hit.reverse));
    let gain = |clipped: usize, penalty: i32| match clipped {
        0 => 0,
        _ => (clipped as i32 * scoring.matched + penalty - scoring.cheapest_gap(1)).max(0),
    };
    hit.score + gain(hit.from as usize, clip[0]) + gain(read.len - hit.to as usize, clip[1])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::align::read::{Queries, Read};
    use crate::testing;

    #[test]
    fn both_scans_find_the_best_of_all_stretches() {
        let mut rng = fastrand::Rng::with_seed(3);
        let genome = testing::random_bases(&mut rng, 400);
        let reference = testing::reference(std::slice::from_ref(&genome));
        for _ in 0..300 {
            let (len, start, error_rate) = (rng.usize(1..140), rng.usize(0..200), rng.usize(2..30));
            let mutate = |&base: &u8| {
                if rng.usize(0..error_rate) == 0 { b"ACGTN"[rng.usize(0..5)] } else { base }
            };
            let bases: Vec<u8> = genome[start..start + len].iter().map(mutate).collect();
            let mut queries = Queries::default();
            queries.encode(&[Read { bases: &bases, ..Read::default() }]);
            let strand = queries.strand(0, false);
            let scoring =
                Scoring { matched: rng.i32(1..3), mismatch: rng.i32(1..7), ..Scoring::default() };
            let clip = [rng.i32(0..9), rng.i32(0..9)];
            let window = testing::codes(&genome[start..start + len]);
            let found = scan_words(
                &reference,
                strand,
                start as i64,
                &scoring,
                Stretch::new(scoring.matched, clip),
            );
            assert_eq!(
                found,
                scan_codes(strand.codes, &window, &scoring, Stretch::new(scoring.matched, clip))
            );
            let score = |from: usize, to: usize| {
                let bases = (from..to).map(|at| scoring.of(strand.codes[at], window[at]).unwrap());
                bases.sum::<i32>() - clip_penalties(clip, from..to, len)
            };
            let best = (0..len)
                .flat_map(|from| (from + 1..=len).map(move |to| (from, to)))
                .map(|(from, to)| score(from, to))
                .max();
            if found.1 < found.2 {
                assert_eq!((Some(found.0), found.0), (best, score(found.1, found.2)));
            }
        }
    }
}
