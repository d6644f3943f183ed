//! Makes a hit of an alignment: settles its ends, and counts its differences.

use std::ops::Range;

use super::Extender;
use super::candidate::Candidate;
use super::hits::Hits;
use crate::align::context::Context;
use crate::align::costs::{self, MASKED_BASE, MISMATCH};
use crate::align::hit::{Hit, Known};
use crate::align::molecule::Molecule;
use crate::align::query::Query;
use crate::dna::{self, N};
use crate::dp::AMBIGUOUS_SCORE;
use crate::dp::cigar::{Kind, Op};

pub fn tiebreak(query: Query, diagonal: i64, reverse: bool) -> u32 {
    dna::mix(query.hash_at(diagonal, reverse)) as u32
}

/// The hit of a whole read whose only differences are `mismatches` between known bases.
#[inline(always)]
pub fn whole_hit(context: Context, query: Query, place: Candidate, mismatches: i32) -> Hit {
    let (options, Candidate { diagonal, contig, reverse }) = (context.options, place);
    let score =
        query.len as i32 * options.scoring.matched - mismatches * options.scoring.mismatch_loss();
    Hit {
        start: diagonal,
        end: diagonal + query.len as i64,
        from: 0,
        to: query.len as u32,
        read_len: query.len as u32,
        contig,
        score,
        aligned_score: score,
        inner_cost: mismatches * MISMATCH,
        cost: mismatches * MISMATCH,
        edits: mismatches as u32,
        tiebreak: tiebreak(query, diagonal, reverse),
        first_op: 0,
        op_count: 0,
        reverse,
        on_alt: options.is_alt(contig),
        passes: options.passes(score, score, query.len),
        is_widened: false,
        known: Known::Unasked,
        spared: 0,
    }
}

impl Extender {
    /// Takes off a hit's cost what poor bases and chemistry explain. Its operations are in `self.ops`.
    pub(super) fn with_qualities(&mut self, context: Context, query: Query, mut hit: Hit) -> Hit {
        if (query.poor_bases() > 0 && hit.cost > 0) || query.strand(false).is_damaged() {
            hit.cost = Molecule::default().cost(context, query, &hit, &self.ops, &mut self.window);
        }
        hit
    }

    /// The hit of an alignment of `bases` of one strand, which starts on the diagonal of `place`.
    /// Its operations are in `self.ops`, where the hit's are left.
    #[inline(always)]
    pub(super) fn hit_of(
        &mut self,
        context: Context,
        query: Query,
        hits: &Hits,
        place: Candidate,
        bases: Range<usize>,
    ) -> Hit {
        let mut hit = self.count(context, query, place, bases);
        if hit.edits > 0 && context.options.may_clip() && (!hit.passes || !context.has_usual_clips)
        {
            hit = self.mend_ends(context, query, hits, hit);
        }
        self.with_qualities(context, query, hit)
    }

    /// The kernels charge one penalty for a clip of any length. This is the one place that mends
    /// what that gets wrong: a high penalty is more than a short clip costs, and any penalty can
    /// pull an alignment through mismatches to a score under the threshold.
    #[inline(never)]
    fn mend_ends(&mut self, context: Context, query: Query, hits: &Hits, mut hit: Hit) -> Hit {
        let (options, reverse) = (context.options, hit.reverse);
        if options.has_high_clip() && context.loss_inside(&hit) > options.scoring.insertion.of(1) {
            hit = self.trim(context, query, hit, |bases| options.clip_penalties(reverse, bases));
        }
        if !hit.passes && hits.leader_of(&hit).is_none() {
            let [left, right] =
                options.clip_penalties(reverse, hit.clipped().map(|bases| query.len - bases));
            let clipped = hit.clipped().map(|bases| bases > 0 && !options.has_high_clip());
            let most_gain = if clipped[0] { 0 } else { left } + if clipped[1] { 0 } else { right };
            if options.passes(hit.aligned_score + most_gain, i32::MIN, query.len) {
                let whole_ops = self.ops.clone();
                let local = self.trim(context, query, hit, |_| [0; 2]);
                if local.passes {
                    return local;
                }
                self.ops = whole_ops;
            }
        }
        hit
    }

