//! What is known about one read while the cascade works on it.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::options::Options;
use super::read::{Queries, Read, Strand};
use super::stats::Stage;
use crate::dp::cigar::{Kind, Op};
use crate::index::FmIndex;
use crate::index::bwt::Interval;

/// A clipped end this long can be a second part of the read.
pub const SPLIT_BASES: usize = 20;
/// A hit shifted by less than this part of the read, as in a tandem repeat, is the same place.
const SAME_PLACE_DIVISOR: i64 = 8;

/// What every stage reads and none changes.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub index: &'a FmIndex,
    pub options: &'a Options,
    pub queries: &'a Queries,
    /// Whether a mate can speak for a worse hit.
    pub paired: bool,
}

impl<'a> Context<'a> {
    #[inline(always)]
    pub fn strand(&self, read: &ReadState, reverse: bool) -> Strand<'a> {
        self.queries.strand(read.id, reverse)
    }

    /// How far a hit's score is below a perfect one.
    #[inline(always)]
    pub fn loss(&self, read: &ReadState, hit: &Hit) -> i32 {
        read.len as i32 * self.options.scoring.matched - hit.score
    }

    /// The same within its aligned bases, so without its clipped ends.
    #[inline(always)]
    pub fn loss_inside(&self, hit: &Hit) -> i32 {
        hit.aligned_bases() as i32 * self.options.scoring.matched - hit.aligned_score
    }

    /// Whether two hits put the same bases of the read in different places.
    #[inline(always)]
    pub fn are_rivals(&self, read: &ReadState, one: &Hit, other: &Hit) -> bool {
        let near = |end: usize| {
            self.wrapped(one.contig, one.diagonals()[end] - other.diagonals()[end]).abs()
                <= read.len as i64 / SAME_PLACE_DIVISOR
        };
        one.competes_with(other, read.len)
            && !((one.contig, one.reverse) == (other.contig, other.reverse) && (near(0) || near(1)))
    }

    /// Replaces `window` with the codes of `span`, as seen from one contig.
    pub fn fetch(&self, contig: u32, span: Range<i64>, window: &mut Vec<u8>) {
        window.clear();
        self.index.reference.push_codes(
            contig as usize,
            self.options.is_circular(contig),
            span,
            window,
        );
    }

    /// `distance` along a contig, the short way round if it is circular.
    #[inline(always)]
    pub fn wrapped(&self, contig: u32, distance: i64) -> i64 {
        if !self.options.is_circular(contig) {
            return distance;
        }
        let len = self.index.reference.contigs()[contig as usize].len as i64;
        (distance + len / 2).rem_euclid(len) - len / 2
    }
}

/// A piece of one strand of the read, with rows of the index where it or a string close to it is.
#[derive(Clone, Copy, Debug)]
pub struct Seed {
    pub rows: Interval,
    pub from: u32,
    pub to: u32,
    pub reverse: bool,
    /// The set of disjoint pieces that it belongs to.
    pub tiling: u8,
    /// Whether `rows` are all the places of the piece, and not a sample of them.
    pub complete: bool,
}

impl Seed {
    /// The piece on either strand of a read of `len` bases.
    #[inline(always)]
    pub fn part(&self, reverse: bool, len: usize) -> Range<usize> {
        let (from, to) = (self.from as usize, self.to as usize);
        if reverse == self.reverse { from..to } else { len - to..len - from }
    }
}

/// A place to try: where the first base of one strand of the read would lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Candidate {
    pub diagonal: i64,
    pub contig: u32,
    pub reverse: bool,
}

impl Candidate {
    /// Contigs share a diagonal only where a read overhangs one, so a few bits of theirs do.
    #[inline(always)]
    pub fn key(self) -> i64 {
        self.diagonal << 24 | i64::from(self.contig & 0x7f_ffff) << 1 | i64::from(self.reverse)
    }

    #[inline(always)]
    pub fn diagonal_and_strand(key: i64) -> (i64, bool) {
        (key >> 24, key & 1 == 1)
    }
}

/// How far gapped alignment has been tried on a hit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Refinement {
    None,
    Narrow,
    Wide,
}

/// An alignment of `from..to` of one strand of the read to positions `start..end`. On a circular
/// contig these may run past its ends.
#[derive(Clone, Copy, Debug)]
pub struct Hit {
    pub start: i64,
    pub end: i64,
    pub from: u32,
    pub to: u32,
    pub contig: u32,
    /// With clip penalties: the measure by which hits compete.
    pub score: i32,
    /// Without them: the AS tag.
    pub aligned_score: i32,
    /// Its operations in [`ReadState::ops`]; none if it has no gaps.
    pub first_op: u32,
    pub op_count: u32,
    pub reverse: bool,
    pub on_alt: bool,
    pub refinement: Refinement,
    /// Whether the mate has been sought beside it.
    pub anchored_rescue: bool,
}

