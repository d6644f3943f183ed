//! Gives each locus its verdict: aligned, excluded by the bound, or left unseen when the budget is
//! spent. The most promising loci go first, and raise the bar for the rest.

use fearless_simd::{Simd, dispatch};

use super::Extender;
use super::bar::Bar;
use super::bound::{self, Allowance};
use super::candidate::{Candidate, Seeded};
use super::hits::{Hits, diagonals};
use super::leader::{NO_COST, clip_slack};
use super::score::tiebreak;
use super::screen::LANES;
use crate::align::context::Context;
use crate::align::costs::{GAP, MISMATCH};
use crate::align::hit::Hit;
use crate::align::query::Query;
use crate::dp::BAND_UNIT;
use crate::sys::simd::{self, accelerated};

/// The narrow bands that a read may fill in one round: for loci that may come within a mismatch of
/// their leader, and for those that cannot. More gain nothing in the grades.
pub(super) const BANDS_FOR_CLOSE: usize = 12;
const BANDS_FOR_DISTANT: usize = 4;

/// The bases of a locus this far on are fetched while one is counted.
pub const LOCI_AHEAD: usize = 16;
/// Stands for the mismatches at a contig's end or on an ambiguous letter.
const UNCOUNTED: i32 = NO_COST / MISMATCH + 1;

/// A locus that the bound did not exclude, in the order of its promise. Equal ones come in an order
/// that favours none, and does not depend on the index's sampling rate.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ranked {
    missing: i32,
    mismatches: i32,
    tiebreak: u32,
    number: usize,
}

/// The mismatches on a diagonal, or [`UNCOUNTED`] unless it lies in plain sequence. An N is none.
#[inline(always)]
fn count_mismatches(context: Context, query: Query, locus: Seeded) -> i32 {
    let reference = &context.index.reference;
    if !reference.is_plain(locus.diagonal, query.len) {
        return UNCOUNTED;
    }
    let mut count = 0;
    for (mismatches, word) in query.strand(locus.reverse).mismatch_words(reference, locus.diagonal)
    {
        count += (mismatches & !word.unknown()).count_ones() as i32;
    }
    count
}

/// The mismatches in so many bases at each end of a diagonal in plain sequence.
#[inline(always)]
fn mismatches_at_ends(context: Context, query: Query, locus: Seeded, bases: usize) -> [u32; 2] {
    let (strand, bases, reference) =
        (query.strand(locus.reverse), bases.min(query.len), &context.index.reference);
    let last = query.len - bases;
    [
        strand.mismatches(reference, locus.diagonal, 0, bases).count_ones(),
        strand.mismatches(reference, locus.diagonal + last as i64, last, query.len).count_ones(),
    ]
}

/// Whether a locus may change MAPQ or be listed. If not, it is excluded.
#[inline(always)]
fn stays(
    context: Context,
    query: Query,
    hits: &mut Hits,
    bar: &Bar,
    locus: Seeded,
    Ranked { missing, mismatches, .. }: Ranked,
) -> bool {
    // The gap of a distant copy is sought from its clean end.
    if missing <= bar.allowance.or(locus.by_mate()).any
        || mismatches <= bar.mismatches
        || (bar.for_list.is_some()
            && mismatches < UNCOUNTED
            && mismatches_at_ends(context, query, locus, BAND_UNIT).iter().any(|&count| count <= 1))
    {
        return true;
    }
    if let Some(leader) = bar.leader.map(|leader| &mut hits.leaders[leader])
        && mismatches * MISMATCH < leader.excluded
        && !hits.tried.contains(locus.candidate(context).key())
    {
        let scoring = &context.options.scoring;
        let score = (query.len as i32 * scoring.matched)
            .saturating_sub(mismatches.saturating_mul(scoring.mismatch_loss()));
        (hits.best_excluded, leader.excluded) =
            (hits.best_excluded.max(score), mismatches * MISMATCH);
    }
    false
}

impl Extender {
    #[inline(always)]
    pub fn try_loci(&mut self, context: Context, query: Query, hits: &mut Hits, loci: &[Seeded]) {
        let first = hits.loci.len();
        hits.loci.extend_from_slice(loci);
        if let Some(barred) = context.options.barred_strand(context.paired, query.is_second_mate())
        {
            hits.loci.retain(|locus| locus.reverse != barred);
        }
        match hits.loci[..] {
            // Most reads have one, and nothing to compare it with.
            [only] if first == 0 => self.settle_first(&context, query, hits, only),
            _ => self.judge(context, query, hits, first),
        }
    }

