//! The likelihood of each hit of a read, and how surprising a hit is.

use std::ops::Range;

use crate::align::context::Context;
use crate::align::differences::{self, Difference};
use crate::align::hit::Hit;
use crate::align::phred::{self, MISMATCH, weight};
use crate::align::query::Read;
use crate::align::seed::evidence::Findings;
use crate::align::substitution::{Chemistry, Conversion, Damage};
use crate::dna;

/// Hits further below the best than this, in Phred units, change no MAPQ unless a mate speaks for them.
const NEGLIGIBLE: i32 = 100;
/// A mismatch at a base of lower quality than this counts for less. Higher qualities earn no
/// more, since variants and miscalibration limit what a mismatch can show.
const TRUSTED_QUALITY: u8 = 20;
/// Before it is seen, a read is taken to have 1% errors, with the weight of 200 bases.
const PRIOR_ERRORS: f64 = 2.0;
const PRIOR_BASES: f64 = 200.0;
/// A mismatch shows this much more in ancient DNA, where damage is charged apart and most bases were
/// read by both mates. It puts a lead over a few copies at MAPQ 20 about where `bwa aln` does.
const BESIDE_DAMAGE: i32 = 5;
/// A chance match may end at any of a dozen or more bases of the read, for each end that is clipped
/// by as many. A hit that leaves out fewer is as good as whole.
const FREE_END: i32 = 12;
/// So many matches in sequence that is no repeat are not chance in any genome.
const BEYOND_CHANCE: i32 = 60;
/// A lenient base matches half of all bases: 3 Phred units, in tenths.
const LENIENT_SURPRISE: i64 = 30;
/// In a microsatellite, each base that breaks the period shows about this many that are news.
const BASES_A_BREAK: usize = 2;

#[derive(Clone, Copy, Default)]
pub struct Weight {
    /// Against the likeliest hit that competes; 0 for a hit that does not.
    pub likelihood: f64,
    /// The same by the user's scores, which decide the choice.
    pub preference: f64,
    /// The chance that the search came upon it; 0 if unknown.
    pub met: f64,
    /// The prior that the mate gives its place.
    pub support: f64,
    /// Corrects that prior's sum over the places that it stands for: rescue meets more of those
    /// that lie beside the mate.
    pub extra_support: f64,
}

impl Weight {
    /// How many places like it there are for each that was met (Horvitz and Thompson, 1952).
    #[inline(always)]
    pub fn stands_for(met: f64) -> f64 {
        if met > 0.0 { 1.0 / met } else { 1.0 }
    }
}

#[derive(Default)]
pub struct Weights {
    pub of_hits: Vec<Weight>,
    costs: Vec<[i32; 2]>,
    letters: Vec<u8>,
}

/// What a mismatch shows in this read: less if its best hit has many, so that errors are common.
#[inline(always)]
fn mismatch_cost(best: &Hit) -> i32 {
    let errors = f64::from(best.inner_cost) / f64::from(MISMATCH) + PRIOR_ERRORS;
    let wrong_bases = 3.0 * (f64::from(best.read_len) + PRIOR_BASES);
    (i32::from(phred::of_weight(errors / wrong_bases)) + 1).min(MISMATCH)
}

#[inline(always)]
fn quality_shortfall(&quality: &u8) -> u8 {
    (b'!' + TRUSTED_QUALITY).saturating_sub(quality)
}

/// By how much a difference shows less than it was charged, which is `unit` for a mismatch and
/// nothing for a conversion. With the damage comes whether the read is a second mate.
#[inline(always)]
fn discount(
    source: &Read,
    hit: &Hit,
    damage: Option<(&Damage, bool)>,
    unit: i32,
    found: Difference,
) -> i32 {
    let (Difference::Mismatch { at, letter } | Difference::Conversion { at, letter }) = found
    else {
        return 0;
    };
    let (at, letter) = match hit.reverse {
        true => (source.bases.len() - 1 - at, dna::complement_letter(letter)),
        false => (at, letter),
    };
    let base = source.bases[at];
    let by_quality =
        i32::from(base != b'N') * i32::from(source.qualities.get(at).map_or(0, quality_shortfall));
    let shown = [Conversion::CToT, Conversion::GToA]
        .into_iter()
        .find(|shown| shown.letters() == &[letter, base]);
    let by_damage = damage.zip(shown).map(|((damage, is_second_mate), shown)| {
        unit - i32::from(phred::of_weight(
            damage.rate(is_second_mate, shown, at, source.bases.len()).into(),
        ))
    });
    match (found, by_damage) {
        (Difference::Mismatch { .. }, _) => by_quality.max(by_damage.unwrap_or(0)),
        (_, Some(by_damage)) => by_quality.max(by_damage) - unit,
        // Bisulfite's are free, or the choice of a place would sway the calls.
        (_, None) => 0,
    }
}

