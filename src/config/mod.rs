//! All that a user can set, as plain data. The command, its dialects, Rust programs and Python
//! fill in a [`Config`], and [`Config::check`] turns it into a [`Plan`].

mod cascade;
pub mod chemistry;
#[doc(hidden)]
pub mod dialect;
mod options;
mod plan;
mod quality;
mod ranking;
mod reads;
mod size;
pub mod table;
mod values;

pub use options::{Config, OPTIONS};
pub use plan::Plan;
pub use size::Size;
pub use values::{Ancient, Bisulfite, Preset, Strand, Trim, Umi};
