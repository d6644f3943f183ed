//! Inflates the blocks of a BGZF stream (SAM 1.6, section 4.1) on several threads.
//!
//! It takes only sound blocks that another block follows. The last one, and all from the first
//! that is odd in any way, go to the plain decoder, which so judges the end and every fault.

use std::io::{self, Cursor, Read};
use std::ops::Range;

use libdeflater::Decompressor;
use rayon::prelude::*;

use super::gzip::Members;
use crate::sys::limits::no_thread;
use crate::sys::threads::Pool;

pub const HEADER_BYTES: usize = 18;
const MOST_INFLATED: usize = 1 << 16;
/// With four, the parser is the slower stage.
const THREADS: usize = 4;
/// The blocks between two waits for all threads: under a millisecond's work for each.
const BATCH_BLOCKS: usize = 32;
/// The compressed bytes that are read at a time: a batch of reads, and always two whole blocks.
const INPUT_BYTES: usize = 1 << 20;

/// The size of the block that starts here, if the header is BGZF's usual one.
pub fn block_size(bytes: &[u8]) -> Option<usize> {
    match *bytes.first_chunk::<HEADER_BYTES>()? {
        [0x1f, 0x8b, 8, 4, .., 6, 0, b'B', b'C', 2, 0, low, high] => {
            Some(usize::from(u16::from_le_bytes([low, high])) + 1)
        }
        _ => None,
    }
}

/// Returns whether the block is sound.
fn inflate(decompressor: &mut Decompressor, block: &[u8], out: &mut Vec<u8>) -> bool {
    let Some((body, trailer)) = block.get(HEADER_BYTES..).and_then(<[u8]>::split_last_chunk) else {
        return false;
    };
    let trailer = u64::from_le_bytes(*trailer);
    let (checksum, size) = (trailer as u32, (trailer >> 32) as usize);
    out.resize(size.min(MOST_INFLATED), 0);
    decompressor.deflate_decompress(body, out) == Ok(size) && crc32fast::hash(out) == checksum
}

pub struct Blocks<R> {
    /// Until the plain decoder has it.
    stream: Option<R>,
    plain: Option<Members<io::Chain<Cursor<Vec<u8>>, R>>>,
    /// Its own, since the aligner's threads wait for this data.
    pool: Pool,
    input: Vec<u8>,
    inflated: Vec<Cursor<Vec<u8>>>,
    unread: Range<usize>,
}

impl<R: Read> Blocks<R> {
    pub fn new(stream: R) -> io::Result<Self> {
        Ok(Self {
            stream: Some(stream),
            plain: None,
            pool: Pool::new(THREADS).map_err(no_thread)?,
            input: Vec::with_capacity(INPUT_BYTES),
            inflated: vec![Cursor::default(); BATCH_BLOCKS],
            unread: 0..0,
        })
    }

    /// Returns how many blocks it took from the input.
    fn inflate_batch(&mut self) -> usize {
        let (mut blocks, mut rest) = (Vec::new(), &self.input[..]);
        while let Some((block, after)) =
            block_size(rest).and_then(|size| rest.split_at_checked(size))
            && block_size(after).is_some()
            && blocks.len() < BATCH_BLOCKS
        {
            blocks.push(block);
            rest = after;
        }
        let is_sound: Vec<bool> = self.pool.install(|| {
            let jobs = blocks.par_iter().zip(&mut self.inflated);
            jobs.map_init(Decompressor::new, |decompressor, (block, out)| {
                out.set_position(0);
                inflate(decompressor, block, out.get_mut())
            })
            .collect()
        });
        let taken = is_sound.iter().take_while(|&&sound| sound).count();
        let used: usize = blocks[..taken].iter().map(|block| block.len()).sum();
        self.input.drain(..used);
        taken
    }
}

impl<R: Read> Read for Blocks<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while let Some(stream) = &mut self.stream {
            let mut filled = 0;
            while filled < out.len() && !self.unread.is_empty() {
                let count = self.inflated[self.unread.start].read(&mut out[filled..])?;
                self.unread.start += usize::from(count == 0);
                filled += count;
            }
            if filled > 0 || out.is_empty() {
                return Ok(filled);
            }
            stream.take((INPUT_BYTES - self.input.len()) as u64).read_to_end(&mut self.input)?;
            self.unread = 0..self.inflate_batch();
            if self.unread.is_empty() {
                let held = Cursor::new(std::mem::take(&mut self.input));
                self.plain = self.stream.take().map(|stream| Members::new(held.chain(stream)));
            }
        }
        self.plain.as_mut().map_or(Ok(0), |plain| plain.read(out))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::io::output::bgzf::{Deflater, END_OF_FILE};
    use crate::testing;

    /// The bytes, or else the error's kind and how many whole blocks came before it.
    fn outcome(mut decoder: impl Read, block: usize) -> Result<Vec<u8>, (io::ErrorKind, usize)> {
        let mut bytes = Vec::new();
        match decoder.read_to_end(&mut bytes) {
            Ok(_) => Ok(bytes),
            Err(cause) => Err((cause.kind(), bytes.len() / block)),
        }
    }

    #[test]
    fn sound_and_damaged_streams_end_as_in_the_plain_decoder() {
        let mut rng = fastrand::Rng::with_seed(5);
        let (end, mut deflater) = (&END_OF_FILE, Deflater::new(1));
        for round in 0..200 {
            let (blocks, block) = if round == 0 { (90, 60_000) } else { (rng.usize(1..80), 500) };
            let text = testing::random_bases(&mut rng, blocks * block);
            let mut file = Vec::new();
            for part in text.chunks(block) {
                deflater.compress(part, &mut file).unwrap();
                file.extend(end.iter().filter(|_| round % 3 == 1));
            }
            file.extend(end);
            assert_eq!(outcome(Blocks::new(&file[..]).unwrap(), block), Ok(text));
            let at = rng.usize(..file.len());
            match round % 4 {
                0 => file.truncate(at),
                1 => file[at] ^= rng.u8(1..),
                2 => file.truncate(file.len() - end.len()),
                _ => file = [&file[..], &[0; 9], &file, &b"junk"[..at % 5]].concat(),
            }
            let plain = outcome(Members::new(&file[..]), block);
            assert_eq!(outcome(Blocks::new(&file[..]).unwrap(), block), plain, "round {round}");
        }
    }
}
