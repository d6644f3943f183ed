//! `aln`. It only records its options: `samse` and `sampe` do the aligning.

use std::path::PathBuf;

use lfmap::commands::dialect::Differences;
use lfmap::{Error, Result, commands};

use super::numbers;
use super::sai::{self, Recorded};
use crate::messages;

/// As bwa aln: record how samse or sampe is to align reads end to end
#[derive(clap::Args)]
#[command(after_help = "\
bwa's -e -i -d -l -k -m -R -L and -N are accepted, and have no meaning here.

Example:
  lfmap aln -n 0.01 ref.fa reads.fq.gz > reads.sai
  lfmap samse ref.fa reads.sai reads.fq.gz > out.sam")]
pub struct Arguments {
    /// An index prefix, an .lfx file, or a FASTA
    #[arg(value_name = "REF")]
    reference: PathBuf,

    /// The reads that samse or sampe will be given
    reads: PathBuf,

    /// Write to FILE, which appears whole or not at all
    #[arg(short = 'f', long, value_name = "FILE")]
    output: Option<PathBuf>,

    #[command(flatten)]
    recorded: Recorded,

    #[command(flatten)]
    heuristics: Heuristics,

    #[arg(short = 'B', hide = true, default_value_t = 0, value_parser = numbers::count, allow_negative_numbers = true)]
    barcode_len: u32,
    #[arg(short = 'Y', hide = true)]
    drop_filtered: bool,
}

/// The options that steer bwa's backtracking.
#[derive(clap::Args)]
struct Heuristics {
    #[arg(short = 'e', hide = true, allow_negative_numbers = true)]
    gap_extensions: Option<f64>,
    #[arg(short = 'i', hide = true, allow_negative_numbers = true)]
    gap_margin: Option<f64>,
    #[arg(short = 'd', hide = true, allow_negative_numbers = true)]
    deletion_occurrences: Option<f64>,
    #[arg(short = 'l', hide = true, allow_negative_numbers = true)]
    seed_len: Option<f64>,
    #[arg(short = 'k', hide = true, allow_negative_numbers = true)]
    seed_differences: Option<f64>,
    #[arg(short = 'm', hide = true, allow_negative_numbers = true)]
    queue_len: Option<f64>,
    #[arg(short = 'R', hide = true, allow_negative_numbers = true)]
    best_hits: Option<f64>,
    #[arg(short = 'L', hide = true)]
    log_gaps: bool,
    #[arg(short = 'N', hide = true)]
    exhaustive: bool,
}

impl Arguments {
    /// To bwa a number with a point is a share of the reads, and one of 1 or more allows one difference.
    fn recorded(&self) -> Recorded {
        let mut recorded = self.recorded.clone();
        if let Differences::MissedFraction(share @ 1.0..) = recorded.max_differences {
            messages::warn(&format!(
                "-n {share:?} allows 1 difference, as in bwa; for more, write a whole number with no point"
            ));
            recorded.max_differences = Differences::Count(1);
        }
        recorded
    }

    fn note_heuristics(&self) {
        let (given, gaps) = (&self.heuristics, "any gaps are allowed that fit in -n");
        let (seed, search) = ("differences may lie anywhere in a read", "it steers bwa's search");
        super::note_meaningless(&[
            ('o', self.recorded.gap_opens.is_some_and(|opens| opens > 0), gaps),
            ('e', given.gap_extensions.is_some(), gaps),
            ('i', given.gap_margin.is_some(), gaps),
            ('d', given.deletion_occurrences.is_some(), gaps),
            ('L', given.log_gaps, gaps),
            ('l', given.seed_len.is_some(), seed),
            ('k', given.seed_differences.is_some(), seed),
            ('m', given.queue_len.is_some(), search),
            ('R', given.best_hits.is_some(), search),
            ('N', given.exhaustive, "`lfmap align --mismatches K --all` lists every hit"),
        ]);
    }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    if arguments.barcode_len > 0 || arguments.drop_filtered {
        return Err(Error::usage(
            "bwa aln's -B and -Y are not supported: cut barcodes and drop filtered reads first",
        ));
    }
    arguments.note_heuristics();
    let text = sai::encode(&arguments.recorded());
    commands::sai::write(
        &arguments.reference,
        &arguments.reads,
        arguments.output.as_deref(),
        &text,
    )?;
    messages::note("the .sai file holds only the options: samse or sampe will align the reads");
    Ok(())
}
