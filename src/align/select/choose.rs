//! Chooses each read's place and its MAPQ: the posterior odds of that place against the other
//! hits, a place that was not tried, and a chance match.

use crate::align::differences;
use crate::align::pair;
use crate::align::pair::insert::InsertModel;
use crate::align::phred::{self, MISMATCH, weight};
use crate::align::read::Read;
use crate::align::seed::proof::{self, FULL_PROOF, Proof};
use crate::align::settle::joint_proof;
use crate::align::state::{Context, Hit, ReadState};
use crate::dna;

/// Hits further below the best than this, in Phred units, change no MAPQ.
const NEGLIGIBLE: i32 = 150;
/// A mismatch at a base of lower quality than this counts for less. Higher qualities earn no
/// more, since variants and miscalibration limit what a mismatch can show.
const TRUSTED_QUALITY: u8 = 20;
/// Even with no proof, a place that was not tried is this much less likely than the best hit.
const UNTRIED: i32 = 10;
/// For each copy of a repeat that turns up two mismatches behind the best, about this many do not.
const UNSEEN_COPIES: f64 = 5.0;

/// The place of a read, or of one part of a split read.
#[derive(Clone, Copy)]
pub struct Choice {
    pub hit: usize,
    pub mapq: u8,
}

#[derive(Default)]
pub struct Chooser {
    /// For each mate's hits: the likelihood relative to its best, and that times the mate's support.
    likelihoods: [Vec<f64>; 2],
    posteriors: [Vec<f64>; 2],
    costs: Vec<i32>,
    pub by_place: Vec<(i64, usize)>,
    letters: Vec<u8>,
}

/// A number for each hit that is fixed by the read and the place, to break ties with.
#[inline(always)]
fn lot(read: &ReadState, hit: &Hit) -> u64 {
    dna::mix(read.hash ^ (hit.start as u64) << 1 ^ u64::from(hit.reverse))
}

/// The weight of a place that was not tried, relative to the best hit.
#[inline(always)]
fn untried(strength: i32) -> f64 {
    if strength >= FULL_PROOF { 0.0 } else { weight(strength + UNTRIED) }
}

/// The weight of a repeat's copies that lie past the proof, judged by those that were met anyway.
#[inline(always)]
fn unseen_copies(context: Context, read: &ReadState, chosen: usize, likelihoods: &[f64]) -> f64 {
    let own = &read.hits[chosen];
    let is_past_proof = |hit: &Hit| {
        phred::of_score(context.options, own.score - hit.score) >= FULL_PROOF - MISMATCH / 2
            && context.are_rivals(read, hit, own)
    };
    let met = read
        .hits
        .iter()
        .zip(likelihoods)
        .filter(|&(hit, &likelihood)| likelihood > 0.0 && is_past_proof(hit));
    UNSEEN_COPIES * met.map(|(_, likelihood)| likelihood).sum::<f64>() / likelihoods[chosen]
}

/// The weight of a chance match relative to the hit of a read or those of a pair.
#[inline(always)]
fn chance(context: Context, hits: &[&Hit]) -> f64 {
    let options = context.options;
    // Clipping makes a hit easier to come by, but no more so for a high clip penalty.
    let earned = |hit: &Hit| hit.score.max(hit.aligned_score - 2 * options.scoring.mismatch_loss());
    let mut score: i32 = hits.iter().map(|hit| earned(hit)).sum();
    if let [first, second] = hits {
        // Where mates overlap, one chance match serves both.
        let shared = (first.end.min(second.end) - first.start.max(second.start)).max(0) as i32;
        score -= (shared * options.scoring.matched).min(earned(first).min(earned(second)).max(0));
    }
    weight(phred::of_score(
        options,
        score - context.index.unique_len() as i32 * options.scoring.matched,
    ))
}

