//! lfmap's `.sai` file: a line of magic, and a line with the options of `aln`.

use std::io::Read;
use std::path::Path;

use clap::{Parser, value_parser};

use crate::align::options::MaxDifferences;
use crate::error::{Error, InFile, Result};
use crate::io::input::source;

const MAGIC: &str = "lfmap sai 1\n";
const BWA_MAGIC: &[u8] = b"SAI\x01";
const MOST_BYTES: u64 = 4096;
const MOST_PENALTY: i64 = 500;

// The options of `aln` that reach `samse` and `sampe`.
#[derive(Clone, Debug, PartialEq, Parser)]
pub struct Recorded {
    /// The most differences; or, if below 1, the share of reads to lose at 2% errors
    #[arg(short = 'n', long, value_name = "N", default_value = "0.04", value_parser = parse_differences)]
    pub max_differences: MaxDifferences,

    /// 0 forbids gaps
    #[arg(short = 'o', long, value_name = "N")]
    pub gap_opens: Option<u32>,

    /// The penalty for a mismatch
    #[arg(short = 'M', long, value_name = "N", default_value_t = USUAL_PENALTIES[0], value_parser = value_parser!(u32).range(1..=MOST_PENALTY))]
    pub mismatch_penalty: u32,

    /// The penalty for opening a gap
    #[arg(short = 'O', long, value_name = "N", default_value_t = USUAL_PENALTIES[1], value_parser = value_parser!(u32).range(..=MOST_PENALTY))]
    pub gap_open: u32,

    /// The penalty for extending a gap
    #[arg(short = 'E', long, value_name = "N", default_value_t = USUAL_PENALTIES[2], value_parser = value_parser!(u32).range(..=MOST_PENALTY))]
    pub gap_extend: u32,

    /// Clip the 3' end where its qualities fall below N, down to 35 bases
    #[arg(short = 'q', long, value_name = "N", default_value_t = 0)]
    pub trim_quality: u8,

    /// Qualities are Phred+64
    #[arg(short = 'I', long)]
    pub phred64: bool,

    /// The reads are BAM
    #[arg(short = 'b', long)]
    pub bam: bool,

    /// With -b: take the single reads
    #[arg(short = '0', long)]
    pub single: bool,

    /// With -b: take the first read of each pair
    #[arg(short = '1', long)]
    pub first: bool,

    /// With -b: take the second read of each pair
    #[arg(short = '2', long)]
    pub second: bool,

    /// Worker threads of samse or sampe [default: the cores that it may use]
    #[arg(short, long, value_name = "N")]
    pub threads: Option<u16>,
}

/// bwa aln's defaults of `-M`, `-O` and `-E`.
pub const USUAL_PENALTIES: [u32; 3] = [3, 11, 4];

fn parse_differences(text: &str) -> std::result::Result<MaxDifferences, &'static str> {
    let fraction = text.parse().ok().filter(|share| 0.0 < *share && *share < 1.0);
    (text.parse().ok().map(MaxDifferences::Count))
        .or(fraction.map(MaxDifferences::MissedFraction))
        .ok_or("expected a whole number, or a fraction between 0 and 1")
}

pub fn encode(options: &Recorded) -> String {
    let differences = match options.max_differences {
        MaxDifferences::Count(count) => count.to_string(),
        MaxDifferences::MissedFraction(share) => share.to_string(),
    };
    let Recorded { mismatch_penalty, gap_open, gap_extend, trim_quality, .. } = options;
    let mut words = vec![format!(
        "-n {differences} -M {mismatch_penalty} -O {gap_open} -E {gap_extend} -q {trim_quality}"
    )];
    words.extend(options.gap_opens.map(|opens| format!("-o {opens}")));
    words.extend(options.threads.map(|threads| format!("-t {threads}")));
    let flags = [
        ("-I", options.phred64),
        ("-b", options.bam),
        ("-0", options.single),
        ("-1", options.first),
        ("-2", options.second),
    ];
    words.extend(flags.into_iter().filter(|flag| flag.1).map(|flag| flag.0.to_owned()));
    format!("{MAGIC}{}\n", words.join(" "))
}

pub fn read(path: &Path) -> Result<Recorded> {
    let mut bytes = Vec::new();
    source::open(path)
        .and_then(|file| file.take(MOST_BYTES).read_to_end(&mut bytes))
        .in_file(path)?;
    let line = bytes
        .strip_prefix(MAGIC.as_bytes())
        .and_then(|rest| str::from_utf8(rest).ok()?.strip_suffix('\n'));
    let options = line
        .and_then(|line| Recorded::try_parse_from(["aln"].into_iter().chain(line.split(' '))).ok());
    options.ok_or_else(|| {
        let cause = match &bytes[..] {
            [] => "the .sai file is empty; did `aln` fail?",
            bytes if bytes.starts_with(BWA_MAGIC) => {
                "this .sai file is from real bwa, and lfmap cannot read it; run lfmap's `aln` again"
            }
            bytes if bytes.starts_with(MAGIC.as_bytes()) => {
                "the .sai file is damaged; run `aln` again"
            }
            _ => "not a .sai file of lfmap's `aln`; the .sai files come before the reads",
        };
        Error::in_file(path, cause)
    })
}
