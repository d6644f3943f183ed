//! Finds repeats in BAM records, field by field. It seeks none among the qualities.

use std::ops::Range;

use super::{WINDOW_BYTES, Window, word_at};
use crate::io::output::encoded::records;

/// Deflate's limits; its longest match, 258, has a symbol of its own that is not worth a branch.
const FARTHEST: usize = 1 << 15;
const LONGEST: usize = 257;
const SHORTEST: usize = 4;
/// A match costs about as many bits as this many literals.
const WORTH_OF_A_MATCH: usize = 2;
/// Ten bases. Fewer would save nothing.
const SHORTEST_OF_BASES: usize = 5;
/// About as many slots as a block has strings that are noted.
const TABLE_BITS: u32 = 13;
/// Matches grow to the left, so a read's bases need be sought only at this stride.
const SEEK_STRIDE: usize = 2;

#[derive(Clone, Copy)]
pub struct Match {
    pub start: u16,
    pub len: u16,
    pub distance: u16,
}

/// Where each string of `BYTES` bytes was last seen, by its hash.
struct Table<const BYTES: usize>([u16; 1 << TABLE_BITS]);

impl<const BYTES: usize> Table<BYTES> {
    #[inline(always)]
    fn slot(&mut self, window: &Window, at: usize) -> &mut u16 {
        let hash = (word_at(window, at) << (64 - 8 * BYTES)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        &mut self.0[(hash >> (64 - TABLE_BITS)) as usize]
    }

    /// Notes the string at `at`, and returns the place that it displaces.
    #[inline(always)]
    fn swap(&mut self, window: &Window, at: usize) -> usize {
        std::mem::replace(self.slot(window, at), at as u16).into()
    }
}

struct Matcher<'a> {
    window: &'a Window,
    len: usize,
    short: Table<SHORTEST>,
    long: Table<8>,
    bases: Table<SHORTEST_OF_BASES>,
    matches: &'a mut Vec<Match>,
    /// Where the last match ends.
    covered: usize,
}

impl Matcher<'_> {
    /// The length of the match, or 0 if it is out of reach.
    #[inline(always)]
    fn common(&self, from: usize, at: usize) -> usize {
        let mut len = 0;
        loop {
            let difference = word_at(self.window, from + len) ^ word_at(self.window, at + len);
            len += difference.trailing_zeros() as usize / 8;
            if difference != 0 || len >= LONGEST {
                let is_in_reach = at.wrapping_sub(from + 1) < FARTHEST;
                return len.min(LONGEST).min(self.len.saturating_sub(at))
                    * usize::from(is_in_reach);
            }
        }
    }

    /// Where a match at `at` could start, if no earlier than `leftmost`.
    #[inline(always)]
    fn extend_left(&self, mut at: usize, distance: usize, leftmost: usize) -> usize {
        let byte = |at: usize| self.window[at.wrapping_sub(1) % WINDOW_BYTES];
        while byte(at) == byte(at - distance) && at > leftmost {
            at -= 1;
        }
        at
    }

    /// Extends a match to the left and lists it, in place of the last if it can cover most of that.
    #[inline(always)]
    fn accept(&mut self, from: usize, at: usize, len: usize) {
        let (end, distance) = (at + len, at - from);
        let leftmost = distance.max(end.saturating_sub(LONGEST));
        let last_start = self.matches.last().map_or(0, |last| usize::from(last.start));
        let mut start = self.extend_left(at, distance, leftmost.max(last_start));
        if start > last_start + WORTH_OF_A_MATCH || start >= self.covered {
            start = start.max(self.covered);
        } else {
            self.matches.pop();
        }
        let [start, len, distance] = [start, end - start, distance].map(|value| value as u16);
        self.matches.push(Match { start, len, distance });
        self.covered = end;
    }

    /// Tags, the fixed fields, the name and the CIGAR, which repeat in many short pieces.
    #[inline(always)]
    fn search_fields(&mut self, range: Range<usize>) {
        let (window, mut at) = (self.window, range.start.max(self.covered));
        while at < range.end {
            let (near, far) = (self.short.swap(window, at), self.long.swap(window, at));
            at += 1;
            if word_at(window, near) as u32 != word_at(window, at - 1) as u32 {
                continue;
            }
            let later = self.long.swap(window, at);
            let mut best = (self.common(near, at - 1), near, at - 1);
            for (from, start) in [(far, at - 1), (later, at)] {
                let other = (self.common(from, start), from, start);
                best = std::hint::select_unpredictable(other.0 > best.0, other, best);
            }
            if let (len @ SHORTEST.., from, start) = best {
                self.accept(from, start, len);
                at = self.covered;
                self.short.swap(window, at - 1);
                self.long.swap(window, at - 1);
            }
        }
    }

    /// Bases repeat at length where reads overlap, and otherwise hardly at all.
    #[inline(always)]
    fn search_bases(&mut self, range: Range<usize>) {
        let (window, mut at) = (self.window, range.start.max(self.covered));
        while at + SHORTEST_OF_BASES <= range.end {
            let from = usize::from(*self.bases.slot(window, at));
            if word_at(window, from) as u32 == word_at(window, at) as u32
                && let len @ SHORTEST.. = self.common(from, at)
            {
                self.accept(from, at, len);
                at = self.covered;
            } else {
                at += SEEK_STRIDE;
            }
        }
        for at in range.start..range.end.saturating_sub(SHORTEST_OF_BASES - 1) {
            self.bases.swap(window, at);
        }
    }
}

/// Replaces `matches` with those of the whole records in the first `len` bytes, in order.
#[inline(always)]
pub fn find(window: &Window, len: usize, matches: &mut Vec<Match>) {
    matches.clear();
    let (short, long, bases) = (Table([0; _]), Table([0; _]), Table([0; _]));
    let mut matcher = Matcher { window, len, short, long, bases, matches, covered: 0 };
    let (mut start, mut fields_start) = (0, 0);
    for record in records(&window[..len]) {
        let qualities = record.quality_range();
        let bases = start + qualities.start - qualities.len().div_ceil(2)..start + qualities.start;
        matcher.search_fields(fields_start..bases.start);
        matcher.search_bases(bases);
        (start, fields_start) = (start + record.0.len(), start + qualities.end);
    }
    matcher.search_fields(fields_start..len);
}
