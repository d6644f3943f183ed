//! Takes a batch through the cascade, with buffers that last from batch to batch.

use rayon::prelude::*;

use super::extend::gapped::Refiner;
use super::options::Options;
use super::pair::insert::{InsertModel, LONGEST_INSERT, Orientation};
use super::read::{Queries, Read};
use super::results::Results;
use super::seed::locate::Verifier;
use super::seed::mismatch;
use super::seed::tile::Seeder;
use super::select::report::Reporter;
use super::settle::{self, Demand};
use super::state::{Context, ReadState};
use super::stats::{Stage, Work};
use super::{BATCH_READS, CASCADE, Search, pair};
use crate::index::FmIndex;
use crate::index::scheme::SchemeSearch;
use crate::sys::simd::accelerated;

/// Both reads of a pair need this MAPQ for it to count towards the insert-size model.
const SURE_MAPQ: u8 = 20;

/// Fits a model to pairs that follow each other in `reads`, on the current thread pool.
pub fn estimate_inserts(index: &FmIndex, options: &Options, reads: &[Read]) -> Option<InsertModel> {
    let measure = |cascade: &mut Cascade, batch: &[Read]| {
        let mut pairs = Vec::new();
        cascade.measure_pairs(index, options, batch, &mut pairs);
        pairs
    };
    InsertModel::estimate(
        &reads
            .par_chunks(BATCH_READS)
            .map_init(Cascade::default, measure)
            .flatten_iter()
            .collect::<Vec<_>>(),
    )
}

/// One thread's aligner.
#[derive(Default)]
pub struct Cascade {
    queries: Queries,
    stages: Stages,
}

#[derive(Default)]
struct Stages {
    reads: Vec<ReadState>,
    active: Vec<u32>,
    seeder: Seeder,
    backtracker: SchemeSearch,
    verifier: Verifier,
    refiner: Refiner,
    reporter: Reporter,
    settled: [u64; 4],
}

impl Cascade {
    /// Aligns single reads or, given a model, pairs that follow each other in `reads`.
    pub fn align(
        &mut self,
        index: &FmIndex,
        options: &Options,
        model: Option<&InsertModel>,
        reads: &[Read],
        results: &mut Results,
    ) {
        self.queries.encode(reads);
        let context = Context { index, options, queries: &self.queries, paired: model.is_some() };
        self.stages.search(context, model, reads);
        results.clear();
        accelerated!(self.stages.report(
            context,
            model.filter(|_| !options.skip_pairing),
            reads,
            results
        ));
    }

    /// Aligns the mates of each pair apart, and notes how they lie if both are placed surely.
    fn measure_pairs(
        &mut self,
        index: &FmIndex,
        options: &Options,
        reads: &[Read],
        pairs: &mut Vec<(Orientation, i64)>,
    ) {
        self.queries.encode(reads);
        let context = Context { index, options, queries: &self.queries, paired: false };
        self.stages.search(context, None, reads);
        let Stages { reads: states, reporter, .. } = &mut self.stages;
        for (sources, mates) in reads.chunks_exact(2).zip(states.chunks_exact(2)) {
            let hits = [0, 1].map(|mate| {
                let choice =
                    reporter.chooser.single(context, &sources[mate], &mates[mate], |_| true);
                choice
                    .filter(|choice| choice.mapq >= SURE_MAPQ)
                    .map(|choice| &mates[mate].hits[choice.hit])
            });
            let geometry = hits[0]
                .zip(hits[1])
                .and_then(|(first, second)| pair::geometry(context, first, second));
            pairs.extend(geometry.filter(|&(_, size)| size <= LONGEST_INSERT));
        }
    }

    /// The work done since the last call.
    pub fn take_work(&mut self) -> Work {
        use std::mem::take;
        let stages = &mut self.stages;
        Work {
            settled: take(&mut stages.settled),
            index_steps: take(&mut stages.seeder.steps_taken)
                + take(&mut stages.backtracker.steps_taken)
                + stages.verifier.locator.take_steps(),
            candidates: take(&mut stages.verifier.candidates_tried),
            dp_cells: take(&mut stages.refiner.kernel.cells_filled),
        }
    }
}

