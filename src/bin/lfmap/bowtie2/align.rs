//! `bowtie2`: from its command line to a run.

use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser};
use lfmap::commands::{Caller, MOST_THREADS, NOTES, bowtie2, process};
use lfmap::{Cancel, Config, Error, Event, Result};

use super::input::InputArguments;
use super::output::OutputArguments;
use super::rules::RuleArguments;
use super::unused;
use crate::messages;

/// lfmap, standing in for bowtie2
#[derive(Parser)]
#[command(
    name = "bowtie2",
    override_usage = "bowtie2 [OPTIONS] -x <INDEX> {-1 <M1> -2 <M2> | -U <READS> | --interleaved <PAIRS> | -b <BAM>} [-S <SAM>]",
    args_override_self = true,
    infer_long_args = true,
    arg_required_else_help = true,
    after_help = unused::help()
)]
struct Arguments {
    /// The prefix of lfmap's index or of bowtie2's, here or in $BOWTIE2_INDEXES; or a FASTA
    #[arg(short = 'x', long, value_name = "INDEX")]
    index: Option<PathBuf>,

    /// Those of the index, the single reads and the SAM file that no option has named.
    #[arg(hide = true)]
    unnamed: Vec<OsString>,

    /// Worker threads
    #[arg(short = 'p', long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(i32).range(1..=i64::from(MOST_THREADS)))]
    threads: i32,

    /// Map a stored index instead of copying it, so that jobs on one node share it
    #[arg(long)]
    mm: bool,

    /// Print nothing but errors
    #[arg(long)]
    quiet: bool,

    /// Print the time that the run took
    #[arg(short, long)]
    time: bool,

    /// Print version
    #[arg(long)]
    version: bool,

    #[command(flatten)]
    input: InputArguments,

    #[command(flatten)]
    rules: RuleArguments,

    #[command(flatten)]
    output: OutputArguments,
}

pub fn main() -> clap::error::Result<Result<()>> {
    let matches = Arguments::command().args(unused::arguments()).try_get_matches()?;
    Ok(Arguments::from_arg_matches(&matches)?.run(&matches))
}

fn find_index(given: PathBuf) -> PathBuf {
    let elsewhere =
        std::env::var_os("BOWTIE2_INDEXES").map(|folder| Path::new(&folder).join(&given));
    elsewhere
        .filter(|path| !bowtie2::is_reference(&given) && bowtie2::is_reference(path))
        .unwrap_or(given)
}

impl Arguments {
    fn run(mut self, matches: &ArgMatches) -> Result<()> {
        if self.version {
            return super::print_version("bowtie2-align-s");
        }
        let started = Instant::now();
        process::prepare()?;
        unused::check(matches)?;
        messages::set_verbosity(if self.quiet { 1 } else { NOTES });
        let mut unnamed = self.unnamed.into_iter();
        let index = self.index.or_else(|| unnamed.next().map(Into::into));
        let index =
            find_index(index.ok_or_else(|| Error::usage("-x is required, to name the index"))?);
        self.input.take_unnamed(&mut unnamed);
        self.output.sam = self.output.sam.or_else(|| unnamed.next().map(Into::into));
        if let Some(extra) = unnamed.next() {
            return Err(Error::usage(format_args!("unexpected argument '{}'", extra.display())));
        }

        let mut config = Config::default();
        let _sequences = self.input.fill(&mut config)?;
        config.dialect.bowtie2 = Some((self.rules.rules()?, self.output.fill(&mut config)));
        config.threads = Some(self.threads);
        config.mmap = self.mm && bowtie2::is_stored(&index);
        config.command_line = std::env::args_os().collect();
        // Pipelines parse the log, so a long run adds no lines to it.
        let events = |event: Event| {
            if !matches!(event, Event::Progress { .. }) {
                messages::show(event);
            }
        };
        let caller = Caller { events: &events, cancel: &Cancel::default(), verbosity: NOTES };
        let mut summary = bowtie2::align(&config.check()?, &index, caller)?;
        if self.quiet {
            summary.clear();
        }
        if self.time {
            let seconds = started.elapsed().as_secs();
            let (hours, minutes) = (seconds / 3600, seconds / 60 % 60);
            summary += &format!("Overall time: {hours:02}:{minutes:02}:{:02}\n", seconds % 60);
        }
        // With standard error gone there is nobody left to tell.
        let _ = std::io::stderr().write_all(summary.as_bytes());
        Ok(())
    }
}
