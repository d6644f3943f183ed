//! Decides which hits to align with gaps, and in how wide a band.

use super::Extender;
use super::candidate::Candidate;
use super::filter::{is_bare_run, looks_gapped, may_reach};
use super::hits::Hits;
use super::nearby::Probes;
use super::score::Alignment;
use super::ungapped::{FORECAST_MISMATCHES, ceiling, forecast, least_worth_gaps};
use crate::align::context::Context;
use crate::align::hit::{Hit, Refinement};
use crate::align::query::Query;
use crate::align::tuning::RELEVANT_MISMATCHES;
use crate::dna::{bits_from, low_bits};
use crate::dp::cigar::Kind;
use crate::dp::{BAND_UNIT, Task};
use crate::sys::simd::{self, accelerated};

/// The longest gap that the first, narrow band is sure to hold.
const NARROW_GAP: usize = BAND_UNIT / 2 - 1;
/// The best-supported diagonals near a hit that a wide band must hold.
const LONG_GAP_DIAGONALS: usize = 12;
/// The bases of a probe for what lies past a long gap: by chance one hit in 200 has one that matches.
const LONG_GAP_PROBE: usize = 10;
/// A part of the read has about this many, but at least one in every probe's length.
const LONG_GAP_PROBES: usize = 12;
/// An alignment with more operations than two gaps make may stand in for one long gap.
const MOST_PLAIN_OPS: u32 = 5;
/// Wide alignments for one read in one round.
const MOST_WIDENED: usize = 4;
/// Narrow alignments for one read in one round. A microsatellite gets one: all its hits are alike.
const MOST_ALIGNMENTS: usize = 12;
/// A rival that is not clipped gains little from gaps: it must be within this many already.
const UNCLIPPED_MISMATCHES: i32 = 3;

#[inline(always)]
fn most_alignments(context: Context, is_microsatellite: bool) -> usize {
    match context.options.many_hits() {
        _ if is_microsatellite => 1,
        Some(many) => MOST_ALIGNMENTS + many as usize,
        None => MOST_ALIGNMENTS,
    }
}

/// The scores to beat: of the best hit, and of the best one for other bases of the read.
struct Leaders {
    top: Hit,
    scores: [i32; 2],
    lists_rivals: bool,
    least_alike: i32,
}

impl Leaders {
    #[inline(always)]
    fn of(context: Context, all: &Hits, first: usize) -> Option<Self> {
        let (hits, lists_rivals) = (&all[first..], all.lists_rivals(context));
        let top = *hits.iter().max_by_key(|hit| (!hit.on_alt, hit.score, hit.tiebreak))?;
        let mut leaders =
            Self { top, scores: [0; 2], lists_rivals, least_alike: all.least_alike(context) };
        for hit in if top.is_whole() { std::slice::from_ref(&top) } else { hits } {
            leaders.note(hit);
        }
        Some(leaders)
    }

    #[inline(always)]
    fn note(&mut self, hit: &Hit) {
        if !hit.on_alt {
            self.top = if hit.score > self.top.score { *hit } else { self.top };
            let best = &mut self.scores[usize::from(!hit.competes_with(&self.top))];
            *best = hit.score.max(*best);
        }
    }

    #[inline(always)]
    fn score_for(&self, hit: &Hit) -> i32 {
        self.scores[usize::from(!self.top.is_whole() && !hit.competes_with(&self.top))]
    }

    #[inline(always)]
    fn least_for(&self, context: Context, hit: &Hit) -> i32 {
        least_worth_gaps(context, self.lists_rivals, self.score_for(hit))
    }

    #[inline(always)]
    fn is_promising(&self, context: Context, hit: &Hit) -> bool {
        let (best, least) = (self.score_for(hit), self.least_for(context, hit));
        let (scoring, unit) = (&context.options.scoring, context.options.scoring.mismatch_loss());
        if hit.read_len as i32 * scoring.matched - scoring.cheapest_gap(1) < least {
            return false;
        }
        hit.score >= (best - UNCLIPPED_MISMATCHES * unit).min(self.least_alike)
            || (ceiling(context, hit) >= least
                && (forecast(context, hit) >= (best - FORECAST_MISMATCHES * unit).min(least)
                    || context.options.many_hits().is_some()))
    }
}

