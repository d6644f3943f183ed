//! Tests through the binary, one module a topic.

mod accuracy;
mod alignment;
mod ancient;
mod bisulfite;
mod bwa_aln;
mod bwa_index;
mod bwa_options;
mod collection;
mod cram;
mod duplicates;
mod failures;
mod formats;
mod from_bam;
mod headers;
mod index;
mod library;
mod long_contig;
mod odd_input;
mod outputs;
mod pack;
mod refusals;
mod search;
mod sorted;
mod support;
mod warnings;
