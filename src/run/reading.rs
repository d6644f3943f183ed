//! Opens the lanes in turn, fits each one's models, and runs the workers over them.

use std::collections::VecDeque;
use std::fs;
use std::path::Path;
use std::sync::atomic::Ordering;
use std::sync::{Arc, PoisonError};
use std::time::Instant;

use crossbeam_channel::{Receiver, unbounded};
use rayon::ThreadPool;

use super::barcodes::Barcodes;
use super::feed::{Feed, Settings};
use super::job::{Job, Lane, Method};
use super::lanes::LaneFiles;
use super::window::Window;
use super::{chemistry, sorting, trimming};
use crate::align::InsertModel;
use crate::align::substitution::Chemistry;
use crate::config::{Config, Plan};
use crate::error::{Error, Result};
use crate::events::Caller;
use crate::index::Index;
use crate::io::input::cram_reference::InputReference;
use crate::io::input::integrity::Integrity;
use crate::io::input::reader::{BamReads, Dialect};
use crate::io::input::source;
use crate::io::output::header::Header;
use crate::io::output::record::Style;
use crate::sys::limits;

/// One lane of gzip feeds about twenty threads, and each that is open takes memory and descriptors.
const THREADS_A_LANE: usize = 4;
/// A sorted run reads at least this many lanes at once.
const LEAST_LANES_SORTED: usize = 2;

/// Unsorted records must come lane after lane.
fn lanes_at_once(config: &Config) -> usize {
    let threads = config.threads.map_or_else(limits::cores, |threads| threads.max(1) as usize);
    if config.is_sorted() { threads.div_ceil(THREADS_A_LANE).max(LEAST_LANES_SORTED) } else { 1 }
}

/// The lanes, and those of them that are being read.
pub struct Reading<'a> {
    plan: &'a Plan,
    caller: Caller<'a>,
    sources: &'a [LaneFiles],
    settings: Settings,
    /// Those of the threads that read.
    warnings: Receiver<String>,
    /// Those of the next lanes. The first start while the index loads.
    started: VecDeque<Feed>,
    /// Whether the mates of some lane may have to be found by a sort. Known with the header.
    pub may_collate: bool,
    /// Last, so that it is dropped after them.
    integrity: Integrity,
}

impl<'a> Reading<'a> {
    /// `folder` is for temporary files.
    pub fn start(
        plan: &'a Plan,
        caller: Caller<'a>,
        sources: &'a [LaneFiles],
        folder: &Path,
    ) -> Result<Self> {
        let (config, (warn, warnings)) = (&plan.config, unbounded());
        let dialect = Dialect {
            phred64: config.phred64,
            keep_comments: config.copy_comment,
            patterns: false,
            bam_reads: config.dialect.bam_reads,
            solexa: config.dialect.solexa,
            keep_text: !plan.read_files.is_empty() || config.dialect.bowtie2.is_some(),
            line_format: None,
        };
        let integrity = Integrity::joining();
        let room =
            sorting::room_to_collate(config, folder, lanes_at_once(config).min(sources.len()));
        let settings = Settings {
            dialect,
            interleaved: config.interleaved,
            input_reference: config.input_reference.clone().map(InputReference::new).map(Arc::new),
            collation: (!matches!(dialect.bam_reads, BamReads::Alone(_))).then_some(room),
            warnings: warn,
            cancel: caller.cancel.clone(),
            bytes_read: Default::default(),
            watch: integrity.watch(),
            window: config.dialect.window.clone().map(Window::new),
        };
        // A program that fills two pipes at once opens both before it writes to either.
        let first = if config.is_sorted() { LEAST_LANES_SORTED } else { 1 };
        let started = sources.iter().take(first).map(|source| source.start(&settings));
        let started = started.collect::<Result<_>>()?;
        Ok(Self {
            plan,
            caller,
            sources,
            settings,
            integrity,
            warnings,
            started,
            may_collate: false,
        })
    }

    fn pass_warnings(&self) {
        self.warnings.try_iter().for_each(|warning| self.caller.warn(&warning));
    }

    /// Passes on what the readers have to say about how the reading went.
    fn explained<T>(&self, outcome: Result<T>) -> Result<T> {
        self.pass_warnings();
        outcome.map_err(|error| self.integrity.explain(error))
    }

