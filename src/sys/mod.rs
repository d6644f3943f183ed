//! What lfmap needs from the machine. All `unsafe` code is in the modules that are marked here.

mod cgroup;
#[allow(unsafe_code)]
pub mod cleanup;
pub mod commit;
#[allow(unsafe_code)]
pub mod descriptor;
pub mod direct;
#[allow(unsafe_code)]
pub mod heap;
pub mod limits;
mod lock;
#[allow(unsafe_code)]
pub mod memory;
pub mod paths;
pub mod pending;
mod refill;
#[allow(unsafe_code)]
pub mod simd;
pub mod threads;
