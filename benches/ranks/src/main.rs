//! Rank over a run-length BWT: lfmap's blocks of runs beside three crates' Elias-Fano, each with
//! the wavelet matrix of vers-vecs.
//!
//! Give it the ordinary and the run-length index of one collection. All make the same queries.

use std::hint::black_box;
use std::path::PathBuf;
use std::time::Instant;

use lfmap::internals::RawIndex;
use sux::traits::Pred;

const QUERIES: usize = 2_000_000;

/// Prints the best of five times, and returns what was computed.
fn time(name: &str, work: impl Fn() -> u64) -> u64 {
    let once = |_| {
        let started = Instant::now();
        let sum = black_box(work());
        (started.elapsed(), sum)
    };
    let (best, sum) = (0..5).map(once).min().expect("five runs");
    println!("{name}\t{:.0} ns", best.as_nanos() as f64 / QUERIES as f64);
    sum
}

/// What no choice of wavelet tree could save.
fn time_search(name: &str, queries: &[(u8, u64)], find: impl Fn(u64) -> (usize, u64)) {
    let both = |query: &(u8, u64)| find(query.1);
    time(&format!("{name}, Elias-Fano alone"), || {
        queries.iter().map(both).map(|(run, start)| run as u64 + start).sum()
    });
}

/// What the crates leave to do: for each code, its rows before each of its runs. A plain array
/// favours them, since it would be a second Elias-Fano sequence.
struct Sums([Vec<u64>; 4]);

impl Sums {
    /// `find` gives a row's run and that run's start; `head` the rank of a code before a run, and
    /// whether the run has it.
    fn ranks(
        &self,
        queries: &[(u8, u64)],
        find: impl Fn(u64) -> (usize, u64),
        head: impl Fn(u8, usize) -> (usize, bool),
    ) -> u64 {
        let rank = |&(code, row): &(u8, u64)| {
            let (run, start) = find(row);
            let (before, is_own) = head(code, run);
            self.0[usize::from(code)][before] + (row - start) * u64::from(is_own)
        };
        queries.iter().map(rank).sum()
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let paths: Vec<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    let [ordinary, collection] = &paths[..] else {
        return Err("usage: lfmap-ranks ORDINARY.lfx COLLECTION.lfx".into());
    };
    let (ordinary, collection) = (RawIndex::open(ordinary)?, RawIndex::open(collection)?);
    let (mut starts, mut heads, mut rows) = (Vec::new(), Vec::new(), 0);
    let mut sums = Sums([vec![0], vec![0], vec![0], vec![0]]);
    for (code, len) in collection.runs() {
        let own = &mut sums.0[usize::from(code)];
        own.push(own[own.len() - 1] + len);
        starts.push(rows);
        heads.push(u64::from(code));
        rows += len;
    }
    let mut rng = fastrand::Rng::with_seed(1);
    let queries: Vec<(u8, u64)> = (0..QUERIES).map(|_| (rng.u8(0..4), rng.u64(0..rows))).collect();
    let lettered: Vec<_> =
        queries.iter().map(|&(code, row)| (b"ACGT"[code as usize], row)).collect();
    time("lfmap, ordinary", || ordinary.ranks(&lettered));
    time("lfmap, run-length", || collection.ranks(&lettered));

    let vers_starts = vers_vecs::EliasFanoVec::from_slice(&starts);
    let vers_heads = vers_vecs::WaveletMatrix::from_slice(&heads, 2);
    let find = |row| {
        let run = vers_starts.rank(row + 1) as usize - 1;
        (run, vers_starts.get_unchecked(run))
    };
    let head = |code: u8, run| {
        let code = u64::from(code);
        (vers_heads.rank_u64_unchecked(run, code), vers_heads.get_u64_unchecked(run) == code)
    };
    let expected = time("vers-vecs", || sums.ranks(&queries, find, head));
    time_search("vers-vecs", &queries, find);

    let mut builder = sucds::mii_sequences::EliasFanoBuilder::new(rows + 1, starts.len())?;
    builder.extend(starts.iter().copied())?;
    let sucds_starts = builder.build().enable_rank();
    let find = |row| {
        let run = sucds_starts.rank(row + 1).expect("a row") - 1;
        (run, sucds_starts.select(run).expect("a run"))
    };
    assert_eq!(time("sucds", || sums.ranks(&queries, find, head)), expected);
    time_search("sucds", &queries, find);

    let mut builder = sux::dict::EliasFanoBuilder::new(starts.len(), rows);
    starts.iter().for_each(|&start| builder.push(start));
    let sux_starts = builder.build_with_seq_and_dict();
    let find = |row: u64| sux_starts.pred(row).expect("a row");
    assert_eq!(time("sux", || sums.ranks(&queries, find, head)), expected);
    time_search("sux", &queries, find);
    Ok(())
}
