//! `samse` and `sampe`: `align`, with the options that `aln` recorded.

use std::path::{Path, PathBuf};

use clap::Args;
use lfmap::commands::dialect::BamReads;
use lfmap::{Config, Error, Result};

use super::numbers;
use super::sai::{self, Recorded, USUAL_PENALTIES};
use crate::{engine, messages};

/// What a mismatch loses, with the match that it is not, and what opening and extending a gap cost
/// in bwa mem and here.
const OWN_PENALTIES: [u32; 3] = [5, 6, 1];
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
        sai::read(path, self.output.as_deref())
    }
}

fn config(recorded: &Recorded, common: &Common, reads: &Path) -> Config {
    // aln's penalties scale lfmap's, so that the defaults of the one give those of the other.
    let scaled = |given: u32, kind: usize| {
        (2 * OWN_PENALTIES[kind] * given / USUAL_PENALTIES[kind]).div_ceil(2)
    };
    let mut config = Config::default();
    config.reads = Some(reads.to_owned());
    config.output = common.output.clone();
    config.read_group = common.read_group.clone();
    config.max_alternatives = Some([common.max_alternatives; 2]);
    config.mismatch_penalty = Some((scaled(recorded.mismatch_penalty, 0) as i32 - 1).max(1));
    config.gap_open = Some([scaled(recorded.gap_open, 1); 2]);
    config.gap_extend = Some([scaled(recorded.gap_extend, 2).max(1); 2]);
    config.band = recorded.gap_opens.filter(|&opens| opens == 0);
    config.threads = recorded.threads.map(i32::from);
    config.phred64 = recorded.phred64;
    // bwa aln knows no ALT contigs.
    config.ignore_alt = true;
    config.dialect.max_differences = Some(recorded.max_differences);
    config.dialect.trim_quality = recorded.trim_quality;
    config.dialect.count_hits = true;
    config
}

fn bam_reads(recorded: &Recorded) -> BamReads {
    let wanted = [recorded.single, recorded.first, recorded.second];
    BamReads::Alone(if recorded.bam && wanted.contains(&true) { wanted } else { [true; 3] })
}

pub fn samse(arguments: &SingleArguments) -> Result<()> {
    let recorded = arguments.common.read_sai(&arguments.sai)?;
    let mut config = config(&recorded, &arguments.common, &arguments.reads);
    config.dialect.bam_reads = bam_reads(&recorded);
    engine::run(config, &arguments.reference)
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
    if arguments.max_insert > LONGEST_PROPER {
        messages::note(&format!(
            "-a counts as {LONGEST_PROPER}, the longest insert of a proper pair"
        ));
    }
    let longest = f64::from(arguments.max_insert.clamp(1, LONGEST_PROPER));
    let model = Some(format!("{},{},{longest},0", longest / 2.0, longest / 4.0));
    let mut config = config(&own, &arguments.common, &arguments.reads);
    config.mates = (!is_one_bam).then(|| arguments.mates.clone());
    config.skip_rescue = arguments.skip_rescue || arguments.skip_estimate;
    if arguments.skip_estimate {
        config.insert_size = model;
    } else {
        config.dialect.fallback_insert_size = model;
    }
    config.dialect.bam_reads = BamReads::Pairs;
    engine::run(config, &arguments.reference)
}
