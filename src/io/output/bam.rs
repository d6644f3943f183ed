//! BAM's header and records, before compression (SAM 1.6, section 4.2).

use super::flags;
use super::record::{Encoder, Fields, Place};
use super::sam::push_reversed;
use crate::dna;
use crate::dp::cigar::{Kind, Op};
use crate::io::tags;
use crate::reference::Contig;

pub const MISSING_QUALITY: u8 = 0xff;
/// The operation that stands for the reference bases of a CIGAR too long for its field.
pub const SKIP_OP: u32 = 3;

/// The start of a file, not yet compressed.
pub fn header(text: &[u8], contigs: &[Contig]) -> Vec<u8> {
    let mut out = [
        b"BAM\x01",
        &(text.len() as u32).to_le_bytes(),
        text,
        &(contigs.len() as u32).to_le_bytes(),
    ]
    .concat();
    for contig in contigs {
        out.extend((contig.name.len() as u32 + 1).to_le_bytes());
        out.extend(contig.name.bytes().chain([0]));
        out.extend((contig.len as u32).to_le_bytes());
    }
    out
}

/// Section 5.3: the smallest bin that holds `start..end`.
fn bin(start: i64, end: i64) -> u16 {
    let level = (0..5).find(|level| start >> (14 + 3 * level) == (end - 1) >> (14 + 3 * level));
    level.map_or(0, |level| ((1 << (15 - 3 * level)) / 7 + (start >> (14 + 3 * level))) as u16)
}

pub struct BamEncoder<'a> {
    out: &'a mut Vec<u8>,
    record_start: usize,
}

impl<'a> BamEncoder<'a> {
    pub fn new(out: &'a mut Vec<u8>) -> Self {
        Self { out, record_start: 0 }
    }

    fn place(&mut self, place: Place) {
        let (contig, position) = place.unwrap_or((u32::MAX, u32::MAX));
        self.out.extend(contig.to_le_bytes());
        self.out.extend(position.to_le_bytes());
    }

    #[inline(always)]
    fn sequence(&mut self, fields: &Fields) {
        let (first, len, reverse) =
            (self.out.len(), fields.bases.len(), fields.flag & flags::REVERSE != 0);
        let nibble = |code: u8| if code == dna::N { 15 } else { 1 << code };
        if reverse {
            push_reversed(self.out, fields.bases, |letter| {
                nibble(dna::complement(dna::code(letter)))
            });
        } else {
            self.out.extend(fields.bases.iter().map(|&letter| nibble(dna::code(letter))));
        }
        self.out.push(0);
        let nibbles = &mut self.out[first..];
        for at in 0..len.div_ceil(2) {
            nibbles[at] = nibbles[2 * at] << 4 | nibbles[2 * at + 1];
        }
        self.out.truncate(first + len.div_ceil(2));
        if fields.qualities.is_empty() {
            self.out.resize(self.out.len() + len, MISSING_QUALITY);
        } else if reverse {
            push_reversed(self.out, fields.qualities, |quality| quality - b'!');
        } else {
            self.out.extend(fields.qualities.iter().map(|quality| quality - b'!'));
        }
    }
}

impl Encoder for BamEncoder<'_> {
    #[inline(always)]
    fn begin(&mut self, fields: &Fields, _: &[Contig]) {
        let start = fields.place.map_or(-1, |(_, position)| i64::from(position));
        let covered = fields.cigar.iter().map(|op| op.reference_bases() as u32).sum::<u32>();
        let (ops, op_count) = (
            fields.cigar.iter().flat_map(|op| op.packed().to_le_bytes()),
            u16::try_from(fields.cigar.len()),
        );
        self.record_start = self.out.len();
        self.out.extend([0; 4]);
        self.place(fields.place);
        self.out.extend([fields.name.len() as u8 + 1, fields.mapq]);
        self.out.extend(bin(start, start + i64::from(covered.max(1))).to_le_bytes());
        self.out.extend(op_count.unwrap_or(2).to_le_bytes());
        self.out.extend(fields.flag.to_le_bytes());
        self.out.extend((fields.bases.len() as u32).to_le_bytes());
        self.place(fields.mate_place);
        self.out.extend(fields.template_len.to_le_bytes());
        self.out.extend_from_slice(fields.name);
        self.out.push(0);
        if op_count.is_ok() {
            self.out.extend(ops);
            return self.sequence(fields);
        }
        // Section 4.2.2: a CIGAR too long for its field goes into the CG tag.
        let clip = Op::new(Kind::SoftClip, fields.bases.len());
        self.out
            .extend([clip.packed(), covered << 4 | SKIP_OP].into_iter().flat_map(u32::to_le_bytes));
        self.sequence(fields);
        self.out.extend(
            b"CGBI".iter().copied().chain((fields.cigar.len() as u32).to_le_bytes()).chain(ops),
        );
    }

    #[inline(always)]
    fn integer(&mut self, tag: [u8; 2], value: i32) {
        self.out.extend(tag);
        tags::push_integer(value.into(), self.out);
    }

    #[inline(always)]
    fn text(&mut self, [first, second]: [u8; 2], value: &[u8]) {
        self.out.extend([first, second, b'Z']);
        self.out.extend_from_slice(value);
        self.out.push(0);
    }

    fn copied(&mut self, field: &[u8]) {
        tags::push_as_binary(field, self.out);
    }

    #[inline(always)]
    fn end(&mut self) {
        let size = (self.out.len() - self.record_start - 4) as u32;
        self.out[self.record_start..][..4].copy_from_slice(&size.to_le_bytes());
    }
}
