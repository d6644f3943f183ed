//! Whether a read runs past the end of its molecule, into the adapter.

use super::alignment::Alignment;
use crate::io::spec::flags;

/// Long enough that one random read in 40,000 holds one of the adapters.
const SOUGHT_BASES: usize = 12;
/// How TruSeq's, Nextera's and the small-RNA kit's adapters start, and MGI's two.
const ADAPTERS: [&[u8; SOUGHT_BASES]; 5] =
    [b"AGATCGGAAGAG", b"CTGTCTCTTATA", b"TGGAATTCTCGG", b"AAGTCGGAGGCC", b"AAGTCGGATCGT"];

/// In BAM's four bits a base: as they are, and as a reverse record shows them.
const PATTERNS: [[u64; ADAPTERS.len()]; 2] = {
    let (mut patterns, mut at) = ([[0u64; ADAPTERS.len()]; 2], 0);
    while at < ADAPTERS.len() * SOUGHT_BASES {
        let (adapter, base) = (at / SOUGHT_BASES, at % SOUGHT_BASES);
        let bit = match ADAPTERS[adapter][base] {
            b'A' => 0,
            b'C' => 1,
            b'G' => 2,
            _ => 3,
        };
        patterns[0][adapter] |= 1 << (4 * (SOUGHT_BASES - 1 - base) + bit);
        patterns[1][adapter] |= 1 << (4 * base + 3 - bit);
        at += 1;
    }
    patterns
};

/// A pair shows it by a fragment that is shorter than the read, whatever the adapter is. Any read
/// shows it by a known adapter where its alignment ends, or anywhere if it has none.
#[inline(always)]
pub fn has_adapter(read: Alignment) -> bool {
    let Alignment { record, is_reverse, .. } = read;
    let fragment = record.template_len().unsigned_abs() as usize;
    let is_facing = is_reverse != record.has(flags::MATE_REVERSE);
    if record.has(flags::PROPER) && is_facing && fragment < read.len() {
        return true;
    }
    let runs = &read.shape.runs;
    let last = if is_reverse { runs.first() } else { runs.last() };
    let end = last.map_or(0, |run| read.cycles(run.bases.clone()).end);
    if end == read.len() {
        return false;
    }
    let (patterns, mut window) = (&PATTERNS[usize::from(is_reverse)], 0u64);
    read.cycles(end.saturating_sub(SOUGHT_BASES)..read.len()).any(|at| {
        let code = read.packed_bases[at / 2] >> (4 - 4 * (at % 2)) & 15;
        window = (window << 4 | u64::from(code)) & ((1 << (4 * SOUGHT_BASES)) - 1);
        patterns.contains(&window)
    })
}
