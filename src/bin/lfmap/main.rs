//! The `lfmap` command: arguments, messages and exit codes. Each subcommand has a file or a folder.

mod align;
mod bowtie2;
mod bwa;
mod common;
mod deplete;
mod engine;
mod extract;
mod index;
mod inspect;
mod messages;
mod pack;
mod search;
mod short_help;
mod table;

use std::io;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use lfmap::commands::process::{self, CLOSED_PIPE, print};
use lfmap::commands::{Caller, NOTES};
use lfmap::{Cancel, Error, ErrorKind, Result};

const FAILED: u8 = 1;
const BAD_USAGE: u8 = 2;

#[global_allocator]
static ALLOCATOR: lfmap::Allocator = lfmap::Allocator;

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
    Align(Box<align::Arguments>),
    Deplete(deplete::Arguments),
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
        #[arg(value_parser = ["index", "align", "mem", "deplete", "search", "extract", "inspect", "pack", "unpack", "aln", "samse", "sampe"])]
        subcommand: Option<String>,
    },
}

fn man_page(subcommand: Option<&str>) -> Result<()> {
    let (mut whole, mut page) = (Arguments::command(), Vec::new());
    whole.build();
    let command = subcommand.and_then(|name| whole.find_subcommand(name)).unwrap_or(&whole);
    clap_mangen::Man::new(command.clone()).render(&mut page).map_err(Error::new)?;
    print(&page)
}

fn execute(command: Command) -> Result<()> {
    process::prepare()?;
    let caller = Caller { events: &messages::show, cancel: &Cancel::default(), verbosity: NOTES };
    match command {
        Command::Index(arguments) => arguments.run(caller),
        Command::Align(arguments) => arguments.run(),
        Command::Deplete(arguments) => arguments.run(),
        Command::Search(arguments) => arguments.run(caller),
        Command::Extract(arguments) => arguments.run(caller),
        Command::Inspect(arguments) => arguments.run(caller),
        Command::Pack(arguments) => arguments.run(caller),
        Command::Unpack(arguments) => arguments.run(caller),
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
    process::print_with(|| reply.print())
}

fn parse() -> clap::error::Result<Arguments> {
    let mut words: Vec<_> = std::env::args_os().collect();
    let mut command = short_help::apply(Arguments::command(), &mut words);
    if bwa::is_called_as_bwa() {
        command = command.before_help(bwa::banner());
    }
    Arguments::from_arg_matches(&command.try_get_matches_from(words)?)
}

fn main() -> ExitCode {
    let outcome = match common::called_as().as_deref() {
        Some("bowtie2") => bowtie2::align::main(),
        Some("bowtie2-build") => bowtie2::build::main(),
        _ => parse().map(|arguments| execute(arguments.command)),
    };
    let outcome = outcome.unwrap_or_else(|reply| answer(&reply));
    process::claim_outcome();
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if error.kind() == ErrorKind::Io(io::ErrorKind::BrokenPipe) => {
            ExitCode::from(CLOSED_PIPE)
        }
        Err(error) => {
            messages::error(&error.to_string());
            ExitCode::from(if error.kind() == ErrorKind::Usage { BAD_USAGE } else { FAILED })
        }
    }
}
