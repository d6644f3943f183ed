//! Arguments, messages and exit codes. Each subcommand has a file or a folder.

mod align;
mod build;
mod bwa;
mod extract;
mod index;
mod inputs;
mod inspect;
mod load;
mod messages;
mod pack;
mod search;
mod size;
mod threads;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::error::{Error, InFile, Result};
use crate::io::output::sink::Sink;
use crate::sys::{cleanup, heap, simd};

const FAILED: u8 = 1;
const BAD_USAGE: u8 = 2;
/// What a shell reports for a process that SIGPIPE ended.
const CLOSED_PIPE: u8 = (cleanup::SIGNALLED + libc::SIGPIPE) as u8;

/// A fast DNA short-read aligner on an FM-index
#[derive(Parser)]
#[command(
    name = "lfmap",
    version,
    args_override_self = true,
    after_help = "\
Examples:
  lfmap index ref.fa
  lfmap align ref.fa reads_1.fq.gz reads_2.fq.gz > out.sam
  lfmap search --mismatches 2 ref.fa GAGTCCGAGCAGAAGAAGAANGG"
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Index(index::Arguments),
    #[command(visible_alias = "mem")]
    Align(Box<align::args::Arguments>),
    Search(search::Arguments),
    Extract(extract::Arguments),
    Inspect(inspect::Arguments),
    Pack(pack::PackArguments),
    Unpack(pack::UnpackArguments),
    Aln(bwa::aln::Arguments),
    Samse(bwa::sam::SingleArguments),
    Sampe(bwa::sam::PairArguments),
    /// Print a shell's completion script
    Completions {
        shell: clap_complete::Shell,
    },
    /// Print the man page of lfmap, or of one subcommand
    Man {
        #[arg(value_parser = ["index", "align", "mem", "search", "extract", "inspect", "pack", "unpack", "aln", "samse", "sampe"])]
        subcommand: Option<String>,
    },
}

fn print(bytes: &[u8]) -> Result<()> {
    let mut sink = Sink::open(None, &[])?;
    sink.write(bytes)?;
    sink.finish()
}

fn man_page(subcommand: Option<&str>) -> Result<()> {
    let (mut whole, mut page) = (Arguments::command(), Vec::new());
    whole.build();
    let command = subcommand.and_then(|name| whole.find_subcommand(name)).unwrap_or(&whole);
    clap_mangen::Man::new(command.clone()).render(&mut page).map_err(Error::new)?;
    print(&page)
}

fn execute(command: Command) -> Result<()> {
    simd::requested()?;
    heap::fit_address_space();
    cleanup::remove_on_interrupt();
    match command {
        Command::Index(arguments) => index::run(&arguments),
        Command::Align(arguments) => align::run(&arguments),
        Command::Search(arguments) => search::run(&arguments),
        Command::Extract(arguments) => extract::run(&arguments),
        Command::Inspect(arguments) => inspect::run(&arguments),
        Command::Pack(arguments) => pack::pack(&arguments),
        Command::Unpack(arguments) => pack::unpack(&arguments),
        Command::Aln(arguments) => bwa::aln::run(&arguments),
        Command::Samse(arguments) => bwa::sam::samse(&arguments),
        Command::Sampe(arguments) => bwa::sam::sampe(&arguments),
        Command::Man { subcommand } => man_page(subcommand.as_deref()),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "lfmap", &mut script);
            print(&script)
        }
    }
}

/// Prints the help or the version, or ends the process if the command line is wrong.
fn answer(reply: &clap::Error) -> Result<()> {
    if reply.use_stderr() {
        reply.exit();
    }
    let sink = Sink::open(None, &[])?;
    match reply.print().in_file("standard output".as_ref()) {
        Err(error) if !error.is_closed_pipe() => Err(error),
        _ => sink.finish(),
    }
}

fn parse() -> clap::error::Result<Arguments> {
    let mut words: Vec<_> = std::env::args_os().collect();
    let mut command = align::short_help::apply(Arguments::command(), &mut words);
    if bwa::is_called_as_bwa() {
        command = command.before_help(bwa::banner());
    }
    Arguments::from_arg_matches(&command.try_get_matches_from(words)?)
}

pub fn run() -> ExitCode {
    let outcome =
        parse().map_or_else(|reply| answer(&reply), |arguments| execute(arguments.command));
    cleanup::claim_outcome();
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if error.is_closed_pipe() => ExitCode::from(CLOSED_PIPE),
        Err(error) => {
            messages::error(&error.to_string());
            ExitCode::from(if error.is_usage() { BAD_USAGE } else { FAILED })
        }
    }
}
