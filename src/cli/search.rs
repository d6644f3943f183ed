//! `lfmap search`.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::load::IndexArguments;
use super::messages;
use crate::error::{Error, Result, quoted};
use crate::index::Index;
use crate::index::Letters;
use crate::index::scheme::MAX_MISMATCHES;
use crate::io::input::integrity::Integrity;
use crate::io::input::reader::Dialect;
use crate::io::output::sink::Sink;
use crate::pipeline::feed::{Feed, Settings};
use crate::pipeline::ordered::{self, Output, Stop, Worker};
use crate::reference::Contig;
use crate::search::{Finder, Pattern};

/// Patterns searched in lockstep, and the unit of work of a thread.
const GROUP: usize = 64;

/// Find every place of patterns, on both strands, and write BED6
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  lfmap search ref.fa GAATTC
  lfmap search --mismatches 3 ref.fa GAGTCCGAGCAGAAGAAGAANGG
  lfmap search --count --patterns primers.fa ref.fa
  lfmap search --by-contig --patterns primers.fa outbreak.fa")]
pub struct Arguments {
    #[command(flatten)]
    index: IndexArguments,

    /// DNA; an IUPAC letter matches any base of its set
    #[arg(
        value_name = "PATTERN",
        required_unless_present = "patterns",
        conflicts_with = "patterns"
    )]
    given: Vec<String>,

    /// Read patterns from FILE: one a line, FASTA or FASTQ
    #[arg(long, value_name = "FILE")]
    patterns: Option<PathBuf>,

    /// Allow up to K mismatches [default: 0, and 3 with --by-contig]
    #[arg(long, value_name = "K", default_value_t = 0, hide_default_value = true, default_value_if("by_contig", "true", "3"), value_parser = clap::value_parser!(u8).range(..=i64::from(MAX_MISMATCHES)))]
    mismatches: u8,

    /// Write each pattern's name and number of hits
    #[arg(long)]
    count: bool,

    /// Write each pattern's name, and the length and count of its longest suffix that occurs
    #[arg(long, conflicts_with = "count")]
    longest_suffix: bool,

    /// Write each pattern's name, the numbers of contigs whose best hit has 0, 1, 2 and 3
    /// mismatches, and the number and names of those with no hit
    #[arg(long, conflicts_with_all = ["count", "longest_suffix"])]
    by_contig: bool,

    /// Write to FILE, which appears whole or not at all
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

type Named = (String, Pattern);

struct SearchWorker<'a> {
    arguments: &'a Arguments,
    index: &'a Index,
    finder: Finder<'a>,
}

impl Worker<Vec<Named>> for SearchWorker<'_> {
    fn work(&mut self, group: Vec<Named>, output: &mut Output) -> Result<()> {
        let (names, patterns): (Vec<String>, Vec<Pattern>) = group.into_iter().unzip();
        let (arguments, reference) = (self.arguments, &self.index.reference);
        if arguments.longest_suffix {
            for (name, pattern) in names.iter().zip(&patterns) {
                let (len, count) = self.finder.longest_suffix(pattern, arguments.mismatches)?;
                writeln!(output.bytes, "{name}\t{len}\t{count}").map_err(Error::new)?;
            }
            return Ok(());
        }
        self.finder.search(&patterns, arguments.mismatches, |finder, number, searched| {
            let name = &names[number];
            if arguments.count {
                return writeln!(output.bytes, "{name}\t{}", finder.count(searched)?)
                    .map_err(Error::new);
            }
            if arguments.by_contig {
                let columns = contig_columns(
                    &finder.best_by_contig(searched)?,
                    arguments.mismatches,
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

pub fn run(arguments: &Arguments) -> Result<()> {
    let named =
        |text: &String| Ok((text.clone(), Pattern::new(text.as_bytes()).map_err(Error::usage)?));
    let mut waiting =
        arguments.given.iter().map(named).collect::<Result<Vec<Named>>>()?.into_iter();
    let dialect = Dialect { patterns: true, ..Dialect::default() };
    let integrity = Integrity::default();
    let settings = Settings {
        dialect,
        interleaved: false,
        warn: messages::warn,
        bytes_read: Default::default(),
        watch: integrity.watch(),
    };
    let stored = arguments.index.find(Letters::Four)?;
    let files = arguments.index.files(&stored);
    let inputs: Vec<&Path> =
        files.iter().chain(&arguments.patterns).map(PathBuf::as_path).collect();
    super::inputs::check_distinct(&inputs)?;
    let mut file = arguments
        .patterns
        .as_deref()
        .map(|path| Feed::start(path, None, &settings).map(|feed| (feed, path)))
        .transpose()?;
    let mut sink = Sink::open(arguments.output.as_deref(), &inputs)?;
    let pool = arguments.index.threads.pool()?;
    let index = pool.install(|| arguments.index.load_for_search(&stored))?;
    let next_group = |stop: &Stop| {
        if let Some((feed, path)) = file.as_mut().filter(|_| waiting.len() == 0) {
            waiting = read_patterns(feed, path, stop)?.into_iter();
        }
        Ok(Some(waiting.by_ref().take(GROUP).collect::<Vec<Named>>())
            .filter(|group| !group.is_empty()))
    };
    ordered::run(
        &pool,
        next_group,
        || SearchWorker { arguments, index: &index, finder: Finder::new(&index) },
        |bytes| sink.write(bytes),
    )
    .map_err(|error| integrity.explain(error))?;
    index.check_mapping()?;
    sink.finish()
}
