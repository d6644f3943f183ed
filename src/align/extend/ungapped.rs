//! Scores a read on one diagonal, 64 bases a word.

use std::ops::Range;

use super::Extender;
use super::candidate::Candidate;
use super::hits::Hits;
use super::score::Alignment;
use super::stretch::Stretch;
use crate::align::context::Context;
use crate::align::hit::Hit;
use crate::align::query::{Query, Strand};
use crate::align::tuning::RELEVANT_MISMATCHES;
use crate::dna;
use crate::dp::{AMBIGUOUS_SCORE, Scoring};
use crate::reference::Reference;

/// Fewer matches than this occur by chance even in a mate's window.
const LEAST_MATCHES: usize = 11;
/// A rival is aligned with gaps only if its [`forecast`] is within this many mismatches of the best hit.
pub const FORECAST_MISMATCHES: i32 = 7;
/// Two pieces are at least this long, and a gap further in leaves them on one diagonal.
const END_BASES: usize = 28;
/// A best hit that has lost this part of a perfect score can lose to one with several gaps.
const POOR_LOSS_DIVISOR: i32 = 5;

/// The least score of a hit that is listed or changes a MAPQ.
#[inline(always)]
fn least_relevant(context: Context, hits: &Hits) -> i32 {
    let (options, top) = (context.options, hits.top_score());
    let with_mate = if context.paired { options.unpaired_penalty } else { 0 };
    let weighed = (RELEVANT_MISMATCHES - 1) * options.scoring.mismatch_loss() + with_mate;
    options.least_listed(top).min(top - weighed)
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

/// A diagonal's score if its mismatches alone, counted and not looked at, show that it cannot matter.
/// A rival with a gap still has one half of the read on one diagonal, and a seed may lead only to
/// the other, where it has one end.
#[inline(always)]
fn hopeless_score(context: Context, hits: &Hits, strand: Strand, diagonal: i64) -> Option<i32> {
    let (reference, scoring) = (&context.index.reference, &context.options.scoring);
    let (len, top) = (strand.bases(), hits.top_score());
    let perfect = len as i32 * scoring.matched;
    if hits.top_is_partial || top < perfect - perfect / POOR_LOSS_DIVISOR {
        return None;
    }
    let (mut in_all, mut in_half) = (0, 0);
    for at in (0..len).step_by(64) {
        let mismatches =
            strand.mismatches(reference, diagonal + at as i64, at, len) & !strand.unknown(at);
        in_all += mismatches.count_ones() as i32;
        in_half += (mismatches & dna::low_bits((len / 2).saturating_sub(at))).count_ones() as i32;
    }
    let score = perfect - in_all * scoring.mismatch_loss();
    if score >= least_relevant(context, hits) {
        return None;
    }
    let with_mate = if context.paired { top - context.options.unpaired_penalty } else { top };
    let lists_rivals = hits.lists_rivals(context);
    let least = least_worth_gaps(context, lists_rivals, top);
    let with_gap =
        |mismatches: i32| perfect - mismatches * scoring.mismatch_loss() - scoring.cheapest_gap(1);
    if with_gap(in_half.min(in_all - in_half)) >= least.min(with_mate) {
        return None;
    }
    let end = (len / 4).min(END_BASES);
    let right = len - end;
    let is_hopeless = !lists_rivals || with_gap(0) < least || {
        let in_left = strand.mismatches(reference, diagonal, 0, end);
        let in_right = strand.mismatches(reference, diagonal + right as i64, right, len);
        with_gap(4 * in_left.count_ones().min(in_right.count_ones()) as i32) < least
    };
    is_hopeless.then_some(score)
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
    let usual = -scoring.mismatch;
    stretch.start_at(span.start);
    for first in span.clone().step_by(64) {
        let mut mismatches = strand.mismatches(reference, diagonal + first as i64, first, span.end);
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
    stretch.finish_at(span.end, strand.bases())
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
    /// Scores a candidate unless it has been tried, and keeps the hits that may matter.
    #[inline(always)]
    pub fn try_candidate(
        &mut self,
        context: Context,
        query: Query,
        hits: &mut Hits,
        mut place: Candidate,
    ) {
        let (reference, options) = (&context.index.reference, context.options);
        let contig = &reference.contigs()[place.contig as usize];
        if options.is_circular(place.contig) {
            place.diagonal = contig.start as i64
                + (place.diagonal - contig.start as i64).rem_euclid(contig.len as i64);
        }
        let is_plain = (contig.start as i64..contig.end() as i64).contains(&place.diagonal)
            && reference.is_plain(place.diagonal, query.len);
        // Most places of a repeat are hopeless, which is quicker to see again than to remember.
        if is_plain
            && let Some(score) =
                hopeless_score(context, hits, query.strand(place.reverse), place.diagonal)
        {
            (hits.hopeless, hits.best_dropped) = (hits.hopeless + 1, hits.best_dropped.max(score));
            return;
        }
        if !hits.tried.insert(place.key()) {
            return;
        }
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
        if ceiling(context, &hit) >= least
            && !(is_fragment && forecast(context, &hit) < far_behind - with_mate)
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
                scan_codes(strand.codes, &self.window, span, scoring, stretch)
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
                0..len,
                &scoring,
                Stretch::new(scoring.matched, clip),
            );
            assert_eq!(
                found,
                scan_codes(
                    strand.codes,
                    &window,
                    0..len,
                    &scoring,
                    Stretch::new(scoring.matched, clip)
                )
            );
            let score = |from: usize, to: usize| {
                let bases = (from..to).map(|at| scoring.of(strand.codes[at], window[at]).unwrap());
                bases.sum::<i32>() - i32::from(from > 0) * clip[0] - i32::from(to < len) * clip[1]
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
