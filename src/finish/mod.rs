//! What is done to a run's records as a whole: the sort, and the marking of duplicates.

pub mod duplicates;
pub mod sort;
