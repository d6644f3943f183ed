//! `lfmap align`.

pub mod args;
mod chemistry;
mod lanes;
mod outputs;
mod reading;
mod report;
pub mod short_help;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::PoisonError;
use std::time::Instant;

use rayon::ThreadPool;

use self::args::Arguments;
use self::lanes::LaneFiles;
use self::outputs::{Outcome, Reports};
use self::reading::Reading;
use self::report::summary;
use crate::align::options::Options;
use crate::cli::inputs::check_distinct;
use crate::cli::messages::{self, Progress};
use crate::error::{Error, InFile, Result};
use crate::io::output::duplicates::metrics::Metrics;
use crate::io::output::header::{ContigKind, Header};
use crate::io::output::packer::{Format, Layout};
use crate::io::output::sink::Sink;
use crate::io::output::writer::Writer;
use crate::pipeline::align::{Job, Method};
use crate::pipeline::sorted::RecordSorter;
use crate::pipeline::tally::Tally;
use crate::reference::Reference;
use crate::setup::contigs;
use crate::store::{Stored, is_stream};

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
    sorting.warn_of_shared_library(&read_groups);
    let layout = Layout { format, is_sorted: sorting.is_sorted(), reference, read_groups };
    let sorter = folder.map(|folder| {
        let settings = sorting.settings(&folder, &options, reference);
        RecordSorter::new(settings, &layout.read_groups, pool.current_num_threads())
    });
    let sorter = sorter.transpose()?;
    if matches!(format, Format::Cram { .. }) {
        let fasta = stored.fasta().filter(|path| !is_stream(path));
        header.fasta = fasta.and_then(|path| std::path::absolute(path).ok());
    }
    let header = render(header, &layout, &options)?;
    let mut writer = pool.install(|| Writer::new(sink, &layout, &header, &inputs))?;
    drop(header);
    reports.keep_clear_of("the index", writer.index_sink())?;

    let method = policy.map_or(Method::Cascade(options), Method::Complete);
    let job = Job { index: &index, layout: &layout, sorter, tally: Default::default() };
    reading.align(&job, &method, &pool, &mut writer)?;
    let duplicates = job.sorter.map(|sorter| write_sorted(sorter, &pool, &layout, &mut writer));
    index.check_mapping()?;
    let tally = job.tally.into_inner().unwrap_or_else(PoisonError::into_inner);
    let tally = Tally { duplicates: duplicates.transpose()?.flatten(), ..tally };

    // Everything that can fail comes before the marker that says the file is whole.
    writer.finish(reports.write(&Outcome { tally: &tally, alignments: file_name.as_deref() })?)?;
    tally.duplicates.iter().for_each(|metrics| sorting.warn_of_marks(metrics));
    summary::print(&tally, loaded - started, loaded.elapsed());
    Ok(())
}

fn write_sorted(
    sorter: RecordSorter,
    pool: &ThreadPool,
    layout: &Layout,
    writer: &mut Writer,
) -> Result<Option<Metrics>> {
    let (total, mut done) = (sorter.records(), 0);
    messages::detail(&format!("the sort spilled {} runs", sorter.spills()));
    let progress = Progress::new(Some(total));
    progress.update(0, || "sorting".into());
    sorter.finish(pool, layout, |packed| {
        done += packed.records as u64;
        progress.update(done, || format!("merging: {done} of {total} records"));
        writer.write(packed)
    })
}

/// Every file that the run reads.
fn input_files(arguments: &Arguments, stored: &Stored, sources: &[LaneFiles]) -> Vec<PathBuf> {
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
