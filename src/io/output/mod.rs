//! Writing SAM, BAM and CRAM, in the order of the reads or sorted, and the reads as FASTQ.

pub mod alignments;
mod append;
pub mod bam;
mod bam_file;
mod bam_index;
pub mod bgzf;
pub mod bisulfite;
#[doc(hidden)]
pub mod bowtie2;
pub mod bwa;
mod cram;
mod cram_file;
pub mod encoded;
pub mod encoder;
#[doc(hidden)]
pub mod fastq;
pub mod header;
pub mod layout;
mod letters;
pub mod record;
pub mod sam;
mod sam_file;
pub mod set;
pub mod sink;
pub mod sum;
pub mod traits;
