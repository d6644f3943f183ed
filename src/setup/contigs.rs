//! The contigs that are ALT or circular.

use std::path::Path;

use crate::error::{Error, InFile, Result};
use crate::io::input::{lines::Lines, source};
use crate::reference::Reference;
use crate::reference::region::Names;

fn sorted(mut ids: Vec<u32>) -> Vec<u32> {
    ids.sort_unstable();
    ids.dedup();
    ids
}

/// Those that bwa's `.alt` file names at the start of a line. It may name others too.
pub fn alt(path: &Path, reference: &Reference) -> Result<Vec<u32>> {
    let source::Content::Text(text) =
        source::open(path).and_then(|file| source::decode(Box::new(file))).in_file(path)?
    else {
        return Err(Error::in_file(path, "this is BAM; a list of ALT contigs must be text"));
    };
    let (names, mut lines, mut ids) = (Names::new(reference), Lines::new(text), Vec::new());
    while lines.advance().in_file(path)? {
        let word = lines.line().split(u8::is_ascii_whitespace).next().unwrap_or_default();
        ids.extend(str::from_utf8(word).ok().and_then(|name| names.id(name)).map(|id| id as u32));
    }
    Ok(sorted(ids))
}

pub fn circular(wanted: &[String], reference: &Reference) -> Result<Vec<u32>> {
    let names = std::cell::LazyCell::new(|| Names::new(reference));
    let id = |name: &String| {
        names.id(name).map(|id| id as u32).ok_or_else(|| {
            Error::usage(format_args!("--circular: the reference has no contig {name}"))
        })
    };
    wanted.iter().map(id).collect::<Result<_>>().map(sorted)
}
