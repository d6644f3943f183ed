//! From a read's chosen hit to its placements: further parts of a split read, alternatives, and
//! the two sides of a circular contig's origin.

use crate::align::differences::Layout;
use crate::align::phred;
use crate::align::read::Read;
use crate::align::results::{Results, Role};
use crate::align::select::choose::{Choice, Chooser};
use crate::align::state::{Context, Hit, ReadState};
use crate::dp::cigar::{Kind, Op};

/// An alternative is listed if it has this percentage of the chosen hit's score, as in bwa mem...
const ALTERNATIVE_PERCENT: i32 = 80;
/// ...and a secondary record is written if it has this much.
const SECONDARY_PERCENT: i32 = 50;
/// The most parts that a read is split into.
const MOST_PARTS: usize = 16;

#[derive(Default)]
pub struct Reporter {
    pub chooser: Chooser,
    parts: Vec<Choice>,
    ops: Vec<Op>,
}

impl Reporter {
    /// Returns the hit of the primary record, which need not be the chosen part of a split read.
    #[inline(always)]
    pub fn report<'r>(
        &mut self,
        context: Context,
        source: &Read,
        read: &'r ReadState,
        primary: Choice,
        results: &mut Results,
    ) -> &'r Hit {
        if read.hits.len() == 1 {
            place(
                &mut self.ops,
                context,
                read,
                &read.hits[0],
                (Role::Primary, primary.mapq, Some(0)),
                results,
            );
            &read.hits[0]
        } else {
            self.report_among_several(context, source, read, primary, results);
            &read.hits[self.parts[0].hit]
        }
    }

    fn report_among_several(
        &mut self,
        context: Context,
        source: &Read,
        read: &ReadState,
        primary: Choice,
        results: &mut Results,
    ) {
        let options = context.options;
        self.split(context, source, read, primary);
        for number in 0..self.parts.len() {
            let part = self.parts[number];
            let hit = &read.hits[part.hit];
            let rivals = read.hits.iter().filter(|other| context.are_rivals(read, other, hit));
            let scored = rivals.clone().filter(|rival| hit.on_alt || !rival.on_alt);
            let rival_score = scored.map(|rival| rival.aligned_score).max().unwrap_or(0);
            let capped = number > 0 && !options.keep_supplementary_mapq && !hit.on_alt;
            let mapq = if capped { part.mapq.min(self.parts[0].mapq) } else { part.mapq };
            let role = if number == 0 { Role::Primary } else { Role::Supplementary };
            let (percent, others) = if options.report_secondary {
                (SECONDARY_PERCENT, Role::Secondary)
            } else {
                (ALTERNATIVE_PERCENT, Role::Alternative)
            };
            let close = rivals.filter(|rival| {
                let is_part =
                    self.parts.iter().any(|part| std::ptr::eq(&read.hits[part.hit], *rival));
                rival.aligned_score * 100 >= hit.aligned_score * percent
                    && options.passes(rival.aligned_score, rival.score, read.len)
                    && !is_part
            });
            let most =
                options.max_alternatives[usize::from(close.clone().any(|rival| rival.on_alt))];
            let listed = options.report_secondary || close.clone().nth(most).is_none();
            place(&mut self.ops, context, read, hit, (role, mapq, Some(rival_score)), results);
            for rival in close.take_while(|_| listed) {
                place(&mut self.ops, context, read, rival, (others, 0, None), results);
            }
        }
    }

    /// Lists the read's parts, the primary one first.
    fn split(&mut self, context: Context, source: &Read, read: &ReadState, primary: Choice) {
        let options = context.options;
        self.parts.clear();
        self.parts.push(primary);
        while self.parts.len() < MOST_PARTS && read.hits[primary.hit].aligned_bases() < read.len {
            let is_new = |hit: &Hit| {
                self.parts.iter().all(|part| !read.hits[part.hit].competes_with(hit, read.len))
            };
            let Some(part) = self.chooser.single(context, source, read, is_new) else { break };
            self.parts.push(part);
        }
        if options.five_prime_primary {
            let first = (0..self.parts.len())
                .min_by_key(|&number| read.hits[self.parts[number].hit].part(read.len).start);
            self.parts.swap(0, first.unwrap_or(0));
        }
        // As in bwa mem, an ALT hit that beats its twin on the primary assembly is written too.
        let (first_alt, twin) =
            (read.hits.partition_point(|hit| !hit.on_alt), &read.hits[primary.hit]);
        if let [best, others @ ..] = &read.hits[first_alt..]
            && !twin.on_alt
            && best.score > twin.score
            && best.competes_with(twin, read.len)
        {
            let runner_up = others
                .iter()
                .find(|hit| hit.score > twin.score && hit.competes_with(best, read.len))
                .unwrap_or(twin);
            let mapq = phred::mapq(
                1.0,
                phred::weight(phred::of_score(options, best.score - runner_up.score)),
            );
            self.parts.push(Choice { hit: first_alt, mapq });
        }
    }
}

