//! Locates an interval from a *toehold*, the text position of its last row, and then by one step
//! of phi for each row above.
//!
//! Searches carry no toehold, so it is found afterwards. Walking forward through the text from
//! the last row of a string's interval meets the end of a run within the string's length: this
//! is the toehold lemma read backwards. From any other row the walk passes near the end of some
//! run, and phi covers the rest.

use std::ops::Range;

use super::RunLengthBwt;
use crate::index::bwt::{Rows, TextIndex};

/// Intervals this near each other share a toehold, which costs about as many steps.
const NEAR_ROWS: u64 = 64;
/// Spans stepped by turns, enough to hide the latency of the last-level cache.
const LANES: usize = 32;
/// A longer span is cut, to fill the lanes. A toehold inside an interval takes a few hundred steps.
const LANE_ROWS: usize = if cfg!(test) { 11 } else { 1 << 14 };

/// Rows that are located together, and where their positions go.
struct Span {
    end: u64,
    slots: Range<usize>,
}

#[derive(Default)]
pub struct Walker {
    spans: Vec<Span>,
    /// For each interval, the slot of its first row.
    first_slots: Vec<usize>,
    positions: Vec<u64>,
}

impl Walker {
    /// Calls `each` with the tag and the text position of every row that is `waiting`, and returns
    /// the number of steps.
    pub fn run(
        &mut self,
        bwt: &RunLengthBwt,
        waiting: &mut Vec<Rows>,
        mut each: impl FnMut(u32, u64),
    ) -> u64 {
        waiting.retain(|rows| rows.size > 0);
        waiting.sort_unstable_by_key(|rows| rows.start);
        self.join(waiting);
        let steps = self.walk(bwt);
        for (rows, &first) in waiting.iter().zip(&self.first_slots) {
            let positions = &self.positions[first..][..rows.size as usize];
            positions.iter().for_each(|&at| each(rows.tag, at));
        }
        steps
    }

    fn join(&mut self, sorted: &[Rows]) {
        self.spans.clear();
        self.first_slots.clear();
        let mut slots = 0;
        for rows in sorted {
            if self.spans.last().is_none_or(|span| span.end + NEAR_ROWS < rows.start) {
                self.spans.push(Span { end: rows.start, slots: slots..slots });
            }
            let Some(span) = self.spans.last_mut() else { continue };
            let end = span.end.max(rows.start + u64::from(rows.size));
            slots += (end - span.end) as usize;
            (span.end, span.slots.end) = (end, slots);
            self.first_slots.push(slots - (end - rows.start) as usize);
        }
        self.positions.resize(slots, 0);
    }

    fn walk(&mut self, bwt: &RunLengthBwt) -> u64 {
        let mut pieces = self.spans.iter().flat_map(|Span { end, slots }| {
            let ends = (slots.start + 1..=slots.end).rev().step_by(LANE_ROWS);
            ends.map(move |last| Span {
                end: end - (slots.end - last) as u64,
                slots: last.saturating_sub(LANE_ROWS).max(slots.start)..last,
            })
        });
        let mut steps = self.positions.len() as u64;
        let mut lanes: Vec<(u64, Range<usize>)> = Vec::with_capacity(LANES);
        loop {
            let fresh = pieces.by_ref().take(LANES - lanes.len());
            lanes.extend(fresh.map(|span| (toehold(bwt, span.end - 1, &mut steps), span.slots)));
            let Some(shortest) = lanes.iter().map(|lane| lane.1.len()).min() else { return steps };
            for _ in 0..shortest {
                for (at, slots) in &mut lanes {
                    slots.end -= 1;
                    self.positions[slots.end] = *at;
                    *at = bwt.phi.above(*at);
                    bwt.phi.prefetch(*at);
                }
            }
            lanes.retain(|lane| !lane.1.is_empty());
        }
    }
}

/// The text position of a row. It walks forward until it has taken as many steps as phi would
/// need from the nearest end of a run so far, which is at most twice the best cost.
fn toehold(bwt: &RunLengthBwt, row: u64, steps: &mut u64) -> u64 {
    let mut here = bwt.ranks.in_run(row);
    let (mut nearest, mut walked) = ((here, 0), 0);
    while u64::from(nearest.0.later) > walked {
        if here.row == 0 {
            return ((&bwt.ranks).rows() - 1).saturating_sub(walked);
        }
        (here, walked) = (bwt.ranks.step_forward(here.row), walked + 1);
        if here.later < nearest.0.later {
            nearest = (here, walked);
        }
    }
    let (found, ahead) = nearest;
    *steps += walked + u64::from(found.later);
    (0..found.later)
        .fold(bwt.phi.last_position(found.run), |at, _| bwt.phi.above(at))
        .saturating_sub(ahead)
}
