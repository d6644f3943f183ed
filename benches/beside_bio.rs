//! lfmap's building blocks beside the `bio` crate's, on the same text: 4 Mb of random bases and
//! their reverse complement. Run with `cargo bench --features internals`.

use std::sync::LazyLock;

use bio::alignment::pairwise::{self, banded};
use bio::alphabets::{Alphabet, dna::revcomp};
use bio::data_structures::bwt::{BWT, Less, Occ, bwt, less};
use bio::data_structures::fmindex::{BackwardSearchResult, FMIndex, FMIndexable, Interval};
use bio::data_structures::suffix_array::{RawSuffixArray, SuffixArray, suffix_array};
use bio::data_structures::wavelet_matrix::WaveletMatrix;
use divan::{Bencher, counter::ItemsCount};
use lfmap::internals::{Extender, RawIndex};

const BASES: usize = 4_000_000;
const QUERIES: usize = 100_000;
const PATTERN_LEN: usize = 24;
/// lfmap's own sampling rates, given to `bio` too.
const OCC_RATE: u32 = 128;
const SA_RATE: usize = 8;

struct Data {
    fasta: Vec<u8>,
    text: Vec<u8>,
    ours: RawIndex,
    order: RawSuffixArray,
    bwt: BWT,
    less: Less,
    occ: Occ,
    ranks: Vec<(u8, u64)>,
    patterns: Vec<Vec<u8>>,
}

static DATA: LazyLock<Data> = LazyLock::new(|| {
    let mut rng = fastrand::Rng::with_seed(1);
    let bases: Vec<u8> = (0..BASES).map(|_| b"ACGT"[rng.usize(0..4)]).collect();
    let (fasta, text) =
        ([b">random\n", &bases[..]].concat(), [&bases[..], &revcomp(&bases), b"$"].concat());
    let (order, alphabet) = (suffix_array(&text), Alphabet::new(b"$ACGT"));
    let bwt = bwt(&text, &order);
    Data {
        ours: RawIndex::build(&fasta).expect("valid FASTA"),
        less: less(&bwt, &alphabet),
        occ: Occ::new(&bwt, OCC_RATE, &alphabet),
        ranks: (0..QUERIES)
            .map(|_| (b"ACGT"[rng.usize(0..4)], rng.u64(0..2 * BASES as u64)))
            .collect(),
        patterns: (0..QUERIES)
            .map(|_| bases[rng.usize(0..BASES - PATTERN_LEN)..][..PATTERN_LEN].to_vec())
            .collect(),
        fasta,
        text,
        order,
        bwt,
    }
});

fn per_query<T>(bencher: Bencher, work: impl Fn(&'static Data) -> T) {
    let data = &*DATA;
    bencher.counter(ItemsCount::new(QUERIES)).bench_local(|| work(data));
}

fn bio_search(data: &Data) -> Vec<Interval> {
    let index = FMIndex::new(&data.bwt, &data.less, &data.occ);
    let complete = |pattern: &Vec<u8>| match index.backward_search(pattern.iter()) {
        BackwardSearchResult::Complete(rows) => Some(rows),
        _ => None,
    };
    data.patterns.iter().filter_map(complete).collect()
}

#[divan::bench_group(sample_count = 3)]
mod suffix_sorting {
    use super::*;

    /// The whole index, on one thread.
    #[divan::bench]
    fn lfmap(bencher: Bencher) {
        let (data, pool) =
            (&*DATA, rayon::ThreadPoolBuilder::new().num_threads(1).build().expect("a thread"));
        bencher.bench_local(|| pool.install(|| RawIndex::build(&data.fasta)));
    }

    /// The suffix array alone.
    #[divan::bench]
    fn bio(bencher: Bencher) {
        let data = &*DATA;
        bencher.bench_local(|| suffix_array(&data.text));
    }
}

#[divan::bench_group(sample_count = 10)]
mod rank {
    use super::*;

    #[divan::bench]
    fn lfmap(bencher: Bencher) {
        per_query(bencher, |data| data.ours.ranks(&data.ranks));
    }

    #[divan::bench]
    fn bio_occ(bencher: Bencher) {
        per_query(bencher, |data| {
            data.ranks
                .iter()
                .map(|&(letter, row)| data.occ.get(&data.bwt, row as usize, letter))
                .sum::<usize>()
        });
    }

    #[divan::bench]
    fn bio_wavelet_matrix(bencher: Bencher) {
        let matrix = WaveletMatrix::new(&DATA.bwt);
        per_query(bencher, |data| {
            data.ranks.iter().map(|&(letter, row)| matrix.rank(letter, row)).sum::<u64>()
        });
    }
}

#[divan::bench_group(sample_count = 10)]
mod backward_search {
    use super::*;

    #[divan::bench]
    fn lfmap(bencher: Bencher) {
        per_query(bencher, |data| {
            data.patterns.iter().map(|pattern| data.ours.rows(pattern)).collect::<Vec<_>>()
        });
    }

    #[divan::bench]
    fn bio(bencher: Bencher) {
        per_query(bencher, bio_search);
    }
}

#[divan::bench_group(sample_count = 10)]
mod locate {
    use super::*;

    #[divan::bench]
    fn lfmap(bencher: Bencher) {
        let rows: Vec<(u64, u64)> =
            DATA.patterns.iter().map(|pattern| DATA.ours.rows(pattern)).collect();
        per_query(bencher, |data| data.ours.locate(&rows));
    }

    #[divan::bench]
    fn bio(bencher: Bencher) {
        let (rows, sampled) = (
            bio_search(&DATA),
            DATA.order.sample(&DATA.text, &DATA.bwt, &DATA.less, &DATA.occ, SA_RATE),
        );
        per_query(bencher, |_| rows.iter().flat_map(|rows| rows.occ(&sampled)).sum::<usize>());
    }
}

/// 150 bases with a deletion, in a band of 32 diagonals, with the traceback.
#[divan::bench_group(sample_count = 200)]
mod extension {
    use super::*;

    fn read_and_window() -> (Vec<u8>, Vec<u8>) {
        let mut rng = fastrand::Rng::with_seed(2);
        let window: Vec<u8> = (0..181).map(|_| rng.u8(0..4)).collect();
        ([&window[16..90], &window[93..169]].concat(), window)
    }

    #[divan::bench]
    fn lfmap(bencher: Bencher) {
        let ((read, window), mut extender) = (read_and_window(), Extender::default());
        bencher.bench_local(|| extender.score(&read, &window, 8));
    }

    #[divan::bench]
    fn bio_banded(bencher: Bencher) {
        let ((read, window), scoring) =
            (read_and_window(), pairwise::Scoring::from_scores(-7, -1, 1, -4).xclip(-5).yclip(0));
        let mut aligner = banded::Aligner::with_scoring(scoring, 12, 16);
        bencher.bench_local(|| aligner.custom(&read, &window).score);
    }
}

fn main() {
    divan::main();
}
