//! Alignment with gaps: in the band around a locus, and in a wider one where a long gap shows.

use super::Extender;
use super::candidate::Candidate;
use super::hits::Hits;
use super::nearby::Probes;
use crate::align::context::Context;
use crate::align::hit::{Hit, Known};
use crate::align::query::Query;
use crate::dna::{bits_from, low_bits};
use crate::dp::cigar::{Kind, Op};
use crate::dp::{BAND_UNIT, LEVEL_GAPS, Task};
use crate::sys::simd::{self, accelerated};

/// The longest gap that the narrow band is sure to hold.
const NARROW_GAP: usize = BAND_UNIT / 2 - 1;
/// The bases of a probe for what lies past a long gap: by chance one hit in 200 has one that matches.
const LONG_GAP_PROBE: usize = 10;
/// A part of the read has about this many probes, and a wide band holds as many of their diagonals.
const LONG_GAP_PROBES: usize = 12;
/// Each probe is sought along all of these bases, so a long read takes them in turns.
const PROBED_AT_ONCE: usize = 256;
/// The hits of a read from which a long gap is sought in one round.
const MOST_WIDENED: usize = 6;
/// The cells of a band that is wider than one gap needs, which bounds the memory of a long read.
const MOST_CELLS: usize = 1 << 24;

/// The diagonals of a band that holds this many, and a few more to either side.
fn band_for(diagonals: i64) -> usize {
    (diagonals as usize + NARROW_GAP).next_power_of_two().max(BAND_UNIT)
}

/// The band that holds the gaps of a hit, from whichever of its diagonals a locus is met.
fn band_to_hold(context: Context, hit: &Hit, ops: &[Op]) -> usize {
    let spanned = || super::hits::diagonals(hit, ops);
    let reach = spanned().max().zip(spanned().min()).map_or(0, |(high, low)| high - low);
    (2 * (reach as usize).min(context.options.longest_gap) + 1).next_power_of_two()
}

impl Extender {
    /// Ends a round: seeks long gaps from the leaders, the copies to be listed and the hits that
    /// are `wanted`, and sorts the hits.
    pub fn widen(
        &mut self,
        context: Context,
        query: Query,
        hits: &mut Hits,
        wanted: impl Fn(&Hit) -> bool,
    ) {
        // Short gaps add up, and the narrow band holds them all only from the middle.
        let is_wide = |hit: &&Hit| {
            hit.op_count > 3
                && hit.known != Known::Carried
                && band_to_hold(context, hit, hits.ops_of(hit)) > hits.band
        };
        let wide = hits.leaders().find(is_wide).copied();
        if let Some(leader) = wide {
            let ops = hits.ops_of(&leader).to_vec();
            self.judge_again(context, query, hits, leader, &ops);
        }
        if context.variants.is_some() {
            self.learn_alleles(context, query, hits);
        }
        let long_gap = context.options.scoring.cheapest_gap(NARROW_GAP + 1);
        let with_long_gap = |hit: &Hit| {
            query.len as i32 * context.options.scoring.matched - context.loss_inside(hit) - long_gap
        };
        let mut was_widened = false;
        for _ in 0..MOST_WIDENED {
            let may_gain =
                |(_, hit): &(usize, &Hit)| !hit.is_widened && context.loss(hit) > long_gap;
            let matters = |(_, hit): &(usize, &Hit)| {
                wanted(hit)
                    || hits.leader_of(hit).map_or(hit.passes || hits.leaders.is_empty(), |leader| {
                        leader.hit.tiebreak == hit.tiebreak
                            || (hit.passes
                                && hits.are_few(context.options)
                                && with_long_gap(hit) >= leader.least_listed)
                    })
            };
            let candidates = hits.iter().enumerate().filter(may_gain).filter(matters);
            let Some((number, _)) = candidates.max_by_key(|(_, hit)| (hit.score, hit.tiebreak))
            else {
                break;
            };
            was_widened = true;
            if !self.widen_hit(context, query, hits, number) && hits.leaders.is_empty() {
                break;
            }
        }
        if was_widened && context.variants.is_some() {
            self.recall_alleles(context, query, hits);
        }
        hits.bands_filled = 0;
        hits.sort();
    }

