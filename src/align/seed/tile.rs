//! Longest-suffix seeding: tiles a read with pieces by backward search, all reads in lockstep. A
//! piece grows until it is rare enough to locate or stops matching, and the next starts before it.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::{Search, Seed, known};
use crate::align::context::Context;
use crate::align::extend::Hits;
use crate::align::hit::Hit;
use crate::align::query::Query;
use crate::align::substitution::Conversion;
use crate::align::tuning::USUAL_SEED;
use crate::dna::{self, N};
use crate::dp::cigar::{Kind, Op};
use crate::index::bwt::{Interval, TextIndex};
use crate::index::kmers::KmerTable;
use crate::index::with_bwt;
use crate::sys::memory::{bursts, warm_ahead};
use crate::sys::simd::accelerated;

/// Three pieces that match make a read sure even in a repeat, and they meet 99% of the copies that
/// are three mismatches away.
pub const FIRST_PIECES: u16 = 3;
/// A long read gets about this many pieces a tiling, spread over it, to keep its cost linear.
const MOST_PIECES: usize = 128;
/// The last piece of a tiling takes what is left, and may be this much shorter than the rest.
const LAST_PIECE_SLACK: usize = 3;
/// A sweep meets every exact match of this length, which a part with one mismatch mostly has.
const SWEPT_MATCH: usize = 24;

/// The places to try of a whole read that is frequent: one is written, and the rest show that it
/// has too many to list.
const WHOLE_READ_SAMPLE: u64 = 8;
/// The most places of a piece of microsatellite that are all tried, and the sample of more.
const PERIODIC_CAP: u64 = 8;
const PERIODIC_SAMPLE: u64 = 2;
/// A microsatellite may slip this often, and a piece of one no more than two errors make it: with
/// more, the piece reaches into a flank that tells the loci apart.
const BASES_A_SLIP: usize = 12;
const MOST_SLIPS: usize = 4;
/// Even in a tiny genome pieces are longer than this, or foreign reads would match everywhere.
const LEAST_UNIQUE_LEN: usize = 11;
/// A repeat with more places than this is a family. The places that a piece may have reach that
/// number after it has grown by about so many bases.
const FAMILY: u64 = 16;
const BASES_TO_FAMILY: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tiling {
    /// Rare pieces from the 5' end, where the bases are best. One that has places is enough, if the
    /// index can tell of the other bases.
    First,
    /// Up to a few of those.
    Next,
    /// The rest of those.
    Rest,
    /// Overlapping pieces of the bases that no hit covers.
    Sweep,
    /// Pieces of the reference at the best hit, which the read's variants do not break.
    Reference,
    /// From the 3' end, so that the pieces break elsewhere, and shorter in repeats.
    Common,
    /// As short as the user's limit on places allows, with a sample of pieces that exceed it.
    Frequent,
}

/// How a tiling grows its pieces.
#[derive(Clone, Copy, Default)]
struct Growth {
    /// The strand to search, where there is a choice: the reverse one starts at the read's 5' end.
    reverse: bool,
    /// A piece is at least this much longer than a string that is unique by chance.
    extra_len: usize,
    /// The places that a piece of that length may have. Each further base allows half as many
    /// again, since growing a piece that stays frequent costs more pieces than it saves places.
    first_cap: u64,
    cap: u64,
    /// The places to try of a piece that has more than `cap`.
    sample: u64,
}

impl Tiling {
    #[inline(always)]
    pub fn is_first(self) -> bool {
        matches!(self, Self::First | Self::Next | Self::Rest)
    }

