//! Gathers the odds against a chosen hit.

use std::ops::Range;

use super::Selector;
use super::chance::information;
use super::weigh::Weight;
use crate::align::confidence::{Confidence, Evidence, Locus, PairEvidence};
use crate::align::context::Context;
use crate::align::costs::LOOSE_BASE;
use crate::align::hit::{Hit, overlap};
use crate::align::pair::proper::fresh_percent;
use crate::align::pair::rescue::Anchors;
use crate::align::phred::weight;
use crate::align::seed::findings::Findings;
use crate::align::tuning::USUAL_SEED;

/// A pair that lies in a repeat and breaks off may be from a new copy of a mobile element, which the
/// reference lacks. These odds against that, in Phred units, keep it out of calls that ask for 40.
const NEW_COPY: i32 = 31;

/// The locus of a read, or of one part of a split read.
#[derive(Clone, Copy)]
pub struct Choice {
    pub hit: usize,
    pub evidence: Evidence,
    pub partner: Option<Partner>,
    pub confidence: Confidence,
}

/// What the mate says of a read's hit in a proper pair.
#[derive(Clone, Copy)]
pub struct Partner {
    pub evidence: Evidence,
    pub fresh: i32,
    /// The mate's share of the pair's surprise.
    information: i32,
    /// The odds of a pair of which one hit was seen but the other not sought beside it: where the
    /// read's was seen, and where the mate's was.
    unsought: [f64; 2],
}

impl Selector {
    /// What each mate of a proper pair says of the other.
    pub(super) fn partners(
        &self,
        context: Context,
        mates: [Findings; 2],
        anchors: &[Anchors],
        numbers: [usize; 2],
    ) -> [Partner; 2] {
        let hits = [0, 1].map(|mate| &mates[mate].hits[numbers[mate]]);
        let evidence =
            [0, 1].map(|mate| mates[mate].evidence(context, hits[mate], hits[mate].part()));
        let mut unsought = [0.0; 2];
        for (mate, read) in mates.iter().enumerate().filter(|(_, read)| read.hits.len() > 1) {
            let (weights, is_unseen) =
                (&self.weights[mate].of_hits, weight(evidence[1 - mate].unseen));
            for (other, rival) in read.hits.iter().zip(weights) {
                if !anchors[mate].contains(other) && context.are_rivals(other, hits[mate]) {
                    unsought[mate] +=
                        rival.likelihood / weights[numbers[mate]].likelihood * is_unseen;
                }
            }
        }
        let fresh = fresh_percent(hits[0], hits[1]);
        [1, 0].map(|mate| {
            // Where mates overlap, one chance match serves both.
            let information =
                information(context, mates[mate], hits[mate], hits[mate].part()).max(0);
            let [own, other] = [hits[mate], hits[1 - mate]].map(|hit| hit.end - hit.start);
            let shared = own.min(other) * i64::from(100 - fresh) / 100;
            let information = (i64::from(information) * (own - shared) / own) as i32;
            Partner {
                evidence: evidence[mate],
                fresh,
                information,
                unsought: [unsought[1 - mate], unsought[mate]],
            }
        })
    }

    /// The confidence in hit `chosen` for part `part` of a read, by the weights of the last choice.
    pub(super) fn judge(
        &self,
        context: Context,
        mate: usize,
        read: Findings,
        (part, chosen): (usize, usize),
        partner: Option<Partner>,
    ) -> Choice {
        let (hit, weights) = (&read.hits[chosen], &self.weights[mate]);
        let own = self.parts.own_bases(read.hits, part, hit);
        let evidence = read.evidence(context, hit, own.clone());
        let mut rivals = 0.0;
        let in_repeat = evidence.locus == Locus::Repeat
            && partner.is_none_or(|partner| partner.evidence.locus == Locus::Repeat);
        if weights.of_hits.len() > 1 || weights.of_hits[chosen].met < 1.0 {
            let is_new_copy = in_repeat && self.parts.jumps(read.hits, part, hit);
            rivals = rival_odds(context, read, &weights.of_hits, (chosen, &own), is_new_copy);
        }
        // Only a mate can show that a clipped end is no adapter.
        let left_out = hit
            .part()
            .start
            .max(weights.molecule.end.min(read.query.len).saturating_sub(hit.part().end));
        let breaks_off =
            partner.is_some() && self.parts.leaders.len() == 1 && left_out >= USUAL_SEED;
        let absent = if in_repeat && breaks_off { weight(NEW_COPY) } else { 0.0 };
        let unseen = match partner {
            None => {
                rivals += read.search.counted() / weight(hit.plain_cost());
                weight(evidence.unseen) + evidence.left_over
            }
            // Either both mates were unseen, or this one was and lies elsewhere.
            Some(Partner { evidence: other, fresh, unsought, .. }) => {
                let both = PairEvidence { mates: [evidence, other], fresh }.unseen();
                let left_over = evidence.left_over
                    * (weight(other.unseen) + other.left_over / read.hits.len() as f64).min(1.0);
                let apart = weight(context.unpaired_phred.saturating_add(evidence.unseen));
                rivals += unsought[0];
                (weight(both) + unsought[1] + apart).min(weight(evidence.unseen)) + left_over
            }
        };
        // Rare seeds are no chance, however badly lenient scores let the rest align.
        let by_seeds =
            i32::from(evidence.locus < Locus::Repeat) * evidence.seeds * context.genome_size;
        let information = information(context, read, hit, own).max(by_seeds)
            + partner.map_or(0, |partner| partner.information);
        let confidence = Confidence {
            rivals,
            unseen: unseen + absent,
            chance: weight(information - context.genome_size),
        };
        Choice { hit: chosen, evidence, partner, confidence }
    }
}

/// The summed posteriors of a hit's rivals over its own, when its bases `own` are in no other part.
///
/// A part that jumps far into a repeat is most often a `new_copy` of a mobile element, whose source
/// the reference may lack. A mate in the repeat then shows nothing, and a lead half as much.
fn rival_odds(
    context: Context,
    read: Findings,
    weights: &[Weight],
    (chosen, own): (usize, &Range<usize>),
    is_new_copy: bool,
) -> f64 {
    let (hit, chosen) = (&read.hits[chosen], &weights[chosen]);
    let prior_odds = |weight: &Weight| match Weight::stands_for(weight.met) {
        loci if is_new_copy => loci,
        loci => (weight.support * loci + weight.extra_support) / chosen.support,
    };
    let shared = |hit: &Hit| (hit.aligned_bases() - overlap(&hit.part(), own)) as i32;
    let mut odds = (prior_odds(chosen) - 1.0).max(0.0);
    for (other, rival) in read.hits.iter().zip(weights) {
        if rival.likelihood > 0.0 && context.are_rivals(other, hit) {
            // Bases that another part explains earn this hit no lead.
            let unearned = (shared(hit) - shared(other)).max(0) * LOOSE_BASE;
            let ratio = rival.likelihood / chosen.likelihood / weight(unearned);
            odds += prior_odds(rival) * if is_new_copy { ratio.sqrt() } else { ratio };
        }
    }
    odds
}
