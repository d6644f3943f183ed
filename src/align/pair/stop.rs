//! When a pair needs no more search: a mate that is placed surely spares the other its own.

use std::ops::Range;

use super::insert::InsertModel;
use super::proper::{Pairer, fit};
use super::rescue::{Mates, rescue};
use crate::align::context::Context;
use crate::align::extend::Extender;
use crate::align::phred;
use crate::align::seed::evidence::{Evidence, Findings};
use crate::align::seed::stop::is_sure;
use crate::align::tuning::NEGLIGIBLE_PHRED;

impl Mates<'_> {
    #[inline(always)]
    fn evidence(&self, context: Context, mate: usize, hit: usize) -> Evidence {
        let (query, search, hits) = (self.queries[mate], &self.searches[mate], &self.hits[mate]);
        Findings { query, search, hits }.evidence(context, &hits[hit], hits[hit].part())
    }

    /// The hits of the best proper pair, if it beats the reads' best hits taken apart.
    #[inline(always)]
    fn best_proper(
        &self,
        context: Context,
        model: &InsertModel,
        pairer: &mut Pairer,
    ) -> Option<[usize; 2]> {
        let apart = self.hits[0].top_score() + self.hits[1].top_score();
        let mut best = (apart - context.options.unpaired_penalty, None);
        let hits = [self.hits[0].primary_assembly(), self.hits[1].primary_assembly()];
        pairer.for_each_proper(context, model, hits, |numbers, _| {
            let score = hits[0][numbers[0]].score + hits[1][numbers[1]].score;
            if score > best.0 {
                best = (score, Some(numbers));
            }
        });
        best.1
    }

    /// The hits of the best proper pair and the evidence for each, if no other pair can have been missed.
    #[inline(always)]
    fn sure_pair(
        &self,
        context: Context,
        model: &InsertModel,
        pairer: &mut Pairer,
    ) -> Option<([usize; 2], [Evidence; 2])> {
        let hits = self.best_proper(context, model, pairer)?;
        let evidence = [self.evidence(context, 0, hits[0]), self.evidence(context, 1, hits[1])];
        is_sure(&Evidence::of_pair(evidence)).then_some((hits, evidence))
    }

    #[inline(always)]
    fn is_open(&self, mate: usize) -> bool {
        self.searches[mate].settled().is_none() && !self.searches[mate].is_confirmed_by_mate()
    }

    /// For each mate that needs no search of its own any more: the part that the other speaks for.
    /// A perfect place elsewhere may beat its hit by `slack`, in Phred units.
    #[inline(always)]
    pub fn confirm(
        &mut self,
        context: Context,
        model: &InsertModel,
        slack: i32,
        (extender, pairer): (&mut Extender, &mut Pairer),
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
        let (hits, evidence) = match sure {
            Some(sure) => sure,
            None => self.sure_pair(context, model, pairer)?,
        };
        Some([0, 1].map(|mate| {
            let (hit, pieces) = (&self.hits[mate][hits[mate]], evidence[mate].matching_pieces);
            // Elsewhere it would have to beat this hit by the penalty for leaving its mate.
            let beatable =
                phred::of_score(options, context.loss(hit) - options.unpaired_penalty) > slack;
            // With no piece looked up in vain or with success, its copies would go unlisted.
            let has_looked = pieces > 0 || self.searches[mate].is_tiled();
            (open[mate] && has_looked && (!beatable || pieces >= 2)).then(|| hit.part())
        }))
    }

    /// The last rescue, when the rounds are over: for any read that is not surely placed beside its mate.
    #[inline(always)]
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
                && is_sure(&self.evidence(context, mate, 0));
            if !is_placed {
                rescue(context, model, extender, self, mate);
            }
        }
    }
}
