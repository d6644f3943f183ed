//! An amount of memory on the command line.

use super::messages;

/// A bare number under this was surely meant as megabytes or gigabytes.
const LEAST_MEANT_BYTES: u64 = 1 << 20;

#[derive(Clone, Copy)]
pub struct Size {
    bytes: u64,
    has_unit: bool,
}

impl Size {
    /// Warns if its unit seems to be missing.
    pub fn bytes(self) -> u64 {
        if !self.has_unit && self.bytes < LEAST_MEANT_BYTES {
            messages::warn(&format!(
                "--memory {0} is only {0} bytes; a size takes a unit, as in {0}M or {0}G",
                self.bytes
            ));
        }
        self.bytes
    }
}

pub fn parse_size(text: &str) -> Result<Size, &'static str> {
    let upper = text.to_ascii_uppercase();
    let number = upper.trim_end_matches('B').trim_end_matches('I');
    let unit = number.chars().last().and_then(|last| "KMGT".find(last));
    let value = number[..number.len() - usize::from(unit.is_some())]
        .parse::<f64>()
        .ok()
        .filter(|value| value.is_finite() && *value >= 0.0)
        .ok_or("expected a size such as 800M or 12G")?;
    let scale = unit.map_or(1, |unit| 1u64 << (10 * (unit + 1)));
    Ok(Size {
        bytes: (value * scale as f64) as u64,
        has_unit: upper.ends_with(char::is_alphabetic),
    })
}
