//! The known alleles of a packed index. Their seeds are made again from them.

use std::io;

use crate::index::{known, zstd_parts};
use crate::reference::Reference;
use crate::sys::memory::Buffer;
use crate::variants::allele::{Allele, Alleles};

const WIDTH: usize = size_of::<Allele>();

/// The list is stored by columns of bytes, of which most are nearly constant.
pub fn encode(alleles: &Alleles) -> io::Result<Vec<u8>> {
    let rows: &[[u8; WIDTH]] = bytemuck::cast_slice(&alleles.list);
    let columns = (0..WIDTH).flat_map(|column| rows.iter().map(move |row| row[column]));
    zstd_parts::join(&[known::encode(alleles), columns.collect()])
}

/// `None` if they are malformed.
pub fn decode(reference: &Reference, frame: &[u8]) -> Option<Alleles> {
    let [rest, columns] = zstd_parts::split(frame)?;
    let count = columns.len() / WIDTH;
    let mut list =
        Buffer::<Allele>::zeroed(count).ok().filter(|_| count * WIDTH == columns.len())?;
    let rows: &mut [[u8; WIDTH]] = bytemuck::cast_slice_mut(&mut list);
    for (number, row) in rows.iter_mut().enumerate() {
        *row = std::array::from_fn(|column| columns[column * count + number]);
    }
    known::decode(reference, &rest, list.freeze())
}
