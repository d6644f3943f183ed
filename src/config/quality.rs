//! The checks of the options for quality figures and methylation.

use std::path::Path;

use super::options::Config;
use super::table::invalid;
use crate::error::{Error, Result};
use crate::report::quality::cytosines::SkippedEnds;

pub fn check(config: &Config) -> Result<()> {
    let mut by_position = [("--targets", &config.targets)].into_iter().chain(config.bedgraphs());
    if let Some((option, _)) = by_position.find(|(_, path)| path.is_some() && !config.is_sorted()) {
        return Err(Error::usage(format_args!(
            "--sort or --mark-duplicates is required for {option}"
        )));
    }
    for (option, path) in config.bedgraphs() {
        let ending = path.as_deref().and_then(Path::extension).and_then(|own| own.to_str());
        if let Some(ending @ ("gz" | "bgz" | "bz2" | "xz" | "zst")) = ending {
            return Err(Error::usage(format_args!("{option} writes plain text, not .{ending}")));
        }
    }
    let Some(prefix) = &config.qc else { return Ok(()) };
    match prefix.to_string_lossy().rsplit('/').next() {
        Some("" | "." | ".." | "-") => {
            Err(invalid("qc", prefix.display(), "expected the start of a name, such as qc/sample"))
        }
        _ => Ok(()),
    }
}

pub fn skipped_ends(config: &Config) -> Result<SkippedEnds> {
    let Some(text) = &config.methylation_skip else { return Ok(SkippedEnds::default()) };
    let numbers: Option<Vec<usize>> = text.split(',').map(|own| own.trim().parse().ok()).collect();
    match numbers.as_deref() {
        Some(&[five, three]) => Ok([[five, three]; 2]),
        Some(&[five, three, mate_five, mate_three]) => Ok([[five, three], [mate_five, mate_three]]),
        _ => {
            Err(invalid("methylation-skip", text, "expected two or four numbers, such as 0,0,10,0"))
        }
    }
}