    fn growth(self, context: Context) -> Growth {
        let growth = |reverse, extra_len, first_cap, cap, sample| Growth {
            reverse,
            extra_len,
            first_cap,
            cap,
            sample,
        };
        let mut growth = match self {
            // A mate does more for a read in a repeat than further places would.
            Self::First | Self::Next | Self::Rest if context.paired => growth(true, 3, 1, 16, 0),
            Self::First | Self::Next | Self::Rest => growth(true, 3, 2, 16, 0),
            Self::Sweep => growth(false, 2, 16, 16, 0),
            Self::Reference => growth(false, 3, 8, 16, 0),
            Self::Common => growth(false, 2, 8, 64, 0),
            Self::Frequent => growth(true, 1, 64, u64::from(u32::MAX), 64),
        };
        if let Some(many) = context.options.many_hits() {
            // A piece that grew to be rare would hide the copies that differ in it.
            (growth.first_cap, growth.cap) = (growth.first_cap.max(many), growth.cap.max(many));
            growth.sample = growth.sample.max(many);
        }
        let limit = context.options.max_occurrences;
        Growth { cap: growth.cap.min(limit), sample: growth.sample.min(limit), ..growth }
    }
}

impl Growth {
    /// Only the strand of a bisulfite read that shows C to T is in the text.
    #[inline(always)]
    fn strand(&self, query: Query) -> bool {
        query.conversion().map_or(self.reverse, |shown| shown == Conversion::GToA)
    }
}

#[derive(Clone, Copy, Default)]
struct Cursor {
    rows: Interval,
    /// The piece is `from..to` in the batch's codes, and may grow down to `first`.
    from: u32,
    to: u32,
    first: u32,
    read: u32,
}

/// A piece as it was before its last step, and the rows after it.
#[derive(Clone, Copy, Default)]
struct Ended {
    before: Cursor,
    /// None if that step's base did not match.
    rows: Interval,
}

/// What all pieces of one round share.
#[derive(Clone, Copy)]
struct Rules<'a> {
    tiling: Tiling,
    growth: Growth,
    codes: &'a [u8],
    min_len: usize,
    /// The same for a piece that has no room to grow.
    last_len: usize,
    /// A random string is rare at this length.
    rare_len: usize,
    table: &'a KmerTable,
    /// The bases that the k-mer table matches: none if a piece may be shorter.
    table_len: usize,
    /// The pieces after which the first tiling pauses.
    pause: u16,
}

#[derive(Default)]
pub struct Tiler {
    /// Cursors that wait for the k-mer table, with the key in place of their first row.
    starting: Vec<Cursor>,
    stepping: Vec<Cursor>,
    ended: Vec<Ended>,
    /// The places allowed, by the piece's length.
    caps: Vec<u64>,
    /// Laid out as the batch's codes, with the reference's bases in place of the reads'.
    reference_codes: Vec<u8>,
    window: Vec<u8>,
    pub steps_taken: u64,
}

/// The bases of a read that a tiling is for; none if it would show nothing new.
#[inline(always)]
fn span_to_tile(tiling: Tiling, search: &Search, hits: &Hits) -> Range<usize> {
    let doubtful = search.doubtful.clone();
    match tiling {
        Tiling::First | Tiling::Next | Tiling::Rest => search.untiled.clone(),
        _ if search.is_microsatellite => 0..0,
        Tiling::Sweep if !search.is_swept => search.uncovered.clone(),
        // A piece of a known repeat would only show that it is one.
        Tiling::Reference if !search.has_repeat_in(&doubtful) => {
            let part = hit_to_look_up(search, hits).map_or(0..0, Hit::part);
            part.start.max(doubtful.start)..part.end.min(doubtful.end)
        }
        Tiling::Common | Tiling::Frequent => doubtful,
        Tiling::Sweep | Tiling::Reference => 0..0,
    }
}

fn hit_to_look_up<'h>(search: &Search, hits: &'h Hits) -> Option<&'h Hit> {
    let is_doubtful = |hit: &&Hit| crate::align::hit::compete(&hit.part(), &search.doubtful);
    hits.iter().find(is_doubtful).filter(|hit| hit.passes && search.looked_up != Some(hit.tiebreak))
}

