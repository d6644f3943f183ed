//! The lanes of a run: those of `--lanes`, or the one that the command line names.

use std::collections::HashSet;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::feed::{Feed, Settings};
use super::head::estimate_inserts;
use crate::align::InsertModel;
use crate::align::options::Options;
use crate::config::dialect::Input;
use crate::config::{Config, Plan};
use crate::error::{Error, InFile, Result};
use crate::events::Caller;
use crate::finish::duplicates::MOST_LANES;
use crate::index::Index;
use crate::io::input::reader::{Dialect, LineFormat};
use crate::io::input::sheet;
use crate::io::input::source::{self, Content};
use crate::io::output::header::Header;
use crate::io::output::sink::is_same_file;
use crate::setup::inserts::Estimate;

pub struct LaneFiles {
    /// One file of reads, or two of mates.
    pub files: Vec<PathBuf>,
    pub read_group: Option<String>,
    interleaved: bool,
    line_format: Option<LineFormat>,
}

/// Also adds their read groups to the header.
pub fn list(config: &Config, caller: Caller, header: &mut Header) -> Result<Vec<LaneFiles>> {
    let Some(path) = &config.lanes else {
        let own = config.reads.iter().map(|reads| {
            plain_input([reads].into_iter().chain(&config.mates).cloned().collect(), config)
        });
        let inputs: Vec<Input> = own.chain(config.dialect.inputs.iter().cloned()).collect();
        if inputs.is_empty() {
            return Err(Error::usage("a run needs reads, or --lanes"));
        }
        let read_group = config.read_group.as_deref().map(|line| header.add_read_group(line));
        let read_group = read_group.transpose()?;
        return inputs
            .into_iter()
            .map(|input| LaneFiles::new(input, read_group.clone(), caller))
            .collect();
    };
    let sheet = sheet::read(path)?;
    if sheet.rows.len() > MOST_LANES {
        return Err(Error::in_file(path, format_args!("it lists more than {MOST_LANES} lanes")));
    }
    for warning in &sheet.warnings {
        caller.warn(&format!("{}: {warning}", path.display()));
    }
    let (mut sources, mut ids) = (Vec::<LaneFiles>::new(), HashSet::new());
    for row in sheet.rows {
        let refuse =
            |cause| Error::in_file(path, format_args!("lane {}: {cause}", sources.len() + 1));
        let id = header.add(&row.read_group).map_err(refuse)?;
        if !ids.insert(id.clone()) {
            return Err(refuse(Error::new(format_args!("an earlier lane has the ID {id}"))));
        }
        let source =
            LaneFiles::new(plain_input(row.files, config), Some(id), caller).map_err(refuse)?;
        sources.push(source);
    }
    let files = sources.iter().flat_map(|source| &source.files);
    let mut found: Vec<_> = files.filter_map(|file| Some((identity(file)?, file))).collect();
    found.sort_unstable();
    if let Some([_, (_, file)]) = found.array_windows().find(|[one, next]| one.0 == next.0) {
        return Err(Error::in_file(path, format_args!("{} is listed twice", file.display())));
    }
    Ok(sources)
}

fn plain_input(files: Vec<PathBuf>, config: &Config) -> Input {
    Input { files, interleaved: config.interleaved, line_format: None }
}

fn identity(file: &Path) -> Option<(u64, u64)> {
    source::metadata(file).ok().map(|found| (found.dev(), found.ino()))
}

impl LaneFiles {
    fn new(
        Input { mut files, interleaved, line_format }: Input,
        read_group: Option<String>,
        caller: Caller,
    ) -> Result<Self> {
        let first = source::metadata(&files[0]).in_file(&files[0])?;
        match files.get(1) {
            Some(mates) if interleaved => {
                caller.warn(&format!(
                    "with -p the second file of reads, {}, is ignored, as in bwa mem",
                    mates.display()
                ));
                files.truncate(1);
            }
            Some(mates)
                if source::metadata(mates).is_ok_and(|second| is_same_file(&first, &second)) =>
            {
                return Err(Error::in_file(
                    mates,
                    "the same file is given twice, as both mates; for interleaved pairs give it once, with -p",
                ));
            }
            _ => {}
        }
        // A later lane is opened only when its turn comes, which may be hours away.
        for file in files.iter().filter(|file| {
            source::metadata(file).is_ok_and(|found| found.is_file() || found.is_dir())
        }) {
            source::open(file)
                .and_then(|mut open| std::io::Read::read(&mut open, &mut []))
                .in_file(file)?;
        }
        Ok(Self { files, read_group, interleaved, line_format })
    }

    /// Whether reading it can wait for another program.
    pub fn has_stream(&self) -> bool {
        self.files.iter().any(|file| !source::metadata(file).is_ok_and(|found| found.is_file()))
    }

    /// A stream cannot be looked at before its turn.
    pub fn may_be_bam(&self) -> bool {
        let content = || source::decode(Box::new(source::open(&self.files[0])?));
        self.files.len() == 1 && (self.has_stream() || !matches!(content(), Ok(Content::Text(_))))
    }

    pub fn start(&self, settings: &Settings) -> Result<Feed> {
        let dialect = Dialect { line_format: self.line_format, ..settings.dialect };
        let settings = Settings { dialect, interleaved: self.interleaved, ..settings.clone() };
        Feed::start(&self.files[0], self.files.get(1).map(PathBuf::as_path), &settings)
    }

    /// What starts a message about this lane, if it is one of a sheet.
    pub fn label(&self, config: &Config) -> String {
        let id = config.lanes.as_ref().and(self.read_group.as_ref());
        id.map(|id| format!("{id}: ")).unwrap_or_default()
    }

    /// Estimates it from the head of the feed, on the current thread pool, unless it is given.
    pub fn insert_model(
        &self,
        plan: &Plan,
        caller: Caller,
        feed: &mut Feed,
        index: &Index,
        options: &Options,
    ) -> Result<InsertModel> {
        if let Some(model) = &plan.insert_model {
            return Ok(model.clone());
        }
        if !plan.uses_inserts() {
            return Ok(InsertModel::default());
        }
        let estimate = estimate_inserts(feed, index, options)?;
        let model = match (&estimate, &plan.fallback_insert_model) {
            (Estimate::TooFew, Some(given)) => given.clone(),
            _ => estimate.model(),
        }
        .bounded(plan.fragment_bounds());
        let lane = self.label(&plan.config);
        match estimate {
            Estimate::Found(_) => caller.note(&format!("{lane}insert-size model: -I {model}")),
            Estimate::TooFew => caller.warn(&format!(
                "{lane}too few sure pairs to estimate the insert size; using -I {model}"
            )),
            Estimate::NoPairs if self.interleaved && !feed.put_back.is_empty() => {
                caller.warn(&format!(
                    "{lane}-p found no pairs among the first reads; for any later ones, using -I {model}"
                ));
            }
            Estimate::NoPairs => {}
        }
        Ok(model)
    }
}
