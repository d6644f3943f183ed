//! Which bases of a read are evidence of its molecule's locus, and a hit's cost over those.

use std::ops::Range;

use super::alleles;
use super::context::Context;
use super::costs::{self, CLIP, LOOSE_BASE, MISMATCH};
use super::hit::{Hit, Known, overlap};
use super::query::Query;
use super::tuning::USUAL_SEED;
use crate::dna::{self, N};
use crate::dp::cigar::{Kind, Op};
use crate::sys::simd::accelerated;

/// Counted from the read's 5' end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Molecule {
    /// The mate reads the bases from here on too, so each read has half of their evidence.
    shared: usize,
    /// What lies from here on is adapter, and no evidence.
    pub end: usize,
}

impl Default for Molecule {
    /// All of the read, and none of it twice.
    fn default() -> Self {
        Self { shared: usize::MAX, end: usize::MAX }
    }
}

impl Molecule {
    /// As two hits of a proper pair show it, for the read of the first.
    pub fn of(own: &Hit, mate: &Hit) -> Self {
        // The mate's clipped bases are of the molecule too.
        let [left, right] = mate.clipped().map(|bases| bases as i64);
        let (start, end) = (mate.start - left, mate.end + right);
        if own.reverse == mate.reverse || own.start >= end || start >= own.end {
            return Self::default();
        }
        let (part, len) = (own.part(), own.read_len as i64);
        let in_read = |position: i64| {
            let past_hit = if own.reverse { own.start - position } else { position - own.end };
            (part.end as i64 + past_hit).clamp(0, len) as usize
        };
        let [near, far] = if own.reverse { [end, start] } else { [start, end] };
        // A long match past the mate's start is no adapter.
        let end = in_read(far);
        Self {
            shared: in_read(near),
            end: if end + USUAL_SEED <= part.end { usize::MAX } else { end },
        }
    }

    /// The evidence that some bases hold, in halves of a base.
    fn halves(self, bases: &Range<usize>) -> i32 {
        (overlap(bases, &(0..self.shared.min(self.end))) + overlap(bases, &(0..self.end))) as i32
    }

    /// The cost of a hit, at the read's own qualities. `ops` are as [`Hit::ops_or_match`] takes them.
    #[inline(never)]
    pub fn cost(
        self,
        context: Context,
        query: Query,
        hit: &Hit,
        ops: &[Op],
        window: &mut Vec<u8>,
    ) -> i32 {
        let mut halves = accelerated!(self.sum_halves(context, query, hit, ops, window));
        if hit.known == Known::Carried {
            halves -= alleles::spared(context, query, (hit, ops), |bases| self.halves(bases));
        }
        halves / 2
    }

    #[inline(always)]
    fn sum_halves(
        self,
        context: Context,
        query: Query,
        hit: &Hit,
        ops: &[Op],
        window: &mut Vec<u8>,
    ) -> i32 {
        let share = |at: usize| self.halves(&query.turned(hit.reverse, at..at + 1));
        let (from, to) = (hit.from as usize, hit.to as usize);
        let (mut at, mut diagonal, mut sum) = (from, hit.diagonals()[0], 0);
        for op in hit.ops_or_match(ops, &mut None) {
            sum += match op.kind() {
                Kind::Match => self.on_diagonal(
                    context,
                    query,
                    hit,
                    (diagonal, at..at + op.bases()),
                    i32::MAX,
                    window,
                ),
                _ => share(at) * costs::of_op(*op),
            };
            at += op.read_bases();
            diagonal += op.reference_bases() as i64 - op.read_bases() as i64;
        }
        let ends = [(0..from, from.wrapping_sub(1)), (to..query.len, to)];
        for ((bases, innermost), diagonal) in ends.into_iter().zip(hit.diagonals()) {
            if !bases.is_empty() {
                let clipped = CLIP * share(innermost)
                    + LOOSE_BASE * self.halves(&query.turned(hit.reverse, bases.clone()));
                // An end that was clipped for its poor bases is more likely a run of errors.
                sum += match query.poor_bases() > 0
                    && context.is_plain(hit.contig, diagonal + bases.start as i64, bases.len())
                {
                    true => {
                        self.on_diagonal(context, query, hit, (diagonal, bases), clipped, window)
                    }
                    false => clipped,
                };
            }
        }
        sum
    }

    /// The cost of some bases of a hit's strand on one diagonal, in halves, but no more than `most`.
    #[inline(always)]
    fn on_diagonal(
        self,
        context: Context,
        query: Query,
        hit: &Hit,
        (diagonal, bases): (i64, Range<usize>),
        most: i32,
        window: &mut Vec<u8>,
    ) -> i32 {
        let (costs, strand, start) =
            (context.costs(query), query.strand(hit.reverse), diagonal + bases.start as i64);
        let on = |at: usize, code: u8| {
            let (at, code) = if hit.reverse {
                (query.len - 1 - at, dna::complement(code.min(N)))
            } else {
                (at, code.min(N))
            };
            self.halves(&(at..at + 1)) * costs.on(at, dna::LETTERS[usize::from(code)])
        };
        if strand.is_damaged() || !context.is_plain(hit.contig, start, bases.len()) {
            context.fetch(hit.contig, start..start + bases.len() as i64, window);
            return bases.zip(window.iter()).map(|(at, &code)| on(at, code)).sum::<i32>().min(most);
        }
        let (mut sum, mut first) = (0, bases.start);
        while first < bases.end && sum < most {
            let (word, facing) = (
                strand.word(first, bases.end),
                context.index.reference.window((diagonal + first as i64) as u64),
            );
            let mut mismatches = word.mismatches(facing) & !word.unknown();
            if self == Self::default() {
                sum += 2 * MISMATCH * (mismatches & !word.poor).count_ones() as i32;
                mismatches &= word.poor;
            }
            while mismatches != 0 && sum < most {
                let offset = mismatches.trailing_zeros() as usize;
                (sum, mismatches) =
                    (sum + on(first + offset, facing.code(offset)), mismatches & (mismatches - 1));
            }
            first += u64::BITS as usize;
        }
        sum.min(most)
    }
}
