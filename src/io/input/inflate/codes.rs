//! A block's Huffman codes (RFC 1951, section 3.2), and the tables of the fast loop.

use super::bits::Bits;
use super::{Result, corrupt};

/// RFC 1951, sections 3.2.5 and 3.2.7.
const LITERALS_AND_LENGTHS: usize = 286;
const DISTANCES: usize = 30;
/// The order in which a block's header gives the code for code lengths.
const LENGTH_CODE_ORDER: [usize; 19] =
    [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];

const LONGEST_CODE: usize = 15;
pub const END_OF_BLOCK: u16 = 256;
/// Both tables stay in the L1 cache beside the window, and are made in a few percent of a block's time.
const STEP_BITS: u32 = 11;
const DISTANCE_BITS: u32 = 9;

/// Section 3.2.5: a symbol's least value and its extra bits. Each doubling has 2^`precision` symbols.
#[inline(always)]
fn range(number: u32, precision: u32) -> (u32, u32) {
    let extra_bits = (number >> precision).saturating_sub(1);
    ((number - (extra_bits << precision)) << extra_bits, extra_bits)
}

/// The least length of a match and its extra bits, for a symbol above the end of the block.
#[inline(always)]
pub fn length_range(symbol: u16) -> Option<(u32, u32)> {
    match u32::from(symbol - END_OF_BLOCK - 1) {
        number @ ..28 => Some(range(number, 2)).map(|(least, bits)| (least + 3, bits)),
        28 => Some((258, 0)),
        _ => None,
    }
}

#[inline(always)]
pub fn distance_range(symbol: u16) -> Option<(u32, u32)> {
    let (least, bits) = (usize::from(symbol) < DISTANCES).then(|| range(symbol.into(), 1))?;
    Some((least + 1, bits))
}

#[derive(Default)]
pub struct Code {
    /// The symbols in the order of their codes, and how many codes each length has.
    symbols: Vec<u16>,
    counts: [u16; LONGEST_CODE + 1],
}

impl Code {
    /// As in zlib, a code may be incomplete only if it has at most one symbol, of one bit.
    fn new(lengths: &[u8]) -> Result<Self> {
        let (mut counts, mut next) = ([0; LONGEST_CODE + 1], [0; LONGEST_CODE + 2]);
        lengths.iter().for_each(|&len| counts[usize::from(len)] += 1);
        let mut free = 1 << LONGEST_CODE;
        for len in 1..=LONGEST_CODE {
            next[len + 1] = next[len] + usize::from(counts[len]);
            free -= i32::from(counts[len]) << (LONGEST_CODE - len);
        }
        let used = next[LONGEST_CODE + 1];
        if free < 0 || free > 0 && used > counts[1].into() {
            return Err(corrupt("invalid code lengths"));
        }
        let mut symbols = vec![0; used];
        for (symbol, &len) in (0..).zip(lengths).filter(|(_, len)| **len > 0) {
            symbols[next[usize::from(len)]] = symbol;
            next[usize::from(len)] += 1;
        }
        Ok(Self { symbols, counts })
    }

    /// The plain way, a bit at a time.
    #[inline(always)]
    pub fn take(&self, bits: &mut Bits) -> Result<u16> {
        let (word, mut rank, mut shorter) = (bits.peek(), 0, 0);
        for len in 1..=LONGEST_CODE {
            let count = usize::from(self.counts[len]);
            rank = 2 * rank + (word >> (len - 1) & 1) as usize;
            if rank < count {
                return bits.take(len as u32).map(|_| self.symbols[shorter + rank]);
            }
            (rank, shorter) = (rank - count, shorter + count);
        }
        Err(corrupt("invalid code"))
    }

    /// Calls `each` with every symbol of up to `longest` bits: its code as it is read, and its length.
    fn for_each(&self, longest: u32, mut each: impl FnMut(u16, usize, u32)) {
        let (mut symbols, mut code) = (self.symbols.iter(), 0u32);
        for len in 1..=longest {
            for &symbol in symbols.by_ref().take(self.counts[len as usize].into()) {
                each(symbol, (code.reverse_bits() >> (32 - len)) as usize, len);
                code += 1;
            }
            code <<= 1;
        }
    }
}

/// What the next bits stand for: up to two literals, and then the length of a match or none.
#[derive(Clone, Copy)]
pub struct Step(u32);

impl Step {
    /// For the plain way: a long code, a very long match, the end of the block or a fault.
    const SLOW: Self = Self::new(0, 0, 0xff, 0);

    const fn new(bits: u32, literal_count: u32, match_len: u32, literal: u32) -> Self {
        Self(bits | literal_count << 6 | match_len << 8 | literal << 16)
    }

    #[inline(always)]
    pub fn bits(self) -> u32 {
        self.0 & 63
    }

    #[inline(always)]
    pub fn literal_count(self) -> usize {
        (self.0 >> 6 & 3) as usize
    }

    #[inline(always)]
    pub fn match_len(self) -> usize {
        (self.0 >> 8 & 0xff) as usize
    }

