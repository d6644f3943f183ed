//! Reading known variants and adding them to an index, with warnings and progress shown.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use crate::config::Plan;
use crate::error::{Error, InFile, Result};
use crate::events::Caller;
use crate::index::Index;
use crate::index::build::budget;
use crate::io::input::{source, vcf};
use crate::io::output::header::Header;
use crate::reference::Reference;
use crate::variants::allele::Alleles;
use crate::variants::gather::{DEFAULT_MIN_FREQUENCY, Gatherer};
use crate::variants::seeds::SeedTable;

/// The variants that an index is to know.
pub struct Known<'a> {
    files: &'a [PathBuf],
    min_frequency: f64,
}

impl<'a> Known<'a> {
    /// Finds the slips that can be found before the `fasta` is read. `None` if there are no files.
    pub fn check(
        files: &'a [PathBuf],
        min_frequency: Option<f64>,
        fasta: Option<&Path>,
    ) -> Result<Option<Self>> {
        let min_frequency = min_frequency.unwrap_or(DEFAULT_MIN_FREQUENCY);
        if !(0.0..=1.0).contains(&min_frequency) {
            return Err(Error::usage("--min-frequency must be from 0 to 1"));
        }
        let inputs = files.iter().map(PathBuf::as_path).chain(fasta);
        if inputs.filter(|&path| path == Path::new("-")).count() > 1 {
            return Err(Error::usage("only one file can be standard input"));
        }
        files.iter().try_for_each(|path| source::metadata(path).in_file(path).map(drop))?;
        Ok((!files.is_empty()).then_some(Self { files, min_frequency }))
    }

    /// Sorts them on the current thread pool.
    pub fn read(&self, reference: &Reference, caller: Caller) -> Result<Alleles> {
        let mut gatherer = Gatherer::new(reference, self.min_frequency);
        for path in self.files {
            let (raw, stage) = (Box::new(source::open(path).in_file(path)?), caller.stage(None));
            let progress = |done| stage.update(done, &format!("{done} variants read"));
            let warning = vcf::parse(path, raw, &mut gatherer, &progress)?;
            drop(stage);
            warning.inspect(|text| caller.warn(text));
        }
        let alleles = gatherer.finish()?;
        let [snps, insertions, deletions, phased] = alleles.counts().map(|(_, count)| count);
        caller.note(&format!(
            "keeping {snps} SNPs, {insertions} insertions and {deletions} deletions, {phased} of them phased"
        ));
        let passed_over = alleles.summary.passed_over().filter(|&(_, count)| count > 0);
        let counts: Vec<String> =
            passed_over.map(|(why, count)| format!("{count} {why}")).collect();
        if !counts.is_empty() {
            caller.note(&format!("alleles passed over: {}", counts.join(", ")));
        }
        if alleles.list.is_empty() {
            caller.warn("no allele is kept, so reads will align as to the plain reference");
        }
        Ok(alleles)
    }
}

/// Makes the alleles' seeds on the current thread pool. `memory` is for the whole process.
pub fn add(index: Index, alleles: Alleles, memory: Option<u64>, caller: Caller) -> Result<Index> {
    let (stage, held) = (caller.stage(Some(alleles.list.len() as u64)), alleles.bytes());
    let held = held + budget::built_bytes(&index);
    let [alleles_done, seeds_made] = [0; 2].map(AtomicU64::new);
    let add =
        |sum: &AtomicU64, more: usize| sum.fetch_add(more as u64, Ordering::Relaxed) + more as u64;
    index.with_alleles(alleles, &|more_alleles, more_seeds| {
        let needed = held + add(&seeds_made, more_seeds) * SeedTable::BUILD_BYTES as u64;
        if let Some(allowed) = memory.filter(|&allowed| allowed < needed) {
            return Err(Error::new(format_args!(
                "the seeds of these variants need more than the {}M that is allowed: raise --memory or --min-frequency",
                allowed >> 20
            )));
        }
        stage.update(add(&alleles_done, more_alleles), "making the alleles' seeds")
    })
}

/// Names in the header the variants that a run's reads are aligned with.
pub(super) fn announce(
    index: &Index,
    plan: &Plan,
    header: &mut Header,
    caller: Caller,
) -> Result<()> {
    let Some(known) = &index.variants else { return Ok(()) };
    let unused = match (&plan.policy, &plan.options.ranking) {
        (Some(_), _) => Some("--mismatches searches"),
        (_, Some(_)) => Some("bowtie2's scores are against"),
        _ => None,
    };
    if let Some(why) = unused {
        caller.warn(&format!("{why} the plain reference, so the index's variants are not used"));
        return Ok(());
    }
    caller.note(&format!("known alleles in the index: {}", known.alleles.list.len()));
    known.alleles.summary.header_lines().try_for_each(|line| header.add(&line).map(drop))
}
