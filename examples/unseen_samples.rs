//! Writes the samples for `scripts/fit_unseen.py`. `docs/mapq-model.md` has the commands.

use std::error::Error;
use std::io::{BufWriter, Write, stdout};

use lfmap::internals::{RawIndex, repetitive_fasta};

const USAGE: &str = "usage: unseen_samples INDEX.lfx|families SEED FRAGMENTS single|paired";
/// The reads need another seed, or their foreign bases would repeat the genome's.
const FAMILIES_SEED: u64 = 999;
const FAMILIES_BASES: usize = 6_000_000;

fn main() -> Result<(), Box<dyn Error>> {
    let words: Vec<String> = std::env::args().skip(1).collect();
    let [genome, seed, fragments, layout] = &words[..] else { return Err(USAGE.into()) };
    let paired = ["single", "paired"].iter().position(|known| known == layout).ok_or(USAGE)? == 1;
    let index = match genome.as_str() {
        "families" => RawIndex::build(&repetitive_fasta(FAMILIES_SEED, FAMILIES_BASES))?,
        path => RawIndex::open(path.as_ref())?,
    };
    let mut out = BufWriter::new(stdout().lock());
    index.write_unseen_samples(seed.parse()?, fragments.parse()?, paired, &mut out)?;
    Ok(out.flush()?)
}
