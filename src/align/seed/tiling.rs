//! What each tiling is for, and how far its seeds grow.

use std::ops::Range;

use super::Search;
use crate::align::context::Context;
use crate::align::costs::MISMATCH;
use crate::align::extend::Hits;
use crate::align::hit::{Hit, compete};
use crate::align::query::Query;
use crate::align::substitution::Conversion;
use crate::align::tuning::USUAL_SEED;
use crate::index::kmers::KmerTable;

/// Three seeds that match make a read sure even in a repeat, and they meet 99% of the copies that
/// are three mismatches away.
pub const FIRST_SEEDS: u16 = 3;
/// The last seed of a tiling takes what is left, and may be this much shorter than the rest.
const LAST_SEED_SLACK: usize = 3;
/// A sweep meets every exact match of this length, which a part with one mismatch mostly has.
const SWEPT_MATCH: usize = 24;
/// Even in a tiny genome seeds are longer than this, or foreign reads would match everywhere.
const LEAST_UNIQUE_LEN: usize = 11;

/// A bisulfite read has no choice of end: see [`Growth::strand`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tiling {
    /// Rare seeds from the 5' end, where the bases are best. One that has loci is enough, if the
    /// index can tell of the other bases.
    First,
    /// Up to a few of those.
    Next,
    /// The rest of those.
    Rest,
    /// Overlapping seeds of the bases that no hit covers.
    Sweep,
    /// Seeds of the reference at the best hit, which the read's variants do not break.
    Reference,
    /// From the 3' end, so that the seeds break elsewhere, and shorter in repeats.
    Common,
    /// As short as the user's limit on loci allows, with a sample of seeds that exceed it.
    Frequent,
}

/// How a tiling grows its seeds.
#[derive(Clone, Copy, Default)]
pub struct Growth {
    /// The strand to search, where there is a choice: the reverse one starts at the read's 5' end.
    pub reverse: bool,
    /// A seed is at least this much longer than a string that is unique by chance.
    pub extra_len: usize,
    /// The loci that a seed of that length may have. Each further base allows one part in `patience`
    /// more, since growing a seed that stays frequent costs more seeds than it saves loci.
    pub first_cap: u64,
    pub patience: u64,
    pub cap: u64,
    /// The loci to try of a seed that has more than `cap`.
    pub sample: u64,
}

impl Tiling {
    pub fn is_first(self) -> bool {
        matches!(self, Self::First | Self::Next | Self::Rest)
    }

    pub(super) fn growth(self, context: Context) -> Growth {
        // The first tiling needs few seeds, and a locus costs as much as six steps of the search.
        let patience = if self.is_first() { 16 } else { 2 };
        let growth = |reverse, extra_len, first_cap, cap, sample| Growth {
            patience,
            reverse,
            extra_len,
            first_cap,
            cap,
            sample,
        };
        let mut growth = match self {
            // A mate does more for a read in a repeat than further loci would.
            Self::First | Self::Next | Self::Rest if context.paired => growth(true, 3, 1, 16, 0),
            Self::First | Self::Next | Self::Rest => growth(true, 3, 2, 16, 0),
            Self::Sweep => growth(false, 2, 16, 16, 0),
            Self::Reference => growth(false, 3, 8, 16, 0),
            Self::Common => growth(false, 2, 16, 128, 0),
            Self::Frequent => growth(true, 1, 48, u64::from(u32::MAX), 32),
        };
        if let Some(many) = context.options.many_hits() {
            // A seed that grew to be rare would hide the copies that differ in it.
            (growth.first_cap, growth.cap) = (growth.first_cap.max(many), growth.cap.max(many));
            growth.sample = growth.sample.max(many);
        }
        let limit = context.options.max_occurrences;
        Growth { cap: growth.cap.min(limit), sample: growth.sample.min(limit), ..growth }
    }
}

impl Growth {
    /// Only the strand of a bisulfite read that shows C to T is in the text.
    pub fn strand(&self, query: Query) -> bool {
        query.conversion().map_or(self.reverse, |shown| shown == Conversion::GToA)
    }
}

/// What all seeds of one round share.
#[derive(Clone, Copy)]
pub struct Rules<'a> {
    pub tiling: Tiling,
    pub growth: Growth,
    pub codes: &'a [u8],
    pub min_len: usize,
    /// The same for a seed that has no room to grow.
    pub last_len: usize,
    /// A random string is rare at this length.
    pub rare_len: usize,
    /// The loci allowed, by the seed's length. The last stands for all longer ones.
    pub caps: &'a [u64],
    pub table: &'a KmerTable,
    /// The bases that the k-mer table matches: none if a seed may be shorter.
    pub table_len: usize,
    /// The seeds after which the first tiling pauses.
    pub pause: u16,
}

