//! A whole run, from files of reads to files of records.

use std::path::{Path, PathBuf};

use super::index::Index;
use crate::config::Plan;
use crate::error::Result;
use crate::events::{Caller, Cancel, Event};
use crate::report::tally::Tally;

/// What reads are aligned to.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Target<'a> {
    /// What the command takes as `REF`: an index, its prefix, or a FASTA to index in memory.
    Path(&'a Path),
    /// An index that is loaded already, so that several runs can share it.
    Index(&'a Index),
}

impl<'a> From<&'a Index> for Target<'a> {
    fn from(index: &'a Index) -> Self {
        Self::Index(index)
    }
}

impl<'a> From<&'a Path> for Target<'a> {
    fn from(path: &'a Path) -> Self {
        Self::Path(path)
    }
}

impl<'a> From<&'a PathBuf> for Target<'a> {
    fn from(path: &'a PathBuf) -> Self {
        Self::Path(path)
    }
}

impl<'a> From<&'a str> for Target<'a> {
    fn from(path: &'a str) -> Self {
        Self::Path(path.as_ref())
    }
}

/// The counts of a run. Each mate counts as a read.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// All that were read.
    pub reads: u64,
    /// Those that have a mate.
    pub paired: u64,
    /// Those that were aligned.
    pub mapped: u64,
    /// Those in a pair that fits the insert-size model.
    pub properly_paired: u64,
    /// The further parts of split reads.
    pub supplementary: u64,
    /// The reads that were marked as duplicates, if that was asked for.
    pub duplicates: Option<u64>,
    /// Those of the duplicates that lie close together on the flow cell.
    pub optical_duplicates: Option<u64>,
    /// The number of mapped reads with each MAPQ, from 0 to the highest that occurs.
    pub mapq: Vec<u64>,
    /// The number of proper pairs with each insert size, from 0 to the largest up to 20,000.
    pub insert_sizes: Vec<u64>,
}

impl Report {
    fn new(tally: Tally) -> Self {
        let duplicates = tally.duplicates.map(|metrics| metrics.total());
        Self {
            reads: tally.reads,
            paired: tally.paired,
            mapped: tally.mapped,
            properly_paired: tally.proper,
            supplementary: tally.supplementary,
            duplicates: duplicates.map(|total| total.duplicate_reads()),
            optical_duplicates: duplicates.map(|total| 2 * total.optical_duplicates),
            mapq: tally.mapq,
            insert_sizes: tally.inserts,
        }
    }
}

/// Does what `lfmap align` does, on threads of its own, which have ended when it returns. It
/// prints nothing: `events` gets the warnings, notes and progress, from any of those threads.
/// Files appear only if it succeeds.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # let bam = folder.path().join("out.bam");
/// let mut config = lfmap::Config::default();
/// config.reads = Some("data/SRR059298_1.fq.gz".into());
/// config.mates = Some("data/SRR059298_2.fq.gz".into());
/// config.output = Some(bam);
/// config.mark_duplicates = true;
/// let show = |event: lfmap::Event| {
///     if let lfmap::Event::Warning(text) = event {
///         eprintln!("{text}");
///     }
/// };
/// let report = lfmap::run(&config.check()?, "data/dwv.fa", show, &lfmap::Cancel::default())?;
/// assert!(report.mapped > 0 && report.paired == report.reads);
/// # Ok::<(), lfmap::Error>(())
/// ```
pub fn run<'a>(
    plan: &Plan,
    target: impl Into<Target<'a>>,
    events: impl Fn(Event) + Sync,
    cancel: &Cancel,
) -> Result<Report> {
    run_for(plan, target.into(), Caller { events: &events, cancel, verbosity: plan.verbosity() })
}

fn run_for(plan: &Plan, target: Target, caller: Caller) -> Result<Report> {
    let (given, loaded) = match target {
        Target::Path(path) => (path, None),
        Target::Index(index) => {
            index.check_suits(plan)?;
            (&*index.given, Some((&index.stored, &index.inner)))
        }
    };
    crate::run::align::run(plan, given, loaded, caller).map(Report::new)
}
