//! `samse` and `sampe`: `align`, with the options that `aln` recorded.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::{Args, FromArgMatches};

use super::numbers;
use super::sai::{self, Recorded, USUAL_PENALTIES};
use crate::cli::align::{self, args};
use crate::cli::messages;
use crate::dp::Scoring;
use crate::error::{Error, Result};
use crate::io::input::reader::BamReads;
use crate::io::output::sink::guard_inputs;

/// The most that `-I` takes.
const LONGEST_PROPER: u32 = 200_000;

#[derive(Args)]
struct Common {
    /// List up to N other hits in XA
    #[arg(short = 'n', long, value_name = "N", default_value_t = 3, value_parser = numbers::count, allow_negative_numbers = true)]
    max_alternatives: u32,

    /// The read group's header line, such as '@RG\tID:run1\tSM:sample1'
    #[arg(short = 'r', long, value_name = "LINE")]
    read_group: Option<String>,

    /// Write to FILE, which appears whole or not at all
    #[arg(short = 'f', long, value_name = "FILE")]
    output: Option<PathBuf>,
}

/// As bwa samse: align single reads as `aln` recorded, and write SAM
#[derive(Args)]
#[command(after_help = "Example:\n  lfmap samse ref.fa reads.sai reads.fq.gz > out.sam")]
pub struct SingleArguments {
    /// An index prefix, an .lfx file, or a FASTA
    #[arg(value_name = "REF")]
    reference: PathBuf,
    /// What `aln` wrote
    sai: PathBuf,
    /// The reads that `aln` was given
    reads: PathBuf,
    #[command(flatten)]
    common: Common,
}

/// As bwa sampe: align pairs as `aln` recorded, and write SAM
#[derive(Args)]
#[command(after_help = "\
bwa's -o -N -c and -P are accepted, and have no meaning here.

Example:
  lfmap sampe ref.fa 1.sai 2.sai reads_1.fq.gz reads_2.fq.gz > out.sam")]
pub struct PairArguments {
    /// An index prefix, an .lfx file, or a FASTA
    #[arg(value_name = "REF")]
    reference: PathBuf,
    /// What `aln` wrote for the reads
    sai: PathBuf,
    /// What `aln` wrote for the mates
    mate_sai: PathBuf,
    /// The first read of each pair
    reads: PathBuf,
    /// The second read of each pair, in the same order
    mates: PathBuf,
    #[command(flatten)]
    common: Common,

    /// The longest insert of a proper pair, if the sizes cannot be estimated
    #[arg(short = 'a', long, value_name = "N", default_value_t = 500, value_parser = numbers::count, allow_negative_numbers = true)]
    max_insert: u32,

    /// Do not seek a read beside its mate
    #[arg(short = 's', long)]
    skip_rescue: bool,

    /// Do not estimate the insert sizes; implies -s
    #[arg(short = 'A', long)]
    skip_estimate: bool,

    #[arg(short = 'o', hide = true, allow_negative_numbers = true)]
    max_occurrences: Option<f64>,
    #[arg(short = 'N', hide = true, allow_negative_numbers = true)]
    discordant_alternatives: Option<f64>,
    #[arg(short = 'c', hide = true, allow_negative_numbers = true)]
    chimeric_rate: Option<f64>,
    #[arg(short = 'P', hide = true)]
    preload: bool,
}

impl Common {
    fn read_sai(&self, path: &Path) -> Result<Recorded> {
        if let Some(output) = &self.output {
            guard_inputs(output, std::fs::metadata(output), &[path])?;
        }
        sai::read(path)
    }
}

/// aln's penalties scale lfmap's, so that the defaults of the one give those of the other.
fn penalties(recorded: &Recorded) -> [String; 3] {
    let usual = Scoring::default();
    let scaled = |own: i32, given: u32, kind: usize| {
        (2 * own * given as i32 / USUAL_PENALTIES[kind] as i32 + 1) / 2
    };
    [
        format!(
            "-B{}",
            (scaled(usual.mismatch_loss(), recorded.mismatch_penalty, 0) - usual.matched).max(1)
        ),
        format!("-O{}", scaled(usual.deletion.open, recorded.gap_open, 1)),
        format!("-E{}", scaled(usual.deletion.extend, recorded.gap_extend, 2).max(1)),
    ]
}

