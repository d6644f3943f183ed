//! How tags' values are stored (CRAM 3.0, sections 8.4 and 13).
//!
//! noodles puts a length before every value, which makes a file about 3% larger, and lists the
//! tags in the order of a hash table, which differs from run to run. So both are written anew.

use super::frame::{Block, EXTERNAL, push_int, push_sized, take_sized};

/// Codecs.
const IN_BLOCK: i32 = 1;
const HUFFMAN: i32 = 3;
const WITH_LENGTH: i32 = 4;
const WITH_STOP: i32 = 5;
/// No text in a tag holds one.
const STOP: u8 = b'\t';

fn codec(id: i32, parameters: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    push_int(id, &mut out);
    push_sized(parameters, &mut out);
    out
}

/// Takes out of a tag's raw block the lengths that it can do without, and returns its encoding.
fn recode(block: &mut Block) -> Option<Vec<u8>> {
    let mut id = Vec::new();
    push_int(block.id, &mut id);
    let in_block = codec(IN_BLOCK, &id);
    // A block's ID is its tag's name and type.
    let kind = block.id as u8;
    if kind == b'B' {
        return Some(codec(WITH_LENGTH, &in_block.repeat(2)));
    }
    let (is_text, mut rest, mut values) = (matches!(kind, b'Z' | b'H'), &*block.data, Vec::new());
    let width = *rest.first()?;
    while !rest.is_empty() {
        values.extend_from_slice(take_sized(&mut rest)?);
        values.extend(is_text.then_some(STOP));
    }
    *block = Block::raw(EXTERNAL, block.id, values);
    Some(if is_text {
        codec(WITH_STOP, &[&[STOP], &id[..]].concat())
    } else {
        // A code of one symbol takes no bits.
        codec(WITH_LENGTH, &[codec(HUFFMAN, &[1, width, 1, 0]), in_block].concat())
    })
}

/// Recodes the tags among `blocks`, and returns the compression header that goes with them.
pub fn recode_all(compression_header: &[u8], blocks: &mut [Block]) -> Option<Vec<u8>> {
    let mut rest = compression_header;
    let (_preservation, _series) = (take_sized(&mut rest)?, take_sized(&mut rest)?);
    let mut header = compression_header[..compression_header.len() - rest.len()].to_vec();
    let tags: Vec<&mut Block> = blocks.iter_mut().filter(|block| block.id > 0xffff).collect();
    let mut encodings = Vec::new();
    push_int(tags.len() as i32, &mut encodings);
    for block in tags {
        push_int(block.id, &mut encodings);
        encodings.extend(recode(block)?);
    }
    push_sized(&encodings, &mut header);
    Some(header)
}
