//! When a pair needs no more search: a mate that is placed surely spares the other its own.

use std::ops::Range;

use super::insert::InsertModel;
use super::proper::{Pairer, fit, fresh_percent};
use super::rescue::{Mates, rescue};
use crate::align::confidence::{Evidence, PairEvidence, is_enough};
use crate::align::context::Context;
use crate::align::extend::{Extender, NO_COST};
use crate::align::seed::findings::Findings;
use crate::align::tuning::{NEGLIGIBLE_PHRED, SURE_MAPQ};

impl Mates<'_> {
    fn evidence(&self, context: Context, mate: usize, hit: usize) -> Evidence {
        let (query, search, hits) = (self.queries[mate], &self.searches[mate], &self.hits[mate]);
        Findings { query, search, hits }.evidence(context, &hits[hit], hits[hit].part())
    }

    /// The hits of the best proper pair and their evidence, if it beats the reads' best hits taken
    /// apart and an unseen pair could not change its records.
    fn sure_pair(
        &self,
        context: Context,
        model: &InsertModel,
        pairer: &mut Pairer,
    ) -> Option<([usize; 2], PairEvidence)> {
        let hits = [self.hits[0].primary_assembly(), self.hits[1].primary_assembly()];
        let apart = hits[0].first()?.score + hits[1].first()?.score;
        let (mut best, mut costs) =
            ((apart - context.options.unpaired_penalty, None), [NO_COST; 2]);
        pairer.for_each_proper(context, model, hits, |numbers, _| {
            let (first, second) = (&hits[0][numbers[0]], &hits[1][numbers[1]]);
            if first.score + second.score > best.0 {
                best = (first.score + second.score, Some(numbers));
            }
            let cost = first.cost + second.cost;
            costs = [costs[0].min(cost), costs[1].min(costs[0].max(cost))];
        });
        let numbers = best.1?;
        let evidence = PairEvidence {
            mates: [0, 1].map(|mate| self.evidence(context, mate, numbers[mate])),
            fresh: fresh_percent(&hits[0][numbers[0]], &hits[1][numbers[1]]),
        };
        // A tie in one mate leaves the other's MAPQ open.
        let lead = evidence.mates.iter().map(|mate| mate.lead).fold(costs[1] - costs[0], i32::max);
        is_enough(evidence.unseen(), lead).then_some((numbers, evidence))
    }

    fn is_open(&self, mate: usize) -> bool {
        self.searches[mate].settled().is_none() && !self.searches[mate].is_confirmed_by_mate()
    }

    /// For each mate that needs no search of its own any more: the part that the other speaks for.
    pub fn confirm(
        &mut self,
        context: Context,
        model: &InsertModel,
        extender: &mut Extender,
        pairer: &mut Pairer,
    ) -> Option<[Option<Range<usize>>; 2]> {
        let (options, open) = (context.options, [self.is_open(0), self.is_open(1)]);
        if open == [false; 2]
            || (0..2).any(|mate| open[mate] && !self.searches[mate].has_sought_copies())
            || options.max_rescues == 0
            || options.many_hits().is_some()
            || context.unpaired_phred < NEGLIGIBLE_PHRED
        {
            return None;
        }
        // If neither is sure, rescue is worth its cost only where the pair already is.
        let mut sure =
            if open == [true; 2] { Some(self.sure_pair(context, model, pairer)?) } else { None };
        for mate in [1, 0] {
            if open[mate] && rescue(context, model, extender, self, mate) {
                sure = None;
            }
        }
        let (hits, evidence) = sure.or_else(|| self.sure_pair(context, model, pairer))?;
        Some([0, 1].map(|mate| {
            let (hit, own) = (&self.hits[mate][hits[mate]], &evidence.mates[mate]);
            // Elsewhere it would have to beat this hit by the penalty for leaving its mate.
            let stays =
                own.bound + context.unpaired_phred >= 0 || own.unseen >= i32::from(SURE_MAPQ) / 2;
            // With no seed looked up in vain or with success, its copies would go unlisted.
            let has_looked = own.seeds > 0 || self.searches[mate].is_tiled();
            (open[mate] && has_looked && stays).then(|| hit.part())
        }))
    }

    /// The last rescue, when the rounds are over: for any read that is not surely placed beside its mate.
    pub fn finish(&mut self, context: Context, model: &InsertModel, extender: &mut Extender) {
        let tops = self.hits[0].first().zip(self.hits[1].first());
        let is_proper =
            tops.is_some_and(|(first, second)| fit(context, model, first, second).is_some());
        if is_proper
            && self.hits[0].len() + self.hits[1].len() == 2
            && !self.is_open(0)
            && !self.is_open(1)
        {
            return;
        }
        for mate in [1, 0] {
            let is_placed = is_proper
                && context.options.many_hits().is_none()
                && is_enough(self.evidence(context, mate, 0).unseen, NO_COST);
            if !is_placed {
                rescue(context, model, extender, self, mate);
            }
        }
    }
}
