//! Unpacking against building.

use std::io::Seek;

use fastrand::Rng;

use super::*;
use crate::index::file;
use crate::testing;

fn packed(index: &Index) -> Vec<u8> {
    let mut bytes = Vec::new();
    let write = |piece: &[u8]| {
        bytes.extend_from_slice(piece);
        Ok(())
    };
    pack(index, Fingerprint::default(), write, &|_| ()).unwrap();
    bytes
}

fn unpacked(bytes: &[u8]) -> Result<Index> {
    PackedIndex::open(Path::new("x.lfz"), bytes)?.unpack(None, &|_| ())
}

fn stored(index: &Index) -> Vec<u8> {
    let (mut file, mut bytes) = (tempfile::tempfile().unwrap(), Vec::new());
    file::write(index, Fingerprint::default(), &file).unwrap();
    file.rewind().and_then(|()| file.read_to_end(&mut bytes)).unwrap();
    bytes
}

#[test]
fn both_kinds_unpack_to_the_bytes_that_were_built() {
    let mut rng = Rng::with_seed(1);
    let plain = [1, 31, 32, 64, 96, 128, 320, 4096, 9000]
        .map(|len| vec![testing::random_bases(&mut rng, len)]);
    let awkward: Vec<_> =
        (0..25).map(|pieces| testing::awkward_contigs(&mut rng, 4 * pieces)).collect();
    for contigs in plain.into_iter().chain(awkward).chain([vec![b"G".repeat(3000)]]) {
        let ordinary = [1, rng.u32(2..40)].map(|rate| testing::index(&contigs, rate, 1 << 12));
        for index in ordinary.iter().chain([&testing::collection(&contigs)]) {
            assert!(stored(&unpacked(&packed(index)).unwrap()) == stored(index));
        }
    }
}

#[test]
fn a_block_gives_back_runs_of_any_length() {
    let mut rng = Rng::with_seed(2);
    for longest in [2, 9, 600, 200_000] {
        let mut codes = Vec::new();
        while codes.len() < 20 * longest + 64 {
            codes.resize(codes.len() + rng.usize(1..longest), rng.u8(0..4));
        }
        let words: Vec<Planes> =
            codes.as_chunks().0.iter().map(|codes| Planes::pack(codes).0).collect();
        let stored = block::encode(words.iter().copied()).unwrap();
        assert!(block::decode(&stored, words.len()).unwrap().eq(words.iter().copied()));
        assert!(block::decode(&stored, words.len() + 1).is_none());
        assert!(block::decode(&stored, words.len() - 1).is_none());
    }
}

#[test]
fn a_bwt_that_is_wrong_under_right_checksums_is_refused() {
    let mut rng = Rng::with_seed(3);
    let contigs = testing::awkward_contigs(&mut rng, 12);
    for _ in 0..200 {
        let mut index = testing::index(&contigs, 2, 1 << 12);
        let Kind::Sampled(bwt) = &mut index.kind else { panic!("a run-length index") };
        let (mut lines, row) =
            (Buffer::copy_of(&bwt.lines).unwrap(), rng.usize(0..bwt.bwt().rows as usize));
        lines[row / 128].symbols[row / 64 % 2].low ^= 1 << (row % 64);
        bwt.lines = lines.freeze();
        let error = unpacked(&packed(&index)).err().expect("it unpacked");
        assert!(error.to_string().contains("not that of a reference"));
    }
}