impl Extender {
    /// Aligns with gaps those of the hits from `first` on that may gain. Only those hits compete
    /// for the effort. Call [`Hits::sort`] afterwards.
    #[inline(always)]
    pub fn refine(
        &mut self,
        context: Context,
        query: Query,
        hits: &mut Hits,
        first: usize,
        is_microsatellite: bool,
    ) {
        if let [only] = &mut hits.list[..]
            && only.refinement == Refinement::None
            && !looks_gapped(context, query, only)
        {
            only.refinement = Refinement::Wide;
        } else if hits[first..].iter().any(|hit| hit.refinement == Refinement::None) {
            accelerated!(self.refine_several(context, query, hits, first, is_microsatellite));
        }
    }

    #[inline(always)]
    fn refine_several(
        &mut self,
        context: Context,
        query: Query,
        hits: &mut Hits,
        first: usize,
        is_microsatellite: bool,
    ) {
        let Some(mut leaders) = Leaders::of(context, hits, first) else {
            return;
        };
        let ran_out =
            self.align_narrowly(context, query, hits, first, &mut leaders, is_microsatellite);
        let budget = most_alignments(context, is_microsatellite);
        self.widen(
            context,
            query,
            hits,
            first,
            &mut leaders,
            (budget * MOST_WIDENED).div_ceil(MOST_ALIGNMENTS),
        );
        let gaps = hits.ops_of(&leaders.top).iter().filter(|op| op.kind() != Kind::Match);
        if let Some(&gap) = gaps.max_by_key(|op| op.bases())
            && (gap.bases() > NARROW_GAP || ran_out)
            && !is_microsatellite
        {
            let shift = gap.reference_bases() as i64 - gap.read_bases() as i64;
            self.share_gap(context, query, hits, first, &mut leaders, shift);
        }
        self.improved.drain(..).for_each(|gapped| hits.adopt(context, gapped));
    }

    /// Returns whether the budget ran out.
    #[inline(always)]
    fn align_narrowly(
        &mut self,
        context: Context,
        query: Query,
        hits: &mut Hits,
        first: usize,
        leaders: &mut Leaders,
        is_microsatellite: bool,
    ) -> bool {
        let mut budget = most_alignments(context, is_microsatellite);
        self.order.clear();
        for (number, hit) in hits.list.iter_mut().enumerate().skip(first) {
            if hit.refinement != Refinement::None {
                continue;
            }
            if leaders.is_promising(context, hit) {
                self.order.push((-forecast(context, hit), hit.tiebreak, number));
            } else {
                hit.refinement = Refinement::Deferred;
            }
        }
        self.order.sort_unstable();
        // Gaps cannot make much of a chance match.
        let least_useful = context.options.least_mate_score(query.len) / 2;
        let least_alone = context.options.least_passing(query.len);
        for turn in 0..self.order.len() {
            let number = self.order[turn].2;
            let hit = hits[number];
            if !leaders.is_promising(context, &hit) || self.is_improved(hits, &hit) {
                continue;
            }
            if budget == 0 {
                return true;
            }
            hits.list[number].refinement = Refinement::Wide;
            if !looks_gapped(context, query, &hit)
                || (!is_microsatellite && is_bare_run(query, &hit))
            {
                continue;
            }
            hits.list[number].refinement = Refinement::Narrow;
            let least = leaders.least_for(context, &hit).max(hit.score + 1).max(least_useful);
            // With no mate to speak for it and no hit to rival, it is of use only if it passes.
            let is_alone = !context.paired && leaders.score_for(&hit) < least_alone;
            let least = if is_alone { least.max(least_alone) } else { least };
            if may_reach(context, query, &hit, least) {
                budget -= 1;
                let gapped = self.align(context, query, hits, &hit, [hit.diagonals()[0]; 2]);
                self.keep_if_better(hits, leaders, &hit, gapped, Refinement::Narrow);
            }
        }
        false
    }

