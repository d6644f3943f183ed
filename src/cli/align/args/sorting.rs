//! The options of `lfmap align` for sorting and for duplicates.

use std::path::{Path, PathBuf};

use clap::ArgGroup;

use crate::align::options::Options;
use crate::align::substitution::Chemistry;
use crate::cli::messages;
use crate::cli::size::{Size, parse_size};
use crate::io::output::duplicates::Rules;
use crate::io::output::duplicates::metrics::{DEEP_STACK, Metrics};
use crate::io::output::header::groups::{ReadGroups, UNKNOWN_LIBRARY};
use crate::io::output::sink::Sink;
use crate::io::output::sort::SpillFile;
use crate::pipeline::sorted::Settings;
use crate::reference::Reference;
use crate::sys::limits;

const DEFAULT_MEMORY: u64 = 2 << 30;
/// Picard's default, which suits flow cells without a pattern.
const DEFAULT_OPTICAL_DISTANCE: u32 = 100;

#[derive(clap::Args, Default)]
#[command(
    next_help_heading = "Sorting and duplicates",
    group = ArgGroup::new("sorted").args(["sort", "mark_duplicates"]).multiple(true)
)]
pub struct SortArguments {
    /// Sort by coordinate, and write an index beside a BAM or CRAM file
    #[arg(long)]
    sort: bool,

    /// Flag duplicates as Picard's MarkDuplicates does; implies --sort
    #[arg(long)]
    pub mark_duplicates: bool,

    /// Write the counts of duplicates in Picard's format, which MultiQC plots
    #[arg(long, value_name = "FILE", requires = "mark_duplicates")]
    pub duplicate_metrics: Option<PathBuf>,

    /// Count duplicates this close on the flow cell as optical; 2500 suits patterned cells [default: 100]
    #[arg(long, value_name = "PIXELS", requires = "mark_duplicates")]
    optical_distance: Option<u32>,

    /// Reads with different values of this tag, such as RX, are not duplicates
    #[arg(long, value_name = "TAG", requires = "mark_duplicates", value_parser = parse_tag)]
    pub umi_tag: Option<[u8; 2]>,

    /// The memory for sorting, beside the index, such as 500M or 16G [default: 2G]
    #[arg(long, value_name = "SIZE", requires = "sorted", value_parser = parse_size)]
    memory: Option<Size>,

    /// Where the sort spills what does not fit [default: the output's folder, or $TMPDIR for a stream]
    #[arg(long, value_name = "FOLDER", requires = "sorted")]
    temp_dir: Option<PathBuf>,
}

fn parse_tag(text: &str) -> Result<[u8; 2], &'static str> {
    let tag = text.as_bytes().try_into().ok().filter(|&tag| crate::io::tags::is_name(tag));
    tag.ok_or("expected a tag of two characters, such as RX")
}

impl SortArguments {
    pub fn is_sorted(&self) -> bool {
        self.sort || self.mark_duplicates
    }

    /// Where the runs of a sort for `output` go, if there is a sort. Fails if they cannot be written.
    pub fn folder(&self, output: &Sink) -> crate::Result<Option<PathBuf>> {
        if !self.is_sorted() {
            return Ok(None);
        }
        let beside = output.file_names().and_then(|[_, real]| real.parent());
        let folder =
            self.temp_dir.as_deref().or(beside).map_or_else(std::env::temp_dir, Path::to_owned);
        SpillFile::create(&folder).map(|_| Some(folder))
    }

    /// Call it when the index is loaded, so that the memory which is left is known.
    pub fn settings<'a>(
        &self,
        folder: &'a Path,
        options: &Options,
        reference: &Reference,
    ) -> Settings<'a> {
        let free = limits::memory_left().unwrap_or(u64::MAX);
        let memory = match self.memory.map(Size::bytes) {
            Some(given) if given <= free => given,
            Some(_) => {
                let (free_mb, half_mb) = (free >> 20, free >> 21);
                messages::warn(&format!(
                    "only {free_mb} MB are free, so --memory is cut to {half_mb} MB"
                ));
                free / 2
            }
            None => DEFAULT_MEMORY.min(free / 2),
        };
        let with_length = |&id: &u32| (id, reference.contigs()[id as usize].len as u32);
        let rules = Rules {
            optical_distance: self.optical_distance.unwrap_or(DEFAULT_OPTICAL_DISTANCE),
            umi_tag: self.umi_tag,
            by_strand: matches!(options.chemistry, Chemistry::Bisulfite(_)),
            has_merged_reads: matches!(options.chemistry, Chemistry::Ancient(_)),
            circles: options.circular.iter().map(with_length).collect(),
        };
        Settings {
            memory: memory as usize,
            folder,
            duplicates: self.mark_duplicates.then_some(rules),
        }
    }

    pub fn warn_of_shared_library(&self, groups: &ReadGroups) {
        let shared = groups.shared_library().filter(|_| self.mark_duplicates);
        let Some((library, [one, other])) = shared else { return };
        let cause = match library {
            UNKNOWN_LIBRARY => "have no LB and so count as one library".into(),
            _ => format!("share the library {library}"),
        };
        messages::warn(&format!(
            "the samples {one} and {other} {cause}, so the reads of one can be marked as duplicates of the other's; give each sample an LB of its own"
        ));
    }

    /// Warns of marks and counts that do not mean what they seem to.
    pub fn warn_of_marks(&self, metrics: &Metrics) {
        let total = metrics.total();
        let has_umis = self.umi_tag.is_some() && metrics.without_umi < total.pairs + total.unpaired;
        if let Some((library, share)) = metrics.stacked_libraries().next().filter(|_| !has_umis) {
            let of = if library == UNKNOWN_LIBRARY { "".into() } else { format!(" of {library}") };
            messages::warn(&format!(
                "the reads{of} look like amplicons: {:.0}% of the mapped ones share their ends in sets of {DEEP_STACK} or more, and one of each set is kept; if they are, or are RRBS, give --umi-tag, or --sort in place of --mark-duplicates",
                100.0 * share
            ));
        }
        if self.optical_distance.is_some() && total.pairs > 0 && !metrics.has_spots {
            messages::warn(
                "--optical-distance has no effect, since no pair's name gives its tile, x and y",
            );
        }
    }
}
