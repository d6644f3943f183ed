//! Finds the diagonals on which part of a read shares k-mers with a short stretch of the
//! reference. It spares most alignments in a mate's window or across a long gap.

use crate::dna::N;

const K: usize = 10;
/// Only every third k-mer of the window is looked up, so any 12 equal bases are seen.
const STRIDE: usize = 3;
/// A read's k-mers fill a small part of this table, which clears in a few cycles.
const TABLE_BITS: u32 = 10;
/// The places of one k-mer in the read that get a vote, which bounds the cost of tandem repeats.
const MOST_REPEATS: usize = 6;

/// The k-mers of a read, chained by hash: each link is an offset plus one, or 0.
#[derive(Default)]
struct Table {
    read: Vec<u8>,
    heads: Vec<u32>,
    earlier: Vec<u32>,
}

#[derive(Default)]
pub struct KmerFilter {
    /// The last two, the latest first: a mate is sought on either strand beside many hits.
    tables: [Table; 2],
    votes: Vec<u32>,
    voted: Vec<usize>,
    /// After a search: where in the window the read would start, with the votes, most first.
    pub best: Vec<(i64, u32)>,
}

/// The codes of a k-mer in one word: those of two overlapping halves, in separate bits.
#[inline(always)]
fn kmer(codes: &[u8]) -> u64 {
    let eight =
        |from: usize| codes[from..].first_chunk().map_or(0, |bytes| u64::from_le_bytes(*bytes));
    eight(0) | eight(K - 8) << 4
}

#[inline(always)]
fn bucket(kmer: u64) -> usize {
    (kmer.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - TABLE_BITS)) as usize
}

impl Table {
    fn fill(&mut self, read: &[u8]) {
        read.clone_into(&mut self.read);
        self.heads.clear();
        self.heads.resize(1 << TABLE_BITS, 0);
        self.earlier.clear();
        let heads = &mut self.heads[..1 << TABLE_BITS];
        self.earlier.extend(
            (1..)
                .zip(read.windows(K))
                .map(|(link, codes)| std::mem::replace(&mut heads[bucket(kmer(codes))], link)),
        );
    }
}

impl KmerFilter {
    pub fn search(&mut self, read: &[u8], window: &[u8], most: usize) {
        self.best.clear();
        if read.len() < K || window.len() < K {
            return;
        }
        if self.tables[0].read != read {
            self.tables.swap(0, 1);
            if self.tables[0].read != read {
                self.tables[0].fill(read);
            }
        }
        let (heads, earlier) =
            (&self.tables[0].heads[..1 << TABLE_BITS], &self.tables[0].earlier[..]);
        self.votes.resize(self.votes.len().max(window.len() + read.len()), 0);
        for at in (0..window.len() + 1 - K).step_by(STRIDE) {
            let wanted = kmer(&window[at..][..K]);
            let (mut link, mut repeats) = (heads[bucket(wanted)], 0);
            while link != 0 && repeats < MOST_REPEATS {
                let offset = link as usize - 1;
                if kmer(&read[offset..][..K]) == wanted
                    && wanted & u64::from_ne_bytes([N | N << 4; 8]) == 0
                {
                    let slot = at + read.len() - offset;
                    if self.votes[slot] == 0 {
                        self.voted.push(slot);
                    }
                    self.votes[slot] += 1;
                }
                (link, repeats) = (earlier[offset], repeats + 1);
            }
        }
        let counted = self
            .voted
            .drain(..)
            .map(|slot| (slot as i64 - read.len() as i64, std::mem::take(&mut self.votes[slot])));
        self.best.extend(counted);
        self.best.sort_unstable_by_key(|&(start, votes)| (std::cmp::Reverse(votes), start));
        self.best.truncate(most);
    }
}
