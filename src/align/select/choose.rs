//! Chooses the place of a read or a pair, and gathers what its MAPQ rests on.

use std::ops::Range;

use super::Selector;
use super::mapq::{self, Confidence, Group, Mate};
use super::weigh::{self, Weight};
use crate::align::context::Context;
use crate::align::hit::{Hit, overlap};
use crate::align::pair::insert::InsertModel;
use crate::align::phred::{LOOSE_BASE, MISMATCH, weight};
use crate::align::query::{Query, Read};
use crate::align::seed::evidence::{Evidence, Findings, Locus};
use crate::dna;

/// For each copy of a repeat that turns up two mismatches behind the best, about this many do not.
const UNSEEN_COPIES: f64 = 5.0;
/// Mates that are no proper pair but lie close together are this much likelier, in Phred units,
/// than mates that are far apart.
const NEAR: i32 = 25;

/// A clipped end this long, of a hit with so few mismatches, is other sequence and not a run of errors.
const BREAK_BASES: usize = 10;
const CLEAN_MISMATCHES: i32 = 2;
/// A poly-G tail has a few other calls, most of them where the signal fades.
const POLY_G_PERCENT: usize = 80;

/// The place of a read, or of one part of a split read.
#[derive(Clone, Copy)]
pub struct Choice {
    pub hit: usize,
    pub evidence: Evidence,
    pub confidence: Confidence,
}

/// What a read's hit must be weighed against, if it is part of a proper pair.
#[derive(Clone, Copy)]
pub struct Partner {
    mate: Mate,
    /// The mate's share of the pair's surprise.
    information: i32,
}

/// A number for each hit that is fixed by the read and the place, to choose among equals by.
#[inline(always)]
fn tiebreak(read: Findings, hit: &Hit) -> u64 {
    dna::mix(read.query.hash_at(hit.start, hit.reverse))
}

/// The lead of a hit over its rivals in Phred units, if the search went far enough to meet them.
#[inline(always)]
fn lead(context: Context, read: Findings, hit: &Hit, evidence: &Evidence) -> i32 {
    if evidence.locus == Locus::Unique || read.search.settled().is_some() {
        return 0;
    }
    let worth = |hit: &Hit| LOOSE_BASE * hit.aligned_bases() as i32 - hit.inner_cost;
    let rivals = read.hits.primary_assembly().iter().filter(|other| context.are_rivals(other, hit));
    worth(hit) - rivals.map(worth).fold(LOOSE_BASE * context.unique_len as i32, i32::max)
}

/// Whether a hit leaves out other sequence. A poly-G tail is none: two-colour sequencers call G when
/// a cluster has gone dark.
fn has_break(query: Query, hit: &Hit) -> bool {
    let part = query.turned(hit.reverse, hit.from as usize..hit.to as usize);
    let tail = &query.strand(false).codes()[part.end..];
    let dark = tail.iter().filter(|&&code| code == dna::code(b'G')).count();
    part.start >= BREAK_BASES
        || (tail.len() >= BREAK_BASES && 100 * dark < POLY_G_PERCENT * tail.len())
}

impl Selector {
    /// The best of the hits that are `eligible` and good enough to write, for a read on its own.
    #[inline(always)]
    pub(super) fn best_hit(
        &mut self,
        context: Context,
        mate: usize,
        source: &Read,
        read: Findings,
        eligible: impl Fn(&Hit) -> bool,
    ) -> Option<usize> {
        self.weights[mate].weigh(context, source, read, eligible);
        let mut best = (0.0, 0, None);
        for (number, (hit, weight)) in read.hits.iter().zip(&self.weights[mate].of_hits).enumerate()
        {
            let rank = weight.preference * weight.support;
            if hit.passes && rank > 0.0 && (rank, tiebreak(read, hit)) > (best.0, best.1) {
                best = (rank, tiebreak(read, hit), Some(number));
            }
        }
        best.2
    }

