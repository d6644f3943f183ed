//! The `.lfz` file: an index without what can be derived, for travel. It is written and read from
//! start to end, so either side may be a pipe. `docs/index-format.md` gives it byte by byte.

mod alleles;
mod block;
mod frames;
mod invert;
mod samples;
#[cfg(test)]
mod tests;

use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use bytemuck::{Pod, Zeroable};
use frames::{FrameReader, FrameWriter};
use rayon::prelude::*;

use super::build::MAX_SAMPLE_RATE;
use super::build::u40::{self, U40};
use super::checksum::Fingerprint;
use super::file::{
    COLLECTION, FIRST, LOOSE_COLLECTION, MAGIC, NEWEST, ORDINARY, PACKED, PACKED_VARIANTS,
    VARIANTS, format_of,
};
use super::fm::lines::{Frame, Line};
use super::fm::samples_for;
use super::runs::{self, RunLengthBwt};
use super::{Index, Kind, Letters};
use crate::dna::Planes;
use crate::error::{Error, Result};
use crate::reference::section::{self, ContigTable};
use crate::sys::memory::Buffer;

/// 2^22 rows.
const BLOCK_LINES: usize = if cfg!(test) { 5 } else { 1 << 15 };
/// Blocks in memory at a time, for each thread.
const BLOCKS_A_THREAD: usize = 8;
/// The contig table is small, and its names repay the effort.
const TABLE_LEVEL: i32 = 12;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    magic: [u8; 8],
    version: u32,
    /// Of the header, with this field zero.
    crc: u32,
    fasta: Fingerprint,
    table_bytes: u64,
    /// The format of the index that was packed.
    unpacked: u32,
    sample_rate: u32,
}

impl Header {
    fn checksum(self) -> u32 {
        crc32fast::hash(bytemuck::bytes_of(&Self { crc: 0, ..self }))
    }
}

fn blocks_at_a_time() -> usize {
    BLOCKS_A_THREAD * rayon::current_num_threads()
}

/// The rows of the text positions that are multiples of `spacing`.
fn waypoints(index: &Index, spacing: u64) -> Vec<U40> {
    let mut rows = vec![0; index.reference.text_len().div_ceil(spacing) as usize];
    match &index.kind {
        Kind::Sampled(stored) => {
            let step = (spacing / u64::from(stored.sample_rate)) as u32;
            let samples = stored.bwt().marked_rows().zip(&*stored.samples);
            for (row, sample) in samples.filter(|(_, sample)| sample.is_multiple_of(step)) {
                rows.get_mut((sample / step) as usize).into_iter().for_each(|slot| *slot = row);
            }
        }
        Kind::RunLength(stored) => stored.rows_at_multiples(spacing, &mut rows),
    }
    rows.into_iter().map(u40::narrow).collect()
}

fn encode_block(index: &Index, words: Range<usize>) -> io::Result<Vec<u8>> {
    match &index.kind {
        Kind::Sampled(stored) => block::encode(words.map(|word| stored.bwt().symbols(word))),
        Kind::RunLength(stored) => block::encode(stored.symbols(words).into_iter()),
    }
}

/// Packs on the current thread pool. `progress` hears how many rows are done.
pub fn pack(
    index: &Index,
    fasta: Fingerprint,
    mut write: impl FnMut(&[u8]) -> Result<()>,
    progress: &dyn Fn(u64),
) -> Result<()> {
    let (table, rows) = (section::encode(&index.reference), index.reference.text_len() + 1);
    let sample_rate = match &index.kind {
        Kind::Sampled(stored) => stored.sample_rate,
        Kind::RunLength(_) => runs::sample_rate(rows - 1),
    };
    let unpacked = format_of(index);
    let table_bytes = table.len() as u64;
    let version = if unpacked == VARIANTS { PACKED_VARIANTS } else { PACKED };
    let mut header =
        Header { magic: MAGIC, version, crc: 0, fasta, table_bytes, unpacked, sample_rate };
    header.crc = header.checksum();
    write(bytemuck::bytes_of(&header))?;
    let mut frames = FrameWriter { write, crc: header.crc };
    frames.push(&zstd::bulk::compress(&table, TABLE_LEVEL).map_err(Error::new)?)?;
    frames.push(waypoints(index, invert::spacing(sample_rate)).as_flattened())?;
    if let Some(known) = &index.variants {
        frames.push(&alleles::encode(&known.alleles).map_err(Error::new)?)?;
    }
    let (words, block_words) = (2 * Frame::lines_for(rows), 2 * BLOCK_LINES);
    let firsts: Vec<usize> = (0..words).step_by(block_words).collect();
    for firsts in firsts.chunks(blocks_at_a_time()) {
        progress(64 * firsts[0] as u64);
        let encode = |&first: &usize| encode_block(index, first..words.min(first + block_words));
        let blocks: io::Result<Vec<_>> = firsts.par_iter().map(encode).collect();
        blocks.map_err(Error::new)?.iter().try_for_each(|block| frames.push(block))?;
    }
    Ok(())
}

fn damage(cause: &str) -> io::Error {
    let advice = "copy it again, or make it again with `lfmap pack`";
    io::Error::other(format!("the packed index is damaged ({cause}): {advice}"))
}

/// A packed index whose contigs have been read.
pub struct PackedIndex<'a, Input> {
    path: &'a Path,
    header: Header,
    table: ContigTable,
    waypoints: Vec<u64>,
    /// Their frame, if there are any.
    alleles: Option<Vec<u8>>,
    frames: FrameReader<Input>,
}

