//! A locus to try, and the memory of those that were tried.

use rustc_hash::FxHashSet;

use crate::align::context::Context;
use crate::align::query::Query;
use crate::dp::BAND_UNIT;

/// A locus that a seed or a mate led to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Seeded {
    pub diagonal: i64,
    pub reverse: bool,
    /// A base of the strand that matches there.
    pub anchor: u32,
    /// The 5-mers that may be missing there for the sake of a mate that lies beside it, or 0.
    pub mate_allows: u16,
}

impl Seeded {
    #[inline(always)]
    pub fn candidate(self, context: Context) -> Candidate {
        let (Self { mut diagonal, reverse, anchor, .. }, reference) =
            (self, &context.index.reference);
        let contig = reference.contig_at((diagonal + i64::from(anchor)) as u64) as u32;
        if context.options.is_circular(contig) {
            let circle = &reference.contigs()[contig as usize];
            diagonal = circle.start as i64
                + (diagonal - circle.start as i64).rem_euclid(circle.len as i64);
        }
        Candidate { diagonal, contig, reverse }
    }

    pub fn prefetch(self, context: Context, query: Query) {
        context
            .index
            .reference
            .prefetch(self.diagonal - BAND_UNIT as i64 / 2, query.len + BAND_UNIT);
    }
}

/// A locus to try: where the first base of one strand of the read would lie.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Candidate {
    pub diagonal: i64,
    pub contig: u32,
    pub reverse: bool,
}

impl Candidate {
    /// Contigs share a diagonal only where a read overhangs one, so a few bits of theirs do.
    pub fn key(self) -> i64 {
        self.diagonal << 24 | i64::from(self.contig & 0x7f_ffff) << 1 | i64::from(self.reverse)
    }

    pub fn diagonal_and_strand(key: i64) -> (i64, bool) {
        (key >> 24, key & 1 == 1)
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
    const LISTED: usize = 16;

    fn is_listed(&self, key: i64) -> bool {
        self.first.iter().fold(false, |found, &listed| found | (listed == key))
    }

    pub fn contains(&self, key: i64) -> bool {
        self.is_listed(key) || (!self.later.is_empty() && self.later.contains(&key))
    }

    /// For a locus that lies within one contig, and so needs no contig to be told from others.
    #[inline(always)]
    pub fn was_among_first(&self, locus: Seeded) -> bool {
        let is_it =
            |&key: &i64| Candidate::diagonal_and_strand(key) == (locus.diagonal, locus.reverse);
        self.first.iter().take(Self::LISTED / 4).any(is_it)
    }

    /// Returns whether the key is new.
    #[inline(always)]
    pub fn insert(&mut self, key: i64) -> bool {
        if self.is_listed(key) {
            return false;
        }
        if self.first.len() == Self::LISTED {
            return self.later.insert(key);
        }
        self.first.push(key);
        true
    }

    pub fn clear(&mut self) {
        self.first.clear();
        self.later.clear();
    }

    /// All the keys, if they are few.
    pub fn few(&self) -> Option<&[i64]> {
        self.later.is_empty().then_some(&self.first)
    }
}
