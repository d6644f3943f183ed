//! The parts of a split read. Each is led by a hit, which is the parent of those that compete
//! with it.

use std::ops::Range;

use super::context::Context;
use super::hit::{Hit, overlap};
use super::policy::USUAL_MIN_SCORE;
use super::tuning::{LONGEST_INSERT, MOST_PARTS, USUAL_SEED};

/// A string this much longer than one that is unique by chance is one in 250.
const BEYOND_CHANCE: usize = 4;

#[derive(Default)]
pub struct Parts {
    /// The numbers of the leading hits.
    pub leaders: Vec<usize>,
}

impl Parts {
    /// Starts with hit `first`, and adds each hit that has bases of its own, the best first.
    #[inline(always)]
    pub fn find(&mut self, context: Context, hits: &[Hit], first: usize) {
        self.leaders.clear();
        self.leaders.push(first);
        if hits[first].is_whole() {
            return;
        }
        for (number, hit) in hits.iter().enumerate().filter(|(_, hit)| hit.passes) {
            if self.leaders.len() < MOST_PARTS
                && self.parent(hits, hit).is_none()
                && self.is_more_than_chance(context, hits, hit)
            {
                self.leaders.push(number);
            }
        }
    }

    /// Under a low threshold, a few bases beside the read's real part match somewhere.
    fn is_more_than_chance(&self, context: Context, hits: &[Hit], hit: &Hit) -> bool {
        let options = context.options;
        let taken = self.leaders.iter().map(|&leader| overlap(&hits[leader].part(), &hit.part()));
        let own = hit.aligned_bases().saturating_sub(taken.sum());
        hit.aligned_score >= USUAL_MIN_SCORE * options.scoring.matched
            || options.min_seed.is_some()
            || (hit.aligned_bases() >= USUAL_SEED
                && own >= (context.unique_len + BEYOND_CHANCE).max(USUAL_SEED - 2))
    }

    /// The first part whose leader competes with a hit.
    pub fn parent(&self, hits: &[Hit], hit: &Hit) -> Option<usize> {
        self.leaders.iter().position(|&leader| hits[leader].competes_with(hit))
    }

    /// The bases of a hit of part `number` that no other part takes. Those that one does take
    /// say nothing of its locus: by chance they single out one copy of a repeat.
    #[inline(always)]
    pub fn own_bases(&self, hits: &[Hit], number: usize, hit: &Hit) -> Range<usize> {
        let mut own = hit.part();
        for (_, &leader) in self.leaders.iter().enumerate().filter(|&(other, _)| other != number) {
            let other = hits[leader].part();
            if other.start < own.start {
                own.start = own.start.max(other.end).min(own.end);
            } else {
                own.end = own.end.min(other.start);
            }
        }
        own
    }

    /// Whether a hit of part `number` has other parts, and lies far from all of them.
    pub fn jumps(&self, hits: &[Hit], number: usize, hit: &Hit) -> bool {
        let is_far = |other: &Hit| {
            other.contig != hit.contig || (other.start - hit.start).abs() > LONGEST_INSERT
        };
        let mut leaders = self.leaders.iter().enumerate();
        self.leaders.len() > 1
            && leaders.all(|(part, &leader)| part == number || is_far(&hits[leader]))
    }

    /// From the first to the last stretch of `least` bases or more that no part covers.
    pub fn uncovered(&self, hits: &[Hit], least: usize) -> Range<usize> {
        let spans = || self.leaders.iter().map(|&leader| hits[leader].part());
        let (len, mut hull) = (hits[0].read_len as usize, 0..0);
        for start in spans().map(|span| span.end).chain([0]) {
            let later = spans().filter(|span| span.end > start).map(|span| span.start);
            let end = later.min().unwrap_or(len);
            if end >= start + least {
                hull = join(hull, start..end);
            }
        }
        hull
    }
}

/// The least span that holds both.
#[inline(always)]
pub fn join(one: Range<usize>, other: Range<usize>) -> Range<usize> {
    match (one.is_empty(), other.is_empty()) {
        (true, _) => other,
        (_, true) => one,
        _ => one.start.min(other.start)..one.end.max(other.end),
    }
}
