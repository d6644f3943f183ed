//! Gathers the evidence for a hit from what seeding and extension did.

use std::ops::Range;

use super::{Search, Seed, unique_map};
use crate::align::confidence::{Evidence, Locus};
use crate::align::context::Context;
use crate::align::costs::{self, MISMATCH};
use crate::align::extend::{Hits, NO_COST};
use crate::align::hit::{Hit, Known, compete, overlap};
use crate::align::query::Query;
use crate::align::tuning::USUAL_SEED;
use crate::sys::simd::accelerated;

/// A read with what seeding and extension know of it.
#[derive(Clone, Copy)]
pub struct Findings<'a> {
    pub query: Query<'a>,
    pub search: &'a Search,
    pub hits: &'a Hits,
}

/// What the evidence for a hit depends on and a mate's rescue may change.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Basis([u32; 5]);

/// Counts spans that do not overlap, given in the order of their ends.
#[derive(Default)]
struct Disjoint {
    count: i32,
    end: u32,
}

impl Disjoint {
    fn offer(&mut self, seed: &Seed, is_wanted: bool) {
        if is_wanted & (seed.from >= self.end) {
            *self = Self { count: self.count + 1, end: seed.to };
        }
    }
}

impl Findings<'_> {
    /// Starts to load what [`Self::evidence`] will read for the best hit.
    #[inline(always)]
    pub fn prefetch(self, context: Context) {
        if let Some((map, best)) = context.index.unique.as_ref().zip(self.hits.first()) {
            map.prefetch(
                unique_map::is_on_reverse_text(self.query, best),
                best.start - i64::from(u64::BITS),
                self.query.len + u64::BITS as usize,
            );
            context.index.reference.prefetch(best.start, self.query.len);
        }
    }

    pub(super) fn basis(self, hit: &Hit, own: &Range<usize>) -> Basis {
        Basis([hit.tiebreak, hit.score as u32, own.start as u32, own.end as u32, self.hits.state()])
    }

    /// The evidence for a hit from the bases that are its `own`.
    pub fn evidence(self, context: Context, hit: &Hit, own: Range<usize>) -> Evidence {
        match self.search.reviewed {
            Some((basis, evidence)) if basis == self.basis(hit, &own) => evidence,
            _ => accelerated!(self.gather(context, hit, own)),
        }
    }

    /// The same, worked out afresh.
    #[inline(always)]
    pub(super) fn gather(self, context: Context, hit: &Hit, own: Range<usize>) -> Evidence {
        let search = self.search;
        let [mut anywhere, mut inside, mut matching, mut of_reference] =
            std::array::from_fn(|_| Disjoint::default());
        let all_match = hit.edits == 0 || self.hits.has_one_locus();
        let (mut is_repeat, mut copies, mut longest) = (false, 1, 0);
        for seed in &search.seeds {
            if compete(&seed.span(), &own) {
                (is_repeat, copies) = (is_repeat | seed.is_repeat, copies.max(seed.rows.size()));
                longest = longest.max(if seed.rows.size() > 0 { seed.span().len() } else { 0 });
            }
            if !seed.is_complete() {
                continue;
            }
            let is_inside = overlap(&seed.span(), &own) == seed.span().len();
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
        // Where no seed of the read was sought, those of the index stand in.
        let untiled = own.start.max(search.untiled.start)..own.end.min(search.untiled.end);
        let known = unique_map::under(context, self.query, self.hits, hit, untiled.clone());
        // Twins on ALT contigs are no relatives.
        let twins = (self.hits.len() - self.hits.primary_assembly().len()) as u64;
        let has_only_twins = (2..=twins + 1).contains(&copies);
        if has_only_twins {
            (is_repeat, copies) = (false, 1);
        }
        let differences = (anywhere.count + known.matching).max(search.searched_mismatches.into());
        let mut bound = differences * MISMATCH - hit.plain_cost();
        let others = self.hits.leaders().filter(|other| !other.competes_with(hit));
        let in_other_parts: usize = others.map(Hit::aligned_bases).sum();
        if !hit.is_whole() && (search.is_tiled() || in_other_parts > 0) {
            // A locus that matched a long clipped end too would have been found from there.
            let short_ends =
                hit.clipped().map(|bases| if bases < USUAL_SEED { costs::clip(bases) } else { 0 });
            bound = bound.max(
                (inside.count + known.matching) * MISMATCH
                    - hit.inner_cost
                    - short_ends[0]
                    - short_ends[1],
            );
        }
        let leader = self.hits.leader_of(hit);
        let [suboptimal, excluded, unaligned] = leader.map_or([NO_COST; 3], |leader| {
            let suboptimal = if leader.hit.tiebreak == hit.tiebreak {
                leader.suboptimal
            } else {
                leader.hit.cost
            };
            [suboptimal, leader.excluded, leader.unaligned]
        });
        let near = suboptimal.min(excluded) - hit.cost;
        let locus = match () {
            () if is_repeat => Locus::Repeat,
            // A copy has at least half of the hit's score.
            () if 2 * near < costs::LOOSE_BASE * hit.aligned_bases() as i32 => Locus::Duplicated,
            () => Locus::Unique,
        };
        let mut evidence = Evidence {
            locus,
            bound,
            seeds: matching.count + known.matching,
            failed_seeds: anywhere.count - matching.count,
            reference_seeds: of_reference.count,
            unique_stretches: 0,
            excess: 0,
            copies: copies.min(i32::MAX as u64) as i32,
            searched_mismatches: search.searched_mismatches.into(),
            lead: suboptimal - hit.cost,
            lead_over_all: near,
            lead_over_unaligned: unaligned - hit.cost,
            left_over: leader.map_or(0.0, |leader| leader.left_over),
            len: own.len() as i32,
            cost: hit.inner_cost,
            clipped: (self.query.len - hit.aligned_bases()).saturating_sub(in_other_parts) as i32,
            poor: self.query.poor_bases() as i32,
            unsought: untiled.len() as i32,
            is_small_genome: !context.is_large_genome(),
            nearest_copy: matching.count + known.pieces,
            unseen: 0,
        };
        if !evidence.is_proven() || context.options.explain {
            let around = unique_map::around(context, self.query, hit, own);
            let [stretches, longest_stretch] = around.unwrap_or([of_reference.count, 0]);
            let excess = longest_stretch.max(longest as i32) - context.unique_len as i32;
            (evidence.unique_stretches, evidence.excess) =
                (stretches, if has_only_twins { 0 } else { excess });
        }
        evidence.summed()
    }

    /// The chance that the search came upon a hit, where only a sample of a repeat's loci was
    /// tried; 0 if no seed leads to it. The seeds that hold known alleles are no sample.
    pub fn chance_to_meet(self, context: Context, hit: &Hit) -> f64 {
        if hit.known == Known::Carried
            || hit.plain_cost() < i32::from(self.search.searched_mismatches) * MISMATCH
        {
            return 1.0;
        }
        accelerated!(self.chance_by_seeds(context, hit))
    }

    #[inline(always)]
    fn chance_by_seeds(self, context: Context, hit: &Hit) -> f64 {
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

    /// Whether only a sample of some seed's loci was tried.
    pub fn is_sampled(self) -> bool {
        let is_sample = |seed: &Seed| seed.tried > 0 && !seed.is_complete();
        self.search.is_repeat && self.search.seeds.iter().any(is_sample)
    }
}
