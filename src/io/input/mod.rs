//! Reading references and reads. `docs/inputs.md` says what is accepted and refused.

mod bam;
pub mod bed;
mod bgzf;
pub mod bowtie2;
pub mod bwa;
mod cram;
pub mod cram_reference;
mod crew;
mod decompress;
pub mod fasta;
mod gzip;
mod inflate;
pub mod integrity;
pub mod lines;
pub mod mates;
mod one_line;
mod plain_fastq;
mod read_ahead;
pub mod reader;
pub mod records;
pub mod sheet;
pub mod source;
#[cfg(test)]
mod tests;
mod text;
pub mod vcf;
