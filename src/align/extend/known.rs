//! Aligns a read again where it may carry known alleles, and adopts what gains by them.
//!
//! The other parts of this stage see the plain reference. A hit is first scored again as it lies.
//! If differences are left, the read is walked along the alleles, and if any are left even then, it
//! is aligned with gaps to the haplotype that it seems to have.

use std::ops::Range;

use super::Extender;
use super::bound::{self, Allowance};
use super::candidate::{Candidate, Seeded};
use super::hits::Hits;
use crate::align::alleles::{for_each_carried, rescored};
use crate::align::context::Context;
use crate::align::costs::{self, MISMATCH};
use crate::align::hit::{Hit, Known};
use crate::align::query::Query;
use crate::align::tuning::NEGLIGIBLE_PHRED;
use crate::dp::cigar::{Kind, Op};
use crate::dp::{self, BAND_UNIT};
use crate::sys::simd;
use crate::variants::Variants;
use crate::variants::allele::{Allele, Alleles, MARGIN, Nearby};
use crate::variants::carried::{Carried, is_match};
use crate::variants::haplotype::Haplotype;
use crate::variants::path::Path;
use crate::variants::walk::{Region, Task, Walker};

#[derive(Default)]
pub struct Buffers {
    starts: Vec<i64>,
    walker: Walker,
    haplotype: Haplotype,
    region: Vec<u8>,
    path: Path,
    /// The operations of the best hit at the locus in hand, and the alleles that it carries.
    best_ops: Vec<Op>,
    carried: Vec<Allele>,
    /// The hits of the read in hand that carry alleles, and the band that they were found with.
    kept: Vec<Hit>,
    band: usize,
}

/// A locus in hand.
struct Locus<'a> {
    place: Candidate,
    span: Range<i64>,
    alleles: Nearby<'a>,
    best: Option<Hit>,
}

impl<'a> Locus<'a> {
    /// For a read that lies on `bases`. `None` if no allele is near, or it may run round a circle.
    fn new(
        context: Context,
        all: &'a Alleles,
        place: Candidate,
        bases: Range<i64>,
    ) -> Option<Self> {
        let contig = &context.index.reference.contigs()[place.contig as usize];
        let is_inside = contig.start as i64 <= bases.start && bases.end <= contig.end() as i64;
        let span = bases.start - MARGIN..bases.end + MARGIN;
        let alleles =
            all.within(span.start.max(contig.start as i64)..span.end.min(contig.end() as i64));
        (!alleles.list.is_empty() && (is_inside || !context.options.is_circular(place.contig)))
            .then_some(Self { place, span, alleles, best: None })
    }
}

impl Hits {
    /// A hit that costs more is left to the alleles' seeds, which lead to it if it can catch up. A few
    /// of them do not, since they may all lie between its alleles.
    #[inline(always)]
    fn dearest_to_learn(&self) -> i32 {
        if self.has_all_known_seeds { self.dearest_rival() } else { i32::MAX }
    }

    #[inline(always)]
    fn dearest_rival(&self) -> i32 {
        let whole = self.iter().filter(|hit| hit.is_whole());
        whole.map(|hit| hit.cost + NEGLIGIBLE_PHRED).min().unwrap_or(i32::MAX)
    }
}

