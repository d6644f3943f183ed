//! Settles fragments by exact matches alone, with no locus located and no base compared.

use super::complexity::telling;
use super::verdict::{TELLING_SCORE, least_score};
use crate::align::Read;
use crate::dna::{self, N};
use crate::index::bwt::{Interval, TextIndex};
use crate::index::{Index, with_bwt};
use crate::sys::memory::{bursts, prefetch_ahead};
use crate::sys::simd::accelerated;

/// A match this long reaches [`TELLING_SCORE`] even if a few of its words repeat. It is sought at a
/// read's start, where the bases are best and no adapter is.
const SURE_BASES: usize = 40;

/// A probe with a smaller percentage of distinct words matches by chance. In an AT-rich genome most
/// reads have one, and aligning those would take a hundred times as long as all the rest.
const TELLING_PERCENT: i32 = 80;

/// Some bases of a read, whose reverse complement is sought backwards.
#[derive(Clone, Copy)]
struct Probe<'a> {
    /// Before the first step, the key of its first k-mer is in the place of the first row.
    rows: Interval,
    bases: &'a [u8],
    matched: u32,
    fragment: u32,
}

impl<'a> Probe<'a> {
    /// `None` if an N is among the bases that the k-mer table is to match.
    #[inline(always)]
    fn new(index: &Index, fragment: usize, bases: &'a [u8]) -> Option<Self> {
        let (kmer, mut key, mut all) = (bases.get(..index.kmers.k)?, 0, 0);
        for code in kmer.iter().rev().map(|&letter| dna::code(letter)) {
            (key, all) = (key << 2 | u64::from(!code & 3), all | code);
        }
        let (rows, matched) = (Interval { start: key, end: 0 }, kmer.len() as u32);
        (all < N).then_some(Self { rows, bases, matched, fragment: fragment as u32 })
    }
}

/// Moves all probes on in lockstep, and calls `each` with those that match to their end.
#[inline(always)]
fn follow<'a>(
    index: &Index,
    bwt: impl TextIndex,
    probes: &mut Vec<Probe<'a>>,
    mut each: impl FnMut(Probe<'a>),
) {
    for number in 0..probes.len() {
        prefetch_ahead(probes, number, |later| index.kmers.prefetch(later.rows.start as usize));
        probes[number].rows = index.kmers.interval(bwt, probes[number].rows.start as usize);
    }
    while !probes.is_empty() {
        let mut kept = 0;
        for burst in bursts(probes.len()) {
            probes[burst.ahead].iter().for_each(|later| bwt.prefetch_interval(later.rows));
            for number in burst.now {
                let probe = probes[number];
                let code = dna::code(probe.bases[probe.matched as usize]);
                let rows = bwt.prepend(!code & 3, probe.rows);
                let is_alive = (code != N) & (rows.size() > 0);
                let is_whole = probe.matched as usize + 1 == probe.bases.len();
                if is_alive & is_whole {
                    each(probe);
                }
                probes[kept] = Probe { rows, matched: probe.matched + 1, ..probe };
                kept += usize::from(is_alive & !is_whole);
            }
        }
        probes.truncate(kept);
    }
}

/// For each `width` reads, whether one starts with a match that is enough on its own.
pub fn surely_host(index: &Index, reads: &[Read], width: usize) -> Vec<bool> {
    let mut is_host = vec![false; reads.len() / width];
    let mut probes = Vec::with_capacity(is_host.len());
    with_bwt!(index, bwt => accelerated!(for mate in 0..width {
        for fragment in (0..is_host.len()).filter(|&fragment| !is_host[fragment]) {
            let start = reads[fragment * width + mate].bases.get(..SURE_BASES);
            probes.extend(start.and_then(|start| Probe::new(index, fragment, start)));
        }
        follow(index, bwt, &mut probes, |Probe { fragment, bases, .. }| {
            is_host[fragment as usize] = telling(SURE_BASES as i32, bases) >= TELLING_SCORE;
        });
    }));
    is_host
}

/// For each `width` trimmed reads, whether they are worth aligning: if a telling probe matches, or
/// half of all probes do. A read with no room for two could lose all by one error, so it is too.
pub fn maybe_host(index: &Index, reads: &[Read], width: usize) -> Vec<bool> {
    // A probe is as long as the shortest alignment that counts, and each overlaps the next by half.
    let len = (least_score(index) as usize).max(index.kmers.k + 1);
    // For each fragment, its probes that did not match less those that did.
    let (mut misses, mut probes) = (Vec::new(), Vec::new());
    with_bwt!(index, bwt => accelerated!({
        for (fragment, mates) in reads.chunks(width).enumerate() {
            let (first, longest) = (probes.len(), mates.iter().map(|own| own.bases.len()).max());
            for read in mates.iter().filter(|read| read.bases.len() >= len) {
                let last = read.bases.len() - len;
                for start in (0..last).step_by(len / 2).chain([last]) {
                    probes.extend(Probe::new(index, fragment, &read.bases[start..][..len]));
                }
            }
            let is_short = longest.is_some_and(|longest| (len..2 * len).contains(&longest));
            misses.push(if is_short { 0 } else { (probes.len() - first).max(1) });
        }
        follow(index, bwt, &mut probes, |Probe { fragment, bases, .. }| {
            let own = &mut misses[fragment as usize];
            let is_telling = *own == 0 || telling(100, bases) >= TELLING_PERCENT;
            *own = if is_telling { 0 } else { own.saturating_sub(2) };
        });
    }));
    misses.into_iter().map(|left| left == 0).collect()
}