    /// Gives the loci from `first` on their verdicts.
    pub(super) fn judge(&mut self, context: Context, query: Query, hits: &mut Hits, first: usize) {
        let (mut bar, mut ranked) = (Bar::UNSET, std::mem::take(&mut self.ranked));
        ranked.clear();
        dispatch!(simd::level(), simd => self.count_loci(simd, context, query, hits, first, &mut ranked));
        accelerated!({
            let with_tiebreak = |counts: &Ranked, locus: Seeded| Ranked {
                tiebreak: tiebreak(query, locus.diagonal, locus.reverse),
                ..*counts
            };
            // The closest locus sets a bar, at which the others' counts can stop.
            if hits.leaders.is_empty() {
                let fewest = ranked
                    .iter()
                    .fold(UNCOUNTED - 1, |fewest, counts| fewest.min(counts.mismatches));
                let closest = ranked.iter().filter(|counts| counts.mismatches == fewest);
                let closest = closest.map(|counts| hits.loci[counts.number]);
                if let Some(locus) =
                    closest.min_by_key(|locus| tiebreak(query, locus.diagonal, locus.reverse))
                {
                    self.settle_first(&context, query, hits, locus);
                }
            }
            let mut kept = 0;
            for turn in 0..ranked.len() {
                let (mut counts, locus) = (ranked[turn], hits.loci[ranked[turn].number]);
                bar.set(context, query, hits, locus);
                let most = bar.allowance.or(locus.by_mate()).any;
                if counts.missing <= most {
                    // Most seeds of a read lead to the same few loci.
                    if locus.mate_allows == 0
                        && counts.mismatches < UNCOUNTED
                        && hits.tried.was_among_first(locus)
                    {
                        continue;
                    }
                    counts.missing = match counts.mismatches {
                        // Too close to be excluded, or to gain by a gap.
                        0 | 1 => counts.mismatches.min(most),
                        _ => bound::missing(context, query, (locus, hits.band), true, most),
                    };
                }
                if stays(context, query, hits, &bar, locus, counts) {
                    (ranked[kept], kept) = (with_tiebreak(&counts, locus), kept + 1);
                }
            }
            ranked.truncate(kept);
        });
        ranked.sort_unstable();
        accelerated!(for &counts in &ranked {
            let locus = hits.loci[counts.number];
            bar.set(context, query, hits, locus);
            if stays(context, query, hits, &bar, locus, counts) {
                let is_counted = counts.missing <= bar.allowance.or(locus.by_mate()).any;
                self.settle(
                    context,
                    query,
                    hits,
                    locus,
                    &mut bar,
                    is_counted.then_some(counts.missing),
                );
            }
        });
        self.ranked = ranked;
    }

    /// Lists the loci from `first` on with their mismatches and, if the screen takes them, a first
    /// count of missing 5-mers.
    #[inline(always)]
    fn count_loci<S: Simd>(
        &mut self,
        simd: S,
        context: Context,
        query: Query,
        hits: &Hits,
        first: usize,
        ranked: &mut Vec<Ranked>,
    ) {
        let reference = &context.index.reference;
        // Fewer would leave most of its lanes empty on one strand or the other.
        let is_screened = hits.band == BAND_UNIT && hits.loci.len() - first >= 2 * LANES;
        self.screened.iter_mut().for_each(Vec::clear);
        for (number, &locus) in hits.loci.iter().enumerate().skip(first) {
            if is_screened
                && reference.is_plain(locus.diagonal - BAND_UNIT as i64 / 2, query.len + BAND_UNIT)
            {
                // Seeding has fetched the first.
                if number >= first + LOCI_AHEAD {
                    locus.prefetch(context, query);
                }
                self.screened[usize::from(locus.reverse)].push(number);
            } else {
                let mismatches = count_mismatches(context, query, locus);
                ranked.push(Ranked { missing: 0, mismatches, tiebreak: 0, number });
            }
        }
        for (numbers, reverse) in self.screened.iter().zip([false, true]) {
            let strand = query.strand(reverse);
            if !numbers.is_empty() {
                self.screen.load(strand);
            }
            for numbers in numbers.chunks(LANES) {
                let diagonal =
                    |lane: usize| hits.loci[numbers[lane.min(numbers.len() - 1)]].diagonal;
                let diagonals = [diagonal(0), diagonal(1), diagonal(2), diagonal(3)];
                let [mismatches, missing] = self.screen.count(simd, (reference, strand), diagonals);
                ranked.extend(numbers.iter().zip(mismatches).zip(missing).map(
                    |((&number, mismatches), missing)| Ranked {
                        missing: missing as i32,
                        mismatches: mismatches as i32,
                        tiebreak: 0,
                        number,
                    },
                ));
            }
        }
    }

    #[inline(never)]
    fn settle_first(&mut self, context: &Context, query: Query, hits: &mut Hits, locus: Seeded) {
        accelerated!(self.settle(*context, query, hits, locus, &mut { Bar::UNSET }, None))
    }