/// What a mismatch shows in this read: less if its best hit has many, so that errors are common.
#[inline(always)]
fn mismatch_cost(context: Context, read: &ReadState, best: &Hit) -> i32 {
    // Before it is seen, a read is taken to have 1% errors, with the weight of 200 bases.
    const PRIOR: (f64, f64) = (2.0, 200.0);
    let (scoring, lost) = (&context.options.scoring, context.loss_inside(best));
    let errors = f64::from(lost) / f64::from(scoring.mismatch_loss()) + PRIOR.0;
    i32::from(phred::mapq(3.0 * (read.len as f64 + PRIOR.1), errors) + 1).min(MISMATCH)
}

impl Chooser {
    /// Weighs the hits that are `eligible`; the others get 0.
    #[inline(always)]
    fn weigh(
        &mut self,
        context: Context,
        mate: usize,
        source: &Read,
        read: &ReadState,
        eligible: impl Fn(&Hit) -> bool,
    ) {
        let likelihoods = &mut self.likelihoods[mate];
        likelihoods.clear();
        if let [only] = &read.hits[..] {
            return likelihoods.push(if eligible(only) { 1.0 } else { 0.0 });
        }
        // A hit on an ALT contig takes no part if its twin on the primary assembly was found.
        let options = context.options;
        let has_twin = |alt: &Hit| {
            let is_twin = |hit: &Hit| {
                !hit.on_alt
                    && hit.competes_with(alt, read.len)
                    && options.passes(hit.aligned_score, hit.score, read.len)
            };
            read.hits.iter().any(is_twin)
        };
        let doubtful = |&quality: &u8| (b'!' + TRUSTED_QUALITY).saturating_sub(quality);
        let has_doubtful = source.qualities.iter().map(doubtful).max().is_some_and(|most| most > 0);
        let mut top = None;
        self.costs.clear();
        for hit in &read.hits {
            let mut cost = i32::MAX;
            if eligible(hit) && !(hit.on_alt && has_twin(hit)) {
                let (top_score, unit) =
                    *top.get_or_insert_with(|| (hit.score, mismatch_cost(context, read, hit)));
                cost = phred::of_score(options, top_score - hit.score) * unit / MISMATCH;
            }
            if cost > NEGLIGIBLE {
                cost = i32::MAX;
            } else if has_doubtful {
                differences::for_each_mismatch(context, read, hit, &mut self.letters, |at| {
                    let at = if hit.reverse { read.len - 1 - at } else { at };
                    cost -= i32::from(source.bases[at] != b'N')
                        * i32::from(doubtful(&source.qualities[at]));
                });
            }
            self.costs.push(cost);
        }
        let least = self.costs.iter().copied().min().unwrap_or(0);
        likelihoods.extend(
            self.costs
                .iter()
                .map(|&cost| if cost == i32::MAX { 0.0 } else { weight(cost - least) }),
        );
    }

    /// The best of the hits that are `eligible` and good enough to write.
    #[inline(always)]
    pub fn single(
        &mut self,
        context: Context,
        source: &Read,
        read: &ReadState,
        eligible: impl Fn(&Hit) -> bool,
    ) -> Option<Choice> {
        self.weigh(context, 0, source, read, eligible);
        let number = likeliest(context, read, &self.likelihoods[0])?;
        let hit = &read.hits[number];
        let strength = if number == 0 && read.proof >= FULL_PROOF {
            read.proof
        } else {
            let of_part = proof::for_part(context, read, hit).unwrap_or_default();
            let of_whole = proof::for_hit(context, read, hit);
            of_whole.strength.max(of_part.strength).max(proof::by_lead(context, read, hit))
        };
        let left_out =
            read.left_out / weight(phred::of_score(context.options, context.loss(read, hit)));
        let unseen = if strength <= FULL_PROOF && read.repetitive {
            unseen_copies(context, read, number, &self.likelihoods[0])
        } else {
            0.0
        };
        let elsewhere = untried(strength) + left_out + unseen + chance(context, &[hit]);
        Some(Choice {
            hit: number,
            mapq: mapq(context, read, number, &self.likelihoods[0], elsewhere),
        })
    }

