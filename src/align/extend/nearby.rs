//! Finds the diagonals on which short probes of a read match a stretch of the reference. It spares
//! most alignments in a mate's window or across a long gap.
//!
//! A probe is matched at 384 places at once by Shift-And (Baeza-Yates and Gonnet, "A new approach
//! to text searching", 1992), with the bits standing for the text's places.

use std::cmp::Reverse;
use std::ops::{Range, RangeInclusive};

use super::Extender;
use super::bound::Allowance;
use super::candidate::{Candidate, Seeded};
use super::hits::Hits;
use super::verdict::BANDS_FOR_CLOSE;
use crate::align::context::Context;
use crate::align::hit::Hit;
use crate::align::query::Query;
use crate::align::tuning::NEGLIGIBLE_PHRED;
use crate::dna::{self, N, Planes};
use crate::sys::simd::accelerated;

/// A probe spans at most this many bases, Ns included.
const LONGEST_PROBE: usize = 16;
/// The places in a word of 64 bases at which any probe fits.
const PLACES: usize = 64 - LONGEST_PROBE;
const LANES: usize = 8;
/// A mate has about this many probes, so that one matches even if a tenth of its bases differ. As
/// many diagonals are tried, of which more than one are true only in a tandem repeat.
const MATE_PROBES: usize = 8;
/// They are long enough to be rare in a window, and no longer than that needs.
const MATE_PROBE_BASES: RangeInclusive<usize> = 6..=9;

#[derive(Clone, Copy)]
pub struct Probes {
    /// The bases of each that are not N.
    pub known: usize,
    /// From one's start to the next one's.
    pub stride: usize,
    /// The diagonals to keep.
    pub most: usize,
}

/// Where a read is sought beside its mate.
pub struct Window {
    pub expected: Candidate,
    pub span: Range<i64>,
    /// The highest cost at which a hit there matters.
    pub dearest: i32,
}

impl Window {
    /// Whether one scan can serve both.
    pub fn meets(&self, other: &Self) -> bool {
        self.expected.reverse == other.expected.reverse
            && self.span.start < other.span.end
            && other.span.start < self.span.end
    }
}

/// For each code, the bases that it matches in overlapping words. N matches all.
type Block = [[u64; LANES]; 8];

#[derive(Default)]
pub struct Scanner {
    blocks: Vec<Block>,
    span: Range<i64>,
    votes: Vec<u32>,
    voted: Vec<usize>,
    /// After a search: the position where the read would start, with the votes.
    pub best: Vec<(i64, u32)>,
}

impl Scanner {
    /// Takes in `span`, as seen from one contig.
    #[inline(always)]
    pub fn load(&mut self, context: Context, contig: u32, span: Range<i64>, codes: &mut Vec<u8>) {
        let (reference, len) = (&context.index.reference, (span.end - span.start) as usize);
        let is_plain = context.is_plain(contig, span.start, len);
        if !is_plain {
            context.fetch(contig, span.clone(), codes);
            codes.resize(len + 64, N);
        }
        self.blocks.clear();
        self.blocks.resize(len.div_ceil(LANES * PLACES), Block::default());
        for (word, at) in (0..len).step_by(PLACES).enumerate() {
            let (planes, unknown) = match codes.get(at..).and_then(<[u8]>::first_chunk) {
                Some(codes) if !is_plain => Planes::pack(codes),
                _ => (reference.window(span.start as u64 + at as u64), 0),
            };
            let (block, inside) = (&mut self.blocks[word / LANES], dna::low_bits(len - at));
            for (lanes, matches) in block.iter_mut().zip(planes.matches_by_code()) {
                lanes[word % LANES] = matches & !unknown & inside;
            }
            block[usize::from(N)][word % LANES] = inside;
        }
        self.span = span;
    }

    /// Keeps the diagonals with the most votes and, among equals, nearest to `expected`.
    /// Only the probes whose offsets are wanted vote.
    #[inline(always)]
    pub fn search(
        &mut self,
        read: &[u8],
        probes: Probes,
        is_wanted: impl Fn(usize) -> bool,
        expected: i64,
    ) {
        let most = probes.most;
        let slots = self.blocks.len() * LANES * PLACES + read.len();
        self.votes.resize(self.votes.len().max(slots), 0);
        let (mut offset, has_unknown) = (0, read.contains(&N));
        while offset + probes.known <= read.len() {
            if is_wanted(offset) {
                let rest = &read[offset..read.len().min(offset + LONGEST_PROBE)];
                let mut len = probes.known;
                let mut known = if has_unknown {
                    rest[..len].iter().filter(|&&code| code != N).count()
                } else {
                    len
                };
                while known < probes.known && len < rest.len() {
                    (len, known) = (len + 1, known + usize::from(rest[len] != N));
                }
                if known == probes.known {
                    self.vote(&rest[..len], read.len() - offset);
                }
            }
            // The last probe ends with the read, where a short tail has its only match.
            let last = read.len() - probes.known;
            offset = if offset < last { last.min(offset + probes.stride) } else { read.len() };
        }
        let first = self.span.start - read.len() as i64;
        let counted = |slot: usize| (first + slot as i64, std::mem::take(&mut self.votes[slot]));
        self.best.clear();
        self.best.extend(self.voted.drain(..).map(counted));
        let rank = |&(start, votes): &(i64, u32)| (Reverse(votes), start.abs_diff(expected), start);
        if self.best.len() > most {
            self.best.select_nth_unstable_by_key(most, rank);
            self.best.truncate(most);
        }
        self.best.sort_unstable_by_key(rank);
    }

