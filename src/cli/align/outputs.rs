//! The files that `lfmap align` writes. All are opened before any work is done.

use std::path::{Path, PathBuf};

use super::args::Arguments;
use super::report::multiqc;
use crate::error::{Error, Result};
use crate::io::output::bgzf::{DEFAULT_LEVEL, DEFAULT_SORTED_LEVEL};
use crate::io::output::packer::Format;
use crate::io::output::sink::Sink;
use crate::pipeline::tally::Tally;

pub fn format(arguments: &Arguments) -> Result<Format> {
    let output = &arguments.output;
    let ending = output.file.as_deref().and_then(Path::extension);
    let usual = if arguments.sorting.is_sorted() { DEFAULT_SORTED_LEVEL } else { DEFAULT_LEVEL };
    let level = output.compression_level.unwrap_or(usual);
    match ending.map(|ending| ending.to_string_lossy().to_lowercase()).as_deref() {
        _ if output.bam => Ok(Format::Bam { level }),
        _ if output.cram => Ok(Format::Cram { level }),
        Some("bam") => Ok(Format::Bam { level }),
        Some("cram") => Ok(Format::Cram { level }),
        Some(ending @ ("gz" | "bgz" | "bz2" | "xz" | "zst")) => {
            Err(Error::usage(format_args!("-o writes SAM, BAM or CRAM, not .{ending}")))
        }
        _ if output.compression_level.is_some() => Err(Error::usage(
            "--compression-level is for BAM and CRAM; give --bam, or -o with a .bam or .cram file",
        )),
        _ => Ok(Format::Sam),
    }
}

/// What is written about the alignments, once they are done.
pub struct Reports {
    report: Option<Sink>,
    metrics: Option<Sink>,
}

impl Reports {
    pub fn open(arguments: &Arguments, alignments: &Sink, inputs: &[&Path]) -> Result<Self> {
        let open =
            |path: &Option<PathBuf>| path.as_deref().map(|path| Sink::open(Some(path), inputs));
        let reports = Self {
            report: open(&arguments.output.report).transpose()?,
            metrics: open(&arguments.sorting.duplicate_metrics).transpose()?,
        };
        reports.keep_clear_of("the alignments", Some(alignments))?;
        check_apart(
            ("--report", reports.report.as_ref()),
            ("--duplicate-metrics", reports.metrics.as_ref()),
        )?;
        Ok(reports)
    }

    pub fn keep_clear_of(&self, name: &str, other: Option<&Sink>) -> Result<()> {
        check_apart(("--report", self.report.as_ref()), (name, other))?;
        check_apart(("--duplicate-metrics", self.metrics.as_ref()), (name, other))
    }

    /// Returns the files, which are still to be finished.
    pub fn write(mut self, tally: &Tally, alignments: Option<&Path>) -> Result<Vec<Sink>> {
        if let Some(sink) = &mut self.report {
            sink.write(multiqc::json(tally, sink.name()).as_bytes())?;
        }
        if let Some((sink, metrics)) = self.metrics.as_mut().zip(tally.duplicates.as_ref()) {
            sink.write(metrics.render(alignments.unwrap_or(sink.name())).as_bytes())?;
        }
        Ok(self.report.into_iter().chain(self.metrics).collect())
    }
}

fn check_apart(one: (&str, Option<&Sink>), other: (&str, Option<&Sink>)) -> Result<()> {
    if one.1.zip(other.1).is_some_and(|(one, other)| one.collides_with(other)) {
        return Err(Error::usage(format_args!(
            "{} and {} would go to the same file",
            one.0, other.0
        )));
    }
    Ok(())
}
