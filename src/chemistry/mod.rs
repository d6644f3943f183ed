//! What reads show of the chemistry that turned their C into T: the methylation that bisulfite
//! reveals, and the damage of ancient DNA.

pub mod calls;
pub mod composition;
pub mod damage;
pub mod methylation;

use std::ops::Range;

use crate::align::results::{Placement, Results};
use crate::dp::cigar::{Kind, Op};

/// Each run of aligned bases, in the order of SAM's sequence, and its offset in the reference's span.
#[inline(always)]
fn aligned_runs(cigar: &[Op]) -> impl Iterator<Item = (Range<usize>, usize)> {
    let (mut at, mut offset) = (0, 0);
    cigar.iter().filter_map(move |op| {
        let run = (at..at + op.read_bases(), offset);
        (at, offset) = (run.0.end, offset + op.reference_bases());
        (op.kind() == Kind::Match).then_some(run)
    })
}

/// A read's primary placement, unless another place is as good. Only these are counted.
#[inline(always)]
pub fn unique_placement(results: &Results, read: usize) -> Option<&Placement> {
    results.of(read).first().filter(|primary| primary.mapq > 0)
}

/// Some of the bases that were looked at.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Share {
    pub part: u64,
    pub whole: u64,
}

impl Share {
    pub fn fraction(self) -> Option<f64> {
        (self.whole > 0).then(|| self.part as f64 / self.whole as f64)
    }
}

impl std::iter::Sum for Share {
    fn sum<I: Iterator<Item = Self>>(shares: I) -> Self {
        shares.fold(Self::default(), |sum, next| Self {
            part: sum.part + next.part,
            whole: sum.whole + next.whole,
        })
    }
}