impl Extender {
    /// Starts to load the alleles that the new hits of some reads are about to be compared with.
    pub fn prefetch_alleles<'a>(
        &mut self,
        context: Context,
        reads: impl Iterator<Item = &'a Hits>,
    ) {
        let Some(Variants { alleles, .. }) = context.variants else { return };
        let starts = &mut self.known.starts;
        starts.clear();
        for hits in reads {
            let dearest = hits.dearest_to_learn();
            let new = hits.iter().filter(|hit| hit.may_gain_by_alleles() && hit.cost <= dearest);
            starts.extend(new.map(|hit| hit.start));
        }
        starts.iter().for_each(|&start| alleles.prefetch_zone(start));
        starts.iter().for_each(|&start| alleles.prefetch(start));
    }

    /// Lets the hits that are new gain by known alleles.
    #[inline(never)]
    pub(super) fn learn_alleles(&mut self, context: Context, query: Query, hits: &mut Hits) {
        let Some(variants) = context.variants else { return };
        let dearest = hits.dearest_to_learn();
        let is_new = |hit: &Hit| hit.may_gain_by_alleles() && hit.cost <= dearest;
        let mut next = 0;
        while let Some(number) = hits.iter().skip(next).position(is_new).map(|more| next + more) {
            hits.list[number].known = Known::Absent;
            let is_adopted = self.learn(context, query, hits, &variants.alleles, hits[number]);
            next = if is_adopted { 0 } else { number };
        }
        self.known.kept.clear();
        self.known.kept.extend(hits.iter().filter(|hit| hit.known == Known::Carried));
        self.known.band = hits.band;
    }

    /// The same after long gaps were sought. If all loci were judged again for one, that lost the
    /// hits which only their alleles lead to.
    #[inline(never)]
    pub(super) fn recall_alleles(&mut self, context: Context, query: Query, hits: &mut Hits) {
        if self.known.band != hits.band {
            for hit in &self.known.kept {
                hits.ops_of(hit).clone_into(&mut self.ops);
                hits.adopt(context, *hit, &self.ops);
            }
        }
        self.learn_alleles(context, query, hits);
    }

    /// Returns whether a better hit took its place.
    fn learn(
        &mut self,
        context: Context,
        query: Query,
        hits: &mut Hits,
        all: &Alleles,
        hit: Hit,
    ) -> bool {
        let [first, last] = hit.diagonals();
        let bases = first.min(hit.start)..last + query.len as i64;
        let Some(mut locus) = Locus::new(context, all, hit.place(), bases.clone()) else {
            return false;
        };
        self.ops.clear();
        self.ops.extend_from_slice(hit.ops_or_match(hits.ops_of(&hit), &mut None));
        self.offer(context, query, &mut locus, hit);
        let best = locus.best.unwrap_or(hit);
        let (read, is_plain) =
            (query.strand(hit.reverse).codes(), best.is_whole() && best.op_count <= 1);
        // Known SNPs may lengthen a hit, or do away with a gap near its end or among other alleles.
        let (from, to) = (hit.from as usize, hit.to as usize);
        let settled = match (hit.op_count > 1, locus.best) {
            (false, _) => from..to,
            (true, None) => from + BAND_UNIT / 2..to.saturating_sub(BAND_UNIT / 2),
            (true, Some(_)) => 0..0,
        };
        let may_gain = |allele: &Allele| {
            let shows = |diagonal: i64| {
                let at = (allele.start() - diagonal) as usize;
                let is_open = !settled.contains(&at);
                is_open && read.get(at).is_some_and(|&code| is_match(code, allele.first_base as u8))
            };
            match allele.is_snp() {
                true => !is_plain && (shows(first) || shows(last)),
                false => {
                    (allele.start() <= bases.end && allele.end() >= bases.start)
                        && (!is_plain
                            || (best.edits > 0 && mends_an_end(context, query, &best, allele)))
                }
            }
        };
        if locus.alleles.list.iter().any(may_gain) {
            self.fetch_region(context, &locus);
            let anchor =
                anchor(read, &self.known.region, locus.span.start, (&hit, hits.ops_of(&hit)));
            self.walk(context, query, &mut locus, anchor);
        }
        self.find_new_gaps(context, query, &mut locus);
        let best = locus.best.filter(|best| best.score > hit.score && best.passes >= hit.passes);
        best.inspect(|&best| self.adopt_known(context, query, hits, best)).is_some()
    }

    /// Tries a locus that a seed with known alleles led to. One where the read carries none is left
    /// to the other seeds.
    pub fn try_known(&mut self, context: Context, query: Query, hits: &mut Hits, seeded: Seeded) {
        let Some(variants) = context.variants else { return };
        let dearest = hits.dearest_to_learn();
        let is_there = |hit: &Hit| {
            hit.reverse == seeded.reverse
                && hit.cost <= dearest
                && hits.diagonals_of(hit).any(|own| own == seeded.diagonal)
        };
        let (place, bases) =
            (seeded.candidate(context), seeded.diagonal..seeded.diagonal + query.len as i64);
        if !hits.iter().any(is_there)
            && let Some(mut locus) = Locus::new(context, &variants.alleles, place, bases)
            && may_cost_at_most(context, query, seeded, locus.alleles, hits.dearest_rival())
        {
            self.fetch_region(context, &locus);
            let anchor = (seeded.anchor as usize, seeded.diagonal + i64::from(seeded.anchor));
            self.walk(context, query, &mut locus, anchor);
            self.find_new_gaps(context, query, &mut locus);
            if let Some(best) = locus.best.filter(|best| best.passes) {
                self.adopt_known(context, query, hits, best);
            }
        }
    }

    fn adopt_known(&mut self, context: Context, query: Query, hits: &mut Hits, hit: Hit) {
        self.ops.clone_from(&self.known.best_ops);
        let hit = self.with_qualities(context, query, hit);
        hits.adopt(context, hit, &self.ops);
    }

    fn fetch_region(&mut self, context: Context, locus: &Locus) {
        let (contig, codes) = (locus.place.contig as usize, &mut self.known.region);
        codes.clear();
        context.index.reference.push_codes(contig, false, locus.span.clone(), codes);
    }

    /// Keeps a hit, whose operations are in `self.ops`, if its alleles make it the best at its locus.
    fn offer(&mut self, context: Context, query: Query, locus: &mut Locus, plain: Hit) {
        let Some(hit) = rescored(context, query, (plain, &self.ops), locus.alleles) else { return };
        if locus.best.is_none_or(|best| (hit.passes, hit.score) > (best.passes, best.score)) {
            locus.best = Some(Hit { op_count: self.ops.len() as u32, ..hit });
            self.known.best_ops.clone_from(&self.ops);
        }
    }

    fn offer_path(&mut self, context: Context, query: Query, locus: &mut Locus) {
        let (path, options) = (&self.known.path, context.options);
        let is_long = |op: &Op| op.kind() != Kind::Match && op.bases() > options.longest_gap;
        if path.ops.iter().any(|op| op.kind() == Kind::Match)
            && !path.ops.iter().any(is_long)
            && options.allows_gaps(&path.ops)
        {
            self.ops.clone_from(&path.ops);
            let place = Candidate { diagonal: path.start - path.from as i64, ..locus.place };
            let plain = self.count(context, query, place, path.from..path.to());
            self.offer(context, query, locus, plain);
        }
    }

    fn walk(
        &mut self,
        context: Context,
        query: Query,
        locus: &mut Locus,
        (at, position): (usize, i64),
    ) {
        let (options, reverse, known) = (context.options, locus.place.reverse, &mut self.known);
        let task = Task {
            region: Region {
                codes: &known.region,
                origin: locus.span.start,
                alleles: locus.alleles,
            },
            read: query.strand(reverse).codes(),
            scoring: options.scoring,
            clip: options.clip_penalties(reverse, [query.len; 2]),
            longest_gap: options.longest_gap,
            mismatch_cost: MISMATCH,
        };
        if known.walker.walk(&task, at, position, &mut known.path).is_some() {
            self.offer_path(context, query, locus);
        }
    }

    /// Aligns the read in a band to the alleles that it carries, and to the SNPs that go with those.
    fn find_new_gaps(&mut self, context: Context, query: Query, locus: &mut Locus) {
        let (options, scoring) = (context.options, context.options.scoring);
        let perfect = query.len as i32 * scoring.matched;
        let unexplained = |hit: &Hit| {
            let clips =
                options.clip_penalty(hit.reverse, hit.from as usize..hit.to as usize, query.len);
            perfect - hit.aligned_score + clips
        };
        // A new gap must take the place of two mismatches.
        let may_gain =
            |hit: &Hit| unexplained(hit) > scoring.cheapest_gap(1) && !is_firm(context, query, hit);
        let Some(hit) = locus.best.filter(may_gain) else {
            return;
        };
        self.fetch_region(context, locus);
        let Buffers { haplotype, region, path, best_ops, carried, .. } = &mut self.known;
        carried.clear();
        let note = |found: Carried| carried.push(*found.allele);
        let carriers =
            for_each_carried(context, query, (&hit, best_ops), locus.alleles, note).carriers;
        let region = Region { codes: region, origin: locus.span.start, alleles: locus.alleles };
        haplotype.spell(region, |allele| {
            let here = &carried[carried.partition_point(|own| own.order() < allele.order())..];
            match here.first().filter(|own| own.order() == allele.order()) {
                Some(own) => own == allele,
                None => {
                    allele.is_snp()
                        && !carriers.are_unknown()
                        && allele.carriers.shared_with(carriers) == carriers
                }
            }
        });
        let inserted =
            best_ops.first().filter(|op| op.kind() == Kind::Insertion).map_or(0, |op| op.bases());
        let first =
            haplotype.code_at(hit.start).wrapping_sub(hit.from as usize + inserted + BAND_UNIT / 2);
        let Some(window) =
            haplotype.codes.get(first..).and_then(|rest| rest.get(..query.len + BAND_UNIT - 1))
        else {
            return;
        };
        let highest = query.len as i32 * scoring.mismatch_loss();
        let task = dp::Task {
            scoring,
            clip: options.clip_penalties(hit.reverse, [query.len; 2]).map(|end| end.min(highest)),
            least: (perfect - unexplained(&hit)).max(0) + 1,
            read: query.strand(hit.reverse).codes(),
            window,
        };
        if let Some(found) = self.kernel.align(simd::level(), &task, &mut self.ops) {
            haplotype.lift((found.read.start, first + found.window.start, &self.ops), path);
            self.offer_path(context, query, locus);
        }
    }
}

