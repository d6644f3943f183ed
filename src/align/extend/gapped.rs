//! Decides which hits to align with gaps, and in how wide a band.

use crate::align::extend::filter::{gapped_bound, looks_gapped};
use crate::align::extend::nearby::KmerFilter;
use crate::align::extend::ungapped::{ceiling, clip_penalties};
use crate::align::state::{Candidate, Context, Hit, ReadState, Refinement};
use crate::dp::cigar::{Kind, Op};
use crate::dp::{BAND_UNIT, Kernel, Task};
use crate::sys::simd::{self, accelerated};

/// The longest gap that the first, narrow band is sure to hold.
const NARROW_GAP: usize = BAND_UNIT / 2 - 1;
/// The best-supported diagonals near a hit that a wide band must hold.
const LONG_GAP_DIAGONALS: usize = 12;
/// Wide alignments for one read in one round.
const MOST_WIDENED: usize = 4;
/// Narrow alignments for one read in one round. A microsatellite gets one: all its hits are alike.
const MOST_ALIGNMENTS: usize = 12;
/// A rival is aligned only if it could come closer to the best hit than one gap's cost, and would
/// come within this many mismatches if its clipped bases were like its aligned ones.
const FORECAST_MISMATCHES: i32 = 7;
/// A rival that is not clipped gains little from gaps: it must be within this many already.
const UNCLIPPED_MISMATCHES: i32 = 4;

#[derive(Default)]
pub struct Refiner {
    pub kernel: Kernel,
    pub filter: KmerFilter,
    pub window: Vec<u8>,
    ops: Vec<Op>,
    order: Vec<(i32, usize)>,
    improved: Vec<Hit>,
}

/// The score that a hit would reach if its clipped ends aligned as well as the rest does.
fn forecast(context: Context, read: &ReadState, hit: &Hit) -> i32 {
    let (scoring, aligned) = (&context.options.scoring, hit.aligned_bases() as i64);
    // One mismatch more than was seen, so that a short clean stretch promises little.
    let lost = i64::from(context.loss_inside(hit) + scoring.mismatch_loss());
    ceiling(context, read, hit) - (lost * (read.len as i64 - aligned) / aligned).min(1 << 29) as i32
}

impl Refiner {
    /// Aligns with gaps those of the hits from `first` on that may gain.
    /// Only those hits compete for the effort.
    #[inline(always)]
    pub fn refine(&mut self, context: Context, read: &mut ReadState, first: usize) {
        if let [only] = &read.hits[..]
            && only.refinement == Refinement::None
            && !looks_gapped(context, read, only)
        {
            read.hits[0].refinement = Refinement::Wide;
            return;
        }
        if read.hits[first..].iter().any(|hit| hit.refinement < Refinement::Wide) {
            accelerated!(self.refine_several(context, read, first));
        }
    }

