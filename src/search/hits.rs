//! Turns matches into true hits, for several patterns at a time so that their steps overlap.

use super::Occurrence;
use crate::index::Index;
use crate::index::bwt::Interval;
use crate::index::locate::{Located, Locator};
use crate::index::scheme::Match;

/// Rows that are located at a time.
const BATCH_ROWS: u64 = if cfg!(test) { 20 } else { 1 << 17 };

/// An [`Occurrence`] in a number that sorts like it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct PackedHit(u64);

impl PackedHit {
    fn new(position: u64, reverse: bool, mismatches: u8) -> Self {
        Self(position << 3 | u64::from(reverse) << 2 | u64::from(mismatches))
    }

    pub fn occurrence(self) -> Occurrence {
        Occurrence { position: self.0 >> 3, reverse: self.0 & 4 != 0, mismatches: self.0 as u8 & 3 }
    }
}

#[derive(Default)]
pub struct Hits {
    locator: Locator,
    located: Vec<Located>,
    /// For each match being located, and its pattern's place in `ready`.
    owners: Vec<(Match, usize)>,
    /// By the pattern's tag.
    ready: Vec<(u32, Vec<PackedHit>)>,
}

impl Hits {
    /// Call this before tags are used anew.
    pub fn forget(&mut self) {
        self.ready.clear();
    }

    /// The hits of one pattern's `matches`, in no order. `later` are those of the next patterns.
    pub fn take(&mut self, index: &Index, matches: &[Match], later: &[Match]) -> Vec<PackedHit> {
        let Some(first) = matches.first() else { return Vec::new() };
        let known = self.ready.iter().position(|(tag, _)| *tag == first.tag);
        if known.is_none() {
            self.locate(index, matches, later);
        }
        self.ready.swap_remove(known.unwrap_or(0)).1
    }

    fn locate(&mut self, index: &Index, matches: &[Match], later: &[Match]) {
        self.ready.clear();
        self.owners.clear();
        let mut total = 0;
        for matches in [matches].into_iter().chain(later.chunk_by(|one, next| one.tag == next.tag))
        {
            let rows: u64 = matches.iter().map(|found| found.rows.size()).sum();
            total += rows;
            if total > BATCH_ROWS && !self.ready.is_empty() {
                break;
            }
            self.owners.extend(matches.iter().map(|&found| (found, self.ready.len())));
            self.ready.push((matches[0].tag, Vec::with_capacity(rows as usize)));
        }
        for number in 0..self.owners.len() {
            let rows = self.owners[number].0.rows;
            for start in (rows.start..rows.end).step_by(BATCH_ROWS as usize) {
                self.locator
                    .push(Interval { start, end: rows.end.min(start + BATCH_ROWS) }, number as u32);
                if self.locator.queued_rows() >= BATCH_ROWS {
                    self.flush(index);
                }
            }
        }
        self.flush(index);
    }

    fn flush(&mut self, index: &Index) {
        self.locator.run(index, &mut self.located);
        for located in &self.located {
            let (found, slot) = &self.owners[located.tag as usize];
            let len = found.to - found.from;
            if let Some((position, reverse)) =
                index.reference.text_to_position(located.at, len.into())
                && index.reference.is_plain(position as i64, len as usize)
            {
                self.ready[*slot].1.push(PackedHit::new(position, reverse, found.mismatches));
            }
        }
    }
}