impl Hit {
    /// The diagonals of its first and last base.
    #[inline(always)]
    pub fn diagonals(&self) -> [i64; 2] {
        [self.start - i64::from(self.from), self.end - i64::from(self.to)]
    }

    #[inline(always)]
    pub fn aligned_bases(&self) -> usize {
        (self.to - self.from) as usize
    }

    /// The aligned part of a read of `len` bases, counted from its 5' end.
    #[inline(always)]
    pub fn part(&self, len: usize) -> Range<usize> {
        let (from, to) = (self.from as usize, self.to as usize);
        if self.reverse { len - to..len - from } else { from..to }
    }

    /// Whether two hits claim the same bases of the read: half of the shorter one's or more.
    #[inline(always)]
    pub fn competes_with(&self, other: &Self, len: usize) -> bool {
        let (own, theirs) = (self.part(len), other.part(len));
        let shared = own.end.min(theirs.end).saturating_sub(own.start.max(theirs.start));
        2 * shared >= own.len().min(theirs.len())
    }

    /// The position of its 5' end.
    #[inline(always)]
    pub fn five_prime(&self) -> i64 {
        if self.reverse { self.end } else { self.start }
    }
}

/// The keys of the candidates tried so far.
#[derive(Default)]
pub struct Tried {
    /// Most reads have one or two, for which a list is quicker than a set.
    first: Vec<i64>,
    later: FxHashSet<i64>,
}

impl Tried {
    const LISTED: usize = 24;

    /// Returns whether the key is new.
    #[inline(always)]
    pub fn insert(&mut self, key: i64) -> bool {
        if self.first.contains(&key) {
            return false;
        }
        if self.first.len() == Self::LISTED {
            return self.later.insert(key);
        }
        self.first.push(key);
        true
    }

    /// All the keys, if they are few.
    #[inline(always)]
    pub fn few(&self) -> Option<&[i64]> {
        self.later.is_empty().then_some(&self.first)
    }
}

#[derive(Default)]
pub struct ReadState {
    /// Its number in the batch.
    pub id: usize,
    pub len: usize,
    pub hash: u64,
    pub seeds: Vec<Seed>,
    /// The seeds before this one have been located.
    pub located: usize,
    /// The bases at the start of the strand that the current tiling has yet to cover.
    pub untiled: usize,
    /// Whether a piece was too frequent for the round that met it.
    pub repetitive: bool,
    /// Whether nearly all of it is a microsatellite, which no effort would place.
    pub periodic: bool,
    /// Every place without gaps that has fewer mismatches than this has been tried.
    pub searched_mismatches: u8,
    /// The summed likelihoods, against a perfect hit, of close places that were counted only.
    pub left_out: f64,
    pub tried: Tried,
    /// After each round the best comes first, with all on ALT contigs after the others.
    pub hits: Vec<Hit>,
    /// Of the best hit that is not on an ALT contig: its score, and whether it is one part of a
    /// read that may have another.
    pub top_score: i32,
    pub top_is_partial: bool,
    pub ops: Vec<Op>,
    /// How unlikely it is that the read is from a place not tried, in Phred units.
    pub proof: i32,
    /// The stage after which no more search was needed.
    pub settled: Option<Stage>,
}

impl ReadState {
    pub fn reset(&mut self, id: usize, read: &Read) {
        self.hash = read.hash();
        (self.id, self.len, self.located, self.untiled) = (id, read.bases.len(), 0, 0);
        (self.repetitive, self.searched_mismatches, self.top_score) = (false, 0, i32::MIN / 4);
        (self.proof, self.settled, self.top_is_partial, self.periodic) = (0, None, false, false);
        self.left_out = 0.0;
        self.seeds.clear();
        self.tried.first.clear();
        self.tried.later.clear();
        self.hits.clear();
        self.ops.clear();
    }

    #[inline(always)]
    pub fn add_hit(&mut self, hit: Hit) {
        if hit.score > self.top_score && !hit.on_alt {
            (self.top_score, self.top_is_partial) =
                (hit.score, hit.aligned_bases() + SPLIT_BASES <= self.len);
        }
        self.hits.push(hit);
    }

    /// The diagonal of each run of aligned bases of a hit.
    #[inline(always)]
    pub fn diagonals_of(&self, hit: &Hit) -> impl Iterator<Item = i64> + use<'_> {
        let mut diagonal = hit.diagonals()[0];
        let after_gaps =
            self.ops_of(hit).iter().filter(|op| op.kind() != Kind::Match).map(move |op| {
                diagonal += op.reference_bases() as i64 - op.read_bases() as i64;
                diagonal
            });
        std::iter::once(hit.diagonals()[0]).chain(after_gaps)
    }

    #[inline(always)]
    pub fn ops_of(&self, hit: &Hit) -> &[Op] {
        &self.ops[hit.first_op as usize..][..hit.op_count as usize]
    }

    #[inline(always)]
    pub fn sort_hits(&mut self) {
        if self.hits.len() > 1 {
            self.hits.sort_unstable_by_key(|hit| (hit.on_alt, -hit.score));
        }
    }
}
