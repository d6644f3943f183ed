//! lfmap's FASTQ parser beside needletail's, on one plain file. Both check the letters and copy
//! each read into a block for the workers, as the aligner needs.
//!
//! `cargo bench --features internals --bench beside_needletail -- READS.fq`

use std::path::{Path, PathBuf};
use std::time::Instant;

const ROUNDS: usize = 9;
const BLOCK_BYTES: usize = 1 << 18;

fn by_needletail(path: &Path) -> u64 {
    let mut reader = needletail::parse_fastx_file(path).expect("a FASTQ file");
    let (mut block, mut count) = (Vec::new(), 0);
    while let Some(record) = reader.next() {
        let record = record.expect("a valid record");
        let (title, bases) = (record.id(), record.raw_seq());
        let name = &title[..memchr::memchr2(b' ', b'\t', title).unwrap_or(title.len())];
        let qualities = record.qual().unwrap_or_default();
        let is_base = |byte: u8| b"ACGTN".iter().fold(false, |any, &base| any | (byte == base));
        assert!(all(bases, is_base) && all(name, is_graphic) && all(qualities, is_graphic));
        if block.len() > BLOCK_BYTES {
            std::hint::black_box(&mut block).clear();
        }
        [name, bases, qualities].into_iter().for_each(|field| block.extend_from_slice(field));
        count += 1;
    }
    count
}

fn is_graphic(byte: u8) -> bool {
    byte.is_ascii_graphic()
}

/// With no early exit, so that it vectorises.
fn all(bytes: &[u8], test: impl Fn(u8) -> bool) -> bool {
    bytes.iter().fold(true, |all, &byte| all & test(byte))
}

fn main() {
    let Some(path) = std::env::args().skip(1).find(|word| word != "--bench").map(PathBuf::from)
    else {
        return println!("skipped: give a FASTQ file");
    };
    let timed = |parse: &dyn Fn() -> u64| {
        let started = Instant::now();
        (parse(), started.elapsed().as_secs_f64())
    };
    let round = |_| {
        let (reads, ours) = timed(&|| lfmap::internals::count_reads(&path).expect("valid reads"));
        let (same, theirs) = timed(&|| by_needletail(&path));
        assert_eq!(reads, same);
        [theirs / ours, ours * 1e9 / reads as f64, theirs * 1e9 / reads as f64]
    };
    let mut rounds: Vec<[f64; 3]> = (0..ROUNDS).map(round).collect();
    rounds.sort_by(|one, other| one[0].total_cmp(&other[0]));
    let [ratio, ours, theirs] = rounds[ROUNDS / 2];
    println!("ns a read: lfmap {ours:.0}, needletail {theirs:.0}; median ratio {ratio:.2}");
}
