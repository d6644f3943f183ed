//! Opens the lanes in turn, fits each one's models, and runs the workers over them.

use std::collections::VecDeque;
use std::fs;
use std::sync::PoisonError;
use std::sync::atomic::Ordering;
use std::time::Instant;

use rayon::ThreadPool;

use super::args::Arguments;
use super::chemistry;
use super::lanes::LaneFiles;
use crate::align::InsertModel;
use crate::align::substitution::Chemistry;
use crate::cli::messages::{self, Progress};
use crate::error::{Error, Result};
use crate::index::Index;
use crate::io::input::integrity::Integrity;
use crate::io::input::reader::Dialect;
use crate::io::input::source;
use crate::io::output::header::Header;
use crate::io::output::record::Style;
use crate::io::output::writer::Writer;
use crate::pipeline::align::{Job, Lane, Method};
use crate::pipeline::feed::{Feed, Settings};

/// One lane of gzip feeds about twenty threads, and each that is open takes memory and descriptors.
const THREADS_A_LANE: usize = 4;
/// A sorted run reads at least this many lanes at once.
const LEAST_LANES_SORTED: usize = 2;

/// The lanes, and those of them that are being read.
pub struct Reading<'a> {
    arguments: &'a Arguments,
    sources: &'a [LaneFiles],
    settings: Settings,
    integrity: Integrity,
    /// Those of the next lanes. The first start while the index loads.
    started: VecDeque<Feed>,
}

impl<'a> Reading<'a> {
    pub fn start(arguments: &'a Arguments, sources: &'a [LaneFiles]) -> Result<Self> {
        let dialect = Dialect {
            phred64: arguments.input.phred64,
            keep_comments: arguments.output.copy_comment,
            patterns: false,
            bam_reads: arguments.input.bam_reads,
        };
        let integrity = Integrity::default();
        let settings = Settings {
            dialect,
            interleaved: arguments.input.interleaved,
            warn: messages::warn,
            bytes_read: Default::default(),
            watch: integrity.watch(),
        };
        // A program that fills two pipes at once opens both before it writes to either.
        let first = if arguments.sorting.is_sorted() { LEAST_LANES_SORTED } else { 1 };
        let started = sources.iter().take(first).map(|source| source.start(&settings));
        let started = started.collect::<Result<_>>()?;
        Ok(Self { arguments, sources, settings, integrity, started })
    }

    /// Waits for the first reads. A sheet says all that the header is to say of its lanes.
    pub fn inherit_header(&mut self, header: &mut Header) -> Result<()> {
        let arguments = self.arguments;
        let bam_header = self.started[0].begin().map_err(|error| self.integrity.explain(error))?;
        if arguments.sorting.umi_tag.is_some()
            && bam_header.is_none()
            && !arguments.output.copy_comment
            && (self.sources.len() == 1 || !self.sources.iter().any(LaneFiles::may_be_bam))
        {
            return Err(Error::usage("--umi-tag needs reads with tags: BAM, or FASTQ with -C"));
        }
        if let Some(text) = bam_header.filter(|_| arguments.input.lanes.is_none()) {
            header.inherit(&text, self.sources[0].read_group.as_deref());
        }
        Ok(())
    }

    pub fn align(
        mut self,
        job: &Job,
        method: &Method,
        pool: &ThreadPool,
        writer: &mut Writer,
    ) -> Result<()> {
        self.align_lanes(job, method, pool, writer).map_err(|error| self.integrity.explain(error))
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

    fn align_lanes(
        &mut self,
        job: &Job,
        method: &Method,
        pool: &ThreadPool,
        writer: &mut Writer,
    ) -> Result<()> {
        let (arguments, sources) = (self.arguments, self.sources);
        let sizes = sources.iter().flat_map(|source| &source.files).map(|path| {
            source::metadata(path).ok().filter(fs::Metadata::is_file).map(|found| found.len())
        });
        let (progress, started) = (Progress::new(sizes.sum()), Instant::now());
        // Unsorted records must come lane after lane.
        let at_once = match job.sorter {
            Some(_) => pool.current_num_threads().div_ceil(THREADS_A_LANE).max(LEAST_LANES_SORTED),
            None => 1,
        };
        let mut done = 0;
        while done < sources.len() {
            let next = &sources[done..sources.len().min(done + at_once)];
            let (mut feeds, mut lanes) = (self.take_feeds(next)?, Vec::new());
            for ((source, feed), number) in next.iter().zip(&mut feeds).zip(done..) {
                if number > 0 {
                    feed.begin()?;
                }
                lanes.push(
                    pool.install(|| lane(arguments, job.index, method, source, feed, number))?,
                );
            }
            done += lanes.len();
            job.run(pool, &lanes, feeds, |packed| {
                progress.update(self.settings.bytes_read.load(Ordering::Relaxed), || {
                    let reads = job.tally.lock().unwrap_or_else(PoisonError::into_inner).reads;
                    let rate = reads as f64 / started.elapsed().as_secs_f64();
                    format!("{reads} reads, {rate:.0} a second")
                });
                writer.write(packed)
            })?;
        }
        Ok(())
    }
}

fn lane(
    arguments: &Arguments,
    index: &Index,
    method: &Method,
    source: &LaneFiles,
    feed: &mut Feed,
    number: usize,
) -> Result<Lane> {
    let (label, mut method) = (source.label(arguments), method.clone());
    let (model, alt_contigs) = match &mut method {
        Method::Cascade(options) => {
            options.chemistry = chemistry::fit(&arguments.chemistry, &label, feed, index, options)?;
            (source.insert_model(arguments, feed, index, options)?, options.alt.clone())
        }
        Method::Complete(_) => {
            chemistry::check(&label, feed, index, &Chemistry::Plain)?;
            (InsertModel::default(), Vec::new())
        }
    };
    let style = Style {
        read_group: source.read_group.clone(),
        soft_clip_all: arguments.output.soft_clip,
        split_as_secondary: arguments.output.split_as_secondary,
        alt_contigs,
    };
    Ok(Lane { number, style, method, model })
}
