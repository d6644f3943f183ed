//! A place to try, and the memory of those that were tried.

use rustc_hash::FxHashSet;

use crate::reference::Reference;

/// A place that a seed led to. Most are dropped, so its contig is looked up late.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Seeded {
    pub diagonal: i64,
    pub reverse: bool,
    /// A base of the strand that lies in that contig.
    pub anchor: u32,
}

impl Seeded {
    #[inline(always)]
    pub fn candidate(self, reference: &Reference) -> Candidate {
        let Self { diagonal, reverse, anchor } = self;
        let contig = reference.contig_at((diagonal + i64::from(anchor)) as u64) as u32;
        Candidate { diagonal, contig, reverse }
    }
}

/// A place to try: where the first base of one strand of the read would lie.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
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

    pub fn clear(&mut self) {
        self.first.clear();
        self.later.clear();
    }

    /// All the keys, if they are few.
    #[inline(always)]
    pub fn few(&self) -> Option<&[i64]> {
        self.later.is_empty().then_some(&self.first)
    }
}
