//! Every string of the text within K mismatches of a pattern, for many patterns in lockstep.

mod plan;
mod tails;

use std::ops::Range;

use plan::Plans;
pub use plan::{MAX_MISMATCHES, Wanted};
use tails::{Tail, Tails};

use super::bwt::{BiInterval, Interval, TextIndex};
use super::kmers::{self, KmerTable};
use super::{Index, with_bwt};
use crate::dna;
use crate::sys::memory::prefetch_ahead;
use crate::sys::simd::accelerated;

/// Cursors stepped by turns: many bursts of prefetches, and still a small stack.
const WAVE: usize = 512;
/// From this few rows on, it is cheaper to locate them and compare with the reference.
const HANDOVER_ROWS: u64 = 2;
/// A string this much longer than chance matches is no chance match, even with mismatches.
const HANDOVER_MARGIN: usize = 5;
/// Locating a row costs about as much as this many steps.
const HANDOVER_LEFT: usize = 7;
/// A string that has used up its mismatches is likely to end within a few steps.
const HANDOVER_LEFT_WHEN_SPENT: usize = 3 * HANDOVER_LEFT;

#[derive(Clone, Copy, Default)]
struct Cursor {
    /// Turned so that the next step prepends.
    rows: BiInterval,
    pattern: u32,
    step: u32,
    mismatches: u8,
}

struct Pattern {
    first_set: usize,
    len: usize,
    steps: Range<usize>,
    mismatches: u8,
    /// Whether no place accepts more than one base.
    is_plain: bool,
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
    /// Whether all this is said of the pattern's reverse complement. Only with `hand_over`.
    pub reverse: bool,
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
    /// Each pattern's sets of bases, then those of its reverse complement.
    sets: Vec<u8>,
    patterns: Vec<Pattern>,
    plans: Plans,
    tails: Tails,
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
    pub fn push(&mut self, sets: impl Iterator<Item = u8>, wanted: Wanted, tag: u32) {
        let first_set = self.sets.len();
        self.sets.extend(sets);
        let len = self.sets.len() - first_set;
        self.sets.extend_from_within(first_set..);
        let mirror = &mut self.sets[first_set + len..];
        mirror.reverse();
        mirror.iter_mut().for_each(|set| *set = dna::complement_set(*set));
        self.patterns.push(Pattern {
            first_set,
            len,
            steps: self.plans.get(len, wanted),
            mismatches: wanted.mismatches,
            is_plain: mirror.iter().fold(0, |more, set| more | set & set.wrapping_sub(1)) == 0,
            tag,
            steps_taken: 0,
        });
    }

    pub fn run(&mut self, index: &Index, effort: Effort) {
        self.matches.clear();
        let mut started = 0;
        while started < self.patterns.len() || !self.stack.is_empty() {
            if self.stack.len() < WAVE {
                let more = started..self.patterns.len().min(started + WAVE / 4);
                started = more.end;
                with_bwt!(index, bwt => self.start(bwt, &index.kmers, more));
            }
            self.wave.clear();
            self.wave.extend(self.stack.drain(self.stack.len().saturating_sub(WAVE)..));
            with_bwt!(index, bwt => accelerated!(self.step_wave(bwt, index.unique_len(), effort)));
            self.step_tails(index, WAVE / 2);
        }
        self.step_tails(index, 0);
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
                found.reverse,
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
        self.plans.forget_if_many();
    }

    /// Steps the tails until no more than `waiting` are left.
    fn step_tails(&mut self, index: &Index, waiting: usize) {
        while self.tails.waiting.len() > waiting {
            self.steps_taken += self.tails.waiting.len() as u64;
            with_bwt!(index, bwt => accelerated!(self.tails.step(bwt, &self.sets)));
        }
        self.matches.extend(self.tails.ended.drain(..).map(|tail| {
            let pattern = &self.patterns[tail.pattern as usize];
            Match {
                tag: tail.pattern,
                rows: tail.rows,
                from: tail.left,
                to: pattern.len as u32,
                reverse: tail.next as usize >= pattern.first_set + pattern.len,
                mismatches: pattern.mismatches,
            }
        }));
    }

