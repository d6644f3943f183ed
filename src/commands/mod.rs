//! The work of the subcommands other than `align`, and what else the `lfmap` binary needs of the
//! library. Not part of the stable API.

pub mod bowtie2;
pub mod extract;
pub mod index;
pub mod inspect;
pub mod pack;
pub mod process;
pub mod sai;
pub mod search;
mod source;

pub use self::source::Source;
pub use crate::config::table::{Arity, Spec};
pub use crate::config::{OPTIONS, dialect};
pub use crate::events::Caller;

pub const MAX_MISMATCHES: u8 = crate::index::scheme::MAX_MISMATCHES;
pub const MAX_SAMPLE_RATE: u32 = crate::index::build::MAX_SAMPLE_RATE;
pub const MOST_THREADS: i32 = crate::sys::threads::MOST_THREADS;
pub const NOTES: u8 = crate::events::NOTES;
