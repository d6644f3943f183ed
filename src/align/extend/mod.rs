//! Extension: from a place to a hit.

mod filter;
pub mod gapped;
mod nearby;
mod stretch;
pub mod ungapped;
