//! What the known alleles that a hit carries spare it.

use std::ops::Range;

use super::context::Context;
use super::costs::{self, GAP, MISMATCH};
use super::hit::{Hit, Known};
use super::query::Query;
use crate::dna::{self, LETTERS};
use crate::dp::cigar::Op;
use crate::variants::allele::{Linkage, Nearby};
use crate::variants::carried::{Carried, mismatches};

/// So much of what alleles spare a hit counts against its rivals, which puts one common SNP at
/// MAPQ 12. Gene conversion shares alleles among paralogs, and a catalogue that was made from short
/// reads often lists them at the wrong copy.
const TELLING_PERCENT: i32 = 55;

/// What is left of a hit's `lead` over a rival, if alleles have `spared` it so much more.
#[inline(always)]
pub fn credible_lead(lead: i32, spared: i32) -> i32 {
    lead.min((lead - spared).max(0) + spared * TELLING_PERCENT / 100)
}

impl Hit {
    /// Whether it has differences, and nobody has asked yet if those are known.
    #[inline(always)]
    pub fn may_gain_by_alleles(&self) -> bool {
        self.known == Known::Unasked && (self.edits > 0 || !self.is_whole())
    }
}

/// Calls `each` with those of `alleles` that a hit with these operations carries.
#[inline(always)]
pub fn for_each_carried<'a>(
    context: Context,
    query: Query,
    (hit, ops): (&Hit, &[Op]),
    alleles: Nearby<'a>,
    each: impl FnMut(Carried<'a>),
) -> Linkage {
    let (read, mut only) = (query.strand(hit.reverse).codes(), None);
    let path = (hit.from as usize, hit.start, hit.ops_or_match(ops, &mut only));
    alleles.for_each_carried(&context.index.reference, read, path, each)
}

/// A hit that was scored against the plain reference, with its known alleles as matches. Their own
/// costs count against it, but not in the score that is written. `None` if it carries none.
pub fn rescored(
    context: Context,
    query: Query,
    (mut hit, ops): (Hit, &[Op]),
    alleles: Nearby,
) -> Option<Hit> {
    let (options, scoring) = (context.options, &context.options.scoring);
    let (read, mut gain, mut rarity) = (query.strand(hit.reverse).codes(), 0, 0);
    let plain_cost = hit.inner_cost;
    let linkage = for_each_carried(context, query, (&{ hit }, ops), alleles, |carried| {
        let (removed, added) = (usize::from(carried.allele.removed), carried.bases.len());
        let (loss, cost, edits) = match (removed, added) {
            (1, 1) => (scoring.mismatch, MISMATCH, 1),
            (_, 0) => (scoring.deletion.of(removed), GAP.of(removed), removed),
            _ => (scoring.insertion.of(added), costs::insertion(added), added),
        };
        let own = &read[carried.at..];
        let scores =
            own.iter().zip(carried.bases).filter_map(|(&own, &base)| scoring.of(own, base));
        let errors = mismatches(own, carried.bases);
        (gain, rarity) = (gain + loss + scores.sum::<i32>(), rarity + carried.cost);
        hit.inner_cost += carried.cost + errors as i32 * MISMATCH - cost;
        hit.edits -= (edits - errors) as u32;
    });
    if linkage.unlinked == 0 || !linkage.is_credible(hit.aligned_bases()) {
        return None;
    }
    hit.aligned_score += gain;
    hit.score += gain - (rarity * scoring.mismatch_loss() + MISMATCH - 1) / MISMATCH;
    hit.passes = match options.max_differences {
        Some(most) => hit.is_whole() && hit.edits <= most.for_length(query.len),
        None => options.passes(hit.aligned_score, hit.score, query.len),
    };
    let spared = (plain_cost - hit.inner_cost).clamp(0, u16::MAX.into()) as u16;
    Some(Hit { cost: hit.plain_cost(), known: Known::Carried, spared, ..hit })
}

/// By how much they lower its cost at the read's own qualities, if some bases, counted from the
/// read's 5' end, have so much `weight`.
#[cold]
pub fn spared(
    context: Context,
    query: Query,
    (hit, ops): (&Hit, &[Op]),
    weight: impl Fn(&Range<usize>) -> i32,
) -> i32 {
    let Some(variants) = context.variants else { return 0 };
    let (costs, mut sum) = (context.costs(query), 0);
    let share = |at: usize| weight(&query.turned(hit.reverse, at..at + 1));
    let on = |at: usize, code: u8| {
        let code = if hit.reverse { dna::complement(code) } else { code };
        share(at)
            * costs.on(query.turned(hit.reverse, at..at + 1).start, LETTERS[usize::from(code)])
    };
    let alleles = variants.alleles.within(hit.start..hit.end + 1);
    for_each_carried(context, query, (hit, ops), alleles, |Carried { allele, bases, at, cost }| {
        let plain = match (usize::from(allele.removed), bases.len()) {
            (1, 1) => on(at, context.index.reference.text_code(allele.start() as u64)),
            (removed, 0) => share(at) * GAP.of(removed),
            (_, added) => share(at) * costs::insertion(added),
        };
        let own: i32 = (at..).zip(bases).map(|(at, &base)| on(at, base)).sum();
        sum += (plain - own - share(at) * cost).max(0);
    });
    sum
}
