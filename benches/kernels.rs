//! The kernels that a profile of `lfmap align` shows, on 4 Mb of random bases with a family of
//! 2,000 copies. Run with `cargo bench --features internals --bench kernels`.

use std::sync::LazyLock;

use divan::{Bencher, counter::ItemsCount};
use fastrand::Rng;
use lfmap::internals::{Extender, RawIndex};

const UNIQUE_BASES: usize = 4_000_000;
/// A copy is as long as an Alu element, and one base in ten is drawn anew.
const COPIES: usize = 2000;
const COPY_BASES: usize = 300;
const READ_BASES: usize = 150;
const ITEMS: usize = 10_000;

fn with_changes(rng: &mut Rng, bases: &[u8], one_in: usize) -> Vec<u8> {
    let change = |&base: &u8| if rng.usize(..one_in) == 0 { b"ACGT"[rng.usize(..4)] } else { base };
    bases.iter().map(change).collect()
}

static GENOME: LazyLock<(Vec<u8>, RawIndex)> = LazyLock::new(|| {
    let mut rng = Rng::with_seed(1);
    let mut bases = with_changes(&mut rng, &vec![0; UNIQUE_BASES], 1);
    let element = with_changes(&mut rng, &[0; COPY_BASES], 1);
    (0..COPIES).for_each(|_| bases.extend(with_changes(&mut rng, &element, 10)));
    let index = RawIndex::build(&[b">genome\n", &bases[..]].concat()).expect("valid FASTA");
    (bases, index)
});

/// A step through the index that waits for the last.
#[divan::bench(sample_count = 10)]
fn backward_search(bencher: Bencher) {
    let (bases, index) = &*GENOME;
    let pattern = &bases[..20 * ITEMS];
    bencher.counter(ItemsCount::new(pattern.len())).bench_local(|| index.rows(pattern));
}

/// Intervals of so many rows, all in lockstep.
#[divan::bench(args = [1, 16, 256], sample_count = 10)]
fn locate(bencher: Bencher, size: u64) {
    let (mut rng, index) = (Rng::with_seed(2), &GENOME.1);
    let starts = (0..ITEMS as u64 / size).map(|_| rng.u64(1..UNIQUE_BASES as u64));
    let intervals: Vec<_> = starts.map(|start| (start, start + size)).collect();
    let rows = intervals.len() as u64 * size;
    bencher.counter(ItemsCount::new(rows)).bench_local(|| index.locate(&intervals));
}

/// A read with a deletion, in a band of 32 diagonals whose cells have so many bits, with the traceback.
#[divan::bench(args = [8, 16, 32], sample_count = 200)]
fn band(bencher: Bencher, bits: u32) {
    let (mut rng, mut extender) = (Rng::with_seed(3), Extender::default());
    let window: Vec<u8> = (0..READ_BASES + 31).map(|_| rng.u8(..4)).collect();
    let read = [&window[16..90], &window[93..READ_BASES + 19]].concat();
    bencher.bench_local(|| extender.score(&read, &window, bits));
}

/// The whole cascade. In the family, most of it is locating and sifting places.
#[divan::bench(args = ["unique", "family"], sample_count = 5)]
fn cascade(bencher: Bencher, origin: &str) {
    let (mut rng, (bases, index)) = (Rng::with_seed(4), &*GENOME);
    let (unique, family) = bases.split_at(UNIQUE_BASES);
    let source = if origin == "unique" { unique } else { family };
    let read = |_| {
        let start = rng.usize(..source.len() - READ_BASES);
        with_changes(&mut rng, &source[start..][..READ_BASES], 75)
    };
    let reads: Vec<_> = (0..ITEMS).map(read).collect();
    bencher.counter(ItemsCount::new(ITEMS)).bench_local(|| index.align(&reads));
}

fn main() {
    divan::main();
}