    /// Scores a locus, with gaps if the bound leaves them room to gain and to matter.
    #[inline(always)]
    fn settle(
        &mut self,
        context: Context,
        query: Query,
        hits: &mut Hits,
        locus: Seeded,
        bar: &mut Bar,
        missing: Option<i32>,
    ) {
        let (place, scoring) = (locus.candidate(context), &context.options.scoring);
        let is_new = hits.tried.insert(place.key());
        if !is_new
            && (locus.mate_allows == 0
                || hits.gapless.extract_if(.., |key| *key == place.key()).count() == 0)
        {
            return;
        }
        let mut gapless = self.without_gaps(context, query, hits, place);
        if gapless.as_ref().is_none_or(|hit| context.loss(hit) > scoring.cheapest_gap(1))
            && let Some(gapped) = self.with_gaps(
                context,
                query,
                hits,
                (locus, place),
                bar,
                (missing, gapless.as_ref()),
            )
            && gapless.is_none_or(|hit| gapped.passes >= hit.passes)
        {
            gapless.take_if(|hit| {
                gapped.may_meet(hit)
                    && diagonals(&gapped, &self.ops).any(|own| own == place.diagonal)
            });
            hits.adopt(context, gapped, &self.ops);
        }
        if let Some(hit) = gapless.filter(|_| is_new) {
            hits.add(context, hit);
            if hit.passes && !hit.is_whole() {
                self.add_beside(context, query, hits, place, &hit, 0..query.len);
            }
        }
    }

    /// The best alignment in the band, if it loses less than the one without gaps. Its operations
    /// are left in `self.ops`.
    #[inline(never)]
    fn with_gaps(
        &mut self,
        context: Context,
        query: Query,
        hits: &mut Hits,
        (locus, place): (Seeded, Candidate),
        bar: &mut Bar,
        (counted, gapless): (Option<i32>, Option<&Hit>),
    ) -> Option<Hit> {
        let (options, loss) = (context.options, gapless.map_or(i32::MAX, |hit| context.loss(hit)));
        let to_gain = Allowance::for_loss(context, loss - 1).with_gap;
        let mut missing = counted.unwrap_or(0);
        if missing > to_gain {
            return None;
        }
        // The scores spare no poor base. The first locus and those to be listed have not been counted.
        let mut unspared = missing;
        if counted.is_none()
            || (query.poor_bases() > 0 && gapless.is_some_and(|hit| hit.cost < hit.plain_cost()))
        {
            unspared =
                accelerated!(bound::missing(context, query, (locus, hits.band), false, to_gain));
            if unspared > to_gain {
                return None;
            }
        }
        bar.set(context, query, hits, locus);
        let leader = bar.leader.map(|leader| &mut hits.leaders[leader]);
        if counted.is_none() || (leader.is_none() && locus.mate_allows == 0) {
            missing = unspared;
        }
        // The budget goes to the loci that may come close to their leader, and to a few that may gain much.
        let least_cost = (missing * MISMATCH).max(GAP.of(1))
            + leader.as_ref().map_or(0, |leader| clip_slack(&leader.hit));
        let is_close = locus.mate_allows > 0
            || leader.as_ref().is_none_or(|leader| least_cost < leader.hit.cost + MISMATCH);
        let budget = if is_close { BANDS_FOR_CLOSE } else { BANDS_FOR_DISTANT }
            + options.many_hits().unwrap_or(0) as usize;
        // A gap that can spare just one difference must take the place of two, and these lie at an end.
        let is_idle = |hit: &Hit| {
            unspared == to_gain
                && hit.is_whole()
                && context.is_plain(hit.contig, hit.start, query.len)
                && !(is_close
                    && mismatches_at_ends(context, query, locus, BAND_UNIT / 2)
                        .iter()
                        .any(|&count| count > 1))
        };
        let may_matter = missing
            <= bar
                .allowance
                .or(locus.by_mate())
                .or(bar.for_list.unwrap_or(Allowance::NONE))
                .with_gap;
        // Nor does one help a few bases of a run that goes on in the read, as a poly-G tail does.
        let is_bare_run = |hit: &Hit| {
            !hit.passes
                && query.strand(hit.reverse).is_in_longer_run(hit.from as usize..hit.to as usize)
        };
        let is_due = may_matter && !gapless.is_some_and(|hit| is_idle(hit) || is_bare_run(hit));
        if !is_due || hits.bands_filled >= budget {
            if let Some(leader) = leader.filter(|_| may_matter) {
                leader.unaligned = leader.unaligned.min(least_cost);
                if is_due {
                    leader.note_left_over(missing);
                }
            }
            hits.gapless.push(place.key());
            return None;
        }
        hits.bands_filled += hits.band / BAND_UNIT;
        let perfect = query.len as i32 * options.scoring.matched;
        let gapped =
            self.align(context, query, hits, (place, hits.band), perfect.saturating_sub(loss));
        if let Some((leader, hit)) = bar.leader.zip(gapped.as_ref().or(gapless)) {
            hits.leaders[leader].slack = hit.cost - missing * MISMATCH;
        }
        gapped
    }
}