    /// Any other locus may have the gaps of a leader too, so all are judged in a band that holds them.
    #[cold]
    fn judge_again(
        &mut self,
        context: Context,
        query: Query,
        hits: &mut Hits,
        leader: Hit,
        ops: &[Op],
    ) {
        hits.forget_verdicts(band_to_hold(context, &leader, ops));
        hits.adopt(context, leader, ops);
        self.judge(context, query, hits, 0);
    }

    /// Returns whether the hit gained.
    #[inline(never)]
    fn widen_hit(
        &mut self,
        context: Context,
        query: Query,
        hits: &mut Hits,
        number: usize,
    ) -> bool {
        hits.list[number].is_widened = true;
        let (hit, longest) = (hits[number], context.options.longest_gap as i64);
        let Some([low, high]) = self.long_gap(context, query, hits, &hit) else { return false };
        let band =
            (Candidate { diagonal: low.midpoint(high), ..hit.place() }, band_for(high - low));
        if band.1 > band_for(2 * longest).max(MOST_CELLS / query.len) {
            return false;
        }
        let gapped = self
            .align(context, query, hits, band, hit.score)
            .filter(|new| new.passes >= hit.passes);
        let Some(gapped) = gapped else { return false };
        let ops = std::mem::take(&mut self.ops);
        let leads = hits
            .leaders
            .iter()
            .all(|leader| gapped.score > leader.hit.score || !leader.hit.competes_with(&gapped));
        if leads && band_to_hold(context, &gapped, &ops) > hits.band && !gapped.on_alt {
            self.judge_again(context, query, hits, gapped, &ops);
        } else {
            hits.adopt(context, gapped, &ops);
        }
        self.ops = ops;
        true
    }

    /// The first and last diagonal worth aligning on, if a gap may be too long for the narrow band.
    fn long_gap(
        &mut self,
        context: Context,
        query: Query,
        hits: &Hits,
        hit: &Hit,
    ) -> Option<[i64; 2]> {
        let (options, scoring, loss) =
            (context.options, &context.options.scoring, context.loss(hit));
        let long_gap_cost = scoring.cheapest_gap(NARROW_GAP + 1);
        let reach = scoring.deletion.longest_under(loss).max(scoring.insertion.longest_under(loss));
        let reach =
            Some(reach.min(options.longest_gap)).filter(|&reach| reach > NARROW_GAP)? as i64;
        let (codes, diagonals) = (query.strand(hit.reverse).codes(), hit.diagonals());
        let own = [hits.diagonals_of(hit).min()?, hits.diagonals_of(hit).max()?];
        let (widest, mut ends) = ([own[0] - reach, own[1] + reach], own);
        // An end that was clipped, or aligned badly, may belong on a distant diagonal.
        let whole = context.loss_inside(hit) > long_gap_cost || hit.op_count > 1;
        let parts = match whole {
            true => [0..query.len, 0..0],
            false => [0..hit.from as usize, hit.to as usize..query.len],
        };
        let penalties = options.clip_penalties(hit.reverse, hit.clipped());
        let uneven = accelerated!(self.find_differing(context, query, hit));
        // Errors lie all over a read, but what follows a gap lies on one side.
        if hit.is_whole()
            && hit.op_count <= 3
            && 2 * uneven * scoring.mismatch_loss() <= long_gap_cost
        {
            return None;
        }
        for ((part, diagonal), penalty) in parts.into_iter().zip(diagonals).zip(penalties) {
            if part.is_empty()
                || (!whole && part.len() as i32 * scoring.matched + penalty <= long_gap_cost)
            {
                continue;
            } else if part.len() <= NARROW_GAP {
                return Some(widest);
            }
            for first in part.clone().step_by(PROBED_AT_ONCE) {
                let part = first..part.end.min(first + PROBED_AT_ONCE);
                let span = widest[0] + part.start as i64..widest[1] + part.end as i64;
                let stride =
                    (part.len() / LONG_GAP_PROBES).clamp(LONG_GAP_PROBE / 3, LONG_GAP_PROBE);
                let probes = Probes { known: LONG_GAP_PROBE, stride, most: LONG_GAP_PROBES };
                accelerated!({
                    self.scanner.load(context, hit.contig, span, &mut self.window);
                    // A probe that matches where it is tells of no gap.
                    let differs = |offset: usize| {
                        bits_from(&self.differing, first + offset) & low_bits(LONG_GAP_PROBE) != 0
                    };
                    self.scanner.search(&codes[part], probes, differs, diagonal + first as i64);
                });
                for &(found, _) in &self.scanner.best {
                    let found = (found - first as i64).clamp(widest[0], widest[1]);
                    ends = [ends[0].min(found), ends[1].max(found)];
                }
            }
        }
        ((ends[1] - own[0]).max(own[1] - ends[0]) > NARROW_GAP as i64).then_some(ends)
    }

