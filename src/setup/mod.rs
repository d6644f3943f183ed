//! From a user's choices to a run's options and insert-size model. The command line and the
//! library both come through here, so that they give the same records.

pub mod contigs;
pub mod conversion;
pub mod damage;
pub mod inserts;
pub mod scores;
