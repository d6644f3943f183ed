//! A proven bound on every alignment in a band, by the q-gram lemma (Jokinen and Ukkonen, "Two
//! algorithms for approximate string matching in static texts", 1991).
//!
//! A 5-mer of the read is *missing* if it matches on no diagonal of the band, and so holds a
//! difference of any alignment there. Of missing 5-mers that do not overlap, a mismatch or a deletion
//! explains one. An insertion or a clipped end explains more, but only by five more bases for each.

use super::candidate::Seeded;
use crate::align::context::Context;
use crate::align::costs::{self, CLIP, GAP, LOOSE_BASE};
use crate::align::query::{Query, Word};
use crate::dna::{Planes, low_bits};
use crate::dp::BAND_UNIT;

pub const GRAM: usize = 5;
/// A block of 32 bases holds this many 5-mers, which are looked up in two halves.
const STRIDE: usize = 26;

/// For the missing 5-mers of half a block: how many are disjoint, above the bits of the next half
/// that the last of them overlaps. Taking the first each time gives the most.
static DISJOINT: [u8; 1 << (STRIDE / 2)] = {
    let (mut table, mut bits) = ([0; 1 << (STRIDE / 2)], 1);
    while bits < table.len() {
        let taken = (1 << (bits.trailing_zeros() as usize + GRAM)) - 1;
        table[bits] = (table[bits & !taken] | (taken >> (STRIDE / 2)) as u8) + (1 << (GRAM - 1));
        bits += 1;
    }
    table
};

/// The most disjoint 5-mers that may be missing at a locus: for any alignment there to be good
/// enough, and for one with a gap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Allowance {
    pub any: i32,
    pub with_gap: i32,
}

/// What the differences of an alignment lose.
struct Prices {
    mismatch: i32,
    deletion: i32,
    /// Of one base, and of two.
    insertions: [i32; 2],
    /// A base that is inserted or clipped, and each clipped end besides.
    base: i32,
    clip: [i32; 2],
}

impl Prices {
    #[inline(always)]
    fn allow(&self, most: i32) -> Allowance {
        let gap = self.deletion.min(self.insertions[0]);
        let unit = self.mismatch.min(gap).min(self.insertions[1] / 2).min(GRAM as i32 * self.base);
        let spared: i32 = self.clip.map(|clip| (unit - self.base - clip).max(0)).iter().sum();
        let any = if most < 0 { -1 } else { most.saturating_add(spared) / unit };
        Allowance { any, with_gap: if most < gap { -1 } else { any } }
    }
}

impl Allowance {
    pub const NONE: Self = Self { any: -1, with_gap: -1 };

    /// For an alignment to score at most `loss` under a perfect one.
    pub fn for_loss(context: Context, loss: i32) -> Self {
        let (options, scoring) = (context.options, &context.options.scoring);
        let prices = Prices {
            mismatch: scoring.mismatch_loss(),
            deletion: scoring.deletion.of(1),
            insertions: [1, 2].map(|len| scoring.insertion.of(len) + len as i32 * scoring.matched),
            base: scoring.matched,
            clip: options.clip_penalties(false, [1; 2]),
        };
        if prices.deletion == 0 {
            Self { any: i32::MAX, with_gap: i32::MAX }
        } else {
            prices.allow(loss)
        }
    }

    /// For an alignment to cost at most this, if the poor bases are spared.
    pub fn for_cost(context: Context, cost: i32) -> Self {
        let mismatch = costs::cheapest_mismatch(&context.options.chemistry);
        let insertions = [1, 2].map(costs::insertion);
        Prices { mismatch, deletion: GAP.of(1), insertions, base: LOOSE_BASE, clip: [CLIP; 2] }
            .allow(cost)
    }

    /// What either allows.
    pub fn or(self, other: Self) -> Self {
        Self { any: self.any.max(other.any), with_gap: self.with_gap.max(other.with_gap) }
    }
}

impl Seeded {
    pub(super) fn by_mate(self) -> Allowance {
        match i32::from(self.mate_allows) {
            0 => Allowance::NONE,
            most => Allowance { any: most, with_gap: most },
        }
    }
}

/// The bases that can differ.
#[inline(always)]
fn counted(word: &Word, spares_poor: bool) -> u64 {
    !(word.unknown() | if spares_poor { word.poor } else { 0 })
}

/// Of the 5-mers that start in the first 28 bases of a word, those that match on none of 32 diagonals.
/// Each diagonal has a lane, which the compiler puts into vectors.
#[inline(always)]
fn missing_in_block(word: &Word, facing: Planes, spares_poor: bool) -> u32 {
    let (own, lenient) = word.planes_and_lenient();
    let counted = counted(word, spares_poor) as u32;
    let halves = |plane: u64| (plane as u32, ((plane >> u32::BITS) as u32) << 1);
    let (low, high, mut everywhere) = (halves(facing.low), halves(facing.high), !0);
    for shift in 0..BAND_UNIT as u32 {
        let shifted = |(near, far): (u32, u32)| near >> shift | far << (u32::BITS - 1 - shift);
        let differing = (shifted(low) ^ own.low as u32
            | (shifted(high) | lenient as u32) ^ own.high as u32)
            & counted;
        let twos = differing | differing >> 1;
        everywhere &= twos | twos >> 2 | differing >> (GRAM - 1);
    }
    everywhere
}

