//! Takes a batch through the cascade, with buffers that last from batch to batch.

use std::borrow::Cow;

use rayon::prelude::*;

use super::context::Context;
use super::extend::{Extender, Hits};
use super::options::Options;
use super::pair::insert::{InsertModel, Orientation};
use super::pair::proper::{self, Pairer};
use super::pair::rescue::{Anchors, Mates};
use super::parts::Parts;
use super::query::{Queries, Read};
use super::results::Results;
use super::seed::evidence::Findings;
use super::seed::{self, Round, Search, Seeder};
use super::select::Selector;
use super::stats::{Meter, Stage, Task, Work};
use super::substitution::Chemistry;
use super::tuning::{LONGEST_INSERT, SURE_MAPQ};
use super::{BATCH_READS, CASCADE, trim};
use crate::index::Index;
use crate::sys::memory::prefetch_ahead;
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
}

#[derive(Default)]
struct Stages {
    /// Each stage's state, by read.
    searches: Vec<Search>,
    hits: Vec<Hits>,
    anchors: Vec<Anchors>,
    /// The reads that need more search, and those of them that the last round had a use for.
    open: Vec<u32>,
    searched: Vec<u32>,
    seeder: Seeder,
    extender: Extender,
    pairer: Pairer,
    parts: Parts,
    selector: Selector,
    meter: Meter,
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
        let context = Context::new(index, options, &self.queries, pairing.is_some());
        self.stages.search(context, pairing, reads.len());
        if let Some(model) = model {
            accelerated!(self.stages.finish_mates(context, model, reads.len()));
            self.stages.lap(Task::Pair);
        }
        results.clear();
        accelerated!(self.stages.report(context, pairing, reads, results));
        self.stages.lap(Task::Select);
        if options.trim_quality > 0 {
            for (id, (whole, kept)) in whole.iter().zip(reads).enumerate() {
                results.clip_three_prime(id, whole.bases.len() - kept.bases.len());
            }
        }
    }

    /// Aligns the mates of each pair apart, and notes how they lie if both are placed surely.
    fn measure_pairs(
        &mut self,
        index: &Index,
        options: &Options,
        reads: &[Read],
    ) -> Vec<(Orientation, i64)> {
        let reads = &trim_all(options, reads)[..];
        self.queries.encode(reads, &options.chemistry, true);
        let context = Context::new(index, options, &self.queries, false);
        self.stages.search(context, None, reads.len());
        let Stages { searches, hits, selector, .. } = &mut self.stages;
        let mut sure_hit = |id: usize| {
            let read =
                Findings { query: context.queries.get(id), search: &searches[id], hits: &hits[id] };
            selector.alone(context, &reads[id], read).filter(|&(_, mapq)| mapq >= SURE_MAPQ)
        };
        let measure = |id: usize| proper::geometry(context, sure_hit(id)?.0, sure_hit(id + 1)?.0);
        (0..reads.len())
            .step_by(2)
            .filter_map(measure)
            .filter(|&(_, size)| size <= LONGEST_INSERT)
            .collect()
    }

    /// The work done since the last call.
    pub fn take_work(&mut self) -> Work {
        std::mem::take(&mut self.stages.meter.work)
    }
}

impl Stages {
    fn lap(&mut self, task: Task) {
        self.meter.lap(task, 0, self.extender.take_cells());
    }

    fn search(&mut self, context: Context, model: Option<&InsertModel>, count: usize) {
        let held = self.searches.len().max(count);
        self.searches.resize_with(held, Search::default);
        self.hits.resize_with(held, Hits::default);
        self.anchors.resize_with(held, Anchors::default);
        for id in 0..count {
            self.searches[id].reset(context.queries.get(id).len);
            self.hits[id].clear();
            self.anchors[id].clear();
        }
        self.open.clear();
        self.open.extend(0..count as u32);
        self.lap(Task::Encode);
        for (round, stage, mate_slack) in CASCADE {
            self.run(context, round);
            accelerated!(self.review(context, stage));
            self.lap(Task::Stop);
            if let Some(model) = model {
                accelerated!(self.review_mates(context, model, mate_slack));
                self.lap(Task::Pair);
            }
            self.open.retain(|&id| self.searches[id as usize].settled().is_none());
        }
        self.open.clear();
        self.open.extend((0..count as u32).filter(|&id| self.searches[id as usize].is_repeat()));
        self.run(context, Round::SpotCheck);
    }

