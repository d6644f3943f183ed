//! The arguments of `lfmap index`.

use std::path::PathBuf;
use std::time::Instant;

use lfmap::commands::{Caller, MAX_SAMPLE_RATE, index};
use lfmap::{Error, Result, Size};

use crate::common::Threads;
use crate::{bwa, messages};

/// Index a reference, and write PREFIX.lfx
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  lfmap index ref.fa
  lfmap index --memory 8G -p grch38 GRCh38.fa.gz
  lfmap index --variants population.vcf.gz ref.fa
  lfmap index --bisulfite ref.fa
  lfmap index --collection outbreak.fa")]
pub struct Arguments {
    /// FASTA, plain or compressed; - is standard input. Or the prefix of an index of bwa's
    #[arg(value_name = "REF.fa")]
    fasta: PathBuf,

    /// What a shell's pattern after --variants gives beyond its first file.
    #[arg(hide = true)]
    others: Vec<PathBuf>,

    /// The index is written to PREFIX.lfx [default: REF.fa]
    #[arg(short, long)]
    prefix: Option<PathBuf>,

    #[command(flatten)]
    threads: Threads,

    /// The most memory to use, such as 800M or 12G [default: what the process may use]
    #[arg(long, value_name = "SIZE")]
    memory: Option<Size>,

    /// Sample every Nth text position: a larger N is a smaller, slower index [default: 4, or 8 past 1 Gb or if memory is short]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=i64::from(MAX_SAMPLE_RATE)))]
    sa_sample: Option<u32>,

    /// Know the alleles of this VCF or BCF, so that reads lose nothing by them. It takes several
    #[arg(long, value_name = "FILE", conflicts_with_all = ["collection", "bisulfite"])]
    variants: Vec<PathBuf>,

    /// Leave out the alleles that are known to be rarer than this [default: 0.01]
    #[arg(long, value_name = "F", requires = "variants")]
    min_frequency: Option<f64>,

    /// Make a run-length index: far smaller for thousands of near-equal genomes
    #[arg(long, conflicts_with = "sa_sample")]
    collection: bool,

    /// Make the index for `align --bisulfite`, and write it to PREFIX.lfb
    #[arg(long, conflicts_with_all = ["collection", "bwa_files", "bwa_64"])]
    bisulfite: bool,

    /// Also write bwa's five files, as bwa does. Implied if lfmap is called as `bwa`
    #[arg(long)]
    bwa_files: bool,

    /// Name bwa's files REF.fa.64.*, unless there is a -p. Implies --bwa-files
    #[arg(short = '6', long)]
    bwa_64: bool,

    /// bwa's choice of algorithm. It cannot matter here: one method builds every index
    #[arg(short, long, value_parser = ["auto", "is", "bwtsw", "rb2"])]
    algorithm: Option<String>,

    /// bwa's block size. It cannot matter here: --memory sets the blocks
    #[arg(short, long, value_name = "N")]
    block_size: Option<String>,
}

impl Arguments {
    /// The prefix of bwa's files, if they are to be written.
    fn bwa_prefix(&self) -> Option<PathBuf> {
        let own = || {
            let mut name = self.fasta.clone().into_os_string();
            name.push(if self.bwa_64 { ".64" } else { "" });
            name.into()
        };
        (self.bwa_files || self.bwa_64 || (bwa::is_called_as_bwa() && !self.bisulfite))
            .then(|| self.prefix.clone().unwrap_or_else(own))
    }

    /// Of several files with no option of their own, the reference is the last that is not named as variants are.
    fn sort_files(&mut self) -> Result<()> {
        if let (Some(other), []) = (self.others.first(), &self.variants[..]) {
            return Err(Error::usage(format_args!(
                "unexpected argument '{}': an index has one reference",
                other.display()
            )));
        }
        let mut files = std::mem::take(&mut self.others);
        files.insert(0, self.fasta.clone());
        let is_reference = |path: &PathBuf| {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            !name.contains(".vcf") && !name.contains(".bcf")
        };
        self.fasta = files.remove(files.iter().rposition(is_reference).unwrap_or(files.len() - 1));
        self.variants.append(&mut files);
        Ok(())
    }

    pub fn run(mut self, caller: Caller) -> Result<()> {
        self.sort_files()?;
        let request = index::Request {
            bwa_prefix: self.bwa_prefix(),
            fasta: self.fasta,
            prefix: self.prefix,
            threads: self.threads.threads,
            memory: self.memory,
            sa_sample: self.sa_sample,
            collection: self.collection,
            bisulfite: self.bisulfite,
            variants: self.variants,
            min_frequency: self.min_frequency,
        };
        let started = Instant::now();
        index::run(&request, caller).map(|file| messages::wrote(&file, started))
    }
}
