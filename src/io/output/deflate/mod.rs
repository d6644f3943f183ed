//! A deflate encoder for BAM records whose qualities are noise.
//!
//! Qualities are half of a record. Where they do not repeat, a general encoder spends most of its
//! time on matches among them that cost as many bits as they save. This one knows where they lie
//! and codes them as literals. Where they do repeat it does badly, so the caller must try it first.

mod coder;
mod huffman;
mod matches;

use self::matches::Match;

const WINDOW_BYTES: usize = 1 << 16;

/// A block's bytes. Any 16-bit offset can start a word in it, so reads need no check.
type Window = [u8; WINDOW_BYTES + 8];

#[inline(always)]
fn word_at(window: &Window, at: usize) -> u64 {
    u64::from_le_bytes(*window[at % WINDOW_BYTES..].first_chunk().unwrap_or(&[0; 8]))
}

pub struct RecordDeflater {
    window: Window,
    matches: Vec<Match>,
    output: coder::Output,
}

impl RecordDeflater {
    pub fn new() -> Box<Self> {
        Box::new(Self { window: [0; _], matches: Vec::new(), output: [0; _] })
    }

    /// `records` must be whole, and at most 65,280 bytes.
    #[inline(always)]
    pub fn deflate(&mut self, records: &[u8]) -> &[u8] {
        let (block, beyond) = self.window.split_at_mut(records.len());
        block.copy_from_slice(records);
        // Or what an earlier block left there could sway the choice of matches.
        beyond.fill(0);
        matches::find(&self.window, records.len(), &mut self.matches);
        let len = coder::write_block(&self.window, records.len(), &self.matches, &mut self.output);
        &self.output[..len]
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;

    /// A record with a name of four bytes, one CIGAR operation, and bytes that `next` gives.
    fn record(bases: usize, tags: usize, mut next: impl FnMut() -> u8) -> Vec<u8> {
        let len = 44 + bases.div_ceil(2) + bases + tags;
        let mut record: Vec<u8> = (0..len).map(|_| next()).collect();
        record[..4].copy_from_slice(&(len as u32 - 4).to_le_bytes());
        (record[12], record[16], record[17]) = (4, 1, 0);
        record[20..24].copy_from_slice(&(bases as u32).to_le_bytes());
        record
    }

    #[test]
    fn zlib_inflates_any_block_to_its_records() {
        let (mut rng, mut deflater) = (fastrand::Rng::with_seed(3), RecordDeflater::new());
        for case in 0..200 {
            let (size, longest) = ([100, 3000, 0xff00][case % 3], [1, 40, 300, 9000][case / 3 % 4]);
            // From one symbol, through codes that need their length limited, to noise.
            let byte = |rng: &mut fastrand::Rng| match case % 5 {
                0 => 0,
                1 => rng.u32(..).trailing_zeros() as u8,
                2 => rng.u8(..2),
                _ => rng.u8(..),
            };
            let mut records: Vec<Vec<u8>> = vec![record(0, 0, || byte(&mut rng))];
            while records.iter().map(Vec::len).sum::<usize>() < size {
                let (bases, tags) = (rng.usize(..longest), rng.usize(..longest));
                let earlier = records[rng.usize(..records.len())].clone();
                records.push(if case % 2 == 0 && rng.bool() {
                    earlier
                } else {
                    record(bases, tags, || byte(&mut rng))
                });
            }
            records.pop();
            let (plain, mut inflated) = (records.concat(), Vec::new());
            let deflated = deflater.deflate(&plain).to_vec();
            flate2::read::DeflateDecoder::new(&deflated[..]).read_to_end(&mut inflated).unwrap();
            assert!(inflated == plain, "case {case}");
            assert!(RecordDeflater::new().deflate(&plain) == deflated, "case {case}");
        }
    }
}