impl Weights {
    /// Starts on a read that has no mate's support.
    #[inline(always)]
    pub fn reset(&mut self, read: Findings) {
        self.of_hits.clear();
        let unweighed = Weight { support: 1.0, ..Weight::default() };
        self.of_hits.resize(read.hits.len(), unweighed);
    }

    /// Weighs the hits that are `eligible` against each other.
    #[inline(always)]
    pub fn weigh(
        &mut self,
        context: Context,
        source: &Read,
        read: Findings,
        eligible: impl Fn(&Hit) -> bool,
    ) {
        if let [only] = &read.hits[..] {
            let likelihood = f64::from(eligible(only));
            let met = if read.is_sampled() { read.chance_to_meet(context, only) } else { 1.0 };
            self.of_hits[0] = Weight { likelihood, preference: likelihood, met, ..self.of_hits[0] };
            return;
        }
        // A hit on an ALT contig takes no part if its twin on the primary assembly was found.
        let has_twin = |alt: &Hit| {
            read.hits.primary_assembly().iter().any(|hit| hit.passes && hit.competes_with(alt))
        };
        let damage = match &context.options.chemistry {
            Chemistry::Ancient(damage) => Some((damage, read.query.is_second_mate())),
            Chemistry::Plain | Chemistry::Bisulfite(_) => None,
        };
        let has_poor_base =
            source.qualities.iter().map(quality_shortfall).max().is_some_and(|most| most > 0);
        let (mut top, mut least) = (None, [i32::MAX; 2]);
        self.costs.clear();
        for hit in read.hits.iter() {
            let mut costs = [i32::MAX; 2];
            if eligible(hit) && !(hit.on_alt && has_twin(hit)) {
                let (top, unit) = *top.get_or_insert_with(|| {
                    (hit, mismatch_cost(hit) + damage.map_or(0, |_| BESIDE_DAMAGE))
                });
                let behind = [
                    hit.cost() - top.cost(),
                    phred::of_score(context.options, top.score - hit.score),
                ];
                if behind[0].min(behind[1])
                    <= NEGLIGIBLE.max(context.unpaired_phred + NEGLIGIBLE * 2 / 3)
                {
                    let mut discounted = 0;
                    if has_poor_base || damage.is_some() {
                        let (ops, letters) = (read.hits.ops_of(hit), &mut self.letters);
                        differences::walk_hit(context, read.query, hit, ops, letters, |found| {
                            discounted += discount(source, hit, damage, unit, found);
                        });
                    }
                    costs =
                        behind.map(|behind| behind.saturating_mul(unit) / MISMATCH - discounted);
                }
            }
            least = [least[0].min(costs[0]), least[1].min(costs[1])];
            self.costs.push(costs);
        }
        let is_sampled = read.is_sampled();
        for ((out, costs), hit) in self.of_hits.iter_mut().zip(&self.costs).zip(read.hits.iter()) {
            (out.likelihood, out.preference, out.met) = if costs[0] == i32::MAX {
                (0.0, 0.0, 0.0)
            } else {
                let met = if is_sampled { read.chance_to_meet(context, hit) } else { 1.0 };
                (weight(costs[0] - least[0]), weight(costs[1] - least[1]), met)
            };
        }
    }
}

/// How unlikely it is, in Phred units, that the bases `own` of a hit match as well at a given
/// place by chance. Bases count for less if the genome is rich in them, or if they repeat.
#[inline(always)]
pub fn information(context: Context, read: Findings, hit: &Hit, own: Range<usize>) -> i32 {
    let matches = own.len() as i32 - hit.edits as i32;
    if matches - hit.inner_cost / 5 >= BEYOND_CHANCE && (hit.is_whole() || !read.search.is_repeat())
    {
        return i32::from(u8::MAX) * 2;
    }
    let strand = read.query.strand(false);
    // A read that is all microsatellite is likely to be one, but a tail matches anywhere.
    let period_breaks = if hit.aligned_bases() + FREE_END as usize > read.query.len {
        own.len()
    } else {
        strand.period_breaks(own.clone())
    };
    let news = (BASES_A_BREAK * (period_breaks + 1)).min(own.len());
    let ([gc, lenient], [gc_surprise, at_surprise]) =
        (strand.composition(own.clone()), context.base_surprise);
    let tenths = gc as i64 * i64::from(gc_surprise)
        + (own.len() - gc - lenient) as i64 * i64::from(at_surprise)
        + lenient as i64 * LENIENT_SURPRISE;
    let informative = (news as i64 - i64::from(hit.edits)).max(0);
    let free_ends = hit.clipped().map(|bases| (2 * bases as i32).min(FREE_END));
    (tenths * informative / (10 * own.len().max(1) as i64)) as i32
        - hit.inner_cost
        - free_ends[0]
        - free_ends[1]
}
