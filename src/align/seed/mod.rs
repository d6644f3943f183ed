//! Seeding: the places of pieces of a read, what they show, and when that is enough. This stage
//! alone writes a read's [`Search`].

pub mod evidence;
mod grow;
mod locate;
mod mismatch;
pub mod sample;
mod spell;
pub mod stop;
mod tile;
mod tiling;
mod unique_map;

use std::ops::Range;

pub use tiling::Tiling;

use super::context::Context;
use super::extend::{Extender, Hits};
use super::hit::{Hit, compete};
use super::stats::{Meter, Stage, Task};
use crate::index::Letters;
use crate::index::bwt::Interval;
use crate::index::scheme::SchemeSearch;

/// The places to try of a frequent piece, to learn whether a read has many close copies.
const SPOT_CHECK: u32 = 3;

/// A piece of the read, or of the reference at its hit, with its rows in the index.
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
    is_periodic: bool,
}

impl Seed {
    #[inline(always)]
    fn span(&self) -> Range<usize> {
        self.from as usize..self.to as usize
    }

    /// Whether all its places are tried, so that any other place differs from it.
    #[inline(always)]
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
    /// The bases that the first tiling has yet to cover, and the pieces that it has made.
    untiled: Range<usize>,
    first_pieces: u16,
    is_repeat: bool,
    /// Whether a piece of it has too many copies to list.
    in_family: bool,
    /// Whether nearly all of it is a microsatellite, which no effort would place.
    is_microsatellite: bool,
    /// Every place without gaps that has fewer mismatches than this has been tried or counted.
    searched_mismatches: u8,
    /// What that was before the last search, and is again if that one is given up.
    searched_before: u8,
    /// The summed likelihoods, against a perfect hit, of close places that were counted only.
    counted: f64,
    /// The bases for which a better or close place may have been missed.
    doubtful: Range<usize>,
    /// The bases that may hold a part that has no hit yet, and whether they have been swept.
    uncovered: Range<usize>,
    is_swept: bool,
    /// The bases that a sure mate speaks for.
    confirmed: Range<usize>,
    /// The hit whose bases of the reference were looked up, by its tiebreak.
    looked_up: Option<u32>,
    /// The score of its best hit, if that is whole, has a rare piece, and is sure without a mate.
    sure_score: Option<i32>,
    /// The evidence for its best hit at the last review, with what that rested on.
    reviewed: Option<(evidence::Basis, evidence::Evidence)>,
    /// The stage after which no more search was needed.
    settled: Option<Stage>,
}

impl Search {
    #[inline(always)]
    pub fn reset(&mut self, len: usize) {
        let mut seeds = std::mem::take(&mut self.seeds);
        seeds.clear();
        *self = Self { seeds, untiled: 0..len, doubtful: 0..len, ..Self::default() };
    }

    #[inline(always)]
    pub fn settled(&self) -> Option<Stage> {
        self.settled
    }

    /// The read's one hit, if nothing that the search saw speaks against it.
    #[inline(always)]
    pub fn only_sure_hit<'h>(&self, hits: &'h Hits) -> Option<&'h Hit> {
        hits.first().filter(|hit| hits.len() == 1 && self.sure_score == Some(hit.score))
    }

    #[inline(always)]
    pub fn is_repeat(&self) -> bool {
        self.is_repeat
    }

    #[inline(always)]
    pub fn is_microsatellite(&self) -> bool {
        self.is_microsatellite
    }

    #[inline(always)]
    pub fn is_tiled(&self) -> bool {
        self.untiled.is_empty()
    }

    /// Whether enough pieces were tried to meet the close copies, or there are too many to list.
    #[inline(always)]
    pub fn has_sought_copies(&self) -> bool {
        self.first_pieces >= tiling::FIRST_PIECES || self.is_tiled() || self.in_family
    }

    #[inline(always)]
    pub fn counted(&self) -> f64 {
        self.counted
    }

    /// Whether a piece that is no microsatellite, mostly within `span`, is a repeat.
    #[inline(always)]
    fn has_repeat_in(&self, span: &Range<usize>) -> bool {
        let counts =
            |seed: &Seed| seed.is_repeat && !seed.is_periodic && compete(&seed.span(), span);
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
    /// Try a few places of a piece that was too frequent to try in full.
    SpotCheck,
}

/// The stage's buffers.
#[derive(Default)]
pub struct Seeder {
    tiler: tile::Tiler,
    backtracker: SchemeSearch,
    places: locate::Places,
}

/// The reads of a batch, as seeding sees them: it hands each place to the next stage.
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
                self.places.try_new_seeds(context, batch, reads);
                // The first tiling comes in order, if it may choose its strand.
                if !tiling.is_first() || context.index.letters == Letters::Three {
                    for &id in reads.iter() {
                        batch.searches[id as usize].seeds.sort_unstable_by_key(|seed| seed.to);
                    }
                }
            }
            Round::Shortcut if stop::may_spare_mismatch_search(context) => {
                self.run(context, Round::Tile(Tiling::Reference), batch, reads);
            }
            Round::Shortcut => reads.clear(),
            Round::Mismatches(most) => mismatch::search(
                context,
                most,
                &mut self.backtracker,
                &mut self.places,
                batch,
                reads,
            ),
            Round::SpotCheck => {
                reads.retain(|&id| {
                    let (search, hits) =
                        (&mut batch.searches[id as usize], &batch.hits[id as usize]);
                    let Some(seed) = to_spot_check(context, search, hits) else { return false };
                    seed.tried = SPOT_CHECK.min(seed.rows.size() as u32);
                    self.places.push_seed(context, id, seed);
                    search.reviewed = None;
                    true
                });
                self.places.flush(context, batch);
            }
        }
    }
}

/// The longest piece that none of its many places was tried of, if it lies where the read has no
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
        let shows_copies =
            || listed.is_some_and(|best| !seed.is_periodic && compete(&seed.span(), &best.part()));
        seed.tried == 0 && seed.rows.size() > 0 && (shows_part() || shows_copies())
    };
    search.seeds.iter_mut().filter(is_telling).max_by_key(|seed| seed.to - seed.from)
}
