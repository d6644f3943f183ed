//! `lfmap search`.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::source::Source;
use crate::error::{Error, Result, quoted};
use crate::events::Caller;
use crate::index::Index;
use crate::index::Letters;
use crate::index::scheme::MAX_MISMATCHES;
use crate::io::input::integrity::Integrity;
use crate::io::input::reader::Dialect;
use crate::io::output::sink::Sink;
use crate::reference::Contig;
use crate::run::feed::{Feed, Settings};
use crate::run::ordered::{self, Outlet, Stop, Worker};
use crate::search::{Finder, Pattern};
use crate::sys::threads::Pool;

/// Patterns searched in lockstep, and the unit of work of a thread.
const GROUP: usize = 64;

pub struct Request {
    pub index: Source,
    pub given: Vec<String>,
    pub patterns: Option<PathBuf>,
    pub mismatches: u8,
    pub count: bool,
    pub longest_suffix: bool,
    pub by_contig: bool,
    pub output: Option<PathBuf>,
}

type Named = (String, Pattern);

struct SearchWorker<'a> {
    request: &'a Request,
    index: &'a Index,
    finder: Finder<'a>,
}

impl Worker<Vec<Named>> for SearchWorker<'_> {
    fn work(&mut self, group: Vec<Named>, output: &mut Outlet) -> Result<()> {
        let (names, patterns): (Vec<String>, Vec<Pattern>) = group.into_iter().unzip();
        let (request, reference) = (self.request, &self.index.reference);
        if request.longest_suffix {
            for (name, pattern) in names.iter().zip(&patterns) {
                let (len, count) = self.finder.longest_suffix(pattern, request.mismatches)?;
                writeln!(output.bytes, "{name}\t{len}\t{count}").map_err(Error::new)?;
            }
            return Ok(());
        }
        self.finder.search(&patterns, request.mismatches, |finder, number, searched| {
            let name = &names[number];
            if request.count {
                return writeln!(output.bytes, "{name}\t{}", finder.count(searched)?)
                    .map_err(Error::new);
            }
            if request.by_contig {
                let columns = contig_columns(
                    &finder.best_by_contig(searched)?,
                    request.mismatches,
                    reference.contigs(),
                );
                writeln!(output.bytes, "{name}\t{columns}").map_err(Error::new)?;
                return output.flush_if_full();
            }
            finder.locate(searched, |hit| {
                let contig = &reference.contigs()[reference.contig_at(hit.position)];
                let (start, line) = (hit.position - contig.start, &mut output.bytes);
                line.extend_from_slice(contig.name().as_bytes());
                for bound in [start, start + searched.pattern.bases() as u64] {
                    line.push(b'\t');
                    line.extend_from_slice(itoa::Buffer::new().format(bound).as_bytes());
                }
                line.push(b'\t');
                line.extend_from_slice(name.as_bytes());
                let strand = if hit.reverse { b'-' } else { b'+' };
                line.extend([b'\t', b'0' + hit.mismatches, b'\t', strand, b'\n']);
                output.flush_if_full()
            })
        })
    }
}

/// A count that was not searched for, and an empty list, are `*`, which no contig can be named.
fn contig_columns(best: &[Option<u8>], mismatches: u8, contigs: &[Contig]) -> String {
    let count = |level: u8| match level <= mismatches {
        true => best.iter().filter(|&&best| best == Some(level)).count().to_string(),
        false => "*".into(),
    };
    let counts: Vec<String> = (0..=MAX_MISMATCHES).map(count).collect();
    let missed: Vec<&str> = contigs
        .iter()
        .zip(best)
        .filter(|(_, best)| best.is_none())
        .map(|(contig, _)| contig.name())
        .collect();
    let names = if missed.is_empty() { "*".into() } else { missed.join(",") };
    format!("{}\t{}\t{names}", counts.join("\t"), missed.len())
}

/// The patterns of a file's next chunk.
fn read_patterns(feed: &mut Feed, path: &Path, stop: &Stop) -> Result<Vec<Named>> {
    let Some(chunk) = feed.next(stop)? else { return Ok(Vec::new()) };
    let named = |read: &crate::align::Read| {
        let pattern = Pattern::new(read.bases).map_err(|cause| {
            Error::in_file(path, format_args!("record {}: {cause}", quoted(read.name)))
        })?;
        Ok((String::from_utf8_lossy(read.name).into_owned(), pattern))
    };
    chunk.list()?.reads.iter().map(named).collect()
}

pub fn run(request: &Request, caller: Caller) -> Result<()> {
    let loader = request.index.loader(caller);
    let named =
        |text: &String| Ok((text.clone(), Pattern::new(text.as_bytes()).map_err(Error::usage)?));
    let mut waiting = request.given.iter().map(named).collect::<Result<Vec<Named>>>()?.into_iter();
    let dialect = Dialect { patterns: true, ..Dialect::default() };
    let integrity = Integrity::joining();
    let (warn, warnings) = crossbeam_channel::unbounded();
    let pass_warnings = || warnings.try_iter().for_each(|warning: String| caller.warn(&warning));
    let settings = Settings {
        dialect,
        interleaved: false,
        input_reference: None,
        collation: None,
        warnings: warn,
        cancel: caller.cancel.clone(),
        bytes_read: Default::default(),
        window: None,
        watch: integrity.watch(),
    };
    let stored = loader.find(Letters::Four)?;
    let files = loader.files(&stored);
    let inputs: Vec<&Path> = files.iter().chain(&request.patterns).map(PathBuf::as_path).collect();
    crate::run::inputs::check_distinct(&inputs)?;
    let mut file = request
        .patterns
        .as_deref()
        .map(|path| Feed::start(path, None, &settings).map(|feed| (feed, path)))
        .transpose()?;
    let mut sink = Sink::open(request.output.as_deref(), &inputs)?;
    let pool = Pool::of_workers(request.index.threads)?;
    let index = pool.install(|| loader.load_for_search(&stored))?;
    let next_group = |stop: &Stop| {
        if let Some((feed, path)) = file.as_mut().filter(|_| waiting.len() == 0) {
            waiting = read_patterns(feed, path, stop)?.into_iter();
        }
        Ok(Some(waiting.by_ref().take(GROUP).collect::<Vec<Named>>())
            .filter(|group| !group.is_empty()))
    };
    let outcome = ordered::run(
        &pool,
        next_group,
        || SearchWorker { request, index: &index, finder: Finder::new(&index) },
        |bytes| {
            pass_warnings();
            sink.write(bytes)
        },
    );
    pass_warnings();
    outcome.map_err(|error| integrity.explain(error))?;
    index.check_mapping()?;
    sink.finish()
}