    #[inline(always)]
    fn refine_several(&mut self, context: Context, read: &mut ReadState, first: usize) {
        let scoring = &context.options.scoring;
        let (unit, gap, perfect) =
            (scoring.mismatch_loss(), scoring.cheapest_gap(1), read.len as i32 * scoring.matched);
        let mut best = read.hits[first..]
            .iter()
            .filter(|hit| !hit.on_alt)
            .map(|hit| hit.score)
            .max()
            .unwrap_or(0);
        let is_promising = |read: &ReadState, hit: &Hit, best: i32| {
            best < perfect
                && (hit.score >= best - UNCLIPPED_MISMATCHES * unit
                    || (ceiling(context, read, hit) > best - gap
                        && forecast(context, read, hit) >= best - FORECAST_MISMATCHES * unit))
        };
        self.order.clear();
        for (number, hit) in read.hits.iter().enumerate().skip(first) {
            if hit.refinement == Refinement::None && is_promising(read, hit, best) {
                self.order.push((-forecast(context, read, hit), number));
            }
        }
        self.order.sort_unstable();
        let mut alignments = 0;
        for turn in 0..self.order.len() {
            let number = self.order[turn].1;
            let hit = read.hits[number];
            let done = |gapped: &Hit| passes_through(read, gapped, &hit);
            if !is_promising(read, &hit, best) || self.improved.iter().any(done) {
                continue;
            }
            if alignments == if read.periodic { 1 } else { MOST_ALIGNMENTS } {
                break;
            }
            read.hits[number].refinement = Refinement::Wide;
            if !looks_gapped(context, read, &hit) {
                continue;
            }
            read.hits[number].refinement = Refinement::Narrow;
            if gapped_bound(context, read, &hit)
                .is_none_or(|bound| bound > hit.score.max(best - gap))
            {
                alignments += 1;
                let score = self.align(context, read, &hit, NARROW_GAP, Refinement::Narrow);
                best = if hit.on_alt { best } else { best.max(score) };
            }
        }
        // The best hit may hold a long gap, and then so may its close rivals.
        for turn in 0..if read.periodic { 1 } else { MOST_WIDENED } {
            let narrow = read.hits[first..]
                .iter_mut()
                .chain(&mut self.improved)
                .filter(|hit| hit.refinement == Refinement::Narrow);
            let close =
                narrow.filter(|hit| hit.score >= best - if turn == 0 { 0 } else { 2 * unit });
            let Some(hit) = close.max_by_key(|hit| (hit.score, hit.start)) else { break };
            hit.refinement = Refinement::Wide;
            let hit = *hit;
            let Some(gap) = self.long_gap(context, read, &hit) else { break };
            if self.align(context, read, &hit, gap, Refinement::Wide) == hit.score {
                break;
            }
        }
        for gapped in self.improved.drain(..) {
            adopt(read, gapped);
        }
    }

    /// The longest gap worth looking for, if it is too long for the narrow band.
    #[inline(never)]
    fn long_gap(&mut self, context: Context, read: &ReadState, hit: &Hit) -> Option<usize> {
        let (scoring, loss) = (&context.options.scoring, context.loss(read, hit));
        if context.options.longest_gap <= NARROW_GAP || loss <= scoring.cheapest_gap(NARROW_GAP + 1)
        {
            return None;
        }
        let extend = scoring.deletion.extend.min(scoring.insertion.extend);
        let affordable =
            (((loss - scoring.cheapest_gap(0)) / extend) as usize).min(context.options.longest_gap);
        let (codes, diagonals) = (context.strand(read, hit.reverse).codes, hit.diagonals());
        let mut longest = if hit.op_count > 3 { affordable } else { 0 };
        // An end that was clipped, or aligned badly, may belong on a distant diagonal.
        let lost_inside = context.loss_inside(hit);
        let whole = lost_inside > scoring.cheapest_gap(NARROW_GAP + 1) || hit.op_count > 1;
        let parts = if whole {
            [0..read.len, 0..0]
        } else {
            [0..hit.from as usize, hit.to as usize..read.len]
        };
        for ((part, diagonal), penalty) in
            parts.into_iter().zip(diagonals).zip(context.options.clip_on(hit.reverse))
        {
            if part.is_empty()
                || (!whole
                    && part.len() as i32 * scoring.matched + penalty
                        <= scoring.cheapest_gap(NARROW_GAP + 1))
            {
                continue;
            }
            if part.len() <= NARROW_GAP {
                return Some(affordable);
            }
            let reach = affordable as i64;
            context.fetch(
                hit.contig,
                diagonal + part.start as i64 - reach..diagonal + part.end as i64 + reach,
                &mut self.window,
            );
            self.filter.search(&codes[part], &self.window, LONG_GAP_DIAGONALS);
            for &(start, _) in &self.filter.best {
                let shifts = diagonals.map(|end| (diagonal + start - reach).abs_diff(end) as usize);
                longest = longest.max(shifts[0].max(shifts[1]).min(affordable));
            }
        }
        (longest > NARROW_GAP).then_some(longest + NARROW_GAP / 2)
    }

