//! Longest-suffix seeding: tiles a read with seeds. A seed grows until it
//! is rare enough to locate or stops matching, and the next starts before it.

use std::hint::select_unpredictable;

use super::grow::{Cursor, Ended, Grower};
use super::spell::spell_reference;
use super::tiling::{FIRST_SEEDS, Rules, Tiling, hit_to_look_up, span_to_tile, swept_match};
use super::{Search, Seed, unique_map};
use crate::align::context::Context;
use crate::align::extend::Hits;
use crate::align::query::Query;
use crate::dna::N;
use crate::index::bwt::Interval;
use crate::index::with_bwt;
use crate::sys::simd::accelerated;

/// A long read gets about this many seeds a tiling, spread over it, to keep its cost linear.
const MOST_SEEDS: usize = 128;
/// A repeat with more loci than this is a family.
const FAMILY: u64 = 16;

#[derive(Default)]
pub struct Tiler {
    pub grower: Grower,
    caps: Vec<u64>,
    /// Laid out as the batch's codes, with the reference's bases in place of the reads'.
    reference_codes: Vec<u8>,
    window: Vec<u8>,
}

impl Tiler {
    /// Adds seeds to those of `reads` that have a use for them, and drops the others from the list.
    pub fn tile(
        &mut self,
        context: Context,
        tiling: Tiling,
        searches: &mut [Search],
        hits: &[Hits],
        reads: &mut Vec<u32>,
    ) {
        let span_of =
            |searches: &[Search], id: usize| span_to_tile(tiling, &searches[id], &hits[id]);
        reads.retain(|&id| match tiling {
            Tiling::First => true,
            Tiling::Next if searches[id as usize].first_seeds >= FIRST_SEEDS => false,
            _ => !span_of(searches, id as usize).is_empty(),
        });
        if reads.is_empty() {
            return;
        }
        let mut reference_codes = std::mem::take(&mut self.reference_codes);
        if tiling == Tiling::Reference {
            let growth = tiling.growth(context);
            reference_codes.resize(context.queries.seed_codes().len(), N);
            for id in reads.iter().map(|&id| id as usize) {
                let Some(hit) = hit_to_look_up(&searches[id], &hits[id]) else { continue };
                let reverse = growth.strand(context.queries.get(id));
                let codes = &mut reference_codes[context.queries.strand(id, reverse).span()];
                spell_reference(
                    context,
                    hit,
                    hits[id].ops_of(hit),
                    reverse,
                    &mut self.window,
                    codes,
                );
            }
        }
        let codes = if tiling == Tiling::Reference {
            &reference_codes
        } else {
            context.queries.seed_codes()
        };
        let mut caps = std::mem::take(&mut self.caps);
        let rules = Rules::new(context, tiling, codes, &mut caps);
        for &read in reads.iter() {
            let query = context.queries.get(read as usize);
            let reverse = rules.growth.strand(query);
            let span = query.turned(reverse, span_of(searches, query.id));
            let origin = query.strand(reverse).span().start;
            let (first, end) = ((origin + span.start) as u32, origin + span.end);
            let search = &mut searches[query.id];
            if tiling == Tiling::Reference {
                search.looked_up = hit_to_look_up(search, &hits[query.id]).map(|hit| hit.tiebreak);
            }
            let delay = rules.delay(&hits[query.id], span.len());
            let cursor = Cursor { first, read: read as u16, delay, ..Cursor::default() };
            if tiling.is_first() {
                search.untiled = 0..0;
            }
            if tiling == Tiling::Sweep {
                search.is_swept = true;
                let stride = (swept_match(context, query) + 1).saturating_sub(rules.min_len);
                let stride = stride.max(span.len() / (16 * MOST_SEEDS)).max(1);
                let ends = (first as usize + rules.min_len..end).step_by(stride).chain([end]);
                ends.for_each(|end| self.grower.start(&rules, cursor, end));
            } else {
                // With no choice of strand, an offset makes the seeds break elsewhere.
                let is_offset = tiling == Tiling::Common && query.conversion().is_some();
                let offset =
                    if is_offset && span.len() > 3 * rules.min_len { rules.min_len / 2 } else { 0 };
                self.grower.start(&rules, cursor, end - offset);
            }
        }
        while !self.grower.is_idle() {
            with_bwt!(context.index, bwt => accelerated!(self.grower.step(bwt, &rules)));
            accelerated!(for number in 0..self.grower.ended.len() {
                let ended = self.grower.ended[number];
                let query = context.queries.get(ended.before.read as usize);
                self.end_seed(context, &rules, query, &mut searches[query.id], ended);
            });
        }
        (self.reference_codes, self.caps) = (reference_codes, caps);
    }

