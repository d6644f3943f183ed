//! After each round: which reads need no more search.

use super::extend::gapped::Refiner;
use super::pair;
use super::pair::insert::InsertModel;
use super::phred::{self, MISMATCH};
use super::seed::proof::{self, FULL_PROOF};
use super::state::{Context, Hit, ReadState, SPLIT_BASES};
use super::stats::Stage;

/// What a round asks of a read before it lets it go.
#[derive(Clone, Copy)]
pub struct Demand {
    pub stage: Stage,
    pub proof: i32,
    /// By how much, in Phred units, a perfect place elsewhere may beat a read's hit beside its mate.
    pub mate_slack: i32,
}

/// Aligns a read's new hits with gaps and works out its proof.
#[inline(always)]
pub fn review(context: Context, refiner: &mut Refiner, read: &mut ReadState) {
    refiner.refine(context, read, 0);
    read.sort_hits();
    // A hit on an ALT contig proves nothing: its twin on the primary assembly is still to be found.
    if let Some(best) = read.hits.first().filter(|best| !best.on_alt) {
        read.proof = proof::for_hit(context, read, best).strength;
    }
}

/// Whether a second part of the read could lie in bases that have not been seeded. If it would be
/// the primary record, it is worth the later rounds too, unless it is found and no repeat.
#[inline(always)]
fn may_be_split(context: Context, read: &ReadState) -> bool {
    let starts_late = |hit: &Hit| hit.part(read.len).start >= SPLIT_BASES;
    let primary_in_doubt = || {
        context.options.five_prime_primary
            && read.hits.first().is_some_and(starts_late)
            && (read.repetitive || read.hits.iter().all(starts_late))
    };
    read.top_is_partial && (read.untiled > 0 || primary_in_doubt())
}

#[inline(always)]
pub fn single(context: Context, demand: Demand, read: &mut ReadState) {
    let needed = match &read.hits[..] {
        [] | [Hit { on_alt: true, .. }, ..] => return,
        // Among equal hits, only a better one would change anything.
        [best, second, ..]
            if best.score == second.score && !second.on_alt && context.loss(read, best) == 0 =>
        {
            0
        }
        [best, second, ..] if best.score == second.score && !second.on_alt => MISMATCH,
        // A read with no sign of repeats has too few close places to crowd out its best.
        [_] if !read.repetitive && read.untiled == 0 => MISMATCH,
        _ => FULL_PROOF,
    };
    if read.proof >= needed.min(demand.proof) && !may_be_split(context, read) {
        read.settled = Some(demand.stage);
    }
}

/// The proof that no pair of places was missed, given a rescue from each side.
pub fn joint_proof(proofs: [proof::Proof; 2]) -> i32 {
    let both_match = proofs.iter().all(|proof| proof.matching_pieces > 0);
    let by_pieces = (proofs[0].matching_pieces + proofs[1].matching_pieces - 1) * MISMATCH;
    (proofs[0].strength + proofs[1].strength).max(if both_match { by_pieces } else { 0 })
}

/// Settles mates together. One that is placed surely spares the other its search of the genome.
#[inline(always)]
pub fn mates(
    context: Context,
    model: &InsertModel,
    demand: Demand,
    refiner: &mut Refiner,
    mates: &mut [ReadState; 2],
    by_place: &mut Vec<(i64, usize)>,
) {
    for read in mates.iter_mut().filter(|read| {
        read.settled.is_none() && read.proof >= demand.proof && !may_be_split(context, read)
    }) {
        read.settled = (!read.hits.is_empty()).then_some(demand.stage);
    }
    if mates.iter().any(|read| read.settled.is_none()) && context.options.max_rescues > 0 {
        settle_by_rescue(context, model, demand, refiner, mates, by_place);
    }
}

fn settle_by_rescue(
    context: Context,
    model: &InsertModel,
    demand: Demand,
    refiner: &mut Refiner,
    mates: &mut [ReadState; 2],
    by_place: &mut Vec<(i64, usize)>,
) {
    let proof_of = |mates: &[ReadState; 2], hits: [usize; 2]| {
        joint_proof(
            [0, 1].map(|mate| proof::for_hit(context, &mates[mate], &mates[mate].hits[hits[mate]])),
        )
    };
    if mates.iter().all(|read| read.settled.is_none()) {
        let best = best_proper(context, model, mates, by_place);
        if best.is_none_or(|hits| proof_of(mates, hits) < demand.proof) {
            return;
        }
    }
    rescue_both(context, model, refiner, mates, |read| read.settled.is_none());
    let Some(hits) = best_proper(context, model, mates, by_place) else { return };
    if proof_of(mates, hits) < demand.proof {
        return;
    }
    for (read, hit) in mates.iter_mut().zip(hits).filter(|(read, _)| read.settled.is_none()) {
        // Elsewhere it would have to beat this hit by the penalty for leaving its mate.
        let (hit, options) = (&read.hits[hit], context.options);
        let beatable = phred::of_score(options, context.loss(read, hit) - options.unpaired_penalty)
            > demand.mate_slack;
        if !beatable
            || (proof::for_hit(context, read, hit).matching_pieces >= 2
                && !may_be_split(context, read))
        {
            read.settled = Some(Stage::Mate);
        }
    }
}

/// Seeks each mate that `is_sought` beside the other's hits.
pub fn rescue_both(
    context: Context,
    model: &InsertModel,
    refiner: &mut Refiner,
    [first, second]: &mut [ReadState; 2],
    is_sought: impl Fn(&ReadState) -> bool,
) {
    if is_sought(second) {
        pair::rescue(context, model, refiner, first, second);
    }
    if is_sought(first) {
        pair::rescue(context, model, refiner, second, first);
    }
}

/// The hits of the best proper pair, if it beats the reads' best hits taken apart.
fn best_proper(
    context: Context,
    model: &InsertModel,
    mates: &[ReadState; 2],
    by_place: &mut Vec<(i64, usize)>,
) -> Option<[usize; 2]> {
    let mut best =
        (mates[0].top_score + mates[1].top_score - context.options.unpaired_penalty, None);
    let primary =
        mates.each_ref().map(|read| &read.hits[..read.hits.partition_point(|hit| !hit.on_alt)]);
    pair::for_each_proper(context, model, primary, by_place, |hits, _| {
        let score = mates[0].hits[hits[0]].score + mates[1].hits[hits[1]].score;
        if score > best.0 {
            best = (score, Some(hits));
        }
    });
    best.1
}

/// The last rescue, when the rounds are over: for any read that is not surely placed beside its mate.
#[inline(always)]
pub fn finish_mates(
    context: Context,
    model: &InsertModel,
    refiner: &mut Refiner,
    mates: &mut [ReadState; 2],
) {
    let tops = mates[0].hits.first().zip(mates[1].hits.first());
    let proper =
        tops.is_some_and(|(first, second)| pair::fit(context, model, first, second).is_some());
    let paired_up = |read: &ReadState| read.proof >= FULL_PROOF && proper;
    if !mates.iter().all(paired_up) {
        rescue_both(context, model, refiner, mates, |read| !paired_up(read));
    }
}
