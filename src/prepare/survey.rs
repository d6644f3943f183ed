//! Learns the adapters from the head of the input.

use std::cmp::Reverse;

use memchr::memmem::Finder;
use rustc_hash::{FxHashMap, FxHashSet};

use super::adapter::{Adapter, Adapters, LONGEST_ADAPTER};
use super::cut::Cutter;
use super::{part, poly_g};
use crate::align::Read;
use crate::dna::{self, LETTERS, N};

/// The head is held in memory, so long reads end it early.
const MOST_BASES: usize = 16 << 20;
/// An adapter has to show in so many reads, and each of its bases in half as many.
const FEWEST_READS: usize = 20;
/// A single read's must also be in one read of this many.
const RAREST: usize = 1000;
/// The share of the reads that agree on a base of an adapter. Leftward it takes more, since the
/// last base of the molecules may be biased, or one small RNA be most of a library.
const AGREEING_PERCENT: usize = 60;
const LEFTWARD_PERCENT: usize = 85;
/// An adapter of single reads is grown from a frequent word of this length.
const WORD: usize = 10;
const MOST_TRIES: usize = 32;
const LONGEST_GROWTH: usize = 100;
/// A shorter consensus could be in any genome by chance, and could be any motif.
const TELLING_BASES: usize = 16;
/// Fewer bases of adapter do little harm.
const HARMFUL_BASES: usize = 5;

/// Copies of the first reads. It counts fragments, so it does not depend on where batches end.
pub struct Survey {
    room: usize,
    bases: usize,
    /// The bases and qualities of single reads, and of mates that follow each other.
    reads: [Vec<[Vec<u8>; 2]>; 2],
}

/// The commonest of some letters, if enough of them are it.
fn consensus(letters: impl Iterator<Item = u8>, percent: usize) -> Option<u8> {
    let mut counts = [0; 4];
    letters.map(dna::code).filter(|&code| code < N).for_each(|code| counts[usize::from(code)] += 1);
    let total: usize = counts.iter().sum();
    let agreed = counts.iter().position(|&count| 100 * count >= percent * total);
    agreed.filter(|_| total >= FEWEST_READS / 2).map(|code| LETTERS[code])
}

/// What tails that start alike agree on, with N where they do not.
fn rightward(tails: &[&[u8]], len: usize) -> Vec<u8> {
    let column = |at: usize| tails.iter().filter_map(move |tail| tail.get(at).copied());
    (0..len).map(|at| consensus(column(at), AGREEING_PERCENT).unwrap_or(b'N')).collect()
}

impl Survey {
    pub fn new(fragments: usize) -> Self {
        Self { room: fragments, bases: 0, reads: Default::default() }
    }

    /// Takes single reads, or pairs that follow each other, and returns whether it wants more.
    pub fn extend(&mut self, reads: &[Read], paired: bool) -> bool {
        let has_room = |own: &Self| own.room > 0 && own.bases < MOST_BASES;
        for fragment in reads.chunks(1 + usize::from(paired)) {
            if !has_room(self) {
                break;
            }
            self.room -= 1;
            for read in fragment {
                self.bases += read.bases.len();
                self.reads[usize::from(paired)].push([read.bases, read.qualities].map(Vec::from));
            }
        }
        has_room(self)
    }

    fn list(&self, paired: bool) -> Vec<Read<'_>> {
        let reads = self.reads[usize::from(paired)].iter();
        reads.map(|[bases, qualities]| Read::new(b"", bases).with_qualities(qualities)).collect()
    }

    /// `is_genome` says whether some bases align, as a repeat's or an amplicon's would.
    pub fn adapters(&self, mut is_genome: impl FnMut(&[u8]) -> bool) -> Adapters {
        let (singles, mates) = (self.list(false), self.list(true));
        if singles.len() <= mates.len() {
            return of_pairs(&mates, &mut is_genome);
        }
        let adapter = of_singles(&singles, &mut is_genome).unwrap_or_default();
        Adapters([adapter.clone(), adapter])
    }

    /// The share of the reads that surely run on into an adapter, if those are more than a few.
    pub fn share_with(&self, adapters: &Adapters) -> f64 {
        let (mut with, mut all) = (0, 0);
        for paired in [false, true] {
            let (reads, mut cuts) = (self.list(paired), Vec::new());
            Cutter::default().cut(adapters, &reads, paired, &mut cuts);
            let lengths = reads.iter().zip(cuts).map(|(read, cut)| read.bases.len() - cut.limit);
            with += lengths.filter(|&bases| bases >= HARMFUL_BASES).count();
            all += reads.len();
        }
        if with < FEWEST_READS { 0.0 } else { with as f64 / all as f64 }
    }
}

fn lit<'a>(read: &Read<'a>) -> Read<'a> {
    part(read, 0..poly_g::lit_len(read))
}