/// Adds a hit with its role, MAPQ and rival's score: as one placement, or one for each side of
/// a circular contig's origin, the longest first.
#[inline(always)]
fn place(
    scratch: &mut Vec<Op>,
    context: Context,
    read: &ReadState,
    hit: &Hit,
    (role, mapq, rival_score): (Role, u8, Option<i32>),
    results: &mut Results,
) {
    let (reference, scoring) = (&context.index.reference, &context.options.scoring);
    let contig = &reference.contigs()[hit.contig as usize];
    let ungapped = [Op::new(Kind::Match, hit.aligned_bases())];
    let ops = if hit.op_count == 0 { &ungapped } else { read.ops_of(hit) };
    let layout = Layout {
        strand: context.strand(read, hit.reverse),
        from: hit.from as usize,
        start: hit.start,
        ops,
    };
    let first = results.placements.len();
    if hit.start >= contig.start as i64 && hit.end <= contig.end() as i64 {
        results.place(reference, scoring, layout, hit.reverse);
    } else {
        cut_at_origin(layout, contig.start as i64..contig.end() as i64, scratch, |piece| {
            results.place(reference, scoring, piece, hit.reverse);
        });
        results.placements[first..].sort_by_key(|piece| std::cmp::Reverse(piece.span.len()));
        if matches!(role, Role::Secondary | Role::Alternative) {
            results.placements.truncate(first + 1);
        }
    }
    for (number, piece) in results.placements[first..].iter_mut().enumerate() {
        (piece.role, piece.mapq, piece.rival_score) =
            (if number == 0 { role } else { Role::Supplementary }, mapq, rival_score);
    }
}

/// Calls `each` with the pieces of a layout that runs round a circular contig.
#[cold]
fn cut_at_origin(
    whole: Layout,
    contig: std::ops::Range<i64>,
    ops: &mut Vec<Op>,
    mut each: impl FnMut(Layout),
) {
    let len = contig.end - contig.start;
    let (mut at, mut offset) = (whole.from, (whole.start - contig.start).rem_euclid(len));
    let mut piece_start = (at, offset);
    let mut end_piece = |ops: &mut Vec<Op>, (from, offset): (usize, i64)| {
        while ops.pop_if(|op| op.kind() != Kind::Match).is_some() {}
        if !ops.is_empty() {
            each(Layout { from, start: contig.start + offset, ops, ..whole });
        }
        ops.clear();
    };
    ops.clear();
    for op in whole.ops {
        let mut left = op.bases();
        while left > 0 {
            let step = Op::new(
                op.kind(),
                if op.kind() == Kind::Insertion { left } else { left.min((len - offset) as usize) },
            );
            if ops.is_empty() {
                piece_start = (at, offset);
            }
            if step.kind() == Kind::Match || !ops.is_empty() {
                ops.push(step);
            }
            (at, offset, left) = (
                at + step.read_bases(),
                offset + step.reference_bases() as i64,
                left - step.bases(),
            );
            if offset == len {
                end_piece(ops, piece_start);
                offset = 0;
            }
        }
    }
    end_piece(ops, piece_start);
}
