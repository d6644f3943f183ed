//! What the search saw of the places that it did not try, as plain data. The rule for stopping and
//! MAPQ both read it.
//!
//! A place that was missed differs from the read in every piece whose places were all tried.

use std::ops::Range;

use super::{Search, Seed, unique_map};
use crate::align::context::Context;
use crate::align::extend::Hits;
use crate::align::hit::{Hit, clip_cost, compete};
use crate::align::phred::MISMATCH;
use crate::align::query::Query;
use crate::align::tuning::USUAL_SEED;
use crate::sys::simd::accelerated;

/// Each mismatch in bases that no piece covers makes a missed place this much likelier, since that
/// place may lack it.
const UNSEARCHED_MISMATCH: i32 = 5;
/// Each piece of the reference that is rare makes a relative this much less likely. One that is 10%
/// apart shares one piece in six, but relatives come in families.
const RARE_REFERENCE_PIECE: i32 = 8;

/// Where the unique pieces are longer by more than this on average, the locus has relatives.
const PLAIN_EXCESS: usize = 6;

/// How many relatives a locus seems to have.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Locus {
    /// Every piece became rare as early as a random string would, and led to no other copy.
    #[default]
    Unique,
    /// The same, but another copy was met.
    Duplicated,
    /// A piece had to grow long, or stayed frequent.
    Repeat,
    Microsatellite,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Evidence {
    /// By how much a missed place must be worse than the hit, in Phred units; may be negative.
    pub bound: i32,
    /// The disjoint pieces that match the hit and had all their places tried.
    pub matching_pieces: i32,
    /// The same with those of the reference's own bases at the hit, if they were looked up.
    pub reference_pieces: i32,
    /// About how many of the hit's mismatches lie in bases that were not searched.
    pub unsearched_mismatches: i32,
    /// The fewest differences from the hit that a copy must have to have been missed.
    pub nearest_copy: i32,
    pub locus: Locus,
}

impl Evidence {
    /// How much less likely than the hit a missed place is, in Phred units. Either it is worse by
    /// `bound`, or errors turned each matching piece into just the hit's bases. One such piece is
    /// no surprise, since that is how the hit was found.
    #[inline(always)]
    pub fn margin(&self) -> i32 {
        let by_pieces = (self.matching_pieces - 1) * MISMATCH
            - self.unsearched_mismatches * UNSEARCHED_MISMATCH;
        self.bound.max(by_pieces).max(0)
    }

    /// How unlikely it is that there is such a place at all, in Phred units. Observed on simulated
    /// reads of 36 to 150 bases with 1 to 8% errors, on human, and checked on *Plasmodium*.
    #[inline(always)]
    pub fn rarity(&self) -> i32 {
        match self.locus {
            Locus::Unique => 8 + RARE_REFERENCE_PIECE * self.reference_pieces,
            Locus::Duplicated => 8 + RARE_REFERENCE_PIECE * self.reference_pieces / 2,
            Locus::Repeat => 12,
            // Two mismatches still rule its many close places out, but one does not.
            Locus::Microsatellite if self.margin() >= 2 * MISMATCH => 12,
            Locus::Microsatellite => 10 - self.margin(),
        }
    }

    /// The same for a missed pair of places, given that each mate was sought beside the other.
    #[inline(always)]
    pub fn of_pair([first, second]: [Self; 2]) -> Self {
        let surer = if first.rarity() >= second.rarity() { first } else { second };
        let both_match = first.matching_pieces > 0 && second.matching_pieces > 0;
        let counted =
            |mate: Self| if mate.locus == Locus::Microsatellite { 0 } else { mate.matching_pieces };
        let margin = |mate: Self| mate.margin() + mate.rarity().min(0);
        // A missed pair gains only if it lacks mismatches in one mate and adds none in the other.
        Self {
            bound: margin(first) + margin(second),
            matching_pieces: if both_match { counted(first) + counted(second) } else { 0 },
            unsearched_mismatches: first.unsearched_mismatches.min(second.unsearched_mismatches)
                / 2,
            ..surer
        }
    }
}

/// A read with what seeding and extension know of it.
#[derive(Clone, Copy)]
pub struct Findings<'a> {
    pub query: Query<'a>,
    pub search: &'a Search,
    pub hits: &'a Hits,
}

/// What the evidence for a hit depends on and a mate's rescue may change.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Basis([u32; 6]);

/// Counts spans that do not overlap, given in the order of their ends.
#[derive(Default)]
struct Disjoint {
    count: i32,
    end: u32,
}

impl Disjoint {
    #[inline(always)]
    fn offer(&mut self, seed: &Seed, is_wanted: bool) {
        let fits = is_wanted & (seed.from >= self.end);
        (self.count, self.end) =
            (self.count + i32::from(fits), if fits { seed.to } else { self.end });
    }
}

