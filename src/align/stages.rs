//! The rounds of the search, and each stage's state for the reads of a batch.

use std::ops::Range;

use super::context::Context;
use super::extend::{Extender, Hits};
use super::hit::Hit;
use super::pair::insert::InsertModel;
use super::pair::proper::Pairer;
use super::pair::rescue::{Anchors, Mates};
use super::parts::Parts;
use super::results::Results;
use super::seed::findings::Findings;
use super::seed::{self, Round, Search, Seeder, Tiling};
use super::select::Selector;
use super::stats::{Meter, Stage, Task};
use super::substitution::Chemistry;
use super::tuning::SURE_MAPQ;
use crate::sys::memory::prefetch_ahead;
use crate::sys::simd::accelerated;

/// Each round, and the stage that it counts as.
pub const ROUNDS: [(Round, Stage); 13] = [
    (Round::Tile(Tiling::First), Stage::Exact),
    (Round::Tile(Tiling::Next), Stage::Exact),
    (Round::Tile(Tiling::Rest), Stage::Exact),
    (Round::FirstHit, Stage::Exact),
    (Round::Mismatches(1), Stage::Mismatch),
    (Round::Shortcut, Stage::Seeding),
    (Round::Mismatches(2), Stage::Mismatch),
    (Round::Mismatches(3), Stage::Mismatch),
    (Round::Tile(Tiling::Sweep), Stage::Seeding),
    (Round::Tile(Tiling::Reference), Stage::Seeding),
    (Round::Tile(Tiling::Common), Stage::Seeding),
    (Round::Tile(Tiling::Frequent), Stage::Seeding),
    // Again, for the reads whose first hit came late.
    (Round::Tile(Tiling::Sweep), Stage::Seeding),
];

#[derive(Default)]
pub struct Stages {
    /// Each stage's state, by read.
    searches: Vec<Search>,
    pub hits: Vec<Hits>,
    anchors: Vec<Anchors>,
    /// The reads that need more search, and those of them that the last round had a use for.
    open: Vec<u32>,
    searched: Vec<u32>,
    seeder: Seeder,
    extender: Extender,
    pairer: Pairer,
    parts: Parts,
    selector: Selector,
    pub meter: Meter,
}

impl Stages {
    pub fn lap(&mut self, task: Task) {
        self.meter.lap(task, 0, self.extender.take_cells());
    }

    pub fn search(&mut self, context: Context, model: Option<&InsertModel>, are_mates: bool) {
        let count = context.reads.len();
        let held = self.searches.len().max(count);
        self.searches.resize_with(held, Search::default);
        self.hits.resize_with(held, Hits::default);
        self.anchors.resize_with(held, Anchors::default);
        for id in 0..count {
            self.searches[id].reset(context.queries.get(id));
            self.hits[id].clear();
            self.anchors[id].clear();
        }
        self.open.clear();
        self.open.extend(0..count as u32);
        self.lap(Task::Encode);
        for (round, stage) in ROUNDS.into_iter().take(context.options.most_rounds) {
            self.run(context, round);
            accelerated!(self.review(context, stage));
            self.lap(Task::Stop);
            for &id in self.searched.iter().filter(|_| are_mates) {
                Search::share_salts(&mut self.searches.as_chunks_mut().0[id as usize / 2]);
            }
            if let Some(model) = model {
                self.review_mates(context, model);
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
        extender.prefetch_alleles(context, self.searched.iter().map(|&id| &hits[id as usize]));
        for id in self.searched.iter().map(|&id| id as usize) {
            extender.widen(context, context.queries.get(id), &mut hits[id], |_| false);
        }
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
    fn review_mates(&mut self, context: Context, model: &InsertModel) {
        self.searched.dedup_by_key(|id| *id / 2);
        for pair in self.searched.iter().map(|&id| id as usize / 2) {
            if self.searches[2 * pair..][..2].iter().all(|search| search.settled().is_some()) {
                continue;
            }
            let mut mates = mates(context, pair, &self.searches, &mut self.hits, &mut self.anchors);
            let confirmed = mates.confirm(context, model, &mut self.extender, &mut self.pairer);
            for (id, part) in (2 * pair..).zip(confirmed.unwrap_or_default()) {
                let Some(part) = part else { continue };
                let (search, query) = (&mut self.searches[id], context.queries.get(id));
                search.confirm_by_mate(part);
                accelerated!(search.review(
                    context,
                    query,
                    &self.hits[id],
                    &mut self.parts,
                    Stage::Mate
                ));
            }
        }
    }

    /// All rounds, and the last rescue of mates.
    pub fn find_hits(&mut self, context: Context, model: Option<&InsertModel>) {
        self.search(context, model.filter(|_| context.paired), model.is_some());
        if let Some(model) = model {
            for pair in 0..context.reads.len() / 2 {
                let mut mates =
                    mates(context, pair, &self.searches, &mut self.hits, &mut self.anchors);
                mates.finish(context, model, &mut self.extender);
            }
            self.lap(Task::Pair);
        }
    }

    /// The hit that a read gets on its own, if that is sure.
    pub fn sure_hit(&mut self, context: Context, id: usize) -> Option<Hit> {
        let read = Findings {
            query: context.queries.get(id),
            search: &self.searches[id],
            hits: &self.hits[id],
        };
        self.selector
            .alone(context, read)
            .filter(|&(_, mapq)| mapq >= SURE_MAPQ)
            .map(|(hit, _)| *hit)
    }

    /// The summed scores of the best hits of some reads.
    pub fn top_score(&self, ids: Range<usize>) -> i32 {
        self.hits[ids].iter().filter_map(|hits| hits.first()).map(|hit| hit.score.max(0)).sum()
    }

    /// The bases under each hit have left the cache since it was scored.
    pub fn prefetch_hits(&self, context: Context) {
        for hit in self.hits[..context.reads.len()].iter().filter_map(|hits| hits.first()) {
            if hit.edits > 0 || context.options.chemistry != Chemistry::Plain {
                context.index.reference.prefetch(hit.start, hit.aligned_bases());
            }
        }
    }

    /// Adds the records of one read or two mates.
    #[inline(always)]
    pub fn report(
        &mut self,
        context: Context,
        model: Option<&InsertModel>,
        ids: Range<usize>,
        results: &mut Results,
    ) {
        let read = |id: usize| Findings {
            query: context.queries.get(id),
            search: &self.searches[id],
            hits: &self.hits[id],
        };
        let first = results.outcomes.len();
        match model {
            Some(model) => self.selector.report_pair(
                context,
                model,
                &self.anchors[ids.clone()],
                [read(ids.start), read(ids.start + 1)],
                results,
            ),
            None => {
                ids.clone().for_each(|id| self.selector.report_single(context, read(id), results))
            }
        }
        for (id, outcome) in ids.zip(&mut results.outcomes[first..]) {
            outcome.conversion = context.queries.get(id).conversion();
            let stage = self.searches[id].settled().unwrap_or(Stage::Seeding);
            self.meter.work.settled[stage as usize] += u64::from(!outcome.placements.is_empty());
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
