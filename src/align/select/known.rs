//! The placement of a hit that carries known alleles, which is against the plain reference.

use crate::align::context::Context;
use crate::align::differences::Layout;
use crate::align::hit::Hit;
use crate::align::results::Results;
use crate::dp::cigar::Op;
use crate::variants::path::Path;

#[inline(never)]
pub fn place(
    scratch: &mut Vec<Op>,
    context: Context,
    hit: &Hit,
    layout: Layout,
    results: &mut Results,
) {
    let (options, reference) = (context.options, &context.index.reference);
    layout.ops.clone_into(scratch);
    let mut path = Path { from: layout.from, start: layout.start, ops: std::mem::take(scratch) };
    path.align_left(reference, layout.strand.codes());
    if context.has_usual_clips {
        path.clip_loose_ends();
    }
    let layout =
        Layout { from: path.from, start: path.start, ops: &path.ops, is_exact: false, ..layout };
    results.place(reference, &options.scoring, layout, hit.reverse).score = hit.aligned_score;
    *scratch = path.ops;
}
