//! Writing SAM, BAM and CRAM, in the order of the reads or sorted.

mod append;
pub mod bam;
mod bam_index;
pub mod bgzf;
mod bisulfite;
pub mod bwa;
mod cram;
mod deflate;
pub mod duplicates;
pub mod encoded;
pub mod header;
mod letters;
pub mod packer;
pub mod record;
pub mod sam;
pub mod sink;
pub mod sort;
mod sum;
pub mod writer;

/// SAM 1.6, section 1.4.
pub mod flags {
    pub const PAIRED: u16 = 0x1;
    pub const PROPER: u16 = 0x2;
    pub const UNMAPPED: u16 = 0x4;
    pub const MATE_UNMAPPED: u16 = 0x8;
    pub const REVERSE: u16 = 0x10;
    pub const MATE_REVERSE: u16 = 0x20;
    pub const FIRST: u16 = 0x40;
    pub const SECOND: u16 = 0x80;
    pub const SECONDARY: u16 = 0x100;
    pub const FAILED_CHECKS: u16 = 0x200;
    pub const DUPLICATE: u16 = 0x400;
    pub const SUPPLEMENTARY: u16 = 0x800;
}
