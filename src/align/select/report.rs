//! From the hits of a read or a pair to their records: the parts of a split read, and the other
//! loci of each.

use super::Selector;
use super::chance::information;
use super::explain;
use super::judge::{Choice, Partner};
use super::place::place;
use super::weigh::Weight;
use crate::align::confidence::MAX_MAPQ;
use crate::align::context::Context;
use crate::align::costs::MISMATCH;
use crate::align::hit::Hit;
use crate::align::pair::insert::InsertModel;
use crate::align::pair::proper;
use crate::align::pair::rescue::Anchors;
use crate::align::phred::weight;
use crate::align::results::{HitCounts, Results, Role};
use crate::align::seed::findings::Findings;
use crate::align::tuning::{NEGLIGIBLE_PHRED, SURE_MAPQ};

impl Selector {
    /// The hit that a read on its own would get, and its MAPQ.
    pub fn alone<'r>(&mut self, context: Context, read: Findings<'r>) -> Option<(&'r Hit, u8)> {
        self.weights[0].reset(read);
        let number = self.best_hit(context, 0, read, &|_| true)?;
        self.parts.find(context, read.hits, number);
        let choice = self.judge(context, 0, read, (0, number), None);
        Some((&read.hits[number], choice.confidence.mapq()))
    }

    pub fn report_single(&mut self, context: Context, read: Findings, results: &mut Results) {
        if let Some(hit) = beyond_doubt(context, read) {
            return self.write_sure(context, read, hit, results);
        }
        self.weights[0].reset(read);
        let primary = self.best_hit(context, 0, read, &|_| true);
        self.write_parts(context, 0, read, primary.map(|hit| (hit, None)), results);
    }

    pub fn report_pair(
        &mut self,
        context: Context,
        model: &InsertModel,
        anchors: &[Anchors],
        mates: [Findings; 2],
        results: &mut Results,
    ) {
        let mut written = [beyond_doubt(context, mates[0]), beyond_doubt(context, mates[1])];
        let mut pair = None;
        if written[0].is_none() || written[1].is_none() {
            self.weights[0].reset(mates[0]);
            self.weights[1].reset(mates[1]);
            pair = self.best_pair(context, model, mates);
        }
        let partners = pair
            .filter(|(_, is_proper)| *is_proper)
            .map(|(hits, _)| self.partners(context, mates, anchors, hits));
        for (mate, read) in mates.into_iter().enumerate() {
            if let Some(hit) = written[mate] {
                self.write_sure(context, read, hit, results);
                continue;
            }
            let primary = match pair {
                Some((hits, _)) => Some((hits[mate], partners.map(|both| both[mate]))),
                None => self.best_hit(context, mate, read, &|_| true).map(|hit| (hit, None)),
            };
            written[mate] = self.write_parts(context, mate, read, primary, results);
        }
        if context.options.count_hits {
            let alone = [0, 1].map(|mate| {
                let is_written = |(hit, _): &(&Hit, u8)| {
                    written[mate].is_some_and(|own| std::ptr::eq(own, *hit))
                };
                self.alone(context, mates[mate]).filter(is_written).map_or(0, |(_, mapq)| mapq)
            });
            for (outcome, own) in results.outcomes[results.outcomes.len() - 2..].iter().zip(alone) {
                let counts = results.placements[outcome.placements.clone()]
                    .iter_mut()
                    .filter_map(|own| own.hit_counts.as_mut());
                counts.for_each(|counts| counts.alone = Some([own, alone[0].min(alone[1])]));
            }
        }
        if let [Some(first), Some(second)] = written
            && let Some((size, _)) = proper::fit(context, model, first, second)
        {
            results.pair_up(size as u32);
        }
    }

    fn write_sure(&mut self, context: Context, read: Findings, hit: &Hit, results: &mut Results) {
        let pieces = place(&mut self.ops, context, read, hit, (Role::Primary, true), results);
        for piece in &mut results.placements[pieces] {
            (piece.mapq, piece.rival_score) = (MAX_MAPQ, Some(read.hits.distant_score(hit)));
        }
        results.end_read(None);
    }

    /// Returns the hit of the primary record, which need not be the chosen part of a split read.
    fn write_parts<'r>(
        &mut self,
        context: Context,
        mate: usize,
        read: Findings<'r>,
        primary: Option<(usize, Option<Partner>)>,
        results: &mut Results,
    ) -> Option<&'r Hit> {
        let Some((number, partner)) = primary else {
            results.end_read(None);
            if context.options.explain {
                results.explain_unmapped(|text| explain::unmapped(read, text));
            }
            return None;
        };
        self.parts.find(context, read.hits, number);
        let choice = self.judge(context, mate, read, (0, number), partner);
        self.chosen.clear();
        self.chosen.push((0, choice));
        if read.hits.len() > 1 {
            self.choose_further_parts(context, mate, read);
        }
        for rank in 0..self.chosen.len() {
            self.write_part(context, read, rank, results);
        }
        results.end_read(None);
        Some(&read.hits[self.chosen[0].1.hit])
    }

    fn choose_further_parts(&mut self, context: Context, mate: usize, read: Findings) {
        let hits = read.hits;
        for part in 1..self.parts.leaders.len() {
            let parts = std::mem::take(&mut self.parts);
            let best =
                self.best_hit(context, mate, read, &|hit| parts.parent(hits, hit) == Some(part));
            self.parts = parts;
            if let Some(number) = best {
                self.chosen.push((part, self.judge(context, mate, read, (part, number), None)));
            }
        }
        let twin = &hits[self.chosen[0].1.hit];
        // The best part is the primary record, unless it may be chance, as a tail on a tract is, or
        // is in doubt while another lies by the mate.
        let least_mapq = self.chosen[0].1.confidence.mapq().min(SURE_MAPQ);
        let order = |&rank: &usize| {
            let (_, Choice { hit, confidence, .. }) = self.chosen[rank];
            match context.options.five_prime_primary {
                true => (false, hits[hit].part().start as i32),
                false => {
                    let is_weak =
                        confidence.mapq() < least_mapq || confidence.terms()[2] < SURE_MAPQ;
                    (hits[hit].on_alt || is_weak, -hits[hit].aligned_score)
                }
            }
        };
        let first = (0..self.chosen.len()).min_by_key(order).unwrap_or(0);
        self.chosen.swap(0, first);
        // As in bwa mem, an ALT hit that beats its twin on the primary assembly is written too.
        let first_alt = hits.primary_assembly().len();
        if let Some(best) = hits.get(first_alt)
            && !twin.on_alt
            && best.score > twin.score
            && best.competes_with(twin)
        {
            for (own, hit) in self.weights[mate].of_hits.iter_mut().zip(hits.iter()) {
                let likelihood = weight(hit.cost - best.cost);
                *own = Weight { likelihood, support: 1.0, ..Weight::default() };
            }
            let choice = self.judge(context, mate, read, (0, first_alt), None);
            // It has no other loci of its own to list: they are its twin's.
            self.chosen.push((usize::MAX, choice));
        }
    }

    /// Adds the record of one part, and then its other loci.
    fn write_part(&mut self, context: Context, read: Findings, rank: usize, results: &mut Results) {
        let (options, (_, choice)) = (context.options, self.chosen[rank]);
        let (hit, is_alone) = (&read.hits[choice.hit], self.parts.leaders.len() == 1);
        let is_capped = rank > 0 && !options.keep_supplementary_mapq && !hit.on_alt;
        let cap = self.chosen[if is_capped { 0 } else { rank }].1.confidence.mapq();
        let role = if rank == 0 { Role::Primary } else { Role::Supplementary };
        let pieces = place(&mut self.ops, context, read, hit, (role, is_alone), results);
        for piece in &mut results.placements[pieces.clone()] {
            (piece.mapq, piece.rival_score) =
                (choice.confidence.mapq().min(cap), Some(read.hits.distant_score(hit)));
        }
        if options.explain {
            results.explain(pieces.clone(), |text| explain::placed(read, &choice, cap, text));
        }
        if options.count_hits {
            results.placements[pieces.start].hit_counts = Some(count_hits(context, read, hit));
        }
        if read.hits.len() > 1 {
            self.write_rivals(context, read, self.chosen[rank], pieces, results);
        }
    }

    fn write_rivals(
        &mut self,
        context: Context,
        read: Findings,
        (part, choice): (usize, Choice),
        pieces: std::ops::Range<usize>,
        results: &mut Results,
    ) {
        let (options, hits, hit) = (context.options, read.hits, &read.hits[choice.hit]);
        let mut rival_score = hits.distant_score(hit);
        for other in hits.iter() {
            if other.aligned_score > rival_score
                && (hit.on_alt || !other.on_alt)
                && context.are_rivals(other, hit)
            {
                rival_score = other.aligned_score;
            }
        }
        results.placements[pieces.clone()]
            .iter_mut()
            .for_each(|piece| piece.rival_score = Some(rival_score));

        let least = options.least_listed(hit.aligned_score);
        let listed = hits.iter().enumerate().filter(|&(number, rival)| {
            rival.aligned_score >= least
                && rival.passes
                && context.are_rivals(rival, hit)
                && self.parts.parent(hits, rival) == Some(part)
                && self.chosen.iter().all(|(_, written)| written.hit != number)
        });
        let listed = listed.map(|(_, rival)| rival);
        let role = if options.report_secondary { Role::Secondary } else { Role::Alternative };
        if !options.report_secondary {
            // XA is whole or absent, so loci that were sampled or counted stand in its way too.
            let most = options.max_alternatives
                [usize::from(!options.alt.is_empty() && listed.clone().any(|rival| rival.on_alt))];
            let is_whole = |rival: &Hit| stands_for(context, read, rival) == 1.0;
            if listed.clone().nth(most).is_some()
                || read.search.counted() > 0.0
                || !listed.clone().all(is_whole)
            {
                return;
            }
        }
        let is_alone = self.parts.leaders.len() == 1;
        for rival in listed {
            place(&mut self.ops, context, read, rival, (role, is_alone), results);
        }
        // They belong to the first piece of a hit that was cut, and so come right after it.
        results.placements[pieces.start + 1..].rotate_left(pieces.len() - 1);
    }
}