impl<'a> Rules<'a> {
    pub fn new(
        context: Context<'a>,
        tiling: Tiling,
        codes: &'a [u8],
        caps: &'a mut Vec<u64>,
    ) -> Self {
        let (index, given) =
            (context.index, context.options.min_seed.filter(|_| tiling != Tiling::Reference));
        let growth = tiling.growth(context);
        let equivalent = |bases| index.letters.equivalent_len(bases);
        let natural =
            context.unique_len.max(equivalent(LEAST_UNIQUE_LEN)) + equivalent(growth.extra_len);
        let min_len = match given {
            // Shorter seeds would be chance matches, and only a sweep has room for those.
            Some(given) if tiling != Tiling::Sweep => given.max(natural),
            Some(given) => given,
            None => natural.max(index.kmers.k + 1),
        };
        let table_len = if min_len > index.kmers.k { index.kmers.k } else { 0 };
        let last_len = match (tiling, given) {
            (Tiling::Sweep, _) => min_len,
            _ => (natural - LAST_SEED_SLACK).max(given.unwrap_or(0)).max(table_len + 1),
        };
        caps.clear();
        // A seed of the reference that is unique stays so, and need not be followed to its end.
        caps.resize(min_len, u64::from(tiling == Tiling::Reference));
        let growing = std::iter::successors(Some(growth.first_cap << u8::BITS), |fine| {
            // A second locus comes soon: a seed that grew to tell two copies apart would hide one.
            Some(fine + fine / if fine >> u8::BITS < 2 { 2 } else { growth.patience })
        });
        let growing = growing.map(|fine| fine >> u8::BITS).take_while(|&cap| cap < growth.cap);
        caps.extend(growing.chain([growth.cap]));
        if tiling == Tiling::Sweep {
            // Its seeds overlap, so growing each through a repeat would take quadratic time.
            caps.resize(caps.len().max(equivalent(SWEPT_MATCH)), growth.cap);
            caps.push(u64::MAX);
        }
        Self {
            caps,
            tiling,
            growth,
            codes,
            min_len,
            last_len,
            table: &index.kmers,
            rare_len: min_len.max(natural),
            table_len,
            pause: match tiling {
                Tiling::First | Tiling::Next if context.options.many_hits().is_none() => {
                    FIRST_SEEDS
                }
                _ => u16::MAX,
            },
        }
    }

    /// A hit with few mismatches is sure after two seeds more than it has of those. So its seeds
    /// can be that much longer, and then have far fewer loci.
    pub fn delay(&self, hits: &Hits, bases: usize) -> u16 {
        let Some(best) = hits.first().filter(|_| self.tiling == Tiling::Frequent) else { return 0 };
        let pieces = (best.plain_cost() as usize).div_ceil(MISMATCH as usize) + 2;
        (bases / pieces).saturating_sub(self.caps.len()).min(u16::MAX.into()) as u16
    }
}

/// The bases of a read that a tiling is for; none if it would show nothing new.
#[inline(always)]
pub fn span_to_tile(tiling: Tiling, search: &Search, hits: &Hits) -> Range<usize> {
    let doubtful = search.doubtful.clone();
    match tiling {
        Tiling::First | Tiling::Next | Tiling::Rest => search.untiled.clone(),
        Tiling::Sweep if !search.is_swept => search.uncovered.clone(),
        // A seed of a known repeat would only show that it is one.
        Tiling::Reference if !search.has_repeat_in(&doubtful) => {
            let part = hit_to_look_up(search, hits).map_or(0..0, Hit::part);
            part.start.max(doubtful.start)..part.end.min(doubtful.end)
        }
        Tiling::Common | Tiling::Frequent => doubtful,
        Tiling::Sweep | Tiling::Reference => 0..0,
    }
}

pub fn hit_to_look_up<'h>(search: &Search, hits: &'h Hits) -> Option<&'h Hit> {
    let is_doubtful = |hit: &&Hit| compete(&hit.part(), &search.doubtful);
    hits.iter().find(is_doubtful).filter(|hit| hit.passes && search.looked_up != Some(hit.tiebreak))
}

/// The length of exact match that a sweep must not miss: the least that is written, or that the
/// user gave for a seed.
pub fn swept_match(context: Context, query: Query) -> usize {
    let passing = context
        .index
        .letters
        .equivalent_len(context.options.least_matches(query.len).min(SWEPT_MATCH));
    match context.options.min_seed {
        Some(given @ ..USUAL_SEED) => given,
        given => passing.max(given.unwrap_or(USUAL_SEED)),
    }
}
