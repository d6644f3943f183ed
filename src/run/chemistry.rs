//! Fits a lane's chemistry to its first reads, and says if they look like another.

use super::feed::Feed;
use super::head::look_ahead;
use crate::align::options::Options;
use crate::align::substitution::{Chemistry, Damage, Library};
use crate::chemistry::composition::Verdict;
use crate::config::Config;
use crate::config::chemistry::Rates;
use crate::error::Result;
use crate::events::Caller;
use crate::index::Index;
use crate::setup::conversion::FirstReads;
use crate::setup::damage::DamageSurvey;

/// With fewer placed reads than this, the usual damage weighs as much as theirs.
const FEW_PLACED: u64 = 100;

/// Works on the current thread pool. `lane` starts each message.
pub fn fit(
    config: &Config,
    caller: Caller,
    lane: &str,
    feed: &mut Feed,
    index: &Index,
    options: &Options,
) -> Result<Chemistry> {
    check(caller, lane, feed, index, &options.chemistry)?;
    match options.chemistry {
        Chemistry::Ancient(usual) if config.damage.is_none() && !feed.put_back.is_empty() => {
            estimate_damage(caller, lane, feed, index, options, usual.single_stranded)
                .map(Chemistry::Ancient)
        }
        given => Ok(given),
    }
}

/// Warns if the first reads are converted otherwise than `given` says.
pub fn check(
    caller: Caller,
    lane: &str,
    feed: &mut Feed,
    index: &Index,
    given: &Chemistry,
) -> Result<()> {
    let mut first = FirstReads::default();
    look_ahead(feed, |reads, paired| first.extend(reads, paired))?;
    if let Some(warning) = warning(&first, index, given) {
        caller.warn(&format!("{lane}the first reads {warning}"));
    }
    Ok(())
}

fn warning(first: &FirstReads, index: &Index, given: &Chemistry) -> Option<String> {
    let seen = match (first.verdict(), given) {
        (Verdict::Unconverted, Chemistry::Bisulfite(_)) => {
            return Some("do not look converted; unless most of their Cs are methylated, leave out --bisulfite".into());
        }
        (Verdict::Converted(seen), Chemistry::Bisulfite(given)) => {
            Some(seen).filter(|seen| seen != given)
        }
        (Verdict::Converted(seen), _) => Some(seen).filter(|_| !first.match_as_they_are(index)),
        (Verdict::TooFew | Verdict::Unconverted, _) => None,
    };
    let (name, value) = match seen? {
        Library::Directional => ("directional", "directional"),
        Library::Pbat => ("PBAT", "pbat"),
        Library::NonDirectional => ("non-directional", "non-directional"),
    };
    Some(format!("look like a {name} bisulfite library; if they are one, give --bisulfite={value}"))
}

fn estimate_damage(
    caller: Caller,
    lane: &str,
    feed: &mut Feed,
    index: &Index,
    options: &Options,
    single_stranded: bool,
) -> Result<Damage> {
    let mut survey = DamageSurvey::new(index, options, single_stranded);
    look_ahead(feed, |reads, paired| survey.extend(reads, paired))?;
    let damage = survey.seen.estimate(single_stranded);
    let rates = Rates([damage.five_prime, damage.three_prime]);
    if survey.seen.reads < FEW_PLACED {
        caller.warn(&format!(
            "{lane}too few placed reads to estimate the damage well; using --damage {rates}"
        ));
    } else {
        caller.note(&format!("{lane}damage model: --damage {rates}"));
    }
    if survey.seen.suggest_library(!single_stranded) {
        let other = if single_stranded { "double-stranded" } else { "single-stranded" };
        caller.warn(&format!(
            "{lane}the first reads look like a {other} library; if they are one, give --ancient={other}"
        ));
    }
    Ok(damage)
}
