//! Takes a batch through the cascade, with buffers that last from batch to batch.

use std::borrow::Cow;
use std::ops::Range;

use rayon::prelude::*;

use super::context::{Context, score_in_phred};
use super::options::Options;
use super::pair::estimate::Measured;
use super::pair::insert::InsertModel;
use super::pair::proper;
use super::query::{Queries, Read};
use super::ranked::Ranker;
use super::results::Results;
use super::stages::Stages;
use super::stats::{Task, Work};
use super::substitution::{Chemistry, Library};
use super::trim;
use super::tuning::{BATCH_READS, LONGEST_INSERT};
use crate::index::Index;
use crate::sys::simd::accelerated;

/// Fits a model to the pairs that follow each other in `reads`, on the current thread pool.
pub fn estimate_inserts(index: &Index, options: &Options, reads: &[Read]) -> Option<InsertModel> {
    let measure =
        |cascade: &mut Cascade, batch: &[Read]| cascade.measure_pairs(index, options, batch);
    let pairs = reads.par_chunks(BATCH_READS).map_init(Cascade::default, measure);
    InsertModel::estimate(&pairs.flatten_iter().collect::<Vec<_>>())
}

fn trim_all<'r, 'a>(options: &Options, reads: &'r [Read<'a>]) -> Cow<'r, [Read<'a>]> {
    match options.trim_quality {
        0 => reads.into(),
        least => reads.iter().map(|read| trim::trimmed(read, least)).collect(),
    }
}

/// One thread's aligner.
#[derive(Default)]
pub struct Cascade {
    queries: Queries,
    stages: Stages,
    ranker: Ranker,
    /// The same for the reads of a non-directional library that are tried under the other conversion.
    turned: (Queries, Stages),
}

impl Cascade {
    /// Aligns single reads or, given a model, pairs that follow each other in `reads`.
    pub fn align(
        &mut self,
        index: &Index,
        options: &Options,
        model: Option<&InsertModel>,
        reads: &[Read],
        results: &mut Results,
    ) {
        self.stages.meter.start();
        let (whole, cut) = (reads, trim_all(options, reads));
        let reads = &cut[..];
        self.queries.encode(reads, &options.chemistry, model.is_some());
        let pairing = model.filter(|_| !options.skip_pairing);
        let context = Context::new(index, options, reads, &self.queries, pairing.is_some());
        let (stages, width) = (&mut self.stages, 1 + usize::from(model.is_some()));
        stages.find_hits(context, model);
        let fragments = (0..reads.len()).step_by(width).map(|first| first..first + width);
        // Adapter or a skewed genome can outvote a read's converted bases, so the letters only say
        // which conversion to try first.
        let is_open = |ids: &Range<usize>| {
            let perfect = ids.clone().map(|id| reads[id].bases.len() as i32).sum::<i32>()
                * options.scoring.matched;
            stages.top_score(ids.clone())
                < perfect - (2 * width) as i32 * options.scoring.mismatch_loss()
        };
        let is_non_directional = options.chemistry == Chemistry::Bisulfite(Library::NonDirectional);
        let again: Vec<usize> =
            fragments.clone().filter(|ids| is_non_directional && is_open(ids)).flatten().collect();
        let turned_reads: Vec<Read> = again.iter().map(|&id| reads[id]).collect();
        let (turned_queries, turned) = &mut self.turned;
        let mut other = context;
        if !again.is_empty() {
            turned_queries.encode_turned(&turned_reads, &options.chemistry, model.is_some(), true);
            other = Context { reads: &turned_reads, queries: turned_queries, ..context };
            turned.find_hits(other, model);
        }
        results.clear();
        stages.prefetch_hits(context);
        if let Some(rules) = &options.ranking {
            accelerated!(self.ranker.report(context, rules, &stages.hits, results));
            return stages.lap(Task::Select);
        }
        for ids in fragments {
            let Ok(first) = again.binary_search(&ids.start) else {
                stages.report(context, pairing, ids, results);
                continue;
            };
            let (twins, placed) = (first..first + width, results.placements.len());
            let lead = stages.top_score(ids.clone()) - turned.top_score(twins.clone());
            let tops = stages.hits[ids.start].first().zip(turned.hits[first].first());
            let are_rivals = tops.is_some_and(|(one, two)| context.are_rivals(one, two));
            match lead >= 0 {
                true => stages.report(context, pairing, ids, results),
                false => turned.report(other, pairing, twins, results),
            }
            let cap = score_in_phred(options, lead.abs()).min(u8::MAX.into()) as u8;
            results.placements[placed..]
                .iter_mut()
                .filter(|_| are_rivals)
                .for_each(|own| own.mapq = own.mapq.min(cap));
        }
        stages.lap(Task::Select);
        if options.trim_quality > 0 {
            for (id, (whole, kept)) in whole.iter().zip(reads).enumerate() {
                results.clip_three_prime(id, whole.bases.len() - kept.bases.len());
            }
        }
    }

    /// Aligns the mates of each pair apart, and notes how they lie if both are placed surely.
    fn measure_pairs(&mut self, index: &Index, options: &Options, reads: &[Read]) -> Vec<Measured> {
        let reads = &trim_all(options, reads)[..];
        self.queries.encode(reads, &options.chemistry, true);
        let context = Context::new(index, options, reads, &self.queries, false);
        self.stages.search(context, None, true);
        let measure = |id: usize| {
            let (first, second) =
                (&self.stages.sure_hit(context, id)?, &self.stages.sure_hit(context, id + 1)?);
            let (orientation, size) = proper::geometry(context, first, second)?;
            let left = first.five_prime().min(second.five_prime());
            (size <= LONGEST_INSERT).then_some(Measured { orientation, size, left })
        };
        (0..reads.len()).step_by(2).filter_map(measure).collect()
    }

    /// The work done since the last call.
    pub fn take_work(&mut self) -> Work {
        let mut work = std::mem::take(&mut self.stages.meter.work);
        // The first set's clock has run all along.
        work.add(&Work {
            settled: std::mem::take(&mut self.turned.1.meter.work).settled,
            ..Work::default()
        });
        work
    }
}