/// `files` are the reference and the reads.
fn align_arguments(
    recorded: &Recorded,
    common: &Common,
    more: &[String],
    files: &[&Path],
) -> Result<args::Arguments> {
    let mut words = vec!["align".to_owned(), format!("-h{}", common.max_alternatives)];
    words.extend(penalties(recorded));
    words.extend(recorded.threads.map(|threads| format!("-t{threads}")));
    words.extend(recorded.phred64.then(|| "--phred64".to_owned()));
    words.extend((recorded.gap_opens == Some(0)).then(|| "-w0".to_owned()));
    words.extend(more.iter().cloned().chain(["--".to_owned()]));
    let words = words.into_iter().map(OsString::from).chain(files.iter().map(OsString::from));
    let parser = args::Arguments::augment_args(clap::Command::new("align"));
    let parsed = parser
        .try_get_matches_from(words)
        .and_then(|matches| args::Arguments::from_arg_matches(&matches));
    let mut arguments = parsed.map_err(|cause| {
        let text = cause.to_string();
        Error::usage(text.lines().next().unwrap_or_default().trim_start_matches("error: "))
    })?;
    (arguments.output.file, arguments.output.read_group) =
        (common.output.clone(), common.read_group.clone());
    arguments.cascade.max_differences = Some(recorded.max_differences);
    arguments.cascade.trim_quality = recorded.trim_quality;
    arguments.cascade.count_hits = true;
    // bwa aln knows no ALT contigs.
    arguments.input.ignore_alt = true;
    Ok(arguments)
}

fn bam_reads(recorded: &Recorded) -> BamReads {
    let wanted = [recorded.single, recorded.first, recorded.second];
    BamReads::Alone(if recorded.bam && wanted.contains(&true) { wanted } else { [true; 3] })
}

pub fn samse(arguments: &SingleArguments) -> Result<()> {
    let recorded = arguments.common.read_sai(&arguments.sai)?;
    let mut align = align_arguments(
        &recorded,
        &arguments.common,
        &[],
        &[&arguments.reference, &arguments.reads],
    )?;
    align.input.bam_reads = bam_reads(&recorded);
    align::run(&align)
}

pub fn sampe(arguments: &PairArguments) -> Result<()> {
    super::note_meaningless(&[
        ('o', arguments.max_occurrences.is_some(), "a read in a repeat is sought beside its mate"),
        ('N', arguments.discordant_alternatives.is_some(), "-n holds for all pairs"),
        ('c', arguments.chimeric_rate.is_some(), "it tunes bwa's MAPQ formula"),
        ('P', arguments.preload, "the index is always in memory"),
    ]);
    let (first, second) = (
        arguments.common.read_sai(&arguments.sai)?,
        arguments.common.read_sai(&arguments.mate_sai)?,
    );
    let threads = first.threads.max(second.threads);
    let [own, of_mates] = [&first, &second].map(|recorded| Recorded {
        threads,
        gap_opens: recorded.gap_opens.filter(|&opens| opens == 0),
        bam: false,
        single: false,
        first: false,
        second: false,
        ..recorded.clone()
    });
    if own != of_mates {
        let cause = format_args!(
            "`aln` had other options than for {}, and both mates are aligned alike",
            arguments.sai.display()
        );
        return Err(Error::in_file(&arguments.mate_sai, cause));
    }
    let halves = [[false, true, false], [false, false, true]].map(BamReads::Alone);
    let is_one_bam =
        [bam_reads(&first), bam_reads(&second)] == halves && arguments.reads == arguments.mates;
    if !is_one_bam && (first.bam || second.bam) {
        return Err(Error::usage(
            "pairs from BAM need `aln -b -1`, `aln -b -2` and the same file twice",
        ));
    }
    let files = [&arguments.reference, &arguments.reads, &arguments.mates].map(PathBuf::as_path);
    if arguments.max_insert > LONGEST_PROPER {
        messages::note(&format!(
            "-a counts as {LONGEST_PROPER}, the longest insert of a proper pair"
        ));
    }
    let longest = f64::from(arguments.max_insert.clamp(1, LONGEST_PROPER));
    let mut more = vec![format!("-I{},{},{longest},0", longest / 2.0, longest / 4.0)];
    more.extend((arguments.skip_rescue || arguments.skip_estimate).then(|| "-S".to_owned()));
    let mut align =
        align_arguments(&own, &arguments.common, &more, &files[..3 - usize::from(is_one_bam)])?;
    if !arguments.skip_estimate {
        align.fallback_insert = align.cascade.pairs.insert_size.take();
    }
    align.input.bam_reads = BamReads::Pairs;
    align::run(&align)
}
