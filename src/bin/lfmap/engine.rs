//! Hands the library a run, in whatever dialect it was asked for.

use std::path::Path;

use lfmap::{Cancel, Config, Result};

use crate::messages;

/// Signals end the command, so nothing cancels its run.
pub fn run(mut config: Config, reference: &Path) -> Result<()> {
    config.command_line = std::env::args_os().collect();
    lfmap::run(&config.check()?, reference, messages::show, &Cancel::default()).map(drop)
}
