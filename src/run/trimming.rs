//! Fits a lane's adapters to its first reads.

use super::cuts::Trimming;
use super::feed::Feed;
use super::head::look_ahead;
use crate::align::options::Options;
use crate::align::results::Results;
use crate::align::{Cascade, Read};
use crate::config::Plan;
use crate::dna::complement_letter;
use crate::error::Result;
use crate::events::Caller;
use crate::index::Index;
use crate::prepare::adapter::Adapters;
use crate::prepare::survey::Survey;

/// The fragments from which adapters are learned, and those that a run without `--trim` looks at.
const SURVEYED: usize = 1 << 16;
const GLANCED_AT: usize = 1 << 11;
/// A run is rich in adapters if this share of its reads has one.
const RICH: f64 = 0.02;

/// Without `--trim` it only warns if that seems to be needed. `lane` starts each message.
pub fn fit(
    plan: &Plan,
    caller: Caller,
    lane: &str,
    feed: &mut Feed,
    index: &Index,
) -> Result<Option<Trimming>> {
    if let Some((mode, adapters)) = plan.config.trim.zip(plan.adapters.clone()) {
        return Ok(Some(Trimming { mode, adapters }));
    }
    let mut survey = Survey::new(if plan.config.trim.is_some() { SURVEYED } else { GLANCED_AT });
    look_ahead(feed, |reads, paired| survey.extend(reads, paired))?;
    let adapters = adapters(plan, &survey, index);
    let Some(mode) = plan.config.trim else {
        let share = survey.share_with(&adapters);
        if share >= RICH {
            caller.warn(&format!(
                "{lane}{:.0}% of the first reads run on into an adapter; `lfmap align --trim` takes it off",
                100.0 * share
            ));
        }
        return Ok(None);
    };
    caller.note(&format!("{lane}adapters: --adapter {adapters}"));
    Ok(Some(Trimming { mode, adapters }))
}

/// The adapters that are common enough to show in a few reads.
pub fn glance(plan: &Plan, feed: &mut Feed, index: &Index) -> Result<Adapters> {
    let mut survey = Survey::new(GLANCED_AT);
    look_ahead(feed, |reads, paired| survey.extend(reads, paired))?;
    Ok(adapters(plan, &survey, index))
}

fn adapters(plan: &Plan, survey: &Survey, index: &Index) -> Adapters {
    // The run's own scores may let anything align, or nothing.
    let options = Options { chemistry: plan.options.chemistry, ..Options::default() };
    let (mut cascade, mut results) = (Cascade::default(), Results::default());
    survey.adapters(|bases| {
        // Each mate of a converted library has a conversion of its own.
        let turned: Vec<u8> = bases.iter().rev().map(|&base| complement_letter(base)).collect();
        cascade.align(
            index,
            &options,
            None,
            &[bases, &turned].map(|own| Read::new(b"", own)),
            &mut results,
        );
        results.placements.iter().any(|hit| 4 * hit.span.len() >= 3 * bases.len())
    })
}
