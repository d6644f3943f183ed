//! One pass over the sorted signatures, in memory that does not grow with the size of a set.

use super::Marks;
use super::metrics::Metrics;
use super::optical::{self, Spot, Surface};
use super::signature::{FAR_END, PAIR, Signature, UNPAIRED};

/// Picard looks for no optical duplicates in a larger set.
const LARGEST_OPTICAL_SET: u64 = 300_000;

pub struct Sets {
    optical_distance: u32,
    previous: Option<Signature>,
    /// The size of the current set, and the spots of its pairs.
    size: u64,
    spots: Vec<(Surface, Spot)>,
    /// Whether a pair has the two ends of the current set.
    has_pair: bool,
    marks: Marks,
    metrics: Metrics,
}

impl Sets {
    pub fn new(optical_distance: u32, metrics: Metrics) -> Self {
        let (spots, marks) = (Vec::new(), Marks::default());
        Self { optical_distance, previous: None, size: 0, spots, has_pair: false, marks, metrics }
    }

    #[inline(always)]
    pub fn push(&mut self, next: Signature) {
        let at_same_end =
            self.previous.filter(|last| (last.end, last.source) == (next.end, next.source));
        let at_same_ends = at_same_end.filter(|last| last.second_end == next.second_end);
        if at_same_ends.is_none_or(|last| last.kind != next.kind) {
            self.close_set();
        }
        self.previous = Some(next);
        self.has_pair = next.kind == PAIR || (self.has_pair && at_same_ends.is_some());
        let (is_duplicate, is_pair) = match (next.second_end, next.kind) {
            (FAR_END, _) => return,
            // It yields to any molecule that ends here, and to a better unpaired read.
            (UNPAIRED, _) => (at_same_end.is_some(), false),
            (_, PAIR) => (self.size > 0, true),
            // A merged read yields to a pair with its ends, and to a better one of its strand.
            _ => (self.size > 0 || self.has_pair, false),
        };
        self.size += 1;
        if is_duplicate {
            self.marks.insert(next.template);
            self.metrics.of(next.source.library).unpaired_duplicates += u64::from(!is_pair);
        }
        if is_pair && self.size <= LARGEST_OPTICAL_SET {
            self.spots.push((next.surface, next.spot));
        }
    }

    #[inline(always)]
    fn close_set(&mut self) {
        let Some(last) = self.previous.filter(|_| self.size > 0) else { return };
        let size = std::mem::take(&mut self.size);
        self.metrics.note_stack(last.source.library, size);
        if !self.spots.is_empty() {
            let optical = match size {
                2..=LARGEST_OPTICAL_SET => {
                    optical::duplicates(&mut self.spots, self.optical_distance)
                }
                _ => 0,
            };
            self.metrics.add_set(last.source.library, size, optical);
            self.spots.clear();
        }
    }

    pub fn finish(mut self) -> (Marks, Metrics) {
        self.close_set();
        (self.marks, self.metrics)
    }
}
