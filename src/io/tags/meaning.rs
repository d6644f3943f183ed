//! What becomes of each tag when its read is aligned anew (the SAM tags specification).

use std::ops::Range;

use crate::dna;

/// lfmap writes these itself, and a record may not have a tag twice.
const WRITTEN: [&str; 13] =
    ["NM", "MD", "AS", "XS", "SA", "XA", "MC", "MQ", "ms", "NH", "HI", "CG", "ZE"];
/// The standard tags that hold for one alignment only.
const OF_AN_ALIGNMENT: [&str; 15] =
    ["AM", "BQ", "CC", "CM", "CP", "H0", "H1", "H2", "IH", "PG", "PQ", "PT", "SM", "TS", "UQ"];
/// The same among the local tags of bwa, bowtie2, minimap2, STAR, samtools and Picard. The type
/// counts: `XT:i` marks an adapter, and `XM:Z` and `XC:Z` are barcodes.
const OF_AN_ALIGNER: [&str; 34] = [
    "X0:i", "X1:i", "XT:A", "XM:i", "XO:i", "XG:i", "XN:i", "XC:i", "pa:f", "YS:i", "YT:Z", "tp:A",
    "cm:i", "s1:i", "s2:i", "de:f", "dv:f", "rl:i", "nn:i", "cs:Z", "ts:A", "nM:i", "jM:B", "jI:B",
    "uT:A", "ZQ:Z", "ct:Z", "mc:i", "do:Z", "dt:Z", "dc:i", "DT:Z", "DI:i", "DS:i",
];

fn is_among(field: &[u8], starts: &[&str]) -> bool {
    starts.iter().any(|start| field.starts_with(start.as_bytes()))
}

pub fn is_written(field: &[u8]) -> bool {
    is_among(field, &WRITTEN)
}

/// Whether an earlier alignment left it. In a file that was never aligned, a local tag is its user's.
pub fn is_stale(field: &[u8], was_aligned: bool) -> bool {
    is_among(field, &OF_AN_ALIGNMENT) || (was_aligned && is_among(field, &OF_AN_ALIGNER))
}

/// Whether it names the read group, or must agree with that group's header line.
pub fn is_of_read_group(field: &[u8]) -> bool {
    is_among(field, &["RG", "LB", "PU"])
}

/// The name and type that come before a tag's value.
const LABEL_BYTES: usize = 5;

/// Whether it has one letter for each of `len` bases, in their order. `BI` and `BD` are GATK's.
fn follows_bases(field: &[u8], len: usize) -> bool {
    field.len() == LABEL_BYTES + len && is_among(field, &["OQ:Z", "E2:Z", "U2:Z", "BI:Z", "BD:Z"])
}

/// Changes a tag as its read of `len` bases is reverse-complemented.
pub fn reverse_complement(field: &mut [u8], len: usize) {
    if follows_bases(field, len) {
        field[LABEL_BYTES..].reverse();
        if field.starts_with(b"E2") {
            field[LABEL_BYTES..].iter_mut().for_each(|base| *base = dna::complement_letter(*base));
        }
    }
}

/// The part of a read that a record holds.
pub struct Shown {
    pub read_len: usize,
    /// Counted along the read as it was sequenced.
    pub bases: Range<usize>,
    pub reverse: bool,
}

impl Shown {
    /// A tag of the whole read as this record must have it, if at all.
    #[inline(always)]
    pub fn fit<'a>(&self, field: &'a [u8], scratch: &'a mut Vec<u8>) -> Option<&'a [u8]> {
        if !follows_bases(field, self.read_len) {
            // Base modifications are counted from the read's first base, on either strand.
            let is_whole = self.bases.len() == self.read_len;
            return (is_whole || !is_among(field, &["MM:Z", "ML:B", "MN:i", "Mm:Z", "Ml:B"]))
                .then_some(field);
        }
        scratch.clear();
        scratch.extend_from_slice(&field[..LABEL_BYTES]);
        scratch.extend_from_slice(&field[LABEL_BYTES..][self.bases.clone()]);
        if self.reverse {
            reverse_complement(scratch, self.bases.len());
        }
        (!self.bases.is_empty()).then_some(scratch)
    }
}