/// Whether a locus may cost no more than `cost`, if the read has all the SNPs there. Each can make one
/// 5-mer go missing. A known gap may lead out of the band, and then nothing is proven.
fn may_cost_at_most(
    context: Context,
    query: Query,
    locus: Seeded,
    alleles: Nearby,
    cost: i32,
) -> bool {
    let start = locus.diagonal - BAND_UNIT as i64 / 2;
    let end = start + (query.len + BAND_UNIT) as i64;
    let near = || alleles.list.iter().filter(|own| own.end() >= start && own.start() <= end);
    let most = Allowance::for_cost(context, cost).any + near().count() as i32;
    !near().all(Allele::is_snp)
        || simd::accelerated!(bound::missing(context, query, (locus, BAND_UNIT), true, most))
            <= most
}

/// Whether a known gap, which puts one end of a whole hit on another diagonal, may spare it a mismatch there.
fn mends_an_end(context: Context, query: Query, hit: &Hit, gap: &Allele) -> bool {
    let (strand, len, added) = (query.strand(hit.reverse), query.len as i64, i64::from(gap.added));
    let (end, shift) = (len.min(BAND_UNIT as i64 / 2), i64::from(gap.removed) - added);
    let count = |shift: i64, Range { start: from, end: to }: Range<i64>| {
        let position = hit.start + shift + from;
        match from < to && context.is_plain(hit.contig, position, (to - from) as usize) {
            true => {
                strand.mismatches(&context.index.reference, position, from as usize, to as usize)
            }
            false => 0,
        }
        .count_ones()
    };
    let [before, after] = [gap.end(), gap.start()].map(|edge| edge - hit.start);
    let left = [(0, before), (-shift, before - added)].map(|(by, to)| count(by, 0..to.min(end)));
    let right =
        [(0, after), (shift, after + added)].map(|(by, from)| count(by, from.max(len - end)..len));
    [left, right].iter().any(|&[now, shifted]| now > 0 && shifted <= now)
}

