//! Numbers in five bytes, for the arrays that hold one for each suffix or sample.

pub type U40 = [u8; 5];

#[inline(always)]
pub fn narrow(value: u64) -> U40 {
    let [a, b, c, d, e, ..] = value.to_le_bytes();
    [a, b, c, d, e]
}

#[inline(always)]
pub fn widen([a, b, c, d, e]: U40) -> u64 {
    u64::from(u32::from_le_bytes([a, b, c, d])) | u64::from(e) << 32
}