    #[inline(always)]
    pub(super) fn count(
        &mut self,
        context: Context,
        query: Query,
        place: Candidate,
        bases: Range<usize>,
    ) -> Hit {
        let (options, scoring, strand) =
            (context.options, &context.options.scoring, query.strand(place.reverse));
        let (from, to, start) =
            (bases.start as u32, bases.end as u32, place.diagonal + bases.start as i64);
        let facing = self.ops.iter().map(|op| op.reference_bases() as i64 - op.read_bases() as i64);
        let end = start + bases.len() as i64 + facing.sum::<i64>();
        let mut hit = Hit { start, end, from, to, ..whole_hit(context, query, place, 0) };
        let is_plain = context.is_plain(place.contig, start, (end - start) as usize);
        let (mut at, mut position, mut score) = (bases.start, start, 0);
        let (mut mismatches, mut ambiguous) = (0, 0);
        for op in hit.ops_or_match(&self.ops, &mut None) {
            let (len, end) = (op.bases(), at + op.read_bases());
            let cost = costs::of_op(*op);
            let gap = match op.kind() {
                Kind::Match => -scoring.matched * len as i32,
                Kind::Deletion => scoring.deletion.of(len),
                _ => scoring.insertion.of(len),
            };
            (score, hit.inner_cost, hit.edits) =
                (score - gap, hit.inner_cost + cost, hit.edits + u32::from(cost > 0) * len as u32);
            for first in (at..end).step_by(64).filter(|_| is_plain && op.kind() == Kind::Match) {
                let word = strand.word(first, end);
                let differing = word.mismatches(
                    context.index.reference.window(position as u64 + (first - at) as u64),
                );
                mismatches += (differing & !word.unknown()).count_ones() as i32;
                ambiguous += (word.unknown() & word.inside).count_ones() as i32;
            }
            (at, position) = (end, position + op.reference_bases() as i64);
        }
        if !is_plain {
            self.for_each_column(context, query, &hit.clone(), |_, score, codes| match codes {
                Some([own, facing]) if own == N || facing == N => {
                    ambiguous += 1;
                    hit.inner_cost += i32::from(own != N) * MASKED_BASE;
                }
                Some(_) => mismatches += i32::from(score < scoring.matched),
                None => {}
            });
        }
        hit.aligned_score = score
            - mismatches * scoring.mismatch_loss()
            - ambiguous * (scoring.matched - AMBIGUOUS_SCORE);
        hit.score = hit.aligned_score - options.clip_penalty(place.reverse, bases, query.len);
        (hit.inner_cost, hit.edits) =
            (hit.inner_cost + mismatches * MISMATCH, hit.edits + (mismatches + ambiguous) as u32);
        hit.cost = hit.plain_cost();
        hit.passes = match options.max_differences {
            Some(most) => hit.is_whole() && hit.edits <= most.for_length(query.len),
            None if options.end_to_end && !hit.is_whole() => false,
            None => options.passes(hit.aligned_score, hit.score, query.len),
        };
        hit
    }

    /// Calls `each` with the read's base and the score of each gap and each aligned base, and for
    /// these with the codes of the read and the reference.
    #[inline(never)]
    fn for_each_column(
        &mut self,
        context: Context,
        query: Query,
        hit: &Hit,
        mut each: impl FnMut(usize, i32, Option<[u8; 2]>),
    ) {
        let (scoring, codes) = (&context.options.scoring, query.strand(hit.reverse).codes());
        context.fetch(hit.contig, hit.start..hit.end, &mut self.window);
        let (mut at, mut facing) = (hit.from as usize, 0);
        for op in hit.ops_or_match(&self.ops, &mut None) {
            match op.kind() {
                Kind::Match => (0..op.bases()).for_each(|step| {
                    let pair = [codes[at + step], self.window[facing + step]];
                    each(at + step, scoring.of(pair[0], pair[1]).unwrap_or(0), Some(pair));
                }),
                Kind::Deletion => each(at, -scoring.deletion.of(op.bases()), None),
                _ => each(at, -scoring.insertion.of(op.bases()), None),
            }
            (at, facing) = (at + op.read_bases(), facing + op.reference_bases());
        }
    }

    /// The best stretch of a hit's path, when clipped bases at each end cost `penalties`.
    #[cold]
    fn trim(
        &mut self,
        context: Context,
        query: Query,
        hit: Hit,
        penalties: impl Fn([usize; 2]) -> [i32; 2],
    ) -> Hit {
        // The best start so far, as the sum before it with its penalty, and its base.
        let (mut sum, mut start) = (0, (i32::MAX, 0));
        let mut best = (i32::MIN, 0..0);
        self.for_each_column(context, query, &hit, |at, score, codes| {
            let [left, right] = penalties([at, query.len.saturating_sub(at + 1)]);
            if codes.is_some() && sum + left < start.0 {
                start = (sum + left, at);
            }
            sum += score;
            if codes.is_some() && sum - start.0 - right >= best.0 {
                best = (sum - start.0 - right, start.1..at + 1);
            }
        });
        let (_, bases) = best;
        let (mut at, mut diagonal) = (hit.from as usize, hit.diagonals()[0]);
        self.ops.retain_mut(|op| {
            let span = at..at + op.read_bases();
            at = span.end;
            if op.kind() == Kind::Match {
                *op = Op::new(Kind::Match, crate::align::hit::overlap(&span, &bases));
                return op.bases() > 0;
            }
            if span.end <= bases.start {
                diagonal += op.reference_bases() as i64 - op.read_bases() as i64;
            }
            bases.start < span.start && span.end < bases.end
        });
        let place = Candidate { diagonal, contig: hit.contig, reverse: hit.reverse };
        self.count(context, query, place, bases)
    }
}