/// The consensus of what follows the overlap of the mates.
fn of_pairs(mates: &[Read], is_genome: &mut dyn FnMut(&[u8]) -> bool) -> Adapters {
    let (mut cutter, unknown) = (Cutter::default(), Adapters::default());
    let mut tails = [Vec::new(), Vec::new()];
    for pair in mates.as_chunks::<2>().0 {
        let (longest, pair) =
            (pair[0].bases.len().max(pair[1].bases.len()), pair.map(|own| lit(&own)));
        if let Some(end) = cutter.end_of_pair(&unknown, &pair, longest).filter(|end| end.is_unique)
        {
            for (tails, read) in tails.iter_mut().zip(pair) {
                tails.extend(read.bases.get(end.len..).filter(|tail| !tail.is_empty()));
            }
        }
    }
    Adapters(tails.map(|tails| {
        let adapter = Adapter::new(&rightward(&tails, LONGEST_ADAPTER));
        let known = adapter.bases().iter().filter(|&&base| base != b'N').count();
        let is_adapter = tails.len() >= FEWEST_READS
            && 2 * known >= adapter.bases().len()
            && !(known >= TELLING_BASES && is_genome(adapter.bases()));
        if is_adapter { adapter } else { Adapter::default() }
    }))
}

/// The commonest sequence that follows molecules of all kinds and is not in the genome.
fn of_singles(reads: &[Read], is_genome: &mut dyn FnMut(&[u8]) -> bool) -> Option<Adapter> {
    let fewest = FEWEST_READS.max(reads.len() / RAREST);
    // Each sequence votes once, or an abundant molecule would pass for a part of the adapter.
    let mut seen = FxHashSet::default();
    let reads = reads.iter().map(|read| lit(read).bases).filter(|bases| seen.insert(*bases));
    let reads: Vec<&[u8]> = reads.collect();
    let mut words = frequent_words(&reads, fewest);
    for _ in 0..MOST_TRIES {
        let (grown, follows_any) = grow(&reads, words.first()?);
        let start = &grown[..grown.len().min(2 * LONGEST_ADAPTER)];
        let adapter = Adapter::new(start);
        if follows_any
            && start.len() >= TELLING_BASES
            && !is_genome(start)
            && !is_genome(adapter.bases())
        {
            return Some(adapter);
        }
        words.remove(0);
        let tried: FxHashSet<_> = grown.array_windows::<WORD>().collect();
        words.retain(|word| !tried.contains(word));
    }
    None
}

/// The commonest first, without those of simple repeats.
fn frequent_words(reads: &[&[u8]], fewest: usize) -> Vec<[u8; WORD]> {
    if reads.len() < fewest {
        return Vec::new();
    }
    let (mut counts, mut frequent) = (vec![0u16; 1 << (2 * WORD)], Vec::new());
    for bases in reads {
        let (mut word, mut known) = (0, 0);
        for code in bases.iter().map(|&base| dna::code(base)) {
            word = (word << 2 | usize::from(code & 3)) & (counts.len() - 1);
            known = if code < N { known + 1 } else { 0 };
            if known >= WORD {
                counts[word] = counts[word].saturating_add(1);
                frequent.extend((usize::from(counts[word]) == fewest).then_some(word));
            }
        }
    }
    frequent.sort_unstable_by_key(|&word| (Reverse(counts[word]), word));
    let spell = |word: usize| std::array::from_fn(|at| LETTERS[word >> (2 * (WORD - 1 - at)) & 3]);
    let is_simple = |word: &[u8; WORD]| {
        (1..=4).any(|period| word.iter().zip(&word[period..]).filter(|(a, b)| a != b).count() <= 1)
    };
    frequent.into_iter().map(spell).filter(|word| !is_simple(word)).collect()
}

/// The consensus around a word, and whether what comes before that differs from read to read.
fn grow(reads: &[&[u8]], word: &[u8]) -> (Vec<u8>, bool) {
    let finder = Finder::new(word);
    let split = reads.iter().filter_map(|bases| Some(bases.split_at(finder.find(bases)?)));
    let (heads, tails): (Vec<&[u8]>, Vec<&[u8]>) = split.unzip();
    let column =
        |back: usize| heads.iter().filter_map(move |head| head.iter().nth_back(back).copied());
    let mut grown: Vec<u8> =
        (0..LONGEST_GROWTH).map_while(|back| consensus(column(back), LEFTWARD_PERCENT)).collect();
    // Past the base that ended the growth, which may be a mere variant.
    let mut before = FxHashMap::<&[u8; WORD], usize>::default();
    for head in &heads {
        if let Some(word) = head[..head.len().saturating_sub(grown.len() + 1)].last_chunk() {
            *before.entry(word).or_default() += 1;
        }
    }
    let total: usize = before.values().sum();
    let follows_any = total >= FEWEST_READS
        && before.len() >= FEWEST_READS / 2
        && before.values().all(|&count| 100 * count < AGREEING_PERCENT * total);
    grown.reverse();
    grown.extend(rightward(&tails, LONGEST_GROWTH).into_iter().take_while(|&base| base != b'N'));
    (grown, follows_any)
}