    /// Marks the bases that match on neither end's diagonal, and returns by how many of them the
    /// halves of the read differ.
    #[inline(always)]
    fn find_differing(&mut self, context: Context, query: Query, hit: &Hit) -> i32 {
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
            } else {
                return i16::MAX.into();
            }
        }
        let before = |end: usize| -> i32 {
            let words = self.differing.iter().zip((0..end).step_by(64));
            words.map(|(word, at)| (word & low_bits(end - at)).count_ones() as i32).sum()
        };
        (2 * before(query.len / 2) - before(query.len)).abs()
    }

    /// The best alignment in the band of so many `diagonals` around a locus, if it beats a score. Its operations are left in `self.ops`.
    #[inline(never)]
    pub(super) fn align(
        &mut self,
        context: Context,
        query: Query,
        hits: &Hits,
        (place, diagonals): (Candidate, usize),
        to_beat: i32,
    ) -> Option<Hit> {
        let (options, scoring) = (context.options, context.options.scoring);
        let (origin, Candidate { contig, reverse, .. }) =
            (place.diagonal - diagonals as i64 / 2, place);
        context.fetch(
            contig,
            origin..origin + (query.len + diagonals - 1) as i64,
            &mut self.window,
        );
        // A higher penalty changes nothing, and might not fit the kernel's lanes.
        let highest = query.len as i32 * scoring.mismatch_loss();
        let clip = options.clip_penalties(reverse, [query.len; 2]).map(|end| end.min(highest));
        // With other clips the kernel's score is not yet the hit's.
        let least = if context.has_usual_clips { to_beat.max(0) + 1 } else { i32::MIN };
        let mut task = Task {
            scoring,
            clip,
            least,
            read: query.strand(reverse).codes(),
            window: &self.window,
        };
        let mut path = self.kernel.align(simd::level(), &task, &mut self.ops)?;
        let longest_gap = |ops: &[Op]| {
            ops.iter().filter(|op| op.kind() != Kind::Match).map(|op| op.bases()).max().unwrap_or(0)
        };
        // To the kernel a cost stays level at any length, so a very long gap has yet to pay in full.
        if scoring.deletion.levels_off && longest_gap(&self.ops) > *LEVEL_GAPS.end() {
            (task.scoring.deletion.levels_off, task.scoring.insertion.levels_off) = (false, false);
            path = self.kernel.align(simd::level(), &task, &mut self.ops)?;
        }
        if longest_gap(&self.ops) > options.longest_gap || !options.allows_gaps(&self.ops) {
            return None;
        }
        let diagonal = origin + path.window.start as i64 - path.read.start as i64;
        let place = Candidate { diagonal, contig, reverse };
        Some(accelerated!(self.hit_of(context, query, hits, place, path.read)))
            .filter(|hit| hit.score > to_beat)
    }
}