impl Findings<'_> {
    /// Starts to load what [`Self::evidence`] will read for the best hit.
    #[inline(always)]
    pub fn prefetch(self, context: Context) {
        let map = unique_map::map_for(context, self.query);
        if let Some((map, best)) = map.zip(self.hits.first()) {
            map.prefetch(
                unique_map::is_on_reverse_text(self.query, best),
                best.start,
                self.query.len,
            );
        }
    }

    #[inline(always)]
    pub(super) fn basis(self, hit: &Hit, own: &Range<usize>) -> Basis {
        let [hits, changes] = self.hits.state();
        Basis([hit.tiebreak, hit.score as u32, own.start as u32, own.end as u32, hits, changes])
    }

    /// The evidence for a hit from the bases that are its `own`.
    #[inline(always)]
    pub fn evidence(self, context: Context, hit: &Hit, own: Range<usize>) -> Evidence {
        match self.search.reviewed {
            Some((basis, evidence)) if basis == self.basis(hit, &own) => evidence,
            _ => self.gather_apart(context, hit, own),
        }
    }

    #[inline(never)]
    fn gather_apart(self, context: Context, hit: &Hit, own: Range<usize>) -> Evidence {
        accelerated!(self.gather(context, hit, own))
    }

    /// The same, worked out afresh.
    #[inline(always)]
    pub(super) fn gather(self, context: Context, hit: &Hit, own: Range<usize>) -> Evidence {
        let (search, len) = (self.search, self.query.len);
        let [mut anywhere, mut inside, mut matching, mut of_reference] =
            std::array::from_fn(|_| Disjoint::default());
        let (all_match, mut is_repeat) = (hit.edits == 0 || self.hits.has_one_place(), false);
        for seed in &search.seeds {
            is_repeat |= seed.is_repeat && compete(&seed.span(), &own);
            if !seed.is_complete() {
                continue;
            }
            let is_inside = own.start <= seed.from as usize && seed.to as usize <= own.end;
            if seed.of_reference {
                of_reference.offer(seed, is_inside && search.looked_up == Some(hit.tiebreak));
                continue;
            }
            let matches = is_inside
                && seed.tried > 0
                && (all_match || self.hits.matches(context, self.query, hit, seed.span()));
            anywhere.offer(seed, true);
            inside.offer(seed, is_inside);
            matching.offer(seed, matches);
            of_reference.offer(seed, matches);
        }
        // Where no piece of the read was sought, those of the index stand in.
        let untiled = own.start.max(search.untiled.start)..own.end.min(search.untiled.end);
        let known = unique_map::under(context, self.query, self.hits, hit, untiled.clone());
        let nearest_copy = matching.count + known.pieces;
        anywhere.count += known.matching;
        matching.count += known.matching;
        if untiled.len()
            <= (known.pieces as usize + 1)
                * (context.unique_len + context.index.letters.equivalent_len(PLAIN_EXCESS))
        {
            of_reference.count += known.matching;
        }
        let differences = anywhere.count.max(search.searched_mismatches.into());
        let mut bound = differences * MISMATCH - hit.cost();
        if !hit.is_whole() && search.is_tiled() {
            // A place that matched a long clipped end too would have been found from there.
            let short_ends =
                hit.clipped().map(|bases| if bases < USUAL_SEED { clip_cost(bases) } else { 0 });
            bound =
                bound.max(inside.count * MISMATCH - hit.inner_cost - short_ends[0] - short_ends[1]);
        }
        let is_copy = |other: &Hit| {
            (other.passes || 2 * other.aligned_score >= hit.aligned_score)
                && other.on_alt == hit.on_alt
                && context.are_rivals(other, hit)
        };
        let locus = if search.is_microsatellite {
            Locus::Microsatellite
        } else if is_repeat {
            Locus::Repeat
        } else if self.hits.len() > 1 && self.hits.iter().any(is_copy) {
            Locus::Duplicated
        } else {
            Locus::Unique
        };
        // The whole read has been tiled in vain for a relative, so the pieces that it fails count too.
        if locus == Locus::Unique && search.is_tiled() && own == hit.part() {
            of_reference.count =
                of_reference.count.max(unique_map::short_pieces(context, self.query, hit));
        }
        let unsearched = (hit.cost() / MISMATCH - (anywhere.count - matching.count)).max(0);
        Evidence {
            bound,
            matching_pieces: matching.count,
            reference_pieces: of_reference.count,
            unsearched_mismatches: if search.untiled.len() > len / 4 { unsearched } else { 0 },
            nearest_copy,
            locus,
        }
    }

    /// The chance that the search came upon a hit, where only a sample of a repeat's places was
    /// tried; 0 if no piece leads to it.
    #[inline(always)]
    pub fn chance_to_meet(self, context: Context, hit: &Hit) -> f64 {
        if hit.cost() < i32::from(self.search.searched_mismatches) * MISMATCH {
            return 1.0;
        }
        let mut missed = 1.0;
        for seed in self.search.seeds.iter().filter(|seed| seed.tried > 0 && !seed.of_reference) {
            if self.hits.matches(context, self.query, hit, seed.span()) {
                if seed.is_complete() {
                    return 1.0;
                }
                missed *= 1.0 - f64::from(seed.tried) / seed.rows.size() as f64;
            }
        }
        1.0 - missed
    }

    /// Whether only a sample of some piece's places was tried.
    #[inline(always)]
    pub fn is_sampled(self) -> bool {
        let is_sample = |seed: &Seed| seed.tried > 0 && !seed.is_complete();
        self.search.is_repeat && self.search.seeds.iter().any(is_sample)
    }
}
