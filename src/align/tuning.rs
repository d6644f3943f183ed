//! The choices that more than one stage depends on. The others stand beside their one use.

/// Reads that go through the cascade together: enough to hide the latency of memory in the late
/// rounds, few enough for their state to stay in the L2 cache.
pub const BATCH_READS: usize = 256;

/// bwa mem's least seed. Users who lower `-T` count on every exact match of this length.
pub const USUAL_SEED: usize = 19;

/// A clipped end of this percentage of a passing hit's length can be a second part of the read,
/// since two parts may overlap.
pub const SPLIT_PERCENT: usize = 67;

/// The most parts that a read is split into.
pub const MOST_PARTS: usize = 16;

/// The MAPQ at which a locus is relied on, as most callers do.
pub const SURE_MAPQ: u8 = 20;

/// Mates or parts that are further apart than this are chimeras in any short-read library.
pub const LONGEST_INSERT: i64 = 20_000;

/// A rival, a chance match or a chimeric pair that is this unlikely, in Phred units, changes no MAPQ.
pub const NEGLIGIBLE_PHRED: i32 = 70;

/// A read of this many unique lengths has room for seeds enough: the map of unique stretches can
/// spare it some, and it needs no mismatch search.
pub const LONG_READ: usize = 5;

/// The loci that are located at a time, which bounds the memory of a batch full of repeats.
pub const ROWS_AT_ONCE: u64 = 1 << 14;
