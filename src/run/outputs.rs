//! The reports that a run writes when its records are done. All are opened before any work is done.

use std::path::Path;

use crate::config::Config;
use crate::error::{Error, Result};
use crate::io::output::sink::Sink;
use crate::report::multiqc;
use crate::report::tally::Tally;

/// What a report is made of.
pub struct Outcome<'a> {
    pub tally: &'a Tally,
    /// The name of the alignments, unless they are a stream.
    pub alignments: Option<&'a Path>,
}

/// Gives the text of the file of this name.
type Render = fn(&Outcome, &Path) -> String;

struct Report {
    option: &'static str,
    sink: Sink,
    render: Render,
}

fn multiqc_report(outcome: &Outcome, name: &Path) -> String {
    multiqc::json(outcome.tally, name)
}

fn duplicate_metrics(outcome: &Outcome, name: &Path) -> String {
    let metrics = outcome.tally.duplicates.as_ref();
    metrics.map(|metrics| metrics.render(outcome.alignments.unwrap_or(name))).unwrap_or_default()
}

/// What is written about the alignments once they are done, and committed with them.
pub struct Reports(Vec<Report>);

impl Reports {
    pub fn open(config: &Config, alignments: &Sink, inputs: &[&Path]) -> Result<Self> {
        let kinds: [(_, _, Render); _] = [
            ("--report", &config.report, multiqc_report),
            ("--duplicate-metrics", &config.duplicate_metrics, duplicate_metrics),
        ];
        let mut reports = Self(Vec::new());
        for (option, path, render) in kinds {
            let Some(path) = path else { continue };
            let sink = Sink::open(Some(path), inputs)?;
            reports.keep_clear_of(option, Some(&sink))?;
            reports.0.push(Report { option, sink, render });
        }
        reports.keep_clear_of("the alignments", Some(alignments))?;
        Ok(reports)
    }

    pub fn keep_clear_of(&self, name: &str, other: Option<&Sink>) -> Result<()> {
        let collides = |own: &&Report| other.is_some_and(|other| own.sink.collides_with(other));
        match self.0.iter().find(collides) {
            Some(Report { option, .. }) => {
                Err(Error::usage(format_args!("{option} and {name} would go to the same file")))
            }
            None => Ok(()),
        }
    }

    /// Returns the files, which are still to be committed.
    pub fn write(self, outcome: &Outcome) -> Result<Vec<Sink>> {
        let write = |Report { mut sink, render, .. }| {
            sink.write(render(outcome, sink.name()).as_bytes())?;
            Ok(sink)
        };
        self.0.into_iter().map(write).collect()
    }
}
