//! Parts of a section that are compressed with zstd, each after its compressed length.

use std::io::{self, Read};

use crate::reference::varint;

/// These sections are small, and names repay the effort.
const LEVEL: i32 = 12;

pub fn join(parts: &[Vec<u8>]) -> io::Result<Vec<u8>> {
    let mut section = Vec::new();
    for part in parts {
        let frame = zstd::bulk::compress(part, LEVEL)?;
        varint::push(frame.len() as u64, &mut section);
        section.extend(frame);
    }
    Ok(section)
}

/// `None` unless the section holds exactly so many parts. Memory grows with the bytes that come
/// out, not with the length that a frame claims.
pub fn split<const PARTS: usize>(mut section: &[u8]) -> Option<[Vec<u8>; PARTS]> {
    let mut parts = [const { Vec::new() }; PARTS];
    for part in &mut parts {
        let len = usize::try_from(varint::take(&mut section)?).ok()?;
        zstd::Decoder::with_buffer(section.split_off(..len)?).ok()?.read_to_end(part).ok()?;
    }
    section.is_empty().then_some(parts)
}
