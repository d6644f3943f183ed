//! CRAM's integers, blocks and container headers (CRAM 3.0, sections 2.3 and 6 to 9).

/// Section 9: the empty container that ends a whole file.
pub const END_OF_FILE: [u8; 38] = *b"\x0f\0\0\0\xff\xff\xff\xff\x0f\xe0EOF\0\0\0\0\x01\0\x05\xbd\xd9\x4f\0\x01\0\x06\x06\x01\0\x01\0\x01\0\xee\x63\x01\x4b";

/// Methods of compression.
pub const RAW: u8 = 0;
pub const GZIP: u8 = 1;
pub const RANS: u8 = 4;

/// Kinds of block.
const FILE_HEADER: u8 = 0;
pub const COMPRESSION_HEADER: u8 = 1;
pub const SLICE_HEADER: u8 = 2;
pub const EXTERNAL: u8 = 4;
pub const CORE: u8 = 5;

/// What stands for a contig's number.
pub const NO_CONTIG: i32 = -1;
pub const SEVERAL_CONTIGS: i32 = -2;

/// LTF-8: the first byte has a leading one for each byte that follows. Good for 56 bits.
pub fn push_long(value: u64, out: &mut Vec<u8>) {
    let more = value.max(1).ilog2() as usize / 7;
    out.push(!(0xff >> more) | (value >> (8 * more)) as u8);
    out.extend_from_slice(&value.to_be_bytes()[8 - more..]);
}

/// ITF-8: as LTF-8, but that a fifth byte holds only four bits.
#[inline(always)]
pub fn push_int(value: i32, out: &mut Vec<u8>) {
    match value as u32 {
        ..0x80 => out.push(value as u8),
        0x80..0x4000 => out.extend_from_slice(&(0x8000 | value as u16).to_be_bytes()),
        value @ 0x4000..0x1000_0000 => push_long(value.into(), out),
        value => {
            out.extend((0xf000_0000 | value >> 4).to_be_bytes());
            out.push(value as u8 & 15);
        }
    }
}

pub fn push_ints(values: &[i32], out: &mut Vec<u8>) {
    values.iter().for_each(|&value| push_int(value, out));
}

pub fn push_sized(bytes: &[u8], out: &mut Vec<u8>) {
    push_int(bytes.len() as i32, out);
    out.extend_from_slice(bytes);
}

/// Section 2.2: a map is its size in bytes, the number of its entries, and those.
pub fn push_map(count: usize, entries: &[u8], out: &mut Vec<u8>) {
    let mut map = Vec::new();
    push_int(count as i32, &mut map);
    map.extend_from_slice(entries);
    push_sized(&map, out);
}

fn push_checksum(start: usize, out: &mut Vec<u8>) {
    out.extend(crc32fast::hash(&out[start..]).to_le_bytes());
}

pub struct Block<'a> {
    pub method: u8,
    pub kind: u8,
    pub id: i32,
    pub plain_len: usize,
    pub data: &'a [u8],
}

impl<'a> Block<'a> {
    pub fn raw(kind: u8, data: &'a [u8]) -> Self {
        Self { method: RAW, kind, id: 0, plain_len: data.len(), data }
    }

    pub fn push(&self, out: &mut Vec<u8>) {
        let start = out.len();
        out.extend([self.method, self.kind]);
        push_ints(&[self.id, self.data.len() as i32, self.plain_len as i32], out);
        out.extend_from_slice(self.data);
        push_checksum(start, out);
    }
}

/// What the headers of a container and of its one slice both start with.
#[derive(Default)]
pub struct Extent {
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

/// The file definition, and the container with the SAM header.
pub fn file_start(text: &[u8]) -> Vec<u8> {
    let (mut block, mut extent) = (Vec::new(), Vec::new());
    Block::raw(FILE_HEADER, &[&(text.len() as u32).to_le_bytes(), text].concat()).push(&mut block);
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
            assert_eq!(out, bytes);
        }
        let mut out = Vec::new();
        push_long(0x1_2345_6789, &mut out);
        assert_eq!(out, [0xf1, 0x23, 0x45, 0x67, 0x89]);
    }
}
