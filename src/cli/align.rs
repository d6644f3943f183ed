//! `lfmap align`.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::PoisonError;
use std::sync::atomic::Ordering;
use std::time::Instant;

use rayon::ThreadPool;

use super::align_args::Arguments;
use super::lanes::{self, Source};
use super::load::check_distinct;
use super::messages::{self, Progress};
use super::outputs::{self, Reports};
use super::{chemistry, summary};
use crate::align::InsertModel;
use crate::align::options::Options;
use crate::align::substitution::Chemistry;
use crate::error::{Error, InFile, Result};
use crate::index::Index;
use crate::io::input::reader::Dialect;
use crate::io::input::source;
use crate::io::output::duplicates::metrics::Metrics;
use crate::io::output::header::{ContigKind, Header};
use crate::io::output::packer::Layout;
use crate::io::output::record::Style;
use crate::io::output::sink::Sink;
use crate::io::output::writer::Writer;
use crate::pipeline::align::{Job, Lane, Method};
use crate::pipeline::feed::{Feed, Settings};
use crate::pipeline::sorted::Collector;
use crate::pipeline::tally::Tally;
use crate::reference::Reference;
use crate::setup::contigs;
use crate::store::Stored;

/// One lane of gzip feeds about twenty threads, and each that is open takes memory and descriptors.
const THREADS_A_LANE: usize = 4;

pub fn run(arguments: &Arguments) -> Result<()> {
    messages::set_verbosity(arguments.verbosity);
    let (started, sorting) = (Instant::now(), &arguments.sorting);
    let mut options = arguments.cascade.options(arguments.chemistry.chemistry())?;
    let policy = arguments.policy(options.scoring)?;
    let mut header = given_header(arguments)?;
    let format = outputs::format(arguments)?;
    let sources = lanes::list(arguments, &mut header)?;

    let letters = arguments.chemistry.letters();
    let stored = arguments.index.find(letters)?;
    let files = input_files(arguments, &stored, &sources);
    let inputs: Vec<&Path> = files.iter().map(PathBuf::as_path).collect();
    check_distinct(&inputs)?;
    let sink = Sink::open(arguments.output.file.as_deref(), &inputs)?;
    let reports = Reports::open(arguments, &sink, &inputs)?;
    let (folder, file_name) =
        (sorting.folder(&sink)?, sink.file_names().map(|[name, _]| name.to_owned()));

    let mut reading = Reading::start(arguments, &sources)?;
    let pool = arguments.index.threads.pool()?;
    let reads = sources.iter().flat_map(|source| &source.files);
    let index = pool.install(|| arguments.index.load_to_align(&stored, letters, reads))?;
    let (loaded, reference) = (Instant::now(), &index.reference);
    reading.inherit_header(&mut header)?;
    if policy.is_none() {
        name_contigs(arguments, &stored, reference, &mut options)?;
    }

    let read_groups = header.read_groups();
    let ids = read_groups.iter().map(|(id, _)| id.clone()).collect();
    let layout = Layout { format, is_sorted: sorting.is_sorted(), reference, read_groups: ids };
    let collector = folder.map(|folder| {
        let settings = sorting.settings(&folder, arguments.chemistry.is_bisulfite());
        Collector::new(&settings, &read_groups, pool.current_num_threads())
    });
    let collector = collector.transpose()?;
    let header = render(header, &layout, &options)?;
    let mut writer = pool.install(|| Writer::new(sink, &layout, &header, &inputs))?;
    drop(header);
    reports.keep_clear_of("the index", writer.index_sink())?;

    let method = policy.map_or(Method::Cascade(options), Method::Complete);
    let job = Job { index: &index, layout: &layout, collector, tally: Default::default() };
    reading.align(&job, &method, &pool, &mut writer)?;
    let duplicates =
        job.collector.map(|collector| write_sorted(collector, &pool, &layout, &mut writer));
    let tally = job.tally.into_inner().unwrap_or_else(PoisonError::into_inner);
    let tally = Tally { duplicates: duplicates.transpose()?.flatten(), ..tally };

    // Everything that can fail comes before the marker that says the file is whole.
    writer.finish(reports.write(&tally, file_name.as_deref())?)?;
    summary::print(&tally, loaded - started, loaded.elapsed());
    Ok(())
}

