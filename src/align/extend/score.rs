//! Makes a hit of an alignment: settles its ends, and counts its differences.

use std::ops::Range;

use super::Extender;
use super::candidate::Candidate;
use super::hits::Hits;
use crate::align::context::Context;
use crate::align::hit::{Hit, Refinement};
use crate::align::phred::{GAP, GAP_BASE, LOOSE_BASE, MASKED_BASE, MISMATCH};
use crate::align::query::Query;
use crate::dna::{self, N};
use crate::dp::AMBIGUOUS_SCORE;
use crate::dp::cigar::{Kind, Op};

/// An alignment of `bases` of one strand, which starts on the diagonal of `place`.
#[derive(Clone)]
pub struct Alignment {
    pub place: Candidate,
    pub bases: Range<usize>,
    /// Without clip penalties.
    pub score: i32,
}

#[inline(always)]
fn tiebreak(query: Query, diagonal: i64, reverse: bool) -> u32 {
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
        edits: mismatches as u32,
        tiebreak: tiebreak(query, diagonal, reverse),
        first_op: 0,
        op_count: 0,
        reverse,
        on_alt: options.is_alt(contig),
        passes: options.passes(score, score, query.len),
        refinement: Refinement::None,
    }
}

impl Extender {
    /// The hit of an alignment whose operations are in `self.ops`, where the hit's are left.
    ///
    /// The kernels charge one penalty for a clip of any length. This is the one place that mends
    /// what that gets wrong: a high penalty is more than a short clip costs, and any penalty can
    /// pull an alignment through mismatches to a score under the threshold.
    #[inline(always)]
    pub(super) fn hit_of(
        &mut self,
        context: Context,
        query: Query,
        hits: &Hits,
        found: Alignment,
    ) -> Hit {
        let options = context.options;
        let mut hit = self.count(context, query, found);
        if hit.edits == 0 || options.max_differences.is_some() {
            return hit;
        }
        let reverse = hit.reverse;
        if options.has_high_clip() && context.loss_inside(&hit) > options.scoring.insertion.of(1) {
            hit = self.trim(context, query, hit, |bases| options.clip_penalties(reverse, bases));
        }
        if !hit.passes && hits.has_room_for(&hit) {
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
    fn count(&mut self, context: Context, query: Query, found: Alignment) -> Hit {
        let (options, scoring) = (context.options, &context.options.scoring);
        let Alignment { place: Candidate { diagonal, contig, reverse }, bases, score } = found;
        let start = diagonal + bases.start as i64;
        let (mut columns, mut end) = (bases.len(), start + bases.len() as i64);
        let (mut gap_penalty, mut inner_cost, mut edits) = (0, 0, 0);
        for op in self.ops.iter().filter(|op| op.kind() != Kind::Match) {
            let gap = if op.read_bases() > 0 { scoring.insertion } else { scoring.deletion };
            gap_penalty += gap.of(op.bases());
            inner_cost += GAP + GAP_BASE * op.bases() as i32 + LOOSE_BASE * op.read_bases() as i32;
            (columns, edits) = (columns - op.read_bases(), edits + op.bases() as i32);
            end += op.reference_bases() as i64 - op.read_bases() as i64;
        }
        let mut hit = Hit {
            start,
            end,
            from: bases.start as u32,
            to: bases.end as u32,
            read_len: query.len as u32,
            contig,
            score: score - options.clip_penalty(reverse, bases, query.len),
            aligned_score: score,
            inner_cost,
            edits: 0,
            tiebreak: tiebreak(query, diagonal, reverse),
            first_op: 0,
            op_count: 0,
            reverse,
            on_alt: options.is_alt(contig),
            passes: false,
            refinement: Refinement::None,
        };
        let mut lost = columns as i32 * scoring.matched - gap_penalty - score;
        if lost > 0 {
            let reference = &context.index.reference;
            if !reference.is_plain(start, (end - start) as usize) {
                self.for_each_column(context, query, &hit.clone(), |_, _, codes| {
                    if let Some([own, facing]) = codes.filter(|codes| codes.contains(&N)) {
                        (lost, edits) = (lost - (scoring.matched - AMBIGUOUS_SCORE), edits + 1);
                        hit.inner_cost += i32::from(facing == N && own != N) * MASKED_BASE;
                    }
                });
            } else if query.has_unknown() {
                let unknown = self.aligned_unknown(query, &hit);
                (lost, edits) =
                    (lost - unknown * (scoring.matched - AMBIGUOUS_SCORE), edits + unknown);
            }
            let mismatches = lost / scoring.mismatch_loss();
            (hit.inner_cost, edits) = (hit.inner_cost + mismatches * MISMATCH, edits + mismatches);
        }
        hit.edits = edits as u32;
        hit.passes = match options.max_differences {
            Some(most) => hit.is_whole() && hit.edits <= most.for_length(query.len),
            None => options.passes(hit.aligned_score, hit.score, query.len),
        };
        hit
    }

    /// How many of the read's Ns face a base of the reference.
    #[inline(always)]
    fn aligned_unknown(&self, query: Query, hit: &Hit) -> i32 {
        let (strand, mut at, mut count) = (query.strand(hit.reverse), hit.from as usize, 0);
        for op in hit.ops_or_match(&self.ops, &mut None) {
            let end = at + op.read_bases();
            while at < end && op.kind() == Kind::Match {
                let word = strand.word(at, end);
                (count, at) = (count + (word.unknown() & word.inside).count_ones(), at + 64);
            }
            at = end;
        }
        count as i32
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
        // The best start so far, as the sum before it with and without its penalty, and its base.
        let (mut sum, mut start) = (0, (i32::MAX, 0, 0));
        let mut best = (i32::MIN, 0, 0..0);
        self.for_each_column(context, query, &hit, |at, score, codes| {
            let [left, right] = penalties([at, query.len.saturating_sub(at + 1)]);
            if codes.is_some() && sum + left < start.0 {
                start = (sum + left, sum, at);
            }
            sum += score;
            if codes.is_some() && sum - start.0 - right >= best.0 {
                best = (sum - start.0 - right, sum - start.1, start.2..at + 1);
            }
        });
        let (_, score, bases) = best;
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
        self.count(context, query, Alignment { place, bases, score })
    }
}
