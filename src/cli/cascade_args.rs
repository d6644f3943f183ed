//! The options of `lfmap align` that steer the cascade. bwa mem's letters have bwa mem's meanings.

use clap::value_parser;

use crate::align::options::Options;
use crate::align::{InsertModel, LONGEST_INSERT, Orientation};
use crate::dp::{GapCost, Scoring};
use crate::error::{Error, Result};
use crate::index::kmers::MAX_K;

/// Keeps every score of the longest read within 32 bits.
const MAX_PENALTY: i64 = 1000;
const MAX_MATCH: i64 = 50;
/// A band holds twice this many diagonals.
const MAX_GAP: i64 = 1000;

/// Options of the cascade, which the complete search has no use for.
pub const CASCADE_ONLY: [&str; 18] = [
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
    "circular",
    "ignore_alt",
];

#[derive(clap::Args)]
pub struct CascadeArguments {
    #[command(flatten)]
    hits: Hits,
    #[command(flatten)]
    scores: Scores,
    #[command(flatten)]
    effort: Effort,
    #[command(flatten)]
    pub pairs: Pairs,
    #[command(flatten)]
    refused: Refused,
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

    /// Write the other hits that were found as secondary records, not in XA
    #[arg(short = 'a', long)]
    secondary: bool,

    /// List up to N hits with 80% of the best score in XA; up to M if one is ALT [default: 5,200]
    #[arg(short = 'h', long, value_name = "N[,M]", value_parser = two_numbers::<1_000_000>)]
    max_alternatives: Option<[i32; 2]>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Scores")]
struct Scores {
    /// The score of a match. It scales the defaults of -B -O -E -L -U -T [default: 1]
    #[arg(short = 'A', long = "match", value_name = "N", value_parser = value_parser!(i32).range(1..=MAX_MATCH))]
    matched: Option<i32>,

    /// The penalty for a mismatch [default: 4]
    #[arg(short = 'B', long = "mismatch-penalty", value_name = "N", value_parser = value_parser!(i32).range(1..=MAX_PENALTY))]
    mismatch: Option<i32>,

    /// The penalty for opening a deletion, and an insertion [default: 6,6]
    #[arg(short = 'O', long, value_name = "N[,M]", value_parser = two_numbers::<MAX_PENALTY>)]
    gap_open: Option<[i32; 2]>,

    /// The penalty for each base of a deletion, and of an insertion [default: 1,1]
    #[arg(short = 'E', long, value_name = "N[,M]", value_parser = two_numbers::<MAX_PENALTY>)]
    gap_extend: Option<[i32; 2]>,

    /// The penalty for clipping the 5' end, and the 3' end [default: 5,5]
    #[arg(short = 'L', long, value_name = "N[,M]", value_parser = two_numbers::<MAX_PENALTY>)]
    clip: Option<[i32; 2]>,

    /// The penalty for mates that are not a proper pair [default: 17]
    #[arg(short = 'U', long, value_name = "N", value_parser = value_parser!(i32).range(0..=1_000_000))]
    unpaired: Option<i32>,

    /// The least score of a read, or of a proper pair's mates together [default: 30, and less for reads under 55 bases]
    #[arg(short = 'T', long, value_name = "N", value_parser = value_parser!(i32).range(0..))]
    min_score: Option<i32>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Search")]
struct Effort {
    /// The least length of a seed, 14 or more [default: from the genome's size, 20 for human]
    #[arg(short = 'k', long, value_name = "N", value_parser = value_parser!(u16).range(MAX_K as i64 + 1..))]
    min_seed: Option<u16>,

    /// The longest gap [default: 100]
    #[arg(short = 'w', long, value_name = "N", value_parser = value_parser!(u16).range(..=MAX_GAP))]
    band: Option<u16>,

    /// The most places of one seed that are tried [default: 500]
    #[arg(short = 'c', long, value_name = "N", value_parser = value_parser!(u32).range(1..=1_000_000))]
    max_occurrences: Option<u32>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Pairs")]
pub struct Pairs {
    /// The insert-size model [default: estimated from the first pairs, and printed]
    #[arg(short = 'I', long, value_name = "MEAN[,SD[,MAX[,MIN[,FR|RF|FF|RR]]]]", value_parser = parse_model)]
    pub insert_size: Option<InsertModel>,

    /// The most hits of a read beside which its mate is sought [default: 50]
    #[arg(short = 'm', long, value_name = "N")]
    max_rescues: Option<u16>,

    /// Do not seek a read beside its mate
    #[arg(short = 'S', long)]
    skip_rescue: bool,