impl Stages {
    fn search(&mut self, context: Context, model: Option<&InsertModel>, sources: &[Read]) {
        self.reads.resize_with(self.reads.len().max(sources.len()), ReadState::default);
        let reads = &mut self.reads[..sources.len()];
        reads
            .iter_mut()
            .zip(sources)
            .enumerate()
            .for_each(|(id, (read, source))| read.reset(id, source));
        let pairing = model.filter(|_| !context.options.skip_pairing);
        for (search, demand) in &CASCADE {
            let reads = &mut self.reads[..sources.len()];
            self.active.clear();
            self.active.extend(
                reads
                    .iter()
                    .filter(|read| {
                        read.settled.is_none() && (!read.periodic || demand.stage == Stage::Exact)
                    })
                    .map(|read| read.id as u32),
            );
            match *search {
                Search::Tile(round) => {
                    // Only repeats make a round with a higher cap find anything new.
                    self.active.retain(|&id| {
                        round.sample == 0
                            || reads[id as usize].repetitive
                            || !reads[id as usize].hits.is_empty()
                    });
                    self.active
                        .iter()
                        .for_each(|&id| reads[id as usize].untiled = reads[id as usize].len);
                    self.seeder.tile(context, round, reads, &self.active);
                    self.verifier.try_seeds(context, reads, &self.active);
                }
                Search::Continue(round) => {
                    self.active.retain(|&id| reads[id as usize].untiled > 0);
                    self.seeder.tile(context, round, reads, &self.active);
                    self.verifier.try_seeds(context, reads, &self.active);
                }
                Search::Mismatches(most) => mismatch::search(
                    context,
                    most,
                    &mut self.backtracker,
                    &mut self.verifier,
                    reads,
                    &mut self.active,
                ),
            }
            accelerated!(self.settle(context, pairing, *demand));
        }
        if let Some(model) = model {
            for mates in self.reads[..sources.len()].as_chunks_mut().0 {
                settle::finish_mates(context, model, &mut self.refiner, mates);
            }
        }
    }

    #[inline(always)]
    fn settle(&mut self, context: Context, model: Option<&InsertModel>, demand: Demand) {
        for &id in &self.active {
            settle::review(context, &mut self.refiner, &mut self.reads[id as usize]);
        }
        let Some(model) = model else {
            return self
                .active
                .iter()
                .for_each(|&id| settle::single(context, demand, &mut self.reads[id as usize]));
        };
        self.active.dedup_by_key(|id| *id / 2);
        for &id in &self.active {
            let mates = &mut self.reads.as_chunks_mut().0[id as usize / 2];
            settle::mates(
                context,
                model,
                demand,
                &mut self.refiner,
                mates,
                &mut self.reporter.chooser.by_place,
            );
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
        let group = if model.is_some() { 2 } else { 1 };
        for (sources, reads) in sources.chunks(group).zip(self.reads.chunks(group)) {
            let chooser = &mut self.reporter.chooser;
            let choices = match model.zip(reads.first_chunk()) {
                Some((model, mates)) => chooser.pair(context, model, sources, mates),
                None => [chooser.single(context, &sources[0], &reads[0], |_| true), None],
            };
            let mut primaries = [None; 2];
            for (mate, (source, read)) in sources.iter().zip(reads).enumerate() {
                if let Some(choice) = choices[mate] {
                    primaries[mate] =
                        Some(self.reporter.report(context, source, read, choice, results));
                }
                results.end_read(None);
                self.settled[read.settled.unwrap_or(Stage::Seeding) as usize] += 1;
            }
            if let (Some(model), [Some(first), Some(second)]) = (model, primaries)
                && let Some(size) = pair::fit(context, model, first, second)
            {
                results.pair_up(size as u32);
            }
        }
    }
}
