//! Opens the lanes in turn, fits each one's models, and runs the workers over them.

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
use crate::io::input::reader::{Dialect, Reader};
use crate::io::input::source;
use crate::io::output::header::Header;
use crate::io::output::record::Style;
use crate::io::output::writer::Writer;
use crate::pipeline::align::{Job, Lane, Method};
use crate::pipeline::feed::{Feed, Settings};

/// One lane of gzip feeds about twenty threads, and each that is open takes memory and descriptors.
const THREADS_A_LANE: usize = 4;

/// The lanes, and those of them that are being read.
pub struct Reading<'a> {
    arguments: &'a Arguments,
    sources: &'a [LaneFiles],
    settings: Settings,
    /// The first lane's, which starts while the index loads.
    first: Feed,
}

impl<'a> Reading<'a> {
    pub fn start(arguments: &'a Arguments, sources: &'a [LaneFiles]) -> Result<Self> {
        let dialect = Dialect {
            phred64: arguments.input.phred64,
            keep_comments: arguments.output.copy_comment,
            patterns: false,
            bam_reads: arguments.input.bam_reads,
        };
        let settings = Settings {
            dialect,
            interleaved: arguments.input.interleaved,
            warn: messages::warn,
            bytes_read: Default::default(),
        };
        Ok(Self { arguments, sources, first: sources[0].start(&settings)?, settings })
    }

    /// Waits for the first reads. A sheet says all that the header is to say of its lanes.
    pub fn inherit_header(&mut self, header: &mut Header) -> Result<()> {
        let (arguments, bam_header) = (self.arguments, self.first.begin()?);
        if arguments.sorting.umi_tag.is_some()
            && bam_header.is_none()
            && !arguments.output.copy_comment
            && (self.sources.len() == 1 || !self.sources.iter().any(|lane| self.may_be_bam(lane)))
        {
            return Err(Error::usage("--umi-tag needs reads with tags: BAM, or FASTQ with -C"));
        }
        if let Some(text) = bam_header.filter(|_| arguments.input.lanes.is_none()) {
            header.inherit(&text, self.sources[0].read_group.as_deref());
        }
        Ok(())
    }

    /// A pipe cannot be looked into before its turn.
    fn may_be_bam(&self, lane: &LaneFiles) -> bool {
        let [path] = &lane.files[..] else { return false };
        let is_text = || {
            let file = Box::new(source::open(path).ok()?);
            let reader = Reader::new(path, file, self.settings.dialect, false).ok()?;
            Some(reader.bam_header.is_none())
        };
        !(source::metadata(path).is_ok_and(|found| found.is_file()) && is_text() == Some(true))
    }

    pub fn align(
        self,
        job: &Job,
        method: &Method,
        pool: &ThreadPool,
        writer: &mut Writer,
    ) -> Result<()> {
        let Self { arguments, sources, settings, first } = self;
        let sizes = sources.iter().flat_map(|source| &source.files).map(|path| {
            source::metadata(path).ok().filter(fs::Metadata::is_file).map(|found| found.len())
        });
        let (progress, started) = (Progress::new(sizes.sum()), Instant::now());
        // Unsorted records must come lane after lane.
        let at_once = match job.sorter {
            Some(_) => pool.current_num_threads().div_ceil(THREADS_A_LANE).max(2),
            None => 1,
        };
        let (mut first, mut numbers) = (Some(first), 0..);
        for sources in sources.chunks(at_once) {
            let feeds = sources
                .iter()
                .map(|source| first.take().map_or_else(|| source.start(&settings), Ok));
            let (mut feeds, mut lanes) = (feeds.collect::<Result<Vec<_>>>()?, Vec::new());
            for ((source, feed), number) in sources.iter().zip(&mut feeds).zip(&mut numbers) {
                if number > 0 {
                    feed.begin()?;
                }
                lanes.push(
                    pool.install(|| lane(arguments, job.index, method, source, feed, number))?,
                );
            }
            job.run(pool, &lanes, feeds, |packed| {
                progress.update(settings.bytes_read.load(Ordering::Relaxed), || {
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
