//! Walks an alignment and names its mismatches and gaps.

use super::query::Strand;
use crate::dna::{self, LETTERS};
use crate::dp::cigar::{Kind, Op};
use crate::reference::Reference;

/// One strand of a read laid on the reference, from its base `from` and position `start` on.
#[derive(Clone, Copy)]
pub struct Layout<'a> {
    pub strand: Strand<'a>,
    pub from: usize,
    pub start: i64,
    /// Matches and gaps only.
    pub ops: &'a [Op],
    /// Whether it is known to have no edits, so that the reference may not need to be read.
    pub is_exact: bool,
}

pub enum Difference<'a> {
    Mismatch {
        at: usize,
        letter: u8,
    },
    /// A lenient base on the one that it may have been.
    Conversion {
        at: usize,
        letter: u8,
    },
    Insertion {
        len: usize,
    },
    Deletion {
        at: usize,
        letters: &'a [u8],
    },
}

/// Calls `each` in order for a layout that lies within one contig. `at` counts bases of the strand.
#[inline(always)]
pub fn walk(
    reference: &Reference,
    layout: Layout,
    letters: &mut Vec<u8>,
    mut each: impl FnMut(Difference),
) {
    let Layout { strand, from: mut at, start: mut position, ops, is_exact } = layout;
    if is_exact && !strand.is_lenient() {
        return;
    }
    for op in ops {
        let (span, end) =
            (position as u64..position as u64 + op.reference_bases() as u64, at + op.read_bases());
        letters.clear();
        if op.kind() == Kind::Insertion {
            each(Difference::Insertion { len: op.bases() });
        } else if op.kind() == Kind::Deletion {
            reference.push_letters(span, letters);
            each(Difference::Deletion { at, letters });
        } else if reference.is_plain(position, op.bases()) {
            for (first, facing) in (at..end).step_by(64).zip(span.step_by(64)) {
                let mismatches = strand.mismatches(reference, facing as i64, first, end);
                let bases = reference.window(facing);
                let mut differing = mismatches;
                if strand.is_lenient() {
                    // A and T are the bases whose two bits are equal.
                    differing |= strand.word(first, end).lenient()
                        & (bases.low ^ bases.high)
                        & dna::low_bits(end - first);
                }
                while differing != 0 {
                    let offset = differing.trailing_zeros() as usize;
                    let (at, letter) = (first + offset, LETTERS[usize::from(bases.code(offset))]);
                    each(match mismatches >> offset & 1 {
                        1 => Difference::Mismatch { at, letter },
                        _ => Difference::Conversion { at, letter },
                    });
                    differing &= differing - 1;
                }
            }
        } else {
            reference.push_letters(span, letters);
            for (at, &letter) in (at..).zip(letters.iter()) {
                if dna::code_set(strand.codes()[at]) & dna::code_set(dna::code(letter)) == 0 {
                    each(Difference::Mismatch { at, letter });
                } else if strand.codes()[at] > dna::N && matches!(letter, b'C' | b'G') {
                    each(Difference::Conversion { at, letter });
                }
            }
        }
        (at, position) = (end, position + op.reference_bases() as i64);
    }
}