    #[inline(always)]
    pub fn literals(self) -> [u8; 2] {
        ((self.0 >> 16) as u16).to_le_bytes()
    }

    #[inline(always)]
    pub fn is_slow(self) -> bool {
        self.match_len() == Self::SLOW.match_len()
    }
}

/// The bits of a distance with and without the extra ones, and its least value: 0 if slow.
#[derive(Clone, Copy)]
pub struct Distance(u32);

impl Distance {
    /// Takes no bits, and points at bytes that were written long ago.
    pub const NONE: Self = Self(256 << 16);

    #[inline(always)]
    pub fn bits(self) -> u32 {
        self.0 & 63
    }

    #[inline(always)]
    pub fn value(self, word: u64) -> usize {
        (self.0 >> 16) as usize + ((word & !(!0 << self.bits())) >> (self.0 >> 8 & 63)) as usize
    }
}

pub struct Codes {
    pub literals: Code,
    pub distances: Code,
    steps: [Step; 1 << STEP_BITS],
    short_distances: [Distance; 1 << DISTANCE_BITS],
}

impl Codes {
    fn new(literals: &[u8], distances: &[u8]) -> Result<Box<Self>> {
        let mut codes = Box::new(Self {
            literals: Code::new(literals)?,
            distances: Code::new(distances)?,
            steps: [Step::SLOW; _],
            short_distances: [Distance(0); _],
        });
        codes.fill_tables();
        Ok(codes)
    }

    fn fill_tables(&mut self) {
        fn fill<T: Copy>(table: &mut [T], code: usize, len: u32, entry: T) {
            table[code..].iter_mut().step_by(1 << len).for_each(|slot| *slot = entry);
        }
        self.distances.for_each(DISTANCE_BITS, |symbol, code, len| {
            if let Some((least, extra_bits)) = distance_range(symbol) {
                let entry = Distance((len + extra_bits) | len << 8 | least << 16);
                fill(&mut self.short_distances, code, len, entry);
            }
        });
        let mut singles = [Step::SLOW; 1 << STEP_BITS];
        self.literals.for_each(STEP_BITS, |symbol, code, len| {
            if symbol < END_OF_BLOCK {
                fill(&mut singles, code, len, Step::new(len, 1, 0, symbol.into()));
            } else if symbol > END_OF_BLOCK
                && let Some((least, extra_bits)) = length_range(symbol)
                && len + extra_bits <= STEP_BITS
            {
                for extra in (0..1 << extra_bits).take_while(|extra| least + extra < 0xff) {
                    let step = Step::new(len + extra_bits, 0, least + extra, 0);
                    fill(&mut singles, code | (extra as usize) << len, step.bits(), step);
                }
            }
        });
        for (word, (step, &first)) in self.steps.iter_mut().zip(&singles).enumerate() {
            let next = singles[(word >> first.bits()) % singles.len()];
            let joins = (first.match_len() == 0)
                & !next.is_slow()
                & (first.bits() + next.bits() <= STEP_BITS);
            let added = next.0 & 0xffff | next.0 >> 16 << 24;
            *step = Step(first.0 + std::hint::select_unpredictable(joins, added, 0));
        }
    }

    /// Section 3.2.6.
    pub fn fixed() -> Result<Box<Self>> {
        Self::new(&[&[8; 144][..], &[9; 112], &[7; 24], &[8; 8]].concat(), &[5; 32])
    }

    /// Section 3.2.7.
    pub fn read(bits: &mut Bits) -> Result<Box<Self>> {
        let (literals, distances) = (bits.take(5)? as usize + 257, bits.take(5)? as usize + 1);
        let mut own_lengths = [0; LENGTH_CODE_ORDER.len()];
        for &symbol in &LENGTH_CODE_ORDER[..bits.take(4)? as usize + 4] {
            own_lengths[symbol] = bits.take(3)? as u8;
        }
        let (code, mut lengths) = (Code::new(&own_lengths)?, Vec::new());
        while lengths.len() < literals + distances {
            let (len, times) = match (code.take(bits)?, lengths.last()) {
                (len @ ..16, _) => (len as u8, 1),
                (16, Some(&last)) => (last, 3 + bits.take(2)?),
                (17, _) => (0, 3 + bits.take(3)?),
                (18, _) => (0, 11 + bits.take(7)?),
                _ => return Err(corrupt("invalid code lengths")),
            };
            lengths.resize(lengths.len() + times as usize, len);
        }
        if literals > LITERALS_AND_LENGTHS
            || distances > DISTANCES
            || lengths.len() > literals + distances
            || lengths[usize::from(END_OF_BLOCK)] == 0
        {
            return Err(corrupt("invalid code lengths"));
        }
        Self::new(&lengths[..literals], &lengths[literals..])
    }

    #[inline(always)]
    pub fn step(&self, word: u64) -> Step {
        self.steps[word as usize % self.steps.len()]
    }

    #[inline(always)]
    pub fn distance(&self, word: u64) -> Distance {
        self.short_distances[word as usize % self.short_distances.len()]
    }
}
