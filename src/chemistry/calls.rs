//! The methylation call of each base, in the letters of Bismark's XM tag (Krueger and Andrews,
//! "Bismark: a flexible aligner and methylation caller for Bisulfite-Seq applications", 2011).

use std::ops::Range;

use super::aligned_runs;
use crate::align::Read;
use crate::align::options::Options;
use crate::align::results::{Placement, Results, Role};
use crate::align::substitution::Conversion;
use crate::dna::{self, N};
use crate::dp::cigar::{Kind, Op};
use crate::reference::Reference;
use crate::sys::simd::in_blocks;

/// A C in CpG, CHG, CHH or an unknown context that reads as T. In upper case it reads as C.
pub const CONTEXT_LETTERS: [u8; 4] = *b"zxhu";
pub const NO_CALL: u8 = b'.';
/// The bases after a C that make its context.
const FLANK: usize = 2;
const C: u8 = 1;
const G: u8 = 2;

/// The calls of a batch. Each placement has one for every base of its read, in the order of SAM.
#[derive(Default)]
pub struct Calls {
    letters: Vec<u8>,
    /// By placement.
    spans: Vec<Range<usize>>,
    codes: Vec<u8>,
    reversed: Vec<u8>,
}

impl Calls {
    #[inline(always)]
    pub fn make(
        &mut self,
        reference: &Reference,
        options: &Options,
        reads: &[Read],
        results: &Results,
    ) {
        self.letters.clear();
        self.spans.clear();
        self.spans.resize(results.placements.len(), 0..0);
        for (id, (read, outcome)) in reads.iter().zip(&results.outcomes).enumerate() {
            let Some(conversion) = outcome.conversion else { continue };
            for number in outcome.placements.clone() {
                let (placement, first) = (&results.placements[number], self.letters.len());
                // The others are written without their bases.
                if matches!(placement.role, Role::Primary | Role::Supplementary) {
                    let (contig, span) = (placement.contig as usize, &placement.span);
                    let origin = reference.contigs()[contig].start as i64;
                    let flanked = origin + i64::from(span.start) - FLANK as i64
                        ..origin + i64::from(span.end) + FLANK as i64;
                    self.codes.clear();
                    let is_circular = options.is_circular(placement.contig);
                    reference.push_codes(contig, is_circular, flanked, &mut self.codes);
                    self.push(read.bases, conversion, placement, results);
                    if let Some(insert) = outcome.insert {
                        self.clear_adapter(placement, adapter_bases(results, id, insert));
                    }
                }
                self.spans[number] = first..self.letters.len();
            }
        }
    }

    /// Takes back the last placement's calls on so many bases at the read's 3' end.
    fn clear_adapter(&mut self, placement: &Placement, (bases, len): (usize, usize)) {
        let first = self.letters.len() - if placement.reverse { len } else { bases };
        self.letters[first..][..bases].fill(NO_CALL);
    }

    /// `codes` holds the reference under the placement, with its flanks.
    #[inline(always)]
    fn push(
        &mut self,
        bases: &[u8],
        conversion: Conversion,
        placement: &Placement,
        results: &Results,
    ) {
        let first = self.letters.len();
        self.letters.resize(first + bases.len(), NO_CALL);
        let bases = if placement.reverse {
            self.reversed.clear();
            self.reversed.extend(bases.iter().rev());
            &self.reversed
        } else {
            bases
        };
        // The bases are not complemented, so they show the conversion as they were sequenced.
        let [kept, converted] = *conversion.letters();
        // The bottom strand is read from right to left, and in the complement.
        let (flip, step) = match conversion.turned_if(placement.reverse) {
            Conversion::CToT => (0, 1),
            Conversion::GToA => (dna::complement(0), -1),
        };
        for (run, offset) in aligned_runs(results.cigar(placement)) {
            let facing = |ahead: isize| {
                &self.codes[(offset + FLANK).wrapping_add_signed(ahead * step)..][..run.len()]
            };
            let (sites, nexts, afters) = (facing(0), facing(1), facing(2));
            let (out, bases) = (&mut self.letters[first..][run.clone()], &bases[run.clone()]);
            in_blocks(
                run.len(),
                #[inline(always)]
                |block| {
                    let (sites, nexts) = (&sites[block.clone()], &nexts[block.clone()]);
                    let (afters, bases) = (&afters[block.clone()], &bases[block.clone()]);
                    for (at, out) in out[block].iter_mut().enumerate() {
                        let letter = context(nexts[at] ^ flip, afters[at] ^ flip);
                        let is_c = sites[at] ^ flip == C;
                        let call = if is_c & (bases[at] == converted) { letter } else { NO_CALL };
                        *out =
                            if is_c & (bases[at] == kept) { letter - (b'a' - b'A') } else { call };
                    }
                },
            );
        }
    }

    /// Those of the placement with this number in the batch.
    #[inline(always)]
    pub fn of(&self, placement: usize) -> &[u8] {
        &self.letters[self.spans[placement].clone()]
    }
}

/// How many of the bases of a read in a proper pair lie past its mate's start, and of how many.
fn adapter_bases(results: &Results, read: usize, insert: u32) -> (usize, usize) {
    let [own, mate] = [read, read ^ 1].map(|read| &results.of(read)[0]);
    let from_five_prime = |placement: &Placement| {
        let (ops, reverse) = (results.cigar(placement), placement.reverse);
        (0..ops.len()).map(move |at| ops[if reverse { ops.len() - 1 - at } else { at }])
    };
    let mate_clip = from_five_prime(mate)
        .take_while(|op| op.kind() == Kind::SoftClip)
        .map(Op::bases)
        .sum::<usize>();
    let (mut left, mut kept, mut len) = (insert as usize + mate_clip, 0, 0);
    for op in from_five_prime(own) {
        // Clipped 3' bases go on along the diagonal.
        let step =
            if op.kind() == Kind::SoftClip && len > 0 { op.bases() } else { op.reference_bases() };
        kept += if step == 0 {
            op.read_bases() * usize::from(left > 0)
        } else {
            op.read_bases().min(left)
        };
        (left, len) = (left.saturating_sub(step), len + op.read_bases());
    }
    let faces =
        own.reverse != mate.reverse && (own.five_prime() < mate.five_prime()) != own.reverse;
    (if faces { len - kept } else { 0 }, len)
}

/// Plain choices, so that a loop over it vectorises.
#[inline(always)]
fn context(next: u8, after: u8) -> u8 {
    let [cpg, chg, chh, unknown] = CONTEXT_LETTERS;
    let letter = if after == G { chg } else { chh };
    let letter = if (next | after) >= N { unknown } else { letter };
    if next == G { cpg } else { letter }
}
