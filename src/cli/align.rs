//! `lfmap align`.

use std::fs;
use std::io::{BufRead, BufReader};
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
use crate::io::output::record::Style;
use crate::io::output::sink::{Sink, is_same_file};
use crate::io::output::{bam, header};
use crate::pipeline::align::{AlignWorker, Estimate, Job, Method, estimate_inserts};
use crate::pipeline::feed::{Feed, Settings};
use crate::pipeline::ordered;
use crate::reference::Reference;
use crate::reference::region::Names;
use crate::store::Stored;

pub fn run(arguments: &Arguments) -> Result<()> {
    messages::set_verbosity(arguments.verbosity);
    let (started, output) = (Instant::now(), &arguments.output);
    let mut options = arguments.cascade.options()?;
    let policy = arguments.policy(options.scoring)?;
    let (mut lines, style) = header_lines(arguments)?;
    let is_bam = wants_bam(arguments)?;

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
        lines
            .inherit(&text, style.read_group.is_none())
            .map_err(|cause| Error::in_file(read_files[0], cause))?;
    }
    if policy.is_none() {
        name_contigs(arguments, &stored, &index.reference, &mut options)?;
    }
    let notes = |id: u32| {
        [["", "\tTP:circular"], ["\tAH:*", "\tAH:*\tTP:circular"]][usize::from(options.is_alt(id))]
            [usize::from(options.is_circular(id))]
    };
    let mut head = lines
        .render(index.reference.contigs(), notes, &std::env::args_os().collect::<Vec<_>>())?
        .into_bytes();
    if is_bam {
        bam::compress(
            &bam::header(&std::mem::take(&mut head), index.reference.contigs()),
            &mut head,
        )?;
    }
    let method = match policy {
        Some(policy) => Method::Complete(policy),
        None => {
            let model = pool.install(|| insert_model(arguments, &mut feed, &index, &options))?;
            Method::Cascade(options, model)
        }
    };

    let job = Job { index: &index, method, style, bam: is_bam, tally: Default::default() };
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
    if is_bam {
        sink.write(&bam::end_of_file())?;
    }
    sink.finish()?;
    report.map_or(Ok(()), Sink::finish)?;
    summary::print(&tally, loaded - started, loaded.elapsed());
    Ok(())
}

fn wants_bam(arguments: &Arguments) -> Result<bool> {
    let output = &arguments.output;

    match output
        .file
        .as_deref()
        .and_then(Path::extension)
        .map(|ending| ending.to_string_lossy().to_lowercase())
        .as_deref()
    {
        Some(ending @ ("cram" | "gz" | "bgz" | "bz2" | "xz" | "zst")) if !output.bam => {
            Err(Error::usage(format_args!("-o writes SAM or BAM, not .{ending}")))
        }
        ending => Ok(output.bam || ending == Some("bam")),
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

fn header_lines(arguments: &Arguments) -> Result<(header::Lines, Style)> {
    let (output, mut lines) = (&arguments.output, header::Lines::default());
    for argument in &output.header {
        let text = if argument.starts_with('@') {
            argument.clone()
        } else {
            fs::read_to_string(argument).in_file(Path::new(argument))?
        };
        let mut given =
            text.trim_start_matches('\u{feff}').lines().filter(|line| !line.trim().is_empty());
        given
            .try_for_each(|line| lines.add(&header::unescape(line)))
            .map_err(|cause| Error::usage(format_args!("-H: {cause}")))?;
    }
    let read_group =
        output.read_group.as_deref().map(|line| lines.add_read_group(line)).transpose()?;
    Ok((
        lines,
        Style {
            read_group,
            soft_clip_all: output.soft_clip,
            split_as_secondary: output.split_as_secondary,
        },
    ))
}

/// Fills in the contigs that are circular, and those that the `.alt` file lists.
fn name_contigs(
    arguments: &Arguments,
    stored: &Stored,
    reference: &Reference,
    options: &mut Options,
) -> Result<()> {
    let names = std::cell::LazyCell::new(|| Names::new(reference));
    for name in &arguments.input.circular {
        let id = names.id(name).ok_or_else(|| {
            Error::usage(format_args!("--circular: the reference has no contig {name}"))
        })?;
        options.circular.push(id as u32);
    }
    if let Some(path) =
        stored.alt_file(&arguments.index.reference).filter(|_| !arguments.input.ignore_alt)
    {
        for line in BufReader::new(fs::File::open(&path).in_file(&path)?).lines() {
            options.alt.extend(
                line.in_file(&path)?
                    .split_whitespace()
                    .next()
                    .and_then(|name| names.id(name))
                    .map(|id| id as u32),
            );
        }
        options.alt.sort_unstable();
        options.alt.dedup();
        messages::note(&format!(
            "{} lists {} ALT contigs of the reference",
            path.display(),
            options.alt.len()
        ));
    }
    options.circular.sort_unstable();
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
    let (model, estimate) = (InsertModel::default(), estimate_inserts(feed, index, options)?);
    match estimate {
        Estimate::Found(model) => {
            messages::note(&format!("insert-size model: -I {model}"));
            return Ok(model);
        }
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
