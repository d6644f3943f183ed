//! The options of `lfmap align` for sorting and for duplicates.

use std::path::{Path, PathBuf};

use clap::ArgGroup;

use crate::cli::messages;
use crate::cli::size::parse_size;
use crate::io::output::duplicates::Rules;
use crate::io::output::sink::Sink;
use crate::io::output::sort::SpillFile;
use crate::pipeline::sorted::Settings;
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
    memory: Option<u64>,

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
    pub fn settings<'a>(&self, folder: &'a Path, is_bisulfite: bool) -> Settings<'a> {
        let free = limits::memory_left().unwrap_or(u64::MAX);
        let memory = match self.memory {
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
        let rules = Rules {
            optical_distance: self.optical_distance.unwrap_or(DEFAULT_OPTICAL_DISTANCE),
            umi_tag: self.umi_tag,
            by_strand: is_bisulfite,
        };
        Settings {
            memory: memory as usize,
            folder,
            duplicates: self.mark_duplicates.then_some(rules),
        }
    }
}
