//! Longest-suffix seeding: tiles a read with disjoint pieces by backward search, all reads in
//! lockstep. A piece grows until it is rare enough to locate or stops matching, and the next
//! starts before it. Every place of such a piece gets tried, so any other place differs in it.

use std::hint::select_unpredictable;

use crate::align::state::{Context, ReadState, Seed};
use crate::dna::N;
use crate::index::bwt::Interval;
use crate::index::kmers;
use crate::sys::memory::warm_ahead;
use crate::sys::simd::accelerated;

/// A long read gets about this many pieces a tiling, spread over it, to keep its cost linear.
const MOST_PIECES: usize = 128;
/// The last piece of a tiling takes what is left, and may be this much shorter than the rest.
const LAST_PIECE_SLACK: usize = 3;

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

/// How one round of seeding tiles a read.
#[derive(Clone, Copy)]
pub struct Round {
    /// Rounds with the same number continue one tiling.
    pub tiling: u8,
    /// The strand that is searched: the reverse one starts at the read's 5' end.
    pub reverse: bool,
    /// The pieces that this round adds to a read.
    pub pieces: u16,
    /// A piece is at least this much longer than a string that is unique by chance.
    pub extra_len: usize,
    /// The places that a piece of that length may have. Each further base allows half as many
    /// again, since growing a piece that stays frequent costs more pieces than it saves places.
    pub first_cap: u64,
    pub cap: u64,
    /// The places to try of a piece that has more than `cap`.
    pub sample: u64,
}

#[derive(Clone, Copy, Default)]
struct Cursor {
    rows: Interval,
    /// The piece is `from..to` in the batch's codes, and the strand starts at `first`.
    from: u32,
    to: u32,
    first: u32,
    read: u32,
    pieces_left: u16,
}

#[derive(Default)]
pub struct Seeder {
    /// Cursors that wait for the k-mer table, with the key in place of their first row.
    starting: Vec<Cursor>,
    stepping: Vec<Cursor>,
    /// Pieces that ended in this pass, each with whether the next base failed to match.
    ended: Vec<(Cursor, bool)>,
    /// The places allowed, by the piece's length.
    caps: Vec<u64>,
    min_len: usize,
    pub steps_taken: u64,
}

impl Seeder {
    /// Adds seeds to the reads named in `active`, from where their `untiled` bases end.
    pub fn tile(
        &mut self,
        context: Context,
        round: Round,
        reads: &mut [ReadState],
        active: &[u32],
    ) {
        let (index, options) = (context.index, context.options);
        let limit = options.max_occurrences;
        let round = Round { cap: round.cap.min(limit), sample: round.sample.min(limit), ..round };
        self.min_len = options
            .min_seed
            .unwrap_or(index.unique_len().max(LEAST_UNIQUE_LEN) + round.extra_len)
            .max(index.kmers.k + 1);
        self.caps.clear();
        self.caps.resize(self.min_len, 0);
        let growing = std::iter::successors(Some(round.first_cap * 4), |quarters| {
            Some(quarters + quarters / 2)
        });
        self.caps.extend(
            growing
                .map(|quarters| quarters / 4)
                .take_while(|&cap| cap < round.cap)
                .chain([round.cap]),
        );
        for &read in active {
            let first = context.queries.span(read as usize, round.reverse).start as u32;
            let state = &mut reads[read as usize];
            let cursor = Cursor { first, read, pieces_left: round.pieces, ..Cursor::default() };
            self.start_piece(context, state, cursor);
        }
        while !self.starting.is_empty() || !self.stepping.is_empty() {
            accelerated!(self.step(context));
            for number in 0..self.ended.len() {
                let (cursor, failed) = self.ended[number];
                self.end_piece(context, &round, &mut reads[cursor.read as usize], cursor, failed);
            }
        }
    }

    #[inline(always)]
    fn shortest_last_piece(&self, context: Context) -> usize {
        let slack = if context.options.min_seed.is_some() { 0 } else { LAST_PIECE_SLACK };
        self.min_len.saturating_sub(slack).max(context.index.kmers.k + 1)
    }

    #[inline(always)]
    fn start_piece(&mut self, context: Context, read: &mut ReadState, cursor: Cursor) {
        let (table, codes) =
            (&context.index.kmers, &context.queries.codes()[cursor.first as usize..]);
        while read.untiled >= self.shortest_last_piece(context) {
            if cursor.pieces_left == 0 {
                return;
            }
            let kmer = &codes[read.untiled - table.k..read.untiled];
            if let Some(key) = kmers::checked_key(kmer) {
                let (rows, to) =
                    (Interval { start: key as u64, end: 0 }, cursor.first + read.untiled as u32);
                return self.starting.push(Cursor {
                    rows,
                    from: to - table.k as u32,
                    to,
                    ..cursor
                });
            }
            read.untiled -= table.k - kmer.iter().position(|&code| code == N).unwrap_or(0);
        }
        read.untiled = 0;
    }

