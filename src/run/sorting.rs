//! Sets up the sort and the marking of duplicates, and warns of what would mislead.

use std::path::{Path, PathBuf};

use super::sorted::Settings;
use crate::align::options::Options;
use crate::align::substitution::Chemistry;
use crate::config::{Config, Plan};
use crate::events::Caller;
use crate::finish::duplicates::Rules;
use crate::finish::duplicates::metrics::{DEEP_STACK, Metrics};
use crate::finish::sort::SpillFile;
use crate::io::output::header::groups::{ReadGroups, UNKNOWN_LIBRARY};
use crate::io::output::sink::Sink;
use crate::reference::Reference;
use crate::sys::limits;

const DEFAULT_MEMORY: u64 = 2 << 30;
/// Picard's default, which suits flow cells without a pattern.
const DEFAULT_OPTICAL_DISTANCE: u32 = 100;

/// Where the runs of a sort for `output` go, if there is a sort. Fails if they cannot be written.
pub fn folder(config: &Config, output: &Sink) -> crate::Result<Option<PathBuf>> {
    if !config.is_sorted() {
        return Ok(None);
    }
    let beside = output.file_names().and_then(|[_, real]| real.parent());
    let folder =
        config.temp_dir.as_deref().or(beside).map_or_else(std::env::temp_dir, Path::to_owned);
    SpillFile::create(&folder).map(|_| Some(folder))
}

/// Call it when the index is loaded, so that the memory which is left is known.
pub fn settings<'a>(
    plan: &Plan,
    caller: Caller,
    folder: &'a Path,
    options: &Options,
    reference: &Reference,
) -> Settings<'a> {
    let (config, free) = (&plan.config, limits::memory_left().unwrap_or(u64::MAX));
    let memory = match config.memory.map(|size| size.bytes(caller)) {
        Some(given) if given <= free => given,
        Some(_) => {
            let (free_mb, half_mb) = (free >> 20, free >> 21);
            caller.warn(&format!("only {free_mb} MB are free, so --memory is cut to {half_mb} MB"));
            free / 2
        }
        None => DEFAULT_MEMORY.min(free / 2),
    };
    let with_length = |&id: &u32| (id, reference.contigs()[id as usize].len as u32);
    let rules = Rules {
        optical_distance: config.optical_distance.unwrap_or(DEFAULT_OPTICAL_DISTANCE),
        umi_tag: plan.umi_tag,
        by_strand: matches!(options.chemistry, Chemistry::Bisulfite(_)),
        has_merged_reads: matches!(options.chemistry, Chemistry::Ancient(_)),
        circles: options.circular.iter().map(with_length).collect(),
    };
    Settings {
        memory: memory as usize,
        folder,
        duplicates: config.mark_duplicates.then_some(rules),
    }
}

pub fn warn_of_shared_library(config: &Config, caller: Caller, groups: &ReadGroups) {
    let shared = groups.shared_library().filter(|_| config.mark_duplicates);
    let Some((library, [one, other])) = shared else { return };
    let cause = match library {
        UNKNOWN_LIBRARY => "have no LB and so count as one library".into(),
        _ => format!("share the library {library}"),
    };
    caller.warn(&format!(
            "the samples {one} and {other} {cause}, so the reads of one can be marked as duplicates of the other's; give each sample an LB of its own"
        ));
}

/// Warns of marks and counts that do not mean what they seem to.
pub fn warn_of_marks(config: &Config, caller: Caller, metrics: &Metrics) {
    let total = metrics.total();
    let has_umis = config.umi_tag.is_some() && metrics.without_umi < total.pairs + total.unpaired;
    if let Some((library, share)) = metrics.stacked_libraries().next().filter(|_| !has_umis) {
        let of = if library == UNKNOWN_LIBRARY { "".into() } else { format!(" of {library}") };
        caller.warn(&format!(
                "the reads{of} look like amplicons: {:.0}% of the mapped ones share their ends in sets of {DEEP_STACK} or more, and one of each set is kept; if they are, or are RRBS, give --umi-tag, or --sort in place of --mark-duplicates",
                100.0 * share
            ));
    }
    if config.optical_distance.is_some() && total.pairs > 0 && !metrics.has_spots {
        caller
            .warn("--optical-distance has no effect, since no pair's name gives its tile, x and y");
    }
}
