//! From a hit to the best valid alignment at its locus.

use std::ops::Range;

use super::realign::{Realigner, Task};
use super::rules::Scheme;
use crate::align::context::Context;
use crate::align::hit::Hit;
use crate::align::query::Query;
use crate::dna::N;
use crate::dp::cigar::{Kind, Op};

#[derive(Clone)]
pub struct Scored {
    pub score: i32,
    pub span: Range<i64>,
    /// Of the strand.
    pub bases: Range<usize>,
    /// In [`Rescorer::ops`].
    pub ops: Range<usize>,
    pub contig: u32,
    pub reverse: bool,
    pub is_exact: bool,
    pub tiebreak: u32,
}

impl Scored {
    /// Whether both put the same bases of the read on the same bases of the reference, at either end.
    pub fn meets(&self, other: &Self) -> bool {
        let diagonals = |own: &Self| {
            [own.span.start - own.bases.start as i64, own.span.end - own.bases.end as i64]
        };
        (self.contig, self.reverse) == (other.contig, other.reverse)
            && self.bases.start < other.bases.end
            && other.bases.start < self.bases.end
            && diagonals(self).iter().any(|own| diagonals(other).contains(own))
    }
}

/// One read, and the least score of its valid alignments.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub context: Context<'a>,
    pub scheme: &'a Scheme,
    pub query: Query<'a>,
    pub least: i32,
}

impl Subject<'_> {
    fn qualities(&self) -> &[u8] {
        self.context.reads[self.query.id].qualities
    }

    /// The score of the whole read on a diagonal in plain sequence.
    #[inline(always)]
    fn without_gaps(&self, diagonal: i64, reverse: bool) -> i32 {
        let (scheme, reference) = (self.scheme, &self.context.index.reference);
        let (mut score, mut first) = (scheme.perfect(self.query.len), 0);
        for (mut bits, word) in self.query.strand(reverse).mismatch_words(reference, diagonal) {
            while bits != 0 {
                let offset = bits.trailing_zeros() as usize;
                score -= scheme.matched
                    + match word.unknown() >> offset & 1 {
                        0 => scheme.mismatch_at(self.qualities(), reverse, first + offset),
                        _ => scheme.ambiguous,
                    };
                bits &= bits - 1;
            }
            first += 64;
        }
        score
    }

    /// Whether more gaps than a hit has could make it valid, or better than `score`.
    fn may_gain(&self, hit: &Hit, score: Option<i32>) -> bool {
        let (scheme, searched) = (self.scheme, &self.context.options.scoring);
        if hit.is_whole() {
            // The search has tried them, unless they cost it more mismatches than they do here.
            let gap = (scheme.deletion[0] + scheme.deletion[1])
                .min(scheme.insertion[0] + scheme.insertion[1] + scheme.matched);
            let mismatch = scheme.mismatch_at(&[], false, 0) + scheme.matched;
            let are_cheaper = gap * searched.mismatch_loss() < searched.deletion.open * mismatch;
            return hit.op_count > 1 || are_cheaper || scheme.is_local || score.is_none();
        }
        if score.is_some() {
            return true;
        } else if scheme.is_local {
            return 2 * scheme.perfect(hit.aligned_bases()) >= self.least;
        }
        // The search would have aligned an end in which three bases of four match.
        let clipped = (0..hit.from as usize).chain(hit.to as usize..self.query.len);
        let unmatched = clipped.map(|at| scheme.mismatch_at(self.qualities(), hit.reverse, at));
        scheme.perfect(self.query.len) - unmatched.sum::<i32>() / 4 >= self.least
    }
}

#[derive(Default)]
pub struct Rescorer {
    realigner: Realigner,
    window: Vec<u8>,
    pub ops: Vec<Op>,
}

impl Rescorer {
    /// `ops` are the hit's own.
    #[inline(always)]
    pub fn rescore(&mut self, read: &Subject, hit: &Hit, ops: &[Op]) -> Option<Scored> {
        let (scheme, len, diagonal) = (read.scheme, read.query.len, hit.diagonals()[0]);
        let (mut at, mut own) = (diagonal, [diagonal; 2]);
        for op in ops {
            at += op.reference_bases() as i64 - op.read_bases() as i64;
            own = [own[0].min(at), own[1].max(at)];
        }
        let is_exact = hit.is_whole() && hit.edits == 0;
        let is_plain = || own[0] == own[1] && read.context.is_plain(hit.contig, diagonal, len);
        let narrow = if is_exact || (!scheme.is_local && is_plain()) {
            let score = match is_exact {
                true => scheme.perfect(len),
                false => read.without_gaps(diagonal, hit.reverse),
            };
            self.ops.push(Op::new(Kind::Match, len));
            (score >= read.least).then(|| Scored {
                score,
                span: diagonal..diagonal + len as i64,
                bases: 0..len,
                ops: self.ops.len() - 1..self.ops.len(),
                contig: hit.contig,
                reverse: hit.reverse,
                is_exact,
                tiebreak: hit.tiebreak,
            })
        } else {
            self.realign(read, hit, own, read.least)
        };
        let score = narrow.as_ref().map(|narrow| narrow.score);
        let least = score.map_or(read.least, |score| score + 1);
        let reach = scheme.longest_gap(scheme.perfect(len) - least).min(scheme.padding) as i64;
        if reach == 0 || scheme.gap_barrier > len / 2 || !read.may_gain(hit, score) {
            return narrow;
        }
        self.realign(read, hit, [own[0] - reach, own[1] + reach], least).or(narrow)
    }

    #[inline(never)]
    fn realign(&mut self, read: &Subject, hit: &Hit, band: [i64; 2], least: i32) -> Option<Scored> {
        let (scheme, first_op, Hit { contig, reverse, tiebreak, .. }) =
            (read.scheme, self.ops.len(), *hit);
        read.context.fetch(contig, band[0]..band[1] + read.query.len as i64, &mut self.window);
        let (codes, window) = (read.query.strand(reverse).codes(), &self.window[..]);
        let task = Task { scheme, codes, qualities: read.qualities(), reverse, window, least };
        let path = self.realigner.align(&task, &mut self.ops)?;
        let ambiguous = window[path.window.clone()].iter().filter(|&&code| code == N).count();
        let is_known = ambiguous as i32 <= scheme.most_ambiguous.at(codes.len()).max(0);
        is_known.then(|| Scored {
            score: path.score,
            span: band[0] + path.window.start as i64..band[0] + path.window.end as i64,
            bases: path.read,
            ops: first_op..self.ops.len(),
            contig,
            reverse,
            is_exact: false,
            tiebreak,
        })
    }
}
