//! Substitutions by their distance from the ends of the molecule, which show its age (Briggs and
//! others, "Patterns of damage in genomic DNA sequences from a Neandertal", 2007).

use super::{Share, aligned_runs, unique_placement};
use crate::align::Read;
use crate::align::results::Results;
use crate::align::substitution::{Conversion, DAMAGED_BASES, Damage};
use crate::dna::{self, N};
use crate::reference::Reference;

/// The bases that are counted at each end, as many as mapDamage plots.
pub const DEPTHS: usize = 25;
const _: () = assert!(DAMAGED_BASES < DEPTHS);

/// Damage before any is seen: this much at an end, fading by a factor a base, over a floor.
const USUAL_AT_END: f64 = 0.25;
const USUAL_FADING: f64 = 0.6;
const USUAL_INSIDE: f64 = 0.01;
/// The usual rate weighs as much as so many bases that were seen.
const USUAL_WEIGHT: f64 = 20.0;
/// Rates are whole thousandths, so that their text gives them back exactly.
const STEPS: f64 = 1000.0;
/// The 3' end tells the kind of library if one substitution is this common there, in so many
/// bases, and so many times as common as the other.
const CLEAR_RATE: f64 = 0.03;
const CLEAR_BASES: u64 = 10;
const CLEAR_RATIO: f64 = 3.0;

#[derive(Clone, Copy)]
pub enum End {
    FivePrime,
    ThreePrime,
}

/// Each base counts for the nearer end of its read. Of mates only the 5' ends are the molecule's:
/// the second one's is its 3' end, seen from the other strand.
#[derive(Clone, Default)]
pub struct Substitutions {
    pub reads: u64,
    /// By end, depth, the reference's code and the read's.
    counts: [[[[u64; 4]; 4]; DEPTHS]; 2],
}

impl Substitutions {
    /// Counts the read with this number in its batch. `codes` is a buffer.
    #[inline(always)]
    pub fn count(
        &mut self,
        reference: &Reference,
        (reads, results, paired): (&[Read], &Results, bool),
        number: usize,
        codes: &mut Vec<u8>,
    ) {
        let Some(placement) = unique_placement(results, number) else { return };
        let (bases, contig) = (reads[number].bases, placement.contig as usize);
        let start = (reference.contigs()[contig].start + u64::from(placement.span.start)) as i64;
        codes.clear();
        reference.push_codes(contig, false, start..start + placement.span.len() as i64, codes);
        self.reads += 1;
        let is_second = paired && number % 2 == 1;
        let flip = |turn: bool| u8::from(turn) * dna::complement(0);
        let (of_read, of_reference) = (flip(is_second), flip(is_second != placement.reverse));
        for (run, offset) in aligned_runs(results.cigar(placement)) {
            for (at, &facing) in run.zip(&codes[offset..]) {
                let from_start = if placement.reverse { bases.len() - 1 - at } else { at };
                let from_end = bases.len() - 1 - from_start;
                let is_at_end = !paired && from_end < from_start;
                let (depth, own) =
                    (if is_at_end { from_end } else { from_start }, dna::code(bases[from_start]));
                if depth < DEPTHS && (own | facing) < N {
                    let row = &mut self.counts[usize::from(is_at_end | is_second)][depth];
                    row[usize::from(facing ^ of_reference)][usize::from(own ^ of_read)] += 1;
                }
            }
        }
    }

    pub fn add(&mut self, other: &Self) {
        self.reads += other.reads;
        let theirs: &[u64] = bytemuck::cast_slice(other.counts.as_flattened());
        let own: &mut [u64] = bytemuck::cast_slice_mut(self.counts.as_flattened_mut());
        own.iter_mut().zip(theirs).for_each(|(own, theirs)| *own += theirs);
    }

    /// Of the reference's Cs or Gs at this depth, those that read as T or A.
    pub fn share(&self, end: End, depth: usize, conversion: Conversion) -> Share {
        let [from, to] = conversion.letters().map(|letter| usize::from(dna::code(letter)));
        let read_as = self.counts[end as usize][depth][from];
        Share { part: read_as[to], whole: read_as.iter().sum() }
    }

    /// The rates that were seen, drawn toward the usual ones where few bases were.
    pub fn estimate(&self, single_stranded: bool) -> Damage {
        let rates = |end: End, conversion: Conversion| {
            let mut excess = USUAL_AT_END;
            std::array::from_fn(|depth| {
                let deepest = if depth + 1 == DAMAGED_BASES { DEPTHS - 1 } else { depth };
                let seen: Share = (depth..=deepest).map(|at| self.share(end, at, conversion)).sum();
                let expected = USUAL_WEIGHT * (USUAL_INSIDE + excess);
                excess *= USUAL_FADING;
                let rate = (seen.part as f64 + expected) / (seen.whole as f64 + USUAL_WEIGHT);
                ((rate * STEPS).round() / STEPS) as f32
            })
        };
        Damage {
            five_prime: rates(End::FivePrime, Conversion::CToT),
            three_prime: rates(End::ThreePrime, Damage::at_three_prime(single_stranded)),
            single_stranded,
        }
    }

    /// Whether the 3' ends show the damage of this kind of library, and not that of the other.
    pub fn suggest_library(&self, single_stranded: bool) -> bool {
        let [own, other] = [single_stranded, !single_stranded]
            .map(|kind| self.share(End::ThreePrime, 0, Damage::at_three_prime(kind)));
        let least = CLEAR_RATE.max(CLEAR_RATIO * other.fraction().unwrap_or(0.0));
        own.part >= CLEAR_BASES && own.fraction().is_some_and(|rate| rate >= least)
    }
}