    /// Moves every cursor on by one base, or past its first k-mer.
    #[inline(always)]
    fn step(&mut self, context: Context) {
        let (bwt, codes, caps) = (context.index.bwt(), context.queries.codes(), &self.caps[..]);
        self.steps_taken += (self.stepping.len() + self.starting.len()) as u64;
        self.ended.resize(self.stepping.len(), Default::default());
        let (stepping, ended) = (&mut self.stepping[..], &mut self.ended[..]);
        let (mut kept, mut done) = (0, 0);
        for number in 0..stepping.len() {
            warm_ahead(stepping, number, |later| bwt.prefetch_interval(later.rows));
            let mut cursor = stepping[number];
            let code = codes[cursor.from as usize - 1];
            let rows = bwt.prepend(code & 3, cursor.rows);
            let failed = (rows.size() == 0) | (code == N);
            cursor.rows = select_unpredictable(failed, cursor.rows, rows);
            cursor.from -= u32::from(!failed);
            let cap = caps[((cursor.to - cursor.from) as usize).min(caps.len() - 1)];
            let ends = failed | (rows.size() <= cap) | (cursor.from == cursor.first);
            // Written to both lists and counted in one: a branch here would often be mispredicted.
            (stepping[kept], ended[done]) = (cursor, (cursor, failed));
            (kept, done) = (kept + usize::from(!ends), done + usize::from(ends));
        }
        self.stepping.truncate(kept);
        self.ended.truncate(done);
        let table = &context.index.kmers;
        for (number, &cursor) in self.starting.iter().enumerate() {
            warm_ahead(&self.starting, number, |later| table.prefetch(later.rows.start as usize));
            self.stepping
                .push(Cursor { rows: table.interval(bwt, cursor.rows.start as usize), ..cursor });
        }
        self.starting.clear();
    }

    #[inline(always)]
    fn end_piece(
        &mut self,
        context: Context,
        round: &Round,
        read: &mut ReadState,
        cursor: Cursor,
        failed: bool,
    ) {
        let (from, to) = (cursor.from - cursor.first, cursor.to - cursor.first);
        let (len, size) = ((to - from) as usize, cursor.rows.size());
        let piece = Seed {
            rows: cursor.rows,
            from,
            to,
            reverse: round.reverse,
            tiling: round.tiling,
            complete: true,
        };
        let long_enough =
            len >= if failed { self.min_len } else { self.shortest_last_piece(context) };
        let repetitive = len > self.min_len + 1 || (long_enough && size > round.cap);
        let strand = context.strand(read, round.reverse);
        if repetitive && !std::mem::replace(&mut read.repetitive, true) {
            read.periodic = strand.is_periodic(0..read.len, read.len / BASES_A_SLIP);
        }
        // Each locus of a microsatellite holds the piece many times over, and all look alike.
        let periodic = size > PERIODIC_CAP
            && (read.periodic
                || strand
                    .is_periodic(from as usize..to as usize, (len / BASES_A_SLIP).min(MOST_SLIPS)));
        if long_enough && size <= round.cap && !periodic {
            read.seeds.push(piece);
        } else {
            let sample = match (periodic, len == read.len) {
                (_, true) => {
                    WHOLE_READ_SAMPLE.max(if periodic { 0 } else { round.sample }).min(round.cap)
                }
                (true, false) => u64::from(read.periodic) * PERIODIC_SAMPLE.min(round.cap),
                (false, false) => round.sample,
            };
            if long_enough && sample > 0 {
                read.seeds.push(Seed {
                    rows: cursor.rows.sample(sample, read.hash),
                    complete: false,
                    ..piece
                });
            }
            // Differing from an N is no mismatch to speak of.
            if failed && strand.codes[from as usize - 1] != N {
                // With the base that failed, the piece is nowhere: every place differs in it.
                read.seeds.push(Seed { rows: Interval::default(), from: from - 1, ..piece });
            }
        }
        let spacing = read.len / MOST_PIECES;
        read.untiled =
            (from as usize - usize::from(failed)).min((to as usize).saturating_sub(spacing));
        self.start_piece(context, read, Cursor { pieces_left: cursor.pieces_left - 1, ..cursor });
    }
}
