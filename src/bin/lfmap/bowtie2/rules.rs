//! bowtie2's options for scores, pairs and how many alignments are written.

use clap::value_parser;
use lfmap::commands::dialect::{Growth, OfLength, Pairing, Rules, Scheme};
use lfmap::{Error, Result};

/// No score or penalty is higher, which keeps the scores of the longest pair within 32 bits.
const MOST_POINTS: i32 = 1000;
/// The quality from which a mismatch costs the most.
const FULL_QUALITY: i32 = 40;
/// A band holds twice this many diagonals.
const MOST_PADDING: usize = 500;
/// Enough for the ties in a young repeat. More change no grade.
const SPARE_TRIES: usize = 30;

#[derive(clap::Args)]
#[command(next_help_heading = "Alignment")]
pub struct RuleArguments {
    /// The whole read must align (the default)
    #[arg(long, overrides_with = "local")]
    end_to_end: bool,

    /// Ends may be clipped. The presets that end in -local imply it
    #[arg(long, aliases = ["very-fast-local", "fast-local", "sensitive-local", "very-sensitive-local"])]
    local: bool,

    /// The bonus for a match, with --local [default: 2]
    #[arg(long, value_name = "N", value_parser = value_parser!(i32).range(0..=MOST_POINTS.into()))]
    ma: Option<i32>,

    /// The penalty for a mismatch at quality 40, and at 0
    #[arg(long, value_name = "MAX[,MIN]", default_value = "6,2", value_parser = |text: &str| two_numbers(text, 2))]
    mp: [i32; 2],

    /// The penalty for an N in the read or the reference
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(i32).range(0..=MOST_POINTS.into()))]
    np: i32,

    /// The penalties for opening a gap in the read, and for each of its bases
    #[arg(long, value_name = "N[,M]", default_value = "5,3", value_parser = gap_costs)]
    rdg: [i32; 2],

    /// The same for a gap in the reference
    #[arg(long, value_name = "N[,M]", default_value = "5,3", value_parser = gap_costs)]
    rfg: [i32; 2],

    /// The least valid score, by the read's length [default: L,-0.6,-0.6, or G,20,8 with --local]
    #[arg(long, alias = "min-score", value_name = "FUNCTION")]
    score_min: Option<String>,

    /// The most Ns in a read, by its length [default: L,0,0.15]
    #[arg(long, value_name = "FUNCTION")]
    n_ceil: Option<String>,

    /// Give every mismatch the highest penalty
    #[arg(long)]
    ignore_quals: bool,

    /// Allow no gap within N bases of either end of the read
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = value_parser!(u64).range(1..))]
    gbar: u64,

    /// Try gaps on 2N more diagonals to either side of a hit
    #[arg(long, value_name = "N", default_value_t = 15)]
    dpad: usize,

    /// Align no read or fragment to the forward strand
    #[arg(long, conflicts_with = "norc")]
    nofw: bool,

    /// The same for the reverse strand
    #[arg(long)]
    norc: bool,

    /// Write up to N alignments, the best first
    #[arg(short = 'k', long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    khits: Option<u64>,

    /// Write all alignments
    #[arg(short, long)]
    all: bool,

    /// The shortest fragment of a concordant pair
    #[arg(short = 'I', long, value_name = "N", default_value_t = 0, help_heading = "Pairs")]
    minins: u32,

    /// The longest
    #[arg(short = 'X', long, value_name = "N", default_value_t = 500, help_heading = "Pairs")]
    maxins: u32,

    /// The mates point at each other (the default)
    #[arg(long, overrides_with_all = ["rf", "ff"], help_heading = "Pairs")]
    fr: bool,

    /// They point away from each other
    #[arg(long, overrides_with = "ff", help_heading = "Pairs")]
    rf: bool,

    /// They point the same way, the first behind the second
    #[arg(long, help_heading = "Pairs")]
    ff: bool,

    /// Write no mate on its own
    #[arg(long, help_heading = "Pairs")]
    no_mixed: bool,

    /// Write no discordant pair
    #[arg(long, help_heading = "Pairs")]
    no_discordant: bool,

    /// Mates that reach past each other's start are concordant
    #[arg(long, overrides_with = "no_dovetail", help_heading = "Pairs")]
    dovetail: bool,

    /// Mates of which one contains the other are not
    #[arg(long, overrides_with = "contain", help_heading = "Pairs")]
    no_contain: bool,

    /// Mates that overlap are not
    #[arg(long, overrides_with = "overlap", help_heading = "Pairs")]
    no_overlap: bool,

    #[arg(long, hide = true)]
    no_dovetail: bool,
    #[arg(long, hide = true)]
    contain: bool,
    #[arg(long, hide = true)]
    overlap: bool,
}

