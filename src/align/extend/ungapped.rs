//! Scores a read on one diagonal, 64 bases a word.

use std::ops::Range;

use super::Extender;
use super::candidate::Candidate;
use super::hits::Hits;
use super::score::{Alignment, whole_hit};
use super::stretch::Stretch;
use crate::align::context::Context;
use crate::align::hit::Hit;
use crate::align::query::{Query, Strand};
use crate::align::tuning::RELEVANT_MISMATCHES;
use crate::dna;
use crate::dp::{AMBIGUOUS_SCORE, Scoring};
use crate::reference::Reference;
use crate::sys::simd::accelerated;

/// Fewer matches than this occur by chance even in a mate's window.
const LEAST_MATCHES: usize = 11;
/// A rival is aligned with gaps only if its [`forecast`] is within this many mismatches of the best hit.
pub const FORECAST_MISMATCHES: i32 = 4;

/// The least score of a hit that is listed or changes a MAPQ.
#[inline(always)]
pub fn least_relevant(context: Context, hits: &Hits) -> i32 {
    let (options, top) = (context.options, hits.top_score());
    let with_mate = if context.paired { options.unpaired_penalty } else { 0 };
    let weighed = (RELEVANT_MISMATCHES - 1) * options.scoring.mismatch_loss() + with_mate;
    if hits.is_overfull(context) {
        top - weighed
    } else {
        options.least_listed(top).min(top - weighed)
    }
}

/// The least score at which a rival is worth aligning with gaps. While a read `lists_rivals`, and is
/// long enough for a listed one to have a gap and more, that is any score at which it would be listed.
#[inline(always)]
pub fn least_worth_gaps(context: Context, lists_rivals: bool, best: i32) -> i32 {
    let (options, gap) = (context.options, context.options.scoring.cheapest_gap(1));
    let close = best - gap + 1;
    if !lists_rivals {
        return close;
    }
    let listed = options.least_listed(best);
    if listed <= best - 2 * gap || options.many_hits().is_some() {
        listed.min(close)
    } else {
        close
    }
}

/// The best stretch within `span`, as its score with clip penalties, its start and its end.
#[inline(always)]
fn scan_words(
    reference: &Reference,
    strand: Strand,
    diagonal: i64,
    span: Range<usize>,
    scoring: &Scoring,
    mut stretch: Stretch,
) -> (i32, usize, usize) {
    stretch.start_at(span.start);
    let (mut first, is_whole) = (0, span.len() == strand.bases());
    for (mut mismatches, word) in strand.mismatch_words(reference, diagonal) {
        if !is_whole {
            mismatches &= dna::low_bits(span.end.saturating_sub(first))
                & !dna::low_bits(span.start.saturating_sub(first));
        }
        stretch.mismatches(
            first,
            [mismatches, mismatches & word.unknown()],
            [-scoring.mismatch, AMBIGUOUS_SCORE],
        );
        first += 64;
    }
    stretch.finish_at(span.end, strand.bases())
}

/// The mismatches of a strand that has no N, if counting shows that its best stretch is all of it.
///
/// An end with `c` mismatches gains from a clip only if it is shorter than they cost. So fewer
/// bases need counting, which have fewer mismatches, and so on.
#[inline(always)]
fn count_if_unclipped(
    reference: &Reference,
    strand: Strand,
    diagonal: i64,
    scoring: &Scoring,
    clip: [i32; 2],
) -> Option<i32> {
    let (mut count, mut head, mut last_two) = (0, None, [0; 2]);
    for (mismatches, _) in strand.mismatch_words(reference, diagonal) {
        count += mismatches.count_ones() as i32;
        (head, last_two) = (head.or(Some(mismatches)), [last_two[1], mismatches]);
    }
    let spare = strand.bases().wrapping_neg() as u32 % 64;
    let tail = last_two[1] << spare | last_two[0] >> 1 >> (63 - spare);
    let reach =
        |count: i32, end: usize| (count * scoring.mismatch_loss() - clip[end]).max(0) as u32;
    if reach(count, 0).max(reach(count, 1)) >= 64 {
        return None;
    }
    let (head, mut in_ends) = (head?, [count; 2]);
    for _ in 0..2 {
        in_ends = [
            (head & !(!0 << reach(in_ends[0], 0))).count_ones() as i32,
            (tail & !(!0 >> reach(in_ends[1], 1))).count_ones() as i32,
        ];
    }
    ((in_ends[0] * scoring.mismatch <= clip[0]) & (in_ends[1] * scoring.mismatch <= clip[1]))
        .then_some(count)
}

