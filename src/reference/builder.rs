//! Packs contigs into a [`Reference`] as their letters arrive, and takes their MD5s.

use std::collections::HashSet;
use std::hash::BuildHasher;
use std::ops::Range;

use md5::{Digest, Md5};
use rayon::prelude::*;

use super::{AmbiguousRun, Contig, Reference};
use crate::dna::{self, Planes};
use crate::error::{Error, Result, quoted};
use crate::sys::memory::Buffer;

/// SAM 1.6, section 1.3: the range of `@SQ LN`.
pub const MAX_CONTIG_BASES: u64 = (1 << 31) - 1;
/// The bases that are unpacked at a time for an MD5.
const MD5_PIECE: u64 = 1 << 16;

#[derive(Default)]
pub struct ReferenceBuilder {
    contigs: Vec<Contig>,
    /// Hashes, not names: a million contigs should not be held twice.
    name_hashes: HashSet<u64>,
    open: Option<(String, u64)>,
    md5: Md5,
    ambiguous: Vec<AmbiguousRun>,
    words: Vec<Planes>,
    /// Codes that do not fill a word yet.
    pending: Vec<u8>,
    len: u64,
    /// The names of contigs that were left out for having no bases.
    pub empty: Vec<String>,
}

impl ReferenceBuilder {
    /// Ends the open contig, if any, and starts one. An error holds the cause alone.
    pub fn start_contig(&mut self, name: &[u8]) -> Result<()> {
        self.close_contig();
        if name.is_empty() {
            return Err(Error::new("a contig has no name"));
        }
        if let Some(byte) = name.iter().find(|byte| !byte.is_ascii_graphic()) {
            let (name, byte) = (quoted(name), quoted(&[*byte]));
            return Err(Error::new(format_args!(
                "contig name {name} holds {byte}, which SAM forbids"
            )));
        }
        if name == b"*" || name == b"=" {
            return Err(Error::new(format_args!(
                "contig name {} is one that SAM forbids",
                quoted(name)
            )));
        }
        let hash = self.name_hashes.hasher().hash_one(name);
        if !self.name_hashes.insert(hash)
            && self.contigs.iter().any(|contig| contig.name.as_bytes() == name)
        {
            return Err(Error::new(format_args!("duplicate contig name {}", quoted(name))));
        }
        self.open = Some((String::from_utf8_lossy(name).into_owned(), self.len));
        Ok(())
    }

    /// Adds upper-case IUPAC letters to the open contig. U is stored as T and any other byte as N,
    /// but the MD5 is of the letters as given (SAM 1.6, section 1.3.2). An error holds the cause alone.
    pub fn push_letters(&mut self, letters: &[u8]) -> Result<()> {
        let Some((_, start)) = self.open else {
            return Err(Error::new("bases come before the first '>' header"));
        };
        if self.len + letters.len() as u64 - start > MAX_CONTIG_BASES {
            return Err(Error::new(format_args!(
                "the contig is longer than {MAX_CONTIG_BASES} bases, the most that SAM allows; split it"
            )));
        }
        self.md5.update(letters);
        let first = self.pending.len();
        self.pending.extend(letters.iter().map(|&letter| dna::code(letter)));
        for (at, &letter) in letters.iter().enumerate() {
            if self.pending[first + at] == dna::N {
                self.pending[first + at] = match letter {
                    b'U' => dna::code(b'T'),
                    _ if dna::iupac_set(letter) == 0 => self.stand_in(self.len + at as u64, b'N'),
                    _ => self.stand_in(self.len + at as u64, letter),
                };
            }
        }
        self.len += letters.len() as u64;
        let (whole, rest) = self.pending.as_chunks::<64>();
        self.words.extend(whole.iter().map(|codes| Planes::pack(codes).0));
        self.pending.drain(..self.pending.len() - rest.len());
        Ok(())
    }

    fn stand_in(&mut self, position: u64, letter: u8) -> u8 {
        match self.ambiguous.last_mut() {
            Some(run) if run.end == position && run.letter == letter => run.end += 1,
            _ => self.ambiguous.push(AmbiguousRun { start: position, end: position + 1, letter }),
        }
        // Random-looking, so that a run of N is no repeat to the index.
        (dna::mix(position) & 3) as u8
    }

    /// Ends the open contig.
    pub fn close_contig(&mut self) {
        match self.open.take() {
            Some((name, start)) if start == self.len => self.empty.push(name),
            Some((name, start)) => {
                let md5 = self.md5.finalize_reset().into();
                self.contigs.push(Contig { name, start, len: self.len - start, md5 });
            }
            None => {}
        }
    }

    pub fn finish(mut self) -> Result<Reference> {
        self.close_contig();
        if self.contigs.is_empty() {
            return Err(Error::new("the reference holds no bases"));
        }
        let mut last = [0; 64];
        last[..self.pending.len()].copy_from_slice(&self.pending);
        self.words.extend([Planes::pack(&last).0, Planes::default()]);
        self.contigs.shrink_to_fit();
        self.ambiguous.shrink_to_fit();
        Ok(Reference::new(self.contigs, self.ambiguous, Buffer::copy_of(&self.words)?.freeze()))
    }
}

impl Reference {
    /// The MD5 of the letters that are stored for `span`.
    pub fn md5(&self, span: Range<u64>) -> [u8; 16] {
        let (mut md5, mut letters) = (Md5::new(), Vec::new());
        for start in span.clone().step_by(MD5_PIECE as usize) {
            letters.clear();
            self.push_letters(start..span.end.min(start + MD5_PIECE), &mut letters);
            md5.update(&letters);
        }
        md5.finalize().into()
    }

    /// The contigs whose stored letters are not the FASTA's, as where it has a U. Works on the
    /// current thread pool.
    pub fn altered_contigs(&self) -> Vec<&Contig> {
        let is_altered = |contig: &&Contig| self.md5(contig.start..contig.end()) != contig.md5;
        self.contigs.par_iter().filter(is_altered).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_contig_may_be_as_long_as_sam_allows_and_no_longer() {
        let mut builder = ReferenceBuilder::default();
        builder.start_contig(b"long").unwrap();
        builder.len = MAX_CONTIG_BASES - 1;
        builder.push_letters(b"A").unwrap();
        assert!(builder.push_letters(b"A").unwrap_err().to_string().contains("2147483647"));
    }
}
