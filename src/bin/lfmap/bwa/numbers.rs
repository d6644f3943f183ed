//! Whole numbers as bwa's commands take them: with a sign, a fraction or any size.

/// A fraction is cut off. Below `LEAST` and above `MOST`, the option does what it does at those.
pub fn whole<T: TryFrom<i64>, const LEAST: i64, const MOST: i64>(
    text: &str,
) -> Result<T, &'static str> {
    let value = text.trim().parse::<f64>().ok().filter(|value| value.is_finite());
    let value = value.and_then(|value| (value as i64).clamp(LEAST, MOST).try_into().ok());
    value.ok_or("expected a number")
}

/// Of things, so a negative one is none.
pub fn count(text: &str) -> Result<u32, &'static str> {
    whole::<_, 0, { i32::MAX as i64 }>(text)
}
