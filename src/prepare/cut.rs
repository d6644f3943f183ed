//! Where each read of a fragment is to be cut, as far as the reads themselves can tell.
//!
//! Evidence is in bits of log odds against chance. What is likely but not sure is cut all the
//! same, and left for [`super::genome`] to take back.

use fearless_simd::dispatch;

use super::adapter::{Adapter, Adapters};
use super::probe::{self, PROBE_BASES, Probe};
use super::{bits, is_poor, part, poly_g};
use crate::align::Read;
use crate::dna::complement_letter;
use crate::sys::simd;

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

/// The bases that are compared at once.
const WORD: usize = size_of::<u64>();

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
    let word = |bases: &[u8], at: usize| *bases[at..].first_chunk().unwrap_or(&[0; WORD]);
    let mut sum = 0;
    for at in shared.clone().step_by(WORD) {
        let agrees = at + WORD <= shared.end && {
            let own = u64::from_le_bytes(word(first.bases, at));
            let other = u64::from_be_bytes(word(second.bases, len - at - WORD));
            // Of the five letters, only two complements differ in just the middle one of these bits.
            (own ^ other) & u64::from_le_bytes([0b1110; WORD]) == u64::from_le_bytes([0b0100; WORD])
        };
        sum += match agrees {
            true => WORD as i32 * bits(b'A', b'A', || false),
            false => (at..shared.end.min(at + WORD)).map(facing).sum(),
        };
    }
    sum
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
            self.seek(probe, read, -(*offset as isize));
        }
    }

    /// Notes the lengths that lie so far `past` the matches of a probe.
    #[inline(never)]
    fn seek(&mut self, probe: &Probe, read: &Read, past: isize) {
        let each = |at: usize| self.lengths.extend(at.checked_add_signed(past));
        dispatch!(simd::level(), simd => probe::find(simd, probe, read.bases, each));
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
                self.seek(&probe, &mates[own], PROBE_BASES as isize);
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{random_bases, reverse_complement};

    #[test]
    fn an_overlap_is_worth_what_its_bases_are_one_by_one() {
        let mut rng = fastrand::Rng::with_seed(1);
        for len in (1..120).cycle().take(2000) {
            let molecule = random_bases(&mut rng, len);
            let mut mates = [molecule.clone(), reverse_complement(&molecule)];
            for mate in &mut mates {
                mate[rng.usize(..len)] = b"ACGTN"[rng.usize(..5)];
                mate.resize(rng.usize(40..80), b'A');
            }
            let facing = |at: usize| Some((*mates[0].get(at)?, *mates[1].get(len - 1 - at)?));
            let each = (0..len).filter_map(facing);
            let plain = each.map(|(own, other)| bits(own, complement_letter(other), || false));
            let reads = mates.each_ref().map(|own| Read::new(b"", own));
            assert_eq!(overlap_bits(&reads, len), plain.sum::<i32>());
        }
    }
}
