//! The stored form of the contig table and the ambiguous letters. This layout never changes:
//! see `docs/index-format.md`.

use super::{AmbiguousRun, Contig, MAX_CONTIG_BASES, Reference};
use crate::dna::{self, Planes};
use crate::error::Result;
use crate::sys::memory::{Buffer, Frozen};

pub fn encode(reference: &Reference) -> Vec<u8> {
    let mut out = Vec::new();
    out.extend((reference.contigs.len() as u64).to_le_bytes());
    out.extend((reference.ambiguous.len() as u64).to_le_bytes());
    for contig in &reference.contigs {
        out.extend(contig.len.to_le_bytes());
        out.extend(contig.md5);
        out.extend((contig.name.len() as u64).to_le_bytes());
        out.extend(contig.name.as_bytes());
    }
    for run in &reference.ambiguous {
        out.extend(run.start.to_le_bytes());
        out.extend(run.end.to_le_bytes());
        out.push(run.letter);
    }
    out
}

fn take<const LEN: usize>(bytes: &mut &[u8]) -> Option<[u8; LEN]> {
    bytes.split_off(..LEN)?.try_into().ok()
}

fn take_number(bytes: &mut &[u8]) -> Option<u64> {
    take(bytes).map(u64::from_le_bytes)
}

/// A reference without its bases.
pub struct ContigTable {
    contigs: Vec<Contig>,
    ambiguous: Vec<AmbiguousRun>,
}

impl ContigTable {
    /// `None` if the table is malformed.
    pub fn decode(mut bytes: &[u8]) -> Option<Self> {
        let bytes = &mut bytes;
        let (contig_count, run_count) = (take_number(bytes)?, take_number(bytes)?);
        let (mut contigs, mut bases) = (Vec::new(), 0);
        for _ in 0..contig_count {
            let len = take_number(bytes).filter(|len| (1..=MAX_CONTIG_BASES).contains(len))?;
            let (md5, name_len) = (take(bytes)?, usize::try_from(take_number(bytes)?).ok()?);
            let name =
                bytes.split_off(..name_len).filter(|name| name.iter().all(u8::is_ascii_graphic))?;
            contigs.push(Contig {
                name: str::from_utf8(name).ok()?.to_owned(),
                start: bases,
                len,
                md5,
            });
            bases += len;
        }
        let (mut ambiguous, mut last_end) = (Vec::new(), 0);
        for _ in 0..run_count {
            let (start, end, [letter]) = (take_number(bytes)?, take_number(bytes)?, take(bytes)?);
            if start < last_end
                || end <= start
                || end > bases
                || dna::iupac_set(letter).count_ones() < 2
            {
                return None;
            }
            ambiguous.push(AmbiguousRun { start, end, letter });
            last_end = end;
        }
        (bytes.is_empty() && bases > 0).then_some(Self { contigs, ambiguous })
    }

    pub fn bases(&self) -> u64 {
        self.contigs.last().map_or(0, Contig::end)
    }

    /// A reference that has no bases to read: [`Reference::with_phrases`] gives it them.
    pub fn outline(self) -> Result<Reference> {
        Ok(Reference::new(self.contigs, self.ambiguous, Buffer::zeroed(0)?.freeze()))
    }

    /// `None` if the packed bases do not fit the table.
    pub fn with_words(self, words: Frozen<Planes>) -> Option<Reference> {
        (words.len() == Reference::words_for(self.bases()))
            .then(|| Reference::new(self.contigs, self.ambiguous, words))
    }
}
