//! Every string of the text within K mismatches of a pattern, for many patterns in lockstep.
//!
//! A pattern is cut into K + 1 parts, so one part of any match is exact. Each search of a scheme
//! starts with an exact part and grows it in both directions, under bounds on the mismatches so
//! far (Kucherov, Salikhov and Tsur, "Approximate string matching using a bidirectional index",
//! 2016). Together the searches cover every way to spread the mismatches over the parts.

use std::hint::select_unpredictable;

use rustc_hash::FxHashMap;

use super::FmIndex;
use super::bwt::{Interval, TwoWay};
use super::kmers;
use crate::dna;
use crate::sys::memory::warm_ahead;
use crate::sys::simd::accelerated;

pub const MAX_MISMATCHES: u8 = 3;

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

/// Cursors stepped by turns: many bursts of prefetches, and still a small stack.
const WAVE: usize = 512;
/// From this few rows on, it is cheaper to locate them and compare with the reference.
const HANDOVER_ROWS: u64 = 2;
/// A string this much longer than chance matches is no chance match, even with mismatches.
const HANDOVER_MARGIN: usize = 5;
/// Locating a row costs about as much as this many steps.
const HANDOVER_LEFT: usize = 7;
/// Steps that are kept for patterns of lengths seen before.
const CACHED_STEPS: usize = 1 << 18;

/// One base of a search.
#[derive(Clone, Copy)]
struct Step {
    at: u32,
    /// The part of the pattern that is matched after this step.
    from: u32,
    to: u32,
    least: u8,
    most: u8,
    leftward: bool,
    /// Whether the next step goes the other way.
    turns: bool,
}

#[derive(Clone, Copy, Default)]
struct Cursor {
    /// Turned so that the next step prepends.
    rows: TwoWay,
    pattern: u32,
    step: u32,
    mismatches: u8,
}

struct Pattern {
    first_set: usize,
    len: usize,
    first_step: usize,
    searches: usize,
    tag: u32,
    steps_taken: u64,
}

/// The rows of a string that is close to `from..to` of a pattern.
#[derive(Clone, Copy, Debug)]
pub struct Match {
    pub tag: u32,
    pub rows: Interval,
    pub from: u32,
    pub to: u32,
    /// Within `from..to`.
    pub mismatches: u8,
}

#[derive(Clone, Copy)]
pub struct Effort {
    /// A pattern that needs more steps than this is given up, and has no matches.
    pub budget: u64,
    /// Whether a rare string may be reported before it spans the pattern, for the caller to check.
    pub hand_over: bool,
}

/// A queue of patterns to search. It keeps its buffers from one use to the next.
#[derive(Default)]
pub struct SchemeSearch {
    /// Each place's set of bases, with the set of their complements in the high bits.
    sets: Vec<u8>,
    patterns: Vec<Pattern>,
    steps: Vec<Step>,
    plans: FxHashMap<(usize, u8), usize>,
    stack: Vec<Cursor>,
    wave: Vec<Cursor>,
    /// After a run: the distinct matches by tag, and then by mismatches.
    pub matches: Vec<Match>,
    /// After a run: the tags of the patterns that were given up, in the order queued.
    pub given_up: Vec<u32>,
    pub steps_taken: u64,
}

impl SchemeSearch {
    /// Queues a pattern that is not empty, given as the set of bases that each place accepts.
    pub fn push(&mut self, sets: impl Iterator<Item = u8>, mismatches: u8, tag: u32) {
        let first_set = self.sets.len();
        self.sets.extend(sets.map(|set| set | dna::complement_set(set) << 4));
        let (len, scheme) = (self.sets.len() - first_set, SCHEMES[usize::from(mismatches)]);
        let first_step = *self.plans.entry((len, mismatches)).or_insert_with(|| {
            let first_step = self.steps.len();
            scheme.iter().for_each(|search| plan(search, len, &mut self.steps));
            first_step
        });
        self.patterns.push(Pattern {
            first_set,
            len,
            first_step,
            searches: scheme.len(),
            tag,
            steps_taken: 0,
        });
    }

