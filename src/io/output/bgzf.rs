//! BGZF, the blocks of gzip that hold BAM (SAM 1.6, section 4.1).

use std::ops::Range;

use libdeflater::{CompressionLvl, Compressor};

use super::encoded::{Record, records};
use crate::error::{Error, Result};

/// Leaves room in a 64 kB block for data that does not compress.
pub const BLOCK_INPUT: usize = 0xff00;
/// The fastest level that stays well within 5% of the size that samtools makes.
pub const DEFAULT_LEVEL: u8 = 4;
/// The same for sorted records, among which a longer search finds more.
pub const DEFAULT_SORTED_LEVEL: u8 = 5;
/// Level 0 stores the data as it is.
pub const HIGHEST_LEVEL: u8 = 9;
/// Section 4.1.2: the empty block that ends a whole file.
pub const END_OF_FILE: [u8; 28] =
    *b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0\x1b\0\x03\0\0\0\0\0\0\0\0\0";
/// A gzip header with the `BC` field, up to the block's size.
const BLOCK_HEADER: &[u8] = END_OF_FILE.split_at(16).0;

/// One thread's compressor. It writes whole blocks, so that threads can compress apart.
pub struct Deflater {
    general: Compressor,
    deflated: Vec<u8>,
}

fn push_block(plain: &[u8], deflated: &[u8], out: &mut Vec<u8>) {
    let size = BLOCK_HEADER.len() + 2 + deflated.len() + 8;
    out.extend_from_slice(BLOCK_HEADER);
    out.extend(((size - 1) as u16).to_le_bytes());
    out.extend_from_slice(deflated);
    out.extend(crc32fast::hash(plain).to_le_bytes());
    out.extend((plain.len() as u32).to_le_bytes());
}

impl Deflater {
    pub fn new(level: u8) -> Self {
        let mut general =
            Compressor::new(CompressionLvl::new(level.into()).unwrap_or(CompressionLvl::best()));
        let deflated = vec![0; general.deflate_compress_bound(BLOCK_INPUT)];
        Self { general, deflated }
    }

    /// Appends all of `data` as blocks.
    pub fn compress(&mut self, data: &[u8], out: &mut Vec<u8>) -> Result<()> {
        for block in data.chunks(BLOCK_INPUT) {
            let len =
                self.general.deflate_compress(block, &mut self.deflated).map_err(Error::new)?;
            push_block(block, &self.deflated[..len], out);
        }
        Ok(())
    }

    /// Appends BAM records as blocks, none split unless it is larger than a block, and shows each
    /// with its virtual offsets in `out` (section 4.1.1).
    pub fn compress_records(
        &mut self,
        mut batch: &[u8],
        out: &mut Vec<u8>,
        mut each: impl FnMut(Record, Range<u64>),
    ) -> Result<()> {
        while !batch.is_empty() {
            let mut len = 0;
            for size in records(batch).map(|record| record.0.len()) {
                if len > 0 && len + size > BLOCK_INPUT {
                    break;
                }
                len += size;
            }
            let (block, start) = (&batch[..len], out.len());
            batch = &batch[len..];
            self.compress(block, out)?;
            let (first, mut at) = ((start as u64) << 16, 0);
            for record in records(block) {
                let end = at + record.0.len();
                let end_offset =
                    if end == len { (out.len() as u64) << 16 } else { first + end as u64 };
                each(record, first + at as u64..end_offset);
                at = end;
            }
        }
        Ok(())
    }
}
