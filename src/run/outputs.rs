//! The reports that a run writes when its records are done. All are opened before any work is done.

use std::path::Path;

use super::quality;
use crate::config::Config;
use crate::error::{Error, Result};
use crate::io::output::fastq::{FastqFiles, ReadFiles};
use crate::io::output::sink::Sink;
use crate::report::multiqc;
use crate::report::quality::figures::Figures;
use crate::report::quality::output::BedGraphs;
use crate::report::quality::page::{self, Subject};
use crate::report::quality::samtools;
use crate::report::tally::Tally;

/// What a report is made of.
pub struct Outcome<'a> {
    pub tally: &'a Tally,
    pub figures: Option<&'a Figures<'a>>,
    /// The name of the alignments, unless they are a stream.
    pub alignments: Option<&'a Path>,
}

/// Gives the text of the file of this name.
type Render = fn(&Outcome, &Path) -> String;

enum Content {
    Rendered(Render),
    /// The cytosines of this context, which are written as the records are.
    BedGraph(usize),
}

struct Report {
    option: &'static str,
    sink: Sink,
    content: Content,
}

/// The ending of a file of `--qc`, whether a run writes it, and its text.
type QualityFile = (&'static str, fn(&Config) -> bool, Render);

const QUALITY_FILES: [QualityFile; 7] = [
    (".flagstat", |_| true, |run, _| run.figures(samtools::flagstat)),
    (".idxstats", |_| true, |run, _| run.figures(samtools::idxstats)),
    (".stats", |_| true, |run, _| run.figures(samtools::stats)),
    (".coverage", Config::is_sorted, |run, _| run.figures(samtools::coverage)),
    (".targets.tsv", |own| own.targets.is_some(), |run, _| run.figures(Figures::targets_table)),
    (
        ".conversion.tsv",
        |own| own.bisulfite.is_some(),
        |run, _| run.figures(Figures::conversion_table),
    ),
    (".html", |_| true, quality_page),
];

impl<'a> Outcome<'a> {
    fn figures(&self, render: impl Fn(&Figures<'a>) -> String) -> String {
        self.figures.map(render).unwrap_or_default()
    }
}

fn quality_page(outcome: &Outcome, name: &Path) -> String {
    let (sample, tally) = (name.file_stem().unwrap_or_default().to_string_lossy(), outcome.tally);
    outcome.figures(|figures| {
        page::render(&sample, Subject { figures, tally, is_trimmed: tally.trimmed.is_some() })
    })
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
    pub fn open(config: &Config, alignments: Option<&Sink>, inputs: &[&Path]) -> Result<Self> {
        let kinds: [(_, _, Render); _] = [
            ("--report", &config.report, multiqc_report),
            ("--duplicate-metrics", &config.duplicate_metrics, duplicate_metrics),
        ];
        let mut reports = Self(Vec::new());
        for (option, path, render) in kinds {
            reports.add(option, path.as_deref(), Content::Rendered(render), inputs)?;
        }
        for (context, (option, path)) in config.bedgraphs().into_iter().enumerate() {
            reports.add(option, path.as_deref(), Content::BedGraph(context), inputs)?;
        }
        let mut outdated = Vec::new();
        for (ending, is_written, render) in QUALITY_FILES {
            let path = quality::path(config, ending);
            if is_written(config) {
                reports.add("--qc", path.as_deref(), Content::Rendered(render), inputs)?;
            } else {
                outdated.extend(path);
            }
        }
        // An earlier run's figures must not pass for this one's.
        if let Some(last) = reports.0.last_mut() {
            last.sink.outdates(outdated, inputs)?;
        }
        reports.keep_clear_of("the alignments", alignments)?;
        Ok(reports)
    }

    fn add(
        &mut self,
        option: &'static str,
        path: Option<&Path>,
        content: Content,
        inputs: &[&Path],
    ) -> Result<()> {
        let Some(path) = path else { return Ok(()) };
        let sink = Sink::open(Some(path), inputs)?;
        self.keep_clear_of(option, Some(&sink))?;
        self.0.push(Report { option, sink, content });
        Ok(())
    }

    pub fn take_bedgraphs(&mut self) -> BedGraphs {
        std::array::from_fn(|wanted| {
            let is_wanted = |own: &Report| matches!(own.content, Content::BedGraph(context) if context == wanted);
            self.0.iter().position(is_wanted).map(|at| self.0.remove(at).sink)
        })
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
        let write = |Report { mut sink, content, .. }| {
            if let Content::Rendered(render) = content {
                sink.write(render(outcome, sink.name()).as_bytes())?;
            }
            Ok(sink)
        };
        self.0.into_iter().map(write).collect()
    }
}

/// Opens the files of reads, of which none may be any other output.
pub fn open_read_files<'a>(
    wanted: &'a [ReadFiles],
    (alignments, reports): (Option<&Sink>, &Reports),
    inputs: &[&Path],
) -> Result<Vec<FastqFiles<'a>>> {
    let opened =
        wanted.iter().map(|own| FastqFiles::open(own, inputs)).collect::<Result<Vec<_>>>()?;
    let mut earlier = Vec::from_iter(alignments);
    for sink in opened.iter().flat_map(|own| &own.sinks) {
        reports.keep_clear_of("the reads", Some(sink))?;
        if earlier.iter().any(|other| other.collides_with(sink)) {
            let name = sink.name().display();
            return Err(Error::usage(format_args!(
                "{name}: two outputs would go to the same file"
            )));
        }
        earlier.push(sink);
    }
    Ok(opened)
}
