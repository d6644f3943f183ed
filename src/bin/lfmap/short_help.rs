//! `lfmap align -h`. As in bwa mem, `-h` takes a number there, so it asks for help only when it
//! stands alone: a script that lost the number must still fail.

use std::ffi::OsString;

use clap::{ArgAction, Command};

/// The options that it shows.
const COMMON: &[&str] = &[
    "threads",
    "mmap",
    "lanes",
    "interleaved",
    "trim",
    "output",
    "read-group",
    "soft-clip",
    "split-as-secondary",
    "report",
    "qc",
    "sort",
    "mark-duplicates",
    "memory",
    "bisulfite",
    "ancient",
    "mismatches",
];

/// If `words` ask for the short help, makes them and `command` give it.
pub fn apply(command: Command, words: &mut [OsString]) -> Command {
    match words {
        [_, name, last] if (name == "align" || name == "mem") && last == "-h" => {
            *last = "--help".into();
            command.mut_subcommand("align", shorten)
        }
        _ => command,
    }
}

fn shorten(align: Command) -> Command {
    align.mut_args(|option| match option.get_long() {
        Some("help") => option
            .action(ArgAction::HelpShort)
            .help("Print every option, with bwa mem's letters for scores, seeds and pairs"),
        Some(name) if !COMMON.contains(&name) => option.hide(true),
        _ => option,
    })
}