/// At least so many disjoint 5-mers are missing in the band of so many `diagonals` around a locus.
/// Counting may stop once they exceed `most`. An N matches any base, and so does a poor one if it is spared.
#[inline(always)]
pub fn missing(
    context: Context,
    query: Query,
    (locus, diagonals): (Seeded, usize),
    spares_poor: bool,
    most: i32,
) -> i32 {
    let (reference, origin, len) =
        (&context.index.reference, locus.diagonal - diagonals as i64 / 2, query.len + diagonals);
    let mut ambiguous = 0;
    if !reference.is_plain(origin, len) {
        let is_outside = origin < 0 || origin as u64 + len as u64 > reference.bases();
        if is_outside || context.options.is_circular(locus.candidate(context).contig) {
            return 0;
        }
        // The bases of the next contig can only add matches, but a stand-in base can hide some.
        let runs = reference.ambiguous_in(origin as u64..origin as u64 + len as u64);
        ambiguous = runs
            .map(|run| (run.end - run.start + GRAM as u64 - 1).div_ceil(GRAM as u64) as i32)
            .sum();
    }
    let (strand, starts) = (query.strand(locus.reverse), query.len.saturating_sub(GRAM - 1));
    // The 5-mers that start before `at` are counted, or overlap one that is.
    let (mut missing, mut at) = (-ambiguous, 0);
    for (first, (mismatches, word)) in
        (0..).step_by(64).zip(strand.mismatch_words(reference, locus.diagonal))
    {
        let mut mismatches = mismatches & counted(word, spares_poor);
        loop {
            // Only one that has a mismatch on the middle diagonal can be missing.
            mismatches &= !low_bits(usize::saturating_sub(at, first));
            if mismatches == 0 {
                break;
            }
            at = at.max((first + mismatches.trailing_zeros() as usize).saturating_sub(GRAM - 1));
            if at >= starts || missing > most {
                return missing.max(0);
            }
            let (word, position) = (strand.word(at, query.len), origin as u64 + at as u64);
            let mut everywhere = low_bits(STRIDE.min(starts - at)) as u32;
            for band in 0..diagonals / BAND_UNIT {
                let facing = reference.window(position + (band * BAND_UNIT) as u64);
                everywhere &= missing_in_block(&word, facing, spares_poor);
            }
            let mut overlapped = 0;
            for half in [everywhere, everywhere >> (STRIDE / 2)] {
                let entry = usize::from(DISJOINT[(half as usize % DISJOINT.len()) & !overlapped]);
                (missing, overlapped) =
                    (missing + (entry >> (GRAM - 1)) as i32, entry % (1 << (GRAM - 1)));
            }
            at += STRIDE + overlapped.count_ones() as usize;
        }
    }
    missing.max(0)
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::align::extend::screen::LANES;
    use crate::align::extend::{Extender, Hits};
    use crate::align::options::Options;
    use crate::align::query::{Queries, Read};
    use crate::align::substitution::{Chemistry, Library};
    use crate::dna::N;
    use crate::dp::cigar::Kind;
    use crate::dp::{GapCost, Scoring};
    use crate::sys::simd;
    use crate::testing;

    /// Substitutions, gaps and other ends. An insertion may be of one letter, which matches nowhere.
    fn flawed(rng: &mut Rng, source: &[u8]) -> Vec<u8> {
        let errors = rng.usize(0..8);
        let mut bases = testing::mutated(rng, source, errors);
        for _ in 0..rng.usize(0..4) {
            let at = [0, bases.len(), rng.usize(0..bases.len()), rng.usize(0..bases.len())]
                [rng.usize(0..4)];
            let len = [1, 2, 2, 3, 7, 20][rng.usize(0..6)];
            match rng.usize(0..3) {
                0 if at + len + GRAM < bases.len() => drop(bases.drain(at..at + len)),
                1 => drop(bases.splice(at..at, vec![b'G'; len])),
                _ => drop(bases.splice(at..at, testing::random_bases(rng, len))),
            }
        }
        bases
    }

    fn plain_count(read: &[u8], window: &[u8], diagonals: usize) -> i32 {
        let is_missing = |at: usize| {
            !(0..diagonals).any(|shift| {
                (at..at + GRAM).all(|at| read[at] == b'N' || read[at] == window[at + shift])
            })
        };
        let (mut at, mut count) = (0, 0);
        while at + GRAM <= read.len() {
            (at, count) = if is_missing(at) { (at + GRAM, count + 1) } else { (at + 1, count) };
        }
        count
    }

    #[test]
    fn no_alignment_in_the_band_beats_the_bound_by_its_score_or_its_cost() {
        let mut rng = Rng::with_seed(1);
        let plain: Vec<u8> =
            (0..2000).map(|at| b"ATACGC"[rng.usize(0..if at < 1000 { 2 } else { 6 })]).collect();
        let contigs =
            [plain.clone(), testing::mutated(&mut rng, &plain, 400), plain[..200].to_vec(), plain];
        let (index, genome) = (testing::index(&contigs, 8, 1 << 14), contigs.concat());
        let (mut extender, mut tight, mut counted) = (Extender::default(), 0, 0);
        let (mut on_grid, mut in_all) = (0, 0);
        for trial in 0..4000 {
            let mut options = Options::default();
            if trial % 2 == 1 {
                let mut gap = || GapCost {
                    open: rng.i32(0..9),
                    extend: rng.i32(0..3),
                    levels_off: rng.bool(),
                };
                let (deletion, insertion) = (gap(), gap());
                options.scoring = Scoring {
                    matched: rng.i32(1..3),
                    mismatch: rng.i32(0..9),
                    deletion,
                    insertion,
                };
                options.clip = [rng.i32(0..12), rng.i32(0..12)];
            } else if trial % 8 == 0 {
                options.chemistry = Chemistry::Bisulfite(Library::Directional);
            }
            let (start, len, reverse) =
                (rng.usize(100..genome.len() - 400), rng.usize(25..160), rng.bool());
            let forward = flawed(&mut rng, &genome[start..start + len]);
            let bases =
                if reverse { testing::reverse_complement(&forward) } else { forward.clone() };
            let qualities: Vec<u8> = bases
                .iter()
                .map(|_| if rng.usize(0..12) == 0 { rng.u8(b'#'..b'9') } else { b'I' })
                .collect();
            let (reads, mut queries) =
                ([Read::new(b"", &bases).with_qualities(&qualities)], Queries::default());
            queries.encode(&reads, &options.chemistry, false);
            let (context, query) =
                (Context::new(&index, &options, &reads, &queries, false), queries.get(0));
            let locus =
                Seeded { diagonal: start as i64, reverse, anchor: len as u32 / 2, mate_allows: 0 };
            let diagonals = BAND_UNIT << (trial / 2 % 3);
            let [unspared, spared] = [false, true]
                .map(|spares| missing(context, query, (locus, diagonals), spares, i32::MAX));
            let origin = start - diagonals / 2;
            if options.chemistry == Chemistry::Plain
                && index.reference.is_plain(origin as i64, bases.len() + diagonals)
            {
                assert_eq!(unspared, plain_count(&forward, &genome[origin..], diagonals));
                counted += 1;
            }
            if diagonals == BAND_UNIT
                && index.reference.is_plain(origin as i64, bases.len() + diagonals)
            {
                let (strand, lane) = (query.strand(reverse), trial % LANES);
                let mut lanes = [100, 163, 192, 700];
                lanes[lane] = locus.diagonal;
                extender.screen.load(strand);
                let levels = simd::available();
                let [mismatches, missing] = fearless_simd::dispatch!(levels[trial / 6 % levels.len()].1, simd => {
                    extender.screen.count(simd, (&index.reference, strand), lanes)
                });
                let facing = testing::codes(&genome[start..][..bases.len()]);
                let differs = |&(&own, facing): &(&u8, u8)| {
                    options.scoring.of(own, facing) != Some(options.scoring.matched) && own != N
                };
                assert_eq!(
                    mismatches[lane] as usize,
                    strand.codes().iter().zip(facing).filter(differs).count()
                );
                assert!(missing[lane] as i32 <= spared);
                (on_grid, in_all) = (on_grid + missing[lane] as i32, in_all + spared);
            }
            let band = (locus.candidate(context), diagonals);
            let Some(hit) = extender.align(context, query, &Hits::default(), band, i32::MIN) else {
                continue;
            };
            let has_gap = extender.ops.iter().any(|op| op.kind() != Kind::Match);
            let most =
                |allowance: Allowance| if has_gap { allowance.with_gap } else { allowance.any };
            assert!(
                unspared <= most(Allowance::for_loss(context, context.loss(&hit))),
                "{hit:?} {options:?}"
            );
            assert!(spared <= most(Allowance::for_cost(context, hit.cost)), "{hit:?} {options:?}");
            tight += usize::from(spared == most(Allowance::for_cost(context, hit.cost)));
        }
        assert!(tight > 100 && counted > 1000, "{tight} {counted}");
        assert!(on_grid > 1000 && 2 * on_grid > in_all, "{on_grid} {in_all}");
    }
}