/// The hit at a place, if it is whole and passes, as most that matter are.
#[inline(always)]
fn unclipped_hit(context: Context, query: Query, place: Candidate) -> Option<Hit> {
    let options = context.options;
    if !context.has_usual_clips || query.has_unknown() || query.len < LEAST_MATCHES {
        return None;
    }
    let (reference, strand) = (&context.index.reference, query.strand(place.reverse));
    let clip = options.clip_penalties(place.reverse, [query.len; 2]);
    let mismatches = count_if_unclipped(reference, strand, place.diagonal, &options.scoring, clip)?;
    Some(whole_hit(context, query, place, mismatches)).filter(|hit| hit.passes)
}

/// The twin of [`scan_words`] for any window: one with ambiguous letters or a contig's end.
fn scan_codes(
    read: &[u8],
    window: &[u8],
    span: Range<usize>,
    scoring: &Scoring,
    mut stretch: Stretch,
) -> (i32, usize, usize) {
    stretch.start_at(span.start);
    for at in span.clone() {
        let score = scoring.of(read[at], window[at]).unwrap_or(i32::MIN / 2);
        if score <= 0 {
            stretch.mismatch(at, score);
        }
    }
    stretch.finish_at(span.end, read.len())
}

/// Whether `span` has 12 matches in a row within one word, as a part of a read almost must.
#[inline(always)]
fn has_run(reference: &Reference, strand: Strand, diagonal: i64, span: Range<usize>) -> bool {
    const OVERLAPPING_WORDS: usize = 64 - 11;
    span.clone().step_by(OVERLAPPING_WORDS).any(|at| {
        let mismatches = strand.mismatches(reference, diagonal + at as i64, at, span.end);
        let matches = !mismatches & dna::low_bits(span.end - at);
        [1, 2, 4, 4].into_iter().fold(matches, |runs, shift| runs & runs >> shift) != 0
    })
}

impl Extender {
    /// Scores a place and keeps the hits that may matter. Returns false if it has been tried.
    #[inline(always)]
    pub(super) fn score_place(
        &mut self,
        context: Context,
        query: Query,
        hits: &mut Hits,
        mut place: Candidate,
        mut is_plain: bool,
    ) -> bool {
        if !is_plain && context.options.is_circular(place.contig) {
            let contig = &context.index.reference.contigs()[place.contig as usize];
            place.diagonal = contig.start as i64
                + (place.diagonal - contig.start as i64).rem_euclid(contig.len as i64);
            is_plain = context.is_plain(place.contig, place.diagonal, query.len);
        }
        let is_new = hits.tried.insert(place.key());
        if !is_new {
            return false;
        }
        match if is_plain { unclipped_hit(context, query, place) } else { None } {
            Some(hit)
                if hits.is_empty()
                    || hit.score
                        >= least_relevant(context, hits).min(hits.least_alike(context)) =>
            {
                hits.add(context, hit)
            }
            Some(hit) => hits.best_dropped = hits.best_dropped.max(hit.aligned_score),
            None => self.scan_place(context, query, hits, (place, is_plain)),
        }
        true
    }

    #[inline(never)]
    fn scan_place(
        &mut self,
        context: Context,
        query: Query,
        hits: &mut Hits,
        place: (Candidate, bool),
    ) {
        accelerated!(self.add_hits_at(context, query, hits, place))
    }