    pub fn run(&mut self, index: &FmIndex, effort: Effort) {
        self.matches.clear();
        let mut started = 0;
        while started < self.patterns.len() || !self.stack.is_empty() {
            if self.stack.len() < WAVE {
                let more = started..self.patterns.len().min(started + WAVE / 4);
                started = more.end;
                self.start(index, more);
            }
            self.wave.clear();
            self.wave.extend(self.stack.drain(self.stack.len().saturating_sub(WAVE)..));
            accelerated!(self.step_wave(index, effort));
        }
        // How far a search got before its budget ran out depends on its neighbours in the queue.
        let patterns = &self.patterns;
        self.matches.retain_mut(|found| {
            let pattern = &patterns[found.tag as usize];
            found.tag = pattern.tag;
            pattern.steps_taken <= effort.budget
        });
        let identity = |found: &Match| {
            (
                u64::from(found.tag) << 8 | u64::from(found.mismatches),
                found.rows.start,
                found.from,
                found.to,
            )
        };
        self.matches.sort_unstable_by_key(identity);
        self.matches.dedup_by_key(|found| identity(found));
        self.given_up.clear();
        self.given_up.extend(
            patterns
                .iter()
                .filter(|pattern| pattern.steps_taken > effort.budget)
                .map(|pattern| pattern.tag),
        );
        self.steps_taken += patterns.iter().map(|pattern| pattern.steps_taken).sum::<u64>();
        self.patterns.clear();
        self.sets.clear();
        if self.steps.len() > CACHED_STEPS {
            self.steps.clear();
            self.plans.clear();
        }
    }

    /// Puts the first cursors of some patterns on the stack, past their first k-mer if they can.
    fn start(&mut self, index: &FmIndex, numbers: std::ops::Range<usize>) {
        let (bwt, table) = (index.bwt(), &index.kmers);
        let first_new = self.stack.len();
        for number in numbers {
            let pattern = &self.patterns[number];
            for step in (pattern.first_step..).step_by(pattern.len).take(pattern.searches) {
                let mut cursor =
                    Cursor { pattern: number as u32, step: step as u32, ..Cursor::default() };
                cursor.rows.size = bwt.rows;
                let exact = (pattern.len > table.k)
                    .then(|| self.steps[step + table.k - 1])
                    .filter(|last| last.most == 0);
                let sets = exact.map(|last| {
                    &self.sets[pattern.first_set..][last.from as usize..last.to as usize]
                });
                if let Some(sets) =
                    sets.filter(|sets| sets.iter().all(|set| (set & 0b1111).is_power_of_two()))
                {
                    let codes = sets.iter().map(|set| set.trailing_zeros() as u8);
                    let keys =
                        [kmers::key(codes.clone()), kmers::key(codes.rev().map(|code| code ^ 3))];
                    // The keys wait in the cursor, so that the lookups can go in one burst.
                    cursor.rows =
                        TwoWay { start: keys[0] as u64, mirror_start: keys[1] as u64, size: 0 };
                    cursor.step += table.k as u32;
                }
                self.stack.push(cursor);
            }
        }
        for cursor in self.stack[first_new..].iter().filter(|cursor| cursor.rows.size == 0) {
            table.prefetch(cursor.rows.start as usize);
            table.prefetch(cursor.rows.mirror_start as usize);
        }
        for cursor in self.stack[first_new..].iter_mut().filter(|cursor| cursor.rows.size == 0) {
            let rows = table.interval(bwt, cursor.rows.start as usize);
            let mirror_start = table.interval(bwt, cursor.rows.mirror_start as usize).start;
            cursor.rows = self.steps[cursor.step as usize].facing(TwoWay {
                start: rows.start,
                mirror_start,
                size: rows.size(),
            });
        }
    }

