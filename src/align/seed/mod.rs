//! Seeding: the places of pieces of a read.

pub mod locate;
pub mod mismatch;
pub mod proof;
pub mod tile;
