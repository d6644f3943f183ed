//! lfmap's `.sai` file: a line of magic, a line with the options of `aln`, and one with their CRC-32.

use std::path::Path;

use clap::Parser;
use lfmap::commands::dialect::Differences;
use lfmap::{Error, Result, commands};

use super::numbers::{count, whole};

const MAGIC: &str = "lfmap sai 2\n";
/// That format has no checksum.
const FIRST_MAGIC: &str = "lfmap sai 1\n";
const BWA_MAGIC: &[u8] = b"SAI\x01";
const MOST_PENALTY: u32 = 500;

// The options of `aln` that reach `samse` and `sampe`.
#[derive(Clone, Debug, PartialEq, Parser)]
pub struct Recorded {
    /// The most differences; or, if below 1, the share of reads to lose at 2% errors
    #[arg(short = 'n', long, value_name = "N", default_value = "0.04", value_parser = parse_differences, allow_negative_numbers = true)]
    pub max_differences: Differences,

    /// 0 forbids gaps
    #[arg(short = 'o', long, value_name = "N", value_parser = count, allow_negative_numbers = true)]
    pub gap_opens: Option<u32>,

    /// The penalty for a mismatch
    #[arg(short = 'M', long, value_name = "N", default_value_t = USUAL_PENALTIES[0], value_parser = penalty::<1>, allow_negative_numbers = true)]
    pub mismatch_penalty: u32,

    /// The penalty for opening a gap
    #[arg(short = 'O', long, value_name = "N", default_value_t = USUAL_PENALTIES[1], value_parser = penalty::<0>, allow_negative_numbers = true)]
    pub gap_open: u32,

    /// The penalty for extending a gap
    #[arg(short = 'E', long, value_name = "N", default_value_t = USUAL_PENALTIES[2], value_parser = penalty::<0>, allow_negative_numbers = true)]
    pub gap_extend: u32,

    /// Clip the 3' end where its qualities fall below N, down to 35 bases
    #[arg(short = 'q', long, value_name = "N", default_value_t = 0, value_parser = whole::<u8, 0, 255>, allow_negative_numbers = true)]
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
    #[arg(short, long, value_name = "N", value_parser = whole::<u16, 0, 65_535>, allow_negative_numbers = true)]
    pub threads: Option<u16>,
}

/// bwa aln's defaults of `-M`, `-O` and `-E`.
pub const USUAL_PENALTIES: [u32; 3] = [3, 11, 4];

fn penalty<const LEAST: u32>(text: &str) -> std::result::Result<u32, String> {
    let value = whole::<i64, -1, { i64::MAX }>(text)?.try_into().ok();
    let value = value.filter(|value| (LEAST..=MOST_PENALTY).contains(value));
    value.ok_or(format!("expected a number from {LEAST} to {MOST_PENALTY}"))
}

fn parse_differences(text: &str) -> std::result::Result<Differences, &'static str> {
    match (text.parse(), text.parse::<f64>()) {
        (Ok(count), _) => Ok(Differences::Count(count)),
        (_, Ok(0.0)) => Ok(Differences::Count(0)),
        (_, Ok(share)) if share > 0.0 && (share < 1.0 || text.contains('.')) => {
            Ok(Differences::MissedFraction(share))
        }
        _ => Err("expected a whole number, or a fraction between 0 and 1"),
    }
}

fn options_line(options: &Recorded) -> String {
    let differences = match options.max_differences {
        Differences::Count(count) => count.to_string(),
        Differences::MissedFraction(share) => share.to_string(),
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
    words.join(" ")
}

fn sealed(line: &str) -> String {
    format!("{MAGIC}{line}\n{:08x}\n", crc32fast::hash(line.as_bytes()))
}

pub fn encode(options: &Recorded) -> String {
    sealed(&options_line(options))
}

fn decode(text: &str) -> Option<Recorded> {
    let line = text.lines().nth(1)?;
    let options = Recorded::try_parse_from(["aln"].into_iter().chain(line.split(' '))).ok()?;
    // Of the first format, all that can be asked is that `aln` could have written it.
    let is_first = text == format!("{FIRST_MAGIC}{}\n", options_line(&options))
        && !matches!(options.max_differences, Differences::MissedFraction(1.0..));
    (is_first || text == sealed(line)).then_some(options)
}

/// `output` is the file that the run will write.
pub fn read(path: &Path, output: Option<&Path>) -> Result<Recorded> {
    let bytes = commands::sai::read(path, output)?;
    str::from_utf8(&bytes).ok().and_then(decode).ok_or_else(|| {
        let cause = match &bytes[..] {
            [] => "the .sai file is empty; did `aln` fail?",
            bytes if bytes.starts_with(BWA_MAGIC) => {
                "this .sai file is from real bwa, and lfmap cannot read it; run lfmap's `aln` again"
            }
            bytes if bytes.starts_with(b"lfmap") => "the .sai file is damaged; run `aln` again",
            _ => "not a .sai file of lfmap's `aln`; the .sai files come before the reads",
        };
        Error::in_file(path, cause)
    })
}