    #[inline(always)]
    fn end_seed(
        &mut self,
        context: Context,
        rules: &Rules,
        query: Query,
        search: &mut Search,
        Ended { before, rows }: Ended,
    ) {
        let failed = rows.size() == 0;
        let (growth, rows) = (rules.growth, select_unpredictable(failed, before.rows, rows));
        let reverse = growth.strand(query);
        let origin = query.strand(reverse).span().start;
        let (mut last, to) = (before.from as usize - 1 - origin, before.to as usize - origin);
        if rules.tiling == Tiling::Reference && !failed {
            last = last.min(to.saturating_sub(rules.min_len).max(before.first as usize - origin));
        }
        let from = last + usize::from(failed);
        let (len, size) = (to - from, rows.size());
        let long_enough = len >= if failed { rules.min_len } else { rules.last_len };
        let is_repeat = len > rules.rare_len + 1 || (long_enough && size > growth.cap.min(FAMILY));
        search.in_family |=
            len > rules.rare_len + FAMILY.ilog2() as usize || (long_enough && size > FAMILY);
        search.is_repeat |= is_repeat;
        // In a run that outlasts the genome's, such as a poly-G tail, the loci are the longest runs at
        // every shift. They stay unseen.
        let is_run =
            is_repeat && size > 1 && accelerated!(query.strand(reverse).is_in_longer_run(from..to));
        let seed = |rows: Interval, from: usize, tried: u64| {
            let span = query.turned(reverse, from..to);
            Seed {
                rows,
                from: span.start as u32,
                to: span.end as u32,
                tried: tried.min(rows.size()) as u32,
                reverse,
                of_reference: rules.tiling == Tiling::Reference,
                is_repeat,
            }
        };
        let has_loci = long_enough && size <= growth.cap && !is_run;
        if has_loci {
            search.seeds.push(seed(rows, from, size));
            // A last base that left most of a family behind may be an error.
            if is_repeat && before.rows.size() > (2 * size).max(FAMILY) {
                search.seeds.push(seed(before.rows, from + 1, growth.sample));
            }
        } else {
            if long_enough {
                search.seeds.push(seed(
                    rows,
                    from,
                    growth.sample.min(growth.cap) * u64::from(!is_run),
                ));
            }
            // With the base that failed, the seed is nowhere: every locus differs in it. But
            // differing from an N is no mismatch to speak of.
            if failed && rules.codes[origin + last] != N {
                search.seeds.push(seed(Interval::default(), last, 0));
            }
        }
        if rules.tiling == Tiling::Sweep {
            return;
        }
        let next = last.min(to.saturating_sub(query.len / MOST_SEEDS));
        search.first_seeds = search.first_seeds.saturating_add(rules.tiling.is_first().into());
        let is_enough = rules.tiling == Tiling::First
            && has_loci
            && unique_map::map_for(context, query).is_some();
        if !is_enough && search.first_seeds < rules.pause {
            self.grower.start(rules, before, origin + next);
        } else if next >= rules.last_len {
            search.untiled = query.turned(reverse, 0..next);
        }
    }
}
