//! A hash table of the k-mers that hold known alleles, for both strands. It leads a read to a locus
//! where its alleles break the seeds of the FM-index.

use rayon::prelude::*;

use super::allele::Alleles;
use super::spell::{Kmer, Speller, seed_starts};
use crate::dna::{self, Planes, low_bits};
use crate::error::{Error, Result};
use crate::reference::Reference;
use crate::sys::memory::{Buffer, Frozen, prefetch};

/// A k-mer with more places than this, in the reference or in the table, is left out: it would lead
/// the reads of a whole family of repeats here.
pub const MOST_COPIES: usize = 8;
/// A k-mer is even, and about this much longer than a string that is unique by chance, and never shorter than the second.
const BEYOND_CHANCE: usize = 4;
const SHORTEST_KMER: usize = 16;
/// The mean of the entries in a bucket, which then fill most of a cache line.
const BUCKET_ENTRIES: usize = 6;
/// The alleles that one task spells.
const ALLELES_A_TASK: usize = 1 << 14;
/// About this many seeds of a read are looked up. They overlap only if it is short.
const SEEDS_A_READ: usize = 9;
/// The loci that a read is aligned at, of those that its k-mers lead to.
pub const MOST_LOCI: usize = 16;

/// From the lowest bit: a position, whether the k-mer is stored as its reverse complement, whether
/// the position is that of its last base, and the low bits of its hash.
pub type Entry = [u8; 6];
const ENTRY_BITS: u32 = 8 * size_of::<Entry>() as u32;

#[inline(always)]
fn widen(entry: &Entry) -> u64 {
    let [a, b, c, d, e, f] = *entry;
    u64::from_le_bytes([a, b, c, d, e, f, 0, 0])
}

/// The same for a k-mer and its reverse complement.
#[derive(Clone, Copy)]
pub struct Key {
    hash: u64,
    is_turned: bool,
}

impl Key {
    /// That of the first `k` bases.
    #[inline(always)]
    fn of(bases: Planes, k: usize) -> Self {
        let packed = |low: u64, high: u64| low & low_bits(k) | (high & low_bits(k)) << u32::BITS;
        let own = packed(bases.low, bases.high);
        // Turning the word round swaps its planes too.
        let turned = !own.reverse_bits().rotate_left(u32::BITS) >> (u32::BITS as usize - k);
        let turned = packed(turned, turned >> u32::BITS);
        Self { hash: dna::mix(own.min(turned)), is_turned: turned < own }
    }
}

/// Where a k-mer lies: one of its bases, as the forward strand has them, and that base's position.
pub struct Place {
    pub reverse: bool,
    pub base: usize,
    pub position: u64,
}

pub struct SeedTable {
    /// For each bucket and the one after the last, its first entry.
    pub buckets: Frozen<u32>,
    pub entries: Frozen<Entry>,
    pub k: usize,
    bases: u64,
    position_bits: u32,
}

fn k_for(unique_len: usize) -> usize {
    (unique_len + BEYOND_CHANCE).max(SHORTEST_KMER) / 2 * 2
}

fn position_bits(reference: &Reference) -> u32 {
    reference.bases().ilog2() + 1
}

#[inline(always)]
fn bucket_of(high_hash: u32, buckets: usize) -> usize {
    ((u64::from(high_hash) * buckets as u64) >> u32::BITS) as usize
}

/// An entry on its way into the table, with the high half of its hash.
type Loose = ([u8; 4], Entry);

impl SeedTable {
    /// The memory that an entry takes while the table is built.
    pub const BUILD_BYTES: usize = size_of::<Loose>() + 2 * size_of::<Entry>() + 1;

    /// Builds on the current thread pool. `is_frequent` tells whether the reference has too many
    /// copies of some codes. `progress` hears of each task's alleles and entries, and may stop it.
    pub fn build(
        (reference, unique_len): (&Reference, usize),
        alleles: &Alleles,
        is_frequent: impl Fn(&[u8]) -> bool + Sync,
        progress: &(dyn Fn(usize, usize) -> Result<()> + Sync),
    ) -> Result<Self> {
        let (k, shift, count) = (k_for(unique_len), position_bits(reference), alleles.list.len());
        let spell = |first: usize| {
            let (numbers, mut found) = (first..count.min(first + ALLELES_A_TASK), Vec::new());
            Speller { reference, alleles, k }.for_each(numbers.clone(), |kmer| {
                if !is_frequent(&kmer.bases.codes()[..k]) {
                    found.push(loose(kmer, k, shift));
                }
            });
            found.shrink_to_fit();
            progress(numbers.len(), found.len()).map(|()| found)
        };
        let tasks = (0..count).into_par_iter().step_by(ALLELES_A_TASK);
        let (buckets, entries) = fill(tasks.map(spell).collect::<Result<_>>()?, shift)?;
        Ok(Self { buckets, entries, k, bases: reference.bases(), position_bits: shift })
    }

    /// `None` if the buckets do not fit the entries.
    pub fn stored(
        (reference, unique_len): (&Reference, usize),
        buckets: Frozen<u32>,
        entries: Frozen<Entry>,
    ) -> Option<Self> {
        let fits = matches!(*buckets, [0, .., last] if last as usize == entries.len());
        let (bases, position_bits) = (reference.bases(), position_bits(reference));
        fits.then_some(Self { buckets, entries, k: k_for(unique_len), bases, position_bits })
    }

