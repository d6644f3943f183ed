//! Sorts the suffixes that start in one block, as suffixes of the whole text.
//!
//! The block is given an end symbol that stands for the *tail*, the text after it. Symbols whose
//! suffix is greater than the tail are raised above that symbol, so a comparison that reaches the
//! block's end comes out as it would in the whole text. Blocks can be sorted in any order.

use std::ops::Range;

use libsais::SuffixArrayConstruction;

use crate::dna::Planes;
use crate::error::{Error, Result};
use crate::index::text::Text;
use crate::sys::memory::Buffer;

const TAIL_SYMBOL: u8 = 4;
const RAISE: u8 = TAIL_SYMBOL + 1;

/// A block's symbol and suffix array entry, and one byte for SA-IS at its worst.
pub const BYTES_A_SYMBOL: u64 = 1 + 4 + 1;

pub struct SortedBlock {
    pub span: Range<u64>,
    codes: Buffer<u8>,
    order: Buffer<i32>,
}

impl SortedBlock {
    pub fn with_capacity(len: usize) -> Result<Self> {
        Ok(Self { span: 0..0, codes: Buffer::zeroed(len + 64)?, order: Buffer::zeroed(len + 1)? })
    }

    fn len(&self) -> usize {
        (self.span.end - self.span.start) as usize
    }

    pub fn codes(&self) -> &[u8] {
        &self.codes[..self.len()]
    }

    /// The offsets of the suffixes, smallest suffix first.
    pub fn order(&self) -> &[i32] {
        &self.order[..self.len()]
    }

    pub fn sort(&mut self, text: Text, span: Range<u64>) -> Result<()> {
        self.span = span.clone();
        let len = self.len();
        let (symbols, order) = (&mut self.codes[..], &mut self.order[..=len]);
        let mut tail =
            Tail { text, start: span.end, own_matches: order, known: 1, own_reach: 0..0 };
        let (head, mut reach) = (text.window(span.end), 0..0);
        for (first, symbols) in span.clone().step_by(64).zip(symbols.as_chunks_mut::<64>().0) {
            // Nearly every suffix is told from the tail by its first few symbols, 64 at a time.
            let (window, next) = (text.window(first), text.window(first + 64));
            let (mut greater, mut equal) = (0, !0u64);
            for depth in 0..QUICK_DEPTH.min(text.symbols() - span.end) {
                let (facing, code) = (window.join(next, depth as u32), head.code(depth as usize));
                greater |=
                    equal & (code + 1..4).fold(0, |bits, larger| bits | facing.equal_to(larger));
                equal &= facing.equal_to(code);
            }
            while equal != 0 && first + u64::from(equal.trailing_zeros()) < span.end {
                greater |= u64::from(
                    tail.is_less_than(first + u64::from(equal.trailing_zeros()), &mut reach),
                ) << equal.trailing_zeros();
                equal &= equal - 1;
            }
            let raised = Planes { low: greater, high: 0 };
            for (byte, symbols) in symbols.as_chunks_mut::<8>().0.iter_mut().enumerate() {
                let [codes, raised] =
                    [window, raised].map(|planes| u64::from_le_bytes(planes.eight_codes(byte)));
                *symbols = (codes + raised * u64::from(RAISE)).to_le_bytes();
            }
        }
        symbols[len] = TAIL_SYMBOL;
        SuffixArrayConstruction::for_text(&symbols[..=len])
            .in_borrowed_buffer(&mut *order)
            .single_threaded()
            .run()
            .map_err(|cause| Error::new(format_args!("suffix sorting failed: {cause}")))?;
        // The tail's own suffix belongs to the next block.
        let tail = order.partition_point(|&suffix| symbols[suffix as usize] < TAIL_SYMBOL);
        order.copy_within(tail + 1.., tail);
        symbols[..len]
            .iter_mut()
            .for_each(|symbol| *symbol = (*symbol).min(symbol.wrapping_sub(RAISE)));
        Ok(())
    }
}

/// One suffix in 4^6 agrees with the tail for this long, and is compared on its own.
const QUICK_DEPTH: u64 = 6;

/// Compares suffixes with the tail in linear time in all, even in a tandem repeat, by the Z
/// algorithm (Gusfield, "Algorithms on Strings, Trees, and Sequences", section 1.4).
struct Tail<'a> {
    text: Text<'a>,
    start: u64,
    /// For the first `known` offsets into the tail: how far the suffix there agrees with the tail.
    own_matches: &'a mut [i32],
    known: usize,
    own_reach: Range<u64>,
}

impl Tail<'_> {
    /// `reach` is the match with the tail that ends last, among the suffixes asked about so far.
    fn is_less_than(&mut self, at: u64, reach: &mut Range<u64>) -> bool {
        while reach.contains(&at) && self.known as u64 <= at - reach.start {
            let mut own_reach = self.own_reach.clone();
            let agreed = self.agreement(self.start + self.known as u64, &mut own_reach);
            self.own_matches[self.known] = agreed.min(i32::MAX as u64) as i32;
            (self.own_reach, self.known) = (own_reach, self.known + 1);
        }
        let agreed = self.agreement(at, reach);
        self.start + agreed == self.text.symbols()
            || self.text.code(at + agreed) > self.text.code(self.start + agreed)
    }

    fn agreement(&self, at: u64, reach: &mut Range<u64>) -> u64 {
        let limit = self.text.symbols().saturating_sub(at.max(self.start));
        let mut agreed = 0;
        if reach.contains(&at) {
            agreed = (self.own_matches[(at - reach.start) as usize] as u64).min(reach.end - at);
        }
        while agreed < limit {
            let differences =
                self.text.window(at + agreed).differences(self.text.window(self.start + agreed));
            agreed = limit.min(agreed + u64::from(differences.trailing_zeros()));
            if differences != 0 {
                break;
            }
        }
        if at + agreed > reach.end {
            *reach = at..at + agreed;
        }
        agreed
    }
}
