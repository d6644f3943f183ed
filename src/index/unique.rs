//! The map of unique pieces: the reference cut into short strings that each occur once in the text.
//!
//! Any other place differs from a hit in every piece under it. So one cache line tells what would
//! take a search for each piece.

use rayon::prelude::*;

use super::bwt::{Interval, TextIndex};
use super::kmers::KmerTable;
use super::text::{Letters, Text};
use crate::dna::bits_from;
use crate::error::Result;
use crate::sys::memory::{Buffer, Frozen, bursts, prefetch, prefetch_ahead};
use crate::sys::simd::accelerated;

/// The bases that are cut without regard to their neighbours. Stored indexes depend on it.
pub const BLOCK: usize = 1 << 13;
/// The bases of the blocks that one thread cuts in lockstep.
const TASK: usize = 128 * BLOCK;

/// A mark at a position is a cut before that base. Between any two marks lies a unique string.
pub struct UniqueMap {
    /// For each strand that needs its own, a bit a position and then a word of zeros or more.
    pub marks: Frozen<u64>,
    /// Where those for the reverse strand start.
    reverse_start: usize,
}

fn words_a_strand(text: Text) -> usize {
    text.reference.bases() as usize / 64 + 2
}

/// In four letters, a string is unique if its reverse complement is.
fn strands(text: Text) -> usize {
    1 + usize::from(text.letters == Letters::Three)
}

impl UniqueMap {
    /// `None` unless there is a bit for each position.
    pub fn stored(text: Text, marks: Frozen<u64>) -> Option<Self> {
        let reverse_start = (strands(text) - 1) * words_a_strand(text);
        (marks.len() == strands(text) * words_a_strand(text))
            .then_some(Self { marks, reverse_start })
    }

    /// Works on the current thread pool. No piece is shorter than `least`, or than a k-mer.
    pub fn build(text: Text, bwt: impl TextIndex, table: &KmerTable, least: usize) -> Result<Self> {
        let (bases, words) = (text.reference.bases() as usize, words_a_strand(text));
        let mut marks = Buffer::<u64>::zeroed(strands(text) * words)?;
        for (marks, reverse) in marks.chunks_mut(words).zip([false, true]) {
            let tasks = marks.par_chunks_mut(TASK / 64).take(bases.div_ceil(TASK)).enumerate();
            tasks.for_each_init(Vec::new, |codes, (task, marks)| {
                let (first, len) = (task * TASK, TASK.min(bases - task * TASK));
                unpack(text, if reverse { 2 * bases - first - len } else { first }, len, codes);
                let turned = |at: usize| if reverse { len - at } else { at };
                let blocks = (0..len).step_by(BLOCK).map(|start| {
                    let ends = [start, len.min(start + BLOCK)].map(turned);
                    (ends[0].min(ends[1]), ends[0].max(ends[1]))
                });
                accelerated!(cut(bwt, table, codes, blocks, least, |at| {
                    marks[turned(at) / 64] |= 1 << (turned(at) % 64);
                }));
            });
        }
        Ok(Self { marks: marks.freeze(), reverse_start: (strands(text) - 1) * words })
    }

    #[inline(always)]
    fn bit(&self, reverse: bool, position: i64) -> usize {
        usize::from(reverse) * 64 * self.reverse_start + position as usize
    }

    /// The marks at the 64 positions from `position` on, for one strand of the text.
    #[inline(always)]
    pub fn window(&self, reverse: bool, position: i64) -> u64 {
        bits_from(&self.marks, self.bit(reverse, position))
    }

    #[inline(always)]
    pub fn prefetch(&self, reverse: bool, position: i64, len: usize) {
        let first = self.bit(reverse, position.max(0)) / 64;
        prefetch(&self.marks, first);
        prefetch(&self.marks, first + len / 64 + 1);
    }
}

