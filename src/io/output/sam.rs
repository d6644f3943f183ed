//! SAM lines, written directly. A test compares them byte for byte with noodles'.

use super::flags;
use super::record::{Encoder, Fields, Place};
use crate::dna;
use crate::dp::cigar;
use crate::reference::Contig;
use crate::sys::simd::in_blocks;

pub struct SamEncoder<'a>(pub &'a mut Vec<u8>);

/// Appends `bytes` backwards, each changed by `map`.
#[inline(always)]
pub fn push_reversed(out: &mut Vec<u8>, bytes: &[u8], map: impl Fn(u8) -> u8) {
    let (first, len) = (out.len(), bytes.len());
    out.extend_from_slice(bytes);
    let target = &mut out[first..];
    in_blocks(
        len,
        #[inline(always)]
        |block| {
            let mirrored = &bytes[len - block.end..len - block.start];
            target[block]
                .iter_mut()
                .zip(mirrored.iter().rev())
                .for_each(|(target, &byte)| *target = map(byte));
        },
    );
}

impl SamEncoder<'_> {
    #[inline(always)]
    fn field(&mut self, value: &[u8]) {
        self.0.push(b'\t');
        self.0.extend_from_slice(if value.is_empty() { b"*" } else { value });
    }

    #[inline(always)]
    fn number(&mut self, value: i32) {
        self.0.push(b'\t');
        push_decimal(self.0, value);
    }

    #[inline(always)]
    fn place(&mut self, place: Place, same_as: Place, contigs: &[Contig]) {
        match place {
            Some((contig, _)) if same_as.is_some_and(|other| other.0 == contig) => self.field(b"="),
            Some((contig, _)) => self.field(contigs[contig as usize].name.as_bytes()),
            None => self.field(b"*"),
        }
        self.number(place.map_or(0, |(_, position)| position as i32 + 1));
    }

    #[inline(always)]
    fn sequence(&mut self, bytes: &[u8], reverse: bool, map: impl Fn(u8) -> u8) {
        if reverse && !bytes.is_empty() {
            self.0.push(b'\t');
            push_reversed(self.0, bytes, map);
        } else {
            self.field(bytes);
        }
    }
}

#[inline(always)]
fn push_decimal(out: &mut Vec<u8>, value: i32) {
    out.extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
}

impl Encoder for SamEncoder<'_> {
    #[inline(always)]
    fn begin(&mut self, fields: &Fields, contigs: &[Contig]) {
        self.0.extend_from_slice(fields.name);
        self.number(fields.flag.into());
        self.place(fields.place, None, contigs);
        self.number(fields.mapq.into());
        self.0.push(b'\t');
        if fields.cigar.is_empty() {
            self.0.push(b'*');
        }
        cigar::push_text(fields.cigar.iter().copied(), self.0);
        self.place(fields.mate_place, fields.place, contigs);
        self.number(fields.template_len);
        let reverse = fields.flag & flags::REVERSE != 0;
        self.sequence(fields.bases, reverse, dna::complement_letter);
        self.sequence(fields.qualities, reverse, |quality| quality);
    }

    #[inline(always)]
    fn integer(&mut self, [first, second]: [u8; 2], value: i32) {
        self.0.extend_from_slice(&[b'\t', first, second, b':', b'i', b':']);
        push_decimal(self.0, value);
    }

    #[inline(always)]
    fn text(&mut self, [first, second]: [u8; 2], value: &[u8]) {
        self.0.extend_from_slice(&[b'\t', first, second, b':', b'Z', b':']);
        self.0.extend_from_slice(value);
    }

    fn copied(&mut self, field: &[u8]) {
        self.field(field);
    }

    #[inline(always)]
    fn end(&mut self) {
        self.0.push(b'\n');
    }
}
