//! The one check of a [`Config`]. It opens no file.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::Path;

use super::options::Config;
use super::table::invalid;
use super::values::Strand;
use super::{cascade, chemistry, quality, ranking, reads};
use crate::align::InsertModel;
use crate::align::exhaustive::Policy;
use crate::align::options::Options;
use crate::dp::Scoring;
use crate::error::{Error, Result};
use crate::events::NOTES;
use crate::finish::duplicates::LARGEST_UMI_DISTANCE;
use crate::index::Letters;
use crate::index::scheme::MAX_MISMATCHES;
use crate::io::output::alignments::Format;
use crate::io::output::bgzf::{DEFAULT_LEVEL, DEFAULT_SORTED_LEVEL, HIGHEST_LEVEL};
use crate::io::output::fastq::ReadFiles;
use crate::io::tags;
use crate::prepare::adapter::Adapters;
use crate::prepare::structure::{Segment, Structure};
use crate::report::quality::cytosines::SkippedEnds;
use crate::search::Strands;
use crate::sys::threads::MOST_THREADS;

const DEFAULT_MAX_FRAGMENT: u64 = 500;
/// As for `-I`: a mate is sought at every size that is proper.
const LONGEST_FRAGMENT: u32 = 200_000;

/// A [`Config`] that has passed its check, with its presets and defaults worked out.
#[derive(Clone, Debug)]
pub struct Plan {
    pub(crate) config: Config,
    /// But for those that name contigs.
    pub(crate) options: Options,
    /// What the complete search is to do, if it was asked for.
    pub(crate) policy: Option<Policy>,
    pub(crate) format: Format,
    pub(crate) writes_alignments: bool,
    pub(crate) read_files: Vec<ReadFiles>,
    pub(crate) insert_model: Option<InsertModel>,
    pub(crate) fallback_insert_model: Option<InsertModel>,
    pub(crate) adapters: Option<Adapters>,
    pub(crate) structures: Vec<Structure>,
    /// The one that was given, or else RX if the run itself finds UMIs.
    pub(crate) umi_tag: Option<[u8; 2]>,
    pub(crate) skipped_ends: SkippedEnds,
    /// On values that count as others.
    pub(crate) notes: Vec<String>,
}

impl Plan {
    /// Those of the index that the reads need.
    pub(crate) fn letters(&self) -> Letters {
        if self.config.bisulfite.is_some() { Letters::Three } else { Letters::Four }
    }

    /// Whether anything reads the insert-size model.
    pub(crate) fn uses_inserts(&self) -> bool {
        self.policy.is_none()
            && !self.config.dialect.depletes
            && !(self.options.skip_pairing && self.options.max_rescues == 0)
    }

    pub(crate) fn fragment_bounds(&self) -> [Option<u32>; 2] {
        [self.config.min_fragment, self.config.max_fragment]
    }

    /// Fails if it has an option that an [`Aligner`](crate::Aligner) could not honour.
    #[doc(hidden)]
    pub fn check_for_aligner(&self) -> Result<()> {
        self.config.option_for_files().map_or(Ok(()), |name| {
            Err(Error::usage(format_args!(
                "--{name} is an option of a whole run, not of an aligner"
            )))
        })
    }

    pub(crate) fn verbosity(&self) -> u8 {
        self.config.verbosity.unwrap_or(NOTES)
    }
}

impl Config {
    /// Fails with [`ErrorKind::Usage`](crate::ErrorKind::Usage) if a value is out of range, or if
    /// the options do not go together.
    pub fn check(&self) -> Result<Plan> {
        check_ranges(self)?;
        check_company(self)?;
        quality::check(self)?;
        let mut notes = Vec::new();
        let options = cascade::options(self, chemistry::of(self)?, &mut notes)?;
        let structures = self.read_structure.as_deref().map_or(Ok(Vec::new()), structures)?;
        Ok(Plan {
            policy: policy(self, options.scoring)?,
            options,
            format: format(self)?,
            writes_alignments: reads::writes_alignments(self)?,
            read_files: reads::files(self),
            insert_model: match (&self.dialect.bowtie2, self.insert_size.as_deref()) {
                (Some((rules, _)), _) => ranking::insert_model(&rules.pairing),
                (None, given) => (given.map(insert_model).transpose()?)
                    .map(|model| model.bounded([self.min_fragment, self.max_fragment])),
            },
            fallback_insert_model: (self.dialect.fallback_insert_size.as_deref())
                .map(insert_model)
                .transpose()?,
            skipped_ends: quality::skipped_ends(self)?,
            adapters: self.adapter.as_deref().map(adapters).transpose()?,
            umi_tag: umi_tag(self, &structures)?,
            structures,
            notes,
            config: self.clone(),
        })
    }
}

fn within<T: PartialOrd + Display>(
    name: &str,
    given: Option<T>,
    range: RangeInclusive<T>,
) -> Result<()> {
    match given {
        Some(value) if value < *range.start() => {
            Err(invalid(name, value, format_args!("the least is {}", range.start())))
        }
        Some(value) if !range.contains(&value) => {
            Err(invalid(name, value, format_args!("the most is {}", range.end())))
        }
        _ => Ok(()),
    }
}

