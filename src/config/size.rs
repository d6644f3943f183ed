//! An amount of memory.

use std::str::FromStr;

use crate::error::Error;
use crate::events::Caller;

/// A bare number under this was surely meant as megabytes or gigabytes.
const LEAST_MEANT_BYTES: u64 = 1 << 20;

/// An amount of memory, from a number of bytes or from text such as `800M` or `12G`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    bytes: u64,
    has_unit: bool,
}

impl Size {
    pub(crate) fn as_given(self) -> u64 {
        self.bytes
    }

    /// Warns if its unit seems to be missing.
    pub(crate) fn bytes(self, caller: Caller) -> u64 {
        if !self.has_unit && self.bytes < LEAST_MEANT_BYTES {
            caller.warn(&format!(
                "--memory {0} is only {0} bytes; a size takes a unit, as in {0}M or {0}G",
                self.bytes
            ));
        }
        self.bytes
    }
}

impl From<u64> for Size {
    fn from(bytes: u64) -> Self {
        Self { bytes, has_unit: true }
    }
}

impl FromStr for Size {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let upper = text.to_ascii_uppercase();
        let number = upper.trim_end_matches('B').trim_end_matches('I');
        let unit = number.chars().last().and_then(|last| "KMGT".find(last));
        let value = number[..number.len() - usize::from(unit.is_some())]
            .parse::<f64>()
            .ok()
            .filter(|value| value.is_finite() && *value >= 0.0)
            .ok_or_else(|| Error::usage("expected a size such as 800M or 12G"))?;
        let scale = unit.map_or(1, |unit| 1u64 << (10 * (unit + 1)));
        Ok(Self {
            bytes: (value * scale as f64) as u64,
            has_unit: upper.ends_with(char::is_alphabetic),
        })
    }
}
