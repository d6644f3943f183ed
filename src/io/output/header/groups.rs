//! The header's read groups, for those who meet their IDs in records.

use rustc_hash::FxHashMap;

/// Picard's name for the library of reads that have none.
pub const UNKNOWN_LIBRARY: &str = "Unknown Library";

pub struct ReadGroup {
    pub id: Vec<u8>,
    pub sample: Option<String>,
    /// [`UNKNOWN_LIBRARY`] if its line names none.
    pub library: String,
}

/// In the order of the header.
pub struct ReadGroups {
    pub all: Vec<ReadGroup>,
    numbers: FxHashMap<Vec<u8>, u32>,
}

impl ReadGroups {
    pub fn new(all: Vec<ReadGroup>) -> Self {
        Self { numbers: all.iter().map(|group| group.id.clone()).zip(0..).collect(), all }
    }

    pub fn number(&self, id: &[u8]) -> Option<u32> {
        self.numbers.get(id).copied()
    }

    /// The first library that has several samples, and two of those.
    pub fn shared_library(&self) -> Option<(&str, [&str; 2])> {
        let mut samples = FxHashMap::default();
        self.all.iter().find_map(|group| {
            let own = group.sample.as_deref()?;
            let first = *samples.entry(&group.library).or_insert(own);
            (first != own).then_some((&*group.library, [first, own]))
        })
    }
}
