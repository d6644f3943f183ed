//! Seeding: the loci of a read's seeds, what they show, and when that is enough. This stage
//! alone writes a read's [`Search`].

pub mod findings;
mod grow;
mod known;
mod locate;
mod mismatch;
pub mod sample;
mod spell;
mod stop;
mod tile;
mod tiling;
mod unique_map;

use std::ops::Range;

pub use tiling::Tiling;

use super::confidence::Evidence;
use super::context::Context;
use super::extend::{Extender, Hits};
use super::hit::{Hit, compete};
use super::query::Query;
use super::stats::{Meter, Stage, Task};
use crate::index::Letters;
use crate::index::bwt::Interval;
use crate::index::scheme::SchemeSearch;

/// The loci to try of a frequent seed, to place a read that has no other: one is written, and
/// the rest show that it has too many copies to list.
const SPOT_CHECK: u32 = 8;

/// A seed of the read, or of the reference at its hit, with its rows in the index.
#[derive(Clone, Copy, Debug)]
struct Seed {
    rows: Interval,
    /// Counted from the read's 5' end.
    from: u32,
    to: u32,
    /// How many of the rows are tried.
    tried: u32,
    /// The strand that the rows are of.
    reverse: bool,
    of_reference: bool,
    /// Whether it stayed frequent for longer than a random string does.
    is_repeat: bool,
}

impl Seed {
    fn span(&self) -> Range<usize> {
        self.from as usize..self.to as usize
    }

    /// Whether all its loci are tried, so that any other locus differs from it.
    fn is_complete(&self) -> bool {
        u64::from(self.tried) == self.rows.size()
    }
}

/// How far the search for one read has come. Spans count from the read's 5' end.
#[derive(Default)]
pub struct Search {
    /// After each round, in the order of their ends.
    seeds: Vec<Seed>,
    /// The seeds before this one have been located.
    located: usize,
    /// The bases that the first tiling has yet to cover, and the seeds that it has made.
    untiled: Range<usize>,
    first_seeds: u16,
    is_repeat: bool,
    /// Whether a seed of it has too many copies to list.
    in_family: bool,
    /// Every locus without gaps that has fewer mismatches than this has been tried or counted.
    searched_mismatches: u8,
    /// What that was before the last search, and is again if that one is given up.
    searched_before: u8,
    /// The summed likelihoods, against a perfect hit, of close loci that were counted only.
    counted: f64,
    /// The bases for which a better or close locus may have been missed.
    doubtful: Range<usize>,
    /// The bases that may hold a part that has no hit yet, and whether they have been swept.
    uncovered: Range<usize>,
    is_swept: bool,
    /// The bases that a sure mate speaks for.
    confirmed: Range<usize>,
    /// The hit whose bases of the reference were looked up, by its tiebreak.
    looked_up: Option<u32>,
    /// The state of its hits, if the best is whole, has a rare seed, and is sure without a mate.
    sure_state: Option<u32>,
    /// The evidence for its best hit at the last review, with what that rested on.
    reviewed: Option<(findings::Basis, Evidence)>,
    /// Where its first base lies, if that is sure without a mate.
    sure_start: Option<i64>,
    /// Chooses among equal loci. It comes from the read's name, or from where a sure mate lies.
    salt: u64,
    /// The stage after which no more search was needed.
    settled: Option<Stage>,
}

impl Search {
    #[inline(always)]
    pub fn reset(&mut self, query: Query) {
        let mut seeds = std::mem::take(&mut self.seeds);
        seeds.clear();
        *self = Self {
            seeds,
            untiled: 0..query.len,
            doubtful: 0..query.len,
            salt: query.hash(),
            ..Self::default()
        };
    }

    pub fn settled(&self) -> Option<Stage> {
        self.settled
    }

    /// The read's one hit, if nothing that the search saw speaks against it.
    pub fn only_sure_hit<'h>(&self, hits: &'h Hits) -> Option<&'h Hit> {
        hits.first().filter(|_| hits.len() == 1 && self.sure_state == Some(hits.state()))
    }

    pub fn is_repeat(&self) -> bool {
        self.is_repeat
    }

    pub fn salt(&self) -> u64 {
        self.salt
    }

    /// Sends the copies of one molecule to the same one of equal loci, if one of its mates is sure.
    pub fn share_salts(mates: &mut [Self; 2]) {
        for (own, other) in [(0, 1), (1, 0)] {
            if let Some(start) = mates[other].sure_start.or(mates[own].sure_start) {
                mates[own].salt = crate::dna::mix(start as u64);
            }
        }
    }

    pub fn is_tiled(&self) -> bool {
        self.untiled.is_empty()
    }

    /// Whether enough seeds were tried to meet the close copies, or there are too many to list.
    pub fn has_sought_copies(&self) -> bool {
        self.first_seeds >= tiling::FIRST_SEEDS || self.is_tiled() || self.in_family
    }

    pub fn counted(&self) -> f64 {
        self.counted
    }

    /// Whether a seed that is mostly within `span` is a repeat.
    fn has_repeat_in(&self, span: &Range<usize>) -> bool {
        let counts = |seed: &Seed| seed.is_repeat && compete(&seed.span(), span);
        self.is_repeat && !span.is_empty() && self.seeds.iter().any(counts)
    }
}

