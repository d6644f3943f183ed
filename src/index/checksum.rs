//! CRC-32 of large sections and files, on all threads.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

/// A task of the parallel load: one huge page.
pub(super) const LOAD_CHUNK: usize = 2 << 20;
/// Read and checksummed in one go, while it is in the L2 cache.
pub(super) const LOAD_PIECE: usize = 256 << 10;

/// The length and CRC-32 of the FASTA file as it was read, before any decompression.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Fingerprint {
    pub bytes: u64,
    pub crc: u64,
}

pub(super) fn combined(parts: Vec<crc32fast::Hasher>) -> u64 {
    let mut whole = crc32fast::Hasher::new();
    parts.iter().for_each(|part| whole.combine(part));
    u64::from(whole.finalize())
}

pub(super) fn checksum(bytes: &[u8]) -> u64 {
    let hash = |chunk: &[u8]| {
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(chunk);
        hasher
    };
    combined(bytes.par_chunks(LOAD_CHUNK).map(hash).collect())
}

/// The fingerprint of a regular file, read on all threads.
pub fn fingerprint(file: &File) -> io::Result<Fingerprint> {
    let bytes = file.metadata()?.len();
    let hash = |piece: &mut Vec<u8>, chunk: u64| {
        let mut hasher = crc32fast::Hasher::new();
        for offset in
            (chunk * LOAD_CHUNK as u64..bytes).step_by(LOAD_PIECE).take(LOAD_CHUNK / LOAD_PIECE)
        {
            let piece = &mut piece[..LOAD_PIECE.min((bytes - offset) as usize)];
            file.read_exact_at(piece, offset)?;
            hasher.update(piece);
        }
        Ok(hasher)
    };
    let parts = (0..bytes.div_ceil(LOAD_CHUNK as u64))
        .into_par_iter()
        .map_init(|| vec![0; LOAD_PIECE], hash);
    Ok(Fingerprint { bytes, crc: combined(parts.collect::<io::Result<_>>()?) })
}
