//! Writes literals and matches as one deflate block with its own codes (RFC 1951, section 3.2.7).

use super::huffman::{Code, codes};
use super::matches::Match;
use super::{Window, word_at};
use crate::io::spec::deflate::{DISTANCES, LENGTH_CODE_ORDER, LITERALS_AND_LENGTHS};

const END_OF_BLOCK: usize = 256;
/// One less than deflate allows, so that four codes fit in a word beside the odd bits of a byte.
const LONGEST_CODE: u16 = 14;
/// Runs of so many literals are bases and qualities. They are much alike, so one in a few is
/// counted for the rest.
const LONG_RUN: usize = 64;
const SAMPLING: u32 = 5;
/// Twice the input is more than the longest codes can make of it.
const OUTPUT_BYTES: usize = 1 << 17;

pub type Output = [u8; OUTPUT_BYTES + 8];

struct Bits<'a> {
    out: &'a mut Output,
    filled: usize,
    pending: u64,
    pending_len: u32,
}

impl Bits<'_> {
    /// At most 56 bits.
    #[inline(always)]
    fn push(&mut self, bits: u64, len: u32) {
        self.pending |= bits << self.pending_len;
        self.pending_len += len;
        self.out[self.filled % OUTPUT_BYTES..][..8].copy_from_slice(&self.pending.to_le_bytes());
        self.filled += self.pending_len as usize / 8;
        self.pending >>= self.pending_len & 56;
        self.pending_len %= 8;
    }

    #[inline(always)]
    fn push_symbol(&mut self, codes: &[Code], symbol: Symbol) {
        let Code { bits, len } = codes[symbol.number];
        self.push(
            u64::from(bits) | u64::from(symbol.extra) << len,
            u32::from(len) + symbol.extra_len,
        );
    }

    #[inline(always)]
    fn push_four(&mut self, codes: [Code; 4]) {
        let join = |(low, low_len): (u64, u32), (high, high_len): (u64, u32)| {
            (low | high << low_len, low_len + high_len)
        };
        let [a, b, c, d] = codes.map(|code| (u64::from(code.bits), u32::from(code.len)));
        let (bits, len) = join(join(a, b), join(c, d));
        self.push(bits, len);
    }
}

/// A symbol, and the extra bits that follow its code.
#[derive(Clone, Copy)]
struct Symbol {
    number: usize,
    extra: u32,
    extra_len: u32,
}

impl Symbol {
    fn plain(number: usize) -> Self {
        Self { number, extra: 0, extra_len: 0 }
    }

    /// Section 3.2.5: each doubling of a value has 2^`precision` symbols.
    #[inline(always)]
    fn of(value: u32, precision: u32, first: usize) -> Self {
        let extra_len = (value | 1 << precision).ilog2() - precision;
        let number = first + ((extra_len << precision) + (value >> extra_len)) as usize;
        Self { number, extra: value & ((1 << extra_len) - 1), extra_len }
    }

    #[inline(always)]
    fn of_match(found: &Match) -> [Self; 2] {
        [
            Self::of(u32::from(found.len) - 3, 2, END_OF_BLOCK + 1),
            Self::of(u32::from(found.distance) - 1, 1, 0),
        ]
    }
}

fn push_header(bits: &mut Bits, literals: &[Code], distances: &[Code]) {
    let used = |codes: &[Code]| codes.iter().rposition(|code| code.len > 0).unwrap_or(0) + 1;
    let (literals, distances) = (&literals[..used(literals)], &distances[..used(distances)]);
    let mut symbols = Vec::with_capacity(LITERALS_AND_LENGTHS);
    for run in [literals, distances].concat().chunk_by(|one, next| one.len == next.len) {
        let (len, mut left) = (usize::from(run[0].len), run.len() as u32);
        while left > 0 {
            let (number, least, extra_len) = match (len, left) {
                (0, 11..) => (18, 11, 7),
                (0, 3..) => (17, 3, 3),
                (_, 3..) if left < run.len() as u32 => (16, 3, 2),
                _ => (len, 1, 0),
            };
            let extra = (left - least).min((1 << extra_len) - 1);
            symbols.push(Symbol { number, extra, extra_len });
            left -= least + extra;
        }
    }
    let mut counts = [0; LENGTH_CODE_ORDER.len()];
    symbols.iter().for_each(|symbol| counts[symbol.number] += 1);
    let length_codes = codes(&counts, 7);
    // The last block, and one with codes of its own.
    bits.push(0b101, 3);
    bits.push(literals.len() as u64 - 257, 5);
    bits.push(distances.len() as u64 - 1, 5);
    bits.push(LENGTH_CODE_ORDER.len() as u64 - 4, 4);
    LENGTH_CODE_ORDER.iter().for_each(|&symbol| bits.push(length_codes[symbol].len.into(), 3));
    symbols.into_iter().for_each(|symbol| bits.push_symbol(&length_codes, symbol));
}

