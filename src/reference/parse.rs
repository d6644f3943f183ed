//! Cuts a reference into [`Phrases`]. A contig is parsed twice: once greedily, to meet its
//! relatives, and then as the changes from the nearest of them.

use std::cmp::Ordering;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::Reference;
use super::phrases::{Phrase, Phrases};
use crate::dna::{Planes, low_bits};

/// The bases that are looked up to find a source, and the shortest copy.
const SEED_BASES: u64 = 32;
/// Among literal bases, one seed in this many is remembered.
const SEED_SPACING: u64 = 16;
/// A variant may arise in unrelated genomes, so a seed is remembered in this many places.
const PLACES_A_SEED: usize = 4;
/// A longer contig has a relative for each stretch of this length.
const STRETCH_BASES: u64 = 1 << 16;
/// The relatives that are compared with a whole stretch.
const MOST_RELATIVES: usize = 64;
/// The longest insertion or deletion over which a relative is followed.
const LONGEST_GAP: u64 = 16;

struct Parser<'a> {
    reference: &'a Reference,
    /// The seeds of new sequence, and those that start where a copy ended: a later genome with the
    /// same variant finds its relatives by them. No place is 0.
    seen: FxHashMap<u64, [u64; PLACES_A_SEED]>,
}

impl Parser<'_> {
    fn seed(&self, at: u64) -> u64 {
        let Planes { low, high } = self.reference.window(at);
        low << SEED_BASES | high & low_bits(SEED_BASES as usize)
    }

    fn remember(&mut self, at: u64, places: usize) {
        let slots = &mut self.seen.entry(self.seed(at)).or_default()[..places];
        if let Some(slot) = slots.iter_mut().find(|slot| [0, at].contains(slot)) {
            *slot = at;
        }
    }

    /// How far back the seeds that start in `span` were seen.
    fn distances(&self, span: Range<u64>) -> impl Iterator<Item = u64> {
        span.flat_map(|at| {
            let places = self.seen.get(&self.seed(at)).into_iter().flatten();
            places.filter(move |place| (1..at).contains(place)).map(move |place| at - place)
        })
    }

    fn differences(&self, at: u64, distance: u64) -> u64 {
        self.reference.window(at).differences(self.reference.window(at - distance))
    }

    /// The copy that reaches furthest into `span`, as its end and distance, if it is long enough.
    fn best(&self, span: Range<u64>, distances: impl Iterator<Item = u64>) -> Option<(u64, u64)> {
        let reach = |distance: u64| {
            let mut words = span.clone().step_by(64).map(|at| (at, self.differences(at, distance)));
            let first = words.find(|word| word.1 != 0);
            first.map_or(span.end, |(at, word)| span.end.min(at + u64::from(word.trailing_zeros())))
        };
        let possible = distances.filter(|distance| (1..=span.start).contains(distance));
        let best = possible.map(|distance| (reach(distance), distance)).max();
        best.filter(|best| best.0 >= span.start + SEED_BASES)
    }

    /// The distance at which the fewest words of `span` differ.
    fn nearest(&self, span: Range<u64>, distances: &[u64]) -> Option<u64> {
        let (mut nearest, mut fewest) = (None, usize::MAX);
        for &distance in distances.iter().filter(|&&distance| distance <= span.start) {
            let words = span.clone().step_by(64).filter(|&at| self.differences(at, distance) != 0);
            let count = words.take(fewest).count();
            if count < fewest {
                (nearest, fewest) = (Some(distance), count);
            }
        }
        nearest
    }

    /// The copy from `at` on that is taken, in a phrase that starts at `start`.
    fn choose(&self, start: u64, at: u64, end: u64, sources: &mut Sources) -> Option<(u64, u64)> {
        let mut fresh_at = start + 1;
        if let Some(own) = sources.relative {
            fresh_at = start + LONGEST_GAP;
            let gap = if at == fresh_at { LONGEST_GAP } else { 0 };
            let found = self.best(at..end, own.saturating_sub(gap)..=own + gap);
            sources.relative = Some(found.map_or(own, |found| found.1));
            if found.is_some() {
                return found;
            }
        }
        let sought = match at.cmp(&fresh_at) {
            Ordering::Less => return None,
            Ordering::Equal => start..end.min(start + 1 + SEED_SPACING),
            Ordering::Greater => at..at + 1,
        };
        let known = sources.met.len();
        sources.met.extend(self.distances(sought));
        self.best(at..end, sources.met[known..].iter().copied().chain([sources.last]))
    }

    fn cut(&mut self, span: Range<u64>, sources: &mut Sources) -> Vec<Phrase> {
        let (mut phrases, mut start, mut at) = (Vec::new(), span.start, span.start);
        while at < span.end {
            let Some((end, distance)) = self.choose(start, at, span.end, sources) else {
                if at.is_multiple_of(SEED_SPACING) && at > start + LONGEST_GAP {
                    self.remember(at, 1);
                }
                at += 1;
                continue;
            };
            let code = |at: u64| self.reference.text_code(at);
            while at > start.max(distance) && code(at - 1) == code(at - 1 - distance) {
                at -= 1;
            }
            phrases.push(Phrase { literal: at - start, copied: end - at, distance });
            (start, at, sources.last) = (end, end, distance);
        }
        let rest = Phrase { literal: span.end - start, copied: 0, distance: sources.last };
        phrases.extend((rest.literal > 0).then_some(rest));
        phrases
    }
}

/// Distances to copy from.
struct Sources {
    /// The one that is kept to wherever it fits.
    relative: Option<u64>,
    last: u64,
    met: Vec<u64>,
}

pub fn phrases(reference: &Reference) -> Phrases<Vec<u8>> {
    let mut parser = Parser { reference, seen: FxHashMap::default() };
    let (mut copies, mut codes) = (Vec::new(), Vec::new());
    let mut sources = Sources { relative: None, last: 1, met: Vec::new() };
    for contig in reference.contigs() {
        for mut at in (contig.start..contig.end()).step_by(STRETCH_BASES as usize) {
            let span = at..contig.end().min(at + STRETCH_BASES);
            (sources.relative, sources.met) = (None, vec![sources.last]);
            let mut phrases = parser.cut(span.clone(), &mut sources);
            let mut met = std::mem::take(&mut sources.met);
            met.sort_unstable();
            met.dedup();
            met.truncate(MOST_RELATIVES);
            sources.relative = parser.nearest(span.clone(), &met);
            if sources.relative.is_some() && phrases.len() > 1 {
                let second = parser.cut(span, &mut sources);
                phrases = std::cmp::min_by_key(second, phrases, |phrases| cost(phrases));
            }
            for phrase in phrases {
                parser.remember(at, PLACES_A_SEED);
                phrase.push(&mut copies);
                codes.extend((at..at + phrase.literal).map(|at| reference.text_code(at)));
                at += phrase.literal + phrase.copied;
            }
        }
    }
    let byte = |four: &[u8]| four.iter().rfold(0, |byte, code| byte << 2 | code);
    Phrases { copies, literals: codes.chunks(4).map(byte).collect() }
}

/// About the bits that phrases take in the file.
fn cost(phrases: &[Phrase]) -> u64 {
    const BITS_A_NUMBER: u64 = 20;
    let sources = phrases.chunk_by(|one, next| one.distance == next.distance).count();
    let literals: u64 = phrases.iter().map(|phrase| phrase.literal).sum();
    BITS_A_NUMBER * (phrases.len() + sources) as u64 + 2 * literals
}
