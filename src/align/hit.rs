//! A place of a read, and how a read's hits fall into parts.

use std::ops::Range;

use super::costs;
use crate::dp::cigar::{Kind, Op};

/// An alignment of `from..to` of one strand of the read to positions `start..end`. On a circular
/// contig these may run past its ends.
#[derive(Clone, Copy, Debug)]
pub struct Hit {
    pub start: i64,
    pub end: i64,
    pub from: u32,
    pub to: u32,
    pub read_len: u32,
    pub contig: u32,
    /// With clip penalties: the measure by which hits are chosen.
    pub score: i32,
    /// Without them: the AS tag.
    pub aligned_score: i32,
    /// How unlikely its mismatches and gaps are, in Phred units, if all its bases are good.
    pub inner_cost: i32,
    /// How unlikely the whole read is if it comes from here, at its own qualities.
    pub cost: i32,
    pub edits: u32,
    /// Orders equal hits. It is fixed by the read and the place, and favours none.
    pub tiebreak: u32,
    /// Its operations among those of its read's hits; none if it has no gaps.
    pub first_op: u32,
    pub op_count: u32,
    pub reverse: bool,
    pub on_alt: bool,
    /// Whether it is good enough to write with no mate's help.
    pub passes: bool,
    /// Whether a long gap has been sought from it.
    pub is_widened: bool,
    pub known: Known,
    /// By how much known alleles have lowered its cost.
    pub spared: u16,
}

/// Whether a hit carries alleles that the index knows. Those are no edits, and cost little.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Known {
    Unasked,
    Absent,
    Carried,
}

/// The bases that two spans of a read share.
pub fn overlap(one: &Range<usize>, other: &Range<usize>) -> usize {
    one.end.min(other.end).saturating_sub(one.start.max(other.start))
}

/// Whether two spans claim the same bases of a read: half of the shorter one's or more.
pub fn compete(one: &Range<usize>, other: &Range<usize>) -> bool {
    2 * overlap(one, other) >= one.len().min(other.len())
}

impl Hit {
    /// The diagonals of its first and last base.
    pub fn diagonals(&self) -> [i64; 2] {
        [self.start - i64::from(self.from), self.end - i64::from(self.to)]
    }

    pub fn aligned_bases(&self) -> usize {
        (self.to - self.from) as usize
    }

    /// Its operations: `stored`, unless it has no gaps and so stores none.
    pub fn ops_or_match<'a>(&self, stored: &'a [Op], only: &'a mut Option<Op>) -> &'a [Op] {
        match stored {
            [] => std::slice::from_ref(only.insert(Op::new(Kind::Match, self.aligned_bases()))),
            _ => stored,
        }
    }

    /// The bases that it leaves out at the left and the right end of its strand.
    pub fn clipped(&self) -> [usize; 2] {
        [self.from as usize, (self.read_len - self.to) as usize]
    }

    pub fn is_whole(&self) -> bool {
        self.to - self.from == self.read_len
    }

    /// The aligned part of the read, counted from its 5' end.
    pub fn part(&self) -> Range<usize> {
        let start = self.clipped()[usize::from(self.reverse)];
        start..start + self.aligned_bases()
    }

    /// What [`Self::cost`] would be if all its bases were good.
    pub fn plain_cost(&self) -> i32 {
        let [left, right] = self.clipped();
        self.inner_cost + costs::clip(left) + costs::clip(right)
    }

    pub fn competes_with(&self, other: &Self) -> bool {
        self.is_whole() | other.is_whole() || compete(&self.part(), &other.part())
    }

    /// Where the read's first base lies or would lie, which copies of one molecule share.
    #[inline(always)]
    pub fn unclipped_five_prime(&self) -> i64 {
        if self.reverse {
            self.diagonals()[1] + i64::from(self.read_len)
        } else {
            self.diagonals()[0]
        }
    }

    /// The position of its 5' end.
    pub fn five_prime(&self) -> i64 {
        if self.reverse { self.end } else { self.start }
    }
}