    #[inline(always)]
    fn add_hits_at(
        &mut self,
        context: Context,
        query: Query,
        hits: &mut Hits,
        (place, is_plain): (Candidate, bool),
    ) {
        let options = context.options;
        let Some(hit) = self.best_stretch(context, query, hits, (place, is_plain), 0..query.len)
        else {
            return;
        };
        if hits.is_empty() && hit.is_whole() {
            return hits.add(context, hit);
        }
        let least = least_relevant(context, hits);
        // Beside a better hit of its bases, a poor fragment is no part, and gaps would not make it a rival.
        let is_fragment =
            hit.score < least && !hits.has_room_for(&hit) && options.many_hits().is_none();
        let far_behind =
            least.min(hits.top_score() - FORECAST_MISMATCHES * options.scoring.mismatch_loss());
        let with_mate = if context.paired { options.unpaired_penalty } else { 0 };
        if (ceiling(context, &hit) >= least
            && !(is_fragment && forecast(context, &hit) < far_behind - with_mate))
            || hit.score >= hits.least_alike(context)
        {
            hits.add(context, hit);
            if hit.passes && !hit.is_whole() && hits.top_is_partial {
                self.add_beside(context, query, hits, (place, is_plain), &hit, 0..query.len);
            }
        } else if hit.is_whole() {
            hits.best_dropped = hits.best_dropped.max(hit.aligned_score);
        }
    }

    /// Adds the further parts that lie on the diagonal of `hit`, in what it leaves of `span`.
    fn add_beside(
        &mut self,
        context: Context,
        query: Query,
        hits: &mut Hits,
        (place, is_plain): (Candidate, bool),
        hit: &Hit,
        span: Range<usize>,
    ) {
        let (reference, strand) = (&context.index.reference, query.strand(place.reverse));
        for rest in [span.start..hit.from as usize, hit.to as usize..span.end] {
            if rest.len() >= context.options.least_matches(query.len)
                && (!is_plain || has_run(reference, strand, place.diagonal, rest.clone()))
                && let Some(part) =
                    self.best_stretch(context, query, hits, (place, is_plain), rest.clone())
                && part.passes
            {
                hits.add(context, part);
                self.add_beside(context, query, hits, (place, is_plain), &part, rest);
            }
        }
    }

    #[inline(always)]
    fn best_stretch(
        &mut self,
        context: Context,
        query: Query,
        hits: &Hits,
        (place, is_plain): (Candidate, bool),
        span: Range<usize>,
    ) -> Option<Hit> {
        let (options, scoring) = (context.options, &context.options.scoring);
        let (strand, diagonal) = (query.strand(place.reverse), place.diagonal);
        // A high penalty can make a few bases at the very end the best stretch. The least that a
        // clip can cost then finds the real one.
        let mut clipped = query.len;
        let (score, from, to) = loop {
            let clip = options.clip_penalties(place.reverse, [clipped; 2]);
            let (stretch, span) = (Stretch::new(scoring.matched, clip), span.clone());
            let (score, from, to) = if is_plain {
                scan_words(&context.index.reference, strand, diagonal, span, scoring, stretch)
            } else {
                context.fetch(
                    place.contig,
                    diagonal..diagonal + query.len as i64,
                    &mut self.window,
                );
                scan_codes(strand.codes(), &self.window, span, scoring, stretch)
            };
            let is_short = options.has_high_clip() && to < from + options.least_matches(query.len);
            if !(is_short && std::mem::replace(&mut clipped, 1) > 1) {
                break (
                    score + i32::from(from > 0) * clip[0] + i32::from(to < query.len) * clip[1],
                    from,
                    to,
                );
            }
        };
        if to < from + LEAST_MATCHES && to < from + options.least_matches(query.len) {
            return None;
        }
        self.ops.clear();
        Some(self.hit_of(context, query, hits, Alignment { place, bases: from..to, score }))
    }
}

