//! Reading a reference and indexing it, with warnings and progress shown.

use super::messages::{self, Progress};
use crate::error::Result;
use crate::index::build::{self, Plan, budget};
use crate::index::fm::SampledBwt;
use crate::index::{Index, Letters, runs};
use crate::reference::Reference;
use crate::store::Stored;

pub fn read_source(stored: &Stored) -> Result<Reference> {
    let (reference, warnings) = stored.read_reference()?;
    warnings.iter().for_each(|warning| messages::warn(warning));
    Ok(reference)
}

/// Plans a build, and gives what shows its progress.
fn start_build(
    reference: &Reference,
    sample_rate: Option<u32>,
    memory: Option<u64>,
) -> Result<(Plan, impl Fn(u64) + use<>)> {
    let plan = budget::plan(reference, sample_rate, memory)?;
    let progress = Progress::new(Some(reference.text_len()));
    Ok((plan, move |done| {
        progress.update(done, || format!("{} million suffixes sorted", done / 1_000_000))
    }))
}

pub fn build_index(
    reference: Reference,
    letters: Letters,
    sample_rate: Option<u32>,
    memory: Option<u64>,
) -> Result<Index> {
    let (plan, progress) = start_build(&reference, sample_rate, memory)?;
    build::build(reference, Plan { letters, ..plan }, &progress)
}

pub fn build_collection(reference: Reference, memory: Option<u64>) -> Result<Index> {
    let (plan, progress) =
        start_build(&reference, Some(runs::sample_rate(reference.text_len())), memory)?;
    runs::build(reference, plan, memory, &progress)
}

pub fn transform(text: &Reference, sample_rate: u32, memory: Option<u64>) -> Result<SampledBwt> {
    let (plan, progress) = start_build(text, Some(sample_rate), memory)?;
    build::transform(text, plan, &progress)
}
