//! The tags of a converted read: Bismark's XM, XR and XG, and bwa-meth's YD.

use super::encoded::Record;
use super::encoder::Encoder;
use crate::align::substitution::Conversion;

/// A read's own tag of such a name has to give way.
pub const TAGS: [&[u8; 2]; 4] = [b"XM", b"XR", b"XG", b"YD"];

/// In Bismark's order. `calls` are those of the record's bases, if it has any.
#[inline(always)]
pub fn write_tags(in_read: Conversion, reverse: bool, calls: &[u8], encoder: &mut impl Encoder) {
    let on_genome = in_read.turned_if(reverse);
    if !calls.is_empty() {
        encoder.text(*b"XM", calls);
    }
    encoder.text(*b"XR", in_read.letters());
    encoder.text(*b"XG", on_genome.letters());
    encoder.text(*b"YD", if on_genome == Conversion::CToT { b"f" } else { b"r" });
}

/// Whether a mapped read came from the bottom strand of the sample's DNA.
pub fn is_of_bottom_strand(record: Record) -> Option<bool> {
    record.tag(*b"XG").map(|value| value == Conversion::GToA.letters())
}
