//! Finds duplicates by the rules of Picard's MarkDuplicates.
//!
//! Each template gives a signature while its records are together. Sorted, the signatures of
//! duplicates are neighbours, and one pass over them leaves a bit for each template. Records look
//! their bit up as they are written, so no mate is ever sought by its name.

mod directional;
mod ends;
pub mod metrics;
mod molecules;
mod optical;
mod sets;
mod signature;

use std::path::Path;
use std::sync::{Mutex, PoisonError};

use rayon::ThreadPool;

pub use self::directional::LARGEST_DISTANCE as LARGEST_UMI_DISTANCE;
use self::ends::Ends;
use self::metrics::{Counts, Metrics};
use self::molecules::Molecules;
use self::optical::Spot;
use self::sets::Sets;
use self::signature::{Signature, Source, Template};
use super::sort::{Item, Sorter};
use crate::error::Result;
use crate::io::output::bisulfite;
use crate::io::output::encoded::Record;
use crate::io::output::header::groups::{ReadGroups, UNKNOWN_LIBRARY};
use crate::io::spec::flags;

const LANE_SHIFT: u32 = 48;
pub const MOST_LANES: usize = 1 << (64 - LANE_SHIFT);

/// A template's place in the input: its lane, then a number that is at most its first read's.
pub fn template_id(lane: usize, number: u64) -> u64 {
    (lane as u64) << LANE_SHIFT | number
}

pub struct Rules {
    pub optical_distance: u32,
    pub umi_tag: Option<[u8; 2]>,
    /// Above 0, a UMI goes beside its signatures and not into them, to be compared with others.
    pub umi_distance: u8,
    /// Bisulfite makes two molecules of the two strands at one place.
    pub by_strand: bool,
    /// Whether a single read is its whole molecule, as a merged pair of ancient DNA is.
    pub has_merged_reads: bool,
    /// Whether a clip may hold bases that were trimmed, which are no part of the molecule.
    pub has_trimmed_clips: bool,
    /// Each circular contig and its length, sorted.
    pub circles: Vec<(u32, u32)>,
}

/// The templates that are duplicates.
#[derive(Default)]
pub struct Marks {
    lanes: Vec<Vec<u64>>,
}

impl Marks {
    fn locate(template: u64) -> (usize, usize, u64) {
        let number = template % (1 << LANE_SHIFT);
        ((template >> LANE_SHIFT) as usize, (number / 64) as usize, 1 << (number % 64))
    }

    fn insert(&mut self, template: u64) {
        let (lane, word, bit) = Self::locate(template);
        self.lanes.resize_with(self.lanes.len().max(lane + 1), Vec::new);
        let words = &mut self.lanes[lane];
        words.resize(words.len().max(word + 1), 0);
        words[word] |= bit;
    }

    #[inline(always)]
    pub fn contains(&self, template: u64) -> bool {
        let (lane, word, bit) = Self::locate(template);
        self.lanes.get(lane).and_then(|words| words.get(word)).is_some_and(|word| word & bit != 0)
    }
}

pub struct Finder<'a> {
    rules: Rules,
    groups: &'a ReadGroups,
    /// The number of each read group's library.
    libraries: Vec<u32>,
    unknown_library: u32,
    sorter: Sorter<Signature>,
    metrics: Mutex<Metrics>,
}

impl<'a> Finder<'a> {
    /// The last three are as for [`Sorter::new`].
    pub fn new(
        rules: Rules,
        groups: &'a ReadGroups,
        budget: usize,
        threads: usize,
        folder: &Path,
    ) -> Result<Self> {
        let named = groups.all.iter().map(|group| &*group.library);
        let mut names: Vec<&str> = named.clone().chain([UNKNOWN_LIBRARY]).collect();
        names.sort_unstable();
        names.dedup();
        let library = |name: &str| names.partition_point(|&other| other < name) as u32;
        Ok(Self {
            rules,
            groups,
            libraries: named.clone().map(library).collect(),
            unknown_library: library(UNKNOWN_LIBRARY),
            sorter: Sorter::new(budget, threads, folder)?,
            metrics: Mutex::new(Metrics::new(&names, named)),
        })
    }

