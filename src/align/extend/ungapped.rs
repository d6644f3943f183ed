//! Scores a read on one diagonal, 64 bases a word.

use std::ops::Range;

use super::Extender;
use super::candidate::Candidate;
use super::hits::Hits;
use super::score::whole_hit;
use super::stretch::Stretch;
use crate::align::context::Context;
use crate::align::hit::Hit;
use crate::align::query::{Query, Strand};
use crate::dna;
use crate::dp::{AMBIGUOUS_SCORE, Scoring};
use crate::reference::Reference;
use crate::sys::simd::accelerated;

/// Fewer matches than this occur by chance even in a mate's window.
const LEAST_MATCHES: usize = 11;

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

/// The mismatches of a strand that has no N, if counting shows that its best stretch is all of it, and
/// whether any is on a poor base.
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
) -> Option<(i32, bool)> {
    let (mut count, mut head, mut last_two, mut poor) = (0, None, [0; 2], 0);
    for (mismatches, word) in strand.mismatch_words(reference, diagonal) {
        poor |= mismatches & word.poor;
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
        .then_some((count, poor != 0))
}

/// The hit at a locus, if it is whole and passes, as most that matter are, and whether a poor
/// base mismatches.
#[inline(always)]
fn unclipped_hit(context: Context, query: Query, place: Candidate) -> Option<(Hit, bool)> {
    let options = context.options;
    if !context.has_usual_clips || query.has_unknown() || query.len < LEAST_MATCHES {
        return None;
    }
    let (reference, strand) = (&context.index.reference, query.strand(place.reverse));
    let clip = options.clip_penalties(place.reverse, [query.len; 2]);
    let (mismatches, on_poor) =
        count_if_unclipped(reference, strand, place.diagonal, &options.scoring, clip)?;
    let hit = whole_hit(context, query, place, mismatches);
    hit.passes.then_some((hit, on_poor))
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

impl Extender {
    /// The best alignment on one diagonal.
    #[inline(always)]
    pub(super) fn without_gaps(
        &mut self,
        context: Context,
        query: Query,
        hits: &Hits,
        place: Candidate,
    ) -> Option<Hit> {
        let is_plain = context.is_plain(place.contig, place.diagonal, query.len);
        self.ops.clear();
        match if is_plain { unclipped_hit(context, query, place) } else { None } {
            Some((hit, false)) if !query.strand(false).is_damaged() => Some(hit),
            Some((hit, _)) => Some(self.with_qualities(context, query, hit)),
            None => self.best_stretch(context, query, hits, place, 0..query.len),
        }
    }

    /// Adds the further parts that lie on the diagonal of `hit`, in what it leaves of `span`.
    #[inline(never)]
    pub(super) fn add_beside(
        &mut self,
        context: Context,
        query: Query,
        hits: &mut Hits,
        place: Candidate,
        hit: &Hit,
        span: Range<usize>,
    ) {
        let leads = hits
            .leader_of(hit)
            .is_none_or(|leader| hit.score >= context.options.least_listed(leader.hit.score));
        for rest in [span.start..hit.from as usize, hit.to as usize..span.end] {
            if leads
                && rest.len() >= context.options.least_matches(query.len)
                && let Some(part) = self.best_stretch(context, query, hits, place, rest.clone())
                && part.passes
            {
                hits.add(context, part);
                self.add_beside(context, query, hits, place, &part, rest);
            }
        }
    }

    #[inline(never)]
    fn best_stretch(
        &mut self,
        context: Context,
        query: Query,
        hits: &Hits,
        place: Candidate,
        span: Range<usize>,
    ) -> Option<Hit> {
        accelerated!({
            let bases = self.scan(context, query, place, span);
            self.ops.clear();
            let is_chance =
                bases.len() < LEAST_MATCHES.min(context.options.least_matches(query.len));
            if is_chance { None } else { Some(self.hit_of(context, query, hits, place, bases)) }
        })
    }

    #[inline(always)]
    fn scan(
        &mut self,
        context: Context,
        query: Query,
        place: Candidate,
        span: Range<usize>,
    ) -> Range<usize> {
        let (options, scoring) = (context.options, &context.options.scoring);
        let (strand, diagonal) = (query.strand(place.reverse), place.diagonal);
        // A high penalty can make a few bases at the very end the best stretch. The least that a
        // clip can cost then finds the real one.
        let mut clipped = query.len;
        loop {
            let clip = options.clip_penalties(place.reverse, [clipped; 2]);
            let (stretch, span) = (Stretch::new(scoring.matched, clip), span.clone());
            let (_, from, to) = if context.is_plain(place.contig, diagonal, query.len) {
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
                return from..to;
            }
        }
    }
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
            if let Some((count, _)) =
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
