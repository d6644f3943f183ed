//! One pass over the sorted signatures, in memory that does not grow with the size of a set.

use super::Marks;
use super::metrics::Metrics;
use super::optical::{self, Spot};
use super::signature::{END_OF_A_PAIR, Signature, UNPAIRED};

/// Picard looks for no optical duplicates in a larger set.
const LARGEST_OPTICAL_SET: u64 = 300_000;

pub struct Sets {
    optical_distance: u32,
    previous: Option<Signature>,
    /// The size of the current set of pairs, and their spots.
    pairs: u64,
    spots: Vec<Spot>,
    marks: Marks,
    metrics: Metrics,
}

impl Sets {
    pub fn new(optical_distance: u32, metrics: Metrics) -> Self {
        let (spots, marks) = (Vec::new(), Marks::default());
        Self { optical_distance, previous: None, pairs: 0, spots, marks, metrics }
    }

    #[inline(always)]
    pub fn push(&mut self, next: Signature) {
        let at_same_end =
            self.previous.filter(|last| (last.end, last.source) == (next.end, next.source));
        if at_same_end.is_none_or(|last| last.second_end != next.second_end) {
            self.close_set();
        }
        self.previous = Some(next);
        match next.second_end {
            END_OF_A_PAIR => {}
            // It yields to any pair that ends here, and to a better unpaired read.
            UNPAIRED => {
                if at_same_end.is_some() {
                    self.marks.insert(next.template);
                    self.metrics.of(next.source.library).unpaired_duplicates += 1;
                }
            }
            _ => {
                if self.pairs > 0 {
                    self.marks.insert(next.template);
                }
                self.pairs += 1;
                if self.pairs <= LARGEST_OPTICAL_SET {
                    self.spots.push(next.spot);
                }
            }
        }
    }

    #[inline(always)]
    fn close_set(&mut self) {
        let Some(last) = self.previous.filter(|_| self.pairs > 0) else { return };
        let optical = match self.pairs {
            2..=LARGEST_OPTICAL_SET => optical::duplicates(&mut self.spots, self.optical_distance),
            _ => 0,
        };
        self.metrics.add_set(last.source.library, std::mem::take(&mut self.pairs), optical);
        self.spots.clear();
    }

    pub fn finish(mut self) -> (Marks, Metrics) {
        self.close_set();
        (self.marks, self.metrics)
    }
}