    /// Puts the first cursors of some patterns on the stack, past their first k-mer if they can.
    fn start(&mut self, bwt: impl TextIndex, table: &KmerTable, numbers: Range<usize>) {
        let first_new = self.stack.len();
        for number in numbers {
            let pattern = &self.patterns[number];
            for step in pattern.steps.clone().step_by(pattern.len) {
                let mut cursor =
                    Cursor { pattern: number as u32, step: step as u32, ..Cursor::default() };
                cursor.rows.size = bwt.rows();
                let exact = (pattern.len > table.k)
                    .then(|| self.plans.steps[step + table.k - 1])
                    .filter(|last| last.most == 0);
                let sets = exact.map(|last| {
                    &self.sets[pattern.first_set..][last.from as usize..last.to as usize]
                });
                if let Some(sets) = sets.filter(|sets| sets.iter().all(|set| set.is_power_of_two()))
                {
                    let codes = sets.iter().map(|set| set.trailing_zeros() as u8);
                    let keys =
                        [kmers::key(codes.clone()), kmers::key(codes.rev().map(|code| code ^ 3))];
                    // The keys wait in the cursor, so that the lookups can go in one burst.
                    cursor.rows =
                        BiInterval { start: keys[0] as u64, mirror_start: keys[1] as u64, size: 0 };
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
            cursor.rows = self.plans.steps[cursor.step as usize].facing(BiInterval {
                start: rows.start,
                mirror_start,
                size: rows.size(),
            });
        }
    }

    #[inline(always)]
    fn step_wave(&mut self, bwt: impl TextIndex, unique_len: usize, effort: Effort) {
        let handover_len = if effort.hand_over { unique_len + HANDOVER_MARGIN } else { usize::MAX };
        for (number, cursor) in self.wave.iter().enumerate() {
            prefetch_ahead(&self.wave, number, |later| {
                bwt.prefetch_interval(later.rows.interval())
            });
            let pattern = &mut self.patterns[cursor.pattern as usize];
            pattern.steps_taken += 1;
            if pattern.steps_taken > effort.budget {
                continue;
            }
            let step = &self.plans.steps[cursor.step as usize];
            let at = pattern.first_set + step.at as usize;
            let set = self.sets[at];
            let allowed = (set | !set << 4) & step.allows[usize::from(cursor.mismatches & 3)];
            let matched = (step.to - step.from) as usize;
            let [starts, sizes @ [a, c, g, t]] = bwt.prepend_all(cursor.rows.interval());
            // In the mirror the complements follow the string, so the rows of A come last.
            let last = cursor.rows.mirror_start + cursor.rows.size - a;
            let mirror_starts = [last, last - c, last - c - g, last - c - g - t];
            let present = u8::from(a > 0)
                | u8::from(c > 0) << 1
                | u8::from(g > 0) << 2
                | u8::from(t > 0) << 3;
            let may_become_tail = effort.hand_over & pattern.is_plain & step.runs_straight;
            let may_hand_over = u8::from(matched >= handover_len) * step.may_hand_over;
            let mut codes = present & (allowed | allowed >> 4);
            while codes != 0 {
                let code = codes.trailing_zeros() as usize & 3;
                codes &= codes - 1;
                let rows = BiInterval {
                    start: starts[code],
                    mirror_start: mirror_starts[code],
                    size: sizes[code],
                };
                let mismatches = cursor.mismatches + (!set >> code & 1);
                if may_become_tail & (mismatches == pattern.mismatches) {
                    self.tails.waiting.push(Tail {
                        rows: rows.interval(),
                        next: at as u32,
                        left: (pattern.len - matched) as u32,
                        left_when_rare: pattern.len.saturating_sub(handover_len) as u32,
                        pattern: cursor.pattern,
                    });
                    continue;
                }
                let is_rare = (may_hand_over >> mismatches & 1 == 1) & (rows.size <= HANDOVER_ROWS);
                if (matched == pattern.len) | is_rare {
                    let (rows, from, to) = (step.facing(rows).interval(), step.from, step.to);
                    self.matches.push(Match {
                        tag: cursor.pattern,
                        rows,
                        from,
                        to,
                        reverse: false,
                        mismatches,
                    });
                } else {
                    let rows = rows.mirrored_if(step.turns);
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
