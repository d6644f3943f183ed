//! Counts of small whole numbers.

/// Greater depths are listed as this.
pub const DEEPEST: usize = 100_000;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Histogram(Vec<u64>);

impl Histogram {
    #[inline(always)]
    pub fn count(&mut self, value: usize, times: u64) {
        match self.0.get_mut(value) {
            Some(count) => *count += times,
            None => self.extend_to(value, times),
        }
    }

    #[cold]
    fn extend_to(&mut self, value: usize, times: u64) {
        if times > 0 {
            self.0.resize(value, 0);
            self.0.push(times);
        }
    }

    pub fn add(&mut self, other: &Self) {
        other.seen().for_each(|(value, times)| self.count(value, times));
    }

    pub fn get(&self, value: usize) -> u64 {
        self.0.get(value).copied().unwrap_or(0)
    }

    /// One more than the largest value.
    pub fn end(&self) -> usize {
        self.0.len()
    }

    /// Each value that occurs, and how often.
    pub fn seen(&self) -> impl Iterator<Item = (usize, u64)> {
        self.0.iter().copied().enumerate().filter(|&(_, times)| times > 0)
    }

    pub fn total(&self) -> u64 {
        self.at_least(0)
    }

    pub fn at_least(&self, value: usize) -> u64 {
        self.0.iter().skip(value).sum()
    }

    /// The least value with this share of all at or below it.
    pub fn quantile(&self, share: f64) -> Option<usize> {
        let (wanted, mut sum) = (share * self.total() as f64, 0);
        self.seen().find_map(|(value, times)| {
            sum += times;
            (sum as f64 >= wanted).then_some(value)
        })
    }

    /// Of a histogram of flags: the records that have all of `with` and none of `without`.
    pub fn flagged(&self, with: u16, without: u16) -> u64 {
        let fits = |flag: usize| flag as u16 & (with | without) == with;
        self.seen().filter(|&(flag, _)| fits(flag)).map(|(_, times)| times).sum()
    }
}

/// Declares a struct of counters that can be added up.
macro_rules! sums {
    ($(#[$about:meta])* $name:ident { $($(#[$doc:meta])* $field:ident),* $(,)? }) => {
        $(#[$about])*
        #[derive(Clone, Copy, Debug, Default, PartialEq)]
        pub struct $name {
            $($(#[$doc])* pub $field: u64),*
        }

        impl $name {
            pub fn add(&mut self, other: &Self) {
                $(self.$field += other.$field;)*
            }
        }

        impl std::ops::Sub for $name {
            type Output = Self;

            fn sub(self, other: Self) -> Self {
                Self { $($field: self.$field - other.$field),* }
            }
        }
    };
}
pub(super) use sums;

/// 0 if there is nothing to take a share of.
pub fn ratio(part: u64, whole: u64) -> f64 {
    if whole == 0 { 0.0 } else { part as f64 / whole as f64 }
}
