//! `lfmap align`.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::PoisonError;
use std::sync::atomic::Ordering;
use std::time::Instant;

use super::align_args::Arguments;
use super::load::check_distinct;
use super::messages::{self, Progress};
use super::summary;
use crate::align::InsertModel;
use crate::align::options::Options;
use crate::error::{Error, InFile, Result};
use crate::index::FmIndex;
use crate::io::input::reader::Dialect;
use crate::io::input::source;
use crate::io::output::bam;
use crate::io::output::bgzf::{self, Deflater};
use crate::io::output::header::{ContigKind, Header};
use crate::io::output::record::Style;
use crate::io::output::sink::{Sink, is_same_file};
use crate::pipeline::align::{AlignWorker, Job, Method, estimate_inserts};
use crate::pipeline::feed::{Feed, Settings};
use crate::pipeline::ordered;
use crate::reference::Reference;
use crate::setup::contigs;
use crate::setup::inserts::Estimate;
use crate::store::Stored;

pub fn run(arguments: &Arguments) -> Result<()> {
    messages::set_verbosity(arguments.verbosity);
    let (started, output) = (Instant::now(), &arguments.output);
    let mut options = arguments.cascade.options()?;
    let policy = arguments.policy(options.scoring)?;
    let (mut header, mut style) = header_lines(arguments)?;
    let bam_level = bam_level(arguments)?;

    let stored = arguments.index.find()?;
    let (files, read_files) = (arguments.index.files(&stored), read_files(arguments)?);
    let header_files = output.header.iter().filter(|text| !text.starts_with('@')).map(Path::new);
    let inputs: Vec<&Path> = files
        .iter()
        .map(PathBuf::as_path)
        .chain(read_files.iter().copied())
        .chain(header_files)
        .collect();
    check_distinct(&inputs)?;
    let mut sink = Sink::open(output.file.as_deref(), &inputs)?;
    let report =
        output.report.as_deref().map(|path| Sink::open(Some(path), &inputs)).transpose()?;

    if report.as_ref().is_some_and(|report| report.collides_with(&sink)) {
        return Err(Error::usage("--report and the alignments would go to the same file"));
    }

    let dialect = Dialect {
        phred64: arguments.input.phred64,
        keep_comments: output.copy_comment,
        patterns: false,
    };
    let settings = Settings {
        dialect,
        interleaved: arguments.input.interleaved,
        warn: messages::warn,
        bytes_read: Default::default(),
    };
    let mut feed = Feed::start(read_files[0], read_files.get(1).copied(), &settings)?;
    let pool = arguments.index.threads.pool()?;
    let index = pool.install(|| arguments.index.load(&stored))?;
    let loaded = Instant::now();
    if let Some(text) = feed.begin()? {
        header.inherit(&text, style.read_group.as_deref());
    }
    if policy.is_none() {
        name_contigs(arguments, &stored, &index.reference, &mut options)?;
        style.alt_contigs.clone_from(&options.alt);
    }
    let head = file_start(header, &index.reference, &options, bam_level)?;
    let method = match policy {
        Some(policy) => Method::Complete(policy),
        None => {
            let model = pool.install(|| insert_model(arguments, &mut feed, &index, &options))?;
            Method::Cascade(options, model)
        }
    };

    let job = Job { index: &index, method, style, bam: bam_level, tally: Default::default() };
    let sizes = read_files.iter().map(|path| {
        source::metadata(path).ok().filter(fs::Metadata::is_file).map(|found| found.len())
    });
    let progress = Progress::new(sizes.sum());
    sink.write(&head)?;
    ordered::run(
        &pool,
        |stop| feed.next(stop),
        || AlignWorker::new(&job),
        |bytes| {
            progress.update(settings.bytes_read.load(Ordering::Relaxed), || {
                let reads = job.tally.lock().unwrap_or_else(PoisonError::into_inner).reads;
                format!(
                    "{reads} reads, {:.0} a second",
                    reads as f64 / loaded.elapsed().as_secs_f64()
                )
            });
            sink.write(bytes)
        },
    )?;
    drop(progress);

    // Everything that can fail comes before the marker that says the BAM is whole.
    let tally = job.tally.into_inner().unwrap_or_else(PoisonError::into_inner);
    let report = report.zip(output.report.as_deref()).map(|(mut report, path)| {
        report.write(summary::json(&tally, path).as_bytes()).map(|()| report)
    });
    let report = report.transpose()?;
    if bam_level.is_some() {
        sink.write(&bgzf::END_OF_FILE)?;
    }
    Sink::finish_all(std::iter::once(sink).chain(report))?;
    summary::print(&tally, loaded - started, loaded.elapsed());
    Ok(())
}

