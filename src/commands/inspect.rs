//! `lfmap inspect`.

use super::source::Source;
use crate::error::{Error, Result};
use crate::events::Caller;
use crate::index::fm::lines::LINE_ROWS;
use crate::index::verify::verify;
use crate::index::{Kind, Letters};
use crate::store::Stored;
use crate::sys::threads::Pool;

pub struct Request {
    pub index: Source,
    pub verify: bool,
    pub bisulfite: bool,
}

/// A FASTA that has only a bisulfite index stands for that one.
fn find(request: &Request) -> Result<Stored> {
    let find = |letters| Stored::find(&request.index.reference, letters);
    match (find(Letters::Four), find(Letters::Three)) {
        (Ok(ordinary @ Stored::Index(_)), _) if !request.bisulfite => Ok(ordinary),
        (_, Ok(Stored::Fasta(path) | Stored::Bwa(path))) if request.bisulfite => Err(
            Error::in_file(&path, "it has no bisulfite index; run `lfmap index --bisulfite` first"),
        ),
        (_, found) => found,
    }
}

pub fn run(request: &Request, caller: Caller) -> Result<()> {
    let loader = request.index.loader(caller);
    let stored = find(request)?;
    let (header, pool) = (stored.open()?.header, Pool::of_workers(request.index.threads)?);
    let letters = if request.bisulfite { Letters::Three } else { header.letters() };
    let index = pool.install(|| loader.load(&stored, letters))?;
    let (reference, runs) = (&index.reference, index.runs());
    let mut lines = vec![
        format!("format\t{}", header.version),
        format!("bases\t{}", reference.bases()),
        format!(
            "ambiguous_bases\t{}",
            reference.ambiguous_runs().iter().map(|run| run.end - run.start).sum::<u64>()
        ),
        format!("file_bytes\t{}", header.file_bytes()),
        format!("bytes_a_base\t{:.3}", header.file_bytes() as f64 / reference.bases() as f64),
    ];
    if let Kind::Sampled(bwt) = &index.kind {
        lines.extend([
            format!("sa_sample\t{}", bwt.sample_rate),
            format!("occ_sample\t{LINE_ROWS}"),
        ]);
    }
    lines.extend((letters == Letters::Three).then(|| "bisulfite\tyes".into()));
    lines.extend([
        format!("kmer_length\t{}", index.kmers.k),
        format!("bwt_runs\t{runs}"),
        format!("bwt_runs_a_row\t{:.4}", runs as f64 / (reference.text_len() + 1) as f64),
    ]);
    if let Some(known) = &index.variants {
        let summary = &known.alleles.summary;
        let files = summary.files.iter();
        lines.extend(files.map(|file| format!("variants\t{}\t{}", file.name, file.md5_hex())));
        lines.push(format!("min_frequency\t{}", summary.min_frequency));
        lines.extend(
            known.alleles.counts().map(|(kind, count)| format!("alleles\t{kind}\t{count}")),
        );
        lines.extend(
            summary.passed_over().map(|(why, count)| format!("passed_over\t{why}\t{count}")),
        );
        lines.push(format!("allele_seeds\t{}", known.seeds.entries.len()));
        lines.push(format!("allele_seed_length\t{}", known.seeds.k));
    }
    let sections = header.sections();
    lines.extend(sections.map(|(name, section)| format!("section\t{name}\t{}", section.bytes)));
    lines.extend(reference.contigs().iter().map(|contig| {
        format!("contig\t{}\t{}\t{}", contig.name(), contig.length(), contig.md5_hex())
    }));
    if request.verify {
        let damaged = |cause: Error| {
            Error::in_file(
                stored.path(),
                format_args!(
                    "the index is damaged ({cause}): rebuild it with `{}`",
                    letters.index_command()
                ),
            )
        };
        pool.install(|| verify(&index)).map_err(damaged)?;
        if let [first, others @ ..] = &pool.install(|| reference.altered_contigs())[..] {
            caller.warn(&format!(
                "the MD5 of {} contigs, {} the first, is of other letters than are stored, as when the FASTA has U, X, - or .",
                1 + others.len(),
                first.name()
            ));
        }
        lines.push("verified\tyes".into());
    }
    super::process::print((lines.join("\n") + "\n").as_bytes())
}