/// Replaces `codes` with at least `len` symbols of the text.
fn unpack(text: Text, first: usize, len: usize, codes: &mut Vec<u8>) {
    codes.clear();
    for at in (first..first + len).step_by(64) {
        codes.extend_from_slice(&text.window(at as u64).codes());
    }
}

/// The piece `from..to` of a block that starts at `first`.
#[derive(Clone, Copy)]
struct Piece {
    rows: Interval,
    first: usize,
    from: usize,
    to: usize,
}

/// Cuts each block from its end: a piece grows until it is unique, and the next starts before it.
/// `mark` hears where each starts, unless that is where its block does.
#[inline(always)]
fn cut(
    bwt: impl TextIndex,
    table: &KmerTable,
    codes: &[u8],
    blocks: impl Iterator<Item = (usize, usize)>,
    least: usize,
    mut mark: impl FnMut(usize),
) {
    let least = least.max(table.k);
    // With the k-mer's key in place of the first row.
    let start = |first: usize, to: usize| {
        let from = (to > first + least).then(|| to - table.k)?;
        let key = table.checked_key(&codes[from..to])?;
        Some(Piece { rows: Interval { start: key as u64, end: 0 }, first, from, to })
    };
    let mut starting: Vec<Piece> = blocks.filter_map(|(first, end)| start(first, end)).collect();
    let mut growing: Vec<Piece> = Vec::with_capacity(starting.len());
    while !starting.is_empty() || !growing.is_empty() {
        for burst in bursts(growing.len()) {
            growing[burst.ahead].iter().for_each(|later| bwt.prefetch_interval(later.rows));
            for piece in &mut growing[burst.now] {
                piece.from -= 1;
                piece.rows = bwt.prepend(codes[piece.from], piece.rows);
            }
        }
        for (number, &piece) in starting.iter().enumerate() {
            prefetch_ahead(&starting, number, |later| table.prefetch(later.rows.start as usize));
            growing.push(Piece { rows: table.interval(bwt, piece.rows.start as usize), ..piece });
        }
        starting.clear();
        let mut kept = 0;
        for number in 0..growing.len() {
            let piece = growing[number];
            let from = piece.from.min(piece.to - least);
            if from > piece.first && piece.rows.size() <= 1 {
                mark(from);
                starting.extend(start(piece.first, from));
            } else if from > piece.first {
                growing[kept] = piece;
                kept += 1;
            }
        }
        growing.truncate(kept);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing;

    #[test]
    fn the_marks_are_those_of_counting_each_string() {
        let mut rng = fastrand::Rng::with_seed(1);
        let contigs = testing::awkward_contigs(&mut rng, 300);
        for letters in Letters::BOTH {
            let index = testing::index_in(letters, &contigs, 8, 1 << 14);
            let (map, bases) = (index.unique.as_ref().unwrap(), index.reference.bases() as usize);
            let text: Vec<u8> = (0..2 * bases as u64).map(|at| index.text().code(at)).collect();
            assert!(bases > BLOCK);
            for reverse in [false, true].into_iter().take(strands(index.text())) {
                let (turned, mut marks) = (|at| if reverse { 2 * bases - at } else { at }, vec![]);
                for start in (0..bases).step_by(BLOCK) {
                    let ends = [start, bases.min(start + BLOCK)].map(turned);
                    let (first, mut to) = (ends[0].min(ends[1]), ends[0].max(ends[1]));
                    for from in (first + 1..to).rev() {
                        let piece = &text[from..to];
                        let is_unique = || {
                            memchr::memmem::find(&text, piece) == Some(from)
                                && memchr::memmem::find(&text[from + 1..], piece).is_none()
                        };
                        if piece.len() >= index.unique_len() && is_unique() {
                            marks.push(turned(from));
                            to = from;
                        }
                    }
                }
                marks.sort_unstable();
                let found = (0..=bases).filter(|&at| map.window(reverse, at as i64) & 1 == 1);
                assert!(marks.len() > 100 && found.eq(marks));
            }
        }
    }
}
