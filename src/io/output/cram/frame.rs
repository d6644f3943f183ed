//! CRAM's integers, blocks and container headers (CRAM 3.0, sections 2.3 and 6 to 9).

use std::borrow::Cow;

use libdeflater::{CompressionLvl, Compressor};

/// Section 9: the empty container that ends a whole file.
pub const END_OF_FILE: [u8; 38] = *b"\x0f\0\0\0\xff\xff\xff\xff\x0f\xe0EOF\0\0\0\0\x01\0\x05\xbd\xd9\x4f\0\x01\0\x06\x06\x01\0\x01\0\x01\0\xee\x63\x01\x4b";

/// Methods of compression.
pub const RAW: u8 = 0;
const GZIP: u8 = 1;

/// Kinds of block.
const FILE_HEADER: u8 = 0;
pub const COMPRESSION_HEADER: u8 = 1;
pub const SLICE_HEADER: u8 = 2;
pub const EXTERNAL: u8 = 4;

/// LTF-8: the first byte has a leading one for each byte that follows. Good for 56 bits.
pub fn push_long(value: u64, out: &mut Vec<u8>) {
    let more = value.max(1).ilog2() as usize / 7;
    out.push(!(0xff >> more) | (value >> (8 * more)) as u8);
    out.extend_from_slice(&value.to_be_bytes()[8 - more..]);
}

/// ITF-8: as LTF-8, but that a fifth byte holds only four bits.
pub fn push_int(value: i32, out: &mut Vec<u8>) {
    match value as u32 {
        value @ ..0x1000_0000 => push_long(value.into(), out),
        value => {
            out.extend((0xf000_0000 | value >> 4).to_be_bytes());
            out.push(value as u8 & 15);
        }
    }
}

pub fn push_ints(values: &[i32], out: &mut Vec<u8>) {
    values.iter().for_each(|&value| push_int(value, out));
}

pub fn take_int(bytes: &mut &[u8]) -> Option<i32> {
    let first = *bytes.split_off_first()?;
    let more = first.leading_ones().min(4);
    let rest = bytes.split_off(..more as usize)?;
    let join = |value: u32, &byte: &u8| value << 8 | u32::from(byte);
    Some(match rest {
        [middle @ .., last] if more == 4 => {
            middle.iter().fold(u32::from(first & 15), join) << 4 | u32::from(last & 15)
        }
        _ => rest.iter().fold(u32::from(first & 0x7f >> more), join),
    } as i32)
}

pub fn push_sized(bytes: &[u8], out: &mut Vec<u8>) {
    push_int(bytes.len() as i32, out);
    out.extend_from_slice(bytes);
}

/// Takes a size, and that many bytes.
pub fn take_sized<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let size = take_int(bytes)?;
    bytes.split_off(..size as usize)
}

fn push_checksum(start: usize, out: &mut Vec<u8>) {
    out.extend(crc32fast::hash(&out[start..]).to_le_bytes());
}

pub struct Block<'a> {
    pub method: u8,
    pub kind: u8,
    pub id: i32,
    plain_len: i32,
    pub data: Cow<'a, [u8]>,
}

impl<'a> Block<'a> {
    pub fn raw(kind: u8, id: i32, data: Vec<u8>) -> Self {
        Self { method: RAW, kind, id, plain_len: data.len() as i32, data: data.into() }
    }

    pub fn take(bytes: &mut &'a [u8]) -> Option<Self> {
        let &[method, kind] = bytes.split_off(..2)? else { return None };
        let (id, len, plain_len) = (take_int(bytes)?, take_int(bytes)?, take_int(bytes)?);
        let data = &bytes.split_off(..len as usize + 4)?[..len as usize];
        Some(Self { method, kind, id, plain_len, data: data.into() })
    }

    pub fn push(&self, out: &mut Vec<u8>) {
        let start = out.len();
        out.extend([self.method, self.kind]);
        push_ints(&[self.id, self.data.len() as i32, self.plain_len], out);
        out.extend_from_slice(&self.data);
        push_checksum(start, out);
    }
}

pub struct Gzip(Compressor);

impl Gzip {
    pub fn new(level: u8) -> Self {
        Self(Compressor::new(CompressionLvl::new(level.into()).unwrap_or_default()))
    }

    /// Compresses a raw block, unless that would make it larger.
    pub fn shrink(&mut self, block: &mut Block) {
        if block.method == RAW {
            let mut packed = vec![0; block.data.len()];
            if let Ok(len) = self.0.gzip_compress(&block.data, &mut packed) {
                packed.truncate(len);
                (block.method, block.data) = (GZIP, packed.into());
            }
        }
    }
}

/// What the headers of a container and of its one slice both start with.
#[derive(Default)]
pub struct Extent {
    /// A contig, or -1 for none, or -2 for several.
    pub contig: i32,
    pub start: i32,
    pub span: i32,
}

impl Extent {
    pub fn push(&self, records: usize, records_before: u64, out: &mut Vec<u8>) {
        push_ints(&[self.contig, self.start, self.span, records as i32], out);
        push_long(records_before, out);
    }
}

/// `extent` is from [`Extent::push`], and `len` is the size of all blocks.
pub fn container_header(
    len: usize,
    extent: &[u8],
    bases: usize,
    blocks: usize,
    landmark: usize,
) -> Vec<u8> {
    let mut out = [&(len as u32).to_le_bytes(), extent].concat();
    push_long(bases as u64, &mut out);
    push_ints(&[blocks as i32, 1, landmark as i32], &mut out);
    push_checksum(0, &mut out);
    out
}

/// Moves past a container's header, and returns the number of its blocks.
pub fn take_container_header(bytes: &mut &[u8]) -> Option<i32> {
    bytes.split_off(..4)?;
    // Its two LTF-8 counts are small enough here to read as ITF-8.
    let [.., blocks, landmarks] = [(); 8].map(|()| take_int(bytes));
    (0..landmarks?).try_for_each(|_| take_int(bytes).map(drop))?;
    bytes.split_off(..4).and(blocks)
}

/// The file definition, and the container with the SAM header.
pub fn file_start(text: &[u8]) -> Vec<u8> {
    let (mut block, mut extent) = (Vec::new(), Vec::new());
    Block::raw(FILE_HEADER, 0, [&(text.len() as u32).to_le_bytes(), text].concat())
        .push(&mut block);
    Extent::default().push(0, 0, &mut extent);
    let file_id = [0; 20];
    [&b"CRAM\x03\0"[..], &file_id, &container_header(block.len(), &extent, 0, 1, 0), &block]
        .concat()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_are_written_as_the_specification_shows() {
        for (value, bytes) in [
            (0, &[0][..]),
            (127, &[0x7f]),
            (128, &[0x80, 0x80]),
            (0x4000, &[0xc0, 0x40, 0]),
            (0x45_4f46, &[0xe0, 0x45, 0x4f, 0x46]),
            (0x1234_5678, &[0xf1, 0x23, 0x45, 0x67, 8]),
            (-1, &[0xff, 0xff, 0xff, 0xff, 0x0f]),
        ] {
            let mut out = Vec::new();
            push_int(value, &mut out);
            assert_eq!((&out[..], take_int(&mut &out[..])), (bytes, Some(value)));
        }
        let mut out = Vec::new();
        push_long(0x1_2345_6789, &mut out);
        assert_eq!(out, [0xf1, 0x23, 0x45, 0x67, 0x89]);
    }
}
