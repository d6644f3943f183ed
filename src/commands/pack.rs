//! `lfmap pack` and `lfmap unpack`.

use std::io::BufReader;
use std::path::{Path, PathBuf};

use super::source::Source;
use crate::error::{Error, InFile, Result};
use crate::events::Caller;
use crate::index::Letters;
use crate::index::pack::{self, PackedIndex};
use crate::io::input::source;
use crate::io::output::sink::{Sink, check_target};
use crate::store::{self, Stored};
use crate::sys::limits;
use crate::sys::paths::with_ending;
use crate::sys::threads::Pool;

pub struct PackRequest {
    pub index: Source,
    pub output: Option<PathBuf>,
}

pub struct UnpackRequest {
    pub packed: PathBuf,
    pub threads: Option<i32>,
    pub output: Option<PathBuf>,
}

/// Returns the name of the file that it wrote.
pub fn pack(request: &PackRequest, caller: Caller) -> Result<PathBuf> {
    let loader = request.index.loader(caller);
    let stored = loader.find(Letters::Four)?;
    let target = match &request.output {
        Some(path) => path.clone(),
        None if store::is_stream(stored.path()) => {
            return Err(Error::usage("a reference from a pipe needs -o FILE"));
        }
        None => with_ending(&stored.prefix(), ".lfz"),
    };
    let files = loader.files(&stored);
    let mut sink =
        Sink::open(Some(&target), &files.iter().map(PathBuf::as_path).collect::<Vec<&Path>>())?;
    Pool::of_workers(request.index.threads)?.install(|| {
        let (fingerprint, index) = (stored.fingerprint()?, loader.load(&stored, Letters::Four)?);
        let stage = caller.stage(Some(index.reference.text_len()));
        let report =
            |done| drop(stage.update(done, &format!("{} million rows packed", done / 1_000_000)));
        pack::pack(&index, fingerprint, |bytes| sink.write(bytes), &report)
    })?;
    sink.finish()?;
    Ok(target)
}

/// Returns the name of the file that it wrote.
pub fn unpack(request: &UnpackRequest, caller: Caller) -> Result<PathBuf> {
    let path = &request.packed;
    let target = match &request.output {
        Some(target) if store::is_stream(target) => {
            return Err(Error::usage("an index is written to a file, not to a pipe"));
        }
        Some(target) => target.clone(),
        None if store::is_stream(path) => {
            return Err(Error::usage("a packed index from a pipe needs -o FILE"));
        }
        None if path.extension().is_some_and(|ending| ending == "lfz") => {
            path.with_extension("lfx")
        }
        None => with_ending(path, ".lfx"),
    };
    check_target(&target, &[path])?;
    let packed = PackedIndex::open(path, BufReader::new(source::open(path).in_file(path)?))?;
    Pool::of_workers(request.threads)?.install(|| {
        let (fingerprint, rows) = (packed.fasta(), packed.rows());
        let stage = caller.stage(Some(2 * rows));
        let index = packed.unpack(limits::memory(), &|done| {
            drop(stage.update(done, if done < rows { "decoding" } else { "inverting the BWT" }))
        })?;
        Stored::Index(target.clone()).check_fasta(fingerprint, &index.reference)?;
        store::save(&index, fingerprint, &target)
    })?;
    Ok(target)
}
