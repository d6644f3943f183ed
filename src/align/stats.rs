//! Counts of the work that the cascade did.

/// The stage after which a read needed no more search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Exact,
    Mismatch,
    Seeding,
    Mate,
}

impl Stage {
    pub const NAMES: [&str; 4] = ["exact search", "mismatch search", "reseeding", "mate"];

    /// Its name within a tag.
    pub fn word(self) -> &'static str {
        ["exact", "mismatch", "reseeding", "mate"][self as usize]
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Work {
    /// Mapped reads by [`Stage`].
    pub settled: [u64; 4],
    /// Steps through the index, each of which loads one or two cache lines.
    pub index_steps: u64,
    pub candidates: u64,
    pub dp_cells: u64,
}

impl Work {
    pub fn add(&mut self, other: &Self) {
        self.settled = std::array::from_fn(|stage| self.settled[stage] + other.settled[stage]);
        self.index_steps += other.index_steps;
        self.candidates += other.candidates;
        self.dp_cells += other.dp_cells;
    }
}