    #[inline(always)]
    fn vote(&mut self, probe: &[u8], first_slot: usize) {
        for (number, block) in self.blocks.iter().enumerate() {
            let mut alive = [!0u64; LANES];
            for &code in probe.iter().rev() {
                let equal = &block[usize::from(code & 7)];
                for lane in 0..LANES {
                    alive[lane] = alive[lane] >> 1 & equal[lane];
                }
            }
            // Most probes match in one lane or none, which is not worth a branch for each.
            let is_alive =
                |lane: usize| u32::from(alive[lane] & dna::low_bits(PLACES) != 0) << lane;
            let mut lanes = (0..LANES).fold(0, |lanes, lane| lanes | is_alive(lane));
            while lanes != 0 {
                let lane = lanes.trailing_zeros() as usize % LANES;
                let (word, mut places) =
                    (number * LANES + lane, alive[lane] & dna::low_bits(PLACES));
                lanes &= lanes - 1;
                while places != 0 {
                    let slot = first_slot + word * PLACES + places.trailing_zeros() as usize;
                    if self.votes[slot] == 0 {
                        self.voted.push(slot);
                    }
                    self.votes[slot] += 1;
                    places &= places - 1;
                }
            }
        }
    }
}

impl Extender {
    /// Aligns a read in a window. Call [`Self::widen`] afterwards.
    pub fn try_window(&mut self, context: Context, query: Query, hits: &mut Hits, window: Window) {
        let (Window { expected, span, mut dearest }, options) = (window, context.options);
        let known =
            (query.len / MATE_PROBES).clamp(*MATE_PROBE_BASES.start(), *MATE_PROBE_BASES.end());
        // A short read has so few probes that they overlap.
        let stride = (query.len / MATE_PROBES / 2).max(known / 2).min(known);
        let (codes, probes) =
            (query.strand(expected.reverse).codes(), Probes { known, stride, most: MATE_PROBES });
        accelerated!({
            self.scanner.load(context, expected.contig, span.clone(), &mut self.window);
            self.scanner.search(codes, probes, |_| true, expected.diagonal);
        });
        let writable =
            query.len as i32 * options.scoring.matched - options.least_mate_score(query.len) / 2;
        let contig = &context.index.reference.contigs()[expected.contig as usize];
        let (start, end, len) = (contig.start as i64, contig.end() as i64, query.len as i64);
        // The likeliest diagonal of every window gets its gaps, and the others must come close to it.
        hits.bands_filled = hits.bands_filled.min(BANDS_FOR_CLOSE - 1);
        let found = self.scanner.best.len();
        for turns in [0..found.min(1), 1..found].into_iter().filter(|turns| !turns.is_empty()) {
            if turns.start > 0 {
                let is_inside = |hit: &&Hit| {
                    hit.reverse == expected.reverse
                        && span.start <= hit.start
                        && hit.end <= span.end
                };
                dearest = hits
                    .iter()
                    .filter(is_inside)
                    .fold(dearest, |dearest, hit| dearest.min(hit.cost + NEGLIGIBLE_PHRED));
            }
            let allowed = Allowance::for_cost(context, dearest)
                .any
                .min(Allowance::for_loss(context, writable).any);
            let first = hits.loci.len();
            hits.loci.extend(self.scanner.best[turns].iter().map(|&(mut diagonal, _)| {
                if options.is_circular(expected.contig) {
                    diagonal = start + (diagonal - start).rem_euclid(end - start);
                }
                Seeded {
                    diagonal,
                    reverse: expected.reverse,
                    anchor: ((diagonal + len / 2).clamp(start, end - 1) - diagonal) as u32,
                    mate_allows: allowed.clamp(1, u16::MAX.into()) as u16,
                }
            }));
            self.judge(context, query, hits, first);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::align::options::Options;
    use crate::testing;

    #[test]
    fn votes_equal_those_of_a_plain_comparison() {
        let mut rng = fastrand::Rng::with_seed(1);
        let contigs = testing::awkward_contigs(&mut rng, 150);
        let (index, options) = (testing::index(&contigs, 8, 1 << 14), Options::default());
        let queries = Default::default();
        let context = Context::new(&index, &options, &[], &queries, true);
        let (mut scanner, mut window, mut votes_cast) = (Scanner::default(), Vec::new(), 0);
        for _ in 0..300 {
            let start = rng.i64(0..index.reference.bases() as i64);
            let contig = index.reference.contig_at(start as u64) as u32;
            let span = start - rng.i64(0..20)..start + rng.i64(30..900);
            scanner.load(context, contig, span.clone(), &mut window);
            context.fetch(contig, span.clone(), &mut window);
            let masked = |&code: &u8| if rng.usize(0..8) == 0 { N } else { code.min(N) };
            let read: Vec<u8> = window[..30].iter().map(masked).collect();
            scanner.search(&read, Probes { known: 6, stride: 1, most: usize::MAX }, |_| true, 0);

            let mut expected = BTreeMap::new();
            for offset in 0..read.len() {
                let known =
                    (offset..read.len().min(offset + LONGEST_PROBE)).filter(|&at| read[at] != N);
                let probe: Vec<usize> = known.take(6).collect();
                for place in 0..window.len() {
                    let agrees = |&at: &usize| window.get(place + at - offset) == Some(&read[at]);
                    if probe.len() == 6 && probe.iter().all(agrees) {
                        *expected.entry(span.start + place as i64 - offset as i64).or_insert(0) +=
                            1;
                    }
                }
            }
            votes_cast += expected.len();
            assert_eq!(scanner.best.iter().copied().collect::<BTreeMap<_, _>>(), expected);
        }
        assert!(votes_cast > 300);
    }
}
