//! `lfmap extract`.

use std::path::{Path, PathBuf};

use super::load::IndexArguments;
use super::messages;
use crate::error::Result;
use crate::index::Letters;
use crate::io::output::sink::Sink;
use crate::reference::region::Names;

/// As `samtools faidx` writes them.
const LINE_BASES: usize = 60;
/// Bases unpacked and written at a time: whole lines, about a megabyte.
const PIECE_BASES: u64 = (LINE_BASES as u64) << 14;

/// Write regions of the reference, or all of it, as FASTA
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  lfmap extract ref.fa.lfx chr1:1,000-2,000 chrM
  lfmap extract ref.fa.lfx > ref.fa")]
pub struct Arguments {
    #[command(flatten)]
    index: IndexArguments,

    /// NAME, NAME:FROM or NAME:FROM-TO, counted from 1 [default: every contig]
    #[arg(value_name = "REGION")]
    regions: Vec<String>,

    /// Write to FILE, which appears whole or not at all
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let stored = arguments.index.find(Letters::Four)?;
    let files = arguments.index.files(&stored);
    let mut sink = Sink::open(
        arguments.output.as_deref(),
        &files.iter().map(PathBuf::as_path).collect::<Vec<&Path>>(),
    )?;
    let reference =
        arguments.index.threads.pool()?.install(|| arguments.index.load_reference(&stored))?;
    let (names, mut spans) = (Names::new(&reference), Vec::new());
    for text in &arguments.regions {
        let region = names.region(text)?;
        if region.cut {
            messages::warn(&format!("region {text} runs past the end of its contig"));
        }
        spans.push((text.as_str(), region.span));
    }
    if spans.is_empty() {
        spans.extend(
            reference.contigs().iter().map(|contig| (contig.name(), contig.start..contig.end())),
        );
    }
    let (mut letters, mut text) = (Vec::new(), Vec::new());
    for (title, span) in spans {
        text.extend_from_slice(format!(">{title}\n").as_bytes());
        for start in span.clone().step_by(PIECE_BASES as usize) {
            letters.clear();
            reference.push_letters(start..span.end.min(start + PIECE_BASES), &mut letters);
            for line in letters.chunks(LINE_BASES) {
                text.extend_from_slice(line);
                text.push(b'\n');
            }
            if text.len() as u64 >= PIECE_BASES {
                sink.write(text.drain(..).as_slice())?;
            }
        }
    }
    sink.write(&text)?;
    sink.finish()
}