/// The header, as SAM or BAM.
fn file_start(
    mut header: Header,
    reference: &Reference,
    options: &Options,
    bam_level: Option<u8>,
) -> Result<Vec<u8>> {
    let kind = |id| ContigKind { is_alt: options.is_alt(id), is_circular: options.is_circular(id) };
    let command: Vec<_> = std::env::args_os().collect();
    let text = header.render(reference.contigs(), kind, &command)?.into_bytes();
    header.warnings.iter().for_each(|warning| messages::warn(warning));
    let Some(level) = bam_level else { return Ok(text) };
    let mut blocks = Vec::new();
    Deflater::new(level).compress(&bam::header(&text, reference.contigs()), &mut blocks)?;
    Ok(blocks)
}

/// The level of compression, if the output is BAM.
fn bam_level(arguments: &Arguments) -> Result<Option<u8>> {
    let output = &arguments.output;
    let ending = output.file.as_deref().and_then(Path::extension);
    match ending.map(|ending| ending.to_string_lossy().to_lowercase()).as_deref() {
        ending if output.bam || ending == Some("bam") => {
            Ok(Some(output.compression_level.unwrap_or(bgzf::DEFAULT_LEVEL)))
        }
        Some(ending @ ("cram" | "gz" | "bgz" | "bz2" | "xz" | "zst")) => {
            Err(Error::usage(format_args!("-o writes SAM or BAM, not .{ending}")))
        }
        _ if output.compression_level.is_some() => {
            Err(Error::usage("--compression-level is for BAM; give --bam, or -o with a .bam file"))
        }
        _ => Ok(None),
    }
}

/// One file of reads, or two of mates.
fn read_files(arguments: &Arguments) -> Result<Vec<&Path>> {
    let reads = arguments.reads.as_path();
    let first = source::metadata(reads).in_file(reads)?;
    match arguments.mates.as_deref() {
        None => Ok(vec![reads]),
        Some(mates) if arguments.input.interleaved => {
            messages::warn(&format!(
                "with -p the second file of reads, {}, is ignored, as in bwa mem",
                mates.display()
            ));
            Ok(vec![reads])
        }
        Some(mates)
            if source::metadata(mates).is_ok_and(|second| is_same_file(&first, &second)) =>
        {
            Err(Error::in_file(
                mates,
                "the same file is given twice, as both mates; for interleaved pairs give it once, with -p",
            ))
        }
        Some(mates) => Ok(vec![reads, mates]),
    }
}

fn header_lines(arguments: &Arguments) -> Result<(Header, Style)> {
    let (output, mut header) = (&arguments.output, Header::default());
    for argument in &output.header {
        let text = if argument.starts_with('@') {
            argument.clone()
        } else {
            fs::read_to_string(argument).in_file(Path::new(argument))?
        };
        header.add_given(&text).map_err(|cause| Error::usage(format_args!("-H: {cause}")))?;
    }
    let style = Style {
        read_group: output
            .read_group
            .as_deref()
            .map(|line| header.add_read_group(line))
            .transpose()?,
        soft_clip_all: output.soft_clip,
        split_as_secondary: output.split_as_secondary,
        alt_contigs: Vec::new(),
    };
    Ok((header, style))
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

fn insert_model(
    arguments: &Arguments,
    feed: &mut Feed,
    index: &FmIndex,
    options: &Options,
) -> Result<InsertModel> {
    if let Some(model) = &arguments.cascade.pairs.insert_size {
        return Ok(model.clone());
    }
    if options.skip_pairing && options.max_rescues == 0 {
        return Ok(InsertModel::default());
    }
    let estimate = estimate_inserts(feed, index, options)?;
    let model = estimate.model();
    match estimate {
        Estimate::Found(_) => messages::note(&format!("insert-size model: -I {model}")),
        Estimate::TooFew => messages::warn(&format!(
            "too few sure pairs to estimate the insert size; using -I {model}"
        )),
        Estimate::NoPairs if arguments.input.interleaved && !feed.put_back.is_empty() => {
            messages::warn(&format!(
                "-p found no pairs among the first reads; for any later ones, using -I {model}"
            ));
        }
        Estimate::NoPairs => {}
    }
    Ok(model)
}