fn check_ranges(config: &Config) -> Result<()> {
    within("threads", config.threads, i32::MIN..=MOST_THREADS)?;
    within("compression-level", config.compression_level, 0..=HIGHEST_LEVEL)?;
    within("alternative-ratio", config.alternative_ratio, 0.0..=1.0)?;
    within("umi-distance", config.umi_distance, 0..=LARGEST_UMI_DISTANCE)?;
    within("min-seed", config.min_seed, 1..=u16::MAX)?;
    within("max-occurrences", config.max_occurrences, 1..=u64::MAX)?;
    within("mismatches", config.mismatches, 0..=MAX_MISMATCHES)?;
    if config.mismatches.is_none() {
        within("min-fragment", config.min_fragment, 0..=LONGEST_FRAGMENT)?;
        within("max-fragment", config.max_fragment, 1..=LONGEST_FRAGMENT)?;
    }
    within("max-hits", config.max_hits, 1..=u32::MAX)?;
    within("drop-multi", config.drop_multi, 1..=u32::MAX)
}

/// Refuses an option that another rules out, or that would do nothing without another.
fn check_company(config: &Config) -> Result<()> {
    let is_given = |name: &&&str| config.given().any(|spec| spec.name == **name);
    for spec in config.given() {
        let name = spec.name;
        if let Some(other) = spec.excludes.iter().find(is_given) {
            return Err(Error::usage(format_args!("--{name} cannot be used with --{other}")));
        }
        if !spec.needs.is_empty() && !spec.needs.iter().any(|name| is_given(&name)) {
            let needed = spec.needs.join(" or --");
            return Err(Error::usage(format_args!("--{needed} is required for --{name}")));
        }
    }
    if config.mates.is_some() && !config.interleaved {
        config.check_without_sorted_input()?;
    }
    match (&config.lanes, &config.reads, &config.mates) {
        (Some(_), Some(_), _) => Err(Error::usage("--lanes cannot be used with a file of reads")),
        (_, None, Some(_)) => Err(Error::usage("a file of reads is required for its mates")),
        _ => Ok(()),
    }
}

fn insert_model(text: &str) -> Result<InsertModel> {
    text.parse().map_err(|cause| invalid("insert-size", text, cause))
}

fn adapters(text: &str) -> Result<Adapters> {
    text.parse().map_err(|cause| invalid("adapter", text, cause))
}

fn structures(text: &str) -> Result<Vec<Structure>> {
    let parsed = match text.split(',').count() {
        ..=2 => text.split(',').map(str::parse).collect(),
        _ => Err("expected one structure, or one for each mate"),
    };
    parsed.map_err(|cause| invalid("read-structure", text, cause))
}

fn umi_tag(config: &Config, structures: &[Structure]) -> Result<Option<[u8; 2]>> {
    let is_in_reads = structures.iter().any(|structure| structure.has(Segment::Umi));
    match (&config.umi_tag, config.umi.is_some(), is_in_reads) {
        (_, true, true) => Err(Error::usage("--umi cannot be used with an M in --read-structure")),
        (Some(text), ..) => tag_name(text).map(Some),
        (None, false, false) if config.umi_distance.is_some() => Err(Error::usage(
            "--umi, --umi-tag or an M in --read-structure is required for --umi-distance",
        )),
        (None, false, false) => Ok(None),
        (None, ..) => Ok(Some(*b"RX")),
    }
}

fn tag_name(text: &str) -> Result<[u8; 2]> {
    let tag = text.as_bytes().try_into().ok().filter(|&tag| tags::is_name(tag));
    tag.ok_or_else(|| invalid("umi-tag", text, "expected a tag of two characters, such as RX"))
}

fn policy(config: &Config, scoring: Scoring) -> Result<Option<Policy>> {
    let fragment = config.min_fragment.map_or(0, u64::from)
        ..=config.max_fragment.map_or(DEFAULT_MAX_FRAGMENT, u64::from);
    if fragment.is_empty() && (config.mismatches.is_some() || config.max_fragment.is_some()) {
        return Err(Error::usage("--min-fragment is larger than --max-fragment"));
    }
    Ok(config.mismatches.map(|mismatches| Policy {
        mismatches,
        max_hits: config
            .max_hits
            .map(|most| most as usize)
            .or((config.all || config.best_stratum).then_some(usize::MAX)),
        best_stratum: config.best_stratum,
        drop_multi: config.drop_multi.map(|most| most as usize),
        strands: match config.strand {
            None | Some(Strand::Both) => Strands::Both,
            Some(Strand::Forward) => Strands::Forward,
            Some(Strand::Reverse) => Strands::Reverse,
        },
        fragment,
        scoring,
    }))
}

fn format(config: &Config) -> Result<Format> {
    let ending = config.output.as_deref().and_then(Path::extension);
    let usual = if config.is_sorted() { DEFAULT_SORTED_LEVEL } else { DEFAULT_LEVEL };
    let level = config.compression_level.unwrap_or(usual);
    match ending.map(|ending| ending.to_string_lossy().to_lowercase()).as_deref() {
        _ if config.dialect.bowtie2.is_some() => Ok(Format::Sam),
        _ if config.bam => Ok(Format::Bam { level }),
        _ if config.cram => Ok(Format::Cram { level }),
        Some("bam") => Ok(Format::Bam { level }),
        Some("cram") => Ok(Format::Cram { level }),
        Some(ending @ ("gz" | "bgz" | "bz2" | "xz" | "zst")) => {
            Err(Error::usage(format_args!("-o writes SAM, BAM or CRAM, not .{ending}")))
        }
        _ if config.compression_level.is_some() => Err(Error::usage(
            "--compression-level is for BAM and CRAM; give --bam, or -o with a .bam or .cram file",
        )),
        _ => Ok(Format::Sam),
    }
}