    /// The best hit may hold a long gap, and then so may its close rivals.
    #[inline(always)]
    fn widen(
        &mut self,
        context: Context,
        query: Query,
        hits: &mut Hits,
        first: usize,
        leaders: &mut Leaders,
        budget: usize,
    ) {
        let scoring = &context.options.scoring;
        let (best, extra) =
            (leaders.scores[0], scoring.cheapest_gap(NARROW_GAP + 1) - scoring.cheapest_gap(1));
        // How far behind a hit may be: the others follow only if the best had a long gap.
        let mut slack = 0;
        for _ in 0..budget {
            let is_wanted = |hit: &&mut Hit| {
                hit.refinement == Refinement::Narrow
                    && (hit.score >= best - slack
                        || (hit.passes
                            && leaders.lists_rivals
                            && ceiling(context, hit) - extra >= leaders.least_for(context, hit)))
            };
            let hits_now = hits.list[first..].iter_mut().chain(&mut self.improved);
            let Some(hit) = hits_now.filter(is_wanted).max_by_key(|hit| (hit.score, hit.tiebreak))
            else {
                break;
            };
            hit.refinement = Refinement::Wide;
            let hit = *hit;
            let is_superseded =
                |gapped: &Hit| gapped.score > hit.score && hits.passes_through(gapped, &hit);
            if !self.improved.iter().any(is_superseded)
                && let Some(ends) = self.long_gap(context, query, &hit)
            {
                let gapped = self.align(context, query, hits, &hit, ends);
                if self.keep_if_better(hits, leaders, &hit, gapped, Refinement::Wide) {
                    slack = 2 * scoring.mismatch_loss();
                    continue;
                }
            }
            if !leaders.lists_rivals {
                break;
            }
        }
    }

    /// Tries the best hit's gap at each of its rivals, from either side.
    #[inline(never)]
    fn share_gap(
        &mut self,
        context: Context,
        query: Query,
        hits: &mut Hits,
        first: usize,
        leaders: &mut Leaders,
        shift: i64,
    ) {
        let relevant = RELEVANT_MISMATCHES * context.options.scoring.mismatch_loss();
        for number in first..hits.len() {
            for offset in [0, shift] {
                let hit = hits[number];
                if hit.op_count > 1 || self.is_improved(hits, &hit) {
                    break;
                }
                let (contig, reverse) = (hit.contig, hit.reverse);
                let left = Candidate { diagonal: hit.diagonals()[0] - offset, contig, reverse };
                let least = leaders.least_for(context, &hit).min(leaders.scores[0] - relevant);
                let joined = self.join(context, query, hits, left, shift, least.max(hit.score + 1));
                self.keep_if_better(hits, leaders, &hit, joined, Refinement::Wide);
            }
        }
    }

    #[inline(always)]
    fn is_improved(&self, hits: &Hits, hit: &Hit) -> bool {
        self.improved.iter().any(|gapped| hits.passes_through(gapped, hit))
    }

    /// `gapped` has its operations in `self.ops`.
    #[inline(always)]
    fn keep_if_better(
        &mut self,
        hits: &mut Hits,
        leaders: &mut Leaders,
        old: &Hit,
        gapped: Option<Hit>,
        refinement: Refinement,
    ) -> bool {
        let Some(gapped) = gapped.filter(|new| new.score > old.score && new.passes >= old.passes)
        else {
            return false;
        };
        let (first_op, op_count) = (hits.ops.len() as u32, self.ops.len() as u32);
        let gapped = Hit { first_op, op_count, refinement, ..gapped };
        hits.ops.extend_from_slice(&self.ops);
        leaders.note(&gapped);
        self.improved.push(gapped);
        true
    }

