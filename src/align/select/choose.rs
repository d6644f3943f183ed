//! Chooses the locus of a read or a pair.

use super::Selector;
use super::weigh::Weight;
use crate::align::context::Context;
use crate::align::costs::MISMATCH;
use crate::align::hit::Hit;
use crate::align::molecule::Molecule;
use crate::align::pair::insert::InsertModel;
use crate::align::pair::proper::fresh_percent;
use crate::align::phred::weight;
use crate::align::seed::findings::Findings;
use crate::dna;

/// One foreign molecule in a thousand has a match this much longer than a string that is unique by chance.
const BEYOND_CHANCE: usize = 7;

/// A number for each hit that is fixed by the molecule and the locus, to choose among equals by.
fn tiebreak(read: Findings, hit: &Hit) -> u64 {
    dna::mix(read.search.salt() ^ (hit.unclipped_five_prime() as u64) << 1 ^ u64::from(hit.reverse))
}

/// Whether the mates of a proper pair that are too weak alone pass as one molecule, in which the
/// bases that both read count once and adapter not at all.
fn pass_together(context: Context, mates: [&Hit; 2]) -> bool {
    let (options, fresh) = (context.options, fresh_percent(mates[0], mates[1]));
    if !options.may_clip() {
        return mates[0].passes || mates[1].passes;
    }
    let [one, other] = mates.map(|hit| hit.aligned_score);
    let together = one.max(other) + one.min(other) * fresh / 100;
    let beyond_chance = (context.unique_len + context.index.letters.equivalent_len(BEYOND_CHANCE))
        as i32
        * options.scoring.matched;
    (options.min_score.is_none() && together >= beyond_chance)
        || [0, 1].into_iter().any(|mate| {
            let hit = mates[mate];
            let len =
                Molecule::of(hit, mates[1 - mate]).end.clamp(hit.part().end, hit.read_len as usize);
            options.passes(
                together,
                hit.aligned_score - options.clip_penalty(false, hit.part(), len),
                len,
            )
        })
}

impl Selector {
    /// The best of the hits that are `eligible` and good enough to write, for a read on its own.
    pub(super) fn best_hit(
        &mut self,
        context: Context,
        mate: usize,
        read: Findings,
        eligible: &dyn Fn(&Hit) -> bool,
    ) -> Option<usize> {
        self.weights[mate].weigh(context, read, None, eligible);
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
    pub(super) fn best_pair(
        &mut self,
        context: Context,
        model: &InsertModel,
        mates: [Findings; 2],
    ) -> Option<([usize; 2], bool)> {
        let best = self.weigh_pairs(context, model, mates)?;
        let hits = [0, 1].map(|mate| &mates[mate].hits[best.0[mate]]);
        let molecules = [0, 1].map(|mate| Molecule::of(hits[mate], hits[1 - mate]));
        if !best.1 || molecules == [Molecule::default(); 2] {
            return Some(best);
        }
        // The mates overlap wherever the molecule is from, so all hits are weighed again.
        [self.weights[0].molecule, self.weights[1].molecule] = molecules;
        if mates[0].hits.len() + mates[1].hits.len() == 2 {
            Some(best)
        } else {
            self.weigh_pairs(context, model, mates)
        }
    }

    fn weigh_pairs(
        &mut self,
        context: Context,
        model: &InsertModel,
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
            self.weights[mate].weigh(context, mates[mate], Some(mates[1 - mate].hits), &eligible);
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
        let mut best = (unpaired, (0, 0), None);
        let mut offer =
            |best: &mut (f64, (i32, u64), _), numbers: [usize; 2], prior: f64, is_proper: bool| {
                let pair = [weights[0][numbers[0]], weights[1][numbers[1]]];
                // Either hit leads to the other, by rescue.
                let stands_for =
                    Weight::stands_for(1.0 - (1.0 - pair[0].met) * (1.0 - pair[1].met));
                for mate in 0..2 {
                    let (own, support) =
                        (&mut weights[mate][numbers[mate]], pair[1 - mate].likelihood * prior);
                    own.support += support;
                    own.extra_support += support * (stands_for - Weight::stands_for(own.met));
                }
                let [first, second] = [&hits[0][numbers[0]], &hits[1][numbers[1]]];
                let rank = pair[0].preference * pair[1].preference * prior;
                if rank > unpaired && rank >= best.0 {
                    // Of loci that are equal for the molecule, the one with the better scores is written.
                    let tiebreak = (
                        first.score + second.score,
                        tiebreak(mates[0], first) ^ tiebreak(mates[1], second).rotate_left(1),
                    );
                    let is_writable = || {
                        (first.passes && second.passes)
                            || (is_proper && pass_together(context, [first, second]))
                    };
                    if (rank, tiebreak) > (best.0, best.1) && is_writable() {
                        *best = (rank, tiebreak, Some((numbers, is_proper)));
                    }
                }
            };
        self.pairer.for_each_proper(context, model, hits, |numbers, cost| {
            offer(&mut best, numbers, weight(cost), true)
        });
        if best.2.is_none() {
            // Mates that lie close together are likelier than others by as much as a mismatch shows.
            let prior = weight((unpaired_phred - MISMATCH).max(unpaired_phred / 2));
            self.pairer
                .for_each_near(context, hits, |numbers| offer(&mut best, numbers, prior, false));
        }
        best.2
    }
}
