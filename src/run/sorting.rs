//! Sets up the sort and the marking of duplicates, and warns of what would mislead.

use std::path::{Path, PathBuf};

use super::collate::Room;
use super::sorted::Settings;
use crate::align::options::Options;
use crate::align::substitution::Chemistry;
use crate::config::{Config, Plan, Trim};
use crate::events::Caller;
use crate::finish::duplicates::Rules;
use crate::finish::duplicates::metrics::{DEEP_STACK, Metrics};
use crate::finish::sort::SpillFile;
use crate::io::output::header::groups::{ReadGroups, UNKNOWN_LIBRARY};
use crate::io::output::sink::Sink;
use crate::reference::Reference;
use crate::sys::limits;

const DEFAULT_MEMORY: u64 = 2 << 30;
/// Mates are found no faster with more, and the index is still to be loaded when it is taken.
const DEFAULT_COLLATION_MEMORY: u64 = 512 << 20;
/// If both the input and the output are sorted, the input gets one part in this many of the memory.
const COLLATION_PART: u64 = 4;
/// Picard's default, which suits flow cells without a pattern.
const DEFAULT_OPTICAL_DISTANCE: u32 = 100;

/// Where the runs of a sort for `output` go. Fails if that is to be sorted and they cannot be written.
pub fn folder(config: &Config, output: Option<&Sink>) -> crate::Result<PathBuf> {
    let beside = output.and_then(Sink::file_names).and_then(|[_, real]| real.parent());
    let folder =
        config.temp_dir.as_deref().or(beside).map_or_else(std::env::temp_dir, Path::to_owned);
    if config.is_sorted() {
        SpillFile::create(&folder)?;
    }
    Ok(folder)
}

/// What each of some lanes that are read at once may use to find its mates.
pub fn room_to_collate(config: &Config, folder: &Path, lanes: usize) -> Room {
    let part = if config.is_sorted() { COLLATION_PART } else { 1 };
    let wanted = config.memory.map_or(DEFAULT_COLLATION_MEMORY, |size| size.as_given() / part);
    let memory = wanted.min(limits::memory_left().unwrap_or(u64::MAX) / (2 * COLLATION_PART));
    Room { memory: memory as usize / lanes, folder: folder.to_owned() }
}

/// Call it when the index is loaded, so that the memory which is left is known.
pub fn settings<'a>(
    plan: &Plan,
    caller: Caller,
    folder: &'a Path,
    options: &Options,
    reference: &Reference,
    may_collate: bool,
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
    let memory = if may_collate { memory - memory / COLLATION_PART } else { memory };
    let with_length = |&id: &u32| (id, reference.contigs()[id as usize].len as u32);
    let rules = Rules {
        optical_distance: config.optical_distance.unwrap_or(DEFAULT_OPTICAL_DISTANCE),
        umi_tag: plan.umi_tag,
        umi_distance: config.umi_distance.unwrap_or(0),
        has_trimmed_clips: config.trim == Some(Trim::Clip),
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
pub fn warn_of_marks(plan: &Plan, caller: Caller, metrics: &Metrics) {
    let (config, total) = (&plan.config, metrics.total());
    let has_umis = plan.umi_tag.is_some() && metrics.without_umi < total.pairs + total.unpaired;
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
