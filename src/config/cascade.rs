//! From the options, the presets and the chemistry's defaults to what steers the cascade.

use super::dialect::Differences;
use super::options::Config;
use super::ranking;
use super::values::Preset;
use crate::align::options::{MaxDifferences, Options};
use crate::align::substitution::Chemistry;
use crate::error::Result;
use crate::setup::scores::Scores;

/// A band holds twice this many diagonals.
const MAX_GAP: u32 = 1000;
/// The hits of one seed that a batch has memory for.
const MAX_OCCURRENCES: u64 = 1_000_000;
/// In matches. In three letters a poor read matches some run of T or A better than its own locus.
const BISULFITE_UNPAIRED: i32 = 30;

/// A preset's seed length, and its penalties for a mismatch, to open a gap and to clip.
fn settings(preset: Preset) -> (Option<u16>, [i32; 3]) {
    match preset {
        Preset::Intractg => (None, [9, 16, 5]),
        Preset::Pacbio => (Some(17), [1, 1, 0]),
        Preset::Ont2d => (Some(14), [1, 1, 0]),
    }
}

/// `given`, or `most` with a note if that is less.
fn limited<T: Ord + Copy + std::fmt::Display>(
    letter: char,
    given: T,
    most: T,
    notes: &mut Vec<String>,
) -> T {
    if given > most {
        notes.push(format!("-{letter} {given} counts as {most}, the most that lfmap takes"));
    }
    given.min(most)
}

fn scores(config: &Config) -> Scores {
    let preset = config.preset.map(|preset| settings(preset).1);
    let signed = |both: [u32; 2]| both.map(|penalty| penalty.try_into().unwrap_or(i32::MAX));
    Scores {
        matched: config.r#match,
        mismatch: config.mismatch_penalty.or(preset.map(|[mismatch, ..]| mismatch)),
        gap_open: config.gap_open.map(signed).or(preset.map(|[_, open, _]| [open; 2])),
        // With a preset, -A scales nothing.
        gap_extend: config.gap_extend.map(signed).or(preset.map(|_| [1; 2])),
        clip: config.clip.map(signed).or(preset.map(|[.., clip]| [clip; 2])),
        unpaired: config.unpaired.or(preset.map(|_| Options::default().unpaired_penalty)),
        min_score: config.min_score,
    }
}

/// The cascade's options, but for those that name contigs.
pub fn options(config: &Config, chemistry: Chemistry, notes: &mut Vec<String>) -> Result<Options> {
    let (scores, dialect) = (scores(config), &config.dialect);
    let mut usual = scores.options()?;
    // Or an adapter would be written as one cheap insertion.
    usual.scoring.insertion.levels_off &= !config.end_to_end;
    usual.scoring.deletion.levels_off &= !config.end_to_end;
    let preset_seed = config.preset.and_then(|preset| settings(preset).0);
    let options = Options {
        chemistry,
        clip: match (chemistry, scores.clip) {
            // Any dearer, and an end would be inserted instead.
            (Chemistry::Ancient(_), None) => [usual.scoring.insertion.of(1); 2],
            _ => usual.clip,
        },
        unpaired_penalty: match (chemistry, config.unpaired) {
            (Chemistry::Bisulfite(_), None) => BISULFITE_UNPAIRED * usual.scoring.matched,
            _ => usual.unpaired_penalty,
        },
        min_seed: config.min_seed.or(preset_seed).map(usize::from),
        longest_gap: config
            .band
            .map_or(usual.longest_gap, |gap| limited('w', gap, MAX_GAP, notes) as usize),
        max_occurrences: config
            .max_occurrences
            .map_or(usual.max_occurrences, |most| limited('c', most, MAX_OCCURRENCES, notes)),
        max_rescues: if config.skip_rescue {
            0
        } else {
            config.max_rescues.map_or(usual.max_rescues, |most| most as usize)
        },
        skip_pairing: config.skip_pairing,
        max_alternatives: config
            .max_alternatives
            .map_or(usual.max_alternatives, |most| most.map(|most| most as usize)),
        alternative_percent: config
            .alternative_ratio
            .map_or(usual.alternative_percent, |share| (share * 100.0).round() as i32),
        report_secondary: config.secondary,
        five_prime_primary: config.five_prime,
        keep_supplementary_mapq: config.five_prime || config.keep_mapq,
        explain: config.explain,
        max_differences: dialect.max_differences.map(|most| match most {
            Differences::Count(count) => MaxDifferences::Count(count),
            Differences::MissedFraction(share) => MaxDifferences::MissedFraction(share),
        }),
        trim_quality: dialect.trim_quality,
        count_hits: dialect.count_hits,
        end_to_end: config.end_to_end,
        ..usual
    };
    Ok(match &dialect.bowtie2 {
        Some((rules, _)) => ranking::options(rules, options),
        None => options,
    })
}
