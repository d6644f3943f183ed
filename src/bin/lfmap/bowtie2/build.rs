//! `bowtie2-build`: writes lfmap's index.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Instant;

use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser};
use lfmap::commands::bowtie2::{self, Scratch};
use lfmap::commands::{Caller, MOST_THREADS, NOTES, process};
use lfmap::{Cancel, Result};

use super::{listed, unused};
use crate::messages;

/// A name that ends in `=` takes a value.
const MEANINGLESS: &str = "-f -a --noauto -p --packed --bmax= --bmaxdivn= --dcv= --nodc -r --noref -o= --offrate= -t= --ftabchars= --seed= --verbose --debug --sanitized";
const REFUSED: [(&str, &str); 2] = [
    ("-3 --justref", "lfmap's index is one file"),
    ("--cutoff= --ntoa", "the whole FASTA is indexed, as it is"),
];

/// lfmap, standing in for bowtie2-build: writes PREFIX.lfx, and placeholders under the names of bowtie2's files
#[derive(Parser)]
#[command(
    name = "bowtie2-build",
    args_override_self = true,
    infer_long_args = true,
    after_help = format!(
        "These are accepted, and have no effect, since one method builds every index:\n  {}",
        MEANINGLESS.replace('=', "")
    )
)]
struct Arguments {
    /// FASTA files, plain or compressed, with commas between them
    #[arg(required_unless_present = "version")]
    reference: Option<OsString>,

    /// What -x is to be given
    #[arg(required_unless_present = "version")]
    prefix: Option<PathBuf>,

    /// REFERENCE gives sequences, not files
    #[arg(short = 'c')]
    on_command_line: bool,

    /// End the names of the placeholders in .bt2l
    #[arg(long)]
    large_index: bool,

    /// Worker threads
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(i32).range(1..=i64::from(MOST_THREADS)))]
    threads: i32,

    /// Print nothing but warnings and errors
    #[arg(short, long)]
    quiet: bool,

    /// Print version
    #[arg(long)]
    version: bool,
}

pub fn main() -> clap::error::Result<Result<()>> {
    let names = REFUSED.iter().map(|(names, _)| *names).chain([MEANINGLESS]);
    let hidden = names.flat_map(|names| names.split(' ')).map(unused::argument);
    let matches = Arguments::command().args(hidden).try_get_matches()?;
    Ok(Arguments::from_arg_matches(&matches)?.run(&matches))
}

impl Arguments {
    fn run(self, matches: &ArgMatches) -> Result<()> {
        let Some((reference, prefix)) = self.reference.zip(self.prefix).filter(|_| !self.version)
        else {
            return super::print_version("bowtie2-build-s");
        };
        let started = Instant::now();
        process::prepare()?;
        unused::refuse(matches, &REFUSED)?;
        messages::set_verbosity(NOTES - u8::from(self.quiet));
        let items: Vec<PathBuf> = listed(&reference).collect();
        let scratch = if self.on_command_line {
            let contig =
                |(number, bases): (usize, &PathBuf)| format!(">{number}\n{}\n", bases.display());
            Some(Scratch::holding(
                items.iter().enumerate().map(contig).collect::<String>().as_bytes(),
            )?)
        } else {
            (items.len() != 1).then(|| Scratch::joining(&items, &prefix)).transpose()?
        };
        let fasta = scratch.as_ref().map_or_else(|| items[0].clone(), Scratch::path);
        let caller =
            Caller { events: &messages::show, cancel: &Cancel::default(), verbosity: NOTES };
        bowtie2::build(&fasta, (&prefix, self.large_index), Some(self.threads), caller)
            .map(|file| messages::wrote(&file, started))
    }
}