    /// Gives each hit of two mates the support of the other's, and returns the best two that
    /// belong together, if they beat the best hits taken apart, with whether they are a proper pair.
    #[inline(always)]
    pub(super) fn best_pair(
        &mut self,
        context: Context,
        model: &InsertModel,
        sources: &[Read],
        mates: [Findings; 2],
    ) -> Option<([usize; 2], bool)> {
        let (options, hits) = (context.options, [&mates[0].hits[..], &mates[1].hits[..]]);
        if hits[0].is_empty() || hits[1].is_empty() {
            return None;
        }
        let unpaired_phred = context.unpaired_phred;
        // Under a penalty too high to weigh, any pair is better than none.
        let unpaired = if unpaired_phred < u8::MAX.into() { weight(unpaired_phred) } else { 0.0 };
        for mate in 0..2 {
            let eligible = |hit: &Hit| {
                hit.passes
                    || options.passes_beside_mate(
                        hit.aligned_score,
                        hit.clipped(),
                        hit.read_len as usize,
                    )
            };
            self.weights[mate].weigh(context, &sources[mate], mates[mate], eligible);
        }
        let [firsts, seconds] = &mut self.weights;
        let mut weights = [&mut firsts.of_hits[..], &mut seconds.of_hits[..]];
        for mate in 0..2 {
            let elsewhere: f64 = weights[1 - mate].iter().map(|other| other.likelihood).sum();
            let support = weight(unpaired_phred) * elsewhere.max(1.0);
            for own in weights[mate].iter_mut() {
                (own.support, own.extra_support) = (support, 0.0);
            }
        }
        let mut best = (unpaired, 0, None);
        let mut offer = |best: &mut (f64, u64, _),
                         numbers: [usize; 2],
                         prior: f64,
                         is_proper: bool| {
            let pair = [weights[0][numbers[0]], weights[1][numbers[1]]];
            // Either hit leads to the other, by rescue.
            let stands_for = Weight::stands_for(1.0 - (1.0 - pair[0].met) * (1.0 - pair[1].met));
            for mate in 0..2 {
                let (own, support) =
                    (&mut weights[mate][numbers[mate]], pair[1 - mate].likelihood * prior);
                own.support += support;
                own.extra_support += support * (stands_for - Weight::stands_for(own.met));
            }
            let [first, second] = [&hits[0][numbers[0]], &hits[1][numbers[1]]];
            // The mates of a proper pair that are too weak alone may pass together.
            let together = first.aligned_score + second.aligned_score;
            let passes = |hit: &Hit| options.passes(together, hit.score, hit.read_len as usize);
            let writable =
                (first.passes && second.passes) || (is_proper && (passes(first) || passes(second)));
            let rank = pair[0].preference * pair[1].preference * prior;
            let tiebreak = tiebreak(mates[0], first) ^ tiebreak(mates[1], second).rotate_left(1);
            if writable && rank > unpaired && (rank, tiebreak) > (best.0, best.1) {
                *best = (rank, tiebreak, Some((numbers, is_proper)));
            }
        };
        self.pairer.for_each_proper(context, model, hits, |numbers, cost| {
            offer(&mut best, numbers, weight(cost), true)
        });
        if best.2.is_none() {
            let prior = weight((unpaired_phred - NEAR).max(unpaired_phred / 2));
            self.pairer
                .for_each_near(context, hits, |numbers| offer(&mut best, numbers, prior, false));
        }
        best.2
    }

    /// What mate `other` of a proper pair says of the place of the read's `hit`.
    #[inline(always)]
    pub(super) fn partner(context: Context, hit: &Hit, mate: Findings, other: &Hit) -> Partner {
        let evidence = mate.evidence(context, other, other.part());
        // Where mates overlap, one chance match serves both.
        let shared = (hit.end.min(other.end) - hit.start.max(other.start)).max(0);
        let fresh = (other.end - other.start - shared).max(0);
        let information = weigh::information(context, mate, other, other.part()).max(0);
        Partner {
            mate: Mate {
                evidence,
                lead: lead(context, mate, other, &evidence),
                unpaired_phred: context.unpaired_phred,
            },
            information: (i64::from(information) * fresh / (other.end - other.start)) as i32,
        }
    }