/// Whether a hit is whole and so close that no two gaps can cancel within it, and neither of its ends
/// has more than one mismatch against the plain reference.
fn is_firm(context: Context, query: Query, hit: &Hit) -> bool {
    let (strand, bases) = (query.strand(hit.reverse), query.len.min(BAND_UNIT / 2));
    let is_firm = |(diagonal, at): (i64, usize)| {
        let position = diagonal + at as i64;
        context.is_plain(hit.contig, position, bases)
            && strand.mismatches(&context.index.reference, position, at, at + bases).count_ones()
                <= 1
    };
    hit.is_whole()
        && hit.edits as i32 * MISMATCH <= 2 * costs::insertion(1) + MISMATCH
        && hit.diagonals().into_iter().zip([0, query.len - bases]).all(is_firm)
}

/// The middle of a hit's longest run of matches: its base of the read, and its position.
fn anchor(read: &[u8], region: &[u8], origin: i64, (hit, ops): (&Hit, &[Op])) -> (usize, i64) {
    let (mut at, mut position) = (hit.from as usize, hit.start);
    let mut best = (0, (at, position));
    for op in hit.ops_or_match(ops, &mut None) {
        let facing = region.get((position - origin) as usize..).unwrap_or_default();
        let (aligned, mut run) = (op.read_bases().min(op.reference_bases()), 0);
        for (offset, (own, base)) in read[at..at + aligned].iter().zip(facing).enumerate() {
            run = if own == base { run + 1 } else { 0 };
            if run > best.0 {
                best = (run, (at + offset - run / 2, position + (offset - run / 2) as i64));
            }
        }
        (at, position) = (at + op.read_bases(), position + op.reference_bases() as i64);
    }
    best.1
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::align::options::Options;
    use crate::align::query::{Queries, Read};
    use crate::testing;
    use crate::variants::allele::SNP_BASES;

    #[test]
    fn a_locus_is_passed_over_only_if_its_alleles_cannot_make_it_cheap_enough() {
        let mut rng = fastrand::Rng::with_seed(1);
        let genome = testing::random_bases(&mut rng, 2000);
        let (index, options) =
            (testing::index(std::slice::from_ref(&genome), 8, 1 << 14), Options::default());
        let mut passed_over = 0;
        for _ in 0..2000 {
            let (start, len) = (rng.usize(100..1600), rng.usize(60..160));
            let (mut bases, mut list) = (genome[start..start + len].to_vec(), Vec::new());
            for at in (0..len).step_by(rng.usize(5..80)) {
                let code = rng.usize(0..4);
                bases[at] = b"ACGT"[code];
                list.push(Allele::new((start + at) as u64, [1, 1], code as u32, 1));
            }
            let (errors, deleted, at) = (rng.usize(0..12), rng.usize(0..40), rng.usize(5..15));
            let mut cost = errors as i32 * MISMATCH;
            if deleted > 0 && rng.bool() {
                bases.drain(at..at + deleted);
                match deleted < BAND_UNIT / 2 && rng.bool() {
                    true => cost += costs::GAP.of(deleted),
                    false => list.push(Allele::new((start + at) as u64, [deleted as u8, 0], 0, 1)),
                }
            }
            let bases = testing::mutated(&mut rng, &bases, errors);
            let reads = [Read::new(b"", &bases)];
            let queries = Queries::of(&reads);
            let context = Context::new(&index, &options, &reads, &queries, false);
            let locus = Seeded { diagonal: start as i64, ..Seeded::default() };
            let may = |list: &[Allele]| {
                let alleles = Nearby { list, bases: &SNP_BASES };
                may_cost_at_most(context, queries.get(0), locus, alleles, cost)
            };
            assert!(may(&list));
            passed_over += usize::from(!may(&[]));
        }
        assert!(passed_over > 200, "{passed_over}");
    }
}
