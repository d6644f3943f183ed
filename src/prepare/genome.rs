//! Takes back a tail that was cut on a doubt, if the reference has it past the read's hit.

use super::cut::Cut;
use crate::align::Read;
use crate::align::options::Options;
use crate::align::results::{Results, Role};
use crate::align::substitution::Conversion;
use crate::dna::{self, LETTERS, N};
use crate::dp::cigar::Kind;
use crate::reference::Reference;

/// A tail is genome if it has at most one mismatch in so many bases.
const BASES_A_MISMATCH: usize = 5;
/// So is a start of it that matches for this long, which chance gives to one tail in 65,000.
const MATCHING_START: usize = 8;

/// Moves the cut of a `whole` read, whose kept bases are the read `number` of `results`.
pub fn take_back(
    (reference, options): (&Reference, &Options),
    (results, number): (&Results, usize),
    whole: &Read,
    cut: &mut Cut,
) {
    let tail = &whole.bases[cut.kept..cut.limit];
    let parts = results.of(number).iter();
    let parts = parts.filter(|part| matches!(part.role, Role::Primary | Role::Supplementary));
    let with_clip = parts.map(|part| {
        let last =
            if part.reverse { results.cigar(part).first() } else { results.cigar(part).last() };
        (last.filter(|op| op.kind() == Kind::SoftClip).map_or(0, |op| op.bases() as i64), part)
    });
    let Some((clip, hit)) = with_clip.min_by_key(|(clip, _)| *clip).filter(|_| !tail.is_empty())
    else {
        return;
    };
    let (origin, len) = (reference.contigs()[hit.contig as usize].start as i64, tail.len() as i64);
    let start = match hit.reverse {
        true => origin + i64::from(hit.span.start) - clip - len,
        false => origin + i64::from(hit.span.end) + clip,
    };
    let (mut codes, is_circular) = (Vec::new(), options.is_circular(hit.contig));
    reference.push_codes(hit.contig as usize, is_circular, start..start + len, &mut codes);
    if hit.reverse {
        codes.reverse();
    }
    let conversion = results.outcomes[number].conversion.map(Conversion::letters);
    let matches = tail.iter().zip(codes).map(|(&base, code)| {
        let letter =
            |code: u8| LETTERS[usize::from(if hit.reverse { dna::complement(code) } else { code })];
        code < N && (letter(code) == base || conversion == Some(&[letter(code), base]))
    });
    let mismatches = matches.clone().filter(|is_match| !is_match).count();
    let matching = matches.take_while(|&is_match| is_match).count();
    if mismatches * BASES_A_MISMATCH <= tail.len() {
        cut.kept = cut.limit;
    } else if matching >= MATCHING_START {
        cut.kept = (cut.kept + matching).max(cut.lit.min(cut.limit));
    } else {
        return;
    }
    cut.has_adapter &= cut.limit < whole.bases.len();
}
