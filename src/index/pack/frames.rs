//! The checksummed frames that a packed index is made of.
//!
//! A frame's checksum goes on from that of the frame before it, so frames that were swapped, or
//! came from another file, fail it.

use std::io::{self, Read};

use crate::error::{Error, Result};

fn checksum(before: u32, bytes: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(before);
    hasher.update(bytes);
    hasher.finalize()
}

pub struct FrameWriter<Write> {
    pub write: Write,
    pub crc: u32,
}

impl<Write: FnMut(&[u8]) -> Result<()>> FrameWriter<Write> {
    pub fn push(&mut self, bytes: &[u8]) -> Result<()> {
        let len = u32::try_from(bytes.len()).map_err(|_| Error::new("too many contigs to pack"))?;
        self.crc = checksum(self.crc, bytes);
        (self.write)(bytemuck::cast_slice(&[len, self.crc]))?;
        (self.write)(bytes)
    }
}

pub struct FrameReader<Input> {
    pub input: Input,
    pub crc: u32,
}

impl<Input: Read> FrameReader<Input> {
    /// Memory grows with the bytes that arrive, not with the length that the frame claims.
    pub fn next(&mut self) -> io::Result<Vec<u8>> {
        let (mut head, mut bytes) = ([0u32; 2], Vec::new());
        self.input.read_exact(bytemuck::cast_slice_mut(&mut head))?;
        let [len, crc] = head;
        if self.input.by_ref().take(len.into()).read_to_end(&mut bytes)? < len as usize {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        self.crc = checksum(self.crc, &bytes);
        if self.crc == crc { Ok(bytes) } else { Err(super::damage("a block fails its checksum")) }
    }
}
