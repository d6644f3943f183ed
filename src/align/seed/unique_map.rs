//! The unique stretches of the reference under a hit, which the index knows without a search.

use std::ops::Range;

use crate::align::context::Context;
use crate::align::extend::Hits;
use crate::align::hit::Hit;
use crate::align::query::{Query, Strand};
use crate::align::substitution::Conversion;
use crate::align::tuning::LONG_READ;
use crate::dna::low_bits;
use crate::dp::cigar::Kind;
use crate::index::unique::UniqueMap;
use crate::reference::Reference;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Known {
    /// Any other locus differs from the reference at the hit in each of these...
    pub pieces: i32,
    /// ...and from the read in each of these, which the read matches.
    pub matching: i32,
}

/// The index's map, if it is of use to a read.
pub fn map_for<'a>(context: Context<'a>, query: Query) -> Option<&'a UniqueMap> {
    let is_long = query.len >= LONG_READ * context.unique_len;
    context.index.unique.as_ref().filter(|_| is_long && context.options.many_hits().is_none())
}

/// Whether a hit is of the second half of a text in three letters.
pub fn is_on_reverse_text(query: Query, hit: &Hit) -> bool {
    query.conversion().is_some_and(|shown| shown.turned_if(hit.reverse) == Conversion::GToA)
}

/// The stretches that lie whole within `bases` of a read, counted from its 5' end.
#[inline(always)]
pub fn under(context: Context, query: Query, hits: &Hits, hit: &Hit, bases: Range<usize>) -> Known {
    let (reference, mut known) = (&context.index.reference, Known::default());
    let Some(map) = map_for(context, query).filter(|_| !bases.is_empty()) else { return known };
    if !context.is_plain(hit.contig, hit.start, (hit.end - hit.start) as usize) {
        return known;
    }
    let (strand, wanted) = (query.strand(hit.reverse), query.turned(hit.reverse, bases));
    let marks = (map, is_on_reverse_text(query, hit));
    let (mut at, mut diagonal) = (hit.from as usize, hit.diagonals()[0]);
    for op in hit.ops_or_match(hits.ops_of(hit), &mut None) {
        let span = at.max(wanted.start)..(at + op.read_bases()).min(wanted.end);
        if op.kind() == Kind::Match && !span.is_empty() {
            let more = on_diagonal(reference, marks, strand, diagonal, span);
            known = Known {
                pieces: known.pieces + more.pieces,
                matching: known.matching + more.matching,
            };
        }
        at += op.read_bases();
        diagonal += op.reference_bases() as i64 - op.read_bases() as i64;
    }
    known
}

/// The whole stretches under the `bases` of a hit, and the length of the longest that it touches. A
/// stretch that a relative shares is long.
#[inline(always)]
pub fn around(context: Context, query: Query, hit: &Hit, bases: Range<usize>) -> Option<[i32; 2]> {
    let bases = query.turned(hit.reverse, bases);
    let start = hit.start + bases.start as i64 - i64::from(hit.from);
    let (len, margin) = (bases.len().min((hit.end - start).max(0) as usize), u64::BITS as usize);
    let is_plain = || context.is_plain(hit.contig, start, len.max(1));
    let map = context.index.unique.as_ref().filter(|_| is_plain())?;
    let window = |position: i64| map.window(is_on_reverse_text(query, hit), position);
    let before =
        if start >= margin as i64 { window(start - margin as i64).leading_zeros() + 1 } else { 0 };
    let (mut marks_met, mut last, mut longest) = (0, -(before as i32), 0);
    for at in (0..len).step_by(64) {
        let mut marks = window(start + at as i64) & low_bits(len - at);
        marks_met += marks.count_ones() as i32;
        while marks != 0 {
            let mark = (at as u32 + marks.trailing_zeros()) as i32;
            (longest, last, marks) = (longest.max(mark - last), mark, marks & (marks - 1));
        }
    }
    let after = len as i32 + window(start + len as i64).trailing_zeros() as i32;
    Some([(marks_met - 1).max(0), longest.max(after - last)])
}

/// Adding the mismatches to the bits that are no marks carries each to the mark that ends its stretch.
#[inline(always)]
fn on_diagonal(
    reference: &Reference,
    (map, reverse): (&UniqueMap, bool),
    strand: Strand,
    diagonal: i64,
    span: Range<usize>,
) -> Known {
    // The first mark ends a stretch that began before the span.
    let (mut marks_met, mut matching, mut carry) = (0, 0, true);
    // The strand's own words need no shift.
    let mut at = (span.start - span.start % 64).max(diagonal.min(0).unsigned_abs() as usize);
    while at < span.end {
        let position = diagonal + at as i64;
        let mut differing = strand.mismatches(reference, position, at, span.end);
        if strand.is_damaged() {
            differing |= strand.word(at, span.end).lenient();
        }
        // Each bit is for the cut after a base.
        let inside = low_bits(span.end - at) & !low_bits(span.start.saturating_sub(at));
        let marks = map.window(reverse, position + 1) & inside;
        let carried;
        differing &= inside;
        (carried, carry) = (differing & !marks).carrying_add(!marks, carry);
        marks_met += marks.count_ones() as i32;
        matching += (marks & !carried & !differing).count_ones() as i32;
        at += 64;
    }
    Known { pieces: (marks_met - 1).max(0), matching }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::align::query::{Queries, Read};
    use crate::testing;

    #[test]
    fn the_carries_count_as_a_walk_over_the_marks_does() {
        let mut rng = fastrand::Rng::with_seed(5);
        let genome = testing::random_bases(&mut rng, 600).repeat(2);
        let genome = testing::mutated(&mut rng, &genome, 40);
        let genome: Vec<u8> = genome.into_iter().filter(|&base| base != b'N').collect();
        let index = testing::index(std::slice::from_ref(&genome), 8, 1 << 12);
        let (map, mut matched) = (index.unique.as_ref().unwrap(), 0);
        for _ in 0..300 {
            let (len, start, errors) = (rng.usize(10..300), rng.usize(0..800), rng.usize(0..6));
            let bases = testing::mutated(&mut rng, &genome[start..][..len], errors);
            let (queries, from) = (Queries::of(&[Read::new(b"", &bases)]), rng.usize(0..len));
            let is_mark = |at: &usize| map.window(false, (start + at) as i64) & 1 == 1;
            let marks: Vec<usize> = (from + 1..=len).filter(is_mark).collect();
            let matches =
                |ends: &&[usize]| bases[ends[0]..ends[1]] == genome[start..][ends[0]..ends[1]];
            let expected = Known {
                pieces: marks.windows(2).count() as i32,
                matching: marks.windows(2).filter(matches).count() as i32,
            };
            let strand = queries.strand(0, false);
            assert_eq!(
                on_diagonal(&index.reference, (map, false), strand, start as i64, from..len),
                expected
            );
            matched += expected.matching;
        }
        assert!(matched > 100);
    }
}
