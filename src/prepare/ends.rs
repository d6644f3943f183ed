//! Cuts a fixed number of bases off every read.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum Ends {
    /// So many at the 5' end and at the 3' end.
    Cut([usize; 2]),
    /// All but so many at the 5' end.
    KeepFirst(usize),
    KeepLast(usize),
}

impl Ends {
    pub(crate) fn kept(self, len: usize) -> Range<usize> {
        match self {
            Self::Cut([five, three]) => five.min(len)..len.saturating_sub(three).max(five.min(len)),
            Self::KeepFirst(most) => 0..len.min(most),
            Self::KeepLast(most) => len.saturating_sub(most)..len,
        }
    }
}
