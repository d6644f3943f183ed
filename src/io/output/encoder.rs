//! What SAM and BAM both make a record from.

use crate::dp::cigar::Op;
use crate::reference::Contig;

/// A contig's index and a position in it, counted from 0.
pub type Place = Option<(u32, u32)>;

/// The mandatory fields of a record.
pub struct Fields<'a> {
    pub name: &'a [u8],
    pub flag: u16,
    pub place: Place,
    pub mapq: u8,
    pub cigar: &'a [Op],
    pub mate_place: Place,
    pub template_len: i32,
    /// As sequenced: the encoder turns them round if the flag says so.
    pub bases: &'a [u8],
    pub qualities: &'a [u8],
}

pub trait Encoder {
    fn begin(&mut self, fields: &Fields, contigs: &[Contig]);
    fn integer(&mut self, tag: [u8; 2], value: i32);
    fn text(&mut self, tag: [u8; 2], value: &[u8]);
    /// A tag of text.
    fn cigar(&mut self, tag: [u8; 2], ops: &[Op]);
    /// A valid tag in SAM's form.
    fn copied(&mut self, field: &[u8]);
    fn end(&mut self);
}