    /// The first and last diagonal worth aligning on, if a gap may be too long for the narrow band.
    #[inline(never)]
    fn long_gap(&mut self, context: Context, query: Query, hit: &Hit) -> Option<[i64; 2]> {
        let (options, scoring, loss) =
            (context.options, &context.options.scoring, context.loss(hit));
        let long_gap_cost = scoring.cheapest_gap(NARROW_GAP + 1);
        if options.longest_gap <= NARROW_GAP || loss <= long_gap_cost {
            return None;
        }
        let extend = scoring.deletion.extend.min(scoring.insertion.extend);
        let affordable = (loss - scoring.cheapest_gap(0)).checked_div(extend).unwrap_or(i32::MAX);
        let affordable = (affordable as usize).min(options.longest_gap);
        let (codes, diagonals) = (query.strand(hit.reverse).codes(), hit.diagonals());
        let own = [diagonals[0].min(diagonals[1]), diagonals[0].max(diagonals[1])];
        let widest = [own[0] - affordable as i64, own[1] + affordable as i64];
        if hit.op_count > MOST_PLAIN_OPS && affordable > NARROW_GAP {
            return Some(widest);
        }
        let (mut ends, mut longest) = (own, 0);
        accelerated!(self.find_differing(context, query, hit));
        // An end that was clipped, or aligned badly, may belong on a distant diagonal.
        let whole = context.loss_inside(hit) > long_gap_cost || hit.op_count > 1;
        let parts = if whole {
            [0..query.len, 0..0]
        } else {
            [0..hit.from as usize, hit.to as usize..query.len]
        };
        let penalties = options.clip_penalties(hit.reverse, hit.clipped());
        for ((part, diagonal), penalty) in parts.into_iter().zip(diagonals).zip(penalties) {
            if part.is_empty()
                || (!whole && part.len() as i32 * scoring.matched + penalty <= long_gap_cost)
            {
                continue;
            }
            if part.len() <= NARROW_GAP {
                return Some(widest);
            }
            let (start, reach) = (diagonal + part.start as i64, affordable as i64);
            let span = start - reach..start + part.len() as i64 + reach;
            let stride = (part.len() / LONG_GAP_PROBES).clamp(3, LONG_GAP_PROBE);
            let probes = Probes { known: LONG_GAP_PROBE, stride };
            accelerated!({
                self.scanner.load(context, hit.contig, span, &mut self.window);
                // A probe that matches where it is tells of no gap.
                let differs = |offset: usize| {
                    bits_from(&self.differing, part.start + offset) & low_bits(LONG_GAP_PROBE) != 0
                };
                self.scanner.search(
                    &codes[part.clone()],
                    probes,
                    differs,
                    start,
                    LONG_GAP_DIAGONALS,
                );
            });
            for &(found, _) in &self.scanner.best {
                let found = (found - part.start as i64).clamp(widest[0], widest[1]);
                ends = [ends[0].min(found), ends[1].max(found)];
                longest = longest.max((found - own[0]).max(own[1] - found).min(affordable as i64));
            }
        }
        (longest.max(own[1] - own[0]) > NARROW_GAP as i64).then_some(ends)
    }

    #[inline(always)]
    fn find_differing(&mut self, context: Context, query: Query, hit: &Hit) {
        let (reference, strand) = (&context.index.reference, query.strand(hit.reverse));
        self.differing.clear();
        self.differing.resize(query.len / 64 + 2, !0);
        for diagonal in hit.diagonals() {
            if reference.is_plain(diagonal, query.len) {
                for (differing, (mismatches, _)) in
                    self.differing.iter_mut().zip(strand.mismatch_words(reference, diagonal))
                {
                    *differing &= mismatches;
                }
            }
        }
    }

    /// Aligns in a band that holds the diagonals from one of `ends` to the other, and a few more.
    #[inline(never)]
    fn align(
        &mut self,
        context: Context,
        query: Query,
        hits: &Hits,
        hit: &Hit,
        ends: [i64; 2],
    ) -> Option<Hit> {
        let (options, scoring) = (context.options, context.options.scoring);
        let diagonals =
            ((ends[1] - ends[0]) as usize + NARROW_GAP).next_power_of_two().max(BAND_UNIT);
        let origin = ends[0].midpoint(ends[1]) - diagonals as i64 / 2;
        let span = origin..origin + (query.len + diagonals - 1) as i64;
        context.fetch(hit.contig, span, &mut self.window);
        // A higher penalty changes nothing, and might not fit the kernel's lanes.
        let highest = query.len as i32 * scoring.mismatch_loss();
        let clip = options.clip_penalties(hit.reverse, [query.len; 2]).map(|end| end.min(highest));
        // With other clips the kernel's score is not yet the hit's.
        let least = if context.has_usual_clips { hit.score + 1 } else { i32::MIN };
        let task = Task {
            scoring,
            clip,
            least,
            read: query.strand(hit.reverse).codes(),
            window: &self.window,
        };
        let path = self.kernel.align(simd::level(), &task, &mut self.ops)?;
        if self.ops.iter().any(|op| op.kind() != Kind::Match && op.bases() > options.longest_gap) {
            return None;
        }
        let diagonal = origin + path.window.start as i64 - path.read.start as i64;
        let place = Candidate { diagonal, contig: hit.contig, reverse: hit.reverse };
        Some(self.hit_of(
            context,
            query,
            hits,
            Alignment { place, bases: path.read, score: path.score },
        ))
    }
}
