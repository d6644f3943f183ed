//! Which hits of two mates lie as a pair does.

use super::insert::{InsertModel, Orientation};
use crate::align::context::Context;
use crate::align::hit::Hit;
use crate::align::tuning::LONGEST_INSERT;

/// How a hit of the second read lies to one of the first, and how far apart their 5' ends are.
#[inline(always)]
pub fn geometry(context: Context, first: &Hit, second: &Hit) -> Option<(Orientation, i64)> {
    let distance = context.wrapped(first.contig, second.five_prime() - first.five_prime());
    let orientation = Orientation {
        same_strand: first.reverse == second.reverse,
        ahead: (distance > 0) != first.reverse,
    };
    (first.contig == second.contig).then_some((orientation, distance.abs()))
}

/// If the hits are a proper pair: the insert size, and how unlikely it is in Phred units.
#[inline(always)]
pub fn fit(context: Context, model: &InsertModel, first: &Hit, second: &Hit) -> Option<(i64, i32)> {
    let (orientation, size) = geometry(context, first, second)?;
    model.cost(orientation, size).map(|cost| (size, cost)).or_else(|| {
        // A fragment can be longer than half its circle.
        let circle = context.options.is_circular(first.contig).then_some(first.contig)?;
        let size = context.index.reference.contigs()[circle as usize].len as i64 - size;
        Some((size, model.cost(Orientation { ahead: !orientation.ahead, ..orientation }, size)?))
    })
}

impl InsertModel {
    /// The same, with every size between the bounds proper for the commonest mode, and none beyond
    /// them for any. A bound that is not given stays.
    pub fn bounded(mut self, [shortest, longest]: [Option<u32>; 2]) -> Self {
        let (shortest, longest) = (shortest.map(i64::from), longest.map(i64::from));
        let (start, end) = self.0[0].proper.clone().into_inner();
        let end = longest.unwrap_or(end.max(shortest.unwrap_or(0)));
        self.0[0].proper = shortest.unwrap_or(if start > end { 1 } else { start })..=end;
        for mode in &mut self.0[1..] {
            let (start, end) = mode.proper.clone().into_inner();
            mode.proper = start.max(shortest.unwrap_or(start))..=end.min(longest.unwrap_or(end));
        }
        let others = self.0.split_off(1);
        self.0.extend(others.into_iter().filter(|mode| !mode.proper.is_empty()));
        self
    }
}

/// The percentage of the shorter hit that the other does not overlap.
pub fn fresh_percent(one: &Hit, other: &Hit) -> i32 {
    let shorter = (one.end - one.start).min(other.end - other.start);
    let shared = (one.end.min(other.end) - one.start.max(other.start)).max(0);
    (100 * (shorter - shared) / shorter.max(1)) as i32
}

/// Finds the hits of two mates that are close to each other.
#[derive(Default)]
pub struct Pairer {
    by_place: Vec<(i64, usize)>,
}

impl Pairer {
    /// Calls `each` with the numbers of every two hits that are a proper pair, and the cost of
    /// their insert size in Phred units.
    #[inline(always)]
    pub fn for_each_proper(
        &mut self,
        context: Context,
        model: &InsertModel,
        hits: [&[Hit]; 2],
        mut each: impl FnMut([usize; 2], i32),
    ) {
        self.for_each_within(context, model.longest(), hits, |numbers| {
            if let Some((_, cost)) = fit(context, model, &hits[0][numbers[0]], &hits[1][numbers[1]])
            {
                each(numbers, cost);
            }
        });
    }

    /// Calls `each` with every two hits that a long fragment or a structural variant could join.
    pub fn for_each_near(
        &mut self,
        context: Context,
        hits: [&[Hit]; 2],
        mut each: impl FnMut([usize; 2]),
    ) {
        self.for_each_within(context, LONGEST_INSERT, hits, |numbers| {
            let geometry = geometry(context, &hits[0][numbers[0]], &hits[1][numbers[1]]);
            if geometry.is_some_and(|(_, size)| size <= LONGEST_INSERT) {
                each(numbers);
            }
        });
    }

    /// Calls `each` with at least every two hits that are within `reach`.
    #[inline(always)]
    pub fn for_each_within(
        &mut self,
        context: Context,
        reach: i64,
        [firsts, seconds]: [&[Hit]; 2],
        mut each: impl FnMut([usize; 2]),
    ) {
        let by_place = &mut self.by_place;
        by_place.clear();
        by_place.extend(seconds.iter().enumerate().map(|(number, hit)| (hit.five_prime(), number)));
        if by_place.len() > 1 {
            by_place.sort_unstable();
        }
        for (number, first) in firsts.iter().enumerate() {
            let mut reach = reach;
            if context.options.is_circular(first.contig) {
                reach += context.index.reference.contigs()[first.contig as usize].len as i64 * 2;
            }
            let nearest =
                by_place.partition_point(|&(place, _)| place < first.five_prime() - reach);
            for &(_, other) in by_place[nearest..]
                .iter()
                .take_while(|&&(place, _)| place <= first.five_prime() + reach)
            {
                each([number, other]);
            }
        }
    }
}
