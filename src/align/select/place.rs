//! From a hit to its placements: one, or one for each side of a circular contig's origin.

use std::ops::Range;

use crate::align::context::Context;
use crate::align::differences::Layout;
use crate::align::hit::{Hit, Known};
use crate::align::results::{Results, Role};
use crate::align::seed::findings::Findings;
use crate::dp::cigar::{Kind, Op};
use crate::sys::simd::accelerated;

/// Adds a hit's placements, the longest first, and returns their numbers. Only a read's one part,
/// `is_alone`, may have its clipped ends written as insertions.
#[inline(never)]
pub fn place(
    scratch: &mut Vec<Op>,
    context: Context,
    read: Findings,
    hit: &Hit,
    (role, is_alone): (Role, bool),
    results: &mut Results,
) -> Range<usize> {
    accelerated!(add_placements(scratch, context, read, hit, (role, is_alone), results))
}

#[inline(always)]
fn add_placements(
    scratch: &mut Vec<Op>,
    context: Context,
    read: Findings,
    hit: &Hit,
    (role, is_alone): (Role, bool),
    results: &mut Results,
) -> Range<usize> {
    let (reference, scoring) = (&context.index.reference, &context.options.scoring);
    let contig = &reference.contigs()[hit.contig as usize];
    let mut only = None;
    let ops = hit.ops_or_match(read.hits.ops_of(hit), &mut only);
    let strand = read.query.strand(hit.reverse);
    let mut layout =
        Layout { strand, from: hit.from as usize, start: hit.start, ops, is_exact: hit.edits == 0 };
    let first = results.placements.len();
    if hit.known == Known::Carried {
        super::known::place(scratch, context, hit, layout, results);
    } else if hit.start >= contig.start as i64 && hit.end <= contig.end() as i64 {
        if context.options.has_high_clip() && is_alone {
            layout = with_inserted_ends(context, hit, layout, scratch);
        }
        results.place(reference, scoring, layout, hit.reverse);
    } else {
        cut_at_origin(layout, contig.start as i64..contig.end() as i64, scratch, |piece| {
            results.place(reference, scoring, piece, hit.reverse);
        });
        results.placements[first..].sort_by_key(|piece| std::cmp::Reverse(piece.span.len()));
        if matches!(role, Role::Secondary | Role::Alternative) {
            results.placements.truncate(first + 1);
        }
        results.placements[first..].iter_mut().for_each(|piece| piece.role = Role::Supplementary);
    }
    results.placements[first].role = role;
    first..results.placements.len()
}

/// As in bwa mem, an end that costs less to insert than to clip is inserted, if the read still passes.
#[cold]
fn with_inserted_ends<'a>(
    context: Context,
    hit: &Hit,
    layout: Layout<'a>,
    ops: &'a mut Vec<Op>,
) -> Layout<'a> {
    let (options, clipped) = (context.options, hit.clipped());
    let cost = |end: usize| options.scoring.insertion.of(clipped[end]);
    let [left, right] = [0, 1].map(|end| {
        let is_cheaper =
            clipped[end] > 0 && cost(end) < options.clip[end ^ usize::from(hit.reverse)];
        is_cheaper.then(|| Op::new(Kind::Insertion, clipped[end]))
    });
    let score = hit.aligned_score - left.map_or(0, |_| cost(0)) - right.map_or(0, |_| cost(1));
    if !options.passes(score, hit.score, hit.read_len as usize) {
        return layout;
    }
    ops.clear();
    ops.extend(left.iter().chain(layout.ops).chain(&right));
    Layout { from: if left.is_some() { 0 } else { layout.from }, ops, is_exact: false, ..layout }
}

/// Calls `each` with the pieces of a layout that runs round a circular contig.
#[cold]
fn cut_at_origin(
    whole: Layout,
    contig: Range<i64>,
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
