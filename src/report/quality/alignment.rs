//! The fields of a record that several counters read, found once.

use std::ops::Range;

use crate::dp::cigar::Kind;
use crate::io::output::encoded::Record;
use crate::io::spec::flags;

/// Bases that lie on the reference without a gap.
pub struct Run {
    /// In the record's sequence.
    pub bases: Range<usize>,
    /// Where the first lies on the contig.
    pub start: u64,
}

#[derive(Default)]
pub struct Shape {
    pub runs: Vec<Run>,
    /// Each gap's kind and length.
    pub gaps: Vec<(Kind, usize)>,
}

impl Shape {
    #[inline(always)]
    pub fn read(&mut self, record: Record) {
        const MATCH: u32 = Kind::Match as u32;
        const INSERTION: u32 = Kind::Insertion as u32;
        const DELETION: u32 = Kind::Deletion as u32;
        const SOFT_CLIP: u32 = Kind::SoftClip as u32;
        self.runs.clear();
        self.gaps.clear();
        let (mut at, mut start) = (0, record.place().map_or(0, |place| u64::from(place.1)));
        for op in record.cigar() {
            let len = (op >> 4) as usize;
            match op & 15 {
                MATCH => {
                    self.runs.push(Run { bases: at..at + len, start });
                    (at, start) = (at + len, start + len as u64);
                }
                INSERTION => {
                    self.gaps.push((Kind::Insertion, len));
                    at += len;
                }
                DELETION => {
                    self.gaps.push((Kind::Deletion, len));
                    start += len as u64;
                }
                SOFT_CLIP => at += len,
                _ => {}
            }
        }
    }
}

/// A record that has bases.
#[derive(Clone, Copy)]
pub struct Alignment<'a> {
    pub record: Record<'a>,
    pub shape: &'a Shape,
    /// Two to a byte.
    pub packed_bases: &'a [u8],
    pub qualities: &'a [u8],
    /// 0 for a single or first read.
    pub mate: usize,
    pub is_reverse: bool,
}

impl<'a> Alignment<'a> {
    #[inline(always)]
    pub fn new(record: Record<'a>, shape: &'a Shape) -> Self {
        let qualities = record.quality_range();
        Self {
            record,
            shape,
            packed_bases: &record.0[qualities.start - qualities.len().div_ceil(2)..qualities.start],
            qualities: &record.0[qualities],
            mate: usize::from(record.has(flags::SECOND)),
            is_reverse: record.has(flags::REVERSE),
        }
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.qualities.len()
    }

    /// Turns a stretch of the record's sequence into cycles, counted from 0, and back.
    #[inline(always)]
    pub fn cycles(self, bases: Range<usize>) -> Range<usize> {
        if self.is_reverse { self.len() - bases.end..self.len() - bases.start } else { bases }
    }

    /// The `NM` tag.
    #[inline(always)]
    pub fn edits(self) -> u64 {
        let bytes = self.record.tag(*b"NM").unwrap_or_default();
        bytes.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
    }

    /// Calls `each` with the place in the sequence of every mismatch that the `MD` tag lists.
    #[inline(always)]
    pub fn mismatches(self, mut each: impl FnMut(usize)) {
        let mut runs = self.shape.runs.iter().map(|run| run.bases.clone());
        let (mut rest, mut matched, mut is_deleted) = (0..0, 0, false);
        for &letter in self.record.tag(*b"MD").unwrap_or_default() {
            match letter {
                b'0'..=b'9' => {
                    (matched, is_deleted) = (10 * matched + usize::from(letter - b'0'), false);
                }
                b'^' | b'A'..=b'Z' if is_deleted => {}
                _ => {
                    is_deleted = letter == b'^';
                    let mut passed = std::mem::take(&mut matched) + usize::from(!is_deleted);
                    while passed > rest.len() {
                        passed -= rest.len();
                        let Some(next) = runs.next() else { return };
                        rest = next;
                    }
                    rest.start += passed;
                    if !is_deleted {
                        each(rest.start - 1);
                    }
                }
            }
        }
    }
}
