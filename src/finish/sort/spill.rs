//! Sorted runs on disk. They share one file with no name, so any number of them takes one
//! descriptor, and nothing is left behind however the process ends.

use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use zstd::bulk::{Compressor, Decompressor};
use zstd::zstd_safe::CParameter;

use super::{Item, Key};
use crate::error::{Error, Result};

/// Items are compressed in blocks of about this size. A merge holds one or two for each run.
pub const BLOCK_BYTES: usize = 64 << 10;
/// Blocks are written together in extents of about this size.
const EXTENT_BYTES: usize = 1 << 20;
/// The fastest level that gives qualities a Huffman code, which is most of what there is to gain.
const ZSTD_LEVEL: i32 = 1;
/// Before each block: its compressed size, its plain size, and where its last item starts.
type BlockHeader = [u32; 3];

/// The extents that hold a run's blocks, in order.
pub type Run = VecDeque<Range<u64>>;

pub struct SpillFile {
    folder: PathBuf,
    file: File,
    len: AtomicU64,
}

/// Appends an item as runs hold it: its key, its payload's length and its payload.
#[inline(always)]
pub fn push_item<K: Key>(item: &Item<K>, out: &mut Vec<u8>) {
    out.extend_from_slice(bytemuck::bytes_of(&item.key));
    out.extend((item.payload.len() as u32).to_ne_bytes());
    out.extend_from_slice(item.payload);
}

/// Takes the first item off `bytes`.
#[inline(always)]
pub fn take_item<'a, K: Key>(bytes: &mut &'a [u8]) -> Option<Item<'a, K>> {
    let key = bytemuck::pod_read_unaligned(bytes.split_off(..size_of::<K>())?);
    let len: u32 = bytemuck::pod_read_unaligned(bytes.split_off(..4)?);
    Some(Item { key, payload: bytes.split_off(..len as usize)? })
}

impl SpillFile {
    pub fn create(folder: &Path) -> Result<Self> {
        let file = tempfile::tempfile_in(folder).map_err(|cause| failure(folder, cause))?;
        Ok(Self { folder: folder.to_owned(), file, len: AtomicU64::new(0) })
    }

    pub fn write<'a, K: Key>(&self, items: impl Iterator<Item = Item<'a, K>>) -> Result<Run> {
        self.write_blocks(items).map_err(|cause| failure(&self.folder, cause))
    }

    fn write_blocks<'a, K: Key>(
        &self,
        items: impl Iterator<Item = Item<'a, K>>,
    ) -> io::Result<Run> {
        let mut compressor = Compressor::new(ZSTD_LEVEL)?;
        compressor.set_parameter(CParameter::ChecksumFlag(true))?;
        let (mut items, mut run) = (items.peekable(), Run::new());
        let (mut block, mut extent) = (Vec::new(), Vec::new());
        while let Some(item) = items.next() {
            let (last_item, is_last) = (block.len(), items.peek().is_none());
            push_item(&item, &mut block);
            if block.len() >= BLOCK_BYTES || is_last {
                let packed = compressor.compress(&block)?;
                let header: BlockHeader = [packed.len(), block.len(), last_item].map(|n| n as u32);
                extent.extend_from_slice(bytemuck::bytes_of(&header));
                extent.extend(packed);
                block.clear();
            }
            if extent.len() >= EXTENT_BYTES || is_last {
                let start = self.len.fetch_add(extent.len() as u64, Ordering::Relaxed);
                self.file.write_all_at(&extent, start)?;
                run.push_back(start..start + extent.len() as u64);
                extent.clear();
            }
        }
        Ok(run)
    }

    /// Moves blocks from the start of `run` to the end of `out` until that has `wanted` bytes.
    /// Returns where in it the last item starts.
    pub fn read(&self, run: &mut Run, wanted: usize, out: &mut Vec<u8>) -> Result<usize> {
        self.read_blocks(run, wanted, out).map_err(|cause| failure(&self.folder, cause))
    }

    fn read_blocks(&self, run: &mut Run, wanted: usize, out: &mut Vec<u8>) -> io::Result<usize> {
        let (mut decompressor, mut packed, mut last) = (Decompressor::new()?, Vec::new(), 0);
        while let Some(extent) = run.front_mut().filter(|_| out.len() < wanted) {
            let mut header = BlockHeader::default();
            self.file.read_exact_at(bytemuck::bytes_of_mut(&mut header), extent.start)?;
            let [packed_len, plain_len, last_item] = header.map(|size| size as usize);
            extent.start += size_of::<BlockHeader>() as u64;
            packed.resize(packed_len, 0);
            self.file.read_exact_at(&mut packed, extent.start)?;
            extent.start += packed_len as u64;
            run.pop_front_if(|extent| extent.is_empty());

            let start = out.len();
            out.reserve_exact(plain_len);
            out.resize(start + plain_len, 0);
            if decompressor.decompress_to_buffer(&packed, &mut out[start..])? <= last_item {
                return Err(io::Error::other("it was damaged"));
            }
            last = start + last_item;
        }
        Ok(last)
    }
}

fn failure(folder: &Path, cause: io::Error) -> Error {
    // tempfile's errors end in a name that it made up, which means nothing to the user.
    let text = cause.to_string();
    let cause = text.split(" at path ").next().unwrap_or(&text);
    Error::in_file(folder, format_args!("the sort's temporary file: {cause}; see --temp-dir"))
}
