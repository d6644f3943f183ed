//! What search sees of a BWT, however it is stored.
//!
//! Row 0 is the empty suffix. The row of the whole text has no symbol before it: it shows an A,
//! which every count leaves out.

/// Rows `start..end`: the suffixes that begin with some string.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Interval {
    pub start: u64,
    pub end: u64,
}

impl Interval {
    #[inline(always)]
    pub fn size(self) -> u64 {
        self.end - self.start
    }
}

/// An interval that waits to be located.
#[derive(Clone, Copy, Default)]
pub(super) struct Rows {
    pub start: u64,
    pub size: u32,
    pub tag: u32,
}

/// Why an index of either kind fails to verify.
pub(super) const NO_CYCLE: &str = "LF is not one cycle that spells the stored reference";

/// The intervals of a string and of its reverse complement. The text is its own reverse
/// complement, so they are equally large, and the string can grow at either end (Li, "Exploring
/// single-sample SNP and INDEL calling with whole-genome de novo assembly", 2012).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BiInterval {
    pub start: u64,
    pub mirror_start: u64,
    pub size: u64,
}

impl BiInterval {
    #[inline(always)]
    pub fn mirrored_if(self, turn: bool) -> Self {
        // By a mask, since a choice between two structs goes through memory and stalls.
        let swap = (self.start ^ self.mirror_start) & u64::from(turn).wrapping_neg();
        Self { start: self.start ^ swap, mirror_start: self.mirror_start ^ swap, size: self.size }
    }

    #[inline(always)]
    pub fn interval(self) -> Interval {
        Interval { start: self.start, end: self.start + self.size }
    }
}

/// A borrowed BWT with rank queries. Loops over one are generic, and
/// [`with_bwt`](super::with_bwt) chooses among them.
pub trait TextIndex: Copy + Sync {
    fn rows(self) -> u64;

    /// The row of the whole text.
    fn text_row(self) -> u64;

    /// Starts to load what a query at `row` will read.
    fn prefetch(self, row: u64);

    /// The row's symbol, and the row of the suffix that starts with it.
    fn step_back(self, row: u64) -> (u8, u64);

    /// The LF mapping: C of `code` plus its count in the rows before `row`.
    fn lf(self, code: u8, row: u64) -> u64;

    /// [`Self::lf`] for each of the four codes.
    fn lf_all(self, row: u64) -> [u64; 4];

    #[inline(always)]
    fn all_rows(self) -> Interval {
        Interval { start: 0, end: self.rows() }
    }

    #[inline(always)]
    fn prefetch_interval(self, interval: Interval) {
        self.prefetch(interval.start);
        self.prefetch(interval.end);
    }

    /// For each code: the first row and the size of the interval that [`Self::prepend`] gives. An
    /// empty one may start anywhere.
    #[inline(always)]
    fn prepend_all(self, interval: Interval) -> [[u64; 4]; 2] {
        prepend_all_apart(self, interval)
    }

    /// One step of backward search: the interval of `code` followed by `interval`'s string.
    #[inline(always)]
    fn prepend(self, code: u8, interval: Interval) -> Interval {
        Interval { start: self.lf(code, interval.start), end: self.lf(code, interval.end) }
    }
}

/// [`TextIndex::prepend_all`] by a query at each end.
#[inline(always)]
pub fn prepend_all_apart(bwt: impl TextIndex, interval: Interval) -> [[u64; 4]; 2] {
    let (starts, [a, c, g, t]) = (bwt.lf_all(interval.start), bwt.lf_all(interval.end));
    [starts, [a - starts[0], c - starts[1], g - starts[2], t - starts[3]]]
}