fn in_file(path: &Path, cause: io::Error) -> Error {
    match cause.kind() {
        io::ErrorKind::UnexpectedEof => Error::io(path, damage("it is cut short")),
        _ => Error::io(path, cause),
    }
}

fn read_header(input: &mut impl Read) -> io::Result<Header> {
    let mut header = Header::zeroed();
    let (magic, rest) = bytemuck::bytes_of_mut(&mut header).split_at_mut(MAGIC.len());
    input.read_exact(magic)?;
    if *magic != MAGIC {
        return Err(io::Error::other("not a packed index: make one with `lfmap pack`"));
    }
    input.read_exact(rest)?;
    match header.version {
        PACKED | PACKED_VARIANTS if header.crc == header.checksum() => Ok(header),
        FIRST..=NEWEST if !matches!(header.version, PACKED | PACKED_VARIANTS) => {
            Err(io::Error::other("this index is not packed: use it as it is"))
        }
        newer if newer > NEWEST => Err(io::Error::other(format!(
            "the file has format {newer}, newer than the {NEWEST} that this lfmap reads: upgrade lfmap"
        ))),
        _ => Err(damage("its header fails its checksum")),
    }
}

impl<'a, Input: Read> PackedIndex<'a, Input> {
    pub fn open(path: &'a Path, input: Input) -> Result<Self> {
        Self::read_head(path, input).map_err(|cause| in_file(path, cause))
    }

    fn read_head(path: &'a Path, mut input: Input) -> io::Result<Self> {
        let header = read_header(&mut input)?;
        let (mut frames, mut bytes) = (FrameReader { input, crc: header.crc }, Vec::new());
        let stored = frames.next()?;
        let inflated =
            zstd::Decoder::new(&stored[..])?.take(header.table_bytes).read_to_end(&mut bytes);
        let table = inflated.ok().and_then(|_| ContigTable::decode(&bytes));
        let table = table.ok_or_else(|| damage("its contig table is malformed"))?;
        let (stored, text_len) = (frames.next()?, 2 * table.bases());
        let is_packable = match header.version {
            PACKED => matches!(header.unpacked, FIRST | ORDINARY | LOOSE_COLLECTION | COLLECTION),
            _ => header.unpacked == VARIANTS,
        };
        let fits = is_packable
            && (1..=MAX_SAMPLE_RATE).contains(&header.sample_rate)
            && samples_for(text_len, header.sample_rate) <= u32::MAX.into()
            && stored.len() as u64
                == size_of::<U40>() as u64 * text_len.div_ceil(invert::spacing(header.sample_rate));
        if !fits {
            return Err(damage("its parts do not fit each other"));
        }
        let waypoints = stored.as_chunks().0.iter().map(|&row| u40::widen(row)).collect();
        let alleles = (header.unpacked == VARIANTS).then(|| frames.next()).transpose()?;
        Ok(Self { path, header, table, waypoints, alleles, frames })
    }

    pub fn fasta(&self) -> Fingerprint {
        self.header.fasta
    }

    pub fn rows(&self) -> u64 {
        2 * self.table.bases() + 1
    }

    fn read_blocks(&mut self, lines: &mut [Line], progress: &dyn Fn(u64)) -> io::Result<()> {
        for lines in lines.chunks_mut(blocks_at_a_time() * BLOCK_LINES) {
            let blocks = lines.chunks(BLOCK_LINES).map(|_| self.frames.next());
            let blocks = blocks.collect::<io::Result<Vec<_>>>()?;
            let decode = |(lines, stored): (&mut [Line], Vec<u8>)| {
                let words = block::decode(&stored, 2 * lines.len())?;
                let slots = lines.iter_mut().flat_map(|line| &mut line.symbols);
                slots.zip(words).for_each(|(slot, word): (&mut Planes, _)| *slot = word);
                Some(())
            };
            let decoded = lines.par_chunks_mut(BLOCK_LINES).zip(blocks).try_for_each(decode);
            decoded.ok_or_else(|| damage("a block is malformed"))?;
            progress(128 * lines.len() as u64);
        }
        match self.frames.input.by_ref().take(1).read_to_end(&mut Vec::new())? {
            0 => Ok(()),
            _ => Err(damage("there are stray bytes after its end")),
        }
    }

    /// Unpacks on the current thread pool. `progress` hears of each row twice: when it has been
    /// read, and when it has been walked.
    pub fn unpack(mut self, memory: Option<u64>, progress: &(dyn Fn(u64) + Sync)) -> Result<Index> {
        let (path, done) = (self.path, AtomicU64::new(0));
        let advance = |rows: u64| progress(done.fetch_add(rows, Ordering::Relaxed) + rows);
        let mut lines = Buffer::zeroed(Frame::lines_for(self.rows()))?;
        self.read_blocks(&mut lines, &advance).map_err(|cause| in_file(path, cause))?;
        let (reference, bwt) =
            invert::invert(lines, &self.waypoints, self.header.sample_rate, self.table, &advance)?
                .ok_or_else(|| in_file(path, damage("its BWT is not that of a reference")))?;
        match self.header.unpacked {
            FIRST => Index::sampled(reference, Letters::Four, bwt),
            ORDINARY => Index::sampled(reference, Letters::Four, bwt)?.with_unique_map(),
            VARIANTS => {
                let alleles = self.alleles.and_then(|frame| alleles::decode(&reference, &frame));
                let alleles =
                    alleles.ok_or_else(|| in_file(path, damage("its alleles are malformed")))?;
                let index = Index::sampled(reference, Letters::Four, bwt)?.with_unique_map()?;
                index.with_alleles(alleles, &|_, _| Ok(()))
            }
            _ => Index::collection(reference, RunLengthBwt::of(bwt, memory)?),
        }
    }
}