/// The score that a hit would have if, after one short gap, each clipped end matched perfectly.
/// Where no end may be clipped, the same goes for any of its mismatches.
#[inline(always)]
pub fn ceiling(context: Context, hit: &Hit) -> i32 {
    let (scoring, clipped) = (&context.options.scoring, hit.clipped());
    if context.options.max_differences.is_some() {
        return hit.score.max(hit.read_len as i32 * scoring.matched - scoring.cheapest_gap(1));
    }
    let penalties = context.options.clip_penalties(hit.reverse, clipped);
    let gain = |end: usize| {
        (clipped[end] as i32 * scoring.matched + penalties[end] - scoring.cheapest_gap(1)).max(0)
    };
    hit.score + gain(0) + gain(1)
}

/// The score that a hit would reach if its clipped ends aligned as well as the rest does.
#[inline(always)]
pub fn forecast(context: Context, hit: &Hit) -> i32 {
    let aligned = hit.aligned_bases() as f32;
    // One mismatch more than was seen, so that a short clean stretch promises little.
    let lost = (context.loss_inside(hit) + context.options.scoring.mismatch_loss()) as f32;
    ceiling(context, hit) - ((lost * (hit.read_len as f32 - aligned) / aligned) as i32).min(1 << 29)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::align::query::{Queries, Read};
    use crate::testing;

    #[test]
    fn both_scans_and_the_count_find_the_best_of_all_stretches() {
        let mut rng = fastrand::Rng::with_seed(3);
        let genome = testing::random_bases(&mut rng, 400);
        let reference = testing::reference(std::slice::from_ref(&genome));
        let mut counted = 0;
        for _ in 0..1500 {
            let (len, start, error_rate) = (rng.usize(1..140), rng.usize(0..200), rng.usize(2..30));
            let mutate = |&base: &u8| {
                if rng.usize(0..error_rate) == 0 { b"ACGTN"[rng.usize(0..5)] } else { base }
            };
            let bases: Vec<u8> = genome[start..start + len].iter().map(mutate).collect();
            let queries = Queries::of(&[Read::new(b"", &bases)]);
            let strand = queries.strand(0, false);
            let scoring =
                Scoring { matched: rng.i32(1..3), mismatch: rng.i32(1..7), ..Scoring::default() };
            let clip = [rng.i32(0..9), rng.i32(0..9)];
            let window = testing::codes(&genome[start..start + len]);
            let found = scan_words(
                &reference,
                strand,
                start as i64,
                0..len,
                &scoring,
                Stretch::new(scoring.matched, clip),
            );
            assert_eq!(
                found,
                scan_codes(
                    strand.codes(),
                    &window,
                    0..len,
                    &scoring,
                    Stretch::new(scoring.matched, clip)
                )
            );
            if let Some(count) =
                count_if_unclipped(&reference, strand, start as i64, &scoring, clip)
                && !bases.contains(&b'N')
                && len >= LEAST_MATCHES
            {
                let score = len as i32 * scoring.matched - count * scoring.mismatch_loss();
                assert_eq!(found, (score, 0, len));
                counted += 1;
            }
            let score = |from: usize, to: usize| {
                let bases =
                    (from..to).map(|at| scoring.of(strand.codes()[at], window[at]).unwrap());
                bases.sum::<i32>() - i32::from(from > 0) * clip[0] - i32::from(to < len) * clip[1]
            };
            let best = (0..len)
                .flat_map(|from| (from + 1..=len).map(move |to| (from, to)))
                .filter(|&(from, to)| to < len || score(from, to) >= -clip[0])
                .map(|(from, to)| score(from, to))
                .max();
            if found.1 < found.2 {
                assert_eq!((Some(found.0), found.0), (best, score(found.1, found.2)));
            }
        }
        assert!(counted > 100);
    }
}