    #[inline(always)]
    fn step_wave(&mut self, index: &FmIndex, effort: Effort) {
        let bwt = index.bwt();
        let handover_len =
            if effort.hand_over { index.unique_len() + HANDOVER_MARGIN } else { usize::MAX };
        for (number, cursor) in self.wave.iter().enumerate() {
            warm_ahead(&self.wave, number, |later| bwt.prefetch_interval(later.rows.interval()));
            let pattern = &mut self.patterns[cursor.pattern as usize];
            pattern.steps_taken += 1;
            if pattern.steps_taken > effort.budget {
                continue;
            }
            let step = self.steps[cursor.step as usize];
            // Growing a string to the right is putting a complement before its mirror.
            let set =
                self.sets[pattern.first_set + step.at as usize] >> (4 * u8::from(!step.leftward));
            let may_match = cursor.mismatches >= step.least;
            let may_differ =
                (cursor.mismatches < step.most) & (cursor.mismatches + 1 >= step.least);
            let allowed = (set * u8::from(may_match)) | (!set * u8::from(may_differ));
            let matched = (step.to - step.from) as usize;
            let TwoWay { start, mirror_start, size } = cursor.rows;
            // For each code: the first row, the first row of the mirror, and the size.
            let (starts, mirror_starts, sizes, present);
            if size == 1 {
                let code = bwt.symbol(start);
                (starts, mirror_starts, sizes) =
                    ([bwt.lf(code, start); 4], [mirror_start; 4], [1; 4]);
                present = u8::from(start != bwt.text_row) << code;
            } else {
                let ends = bwt.lf_all(start + size);
                starts = bwt.lf_all(start);
                let [a, c, g, t] = [
                    ends[0] - starts[0],
                    ends[1] - starts[1],
                    ends[2] - starts[2],
                    ends[3] - starts[3],
                ];
                // In the mirror the complements follow the string, so the rows of A come last.
                let last = mirror_start + size - a;
                (mirror_starts, sizes) =
                    ([last, last - c, last - c - g, last - c - g - t], [a, c, g, t]);
                present = u8::from(a > 0)
                    | u8::from(c > 0) << 1
                    | u8::from(g > 0) << 2
                    | u8::from(t > 0) << 3;
            }
            let mut codes = present & allowed;
            while codes != 0 {
                let code = codes.trailing_zeros() as usize & 3;
                codes &= codes - 1;
                let rows = TwoWay {
                    start: starts[code],
                    mirror_start: mirror_starts[code],
                    size: sizes[code],
                };
                let mismatches = cursor.mismatches + (!set >> code & 1);
                // A string that has used up its mismatches is likely to end within a few steps.
                let left = if (mismatches < step.most) | (mismatches == 0) {
                    HANDOVER_LEFT
                } else {
                    3 * HANDOVER_LEFT
                };
                let is_rare = (matched >= handover_len)
                    & (rows.size <= HANDOVER_ROWS)
                    & (matched + left <= pattern.len);
                if (matched == pattern.len) | is_rare {
                    let (rows, from, to) = (step.facing(rows).interval(), step.from, step.to);
                    self.matches.push(Match { tag: cursor.pattern, rows, from, to, mismatches });
                } else {
                    let rows = select_unpredictable(step.turns, rows.mirrored(), rows);
                    self.stack.push(Cursor {
                        rows,
                        pattern: cursor.pattern,
                        step: cursor.step + 1,
                        mismatches,
                    });
                }
            }
        }
    }
}

impl Step {
    /// Turns the rows so that this step prepends, or turns them back.
    #[inline(always)]
    fn facing(self, rows: TwoWay) -> TwoWay {
        if self.leftward { rows } else { rows.mirrored() }
    }
}

/// Appends the `len` steps of one search.
fn plan(search: Search, len: usize, steps: &mut Vec<Step>) {
    let bound = |part: usize| (len * part / search.len()) as u32;
    let first_part = search[0].0;
    let (mut from, mut to) = (bound(first_part + 1), bound(first_part + 1));
    for &(part, least, most) in search {
        let leftward = part <= first_part;
        for remaining in (0..bound(part + 1) - bound(part)).rev() {
            (from, to) = if leftward { (from - 1, to) } else { (from, to + 1) };
            let least = u32::from(least).saturating_sub(remaining) as u8;
            steps.push(Step {
                at: if leftward { from } else { to - 1 },
                from,
                to,
                least,
                most,
                leftward,
                turns: false,
            });
        }
    }
    for at in steps.len() - len..steps.len() - 1 {
        steps[at].turns = steps[at].leftward != steps[at + 1].leftward;
    }
}