    /// Place each mate alone, and flag no pair as proper
    #[arg(short = 'P', long)]
    skip_pairing: bool,
}

/// bwa mem's options that have no counterpart here, known so that they are refused by name.
#[derive(clap::Args)]
struct Refused {
    #[arg(short = 'd', hide = true)]
    z_drop: Option<String>,
    #[arg(short = 'r', hide = true)]
    reseed_factor: Option<String>,
    #[arg(short = 'y', hide = true)]
    third_round: Option<String>,
    #[arg(short = 's', hide = true)]
    split_width: Option<String>,
    #[arg(short = 'D', hide = true)]
    chain_drop: Option<String>,
    #[arg(short = 'W', hide = true)]
    chain_weight: Option<String>,
    #[arg(short = 'G', hide = true)]
    chain_gap: Option<String>,
    #[arg(short = 'N', hide = true)]
    chain_extensions: Option<String>,
    #[arg(short = 'X', hide = true)]
    mask_level: Option<String>,
    #[arg(short = 'Q', hide = true)]
    mapq_length: Option<String>,
    #[arg(short = 'x', hide = true)]
    preset: Option<String>,
    #[arg(short = 'z', hide = true)]
    xa_ratio: Option<String>,
    #[arg(short = 'u', hide = true)]
    xb_tag: bool,
    #[arg(short = 'V', hide = true)]
    xr_tag: bool,
    #[arg(short = '1', hide = true)]
    single_io_thread: bool,
}

impl Refused {
    fn check(&self) -> Result<()> {
        let (seeding, chains) = (
            "it tunes bwa's reseeding; lfmap reseeds until a hit is proved",
            "it tunes bwa's chains, and lfmap builds none",
        );
        let options = [
            ('d', self.z_drop.is_some(), "lfmap's extension has no Z-drop"),
            ('r', self.reseed_factor.is_some(), seeding),
            ('y', self.third_round.is_some(), seeding),
            ('s', self.split_width.is_some(), seeding),
            ('D', self.chain_drop.is_some(), chains),
            ('W', self.chain_weight.is_some(), chains),
            ('G', self.chain_gap.is_some(), chains),
            ('N', self.chain_extensions.is_some(), chains),
            (
                'X',
                self.mask_level.is_some(),
                "hits always compete when they share half their bases",
            ),
            ('Q', self.mapq_length.is_some(), "it tunes bwa's MAPQ formula"),
            ('x', self.preset.is_some(), "its presets are for long reads and contigs"),
            ('z', self.xa_ratio.is_some(), "XA always lists hits with 80% of the best score"),
            ('u', self.xb_tag, "lfmap writes no XB tag"),
            ('V', self.xr_tag, "the index does not keep FASTA comments"),
            ('1', self.single_io_thread, "each input always has a thread of its own"),
        ];
        match options.into_iter().find(|option| option.1) {
            Some((letter, _, reason)) => {
                Err(Error::usage(format_args!("bwa mem's -{letter} is not supported: {reason}")))
            }
            None => Ok(()),
        }
    }
}

fn two_numbers<const MOST: i64>(text: &str) -> std::result::Result<[i32; 2], String> {
    let (first, second) = text.split_once(',').unwrap_or((text, text));
    let number =
        |text: &str| text.parse::<i32>().ok().filter(|&value| (0..=MOST).contains(&value.into()));
    number(first)
        .zip(number(second))
        .map(Into::into)
        .ok_or(format!("expected one or two numbers from 0 to {MOST}"))
}

fn parse_model(text: &str) -> std::result::Result<InsertModel, String> {
    let (numbers, orientation) = match text
        .rsplit_once(',')
        .and_then(|(rest, last)| Some((rest, Orientation::named(last)?)))
    {
        Some(parts) => parts,
        None => (text, Orientation::INWARD),
    };
    let in_range = |text: &str| {
        text.parse::<f64>()
            .ok()
            .filter(|value| (0.0..=10.0 * LONGEST_INSERT as f64).contains(value))
    };
    let numbers = numbers
        .split(',')
        .map(in_range)
        .collect::<Option<Vec<f64>>>()
        .filter(|numbers| numbers.len() <= 4);
    let numbers =
        numbers.ok_or(format!("expected up to four numbers from 0 to {}", 10 * LONGEST_INSERT))?;
    let bound = |at: usize| numbers.get(at).map(|value| value.round() as i64);
    let model = InsertModel {
        orientation,
        ..InsertModel::given(numbers[0], numbers.get(1).copied(), bound(2), bound(3))
    };
    if model.proper.is_empty() {
        Err("no size would be proper; the order is MEAN,SD,MAX,MIN".into())
    } else {
        Ok(model)
    }
}

impl CascadeArguments {
    /// The cascade's options, but for those that name contigs.
    pub fn options(&self) -> Result<Options> {
        self.refused.check()?;
        let (scores, usual) = (&self.scores, Options::default());
        let matched = scores.matched.unwrap_or(usual.scoring.matched);
        let open = scores.gap_open.unwrap_or([usual.scoring.deletion.open * matched; 2]);
        let extend = scores.gap_extend.unwrap_or([usual.scoring.deletion.extend * matched; 2]);
        if extend.contains(&0) {
            return Err(Error::usage("-E must be 1 or more"));
        }
        let [deletion, insertion] =
            [0, 1].map(|kind| GapCost { open: open[kind], extend: extend[kind] });
        Ok(Options {
            scoring: Scoring {
                matched,
                mismatch: scores.mismatch.unwrap_or(usual.scoring.mismatch * matched),
                deletion,
                insertion,
            },
            clip: scores.clip.unwrap_or(usual.clip.map(|penalty| penalty * matched)),
            unpaired_penalty: scores.unpaired.unwrap_or(usual.unpaired_penalty * matched),
            min_score: scores.min_score,
            min_seed: self.effort.min_seed.map(usize::from),
            longest_gap: self.effort.band.map_or(usual.longest_gap, usize::from),
            max_occurrences: self.effort.max_occurrences.map_or(usual.max_occurrences, u64::from),
            max_rescues: if self.pairs.skip_rescue {
                0
            } else {
                self.pairs.max_rescues.map_or(usual.max_rescues, usize::from)
            },
            skip_pairing: self.pairs.skip_pairing,
            max_alternatives: self
                .hits
                .max_alternatives
                .map_or(usual.max_alternatives, |most| most.map(|most| most as usize)),
            report_secondary: self.hits.secondary,
            five_prime_primary: self.hits.five_prime,
            keep_supplementary_mapq: self.hits.five_prime || self.hits.keep_mapq,
            ..usual
        })
    }
}
