//! An amount of memory on the command line.

pub fn parse_size(text: &str) -> Result<u64, &'static str> {
    let upper = text.to_ascii_uppercase();
    let number = upper.trim_end_matches('B').trim_end_matches('I');
    let unit = number.chars().last().and_then(|last| "KMGT".find(last));
    let value = number[..number.len() - usize::from(unit.is_some())]
        .parse::<f64>()
        .ok()
        .filter(|value| value.is_finite() && *value >= 0.0);
    let scale = unit.map_or(1, |unit| 1u64 << (10 * (unit + 1)));
    value.map(|value| (value * scale as f64) as u64).ok_or("expected a size such as 800M or 12G")
}
