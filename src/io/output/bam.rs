//! BAM's header and records, before compression (SAM 1.6, section 4.2).

use super::append::{Appender, NUMBER_BYTES, Pen};
use super::encoder::{Encoder, Fields, Place};
use super::letters::Change;
use crate::dp::cigar::{Kind, Op};
use crate::io::spec::bam::{FIXED_BYTES, MISSING_QUALITY};
use crate::io::spec::flags;
use crate::io::tags;
use crate::reference::Contig;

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
#[inline(always)]
fn bin(start: i64, end: i64) -> u16 {
    let level = (0..5).find(|level| start >> (14 + 3 * level) == (end - 1) >> (14 + 3 * level));
    level.map_or(0, |level| ((1 << (15 - 3 * level)) / 7 + (start >> (14 + 3 * level))) as u16)
}

/// A tag's name and its type.
const TAG_BYTES: usize = 3;

pub struct BamEncoder<'a> {
    out: Appender<'a>,
    record_start: usize,
    copied_tag: Vec<u8>,
}

impl<'a> BamEncoder<'a> {
    pub fn new(out: &'a mut Vec<u8>) -> Self {
        Self { out: Appender::new(out), record_start: 0, copied_tag: Vec::new() }
    }

    #[inline(always)]
    fn tag(&mut self, [first, second]: [u8; 2], kind: u8, most: usize) -> Pen<'_> {
        let mut pen = self.out.pen(TAG_BYTES + most);
        pen.first(TAG_BYTES, [first, second, kind, 0]);
        pen
    }
}

#[inline(always)]
fn place_bytes(place: Place) -> [u8; 8] {
    let (contig, position) = place.unwrap_or((u32::MAX, u32::MAX));
    (u64::from(contig) | u64::from(position) << 32).to_le_bytes()
}

#[inline(always)]
fn push_bases(pen: &mut Pen, bases: &[u8], reverse: bool) {
    let (letters, odd) = (if reverse { *b"TGCA" } else { *b"ACGT" }, bases.len() % 2);
    let (pairs, last) = match reverse {
        true => (&bases[odd..], bases.first()),
        false => (&bases[..bases.len() - odd], bases.last()),
    };
    pen.converted(pairs, reverse, Change::Nibbles(letters));
    if odd == 1 {
        let code = letters.iter().position(|letter| Some(letter) == last);
        pen.array([code.map_or(0xf0, |code| 0x10 << code)]);
    }
}

impl Encoder for BamEncoder<'_> {
    #[inline(always)]
    fn begin(&mut self, fields: &Fields, _: &[Contig]) {
        let &Fields { name, cigar, bases, qualities, .. } = fields;
        let start = fields.place.map_or(-1, |(_, position)| i64::from(position));
        let covered = cigar.iter().map(|op| op.reference_bases() as u32).sum::<u32>();
        let (op_count, reverse) = (u16::try_from(cigar.len()), fields.flag & flags::REVERSE != 0);
        self.record_start = self.out.written().len();
        let mut pen =
            self.out.pen(FIXED_BYTES + name.len() + 1 + 4 * cigar.len() + 2 * bases.len());
        pen.array([0; 4]);
        pen.array(place_bytes(fields.place));
        pen.array([name.len() as u8 + 1, fields.mapq]);
        pen.array(bin(start, start + i64::from(covered.max(1))).to_le_bytes());
        pen.array(op_count.unwrap_or(2).to_le_bytes());
        pen.array(fields.flag.to_le_bytes());
        pen.array((bases.len() as u32).to_le_bytes());
        pen.array(place_bytes(fields.mate_place));
        pen.array(fields.template_len.to_le_bytes());
        pen.slice(name);
        pen.array([0]);
        if op_count.is_ok() {
            cigar.iter().for_each(|op| pen.array(op.packed().to_le_bytes()));
        } else {
            pen.array(Op::new(Kind::SoftClip, bases.len()).packed().to_le_bytes());
            pen.array((covered << 4 | SKIP_OP).to_le_bytes());
        }
        push_bases(&mut pen, bases, reverse);
        pen.converted(qualities, reverse, Change::Add(b'!'.wrapping_neg()));
        if qualities.is_empty() {
            pen.room(bases.len()).fill(MISSING_QUALITY);
        }
        drop(pen);
        if op_count.is_err() {
            // Section 4.2.2: a CIGAR too long for its field goes into the CG tag.
            let mut pen = self.tag(*b"CG", b'B', 5 + 4 * cigar.len());
            pen.array(*b"I");
            pen.array((cigar.len() as u32).to_le_bytes());
            cigar.iter().for_each(|op| pen.array(op.packed().to_le_bytes()));
        }
    }

    #[inline(always)]
    fn integer(&mut self, tag: [u8; 2], value: i32) {
        let (kind, width) = tags::integer_type(value.into());
        self.tag(tag, kind, width).first(width, value.to_le_bytes());
    }

    #[inline(always)]
    fn text(&mut self, tag: [u8; 2], value: &[u8]) {
        let mut pen = self.tag(tag, b'Z', value.len() + 1);
        pen.slice(value);
        pen.array([0]);
    }

    #[inline(always)]
    fn cigar(&mut self, tag: [u8; 2], ops: &[Op]) {
        let mut pen = self.tag(tag, b'Z', NUMBER_BYTES * ops.len() + 1);
        pen.cigar(ops.iter().map(|op| op.packed()));
        pen.array([0]);
    }

    fn copied(&mut self, field: &[u8]) {
        self.copied_tag.clear();
        tags::push_as_binary(field, &mut self.copied_tag);
        self.out.pen(self.copied_tag.len()).slice(&self.copied_tag);
    }

    #[inline(always)]
    fn end(&mut self) {
        let record = &mut self.out.written()[self.record_start..];
        let size = record.len() as u32 - 4;
        record[..4].copy_from_slice(&size.to_le_bytes());
    }
}
