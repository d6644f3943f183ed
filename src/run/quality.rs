//! What `--qc`, `--targets` and `--methylation` ask of a run.

use std::path::PathBuf;

use crate::config::{Config, Plan};
use crate::error::{InFile, Result};
use crate::events::Caller;
use crate::io::input::{bed, source};
use crate::reference::Reference;
use crate::report::quality::output::Wanted;
use crate::report::quality::targets::Targets;
use crate::sys::paths::with_ending;

/// The file of `--qc` with this ending.
pub fn path(config: &Config, ending: &str) -> Option<PathBuf> {
    config.qc.as_ref().map(|prefix| with_ending(prefix, ending))
}

/// What can be said before the reference is loaded.
pub fn check(config: &Config, caller: Caller) -> Result<()> {
    if let Some(path) = path(config, ".coverage").filter(|_| !config.is_sorted()) {
        caller.warn(&format!(
            "the depth needs --sort or --mark-duplicates, so --qc writes no {}, and no COV rows",
            path.display()
        ));
    }
    config.targets.iter().try_for_each(|path| source::metadata(path).map(drop).in_file(path))
}

pub fn targets(config: &Config, caller: Caller, reference: &Reference) -> Result<Option<Targets>> {
    let Some(path) = &config.targets else { return Ok(None) };
    let (intervals, warnings) = bed::read(path, reference)?;
    warnings.iter().for_each(|warning| caller.warn(warning));
    Ok(Some(Targets::new(intervals)))
}

pub fn wanted<'a>(plan: &Plan, targets: Option<&'a Targets>) -> Option<Wanted<'a>> {
    let config = &plan.config;
    let wanted = Wanted {
        figures: config.qc.is_some(),
        targets,
        is_converted: config.bisulfite.is_some(),
        contexts: config.bedgraphs().map(|(_, path)| path.is_some()),
        skipped_ends: plan.skipped_ends,
    };
    (wanted.figures || wanted.contexts.contains(&true)).then_some(wanted)
}