    /// Aligns around a hit's first diagonal, notes the result if it is better, and returns its score.
    #[inline(never)]
    fn align(
        &mut self,
        context: Context,
        read: &mut ReadState,
        hit: &Hit,
        gap: usize,
        refinement: Refinement,
    ) -> i32 {
        let options = context.options;
        let diagonals = (2 * gap + 2).next_power_of_two().max(BAND_UNIT);
        let origin = hit.diagonals()[0] - diagonals as i64 / 2;
        context.fetch(
            hit.contig,
            origin..origin + (read.len + diagonals - 1) as i64,
            &mut self.window,
        );
        let (codes, clip) = (context.strand(read, hit.reverse).codes, options.clip_on(hit.reverse));
        let mut best_path = |charged: [i32; 2]| {
            let task =
                Task { scoring: options.scoring, clip: charged, read: codes, window: &self.window };
            let path = self.kernel.align(simd::level(), &task, &mut self.ops)?;
            Some((path.score - clip_penalties(clip, path.read.clone(), read.len), path))
        };
        let Some((score, path)) = (match best_path(clip) {
            Some((score, path)) if options.is_dragged(path.score, score, read.len) => {
                best_path([0; 2])
            }
            found => found,
        }) else {
            return hit.score;
        };
        let unmaps = options.passes(hit.aligned_score, hit.score, read.len)
            && !options.passes(path.score, score, read.len);
        if score <= hit.score
            || unmaps
            || self
                .ops
                .iter()
                .any(|op| op.kind() != Kind::Match && op.bases() > options.longest_gap)
        {
            return hit.score;
        }
        // The kernel may have ended in an insertion, which is written as a clip. A high clip penalty
        // must not then rank the hit below worse ones that reach the read's end.
        let clipped = [path.read.start, read.len - path.read.end];
        let charged = [0, 1].map(|end| clip[end].min(options.scoring.insertion.of(clipped[end])));
        let score = path.score - clip_penalties(charged, path.read.clone(), read.len);
        self.improved.push(Hit {
            start: origin + path.window.start as i64,
            end: origin + path.window.end as i64,
            from: path.read.start as u32,
            to: path.read.end as u32,
            score,
            aligned_score: path.score,
            first_op: read.ops.len() as u32,
            op_count: self.ops.len() as u32,
            refinement,
            ..*hit
        });
        read.ops.extend_from_slice(&self.ops);
        score
    }
}

/// Whether `gapped` uses a diagonal of `other` and some of its bases, so is the same alignment.
fn passes_through(read: &ReadState, gapped: &Hit, other: &Hit) -> bool {
    // The rarest condition first: alignments that share a diagonal are this close.
    gapped.start.abs_diff(other.start)
        <= (gapped.end - gapped.start) as u64 + (other.end - other.start) as u64 + read.len as u64
        && (gapped.reverse, gapped.contig) == (other.reverse, other.contig)
        && gapped.from < other.to
        && other.from < gapped.to
        && read.diagonals_of(gapped).any(|diagonal| other.diagonals().contains(&diagonal))
}

/// Puts a new alignment in the place of the worse versions of itself.
fn adopt(read: &mut ReadState, gapped: Hit) {
    if read.hits.iter().any(|hit| hit.score >= gapped.score && passes_through(read, &gapped, hit)) {
        return;
    }
    let mut hits = std::mem::take(&mut read.hits);
    hits.retain(|hit| !passes_through(read, &gapped, hit));
    read.hits = hits;
    read.add_hit(gapped);
    let mut tried = std::mem::take(&mut read.tried);
    for diagonal in read.diagonals_of(&gapped) {
        tried.insert(Candidate { diagonal, contig: gapped.contig, reverse: gapped.reverse }.key());
    }
    read.tried = tried;
}
