//! The reference at a hit, laid out as the read is, so that it can be tiled in the read's place.

use crate::align::context::Context;
use crate::align::hit::Hit;
use crate::dna::{self, N};
use crate::dp::cigar::{Kind, Op};

/// Writes over the codes of one strand of a read what the reference has at a hit,
/// and N where no seed may lie.
pub fn spell_reference(
    context: Context,
    hit: &Hit,
    ops: &[Op],
    reverse: bool,
    window: &mut Vec<u8>,
    codes: &mut [u8],
) {
    context.fetch(hit.contig, hit.start..hit.end, window);
    codes.fill(N);
    let (mut at, mut facing) = (hit.from as usize, 0);
    for op in hit.ops_or_match(ops, &mut None) {
        match op.kind() {
            Kind::Match => {
                codes[at..][..op.bases()].copy_from_slice(&window[facing..][..op.bases()])
            }
            Kind::Deletion => codes[at - 1] = N,
            _ => {}
        }
        (at, facing) = (at + op.read_bases(), facing + op.reference_bases());
    }
    if hit.reverse != reverse {
        codes.reverse();
        codes.iter_mut().for_each(|code| *code = dna::complement(*code));
    }
    codes.iter_mut().for_each(|code| *code = context.index.letters.spell(*code));
}
