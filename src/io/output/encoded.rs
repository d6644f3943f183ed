//! A view of a BAM record that lfmap encoded (SAM 1.6, section 4.2). Sorting, duplicates, the
//! indexes and CRAM all take records in this form, and read only the fields that they need.

use std::ops::Range;

use super::bam::SKIP_OP;
use super::encoder::Place;
use crate::io::spec::bam::FIXED_BYTES;
use crate::io::spec::flags;

const FLAG_AT: usize = 18;
/// Sets of CIGAR operations, a bit for each of `X=PHSNDIM`.
const ON_REFERENCE: u32 = 0b1_1000_1101;
const ON_READ: u32 = 0b1_1001_0011;
const CLIPS: u32 = 0b0_0011_0000;

#[derive(Clone, Copy)]
pub struct Record<'a>(pub &'a [u8]);

/// Of an alignment, as it lies on the reference.
#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Left,
    Right,
}

impl Side {
    pub fn opposite(self) -> Self {
        if self == Self::Left { Self::Right } else { Self::Left }
    }
}

/// Records that lie end to end.
pub fn records(mut bytes: &[u8]) -> impl Iterator<Item = Record<'_>> + Clone {
    std::iter::from_fn(move || {
        let size = u32::from_le_bytes(*bytes.first_chunk()?);
        bytes.split_off(..4 + size as usize).map(Record)
    })
}

pub fn add_flag(record: &mut [u8], flag: u16) {
    let flag = Record(record).flag() | flag;
    record[FLAG_AT..][..2].copy_from_slice(&flag.to_le_bytes());
}

impl<'a> Record<'a> {
    #[inline(always)]
    fn field<T: bytemuck::Pod>(self, at: usize) -> T {
        bytemuck::pod_read_unaligned(&self.0[at..at + size_of::<T>()])
    }

    #[inline(always)]
    fn word(self, at: usize) -> u32 {
        u32::from_le(self.field(at))
    }

    #[inline(always)]
    fn place_at(self, at: usize) -> Place {
        (self.word(at) != u32::MAX).then(|| (self.word(at), self.word(at + 4)))
    }

    #[inline(always)]
    pub fn place(self) -> Place {
        self.place_at(4)
    }

    pub fn mate_place(self) -> Place {
        self.place_at(24)
    }

    pub fn template_len(self) -> i32 {
        self.word(32) as i32
    }

    #[inline(always)]
    pub fn flag(self) -> u16 {
        u16::from_le(self.field(FLAG_AT))
    }

    /// Whether any of these flags is set.
    #[inline(always)]
    pub fn has(self, flags: u16) -> bool {
        self.flag() & flags != 0
    }

    #[inline(always)]
    pub fn is_primary(self) -> bool {
        !self.has(flags::SECONDARY | flags::SUPPLEMENTARY)
    }

    #[inline(always)]
    fn cigar_at(self) -> usize {
        FIXED_BYTES + usize::from(self.0[12])
    }

    #[inline(always)]
    fn bases_at(self) -> usize {
        self.cigar_at() + 4 * usize::from(u16::from_le(self.field(16)))
    }

    #[inline(always)]
    pub fn name(self) -> &'a [u8] {
        &self.0[FIXED_BYTES..self.cigar_at() - 1]
    }

    #[inline(always)]
    pub fn base_count(self) -> usize {
        self.word(20) as usize
    }

    /// Where the qualities lie in the record. The tags follow them.
    #[inline(always)]
    pub fn quality_range(self) -> Range<usize> {
        let start = self.bases_at() + self.base_count().div_ceil(2);
        start..start + self.base_count()
    }

    /// Section 4.2.2: a CIGAR too long for its field is in the CG tag, which lfmap puts first.
    #[inline(always)]
    fn cigar_range(self) -> Range<usize> {
        let field = self.cigar_at()..self.bases_at();
        if !matches!(self.0[field.clone()], [_, _, _, _, op, _, _, _] if op & 15 == SKIP_OP as u8) {
            return field;
        }
        let start = self.quality_range().end + b"CGBI".len() + 4;
        start..start + 4 * self.word(start - 4) as usize
    }

    /// Each operation as its length times 16, plus its code.
    #[inline(always)]
    pub fn cigar(self) -> impl DoubleEndedIterator<Item = u32> + ExactSizeIterator {
        self.0[self.cigar_range()].as_chunks().0.iter().map(|&op| u32::from_le_bytes(op))
    }

    #[inline(always)]
    fn length_of(self, kinds: u32) -> u32 {
        self.cigar().filter(|op| kinds >> (op & 15) & 1 == 1).map(|op| op >> 4).sum()
    }

    /// The bases of the reference that it covers. As in htslib, an unmapped read covers one.
    #[inline(always)]
    pub fn span(self) -> u32 {
        self.length_of(ON_REFERENCE).max(1)
    }

    /// The bases that it has or, if it leaves them out, would have.
    pub fn read_len(self) -> usize {
        match self.base_count() {
            0 => self.length_of(ON_READ) as usize,
            count => count,
        }
    }

    pub fn mapq(self) -> u8 {
        self.0[13]
    }

    /// The bases, two to a byte.
    #[inline(always)]
    pub fn packed_bases(self) -> &'a [u8] {
        &self.0[self.bases_at()..self.quality_range().start]
    }

    /// The bases as letters.
    pub fn letters(self) -> impl Iterator<Item = u8> {
        let nibbles = self.packed_bases().iter().flat_map(|byte| [byte >> 4, byte & 15]);
        nibbles.take(self.base_count()).map(|code| b"=ACMGRSVTWYHKDBN"[usize::from(code)])
    }

    /// The tags, but for one that holds the CIGAR.
    pub fn tags(self) -> &'a [u8] {
        &self.0[self.quality_range().end.max(self.cigar_range().end)..]
    }

    #[inline(always)]
    pub fn clip(self, side: Side) -> u32 {
        let clipped = |op: u32| (CLIPS >> (op & 15) & 1 == 1).then_some(op >> 4);
        match side {
            Side::Left => self.cigar().map_while(clipped).sum(),
            Side::Right => self.cigar().rev().map_while(clipped).sum(),
        }
    }

    /// A tag's value without its type, and for text without the final NUL.
    pub fn tag(self, wanted: [u8; 2]) -> Option<&'a [u8]> {
        let mut rest = self.tags();
        while let Some(([first, second, kind], value)) = take_tag(&mut rest) {
            if [first, second] == wanted {
                return Some(&value[..value.len() - usize::from(matches!(kind, b'Z' | b'H'))]);
            }
        }
        None
    }
}

/// Takes the first of some tags: its name and type, and all bytes of its value.
#[inline(always)]
pub fn take_tag<'a>(tags: &mut &'a [u8]) -> Option<([u8; 3], &'a [u8])> {
    let width = |kind: u8| match kind {
        b'A' | b'c' | b'C' => 1,
        b's' | b'S' => 2,
        _ => 4,
    };
    let (&key, rest) = tags.split_first_chunk::<3>()?;
    let len = match key[2] {
        b'Z' | b'H' => memchr::memchr(0, rest)? + 1,
        b'B' => 5 + width(rest[0]) * u32::from_le_bytes(*rest[1..].first_chunk()?) as usize,
        kind => width(kind),
    };
    *tags = &rest[len..];
    Some((key, &rest[..len]))
}
