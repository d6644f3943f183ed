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
