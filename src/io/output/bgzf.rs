//! BGZF, the blocks of gzip that hold BAM (SAM 1.6, section 4.1).

use libdeflater::{CompressionLvl, Compressor};

use crate::error::{Error, Result};

/// Leaves room in a 64 kB block for data that does not compress.
pub const BLOCK_INPUT: usize = 0xff00;
/// The fastest level that stays well within 5% of the size that samtools makes.
pub const DEFAULT_LEVEL: u8 = 4;
/// Level 0 stores the data as it is.
pub const HIGHEST_LEVEL: u8 = 9;
/// Section 4.1.2: the empty block that ends a whole file.
pub const END_OF_FILE: [u8; 28] =
    *b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0\x1b\0\x03\0\0\0\0\0\0\0\0\0";
/// A gzip header with the `BC` field, up to the block's size.
const BLOCK_HEADER: &[u8] = END_OF_FILE.split_at(16).0;

/// One thread's compressor. It writes whole blocks, so that threads can compress apart.
pub struct Deflater(Compressor);

impl Deflater {
    pub fn new(level: u8) -> Self {
        Self(Compressor::new(CompressionLvl::new(level.into()).unwrap_or(CompressionLvl::best())))
    }

    /// Appends all of `data` as blocks.
    pub fn compress(&mut self, data: &[u8], out: &mut Vec<u8>) -> Result<()> {
        for block in data.chunks(BLOCK_INPUT) {
            let (start, body) = (out.len(), out.len() + BLOCK_HEADER.len() + 2);
            out.extend_from_slice(BLOCK_HEADER);
            out.resize(body + self.0.deflate_compress_bound(block.len()), 0);
            let len = self.0.deflate_compress(block, &mut out[body..]).map_err(Error::new)?;
            out.truncate(body + len);
            out.extend(crc32fast::hash(block).to_le_bytes());
            out.extend((block.len() as u32).to_le_bytes());
            let size = (out.len() - start - 1) as u16;
            out[body - 2..body].copy_from_slice(&size.to_le_bytes());
        }
        Ok(())
    }

    /// Compresses as much of `data` as fills blocks, and leaves the rest in it.
    pub fn compress_whole_blocks(&mut self, data: &mut Vec<u8>, out: &mut Vec<u8>) -> Result<()> {
        let whole = data.len() / BLOCK_INPUT * BLOCK_INPUT;
        self.compress(data.drain(..whole).as_slice(), out)
    }
}
