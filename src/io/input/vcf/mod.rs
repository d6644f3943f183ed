//! Reads known variants from VCF and BCF, plain or compressed.
//!
//! noodles parts the records. Its parser of headers is not used, since it refuses many a file that
//! bcftools reads, over lines that do not matter here.

mod binary;
mod text;

use std::io::{self, BufReader, Read};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use md5::{Digest, Md5};

use super::decompress::peek;
use super::integrity::{Integrity, Watch};
use super::source::{self, Content, Stream};
use crate::error::{Error, InFile, Result};
use crate::variants::gather::{Gatherer, Site};
use crate::variants::summary::SourceFile;

/// Large enough that a record of thousands of samples takes few reads.
const BUFFER_BYTES: usize = 128 << 10;
/// The records between two reports of progress.
const RECORDS_A_REPORT: u64 = 1 << 12;

/// Takes the MD5 of what goes by, so that a pipe has one too.
struct Summed(Stream, Arc<Mutex<Md5>>);

impl Read for Summed {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(out)?;
        self.1.lock().unwrap_or_else(PoisonError::into_inner).update(&out[..count]);
        Ok(count)
    }
}

/// A file that is being read, and where its records go.
struct Job<'a, 'r> {
    path: &'a Path,
    gatherer: &'a mut Gatherer<'r>,
    progress: &'a dyn Fn(u64) -> Result<()>,
}

impl Job<'_, '_> {
    fn report(&self, records: u64) -> Result<()> {
        if records.is_multiple_of(RECORDS_A_REPORT) { (self.progress)(records) } else { Ok(()) }
    }

    fn parse(&mut self, raw: Stream, watch: &Watch) -> Result<()> {
        let path = self.path;
        let Content::Text(stream) = source::decode_watched(raw, path, watch).in_file(path)? else {
            return Err(Error::in_file(path, "this holds reads, not variants"));
        };
        let (head, stream) = peek(stream, 3).in_file(path)?;
        let stream = BufReader::with_capacity(BUFFER_BYTES, stream);
        if head == b"BCF" { binary::parse(self, stream) } else { text::parse(self, stream) }
    }
}

/// Hands on the records of a file, and returns what the user should be warned of. `progress` hears
/// how many are done, and may stop it.
pub fn parse(
    path: &Path,
    raw: Stream,
    gatherer: &mut Gatherer,
    progress: &dyn Fn(u64) -> Result<()>,
) -> Result<Option<String>> {
    let (integrity, md5) = (Integrity::default(), Arc::new(Mutex::new(Md5::new())));
    Job { path, gatherer, progress }
        .parse(Box::new(Summed(raw, md5.clone())), &integrity.watch())
        .map_err(|error| integrity.explain(error))?;
    let name = path.file_name().unwrap_or(path.as_os_str()).to_string_lossy();
    let file = SourceFile {
        name: name.replace(char::is_control, "?"),
        md5: md5.lock().unwrap_or_else(PoisonError::into_inner).finalize_reset().into(),
    };
    let warning = gatherer.end_file(file).map_err(|cause| Error::in_file(path, cause))?;
    Ok(warning.map(|text| format!("{}: {text}", path.display())))
}

fn set_alleles<'a>(site: &mut Site, alleles: impl Iterator<Item = &'a [u8]>) {
    site.alleles.clear();
    site.alleles.extend(alleles.map(<[u8]>::to_ascii_uppercase));
}

/// The keys of INFO that give a frequency: the first, or else the second over the third.
const FREQUENCY_KEYS: [&str; 3] = ["AF", "AC", "AN"];

/// `values` are those of [`FREQUENCY_KEYS`]. A list that has not one for each ALT says nothing.
fn set_frequencies(site: &mut Site, values: &[Vec<Option<f64>>; 3]) {
    let ([shares, counts, total], alternates) = (values, site.alleles.len() - 1);
    let of = |list: &[Option<f64>], at: usize| {
        list.get(at).filter(|_| list.len() == alternates).copied()?
    };
    let frequency = |at: usize| {
        let is_share = |share: &f64| (0.0..=1.0).contains(share);
        let counted = || Some(of(counts, at)? / (*total.first()?)?);
        of(shares, at).filter(is_share).or_else(counted).filter(is_share)
    };
    site.frequencies.clear();
    site.frequencies.extend((0..alternates).map(frequency));
}
