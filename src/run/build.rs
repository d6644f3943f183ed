//! Reading a reference and indexing it, with warnings and progress shown.

use crate::error::Result;
use crate::events::Caller;
use crate::index::build::{self, Plan, budget};
use crate::index::fm::SampledBwt;
use crate::index::{Index, Letters, runs};
use crate::reference::Reference;
use crate::store::Stored;

pub fn read_source(stored: &Stored, caller: Caller) -> Result<Reference> {
    let (reference, warnings) = stored.read_reference()?;
    warnings.iter().for_each(|warning| caller.warn(warning));
    Ok(reference)
}

fn show_progress<'a>(
    reference: &Reference,
    caller: Caller<'a>,
) -> impl Fn(u64) -> Result<()> + use<'a> {
    let stage = caller.stage(Some(reference.text_len()));
    move |done| stage.update(done, &format!("{} million suffixes sorted", done / 1_000_000))
}

pub fn build_index(
    reference: Reference,
    letters: Letters,
    sample_rate: Option<u32>,
    memory: Option<u64>,
    caller: Caller,
) -> Result<Index> {
    let (plan, progress) =
        (budget::plan(&reference, sample_rate, memory)?, show_progress(&reference, caller));
    build::build(reference, Plan { letters, ..plan }, &progress)
}

/// For a BWT in which few rows are located.
fn sparse_plan(text: &Reference, memory: Option<u64>) -> Result<Plan> {
    budget::plan_at(text, runs::sample_rate(text.text_len()), memory)
}

pub fn build_collection(
    reference: Reference,
    memory: Option<u64>,
    caller: Caller,
) -> Result<Index> {
    let (plan, progress) = (sparse_plan(&reference, memory)?, show_progress(&reference, caller));
    runs::build(reference, plan, memory, &progress)
}

pub fn transform(text: &Reference, memory: Option<u64>, caller: Caller) -> Result<SampledBwt> {
    build::transform(text, sparse_plan(text, memory)?, &show_progress(text, caller))
}