/// The lanes, and those of them that are being read.
struct Reading<'a> {
    arguments: &'a Arguments,
    sources: &'a [Source],
    settings: Settings,
    /// The first lane's, which starts while the index loads.
    first: Feed,
}

impl<'a> Reading<'a> {
    fn start(arguments: &'a Arguments, sources: &'a [Source]) -> Result<Self> {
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
    fn inherit_header(&mut self, header: &mut Header) -> Result<()> {
        let (arguments, bam_header) = (self.arguments, self.first.begin()?);
        if arguments.sorting.umi_tag.is_some()
            && bam_header.is_none()
            && !arguments.output.copy_comment
        {
            return Err(Error::usage("--umi-tag needs reads with tags: BAM, or FASTQ with -C"));
        }
        if let Some(text) = bam_header.filter(|_| arguments.input.lanes.is_none()) {
            header.inherit(&text, self.sources[0].read_group.as_deref());
        }
        Ok(())
    }

    fn align(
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
        let at_once = match job.collector {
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
    source: &Source,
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
        omit_mate_score: arguments.sorting.mark_duplicates,
        alt_contigs,
    };
    Ok(Lane { number, style, method, model })
}

fn write_sorted(
    collector: Collector,
    pool: &ThreadPool,
    layout: &Layout,
    writer: &mut Writer,
) -> Result<Option<Metrics>> {
    let (total, mut done) = (collector.records(), 0);
    messages::detail(&format!("the sort spilled {} runs", collector.spills()));
    let progress = Progress::new(Some(total));
    progress.update(0, || "sorting".into());
    collector.finish(pool, layout, |packed| {
        done += packed.records as u64;
        progress.update(done, || format!("merging: {done} of {total} records"));
        writer.write(packed)
    })
}

/// Every file that the run reads.
fn input_files(arguments: &Arguments, stored: &Stored, sources: &[Source]) -> Vec<PathBuf> {
    let mut files = arguments.index.files(stored);
    files.extend(
        sources.iter().flat_map(|source| &source.files).chain(&arguments.input.lanes).cloned(),
    );
    files.extend(
        arguments.output.header.iter().filter(|text| !text.starts_with('@')).map(PathBuf::from),
    );
    files
}

fn given_header(arguments: &Arguments) -> Result<Header> {
    let mut header = Header::default();
    header.is_sorted = arguments.sorting.is_sorted();
    for argument in &arguments.output.header {
        let text = if argument.starts_with('@') {
            argument.clone()
        } else {
            fs::read_to_string(argument).in_file(Path::new(argument))?
        };
        header.add_given(&text).map_err(|cause| Error::usage(format_args!("-H: {cause}")))?;
    }
    Ok(header)
}

fn render(mut header: Header, layout: &Layout, options: &Options) -> Result<String> {
    let kind = |id| ContigKind { is_alt: options.is_alt(id), is_circular: options.is_circular(id) };
    let command: Vec<_> = std::env::args_os().collect();
    let text = header.render(layout.reference.contigs(), kind, &command)?;
    header.warnings.iter().for_each(|warning| messages::warn(warning));
    Ok(text)
}

/// Fills in the contigs that are circular, and those that the `.alt` file lists.
fn name_contigs(
    arguments: &Arguments,
    stored: &Stored,
    reference: &Reference,
    options: &mut Options,
) -> Result<()> {
    options.circular = contigs::circular(&arguments.input.circular, reference)?;
    if let Some(path) =
        stored.alt_file(&arguments.index.reference).filter(|_| !arguments.input.ignore_alt)
    {
        options.alt = contigs::alt(&path, reference)?;
        messages::note(&format!(
            "{} lists {} ALT contigs of the reference",
            path.display(),
            options.alt.len()
        ));
    }
    Ok(())
}