impl Tiler {
    /// Adds seeds to those of `reads` that have a use for them, and drops the others from the list.
    pub fn tile(
        &mut self,
        context: Context,
        tiling: Tiling,
        searches: &mut [Search],
        hits: &[Hits],
        reads: &mut Vec<u32>,
    ) {
        let span_of =
            |searches: &[Search], id: usize| span_to_tile(tiling, &searches[id], &hits[id]);
        reads.retain(|&id| match tiling {
            Tiling::First => true,
            Tiling::Next if searches[id as usize].first_pieces >= FIRST_PIECES => false,
            _ => !span_of(searches, id as usize).is_empty(),
        });
        if reads.is_empty() {
            return;
        }
        let mut reference_codes = std::mem::take(&mut self.reference_codes);
        if tiling == Tiling::Reference {
            reference_codes.resize(context.queries.seed_codes().len(), N);
            for id in reads.iter().map(|&id| id as usize) {
                let Some(hit) = hit_to_look_up(&searches[id], &hits[id]) else { continue };
                let reverse = tiling.growth(context).strand(context.queries.get(id));
                let codes = &mut reference_codes[context.queries.strand(id, reverse).span()];
                spell_reference(
                    context,
                    hit,
                    hits[id].ops_of(hit),
                    reverse,
                    &mut self.window,
                    codes,
                );
            }
        }
        let codes = if tiling == Tiling::Reference {
            &reference_codes
        } else {
            context.queries.seed_codes()
        };
        let rules = self.prepare(context, tiling, codes);
        for &read in reads.iter() {
            let query = context.queries.get(read as usize);
            let reverse = rules.growth.strand(query);
            let span = query.turned(reverse, span_of(searches, query.id));
            let origin = query.strand(reverse).span().start;
            let (first, end) = ((origin + span.start) as u32, origin + span.end);
            let search = &mut searches[query.id];
            if tiling == Tiling::Reference {
                search.looked_up = hit_to_look_up(search, &hits[query.id]).map(|hit| hit.tiebreak);
            }
            let cursor = Cursor { first, read, ..Cursor::default() };
            if tiling.is_first() {
                search.untiled = 0..0;
            }
            if tiling == Tiling::Sweep {
                search.is_swept = true;
                let stride = (swept_match(context, query) + 1).saturating_sub(rules.min_len);
                let stride = stride.max(span.len() / (16 * MOST_PIECES)).max(1);
                let ends = (first as usize + rules.min_len..end).step_by(stride).chain([end]);
                ends.for_each(|end| self.start_piece(&rules, cursor, end));
            } else {
                // With no choice of strand, an offset makes the pieces break elsewhere.
                let is_offset = tiling == Tiling::Common && query.conversion().is_some();
                let offset =
                    if is_offset && span.len() > 3 * rules.min_len { rules.min_len / 2 } else { 0 };
                self.start_piece(&rules, cursor, end - offset);
            }
        }
        while !self.starting.is_empty() || !self.stepping.is_empty() {
            with_bwt!(context.index, bwt => accelerated!(self.step(context, bwt, &rules)));
            accelerated!(for number in 0..self.ended.len() {
                let ended = self.ended[number];
                let query = context.queries.get(ended.before.read as usize);
                self.end_piece(context, &rules, query, &mut searches[query.id], ended);
            });
        }
        self.reference_codes = reference_codes;
    }

