//! The copies of [`Phrases`] as they are stored: told by their contigs, and each kind of number in a
//! column of its own, for the entropy coder. See `docs/index-format.md`.

use super::phrases::{Phrase, Phrases};
use super::{Reference, varint};

/// Literal bases, copied bases, sources and their offsets.
pub type Columns = [Vec<u8>; 4];

/// A source is one of so many recent distances, or else a contig.
const RECENT: u64 = 2;

/// The last two distances that differ, the later first.
fn note(recent: &mut [u64; RECENT as usize], distance: u64) {
    if recent[0] != distance {
        *recent = [distance, recent[0]];
    }
}

/// No phrase may reach over the end of a contig.
pub fn encode(reference: &Reference, phrases: &Phrases<Vec<u8>>) -> Columns {
    let (mut columns, mut recent, mut at) = (Columns::default(), [1; _], 0);
    let ([literals, lengths, sources, offsets], contigs) = (&mut columns, reference.contigs());
    phrases.walk(reference.bases(), |Phrase { literal, copied, distance }| {
        let (own, start) = (reference.contig_at(at), at + literal);
        at = start + copied;
        varint::push(literal, literals);
        varint::push(if at == contigs[own].end() { 0 } else { copied + 1 }, lengths);
        if let Some(rank) = recent.iter().position(|&known| known == distance) {
            varint::push(rank as u64, sources);
        } else {
            let source = reference.contig_at(start - distance);
            let offset = distance as i64 - (contigs[own].start - contigs[source].start) as i64;
            varint::push(RECENT + (own - source) as u64, sources);
            varint::push((offset << 1 ^ offset >> 63) as u64, offsets);
        }
        note(&mut recent, distance);
    });
    columns
}

/// `None` if the columns do not fit the contigs. The copies are still to be checked.
pub fn decode(outline: &Reference, columns: &Columns) -> Option<Vec<u8>> {
    let mut rest = columns.each_ref().map(Vec::as_slice);
    let ([literals, lengths, sources, offsets], contigs) = (&mut rest, outline.contigs());
    let (mut copies, mut recent, mut at) = (Vec::new(), [1; RECENT as usize], 0);
    for (own, contig) in contigs.iter().enumerate() {
        while at < contig.end() {
            let literal = varint::take(literals)?;
            let room = (contig.end() - at).checked_sub(literal)?;
            let copied = varint::take(lengths)?.checked_sub(1).unwrap_or(room);
            let distance = match varint::take(sources)? {
                rank @ ..RECENT => recent[rank as usize],
                back => {
                    let source = &contigs[(own as u64).checked_sub(back - RECENT)? as usize];
                    let offset = varint::take(offsets)? as i64;
                    (contig.start - source.start).checked_add_signed(offset >> 1 ^ -(offset & 1))?
                }
            };
            note(&mut recent, distance);
            Phrase { literal, copied, distance }.push(&mut copies);
            at = contig.end() - room.checked_sub(copied)?;
        }
    }
    rest.iter().all(|column| column.is_empty()).then_some(copies)
}
