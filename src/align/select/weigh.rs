//! The likelihood of each hit of a read.

use crate::align::alleles::credible_lead;
use crate::align::context::{Context, score_in_phred};
use crate::align::costs::{self, MISMATCH, worth_of_a_mismatch};
use crate::align::extend::Hits;
use crate::align::hit::Hit;
use crate::align::molecule::Molecule;
use crate::align::phred::weight;
use crate::align::seed::findings::Findings;

#[derive(Clone, Copy, Default)]
pub struct Weight {
    /// Against the likeliest hit that competes; 0 for a hit that does not.
    pub likelihood: f64,
    /// The same by the user's scores, which decide the choice.
    pub preference: f64,
    /// The chance that the search came upon it; 0 if unknown.
    pub met: f64,
    /// The prior that the mate gives its locus.
    pub support: f64,
    /// Corrects that prior's sum over the loci that it stands for: rescue meets more of those
    /// that lie beside the mate.
    pub extra_support: f64,
}

impl Weight {
    /// How many loci like it there are for each that was met (Horvitz and Thompson, 1952).
    pub fn stands_for(met: f64) -> f64 {
        if met > 0.0 { 1.0 / met } else { 1.0 }
    }
}

#[derive(Default)]
pub struct Weights {
    pub of_hits: Vec<Weight>,
    pub molecule: Molecule,
    costs: Vec<[i32; 2]>,
    letters: Vec<u8>,
}

/// The cost of a hit's differences, with each gap as one mismatch however long it is.
fn cost_as_events(hit: &Hit, hits: &Hits) -> i32 {
    let excess = hits.ops_of(hit).iter().map(|&op| (costs::of_op(op) - MISMATCH).max(0));
    (hit.inner_cost.min(hit.cost) - excess.sum::<i32>()).max(0)
}

impl Weights {
    /// Starts on a read that has no mate's support.
    pub fn reset(&mut self, read: Findings) {
        self.of_hits.clear();
        self.of_hits.resize(read.hits.len(), Weight { support: 1.0, ..Weight::default() });
        self.molecule = Molecule::default();
    }

    /// Weighs the hits that are `eligible` against each other. The best hit of a `mate` helps to
    /// tell how common errors are.
    pub fn weigh(
        &mut self,
        context: Context,
        read: Findings,
        mate: Option<&Hits>,
        eligible: &dyn Fn(&Hit) -> bool,
    ) {
        let is_sampled = read.is_sampled();
        let met = |hit: &Hit| if is_sampled { read.chance_to_meet(context, hit) } else { 1.0 };
        if let [only] = &read.hits[..] {
            let likelihood = f64::from(eligible(only));
            self.of_hits[0] =
                Weight { likelihood, preference: likelihood, met: met(only), ..self.of_hits[0] };
            return;
        }
        // A hit on an ALT contig takes no part if its twin on the primary assembly was found.
        let takes_part =
            |hit: &Hit| eligible(hit) && !(hit.on_alt && read.hits.leader_of(hit).is_some());
        let (mut top, mut least, mut spared) = (None, [i32::MAX; 2], 0);
        self.costs.clear();
        for hit in read.hits.iter() {
            let mut costs = [i32::MAX; 2];
            if takes_part(hit) {
                let (top, worth) = *top.get_or_insert_with(|| {
                    let both = || {
                        [(hit, read.hits)]
                            .into_iter()
                            .chain(mate.and_then(|hits| Some((hits.first()?, hits))))
                    };
                    let errors = both().map(|(hit, hits)| cost_as_events(hit, hits)).sum();
                    (
                        hit,
                        worth_of_a_mismatch(
                            &context.options.chemistry,
                            errors,
                            both().map(|(hit, _)| hit.aligned_bases()).sum(),
                        ),
                    )
                });
                let cost = match self.molecule == Molecule::default() {
                    true => hit.cost,
                    false => self.molecule.cost(
                        context,
                        read.query,
                        hit,
                        read.hits.ops_of(hit),
                        &mut self.letters,
                    ),
                };
                let by_score = score_in_phred(context.options, top.score - hit.score)
                    - (hit.plain_cost() - cost);
                costs = [cost - top.cost, by_score]
                    .map(|behind| behind.saturating_mul(worth) / MISMATCH);
            }
            if costs[0] < least[0] {
                spared = i32::from(hit.spared);
            }
            least = [least[0].min(costs[0]), least[1].min(costs[1])];
            self.costs.push(costs);
        }
        for ((out, costs), hit) in self.of_hits.iter_mut().zip(&self.costs).zip(read.hits.iter()) {
            (out.likelihood, out.preference, out.met) = match costs[0] {
                i32::MAX => (0.0, 0.0, 0.0),
                _ => {
                    let behind = credible_lead(costs[0] - least[0], spared - i32::from(hit.spared));
                    (weight(behind), weight(costs[1] - least[1]), met(hit))
                }
            };
        }
    }
}
