//! Reads `.ann`, `.amb` and `.pac`, and checks each against the others.

use super::{Annotation, BwaReference, Fault, Hole, StandIns};
use crate::dna;

const ANN: usize = 0;
const AMB: usize = 1;
const PAC: usize = 2;

/// A text file that says in which line it is wrong.
struct Lines<'a> {
    file: usize,
    rest: &'a [u8],
    number: u64,
}

impl<'a> Lines<'a> {
    fn fault(&self, cause: &str) -> Fault {
        (self.file, format!("line {}: {cause}", self.number))
    }

    fn require(&self, holds: bool, cause: &str) -> Result<(), Fault> {
        if holds { Ok(()) } else { Err(self.fault(cause)) }
    }

    /// The numbers that start the next line, and the rest of it.
    fn next<const COUNT: usize>(&mut self) -> Result<([u64; COUNT], &'a [u8]), Fault> {
        self.number += 1;
        let len = memchr::memchr(b'\n', self.rest).ok_or_else(|| self.fault("it is cut short"))?;
        let mut fields = self.rest[..len].splitn(COUNT + 1, |&byte| byte == b' ');
        self.rest = &self.rest[len + 1..];
        let mut numbers = [0; COUNT];
        for number in &mut numbers {
            // Narrower than the sums that are made of them.
            let parsed =
                fields.next().and_then(|field| str::from_utf8(field).ok()?.trim_end().parse().ok());
            *number = parsed
                .filter(|&number: &u64| number < 1 << 62)
                .ok_or_else(|| self.fault("a number is missing"))?;
        }
        Ok((numbers, fields.next().unwrap_or_default()))
    }

    fn finish(&self) -> Result<(), Fault> {
        self.require(
            self.rest.trim_ascii().is_empty(),
            "more records follow than the first line says",
        )
    }
}

/// With the seed of the stand-ins.
pub fn tables(ann: &[u8], amb: &[u8]) -> Result<(Vec<Annotation>, Vec<Hole>, u64), Fault> {
    let (contigs, seed) = parse_contigs(Lines { file: ANN, rest: ann, number: 0 })?;
    let holes = parse_holes(Lines { file: AMB, rest: amb, number: 0 }, &contigs)?;
    Ok((contigs, holes, seed))
}

pub fn parse(ann: &[u8], amb: &[u8], mut pac: Vec<u8>) -> Result<BwaReference, Fault> {
    let (contigs, holes, seed) = tables(ann, amb)?;
    let bases = contigs.last().map_or(0, |contig| contig.span.end);
    // A last byte of codes, which may hold none, and then the number that it holds.
    let (expected, found) = (bases / 4 + 2, pac.len() as u64);
    if found != expected {
        return Err((
            PAC,
            format!("it has {found} bytes, and the {bases} bases of .ann take {expected}"),
        ));
    }
    if pac.pop() != Some(bases as u8 % 4) || pac[pac.len() - 1] << (bases % 4 * 2) != 0 {
        return Err((PAC, format!("it does not end after the {bases} bases of .ann")));
    }
    let (reference, mut stand_ins) =
        (BwaReference { contigs, holes, codes: pac }, StandIns::new(seed));
    let mut ambiguous = reference.holes.iter().flat_map(|hole| hole.span.clone());
    match ambiguous.find(|&position| reference.code(position) != stand_ins.next()) {
        Some(position) => {
            Err((PAC, format!("base {} is not the stand-in that .amb calls for", position + 1)))
        }
        None => Ok(reference),
    }
}

/// With the seed of the stand-ins.
fn parse_contigs(mut lines: Lines) -> Result<(Vec<Annotation>, u64), Fault> {
    let ([bases, count, seed], _) = lines.next()?;
    lines.require(bases > 0, "there are no bases")?;
    let (mut contigs, mut end) = (Vec::new(), 0);
    for _ in 0..count {
        let ([_], title) = lines.next()?;
        let mut words = title.splitn(2, |&byte| byte == b' ').map(<[u8]>::to_vec);
        let (name, comment) = (words.next().unwrap_or_default(), words.next().unwrap_or_default());
        lines.require(
            !name.trim_ascii_end().iter().any(u8::is_ascii_control),
            "the name is no text",
        )?;
        let ([start, len, holes], _) = lines.next()?;
        lines.require(start == end, "the contig does not start where the last one ends")?;
        end += len;
        lines.require(end <= bases, "the contig ends after the last base")?;
        contigs.push(Annotation { name, comment, span: start..end, holes });
    }
    lines.finish()?;
    lines.require(end == bases, "the contigs end before the last base")?;
    Ok((contigs, seed))
}

fn parse_holes(mut lines: Lines, contigs: &[Annotation]) -> Result<Vec<Hole>, Fault> {
    let (counts, _) = lines.next()?;
    let listed = contigs.iter().fold(0u64, |sum, contig| sum.saturating_add(contig.holes));
    let bases = contigs.last().map_or(0, |contig| contig.span.end);
    lines.require(
        counts == [bases, contigs.len() as u64, listed],
        "its numbers of bases, contigs and ambiguous runs are not those of .ann",
    )?;
    let mut holes = Vec::new();
    for contig in contigs {
        let mut free = contig.span.start;
        for _ in 0..contig.holes {
            let ([start, len], rest) = lines.next()?;
            let is_inside = start >= free && len > 0 && start + len <= contig.span.end;
            lines.require(
                is_inside,
                "the run is out of order, or not in the contig that .ann says",
            )?;
            let (&[letter] | &[letter, b'\r']) = rest else {
                return Err(lines.fault("a letter is missing"));
            };
            lines.require(
                dna::code(letter.to_ascii_uppercase()) == dna::N,
                "the letter is not ambiguous",
            )?;
            free = start + len;
            holes.push(Hole { span: start..free, letter });
        }
    }
    lines.finish()?;
    Ok(holes)
}