    fn prepare<'a>(&mut self, context: Context<'a>, tiling: Tiling, codes: &'a [u8]) -> Rules<'a> {
        let (index, given) =
            (context.index, context.options.min_seed.filter(|_| tiling != Tiling::Reference));
        let growth = tiling.growth(context);
        let telling = |bases| index.letters.as_telling_as(bases);
        let natural = context.unique_len.max(telling(LEAST_UNIQUE_LEN)) + telling(growth.extra_len);
        let min_len = match given {
            // Shorter pieces would be chance matches, and only a sweep has room for those.
            Some(given) if tiling != Tiling::Sweep => given.max(natural),
            Some(given) => given,
            None => natural.max(index.kmers.k + 1),
        };
        let table_len = if min_len > index.kmers.k { index.kmers.k } else { 0 };
        let last_len = match (tiling, given) {
            (Tiling::Sweep, _) => min_len,
            _ => (natural - LAST_PIECE_SLACK).max(given.unwrap_or(0)).max(table_len + 1),
        };
        self.caps.clear();
        // A piece of the reference that is unique stays so, and need not be followed to its end.
        self.caps.resize(min_len, u64::from(tiling == Tiling::Reference));
        let growing = std::iter::successors(Some(growth.first_cap * 4), |quarters| {
            Some(quarters + quarters / 2)
        });
        let growing = growing.map(|quarters| quarters / 4).take_while(|&cap| cap < growth.cap);
        self.caps.extend(growing.chain([growth.cap]));
        if tiling == Tiling::Sweep {
            // Its pieces overlap, so growing each through a repeat would take quadratic time.
            self.caps.resize(self.caps.len().max(telling(SWEPT_MATCH)), growth.cap);
            self.caps.push(u64::MAX);
        }
        Rules {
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
                    FIRST_PIECES
                }
                _ => u16::MAX,
            },
        }
    }

    /// Starts a piece that ends at `end` or, past Ns, before it.
    #[inline(always)]
    fn start_piece(&mut self, rules: &Rules, cursor: Cursor, mut end: usize) {
        let first = cursor.first as usize;
        while end >= first + rules.last_len {
            let kmer = &rules.codes[end - rules.table_len..end];
            if let Some(key) = rules.table.checked_key(kmer) {
                let (rows, to) = (Interval { start: key as u64, end: 0 }, end as u32);
                return self.starting.push(Cursor {
                    rows,
                    from: to - kmer.len() as u32,
                    to,
                    ..cursor
                });
            }
            end -= kmer.len() - kmer.iter().position(|&code| code == N).unwrap_or(0);
        }
    }

    /// Moves every cursor on by one base, or past its first k-mer.
    #[inline(always)]
    fn step(&mut self, context: Context, bwt: impl TextIndex, rules: &Rules) {
        let (codes, caps) = (rules.codes, &self.caps[..]);
        self.steps_taken += (self.stepping.len() + self.starting.len()) as u64;
        self.ended.clear();
        let (stepping, mut kept) = (&mut self.stepping[..], 0);
        let Some(&last_cap) = caps.last() else { return };
        for burst in bursts(stepping.len()) {
            stepping[burst.ahead].iter().for_each(|later| bwt.prefetch_interval(later.rows));
            for number in burst.now {
                let before = stepping[number];
                let (from, code) = (before.from - 1, codes[before.from as usize - 1]);
                let rows = bwt.prepend(code & 3, before.rows);
                let cap = caps.get((before.to - from) as usize).copied().unwrap_or(last_cap);
                if rows.size() <= cap || from == before.first || code == N {
                    self.ended.push(Ended {
                        before,
                        rows: if code == N { Interval::default() } else { rows },
                    });
                } else {
                    stepping[kept] = Cursor { rows, from, ..before };
                    kept += 1;
                }
            }
        }
        self.stepping.truncate(kept);
        let table = &context.index.kmers;
        for (number, &cursor) in self.starting.iter().enumerate() {
            warm_ahead(&self.starting, number, |later| table.prefetch(later.rows.start as usize));
            let rows = match rules.table_len {
                0 => bwt.all_rows(),
                _ => table.interval(bwt, cursor.rows.start as usize),
            };
            self.stepping.push(Cursor { rows, ..cursor });
        }
        self.starting.clear();
    }

    #[inline(always)]
    fn end_piece(
        &mut self,
        context: Context,
        rules: &Rules,
        query: Query,
        search: &mut Search,
        Ended { before, rows }: Ended,
    ) {
        let failed = rows.size() == 0;
        let (growth, rows) = (rules.growth, select_unpredictable(failed, before.rows, rows));
        let reverse = growth.strand(query);
        let origin = query.strand(reverse).span().start;
        let (mut last, to) = (before.from as usize - 1 - origin, before.to as usize - origin);
        if rules.tiling == Tiling::Reference && !failed {
            last = last.min(to.saturating_sub(rules.min_len).max(before.first as usize - origin));
        }
        let from = last + usize::from(failed);
        let (len, size) = (to - from, rows.size());
        let long_enough = len >= if failed { rules.min_len } else { rules.last_len };
        let is_repeat = len > rules.rare_len + 1 || (long_enough && size > growth.cap.min(FAMILY));
        search.in_family |=
            len > rules.rare_len + BASES_TO_FAMILY || (long_enough && size > FAMILY);
        let slips = |part| accelerated!(query.strand(reverse).slips(part));
        if is_repeat && !std::mem::replace(&mut search.is_repeat, true) {
            search.is_microsatellite = slips(0..query.len) <= query.len / BASES_A_SLIP;
        }
        // Each locus of a microsatellite holds the piece many times over, and all look alike.
        let is_periodic = size > PERIODIC_CAP
            && (search.is_microsatellite
                || slips(from..to) <= (len / BASES_A_SLIP).min(MOST_SLIPS));
        let seed = |rows: Interval, from: usize, tried: u64| {
            let span = query.turned(reverse, from..to);
            Seed {
                rows,
                from: span.start as u32,
                to: span.end as u32,
                tried: tried.min(rows.size()) as u32,
                reverse,
                of_reference: rules.tiling == Tiling::Reference,
                is_repeat,
                is_periodic,
            }
        };
        let has_places = long_enough && size <= growth.cap && !is_periodic;
        if has_places {
            search.seeds.push(seed(rows, from, size));
            // A last base that left most of a family behind may be an error.
            if is_repeat && before.rows.size() > (2 * size).max(FAMILY) {
                search.seeds.push(seed(before.rows, from + 1, growth.sample));
            }
        } else {
            let whole_read = if len == query.len { WHOLE_READ_SAMPLE } else { 0 };
            let sample = match is_periodic {
                true => u64::from(search.is_microsatellite) * PERIODIC_SAMPLE,
                false => growth.sample,
            };
            if long_enough {
                search.seeds.push(seed(rows, from, sample.max(whole_read).min(growth.cap)));
            }
            // With the base that failed, the piece is nowhere: every place differs in it. But
            // differing from an N is no mismatch to speak of.
            if failed && rules.codes[origin + last] != N {
                search.seeds.push(seed(Interval::default(), last, 0));
            }
        }
        if rules.tiling == Tiling::Sweep {
            return;
        }
        let next = last.min(to.saturating_sub(query.len / MOST_PIECES));
        search.first_pieces = search.first_pieces.saturating_add(rules.tiling.is_first().into());
        let is_enough =
            rules.tiling == Tiling::First && has_places && known::map_for(context, query).is_some();
        if !is_enough && search.first_pieces < rules.pause {
            self.start_piece(rules, before, origin + next);
        } else if next >= rules.last_len {
            search.untiled = query.turned(reverse, 0..next);
        }
    }
}

