//! Selection: which hits are written, and how sure they are.

pub mod choose;
pub mod report;