    /// Calls `each` with the starts and keys of a read's seeds: of enough to cover it, or of the
    /// first `few` that do not overlap. `word` gives the 64 bases from a start on, and the Ns among them.
    #[inline(always)]
    pub fn for_each_seed(
        &self,
        (len, few): (usize, Option<usize>),
        word: impl Fn(usize) -> (Planes, u64),
        mut each: impl FnMut(usize, Key),
    ) {
        let (k, starts) = (self.k, (len + 1).saturating_sub(self.k));
        let step =
            if few.is_some() { k } else { (starts / SEEDS_A_READ).saturating_sub(2).clamp(1, k) };
        let (mut at, mut left) = (0, few.unwrap_or(usize::MAX));
        while at < starts && left > 0 {
            let ((bases, unknown), whole) =
                (word(at), (starts - at).min(u64::BITS as usize + 1 - k));
            let (mut seeds, mut next) = (seed_starts(bases, k) & low_bits(whole), whole);
            while seeds != 0 && left > 0 {
                let start = seeds.trailing_zeros() as usize;
                if unknown >> start & low_bits(k) == 0 {
                    each(
                        at + start,
                        Key::of(Planes { low: bases.low >> start, high: bases.high >> start }, k),
                    );
                    left -= 1;
                }
                (seeds, next) = (seeds & !low_bits(start + step), next.max(start + step));
            }
            at += next;
        }
    }

    #[inline(always)]
    fn bucket(&self, key: Key) -> usize {
        bucket_of((key.hash >> u32::BITS) as u32, self.buckets.len() - 1)
    }

    /// Starts to load the first thing that a look-up reads.
    #[inline(always)]
    pub fn prefetch_bucket(&self, key: Key) {
        prefetch(&self.buckets, self.bucket(key));
    }

    /// Reads that, and starts to load the second.
    #[inline(always)]
    pub fn prefetch(&self, key: Key) {
        let ends = &self.buckets[self.bucket(key)..][..2];
        ends.iter().for_each(|&end| prefetch(&self.entries, end as usize));
    }

    /// A few of the places may be of another k-mer.
    #[inline(always)]
    pub fn for_each_place(&self, key: Key, mut each: impl FnMut(Place)) {
        let (ends, shift) = (&self.buckets[self.bucket(key)..][..2], self.position_bits);
        let check = key.hash & low_bits((ENTRY_BITS - shift - 2) as usize);
        let entries = self.entries.get(ends[0] as usize..ends[1] as usize).unwrap_or_default();
        for entry in entries.iter().map(widen).filter(|entry| entry >> (shift + 2) == check) {
            each(Place {
                reverse: (entry >> shift & 1 == 1) != key.is_turned,
                base: (entry >> (shift + 1) & 1) as usize * (self.k - 1),
                position: (entry & low_bits(shift as usize)).min(self.bases - 1),
            });
        }
    }
}

fn loose(kmer: Kmer, k: usize, shift: u32) -> Loose {
    let key = Key::of(kmer.bases, k);
    let flags = u64::from(kmer.is_placed_by_last) << 1 | u64::from(key.is_turned);
    let [entry @ .., _, _] = ((key.hash << 2 | flags) << shift | kmer.position).to_le_bytes();
    (((key.hash >> u32::BITS) as u32).to_le_bytes(), entry)
}

/// Sorts the entries into buckets, and leaves out the k-mers with too many.
fn fill(tasks: Vec<Vec<Loose>>, shift: u32) -> Result<(Frozen<u32>, Frozen<Entry>)> {
    let total: usize = tasks.iter().map(Vec::len).sum();
    if u32::try_from(total).is_err() {
        return Err(Error::new("the alleles need too many seeds: raise --min-frequency"));
    }
    let count = total / BUCKET_ENTRIES + 1;
    let (mut buckets, mut entries) = (Buffer::<u32>::zeroed(count + 1)?, Buffer::zeroed(total)?);
    let (starts, slots): (&mut [u32], &mut [Entry]) = (&mut buckets, &mut entries);
    let bucket = |(hash, _): &Loose| bucket_of(u32::from_le_bytes(*hash), count);
    tasks.iter().flatten().for_each(|loose| starts[bucket(loose)] += 1);
    (1..=count).for_each(|number| starts[number] += starts[number - 1]);
    for loose in tasks.into_iter().flatten() {
        starts[bucket(&loose)] -= 1;
        slots[starts[bucket(&loose)] as usize] = loose.1;
    }
    let (mut kept, mut own) = (0, Vec::new());
    for number in 0..count {
        own.clear();
        own.extend(&slots[starts[number] as usize..starts[number + 1] as usize]);
        own.sort_unstable_by_key(widen);
        own.dedup();
        starts[number] = kept as u32;
        let kmers = own.chunk_by(|one, next| (widen(one) ^ widen(next)) >> (shift + 2) == 0);
        for places in kmers.filter(|places| places.len() <= MOST_COPIES) {
            slots[kept..][..places.len()].copy_from_slice(places);
            kept += places.len();
        }
    }
    starts[count] = kept as u32;
    Ok((buckets.freeze(), Buffer::copy_of(&slots[..kept])?.freeze()))
}