    /// The confidence in hit `chosen` for part `part` of a read, by the weights of the last choice.
    #[inline(always)]
    pub(super) fn judge(
        &self,
        context: Context,
        mate: usize,
        read: Findings,
        (part, chosen): (usize, usize),
        partner: Option<Partner>,
    ) -> Choice {
        let (hit, weights) = (&read.hits[chosen], &self.weights[mate].of_hits);
        let own = self.parts.own_bases(read.hits, part, hit);
        let evidence = read.evidence(context, hit, own.clone());
        let mut rivals = 0.0;
        if weights.len() > 1 || weights[chosen].met < 1.0 {
            let in_repeat = evidence.locus >= Locus::Repeat;
            let mate_in_repeat =
                partner.is_none_or(|partner| partner.mate.evidence.locus >= Locus::Repeat);
            let breaks_off = partner.is_some()
                && self.parts.leaders.len() == 1
                && hit.inner_cost <= CLEAN_MISMATCHES * MISMATCH
                && has_break(read.query, hit);
            let setting = Setting {
                has_unseen: in_repeat && partner.is_none() && evidence.margin() <= 2 * MISMATCH,
                is_new_copy: in_repeat
                    && mate_in_repeat
                    && (self.parts.jumps(read.hits, part, hit) || breaks_off),
            };
            rivals = rival_odds(context, read, weights, (chosen, &own), setting);
        }
        if partner.is_none() {
            rivals += read.search.counted() / weight(hit.cost());
        }
        // Rare pieces are no chance, however badly lenient scores let the rest align.
        let by_pieces = i32::from(evidence.locus < Locus::Repeat)
            * evidence.matching_pieces
            * context.genome_size;
        let information = weigh::information(context, read, hit, own).max(by_pieces);
        let group = Group {
            rivals,
            lead: lead(context, read, hit, &evidence),
            surprise: information + partner.map_or(0, |partner| partner.information)
                - context.genome_size,
            mate: partner.map(|partner| partner.mate),
        };
        Choice { hit: chosen, evidence, confidence: mapq::mapq(&group, Some(&evidence)) }
    }
}

/// What makes a hit's rivals weigh more than their likelihoods.
#[derive(Clone, Copy)]
struct Setting {
    /// The search of a repeat was too shallow to meet most of its distant copies.
    has_unseen: bool,
    /// A part that jumps far into a repeat, or a pair in one that breaks off, is most often from a
    /// new copy of a mobile element, whose source need not be in the reference.
    /// A mate in the repeat then shows nothing, and a lead
    /// over the other copies half as much.
    is_new_copy: bool,
}

/// The summed posteriors of a hit's rivals over its own, when its bases `own` are in no other part.
#[inline(always)]
fn rival_odds(
    context: Context,
    read: Findings,
    weights: &[Weight],
    (chosen, own): (usize, &Range<usize>),
    setting: Setting,
) -> f64 {
    let (hit, chosen) = (&read.hits[chosen], &weights[chosen]);
    let prior_odds = |weight: &Weight| match Weight::stands_for(weight.met) {
        places if setting.is_new_copy => places,
        places => (weight.support * places + weight.extra_support) / chosen.support,
    };
    let shared = |hit: &Hit| (hit.aligned_bases() - overlap(&hit.part(), own)) as i32;
    let mut odds = (prior_odds(chosen) - 1.0).max(0.0);
    for (other, rival) in read.hits.iter().zip(weights) {
        if rival.likelihood > 0.0 && context.are_rivals(other, hit) {
            // Bases that another part explains earn this hit no lead.
            let unearned = (shared(hit) - shared(other)).max(0) * LOOSE_BASE;
            let ratio = rival.likelihood / chosen.likelihood / weight(unearned);
            let is_distant = setting.has_unseen && other.cost() - hit.cost() > 3 * MISMATCH / 2;
            odds += prior_odds(rival)
                * match (setting.is_new_copy, is_distant) {
                    (true, _) => ratio.sqrt(),
                    (_, true) => ratio * (1.0 + UNSEEN_COPIES),
                    _ => ratio,
                };
        }
    }
    odds
}