/// One round of the search.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Round {
    Tile(Tiling),
    /// Tile the reference at the hit, if that may spare a read the search for two mismatches.
    Shortcut,
    /// Backtrack for up to this many mismatches.
    Mismatches(u8),
    /// Try a few loci of a seed that was too frequent to try in full.
    SpotCheck,
    /// The same, for a read that has no hit yet.
    FirstHit,
}

/// The stage's buffers.
#[derive(Default)]
pub struct Seeder {
    tiler: tile::Tiler,
    backtracker: SchemeSearch,
    loci: locate::Loci,
    known: known::KnownSeeds,
}

/// The reads of a batch, as seeding sees them: it hands each locus to the next stage.
pub struct Batch<'a> {
    pub searches: &'a mut [Search],
    pub hits: &'a mut [Hits],
    pub extender: &'a mut Extender,
    pub meter: &'a mut Meter,
}

impl Seeder {
    /// Runs a round, and leaves in `reads` those that it had a use for.
    pub fn run(&mut self, context: Context, round: Round, batch: &mut Batch, reads: &mut Vec<u32>) {
        match round {
            Round::Tile(tiling) => {
                self.tiler.tile(context, tiling, batch.searches, batch.hits, reads);
                batch.meter.lap(Task::Tile, std::mem::take(&mut self.tiler.grower.steps_taken), 0);
                self.loci.try_new_seeds(context, batch, reads);
                self.known.run(context, tiling, batch, reads);
                // The first tiling comes in order, if it may choose its strand.
                if !tiling.is_first() || context.index.letters == Letters::Three {
                    for &id in reads.iter() {
                        batch.searches[id as usize].seeds.sort_unstable_by_key(|seed| seed.to);
                    }
                }
            }
            Round::Shortcut if context.is_large_genome() => {
                self.run(context, Round::Tile(Tiling::Reference), batch, reads);
            }
            Round::Shortcut => reads.clear(),
            Round::Mismatches(most) => {
                mismatch::search(context, most, &mut self.backtracker, &mut self.loci, batch, reads)
            }
            Round::FirstHit => {
                reads.retain(|&id| batch.hits[id as usize].is_empty());
                self.run(context, Round::SpotCheck, batch, reads);
            }
            Round::SpotCheck => {
                reads.retain(|&id| {
                    let (search, hits) =
                        (&mut batch.searches[id as usize], &batch.hits[id as usize]);
                    let salt = search.salt;
                    let Some(seed) = to_spot_check(context, search, hits) else { return false };
                    seed.tried = seed
                        .rows
                        .size()
                        .min(context.options.max_occurrences)
                        .min(SPOT_CHECK.into()) as u32;
                    self.loci.push_seed(context, id, seed, salt);
                    search.reviewed = None;
                    true
                });
                self.loci.flush(context, batch);
            }
        }
    }
}

/// The longest seed that none of its many loci was tried of, if it lies where the read has no
/// hit, or the read seems to have so few that they would all be listed.
#[inline(always)]
fn to_spot_check<'s>(
    context: Context,
    search: &'s mut Search,
    hits: &Hits,
) -> Option<&'s mut Seed> {
    let (options, best) = (context.options, hits.first().filter(|best| best.passes));
    let is_crowded = |best: &Hit| {
        let last = hits.get(options.max_alternatives[0] + 1);
        last.is_some_and(|last| last.aligned_score >= options.least_listed(best.aligned_score))
    };
    let (uncovered, listed) = (&search.uncovered, best.filter(|best| !is_crowded(best)));
    let is_telling = |seed: &&mut Seed| {
        let shows_part =
            || best.is_none() || (!uncovered.is_empty() && compete(&seed.span(), uncovered));
        let shows_copies = || listed.is_some_and(|best| compete(&seed.span(), &best.part()));
        seed.tried == 0 && seed.rows.size() > 0 && (shows_part() || shows_copies())
    };
    search.seeds.iter_mut().filter(is_telling).max_by_key(|seed| seed.to - seed.from)
}