    /// Seeds the open reads, and aligns their new hits with gaps.
    fn run(&mut self, context: Context, round: Round) {
        self.searched.clone_from(&self.open);
        let Self { searches, hits, extender, meter, .. } = self;
        self.seeder.run(
            context,
            round,
            &mut seed::Batch { searches, hits, extender, meter },
            &mut self.searched,
        );
        accelerated!(for id in self.searched.iter().map(|&id| id as usize) {
            let is_microsatellite = searches[id].is_microsatellite();
            extender.refine(context, context.queries.get(id), &mut hits[id], 0, is_microsatellite);
            hits[id].sort();
        });
        self.lap(Task::Gapped);
    }

    #[inline(always)]
    fn findings<'a>(&'a self, context: Context<'a>, id: usize) -> Findings<'a> {
        Findings {
            query: context.queries.get(id),
            search: &self.searches[id],
            hits: &self.hits[id],
        }
    }

    #[inline(always)]
    fn review(&mut self, context: Context, stage: Stage) {
        for (number, id) in self.searched.iter().map(|&id| id as usize).enumerate() {
            prefetch_ahead(&self.searched, number, |&later| {
                self.findings(context, later as usize).prefetch(context)
            });
            self.searches[id].review(
                context,
                context.queries.get(id),
                &self.hits[id],
                &mut self.parts,
                stage,
            );
        }
    }

    #[inline(always)]
    fn review_mates(&mut self, context: Context, model: &InsertModel, slack: i32) {
        self.searched.dedup_by_key(|id| *id / 2);
        for pair in self.searched.iter().map(|&id| id as usize / 2) {
            let mut mates = mates(context, pair, &self.searches, &mut self.hits, &mut self.anchors);
            let confirmed =
                mates.confirm(context, model, slack, (&mut self.extender, &mut self.pairer));
            for (id, part) in (2 * pair..).zip(confirmed.unwrap_or_default()) {
                let Some(part) = part else { continue };
                let (search, query) = (&mut self.searches[id], context.queries.get(id));
                search.confirm_by_mate(part);
                search.review(context, query, &self.hits[id], &mut self.parts, Stage::Mate);
            }
        }
    }

    #[inline(always)]
    fn finish_mates(&mut self, context: Context, model: &InsertModel, count: usize) {
        for pair in 0..count / 2 {
            let mut mates = mates(context, pair, &self.searches, &mut self.hits, &mut self.anchors);
            mates.finish(context, model, &mut self.extender);
        }
    }

    #[inline(always)]
    fn report(
        &mut self,
        context: Context,
        model: Option<&InsertModel>,
        sources: &[Read],
        results: &mut Results,
    ) {
        let read = |id: usize| Findings {
            query: context.queries.get(id),
            search: &self.searches[id],
            hits: &self.hits[id],
        };
        // The bases under each hit have left the cache since it was scored.
        for hit in self.hits[..sources.len()].iter().filter_map(|hits| hits.first()) {
            if hit.edits > 0 || context.options.chemistry != Chemistry::Plain {
                context.index.reference.prefetch(hit.start, hit.aligned_bases());
            }
        }
        if let Some(model) = model {
            for (id, pair) in (0..).step_by(2).zip(sources.chunks_exact(2)) {
                self.selector.report_pair(context, model, pair, [read(id), read(id + 1)], results);
            }
        } else {
            for (id, source) in sources.iter().enumerate() {
                self.selector.report_single(context, source, read(id), results);
            }
        }
        for (id, outcome) in results.outcomes.iter_mut().enumerate() {
            outcome.conversion = context.queries.get(id).conversion();
        }
        for id in (0..sources.len()).filter(|&id| !results.of(id).is_empty()) {
            self.meter.work.settled
                [self.searches[id].settled().unwrap_or(Stage::Seeding) as usize] += 1;
        }
    }
}

#[inline(always)]
fn mates<'a>(
    context: Context<'a>,
    pair: usize,
    searches: &'a [Search],
    hits: &'a mut [Hits],
    anchors: &'a mut [Anchors],
) -> Mates<'a> {
    Mates {
        queries: [context.queries.get(2 * pair), context.queries.get(2 * pair + 1)],
        searches: &searches.as_chunks().0[pair],
        hits: &mut hits.as_chunks_mut().0[pair],
        anchors: &mut anchors.as_chunks_mut().0[pair],
    }
}
