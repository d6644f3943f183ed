//! Reading references and reads. `docs/inputs.md` says what is accepted and refused.

mod ahead;
mod bam;
mod bgzf;
pub mod bwa;
mod decompress;
pub mod fasta;
mod gzip;
mod inflate;
pub mod lines;
pub mod mates;
mod ordinary;
pub mod reader;
pub mod records;
pub mod sheet;
pub mod source;
#[cfg(test)]
mod tests;
mod text;