    /// Takes note of whole templates, given as records with their templates' IDs.
    #[inline(always)]
    pub fn add(&self, records: &[(u64, Record)]) -> Result<()> {
        let mut signatures = Vec::with_capacity(records.len());
        let (mut counts, mut without_umi) = (Vec::<(u32, Counts)>::new(), 0);
        let mut has_spots = false;
        for template in records.chunk_by(|one, next| one.0 == next.0) {
            let mut primaries =
                template.iter().map(|(_, record)| *record).filter(|record| record.is_primary());
            let reads = [primaries.next(), primaries.next()];
            let tag = |name| reads.into_iter().flatten().find_map(|read| read.tag(name));
            let group = if self.libraries.is_empty() { None } else { tag(*b"RG") };
            let (group, library) = group
                .and_then(|id| self.groups.number(id))
                .map_or((u32::MAX, self.unknown_library), |group| {
                    (group, self.libraries[group as usize])
                });
            let umi = self.rules.umi_tag.and_then(tag);
            without_umi += u64::from(self.rules.umi_tag.is_some() && umi.is_none());

            if counts.last().is_none_or(|(last, _)| *last != library) {
                counts.push((library, Counts::default()));
            }
            let last = counts.len() - 1;
            let counts = &mut counts[last].1;
            let strand = || reads.into_iter().flatten().find_map(bisulfite::is_of_bottom_strand);
            let is_bottom = self.rules.by_strand && strand() == Some(true);
            let (exact_umi, near_umi) = match self.rules.umi_distance {
                0 => (umi, &[][..]),
                _ => (None, umi.unwrap_or_default()),
            };
            let item = |key| Item { key, payload: near_umi };
            let shared = Template {
                id: template[0].0,
                read_group: group,
                source: Source::new(library, exact_umi, is_bottom),
                spot: Spot::new(template[0].1.name()),
                ends: Ends {
                    records: template,
                    circles: &self.rules.circles,
                    has_trimmed_clips: self.rules.has_trimmed_clips,
                },
            };
            let read_count = reads.iter().flatten().count() as u64;
            counts.secondary_or_supplementary += template.len() as u64 - read_count;
            counts.unmapped += read_count;
            match reads.map(|read| read.filter(|read| !read.has(flags::UNMAPPED))) {
                [Some(first), Some(second)] => {
                    (counts.pairs, counts.unmapped) = (counts.pairs + 1, counts.unmapped - 2);
                    has_spots |= shared.spot != Spot::UNKNOWN;
                    signatures.extend(shared.pair(first, second).map(item));
                }
                [Some(read), None] | [None, Some(read)] => {
                    (counts.unpaired, counts.unmapped) = (counts.unpaired + 1, counts.unmapped - 1);
                    if self.rules.has_merged_reads && !read.has(flags::PAIRED) {
                        signatures.extend(shared.merged(read).map(item));
                    } else {
                        signatures.push(item(shared.unpaired(read)));
                    }
                }
                [None, None] => {}
            }
        }
        let mut metrics = self.metrics.lock().unwrap_or_else(PoisonError::into_inner);
        counts.iter().for_each(|(library, counts)| metrics.of(*library).add(counts));
        metrics.without_umi += without_umi;
        metrics.has_spots |= has_spots;
        drop(metrics);
        self.sorter.extend(signatures.into_iter())
    }

    pub fn finish(self, pool: &ThreadPool, round_bytes: usize) -> Result<(Marks, Metrics)> {
        let metrics = self.metrics.into_inner().unwrap_or_else(PoisonError::into_inner);
        let mut sets = Sets::new(self.rules.optical_distance, metrics);
        let mut molecules = Molecules::new(self.rules.umi_distance);
        self.sorter.merge(pool, round_bytes, |items, _| {
            match self.rules.umi_distance {
                0 => items.iter().for_each(|item| sets.push(item.key)),
                _ => {
                    items.iter().for_each(|item| molecules.push(item.key, item.payload, &mut sets))
                }
            }
            Ok(items.len())
        })?;
        molecules.flush(&mut sets);
        Ok(sets.finish())
    }
}
