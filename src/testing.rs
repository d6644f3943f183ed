//! Seeded references and reads for the unit tests.

use fastrand::Rng;

use crate::dna;
use crate::index::build::{Plan, build};
use crate::index::{Index, Letters, runs};
use crate::reference::{Reference, ReferenceBuilder};

pub fn random_bases(rng: &mut Rng, len: usize) -> Vec<u8> {
    (0..len).map(|_| b"ACGT"[rng.usize(0..4)]).collect()
}

pub fn codes(letters: &[u8]) -> Vec<u8> {
    letters.iter().map(|&letter| dna::code(letter)).collect()
}

pub fn reverse_complement(letters: &[u8]) -> Vec<u8> {
    letters.iter().rev().map(|&letter| dna::complement_letter(letter)).collect()
}

/// Replaces `count` places, each with a base or now and then an N.
pub fn mutated(rng: &mut Rng, letters: &[u8], count: usize) -> Vec<u8> {
    let mut letters = letters.to_vec();
    for _ in 0..count {
        let at = rng.usize(0..letters.len());
        letters[at] = b"ACGTACGTACGTN"[rng.usize(0..13)];
    }
    letters
}

/// Contigs with copies, near-copies, tandem repeats, ambiguous letters and tiny ones among them.
pub fn awkward_contigs(rng: &mut Rng, pieces: usize) -> Vec<Vec<u8>> {
    let family = random_bases(rng, 70);
    let mut contigs = vec![random_bases(rng, 1)];
    for _ in 0..pieces {
        let len = rng.usize(1..70);
        let piece = match rng.usize(0..9) {
            0 => family.clone(),
            1 => mutated(rng, &family, 2),
            2 => reverse_complement(&family[..len]),
            3 => random_bases(rng, 1 + len % 3).repeat(len),
            4 => vec![b"NNNRY"[len % 5]; 1 + len % 9],
            5 => {
                contigs.push(random_bases(rng, 1 + len % 4));
                contigs.push(random_bases(rng, 1));
                continue;
            }
            _ => random_bases(rng, len),
        };
        contigs.last_mut().unwrap().extend(piece);
    }
    contigs
}

pub fn reference(contigs: &[Vec<u8>]) -> Reference {
    let mut builder = ReferenceBuilder::default();
    for (number, letters) in contigs.iter().enumerate() {
        builder.start_contig(format!("c{number}").as_bytes()).unwrap();
        builder.push_letters(letters).unwrap();
    }
    builder.finish().unwrap()
}

pub fn index(contigs: &[Vec<u8>], sample_rate: u32, block_len: usize) -> Index {
    index_in(Letters::Four, contigs, sample_rate, block_len)
}

pub fn index_in(
    letters: Letters,
    contigs: &[Vec<u8>],
    sample_rate: u32,
    block_len: usize,
) -> Index {
    let plan = Plan { letters, sample_rate, block_len, sorters: 1 + block_len % 3 };
    build(reference(contigs), plan, &|_| Ok(())).unwrap()
}

pub fn collection(contigs: &[Vec<u8>]) -> Index {
    let plan = Plan { letters: Letters::Four, sample_rate: 7, block_len: 1 << 12, sorters: 1 };
    runs::build(reference(contigs), plan, None, &|_| Ok(())).unwrap()
}

/// Every hit of an IUPAC pattern, by a plain scan: contig, start, reverse and mismatches, in order.
/// With `n_matches` off, an N in the pattern is a mismatch, as in a read.
pub fn scan(
    contigs: &[Vec<u8>],
    pattern: &[u8],
    most: usize,
    n_matches: bool,
) -> Vec<(usize, usize, bool, usize)> {
    let accepts = |letter: u8, base: u8| {
        (n_matches || letter != b'N') && dna::iupac_set(letter) & dna::iupac_set(base) != 0
    };
    let mut hits = Vec::new();
    for (contig, letters) in contigs.iter().enumerate() {
        for (start, window) in letters
            .windows(pattern.len())
            .enumerate()
            .filter(|(_, window)| window.iter().all(|base| b"ACGT".contains(base)))
        {
            for (reverse, bases) in [(false, window.to_vec()), (true, reverse_complement(window))] {
                let mismatches = pattern
                    .iter()
                    .zip(bases)
                    .filter(|&(&letter, base)| !accepts(letter, base))
                    .count();
                hits.extend((mismatches <= most).then_some((contig, start, reverse, mismatches)));
            }
        }
    }
    hits
}
