//! A whole run, from opening its files to committing them.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::PoisonError;
use std::time::Instant;

use rayon::ThreadPool;

use super::inputs::check_distinct;
use super::job::{Job, Method};
use super::lanes::{self, LaneFiles};
use super::load::Loader;
use super::outputs::{Outcome, Reports, open_read_files};
use super::quality;
use super::reading::Reading;
use super::sorted::RecordSorter;
use super::{sorting, variants};
use crate::align::options::Options;
use crate::config::{Config, Plan};
use crate::error::{Error, InFile, Result};
use crate::events::Caller;
use crate::finish::duplicates::metrics::Metrics;
use crate::index::Index;
use crate::io::output::alignments::Format;
use crate::io::output::bowtie2::{Bowtie2Sam, Writer};
use crate::io::output::header::{ContigKind, Header};
use crate::io::output::layout::Layout;
use crate::io::output::set::Outputs;
use crate::io::output::sink::Sink;
use crate::reference::Reference;
use crate::report::quality::output::Quality;
use crate::report::summary;
use crate::report::tally::Tally;
use crate::setup::contigs;
use crate::store::{Stored, is_stream};
use crate::sys::threads::Pool;

/// `given` is the reference as the user named it. Unless its index is `loaded`, that is loaded
/// after the other files are opened, so that a slip in those shows at once.
pub fn run(
    plan: &Plan,
    given: &Path,
    loaded: Option<(&Stored, &Index)>,
    caller: Caller,
) -> Result<Tally> {
    let (started, config, mut options) = (Instant::now(), &plan.config, plan.options.clone());
    plan.notes.iter().for_each(|note| caller.note(note));
    let mut header = given_header(config)?;
    let sources = lanes::list(config, caller, &mut header)?;

    let loader = Loader { reference: given, mmap: config.mmap, caller };
    let stored = match loaded {
        Some((stored, _)) => stored,
        None if config.dialect.bowtie2.is_some() => &loader.find(plan.letters())?.or_bowtie2(given),
        None => &loader.find(plan.letters())?,
    };
    let files = input_files(config, stored.files(given), &sources);
    let inputs: Vec<&Path> = files.iter().map(PathBuf::as_path).collect();
    check_distinct(&inputs)?;
    let sink = plan.writes_alignments.then(|| Sink::open(config.output.as_deref(), &inputs));
    let sink = sink.transpose()?;
    let mut reports = Reports::open(config, sink.as_ref(), &inputs)?;
    let read_files = open_read_files(&plan.read_files, (sink.as_ref(), &reports), &inputs)?;
    quality::check(config, caller)?;
    let folder = sorting::folder(config, sink.as_ref())?;
    let file_name = sink.as_ref().and_then(Sink::file_names).map(|[name, _]| name.to_owned());

    let mut reading = Reading::start(plan, caller, &sources, &folder)?;
    let pool = Pool::of_workers(config.threads)?;
    let reads = sources.iter().flat_map(|source| &source.files);
    let index = match loaded {
        Some((_, index)) => index,
        None => &pool.install(|| loader.load_to_align(stored, plan.letters(), reads))?,
    };
    let (ready, reference) = (Instant::now(), &index.reference);
    reading.inherit_header(&mut header)?;
    variants::announce(index, plan, &mut header, caller)?;
    if plan.policy.is_none() && options.ranking.is_none() && !config.dialect.depletes {
        name_contigs(config, caller, stored.alt_file(given), reference, &mut options)?;
    }

    let targets = quality::targets(config, caller, reference)?;

    let read_groups = header.read_groups();
    sorting::warn_of_shared_library(config, caller, &read_groups);
    let layout = Layout { is_sorted: config.is_sorted(), reference, read_groups };
    let sorter = config.is_sorted().then(|| {
        let settings =
            sorting::settings(plan, caller, &folder, &options, reference, reading.may_collate);
        RecordSorter::new(settings, &layout.read_groups, pool.current_num_threads())
    });
    let sorter = sorter.transpose()?;
    if matches!(plan.format, Format::Cram { .. }) {
        let fasta = stored.fasta().filter(|path| !is_stream(path));
        header.fasta = fasta.and_then(|path| std::path::absolute(path).ok());
    }
    let mut alignments = None;
    if let Some(mut sink) = sink {
        let header = render(header, config, caller, &layout, &options)?;
        let index_sink = plan.format.open_index(&mut sink, &layout, &inputs)?;
        reports.keep_clear_of("the index", index_sink.as_ref())?;
        alignments = Some(((sink, index_sink), header));
    }
    let counting = quality::wanted(plan, targets.as_ref())
        .map(|wanted| Quality::new(&layout, wanted, reports.take_bedgraphs()))
        .transpose()?;
    let mut outputs = Outputs::default();
    match (alignments, &config.dialect.bowtie2) {
        (Some(((sink, _), header)), &Some((ref rules, options))) => {
            let writer = Writer { options, rules, contigs: reference.contigs() };
            outputs.add(Bowtie2Sam::new(sink, writer, &header)?);
        }
        (Some((sinks, header)), None) => {
            pool.install(|| plan.format.start(sinks, &layout, &header, &mut outputs))?;
        }
        (None, _) => {}
    }
    counting.iter().for_each(|counting| outputs.add(counting));
    read_files.into_iter().for_each(|files| outputs.add(files));

    let method = plan.policy.clone().map_or(Method::Cascade(options), Method::Complete);
    let job = Job { index, outputs, layout: &layout, sorter, tally: Default::default() };
    reading.align(&job, &method, &pool)?;
    let duplicates = job.sorter.map(|sorter| write_sorted(sorter, caller, &pool, &job.outputs));
    index.check_mapping()?;
    let tally = job.tally.into_inner().unwrap_or_else(PoisonError::into_inner);
    let tally = Tally { duplicates: duplicates.transpose()?.flatten(), ..tally };

    let figures = counting.as_ref().map(Quality::take_figures);
    let (figures, alignments) = (figures.as_ref(), file_name.as_deref());
    let reports = reports.write(&Outcome { tally: &tally, figures, alignments })?;
    caller.cancel.check()?;
    job.outputs.finish(reports)?;
    tally.duplicates.iter().for_each(|metrics| sorting::warn_of_marks(plan, caller, metrics));
    if config.dialect.bowtie2.is_none() {
        summary::tell(caller, &tally, ready - started, ready.elapsed());
    }
    Ok(tally)
}

