//! `lfmap inspect`.

use super::load::IndexArguments;
use crate::error::{Error, Result};
use crate::index::file::SECTION_NAMES;
use crate::index::verify::verify;

/// Show what an index holds, and whether it is whole
#[derive(clap::Args)]
#[command(after_help = "Example:\n  lfmap inspect --verify ref.fa")]
pub struct Arguments {
    #[command(flatten)]
    index: IndexArguments,

    /// Beyond the checksums, check that LF is one cycle which spells the stored reference
    #[arg(long)]
    verify: bool,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let stored = arguments.index.find()?;
    let (header, pool) = (stored.open()?.header, arguments.index.threads.pool()?);
    let index = pool.install(|| arguments.index.load(&stored))?;
    let (reference, runs) = (&index.reference, index.bwt().runs());
    let mut lines = vec![
        format!("format\t{}", header.version),
        format!("bases\t{}", reference.bases()),
        format!(
            "ambiguous_bases\t{}",
            reference.ambiguous_runs().iter().map(|run| run.end - run.start).sum::<u64>()
        ),
        format!("file_bytes\t{}", header.file_bytes()),
        format!("bytes_a_base\t{:.3}", header.file_bytes() as f64 / reference.bases() as f64),
        format!("sa_sample\t{}", index.sample_rate),
        format!("occ_sample\t{}", crate::index::bwt::LINE_ROWS),
        format!("kmer_length\t{}", index.kmers.k),
        format!("bwt_runs\t{runs}"),
        format!("bwt_runs_a_row\t{:.4}", runs as f64 / index.bwt().rows as f64),
    ];
    lines.extend(
        SECTION_NAMES
            .iter()
            .zip(header.sections)
            .map(|(name, section)| format!("section\t{name}\t{}", section.bytes)),
    );
    lines.extend(reference.contigs().iter().map(|contig| {
        format!("contig\t{}\t{}\t{}", contig.name(), contig.length(), contig.md5_hex())
    }));
    if arguments.verify {
        let damaged = |cause: Error| {
            Error::in_file(
                stored.path(),
                format_args!("the index is damaged ({cause}): rebuild it with `lfmap index`"),
            )
        };
        pool.install(|| verify(&index)).map_err(damaged)?;
        lines.push("verified\tyes".into());
    }
    super::print((lines.join("\n") + "\n").as_bytes())
}