fn two_numbers(text: &str, second: i32) -> std::result::Result<[i32; 2], String> {
    let number = |text: &str| text.parse().ok().filter(|own| (0..=MOST_POINTS).contains(own));
    let both = match text.split_once(',') {
        Some((first, second)) => number(first).zip(number(second)),
        None => number(text).zip(Some(second)),
    };
    both.map(Into::into).ok_or(format!("expected one or two numbers from 0 to {MOST_POINTS}"))
}

/// Pipelines forbid gaps by a huge penalty, which the highest does as well.
fn gap_costs(text: &str) -> std::result::Result<[i32; 2], String> {
    let limited = |own: &str| {
        own.parse::<u64>().map_or(own.into(), |own| own.min(MOST_POINTS as u64).to_string())
    };
    two_numbers(&text.split(',').map(limited).collect::<Vec<_>>().join(","), 3)
}

/// What `text` leaves out stays as in `usual`.
fn function(name: &str, text: Option<&str>, usual: OfLength) -> Result<OfLength> {
    let Some(text) = text else { return Ok(usual) };
    let parsed = || {
        let mut parts = text.split(',').map(str::trim);
        let growth = match parts.next()? {
            "C" => Growth::Constant,
            "L" => Growth::Linear,
            "S" => Growth::SquareRoot,
            "G" => Growth::Logarithm,
            _ => return None,
        };
        let mut number = |usual| {
            parts
                .next()
                .map_or(Some(usual), |own| own.parse().ok().filter(|own: &f64| own.is_finite()))
        };
        let (constant, coefficient) = (number(usual.constant)?, number(usual.coefficient)?);
        parts.next().is_none().then_some(OfLength { growth, constant, coefficient })
    };
    parsed().ok_or_else(|| {
        Error::usage(format_args!(
            "invalid value '{text}' for '--{name}': expected C, L, S or G and two numbers, such as L,0,-0.2"
        ))
    })
}

impl RuleArguments {
    fn scheme(&self) -> Result<Scheme> {
        let [most, least] = self.mp;
        if most < least {
            return Err(Error::usage(format_args!(
                "--mp {most},{least}: the first must not be the less"
            )));
        }
        if !self.local && self.ma.is_some_and(|bonus| bonus > 0) {
            return Err(Error::usage("--local is required for --ma: end to end, a match scores 0"));
        }
        let linear =
            |constant, coefficient| OfLength { growth: Growth::Linear, constant, coefficient };
        let usual = match self.local {
            true => OfLength { growth: Growth::Logarithm, ..linear(20.0, 8.0) },
            false => linear(-0.6, -0.6),
        };
        let least_score = function("score-min", self.score_min.as_deref(), usual)?;
        if self.local && least_score.at(1 << 16) <= 0 {
            return Err(Error::usage("with --local, --score-min must be above 0"));
        }
        let quality = |letter: usize| match self.ignore_quals {
            true => FULL_QUALITY,
            false => (letter as i32 - i32::from(b'!')).clamp(0, FULL_QUALITY),
        };
        Ok(Scheme {
            is_local: self.local,
            matched: self.ma.unwrap_or(2) * i32::from(self.local),
            mismatch: std::array::from_fn(|letter| {
                least + (most - least) * quality(letter) / FULL_QUALITY
            }),
            ambiguous: self.np,
            deletion: self.rdg,
            insertion: self.rfg,
            gap_barrier: self.gbar as usize,
            padding: self.dpad.saturating_mul(2).min(MOST_PADDING),
            least_score,
            most_ambiguous: function("n-ceil", self.n_ceil.as_deref(), linear(0.0, 0.15))?,
        })
    }

    pub fn rules(&self) -> Result<Rules> {
        if self.minins > self.maxins {
            return Err(Error::usage("-I is larger than -X"));
        }
        Ok(Rules {
            scheme: self.scheme()?,
            pairing: Pairing {
                reversed: [self.rf, !self.rf && !self.ff],
                fragment: self.minins.into()..=self.maxins.into(),
                may_overlap: !self.no_overlap,
                may_contain: !self.no_contain,
                may_dovetail: self.dovetail,
                discordant: !self.no_discordant,
                mixed: !self.no_mixed,
            },
            most_written: if self.all {
                Some(usize::MAX)
            } else {
                self.khits.map(|most| most as usize)
            },
            spare_tries: SPARE_TRIES,
            barred_strand: (self.nofw || self.norc).then_some(self.norc),
        })
    }
}