fn write_sorted(
    sorter: RecordSorter,
    caller: Caller,
    pool: &ThreadPool,
    outputs: &Outputs,
) -> Result<Option<Metrics>> {
    let (total, mut done) = (sorter.records(), 0);
    caller.detail(&format!("the sort spilled {} runs", sorter.spills()));
    let stage = caller.stage(Some(total));
    stage.update(0, "sorting")?;
    sorter.finish(pool, outputs, |records| {
        done += records as u64;
        stage.update(done, &format!("merging: {done} of {total} records"))
    })
}

/// Every file that the run reads, given those of its reference.
fn input_files(config: &Config, mut files: Vec<PathBuf>, sources: &[LaneFiles]) -> Vec<PathBuf> {
    files.extend(sources.iter().flat_map(|source| &source.files).chain(&config.lanes).cloned());
    files.extend(config.targets.clone());
    files.extend(config.input_reference.clone());
    files.extend(config.header.iter().filter(|text| !text.starts_with('@')).map(PathBuf::from));
    files
}

fn given_header(config: &Config) -> Result<Header> {
    let mut header = Header::default();
    header.is_sorted = config.is_sorted();
    for argument in &config.header {
        let text = if argument.starts_with('@') {
            argument.clone()
        } else {
            fs::read_to_string(argument).in_file(Path::new(argument))?
        };
        header.add_given(&text).map_err(|cause| Error::usage(format_args!("-H: {cause}")))?;
    }
    Ok(header)
}

fn render(
    mut header: Header,
    config: &Config,
    caller: Caller,
    layout: &Layout,
    options: &Options,
) -> Result<String> {
    let kind = |id| ContigKind { is_alt: options.is_alt(id), is_circular: options.is_circular(id) };
    let text = header.render(layout.reference.contigs(), kind, &config.command_line)?;
    header.warnings.iter().for_each(|warning| caller.warn(warning));
    Ok(text)
}

/// Fills in the contigs that are circular, and those that the `.alt` file lists.
fn name_contigs(
    config: &Config,
    caller: Caller,
    alt_file: Option<PathBuf>,
    reference: &Reference,
    options: &mut Options,
) -> Result<()> {
    options.circular = contigs::circular(&config.circular, reference)?;
    if let Some(path) = alt_file.filter(|_| !config.ignore_alt) {
        options.alt = contigs::alt(&path, reference)?;
        caller.note(&format!(
            "{} lists {} ALT contigs of the reference",
            path.display(),
            options.alt.len()
        ));
    }
    Ok(())
}
