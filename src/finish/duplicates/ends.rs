//! Where a read's two ends lie, with its clipped bases counted.

use crate::io::output::encoded::{Record, Side};
use crate::io::spec::flags;
use crate::io::tags;

/// Clipped bases can reach back beyond the start of a contig.
const MARGIN: i64 = 1 << 30;

/// The records of one pair or single read.
#[derive(Clone, Copy)]
pub struct Ends<'a> {
    pub records: &'a [(u64, Record<'a>)],
    /// Each circular contig and its length, sorted.
    pub circles: &'a [(u32, u32)],
    pub has_trimmed_clips: bool,
}

impl<'a> Ends<'a> {
    #[inline(always)]
    fn unclipped(self, read: Record, side: Side) -> i64 {
        let (start, mut clip) =
            (i64::from(read.place().unwrap_or_default().1), i64::from(read.clip(side)));
        if self.has_trimmed_clips && read.has(flags::REVERSE) == (side == Side::Left) {
            let little_endian = read.tag(tags::TRIMMED).unwrap_or_default();
            clip -= little_endian.iter().rfold(0, |bases, &byte| bases << 8 | i64::from(byte));
        }
        match side {
            Side::Left => start - clip,
            Side::Right => start + i64::from(read.span()) - 1 + clip,
        }
    }

    #[inline(always)]
    pub fn five_prime(self, read: Record) -> u64 {
        self.on(read, if read.has(flags::REVERSE) { Side::Right } else { Side::Left })
    }

    /// The contig, the position and the side, as one number.
    #[inline(always)]
    pub fn on(self, read: Record, side: Side) -> u64 {
        let (contig, _) = read.place().unwrap_or_default();
        let position = match self.circles.binary_search_by_key(&contig, |circle| circle.0) {
            Ok(found) => {
                let len = self.circles[found].1;
                let outer = self.beyond_origin(read, side, len).unwrap_or(read);
                self.unclipped(outer, side).rem_euclid(len.into())
            }
            Err(_) => self.unclipped(read, side),
        };
        u64::from(contig) << 33 | ((MARGIN + position) as u64) << 1 | u64::from(side == Side::Right)
    }

    /// The part in which the read goes on across the origin on this side. It may have an indel,
    /// which the clip that stands for it does not show.
    fn beyond_origin(self, read: Record, side: Side, len: u32) -> Option<Record<'a>> {
        let (contig, _) = read.place()?;
        let touches = |part: Record, side: Side| match side {
            Side::Left => part.place() == Some((contig, 0)),
            Side::Right => part.place() == Some((contig, len.wrapping_sub(part.span()))),
        };
        let goes_on = |part: &Record| {
            (part.flag() ^ read.flag()) & (flags::SECOND | flags::REVERSE) == 0
                && touches(*part, side.opposite())
                && part.clip(side) < read.clip(side)
        };
        self.records.iter().map(|(_, part)| *part).filter(|_| touches(read, side)).find(goes_on)
    }
}