/// The length of exact match that a sweep must not miss: the least that is written, or that the
/// user gave for a seed.
fn swept_match(context: Context, query: Query) -> usize {
    let passing = context
        .index
        .letters
        .as_telling_as(context.options.least_matches(query.len).min(SWEPT_MATCH));
    match context.options.min_seed {
        Some(given @ ..USUAL_SEED) => given,
        given => passing.max(given.unwrap_or(USUAL_SEED)),
    }
}

/// Writes over the codes of one strand of a read what the reference has at a hit, and N where no piece may lie.
fn spell_reference(
    context: Context,
    hit: &Hit,
    ops: &[Op],
    reverse: bool,
    window: &mut Vec<u8>,
    codes: &mut [u8],
) {
    context.fetch(hit.contig, hit.start..hit.end, window);
    codes.fill(N);
    let (mut at, mut facing) = (hit.from as usize, 0);
    for op in hit.ops_or_match(ops, &mut None) {
        match op.kind() {
            Kind::Match => {
                codes[at..][..op.bases()].copy_from_slice(&window[facing..][..op.bases()])
            }
            Kind::Deletion => codes[at - 1] = N,
            _ => {}
        }
        (at, facing) = (at + op.read_bases(), facing + op.reference_bases());
    }
    if hit.reverse != reverse {
        codes.reverse();
        codes.iter_mut().for_each(|code| *code = dna::complement(*code));
    }
    codes.iter_mut().for_each(|code| *code = context.index.letters.spell(*code));
}
