//! What makes an alignment valid, and two of them a concordant pair.

use std::ops::{Range, RangeInclusive};

use crate::align::hit::Hit;

/// `constant + coefficient * growth(length)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OfLength {
    pub growth: Growth,
    pub constant: f64,
    pub coefficient: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Growth {
    Constant,
    Linear,
    SquareRoot,
    Logarithm,
}

impl OfLength {
    /// Rounded towards 0, and small enough to add to.
    pub fn at(self, len: usize) -> i32 {
        let grown = match self.growth {
            Growth::Constant => 0.0,
            Growth::Linear => len as f64,
            Growth::SquareRoot => (len as f64).sqrt(),
            Growth::Logarithm => (len.max(1) as f64).ln(),
        };
        ((self.constant + self.coefficient * grown) as i32).clamp(i32::MIN / 8, i32::MAX / 8)
    }
}

/// Scores in which a mismatch costs by the base's quality. Penalties are positive.
#[derive(Clone, Debug, PartialEq)]
pub struct Scheme {
    /// Whether ends may be clipped, which costs nothing.
    pub is_local: bool,
    pub matched: i32,
    /// By the letter of the quality. The last is for a read that has none.
    pub mismatch: [i32; 128],
    /// For an N in the read or the reference.
    pub ambiguous: i32,
    /// To open one, and for each of its bases.
    pub deletion: [i32; 2],
    pub insertion: [i32; 2],
    /// The bases at each end of the read that no gap may touch.
    pub gap_barrier: usize,
    /// The diagonals to either side of a hit on which gaps are tried.
    pub padding: usize,
    pub least_score: OfLength,
    pub most_ambiguous: OfLength,
}

impl Scheme {
    pub fn perfect(&self, len: usize) -> i32 {
        self.matched * len as i32
    }

    /// End to end, an exact match is valid whatever the function gives.
    pub fn least(&self, len: usize) -> i32 {
        let least = self.least_score.at(len);
        if self.is_local { least.max(1) } else { least.min(self.perfect(len)) }
    }

    /// The penalty for base `at` of one strand of a read with these qualities.
    #[inline(always)]
    pub(super) fn mismatch_at(&self, qualities: &[u8], reverse: bool, at: usize) -> i32 {
        let at = if reverse { qualities.len().wrapping_sub(at + 1) } else { at };
        self.mismatch[usize::from(qualities.get(at).map_or(u8::MAX, |&own| own) & 127)]
    }

    /// The longest gap that loses no more than this.
    pub(super) fn longest_gap(&self, loss: i32) -> usize {
        let [open, extend] = self.insertion;
        let longest = |[open, extend]: [i32; 2]| match loss - open {
            ..0 => 0,
            left => left.checked_div(extend).unwrap_or(i32::MAX) as usize,
        };
        longest(self.deletion).max(longest([open, extend + self.matched]))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Pairing {
    /// Whether each mate is reversed, in a fragment of the forward strand. The first is then on the left.
    pub reversed: [bool; 2],
    /// From the first aligned base of either mate to the last.
    pub fragment: RangeInclusive<i64>,
    pub may_overlap: bool,
    pub may_contain: bool,
    /// Whether a mate may reach past the start of the other.
    pub may_dovetail: bool,
    /// With no concordant pair: whether mates that each have one alignment are a discordant pair,
    /// and whether any others are written.
    pub discordant: bool,
    pub mixed: bool,
}

impl Pairing {
    /// Whether two hits on one contig could fit, if their ends were aligned otherwise.
    pub(super) fn may_fit(&self, hits: [&Hit; 2]) -> bool {
        let is_turned = hits[0].reverse != self.reversed[0];
        let (left, right) = (hits[usize::from(is_turned)], hits[usize::from(!is_turned)]);
        let slack = i64::from(left.read_len + right.read_len) / 2;
        let size = left.end.max(right.end) - left.start.min(right.start);
        is_turned == (hits[1].reverse != self.reversed[1])
            && left.start < right.end + slack
            && (self.fragment.start() - slack..=self.fragment.end() + slack).contains(&size)
    }

    /// The size of the fragment, if mates on these spans and strands of one contig are concordant.
    pub(super) fn fit(&self, spans: [Range<i64>; 2], reverse: [bool; 2]) -> Option<i64> {
        let is_turned = reverse[0] != self.reversed[0];
        let (left, right) = (&spans[usize::from(is_turned)], &spans[usize::from(!is_turned)]);
        let overlap = left.start < right.end && right.start < left.end;
        let contain = (left.start - right.start).signum() * (left.end - right.end).signum() <= 0;
        let cross = left.start > right.start || left.end > right.end;
        let size = left.end.max(right.end) - left.start.min(right.start);
        let fits = is_turned == (reverse[1] != self.reversed[1])
            && (self.may_overlap || !overlap)
            && (self.may_contain || !contain)
            && (!cross || (self.may_dovetail && overlap));
        (fits && self.fragment.contains(&size)).then_some(size)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Rules {
    pub scheme: Scheme,
    pub pairing: Pairing,
    /// The alignments to write. With `None` it is the best alone, though the next is looked for.
    pub most_written: Option<usize>,
    /// The hits that are scored beyond those that are wanted, in case they turn out better.
    pub spare_tries: usize,
    /// Whether no fragment may come from the reverse strand, or from the forward one.
    pub barred_strand: Option<bool>,
}

impl Rules {
    pub(super) fn most_ranked(&self) -> usize {
        self.most_written.unwrap_or(2)
    }

    /// The strand that a read may not align to.
    pub fn barred_for(&self, are_mates: bool, is_second: bool) -> Option<bool> {
        let is_reversed = are_mates && self.pairing.reversed[usize::from(is_second)];
        self.barred_strand.map(|reverse| reverse != is_reversed)
    }
}