    /// Waits for the first reads. A sheet says all that the header is to say of its lanes.
    pub fn inherit_header(&mut self, header: &mut Header) -> Result<()> {
        let (config, begun) = (&self.plan.config, self.started[0].begin());
        let bam_header = self.explained(begun)?;
        let others_may_be_bam = self.sources[1..].iter().any(LaneFiles::may_be_bam);
        self.may_collate =
            others_may_be_bam || bam_header.as_ref().is_some_and(|own| own.is_sorted);
        if !self.may_collate {
            config.check_without_sorted_input()?;
        } else if !config.is_sorted() {
            config.memory.inspect(|size| _ = size.bytes(self.caller));
        }
        let may_be_cram = others_may_be_bam || bam_header.as_ref().is_some_and(|own| own.is_cram);
        if config.input_reference.is_some() && !may_be_cram {
            self.caller.warn("--input-reference has no effect, since the reads are not CRAM");
        }
        if config.umi_tag.is_some()
            && config.read_structure.is_none()
            && bam_header.is_none()
            && !config.copy_comment
            && !others_may_be_bam
        {
            return Err(Error::usage("--umi-tag needs reads with tags: BAM, or FASTQ with -C"));
        }
        let drops_tags = config.dialect.bowtie2.as_ref().is_some_and(|(_, sam)| !sam.preserve_tags);
        if let Some(own) = bam_header.filter(|_| config.lanes.is_none() && !drops_tags) {
            header.inherit(&own.text, self.sources[0].read_group.as_deref());
        }
        Ok(())
    }

    pub fn align(mut self, job: &Job, method: &Method, pool: &ThreadPool) -> Result<()> {
        let outcome = self.align_lanes(job, method, pool);
        self.explained(outcome)
    }

    /// The feeds of the first of these lanes, and of as many after it as can be read beside it.
    fn take_feeds(&mut self, sources: &[LaneFiles]) -> Result<Vec<Feed>> {
        for source in &sources[self.started.len()..] {
            self.started.push_back(source.start(&self.settings)?);
        }
        let feeds = &*self.started.make_contiguous();
        let joins =
            |&at: &usize| !sources[at].has_stream() || feeds[at].is_filled_beside(&feeds[..at]);
        let count = 1 + (1..sources.len()).take_while(joins).count();
        Ok(self.started.drain(..count).collect())
    }

    fn align_lanes(&mut self, job: &Job, method: &Method, pool: &ThreadPool) -> Result<()> {
        let (plan, caller, sources) = (self.plan, self.caller, self.sources);
        let sizes = sources.iter().flat_map(|source| &source.files).map(|path| {
            source::metadata(path).ok().filter(fs::Metadata::is_file).map(|found| found.len())
        });
        let (stage, started) = (caller.stage(sizes.sum()), Instant::now());
        let at_once = lanes_at_once(&plan.config);
        let mut done = 0;
        while done < sources.len() {
            let next = &sources[done..sources.len().min(done + at_once)];
            let (mut feeds, mut lanes) = (self.take_feeds(next)?, Vec::new());
            for ((source, feed), number) in next.iter().zip(&mut feeds).zip(done..) {
                if number > 0 {
                    feed.begin()?;
                }
                lanes.push(
                    pool.install(|| lane(plan, caller, job.index, method, source, feed, number))?,
                );
            }
            done += lanes.len();
            job.run(pool, &lanes, feeds, || {
                self.pass_warnings();
                let reads = job.tally.lock().unwrap_or_else(PoisonError::into_inner).reads;
                let rate = reads as f64 / started.elapsed().as_secs_f64();
                let bytes = self.settings.bytes_read.load(Ordering::Relaxed);
                stage.update(bytes, &format!("{reads} reads, {rate:.0} a second"))
            })?;
        }
        Ok(())
    }
}

fn lane(
    plan: &Plan,
    caller: Caller,
    index: &Index,
    method: &Method,
    source: &LaneFiles,
    feed: &mut Feed,
    number: usize,
) -> Result<Lane> {
    let (label, mut method) = (source.label(&plan.config), method.clone());
    feed.barcodes = Barcodes::new(plan);
    let dialect = &plan.config.dialect;
    let host_adapters =
        dialect.depletes.then(|| trimming::glance(plan, feed, index)).transpose()?;
    if dialect.bowtie2.is_none() && !dialect.depletes {
        feed.trimming = trimming::fit(plan, caller, &label, feed, index)?;
    }
    let (model, alt_contigs) = match &mut method {
        // Neither can be told to do anything about the chemistry.
        Method::Cascade(options) if options.ranking.is_some() || plan.config.dialect.depletes => {
            (source.insert_model(plan, caller, feed, index, options)?, Vec::new())
        }
        Method::Cascade(options) => {
            options.chemistry = chemistry::fit(&plan.config, caller, &label, feed, index, options)?;
            (source.insert_model(plan, caller, feed, index, options)?, options.alt.clone())
        }
        Method::Complete(_) => {
            chemistry::check(caller, &label, feed, index, &Chemistry::Plain)?;
            (InsertModel::default(), Vec::new())
        }
    };
    let style = Style {
        read_group: source.read_group.clone(),
        soft_clip_all: plan.config.soft_clip,
        split_as_secondary: plan.config.split_as_secondary,
        alt_contigs,
    };
    Ok(Lane {
        number,
        barcodes: feed.barcodes.clone(),
        trimming: feed.trimming.clone(),
        style,
        method,
        model,
        host_adapters,
    })
}
