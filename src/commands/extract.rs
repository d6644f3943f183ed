//! `lfmap extract`.

use std::path::{Path, PathBuf};

use super::source::Source;
use crate::error::Result;
use crate::events::Caller;
use crate::index::Letters;
use crate::io::output::sink::Sink;
use crate::reference::region::Names;
use crate::sys::threads::Pool;

/// As `samtools faidx` writes them.
const LINE_BASES: usize = 60;
/// Bases unpacked and written at a time: whole lines, about a megabyte.
const PIECE_BASES: u64 = (LINE_BASES as u64) << 14;

pub struct Request {
    pub index: Source,
    pub regions: Vec<String>,
    pub output: Option<PathBuf>,
}

pub fn run(request: &Request, caller: Caller) -> Result<()> {
    let loader = request.index.loader(caller);
    let stored = loader.find(Letters::Four)?;
    let files = loader.files(&stored);
    let mut sink = Sink::open(
        request.output.as_deref(),
        &files.iter().map(PathBuf::as_path).collect::<Vec<&Path>>(),
    )?;
    let reference =
        Pool::of_workers(request.index.threads)?.install(|| loader.load_reference(&stored))?;
    let (names, mut spans) = (Names::new(&reference), Vec::new());
    for text in &request.regions {
        let region = names.region(text)?;
        if region.cut {
            caller.warn(&format!("region {text} runs past the end of its contig"));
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