    /// The places of two mates.
    #[inline(always)]
    pub fn pair(
        &mut self,
        context: Context,
        model: &InsertModel,
        sources: &[Read],
        mates: &[ReadState; 2],
    ) -> [Option<Choice>; 2] {
        let options = context.options;
        let apart = weight(phred::of_score(options, options.unpaired_penalty));
        for mate in 0..2 {
            let least = options.least_mate_score(mates[mate].len);
            self.weigh(context, mate, &sources[mate], &mates[mate], |hit| {
                hit.aligned_score >= least
            });
        }
        let (likelihoods, posteriors) = (&self.likelihoods, &mut self.posteriors);
        for mate in 0..2 {
            let support = apart * likelihoods[1 - mate].iter().sum::<f64>();
            posteriors[mate].clear();
            posteriors[mate]
                .extend(likelihoods[mate].iter().map(|likelihood| likelihood * support));
        }
        let mut best = (apart, 0, None);
        pair::for_each_proper(
            context,
            model,
            [&mates[0].hits, &mates[1].hits],
            &mut self.by_place,
            |numbers, cost| {
                let hits = [0, 1].map(|mate| &mates[mate].hits[numbers[mate]]);
                let joint = likelihoods[0][numbers[0]] * likelihoods[1][numbers[1]] * weight(cost);
                // Mates that are too weak alone may pass together.
                let together = hits[0].aligned_score + hits[1].aligned_score;
                let writable =
                    (0..2).any(|mate| options.passes(together, hits[mate].score, mates[mate].len));
                posteriors[0][numbers[0]] += joint;
                posteriors[1][numbers[1]] += joint;
                let rank =
                    (joint, lot(&mates[0], hits[0]) ^ lot(&mates[1], hits[1]).rotate_left(1));
                if writable && rank > (best.0, best.1) {
                    best = (rank.0, rank.1, Some(numbers));
                }
            },
        );
        let Some(numbers) = best.2 else {
            return [0, 1].map(|mate| self.single(context, &sources[mate], &mates[mate], |_| true));
        };
        let hits = [0, 1].map(|mate| &mates[mate].hits[numbers[mate]]);
        let proofs = [0, 1].map(|mate| match mates[mate].proof {
            strength @ FULL_PROOF.. if numbers[mate] == 0 => Proof { strength, matching_pieces: 0 },
            _ => {
                let proof = proof::for_hit(context, &mates[mate], hits[mate]);
                let lead = proof::by_lead(context, &mates[mate], hits[mate]);
                Proof { strength: proof.strength.max(lead), ..proof }
            }
        });
        let elsewhere = untried(joint_proof(proofs)) + chance(context, &hits);
        [0, 1].map(|mate| {
            let (read, number) = (&mates[mate], numbers[mate]);
            // An untried place away from the mate is at best perfect, and pays for leaving it.
            let gain = phred::of_score(
                options,
                context.loss(read, hits[mate]).min(options.unpaired_penalty)
                    - options.unpaired_penalty,
            );
            let alone = untried(proofs[mate].strength) * weight(MISMATCH - gain);
            Some(Choice {
                hit: number,
                mapq: mapq(context, read, number, &self.posteriors[mate], elsewhere + alone),
            })
        })
    }
}

#[inline(always)]
fn likeliest(context: Context, read: &ReadState, likelihoods: &[f64]) -> Option<usize> {
    let mut best = (0.0, 0, None);
    for (number, (hit, &likelihood)) in read.hits.iter().zip(likelihoods).enumerate() {
        if likelihood > 0.0
            && (likelihood, lot(read, hit)) > (best.0, best.1)
            && context.options.passes(hit.aligned_score, hit.score, read.len)
        {
            best = (likelihood, lot(read, hit), Some(number));
        }
    }
    best.2
}

/// `elsewhere` is the weight of all explanations but the hits, relative to the chosen one.
#[inline(always)]
fn mapq(context: Context, read: &ReadState, chosen: usize, weights: &[f64], elsewhere: f64) -> u8 {
    let own = &read.hits[chosen];
    let mut wrong = weights[chosen] * elsewhere;
    for (hit, &weight) in read.hits.iter().zip(weights) {
        if weight > 0.0 && context.are_rivals(read, hit, own) {
            wrong += weight;
        }
    }
    phred::mapq(weights[chosen], wrong)
}
