//! What lfmap needs from the machine. All `unsafe` code is in the modules that are marked here.

#[allow(unsafe_code)]
pub mod cleanup;
#[allow(unsafe_code)]
pub mod descriptor;
pub mod direct;
#[allow(unsafe_code)]
pub mod heap;
pub mod limits;
#[allow(unsafe_code)]
pub mod memory;
pub mod paths;
pub mod pending;
#[allow(unsafe_code)]
pub mod simd;
