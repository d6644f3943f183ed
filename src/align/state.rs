//! What is known about one read while the cascade works on it.

use std::ops::Range;

use super::options::Options;
use super::query::{Queries, Read, Strand};
use super::stats::Stage;
use crate::dp::cigar::Op;
use crate::index::FmIndex;
use crate::index::bwt::Interval;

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
    /// Every place without gaps that has fewer mismatches than this has been tried.
    pub searched_mismatches: u8,
    /// The keys of the candidates tried so far.
    pub tried: Vec<i64>,
    /// Best first, after each round.
    pub hits: Vec<Hit>,
    pub top_score: i32,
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
        (self.repetitive, self.searched_mismatches, self.top_score) = (false, 0, i32::MIN / 2);
        (self.proof, self.settled) = (0, None);
        self.seeds.clear();
        self.tried.clear();
        self.hits.clear();
        self.ops.clear();
    }

    pub fn ops_of(&self, hit: &Hit) -> &[Op] {
        &self.ops[hit.first_op as usize..][..hit.op_count as usize]
    }

    #[inline(always)]
    pub fn sort_hits(&mut self) {
        if self.hits.len() > 1 {
            self.hits.sort_unstable_by_key(|hit| {
                (-hit.score, hit.start, hit.end, hit.from, hit.to, hit.reverse)
            });
        }
    }
}
