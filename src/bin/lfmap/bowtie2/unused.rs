//! bowtie2's options that cannot matter here, and those that are refused. A name that ends in `=`
//! takes a value.

use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches};
use lfmap::{Error, Result};

const MEANINGLESS: [(&str, &str); 4] = [
    (
        "--very-fast --fast --sensitive --very-sensitive -N= -L= -i= -D= -R= -M= --seedmms= --seedlen= --seedival= --multiseed= --no-1mm-upfront",
        "lfmap seeds each read until it is sure",
    ),
    (
        "--reorder --seed= --non-deterministic",
        "records always come in the reads' order, and the same in every run",
    ),
    (
        "-q -f --qc-filter --met=",
        "formats are told by their content, and there is no QSEQ and no metrics",
    ),
    ("-o= --offrate= --large-index --shmem", "they are about bowtie2's own index"),
];

const REFUSED: [(&str, &str); 6] = [
    ("--qseq --int-quals", "convert the reads to FASTQ with letters for qualities"),
    ("-F=", "cut the FASTA into reads first, as `seqkit sliding` does"),
    ("--sra-acc=", "lfmap fetches nothing; pipe the reads in from fasterq-dump"),
    ("--un-lz4= --al-lz4= --un-conc-lz4= --al-conc-lz4=", "lfmap writes no lz4; use -gz or -bz2"),
    ("--met-file= --met-stderr", "lfmap has none of bowtie2's counters"),
    ("--sam-opt-config= --omit-prim-seq --un-mates=", "lfmap writes only bowtie2's usual output"),
];

/// A hidden argument for such a name, which is its ID too.
pub fn argument(word: &'static str) -> Arg {
    let name = word.trim_end_matches('=');
    let named = match name.strip_prefix("--") {
        Some(long) => Arg::new(name).long(long),
        None => Arg::new(name).short(name.chars().last()),
    };
    named.hide(true).action(if word.ends_with('=') { ArgAction::Set } else { ArgAction::SetTrue })
}

pub fn arguments() -> impl Iterator<Item = Arg> {
    MEANINGLESS.iter().chain(&REFUSED).flat_map(|(names, _)| names.split(' ')).map(argument)
}

pub fn help() -> String {
    let lines =
        MEANINGLESS.map(|(names, why)| format!("  {}\n      {why}", names.replace('=', "")));
    format!("These are accepted, and have no effect:\n{}", lines.join("\n"))
}

pub fn refuse(matches: &ArgMatches, refused: &[(&str, &str)]) -> Result<()> {
    for (names, why) in refused {
        let mut names = names.split(' ').map(|word| word.trim_end_matches('='));
        if let Some(name) =
            names.find(|name| matches.value_source(name) == Some(ValueSource::CommandLine))
        {
            return Err(Error::usage(format_args!("bowtie2's {name} is not supported: {why}")));
        }
    }
    Ok(())
}

pub fn check(matches: &ArgMatches) -> Result<()> {
    refuse(matches, &REFUSED)
}
