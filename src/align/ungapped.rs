//! Scores a read on one diagonal, 64 bases a word, and judges whether a gap could do better.

use super::query::Strand;
use super::state::{Candidate, Context, Hit, ReadState, Refinement};
use crate::dna::N;
use crate::dp::{AMBIGUOUS_SCORE, Scoring};
use crate::reference::Reference;

/// A hit this many mismatches below the best changes no MAPQ, even with a mate's help.
const IRRELEVANT_MISMATCHES: i32 = 8;

/// The best stretch of a diagonal, found while its mismatches go by (Kadane's algorithm).
struct Stretch {
    matched: i32,
    clip: [i32; 2],
    /// The best alignment that ends just before `at`.
    at: usize,
    from: usize,
    score: i32,
    best: (i32, usize, usize),
}

impl Stretch {
    #[inline(always)]
    fn new(matched: i32, clip: [i32; 2]) -> Self {
        Self { matched, clip, at: 0, from: 0, score: 0, best: (i32::MIN, 0, 0) }
    }

    /// All bases up to `at` match, and that one scores `score`, which is negative.
    #[inline(always)]
    fn mismatch(&mut self, at: usize, score: i32) {
        self.score += (at - self.at) as i32 * self.matched;
        if self.score - self.clip[1] >= self.best.0 {
            self.best = (self.score - self.clip[1], self.from, at);
        }
        (self.score, self.at) = (self.score + score, at + 1);
        if self.score < -self.clip[0] {
            (self.score, self.from) = (-self.clip[0], at + 1);
        }
    }

    /// The score with clip penalties, and the stretch.
    #[inline(always)]
    fn finish(self, len: usize) -> (i32, usize, usize) {
        let score = self.score + (len - self.at) as i32 * self.matched;
        if score >= self.best.0 && self.from < len { (score, self.from, len) } else { self.best }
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
    for first in (0..strand.bases()).step_by(64) {
        let mut mismatches =
            strand.mismatches(reference, diagonal + first as i64, first, strand.bases());
        while mismatches != 0 {
            let at = first + mismatches.trailing_zeros() as usize;
            stretch.mismatch(
                at,
                if strand.codes[at] == N { AMBIGUOUS_SCORE } else { -scoring.mismatch },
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
    if read.tried.contains(&candidate.key()) {
        return;
    }
    read.tried.push(candidate.key());
    let Candidate { diagonal, reverse, .. } = candidate;
    let (strand, scoring, clip) =
        (context.strand(read, reverse), &options.scoring, options.clip_on(reverse));
    let stretch = Stretch::new(scoring.matched, clip);
    let (score, from, to) = if (contig.start as i64..contig.end() as i64).contains(&diagonal)
        && reference.is_plain(diagonal, read.len)
    {
        scan_words(reference, strand, diagonal, scoring, stretch)
    } else {
        window.clear();
        reference.push_codes(
            candidate.contig as usize,
            circular,
            diagonal..diagonal + read.len as i64,
            window,
        );
        scan_codes(strand.codes, window, scoring, stretch)
    };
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
        refinement: Refinement::None,
        anchored_rescue: false,
    };
    let relevant = options.report_secondary
        || ceiling(context, read, &hit)
            >= read.top_score - IRRELEVANT_MISMATCHES * scoring.mismatch_loss();
    if hit.aligned_score > 0 && relevant {
        read.top_score = read.top_score.max(score);
        read.hits.push(hit);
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

/// Mismatches this close to each other or to an end can be a gap with no matches to show for it.
const CLUSTER: usize = 10;
/// The shifts of the diagonal that are tested at once, to either side.
const SHIFTS: usize = 16;

/// Whether a hit without gaps is worth aligning with them.
///
/// A gap pays only if it takes the place of two mismatches or more. Then these lie close together
/// or, in a tandem repeat, the bases between them match on a shifted diagonal too.
#[inline(always)]
pub fn gap_may_help(context: Context, read: &ReadState, hit: &Hit) -> bool {
    let (reference, scoring) = (&context.index.reference, &context.options.scoring);
    if context.loss(read, hit) <= scoring.cheapest_gap(1) {
        return false;
    }
    let diagonal = hit.diagonals()[0];
    let usual_gaps = scoring.cheapest_gap(1) > scoring.mismatch_loss();
    if hit.aligned_bases() < read.len
        || !usual_gaps
        || !reference.is_plain(diagonal - SHIFTS as i64, read.len + 2 * SHIFTS)
    {
        return true;
    }
    let strand = context.strand(read, hit.reverse);
    let matches_shifted = |from: usize| {
        let window = reference.window((diagonal + from as i64) as u64 - SHIFTS as u64);
        let shifts = crate::dna::low_bits(2 * SHIFTS + 1) & !(1 << SHIFTS);
        let bases = strand.codes[from..from + CLUSTER - 2].iter().enumerate();
        bases.fold(shifts, |alive, (offset, &code)| {
            alive & if code == N { !0 } else { window.equal_to(code) >> offset }
        }) != 0
    };
    let (mut last, mut before_last) = (None::<usize>, None::<usize>);
    for first in (0..read.len).step_by(64) {
        let mut mismatches = strand.mismatches(reference, diagonal + first as i64, first, read.len);
        while mismatches != 0 {
            let at = first + mismatches.trailing_zeros() as usize;
            mismatches &= mismatches - 1;
            if let Some(last) = last {
                let crowded = at < CLUSTER
                    || last + CLUSTER >= read.len
                    || before_last.is_some_and(|third| at - third < CLUSTER);
                if crowded || matches_shifted(last + 1) || matches_shifted(at + 2 - CLUSTER) {
                    return true;
                }
            }
            (before_last, last) = (last, Some(at));
        }
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::align::query::{Queries, Read};
    use crate::testing;

    #[test]
    fn both_scans_find_the_best_of_all_stretches() {
        let mut rng = fastrand::Rng::with_seed(3);
        let genome = testing::random_bases(&mut rng, 400);
        let reference = testing::reference(&[genome.clone()]);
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
