//! Settles fragments by exact matches alone, with no locus located and no base compared.

use super::complexity::telling;
use super::verdict::{TELLING_SCORE, least_score};
use crate::align::Read;
use crate::dna::{self, N};
use crate::index::bwt::{Interval, TextIndex};
use crate::index::{Index, with_bwt};
use crate::sys::memory::{bursts, prefetch_ahead};
use crate::sys::simd::accelerated;

/// A match this long reaches [`TELLING_SCORE`] even if a few of its words repeat. It is sought at a
/// read's start, where the bases are best and no adapter is.
const SURE_BASES: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sifted {
    /// No probe of either read is in the host.
    Foreign,
    InDoubt,
    Host,
}

/// Some bases of a read, whose reverse complement is sought backwards.
#[derive(Clone, Copy)]
struct Probe<'a> {
    /// Before the first step, the key of its first k-mer is in the place of the first row.
    rows: Interval,
    /// Those that are still to be matched.
    rest: &'a [u8],
    fragment: u32,
}

impl<'a> Probe<'a> {
    /// `None` if an N is among the bases that the k-mer table is to match.
    #[inline(always)]
    fn new(
        index: &Index,
        fragment: usize,
        bases: &'a [u8],
        start: usize,
        len: usize,
    ) -> Option<Self> {
        let (kmer, rest) =
            bases[start..bases.len().min(start + len)].split_at_checked(index.kmers.k)?;
        let (mut key, mut all) = (0, 0);
        for code in kmer.iter().rev().map(|&letter| dna::code(letter)) {
            (key, all) = (key << 2 | u64::from(!code & 3), all | code);
        }
        let rows = Interval { start: key, end: 0 };
        (all < N).then_some(Self { rows, rest, fragment: fragment as u32 })
    }
}

/// Moves all probes on in lockstep, and calls `each` with those that have ended: the bases that
/// did not match are left in them.
#[inline(always)]
fn follow<'a>(
    index: &Index,
    bwt: impl TextIndex,
    probes: &mut Vec<Probe<'a>>,
    mut each: impl FnMut(Probe<'a>),
) {
    for number in 0..probes.len() {
        prefetch_ahead(probes, number, |later| index.kmers.prefetch(later.rows.start as usize));
        probes[number].rows = index.kmers.interval(bwt, probes[number].rows.start as usize);
    }
    while !probes.is_empty() {
        let mut kept = 0;
        for burst in bursts(probes.len()) {
            probes[burst.ahead].iter().for_each(|later| bwt.prefetch_interval(later.rows));
            for number in burst.now {
                let probe = probes[number];
                let code = probe.rest.first().map_or(N, |&letter| dna::code(letter));
                let rows = bwt.prepend(!code & 3, probe.rows);
                if code == N || rows.size() == 0 {
                    each(probe);
                } else {
                    probes[kept] = Probe { rows, rest: &probe.rest[1..], ..probe };
                    kept += 1;
                }
            }
        }
        probes.truncate(kept);
    }
}

#[derive(Default)]
pub struct Sieve {
    sifted: Vec<Sifted>,
}

impl Sieve {
    /// A verdict on each `width` reads.
    pub fn sift(&mut self, index: &Index, reads: &[Read], width: usize) -> &[Sifted] {
        self.sifted.clear();
        self.sifted.resize(reads.len() / width, Sifted::Foreign);
        with_bwt!(index, bwt => accelerated!(self.sift_with(index, bwt, reads, width)));
        &self.sifted
    }

    #[inline(always)]
    fn sift_with(&mut self, index: &Index, bwt: impl TextIndex, reads: &[Read], width: usize) {
        // A probe is as long as the shortest alignment that counts, and each overlaps the next by half.
        let (len, sifted) = (least_score(index) as usize, &mut self.sifted[..]);
        let mut probes = Vec::with_capacity(reads.len());
        for mate in 0..width {
            let bases_of = |fragment: usize| reads[fragment * width + mate].bases;
            for fragment in (0..sifted.len()).filter(|&fragment| sifted[fragment] < Sifted::Host) {
                probes.extend(Probe::new(index, fragment, bases_of(fragment), 0, SURE_BASES));
            }
            follow(
                index,
                bwt,
                &mut probes,
                #[inline(always)]
                |Probe { fragment, rest, .. }| {
                    let (bases, own) =
                        (bases_of(fragment as usize), &mut sifted[fragment as usize]);
                    let matched = bases.len().min(SURE_BASES) - rest.len();
                    if matched == SURE_BASES
                        && telling(matched as i32, &bases[..matched]) >= TELLING_SCORE
                    {
                        *own = Sifted::Host;
                    } else if matched >= len {
                        *own = Sifted::InDoubt;
                    }
                },
            );
        }
        for (fragment, mates) in reads.chunks(width).enumerate() {
            for read in mates
                .iter()
                .filter(|read| sifted[fragment] == Sifted::Foreign && read.bases.len() > len)
            {
                let last = read.bases.len() - len;
                for start in (len / 2..last).step_by(len / 2).chain([last]) {
                    probes.extend(Probe::new(index, fragment, read.bases, start, len));
                }
            }
        }
        follow(
            index,
            bwt,
            &mut probes,
            #[inline(always)]
            |Probe { fragment, rest, .. }| {
                if rest.is_empty() {
                    sifted[fragment as usize] = Sifted::InDoubt;
                }
            },
        );
    }
}