/// Calls `visit` with the bytes of `start..end` in fours. Those missing from the last four, which
/// may be all, are given as `END_OF_BLOCK`: one loop without a tail is mispredicted only once.
#[inline(always)]
fn in_fours(window: &Window, mut start: usize, end: usize, mut visit: impl FnMut([usize; 4])) {
    let four = |at: usize| (word_at(window, at) as u32).to_le_bytes().map(usize::from);
    while start + 4 <= end {
        visit(four(start));
        start += 4;
    }
    let bytes = four(start);
    visit(std::array::from_fn(|at| {
        std::hint::select_unpredictable(start + at < end, bytes[at], END_OF_BLOCK)
    }));
}

/// How often each literal and length occurs, about, and each distance. Every literal gets a count.
#[inline(always)]
fn count(
    window: &Window,
    len: usize,
    matches: &[Match],
) -> ([u32; LITERALS_AND_LENGTHS], [u32; DISTANCES]) {
    // Four tables, since equal bytes in a row would wait for each other in one.
    let (mut tables, mut distances) = ([[0; LITERALS_AND_LENGTHS]; 4], [0; DISTANCES]);
    let (mut at, mut long_runs) = (0, 0);
    for found in matches.iter().map(Some).chain([None]) {
        let end = found.map_or(len, |found| found.start.into());
        let is_long = end - at >= LONG_RUN;
        if !is_long || long_runs % SAMPLING == 0 {
            let weight = if is_long { SAMPLING } else { 1 };
            in_fours(
                window,
                at,
                end,
                #[inline(always)]
                |bytes| (0..4).for_each(|lane| tables[lane][bytes[lane]] += weight),
            );
        }
        long_runs += u32::from(is_long);
        let Some(found) = found else { break };
        let [length, distance] = Symbol::of_match(found);
        tables[0][length.number] += 1;
        distances[distance.number] += 1;
        at = end + usize::from(found.len);
    }
    let mut counts: [u32; _] =
        std::array::from_fn(|symbol| tables.iter().map(|table| table[symbol]).sum());
    counts[..END_OF_BLOCK].iter_mut().for_each(|count| *count = (*count).max(1));
    counts[END_OF_BLOCK] = 1;
    (counts, distances)
}

/// Returns the size of the block.
#[inline(always)]
pub fn write_block(window: &Window, len: usize, matches: &[Match], out: &mut Output) -> usize {
    let (literals, distances) = count(window, len, matches);
    let mut literals = codes(&literals, LONGEST_CODE);
    let distances = codes(&distances, LONGEST_CODE);

    let mut header = Bits { out, filled: 0, pending: 0, pending_len: 0 };
    push_header(&mut header, &literals, &distances);
    // A copy whose address is never taken can stay in registers.
    let mut bits = Bits { out: header.out, ..header };
    let (end_of_block, mut at) = (std::mem::take(&mut literals[END_OF_BLOCK]), 0);
    for found in matches.iter().map(Some).chain([None]) {
        let end = found.map_or(len, |found| found.start.into());
        in_fours(
            window,
            at,
            end,
            #[inline(always)]
            |bytes| bits.push_four(bytes.map(|byte| literals[byte])),
        );
        let Some(found) = found else { break };
        let [length, distance] = Symbol::of_match(found);
        bits.push_symbol(&literals, length);
        bits.push_symbol(&distances, distance);
        at = end + usize::from(found.len);
    }
    bits.push_symbol(&[end_of_block], Symbol::plain(0));
    bits.filled + usize::from(bits.pending_len > 0)
}
