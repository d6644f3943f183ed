//! The contigs that a CRAM input was written against. They come from `--input-reference` alone:
//! no address or path in a header is ever followed.

use std::io;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use noodles_fasta::record::Definition;
use noodles_fasta::repository::Adapter;
use rustc_hash::FxHashMap;

use super::bam::{header_lines, header_value};
use super::fasta;
use crate::error::quoted;
use crate::reference::Reference;

/// A read may hang over the end of its contig, where CRAM takes the bases to be N.
const OVERHANG: usize = 1000;

/// Fills the contigs if there is no FASTA. noodles asks for them even where a file holds all its
/// bases, so only a read with this letter shows that one is needed.
pub const UNKNOWN_BASE: u8 = b'=';

/// A FASTA that is read when the first CRAM file is opened, and serves all lanes.
pub struct InputReference {
    path: PathBuf,
    loaded: OnceLock<Result<Loaded, String>>,
}

struct Loaded {
    reference: Reference,
    by_name: FxHashMap<Vec<u8>, usize>,
    /// In hexadecimal, as M5 has it.
    by_md5: FxHashMap<Vec<u8>, usize>,
}

fn hex(md5: [u8; 16]) -> String {
    format!("{:032x}", u128::from_be_bytes(md5))
}

impl InputReference {
    pub fn new(path: PathBuf) -> Self {
        Self { path, loaded: OnceLock::new() }
    }

    fn load(&self) -> io::Result<&Loaded> {
        let loaded = self.loaded.get_or_init(|| {
            let (reference, _) = fasta::read(&self.path).map_err(|cause| cause.to_string())?;
            let contigs = reference.contigs().iter();
            Ok(Loaded {
                by_name: contigs.clone().map(|contig| contig.name().into()).zip(0..).collect(),
                by_md5: contigs.map(|contig| hex(contig.md5).into()).zip(0..).collect(),
                reference,
            })
        });
        loaded.as_ref().map_err(|cause| io::Error::other(format!("--input-reference: {cause}")))
    }

    /// The checksum finds a contig under any name. A line without one goes by name and length.
    fn letters(&self, name: &[u8], line: &[u8]) -> io::Result<Vec<u8>> {
        let Loaded { reference, by_name, by_md5 } = self.load()?;
        let md5 = header_value(line, b"M5:").map(<[u8]>::to_ascii_lowercase);
        let named = by_name.get(name).map(|&id| &reference.contigs()[id]);
        let found = match &md5 {
            Some(md5) => by_md5.get(md5).map(|&id| &reference.contigs()[id]),
            None => named.filter(|contig| contig.len == length(line) as u64),
        };
        let Some(contig) = found else {
            let cause = match (named, md5) {
                (None, _) => "is not in it".into(),
                (Some(contig), Some(md5)) => {
                    format!("has the checksum {}, not {}", hex(contig.md5), md5.escape_ascii())
                }
                (Some(contig), None) => format!("has {} bases, not {}", contig.len, length(line)),
            };
            return Err(io::Error::other(format!(
                "{} is not the reference of this CRAM file: the contig {} {cause}",
                self.path.display(),
                quoted(name)
            )));
        };
        let mut letters = Vec::with_capacity(contig.len as usize + OVERHANG);
        reference.push_letters(contig.start..contig.end(), &mut letters);
        Ok(letters)
    }
}

fn length(line: &[u8]) -> usize {
    header_value(line, b"LN:").and_then(|len| str::from_utf8(len).ok()?.parse().ok()).unwrap_or(0)
}

/// Gives noodles the contigs of one file.
pub struct Contigs {
    /// The `@SQ` line of each name.
    lines: FxHashMap<Vec<u8>, Vec<u8>>,
    reference: Option<Arc<InputReference>>,
}

impl Contigs {
    pub fn new(header: &[u8], reference: Option<&Arc<InputReference>>) -> io::Result<Self> {
        reference.map(|reference| reference.load()).transpose()?;
        let named = |line: &[u8]| Some((header_value(line, b"SN:")?.to_vec(), line.to_vec()));
        let lines = header_lines(header, b"@SQ").filter_map(named).collect();
        Ok(Self { lines, reference: reference.cloned() })
    }
}

impl Adapter for Contigs {
    fn get(&mut self, name: &[u8]) -> Option<io::Result<noodles_fasta::Record>> {
        let line = self.lines.get(name)?;
        let letters = match &self.reference {
            Some(reference) => reference.letters(name, line),
            None => Ok(vec![UNKNOWN_BASE; length(line)]),
        };
        Some(letters.map(|mut letters| {
            letters.resize(length(line) + OVERHANG, b'N');
            noodles_fasta::Record::new(Definition::new(name, None), letters.into())
        }))
    }
}