/// A read's one hit, if weighing it could only give full MAPQ and nobody asks for the details.
#[inline(always)]
fn beyond_doubt<'r>(context: Context, read: Findings<'r>) -> Option<&'r Hit> {
    let hit = read.search.only_sure_hit(read.hits)?;
    let wants_details = context.options.explain || context.options.count_hits;
    let is_beyond = information(context, read, hit, hit.part()) - context.genome_size
        >= NEGLIGIBLE_PHRED
        && (!context.paired || context.unpaired_phred >= NEGLIGIBLE_PHRED)
        && read.search.counted() == 0.0;
    (is_beyond && !wants_details).then_some(hit)
}

fn stands_for(context: Context, read: Findings, hit: &Hit) -> f64 {
    if read.is_sampled() { Weight::stands_for(read.chance_to_meet(context, hit)) } else { 1.0 }
}

/// The loci that are as good as a hit, itself among them, and those up to a mismatch worse.
fn count_hits(context: Context, read: Findings, hit: &Hit) -> HitCounts {
    let mut counts = [f64::from(hit.passes) * stands_for(context, read, hit), 0.0];
    for rival in read.hits.iter().filter(|rival| rival.passes && context.are_rivals(rival, hit)) {
        if rival.edits <= hit.edits + 1 {
            counts[usize::from(rival.score < hit.score)] += stands_for(context, read, rival);
        }
    }
    // Only the sum of the loci that were counted is known, and the closest ones make most of it.
    let stratum = usize::from(counts[0] == 1.0);
    counts[stratum] += read.search.counted() / weight(hit.plain_cost() + stratum as i32 * MISMATCH);
    HitCounts { best: counts[0].round() as u32, suboptimal: counts[1].round() as u32, alone: None }
}
