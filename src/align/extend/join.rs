//! Joins two diagonals across one gap of a known length, with no band to fill. So a gap that was
//! found in one copy of a repeat can be tried in all the others.

use super::Extender;
use super::candidate::Candidate;
use super::hits::Hits;
use super::score::Alignment;
use crate::align::context::Context;
use crate::align::hit::Hit;
use crate::align::query::Query;
use crate::dp::cigar::{Kind, Op};

impl Extender {
    /// The best alignment that goes from the diagonal of `left` to the one `shift` further on,
    /// unless too many bases match on neither for it to score `least`. The gap is leftmost.
    pub(super) fn join(
        &mut self,
        context: Context,
        query: Query,
        hits: &Hits,
        left: Candidate,
        shift: i64,
        least: i32,
    ) -> Option<Hit> {
        let (reference, scoring) = (&context.index.reference, &context.options.scoring);
        let (strand, len) = (query.strand(left.reverse), query.len);
        let (gap_len, inserted) = (shift.unsigned_abs() as usize, (-shift).max(0) as usize);
        let (kind, gap) = match inserted {
            0 => (Kind::Deletion, scoring.deletion.of(gap_len)),
            _ => (Kind::Insertion, scoring.insertion.of(gap_len)),
        };
        let origin = left.diagonal + shift.min(0);
        if reference.is_plain(origin, len + gap_len) {
            let on_neither = |at: usize| {
                let [first, second] = [0, shift].map(|shift| {
                    strand.mismatches(reference, left.diagonal + shift + at as i64, at, len)
                });
                (first & second & !strand.word(at, len).unknown()).count_ones() as usize
            };
            let lost = (0..len).step_by(64).map(on_neither).sum::<usize>().saturating_sub(inserted);
            let perfect = len.saturating_sub(inserted) as i32 * scoring.matched;
            if perfect - gap - lost as i32 * scoring.mismatch_loss() < least {
                return None;
            }
        }
        context.fetch(left.contig, origin..origin + (len + gap_len) as i64, &mut self.window);
        let windows = [&self.window[inserted..], &self.window[gap_len - inserted..]];
        let codes = strand.codes();
        let score_of = |side: usize, at: usize| {
            scoring.of(codes[at], windows[side][at]).unwrap_or(i32::MIN / 4)
        };
        let clip = context.options.clip_penalties(left.reverse, [len; 2]);

        // For each base: the best score of a stretch of the left diagonal that ends in it, and its start.
        let mut run = (0, 0);
        self.prefix_scores.clear();
        self.prefix_scores.extend((0..len).map(|at| {
            run = if run.0 < -clip[0] { (-clip[0], at) } else { run };
            run.0 += score_of(0, at);
            run
        }));
        let (mut run, mut best) = ((0, len), None::<(i32, usize, usize, usize)>);
        for at in (inserted + 1..len).rev() {
            run = if run.0 < -clip[1] { (-clip[1], at + 1) } else { run };
            run.0 += score_of(1, at);
            let (before, from) = self.prefix_scores[at - inserted - 1];
            if best.is_none_or(|(score, ..)| before + run.0 >= score) {
                best = Some((before + run.0, from, at, run.1));
            }
        }
        let (score, from, resumed, to) = best.filter(|best| best.0 - gap >= least)?;
        let score = score - gap + i32::from(from > 0) * clip[0] + i32::from(to < len) * clip[1];
        self.ops.clear();
        self.ops.extend([
            Op::new(Kind::Match, resumed - inserted - from),
            Op::new(kind, gap_len),
            Op::new(Kind::Match, to - resumed),
        ]);
        Some(self.hit_of(context, query, hits, Alignment { place: left, bases: from..to, score }))
    }
}
