//! The order in which a pattern's bases are matched, and the mismatches allowed at each.
//!
//! A pattern is cut into more than K parts, so one part of any match is exact. Each search of a
//! scheme starts with an exact part and grows it in both directions, under bounds on the mismatches
//! so far (Kucherov, Salikhov and Tsur, "Approximate string matching using a bidirectional index",
//! 2016). Together the searches cover every way to spread the mismatches over the parts.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::{HANDOVER_LEFT, HANDOVER_LEFT_WHEN_SPENT};
use crate::index::bwt::BiInterval;

pub const MAX_MISMATCHES: u8 = 3;
/// Steps that are kept for patterns of shapes seen before.
const CACHED_STEPS: usize = 1 << 18;

/// For each part in the order searched: its number, and the least and most mismatches so far.
type Search = &'static [(usize, u8, u8)];
const SCHEMES: [&[Search]; MAX_MISMATCHES as usize + 1] = [
    &[&[(0, 0, 0)]],
    &[&[(0, 0, 0), (1, 0, 1)], &[(1, 0, 0), (0, 1, 1)]],
    &[
        &[(0, 0, 0), (1, 0, 2), (2, 0, 2)],
        &[(2, 0, 0), (1, 0, 1), (0, 1, 2)],
        &[(1, 0, 0), (0, 1, 1), (2, 2, 2)],
    ],
    &[
        &[(0, 0, 0), (1, 0, 1), (2, 0, 3), (3, 0, 3)],
        &[(1, 0, 0), (0, 1, 1), (2, 1, 3), (3, 1, 3)],
        &[(2, 0, 0), (3, 0, 1), (1, 0, 3), (0, 2, 3)],
        &[(3, 0, 0), (2, 1, 1), (1, 1, 3), (0, 3, 3)],
    ],
];

/// Which strings a search of a pattern must find.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Wanted {
    pub(super) mismatches: u8,
    /// Disjoint spans as `(from, to)`, the unused ones empty.
    differing: [(u32, u32); MAX_MISMATCHES as usize],
    mirrored: bool,
}

impl Wanted {
    pub fn within(mismatches: u8) -> Self {
        Self { mismatches, ..Self::default() }
    }

    /// Only strings with a mismatch in each of these disjoint spans; others may be left out.
    pub fn differing_in(mut self, spans: impl Iterator<Item = Range<usize>>) -> Self {
        for (slot, span) in self.differing.iter_mut().zip(spans) {
            *slot = (span.start as u32, span.end as u32);
        }
        self
    }

    /// The search that branches most starts at the pattern's left end, unless that is a repeat.
    pub fn left_is_repeat(self, mirrored: bool) -> Self {
        Self { mirrored, ..self }
    }

    /// The least and most mismatches that a wanted string has in `from..to`.
    fn bounds(&self, from: u32, to: u32) -> (u8, u8) {
        let spans = self.differing.iter().filter(|span| span.0 < span.1);
        let inside = spans.clone().filter(|span| from <= span.0 && span.1 <= to).count();
        let outside = spans.filter(|span| span.1 <= from || to <= span.0).count();
        (inside as u8, self.mismatches.saturating_sub(outside as u8))
    }
}

/// One base of a search.
#[derive(Clone, Copy)]
pub struct Step {
    /// Its place in the pattern followed by its reverse complement: growing a string to the right
    /// is putting a complement before its mirror.
    pub at: u32,
    /// The part of the pattern that is matched after this step.
    pub from: u32,
    pub to: u32,
    pub least: u8,
    pub most: u8,
    pub leftward: bool,
    /// Whether the next step goes the other way.
    pub turns: bool,
    /// Whether there are more steps, and all go this way.
    pub runs_straight: bool,
    /// By the mismatches so far: the low four bits if the base may match, the high if it may differ.
    pub allows: [u8; MAX_MISMATCHES as usize + 1],
    /// A bit for each count of mismatches with which enough steps are left to pay for locating.
    pub may_hand_over: u8,
}

impl Step {
    /// Turns the rows so that this step prepends, or turns them back.
    #[inline(always)]
    pub fn facing(self, rows: BiInterval) -> BiInterval {
        rows.mirrored_if(!self.leftward)
    }
}

#[derive(Default)]
pub struct Plans {
    pub steps: Vec<Step>,
    known: FxHashMap<(usize, Wanted), Range<usize>>,
}

impl Plans {
    /// The steps of the searches of a pattern, `len` for each.
    pub fn get(&mut self, len: usize, wanted: Wanted) -> Range<usize> {
        let steps = &mut self.steps;
        let planned = self.known.entry((len, wanted)).or_insert_with(|| {
            let first = steps.len();
            for search in SCHEMES[usize::from(wanted.mismatches)] {
                plan(search, len, wanted, steps);
            }
            first..steps.len()
        });
        planned.clone()
    }

    /// Call this only when no search is under way.
    pub fn forget_if_many(&mut self) {
        if self.steps.len() > CACHED_STEPS {
            self.steps.clear();
            self.known.clear();
        }
    }
}

/// Appends the `len` steps of one search, unless it can find nothing that is wanted.
fn plan(search: Search, len: usize, wanted: Wanted, steps: &mut Vec<Step>) {
    let bound = |part: usize| (len * part / search.len()) as u32;
    let placed = |part: usize| if wanted.mirrored { search.len() - 1 - part } else { part };
    let (first_step, first_part) = (steps.len(), placed(search[0].0));
    let (mut from, mut to) = (bound(first_part + 1), bound(first_part + 1));
    for &(part, least, most) in search {
        let part = placed(part);
        let leftward = part <= first_part;
        for remaining in (0..bound(part + 1) - bound(part)).rev() {
            (from, to) = if leftward { (from - 1, to) } else { (from, to + 1) };
            let bounds = wanted.bounds(from, to);
            steps.push(Step {
                at: if leftward { from } else { 2 * len as u32 - to },
                from,
                to,
                least: (u32::from(least).saturating_sub(remaining) as u8).max(bounds.0),
                most: most.min(bounds.1),
                leftward,
                turns: false,
                runs_straight: false,
                allows: Default::default(),
                may_hand_over: 0,
            });
        }
    }
    for at in (first_step..steps.len() - 1).rev() {
        steps[at].turns = steps[at].leftward != steps[at + 1].leftward;
        steps[at].runs_straight =
            !steps[at].turns && (at + 2 == steps.len() || steps[at + 1].runs_straight);
        steps[at].least = steps[at].least.max(steps[at + 1].least.saturating_sub(1));
    }
    for step in &mut steps[first_step..] {
        for mismatches in 0..=MAX_MISMATCHES {
            let may_differ = mismatches < step.most && mismatches + 1 >= step.least;
            step.allows[usize::from(mismatches)] =
                (u8::from(mismatches >= step.least) * 0x0f) | (u8::from(may_differ) * 0xf0);
            let is_open = mismatches < step.most || mismatches == 0;
            let left = if is_open { HANDOVER_LEFT } else { HANDOVER_LEFT_WHEN_SPENT };
            step.may_hand_over |=
                u8::from((step.to - step.from) as usize + left <= len) << mismatches;
        }
    }
    if steps[first_step..].iter().any(|step| step.least > step.most) {
        steps.truncate(first_step);
    }
}
