//! Where each read of a fragment is to be cut, as far as the reads themselves can tell.
//!
//! Evidence is in bits of log odds against chance. What is likely but not sure is cut all the
//! same, and left for [`super::genome`] to take back.

use super::adapter::{Adapter, Adapters};
use super::probe::{self, PROBE_BASES, Probe};
use super::{bits, is_poor, part, poly_g};
use crate::align::Read;
use crate::dna::complement_letter;

/// Fifteen matching bases: chance gives that to one fragment in millions.
const SURE_BITS: i32 = 30;
/// Three bases at the end of a single read. With fewer, its variants would be cut as often.
const LIKELY_BITS: i32 = 6;
/// Mates in a tandem repeat overlap at false lengths too. This much adapter tells the true one.
const TELLING_BITS: i32 = 16;
/// The genome cannot judge a shorter tail, which it matches by chance too often.
const JUDGED_BASES: usize = 5;
/// One mate may be noise, so its disagreement counts for no more than this.
const WORST_OVERLAP_BITS: i32 = -10;

/// In bases from a read's 5' end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cut {
    pub kept: usize,
    /// The bases from here on are surely adapter. Those between `kept` and here may be genome.
    pub limit: usize,
    /// Where the dark tail starts, or else the read's length.
    pub lit: usize,
    pub has_adapter: bool,
}

/// Where a molecule ends within its reads.
#[derive(Clone, Copy)]
pub struct End {
    pub len: usize,
    pub is_sure: bool,
    /// Whether the mates overlap at this length and at no other.
    pub is_unique: bool,
}

impl Cut {
    #[inline(always)]
    fn new(len: usize, lit: usize, end: Option<End>) -> Self {
        match end.filter(|end| end.len < len) {
            None => Self { kept: lit, limit: len, lit, has_adapter: false },
            Some(end) => {
                let limit = if end.is_sure { end.len } else { len };
                Self { kept: lit.min(end.len), limit, lit, has_adapter: true }
            }
        }
    }
}

/// One thread's buffers.
#[derive(Default)]
pub struct Cutter {
    padded: Vec<u8>,
    lengths: Vec<usize>,
}

/// The log odds that the first `len` bases of two reads are the two strands of one molecule.
#[inline(always)]
fn overlap_bits([first, second]: &[Read; 2], len: usize) -> i32 {
    let shared = len.saturating_sub(second.bases.len())..len.min(first.bases.len());
    let facing = |at: usize| {
        let other = len - 1 - at;
        let is_doubted = || is_poor(first, at) || is_poor(second, other);
        bits(first.bases[at], complement_letter(second.bases[other]), is_doubted)
    };
    shared.map(facing).sum()
}

impl Cutter {
    /// Appends the cuts of single reads, or of pairs that follow each other.
    #[inline(always)]
    pub fn cut(&mut self, adapters: &Adapters, reads: &[Read], paired: bool, out: &mut Vec<Cut>) {
        for fragment in reads.chunks(1 + usize::from(paired)) {
            let lit = |read| part(read, 0..poly_g::lit_len(read));
            if let [first, second] = fragment {
                let mates = [lit(first), lit(second)];
                let longest = first.bases.len().max(second.bases.len());
                let end = self.end_of_pair(adapters, &mates, longest);
                out.push(Cut::new(first.bases.len(), mates[0].bases.len(), end));
                out.push(Cut::new(second.bases.len(), mates[1].bases.len(), end));
            } else {
                let read = lit(&fragment[0]);
                let end = self.end_of_single(&adapters.0[0], &read);
                out.push(Cut::new(fragment[0].bases.len(), read.bases.len(), end));
            }
        }
    }

    #[inline(always)]
    fn seek_adapter(&mut self, adapter: &Adapter, read: &Read) {
        if let Some((probe, offset)) = adapter.probe() {
            let each = |at: usize| self.lengths.extend(at.checked_sub(*offset));
            probe::find(probe, read.bases, &mut self.padded, each);
        }
    }

    #[inline(always)]
    fn end_of_single(&mut self, adapter: &Adapter, read: &Read) -> Option<End> {
        if adapter.bases().is_empty() {
            return None;
        }
        self.lengths.clear();
        self.seek_adapter(adapter, read);
        let unprobed = adapter.probe().map_or(usize::MAX, |(_, offset)| offset + PROBE_BASES);
        self.lengths.extend(read.bases.len().saturating_sub(unprobed)..read.bases.len());
        let scored = self.lengths.iter().map(|&len| (-adapter.bits(read, len), len));
        let (bits, len) = scored.min().map(|(negated, len)| (-negated, len))?;
        (bits >= LIKELY_BITS).then_some(End { len, is_sure: bits >= SURE_BITS, is_unique: false })
    }

    /// `mates` lack their dark tails, with which the longer had `longest` bases.
    #[inline(always)]
    pub fn end_of_pair(
        &mut self,
        adapters: &Adapters,
        mates: &[Read; 2],
        longest: usize,
    ) -> Option<End> {
        self.lengths.clear();
        for own in 0..2 {
            self.seek_adapter(&adapters.0[own], &mates[own]);
            // A molecule's last bases are the mate's first, turned round.
            if let Some(start) = mates[1 - own].bases.first_chunk::<PROBE_BASES>() {
                let mut probe: Probe = start.map(complement_letter);
                probe.reverse();
                let each = |at| self.lengths.push(at + PROBE_BASES);
                probe::find(&probe, mates[own].bases, &mut self.padded, each);
            }
        }
        self.lengths.sort_unstable();
        self.lengths.dedup();
        let (mut best, mut overlaps) = (None, 0);
        for &len in &self.lengths {
            let overlap = overlap_bits(mates, len);
            let adapter = [0, 1].map(|own| adapters.0[own].bits(&mates[own], len));
            let total = overlap.max(WORST_OVERLAP_BITS) + adapter[0].max(0) + adapter[1].max(0);
            overlaps += usize::from(overlap >= SURE_BITS);
            best = best.max(Some((total, len, overlap, adapter[0] + adapter[1])));
        }
        let (_, len, overlap, adapter) =
            best.filter(|&(total, len, ..)| total >= SURE_BITS && len < longest)?;
        let is_unique = overlaps == 1 && overlap >= SURE_BITS;
        let is_sure = (overlap >= 0 && adapter >= TELLING_BITS)
            || (is_unique && (adapter > 0 || longest - len < JUDGED_BASES));
        Some(End { len, is_sure, is_unique })
    }
}
