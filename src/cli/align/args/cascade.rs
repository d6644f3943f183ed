//! The options of `lfmap align` that steer the cascade. bwa mem's letters have bwa mem's meanings.

use clap::value_parser;

use super::bwa_heuristics::Heuristics;
use crate::align::InsertModel;
use crate::align::options::{MaxDifferences, Options};
use crate::align::substitution::Chemistry;
use crate::cli::messages;
use crate::error::Result;
use crate::setup::scores::Scores;

/// A band holds twice this many diagonals.
const MAX_GAP: u32 = 1000;
/// The places of one seed that a batch has memory for.
const MAX_OCCURRENCES: u64 = 1_000_000;
/// In matches. In three letters a poor read matches some run of T or A better than its own place.
const BISULFITE_UNPAIRED: i32 = 30;

/// Options of the cascade, which the complete search has no use for.
pub const CASCADE_ONLY: [&str; 21] = [
    "gap_open",
    "gap_extend",
    "clip",
    "unpaired",
    "min_score",
    "min_seed",
    "band",
    "max_occurrences",
    "max_rescues",
    "skip_rescue",
    "skip_pairing",
    "insert_size",
    "max_alternatives",
    "secondary",
    "five_prime",
    "keep_mapq",
    "explain",
    "preset",
    "alternative_ratio",
    "circular",
    "ignore_alt",
];

#[derive(clap::Args)]
pub struct CascadeArguments {
    #[command(flatten)]
    hits: Hits,
    #[command(flatten)]
    scores: ScoreArguments,
    #[command(flatten)]
    effort: Effort,
    #[command(flatten)]
    pub pairs: Pairs,
    #[command(flatten)]
    heuristics: Heuristics,
    /// These three are set by `samse` and `sampe` alone.
    #[arg(skip)]
    pub max_differences: Option<MaxDifferences>,
    #[arg(skip)]
    pub trim_quality: u8,
    #[arg(skip)]
    pub count_hits: bool,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
struct Hits {
    /// Make the 5'-most part of a split read its primary record; implies -q
    #[arg(short = '5', long)]
    five_prime: bool,

    /// Let a supplementary record's MAPQ exceed the primary's
    #[arg(short = 'q', long)]
    keep_mapq: bool,

    /// Seek all hits with half the best score, and write them as secondary records, not in XA
    #[arg(short = 'a', long)]
    secondary: bool,

    /// List a read's other hits in XA if it has at most N; at most M if one is ALT [default: 5,200]
    #[arg(short = 'h', long, value_name = "N[,M]", value_parser = two_numbers)]
    max_alternatives: Option<[i32; 2]>,

    /// The share of the best score that a hit in XA needs [default: 0.8]
    #[arg(short = 'z', long, value_name = "SHARE", value_parser = percent)]
    alternative_ratio: Option<i32>,

    /// Add a ZE tag that says how each read was settled and what bounded its MAPQ
    #[arg(long)]
    explain: bool,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Scores")]
struct ScoreArguments {
    /// The score of a match. It scales the defaults of -B -O -E -L -U -T [default: 1]
    #[arg(short = 'A', long = "match", value_name = "N")]
    matched: Option<i32>,

    /// The penalty for a mismatch [default: 4]
    #[arg(short = 'B', long = "mismatch-penalty", value_name = "N")]
    mismatch: Option<i32>,

    /// The penalty for opening a deletion, and an insertion [default: 6,6]
    #[arg(short = 'O', long, value_name = "N[,M]", value_parser = two_numbers)]
    gap_open: Option<[i32; 2]>,

    /// The penalty for each base of a deletion, and of an insertion [default: 1,1]
    #[arg(short = 'E', long, value_name = "N[,M]", value_parser = two_numbers)]
    gap_extend: Option<[i32; 2]>,

    /// The penalty for clipping the 5' end, and the 3' end [default: 5,5, or 7,7 with --ancient]
    #[arg(short = 'L', long, value_name = "N[,M]", value_parser = two_numbers)]
    clip: Option<[i32; 2]>,

    /// The penalty for mates that are not a proper pair [default: 17, or 30 with --bisulfite]
    #[arg(short = 'U', long, value_name = "N")]
    unpaired: Option<i32>,

    /// The least score of a read, or of a proper pair's mates together [default: 30, and less for reads under 55 bases]
    #[arg(short = 'T', long, value_name = "N", allow_negative_numbers = true)]
    min_score: Option<i32>,

