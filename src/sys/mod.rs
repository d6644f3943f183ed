//! What lfmap needs from the machine. All `unsafe` code is in `memory`.

pub mod cleanup;
pub mod limits;
#[allow(unsafe_code)]
pub mod memory;
pub mod simd;
