//! The part of the input that a run is limited to.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use super::chunk::Chunk;

/// The single reads or pairs that are wanted, counted from the next one. The lanes share it, and
/// must be read one after the other.
#[derive(Clone)]
pub struct Window(Arc<Mutex<Range<u64>>>);

impl Window {
    pub fn new(wanted: Range<u64>) -> Self {
        Self(Arc::new(Mutex::new(wanted)))
    }

    pub fn is_past(&self) -> bool {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).is_empty()
    }

    /// What is wanted of the next chunk.
    pub fn cut(&self, mut chunk: Chunk) -> Option<Chunk> {
        let mut wanted = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let (numbers, entries) = (chunk.reads.numbers.clone(), &chunk.reads.entries);
        let is_second = |at: usize| at > numbers.start && entries[at - 1].starts_pair;
        let starts: Vec<usize> = numbers.clone().filter(|&at| !is_second(at)).collect();
        let offset =
            |count: u64| starts.get(count as usize).map_or(numbers.end, |&at| at) - numbers.start;
        let kept = offset(wanted.start)..offset(wanted.end);
        let passed = starts.len() as u64;
        *wanted = wanted.start.saturating_sub(passed)..wanted.end.saturating_sub(passed);
        for slice in [&mut chunk.reads].into_iter().chain(&mut chunk.mates) {
            slice.numbers = slice.numbers.start + kept.start..slice.numbers.start + kept.end;
        }
        (!kept.is_empty()).then_some(chunk)
    }
}
