//! Counts of the work that the cascade did.

use std::time::Instant;

/// The stage after which a read needed no more search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Exact,
    Mismatch,
    Seeding,
    Mate,
}

impl Stage {
    /// How the summary says that a read was placed.
    pub const NAMES: [&str; 4] = [
        "at the first try",
        "by allowing mismatches",
        "by a longer search",
        "with the mate's help",
    ];

    /// Its name within a tag.
    pub fn word(self) -> &'static str {
        ["exact", "mismatch", "reseeding", "mate"][self as usize]
    }
}

/// What a worker spends its time on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Task {
    Encode,
    Tile,
    Backtrack,
    Locate,
    Ungapped,
    Gapped,
    Stop,
    Pair,
    Select,
}

impl Task {
    pub const NAMES: [&str; 9] =
        ["encode", "tile", "backtrack", "locate", "ungapped", "gapped", "stop", "pair", "select"];
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    pub nanoseconds: u64,
    /// Loads at random from the index, each of a cache line or of two that are mostly neighbours.
    pub lines: u64,
    pub dp_cells: u64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Work {
    /// Mapped reads by [`Stage`].
    pub settled: [u64; 4],
    /// By [`Task`].
    pub costs: [Cost; Task::NAMES.len()],
}

impl Cost {
    fn add(&mut self, other: &Self) {
        self.nanoseconds += other.nanoseconds;
        self.lines += other.lines;
        self.dp_cells += other.dp_cells;
    }
}

impl Work {
    pub fn add(&mut self, other: &Self) {
        self.settled = std::array::from_fn(|stage| self.settled[stage] + other.settled[stage]);
        self.costs.iter_mut().zip(&other.costs).for_each(|(own, theirs)| own.add(theirs));
    }
}

/// Times a batch's tasks, each of which starts where the last one ended.
pub struct Meter {
    pub work: Work,
    since: Instant,
}

impl Default for Meter {
    fn default() -> Self {
        Self { work: Work::default(), since: Instant::now() }
    }
}

impl Meter {
    pub fn start(&mut self) {
        self.since = Instant::now();
    }

    pub fn lap(&mut self, task: Task, lines: u64, dp_cells: u64) {
        let now = Instant::now();
        let nanoseconds = (now - std::mem::replace(&mut self.since, now)).as_nanos() as u64;
        self.work.costs[task as usize].add(&Cost { nanoseconds, lines, dp_cells });
    }
}