    /// Take the defaults of -k -B -O -E -L from one of bwa mem's presets
    #[arg(short = 'x', long, value_name = "NAME")]
    preset: Option<Preset>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Preset {
    /// -B 9 -O 16 -L 5
    Intractg,
    /// -k 17 -B 1 -O 1 -E 1 -L 0
    #[value(alias = "pbref")]
    Pacbio,
    /// -k 14 -B 1 -O 1 -E 1 -L 0
    Ont2d,
}

impl Preset {
    /// Its seed length, and its penalties for a mismatch, to open a gap and to clip.
    fn settings(self) -> (Option<u16>, [i32; 3]) {
        match self {
            Self::Intractg => (None, [9, 16, 5]),
            Self::Pacbio => (Some(17), [1, 1, 0]),
            Self::Ont2d => (Some(14), [1, 1, 0]),
        }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Search")]
struct Effort {
    /// The least length of a seed [default: from the genome's size, 20 for human]
    #[arg(short = 'k', long, value_name = "N", value_parser = value_parser!(u16).range(1..))]
    min_seed: Option<u16>,

    /// The longest gap, up to 1000 [default: 100]
    #[arg(short = 'w', long, value_name = "N")]
    band: Option<u32>,

    /// The most places of one seed that are tried [default: 500]
    #[arg(short = 'c', long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    max_occurrences: Option<u64>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Pairs")]
pub struct Pairs {
    /// The insert-size model; join several modes with + [default: estimated from the first pairs, and printed]
    #[arg(short = 'I', long, value_name = "MEAN[,SD[,MAX[,MIN[,FR|RF|FF|RR]]]]")]
    pub insert_size: Option<InsertModel>,

    /// The most hits of a read beside which its mate is sought [default: 50]
    #[arg(short = 'm', long, value_name = "N")]
    max_rescues: Option<usize>,

    /// Do not seek a read beside its mate
    #[arg(short = 'S', long)]
    skip_rescue: bool,

    /// Place each mate alone, and flag no pair as proper
    #[arg(short = 'P', long)]
    skip_pairing: bool,
}

/// As in bwa mem, any punctuation may stand between them.
fn two_numbers(text: &str) -> std::result::Result<[i32; 2], &'static str> {
    let is_separator = |letter: char| letter.is_ascii_punctuation() && letter != '+';
    let (first, second) = text.split_once(is_separator).unwrap_or((text, text));
    let number = |text: &str| text.parse::<i32>().ok().filter(|&value| value >= 0);
    number(first).zip(number(second)).map(Into::into).ok_or("expected one or two numbers from 0 up")
}

fn percent(text: &str) -> std::result::Result<i32, &'static str> {
    let share = text.parse::<f64>().ok().filter(|share| (0.0..=1.0).contains(share));
    share.map(|share| (share * 100.0).round() as i32).ok_or("expected a number from 0 to 1")
}

/// `given`, or `most` with a note if that is less.
fn limited<T: Ord + Copy + std::fmt::Display>(letter: char, given: T, most: T) -> T {
    if given > most {
        messages::note(&format!("-{letter} {given} counts as {most}, the most that lfmap takes"));
    }
    given.min(most)
}

impl ScoreArguments {
    fn scores(&self) -> Scores {
        let preset = self.preset.map(|preset| preset.settings().1);
        Scores {
            matched: self.matched,
            mismatch: self.mismatch.or(preset.map(|[mismatch, ..]| mismatch)),
            gap_open: self.gap_open.or(preset.map(|[_, open, _]| [open; 2])),
            // With a preset, -A scales nothing.
            gap_extend: self.gap_extend.or(preset.map(|_| [1; 2])),
            clip: self.clip.or(preset.map(|[.., clip]| [clip; 2])),
            unpaired: self.unpaired.or(preset.map(|_| Options::default().unpaired_penalty)),
            min_score: self.min_score,
        }
    }
}

impl CascadeArguments {
    /// The cascade's options, but for those that name contigs.
    pub fn options(&self, chemistry: Chemistry) -> Result<Options> {
        self.heuristics.check()?;
        let Self { hits, scores, effort, pairs, .. } = self;
        let usual = scores.scores().options()?;
        let preset_seed = scores.preset.and_then(|preset| preset.settings().0);
        Ok(Options {
            chemistry,
            clip: match (chemistry, scores.scores().clip) {
                // Any dearer, and an end would be inserted instead.
                (Chemistry::Ancient(_), None) => [usual.scoring.insertion.of(1); 2],
                _ => usual.clip,
            },
            unpaired_penalty: match (chemistry, scores.unpaired) {
                (Chemistry::Bisulfite(_), None) => BISULFITE_UNPAIRED * usual.scoring.matched,
                _ => usual.unpaired_penalty,
            },
            min_seed: effort.min_seed.or(preset_seed).map(usize::from),
            longest_gap: effort
                .band
                .map_or(usual.longest_gap, |gap| limited('w', gap, MAX_GAP) as usize),
            max_occurrences: effort
                .max_occurrences
                .map_or(usual.max_occurrences, |most| limited('c', most, MAX_OCCURRENCES)),
            max_rescues: if pairs.skip_rescue {
                0
            } else {
                pairs.max_rescues.unwrap_or(usual.max_rescues)
            },
            skip_pairing: pairs.skip_pairing,
            max_alternatives: hits
                .max_alternatives
                .map_or(usual.max_alternatives, |most| most.map(|most| most as usize)),
            alternative_percent: hits.alternative_ratio.unwrap_or(usual.alternative_percent),
            report_secondary: hits.secondary,
            five_prime_primary: hits.five_prime,
            keep_supplementary_mapq: hits.five_prime || hits.keep_mapq,
            explain: hits.explain,
            max_differences: self.max_differences,
            trim_quality: self.trim_quality,
            count_hits: self.count_hits,
            ..usual
        })
    }
}
