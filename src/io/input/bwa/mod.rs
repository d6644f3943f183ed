//! bwa's index files. `.pac`, `.ann` and `.amb` hold the whole reference, so lfmap's index can be
//! rebuilt from them. `docs/bwa.md` describes all five.

mod compare;
mod cross_check;
mod from_fasta;
mod parse;

use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

pub use self::compare::holds;
use super::fasta;
use crate::dna::{self, Planes};
use crate::error::{Error, InFile, Result};
use crate::reference::Reference;
use crate::sys::memory::Buffer;
use crate::sys::paths::with_ending;

pub const ENDINGS: [&str; 5] = [".ann", ".amb", ".pac", ".bwt", ".sa"];
/// The first this many of [`ENDINGS`] hold the reference. bwa-mem2 writes them too.
pub const NEEDED: usize = 3;
/// Of the stand-ins.
pub const SEED: u64 = 11;
/// The rows between the rank checkpoints of `.bwt`.
pub const BLOCK_ROWS: u64 = 128;

/// A record of `.ann`.
pub struct Annotation {
    pub name: Vec<u8>,
    pub comment: Vec<u8>,
    pub span: Range<u64>,
    pub holes: u64,
}

/// A record of `.amb`: a run of one byte that is no base, within one contig.
pub struct Hole {
    pub span: Range<u64>,
    pub letter: u8,
}

/// A reference as bwa sees it.
#[derive(Default)]
pub struct BwaReference {
    pub contigs: Vec<Annotation>,
    pub holes: Vec<Hole>,
    /// Four codes a byte, the first in the highest bits.
    pub codes: Vec<u8>,
}

/// `lrand48() & 3`, by the generator that POSIX specifies.
struct StandIns(u64);

impl StandIns {
    fn new(seed: u64) -> Self {
        Self(seed << 16 | 0x330e)
    }

    fn next(&mut self) -> u8 {
        self.0 = self.0.wrapping_mul(0x5_deec_e66d).wrapping_add(0xb);
        (self.0 >> 17 & 3) as u8
    }
}

pub fn paths(prefix: &Path) -> [PathBuf; 5] {
    ENDINGS.map(|ending| with_ending(prefix, ending))
}

/// A file's number in [`ENDINGS`], and what is wrong with it.
type Fault = (usize, String);

impl BwaReference {
    /// `.bwt` and `.sa` are not needed, but those that are there must agree with the rest.
    pub fn read(prefix: &Path) -> Result<Self> {
        let mut contents = [const { None }; 5];
        for (number, path) in paths(prefix).iter().enumerate() {
            contents[number] = match std::fs::read(path) {
                Err(cause) if cause.kind() == io::ErrorKind::NotFound => None,
                bytes => Some(bytes.in_file(path)?),
            };
        }
        Self::decode(prefix, contents)
    }

    pub fn decode(prefix: &Path, contents: [Option<Vec<u8>>; 5]) -> Result<Self> {
        let refuse = |(file, cause): Fault| {
            let advice = "bwa's index is damaged, or its files are of different references; copy or build it again";
            Error::in_file(&paths(prefix)[file], format_args!("{cause}: {advice}"))
        };
        let missing = contents.iter().position(Option::is_none).unwrap_or(0);
        let [Some(ann), Some(amb), Some(pac), bwt, sa] = contents else {
            let cause = "this file of bwa's index is missing, and there is no FASTA to use instead";
            return Err(Error::in_file(&paths(prefix)[missing], cause));
        };
        let reference = parse::parse(&ann, &amb, pac).map_err(refuse)?;
        cross_check::check(&reference.text()?, bwt.as_deref(), sa.as_deref()).map_err(refuse)?;
        Ok(reference)
    }

    pub fn bases(&self) -> u64 {
        self.contigs.last().map_or(0, |contig| contig.span.end)
    }

    #[inline(always)]
    pub fn code(&self, position: u64) -> u8 {
        self.codes[position as usize / 4] >> (6 - position % 4 * 2) & 3
    }

    /// The 64 codes from `64 * word` on.
    pub fn word(&self, word: usize) -> Planes {
        let mut codes = [[0; 4]; 16];
        for (four, byte) in codes.iter_mut().zip(self.codes.get(16 * word..).unwrap_or_default()) {
            *four = [6, 4, 2, 0].map(|shift| byte >> shift & 3);
        }
        Planes::pack(&bytemuck::cast(codes)).0
    }

    /// The text that bwa's BWT is of, its stand-ins included.
    pub fn text(&self) -> Result<Reference> {
        let mut words = Buffer::zeroed(Reference::words_for(self.bases()))?;
        words.iter_mut().enumerate().for_each(|(number, word)| *word = self.word(number));
        Ok(Reference::unnamed(self.bases(), words.freeze()))
    }

    /// What lfmap would make of the FASTA, with its warnings. `path` is for messages.
    pub fn into_reference(self, path: &Path) -> Result<(Reference, Vec<String>)> {
        let text = io::Cursor::default();
        fasta::parse(path, Box::new(AsFasta { reference: self, contig: 0, at: 0, text }))
    }
}

/// The reference as FASTA, a line at a time, so that one parser has the rules for names and letters.
struct AsFasta {
    reference: BwaReference,
    contig: usize,
    at: u64,
    text: io::Cursor<Vec<u8>>,
}

impl AsFasta {
    const LINE_BASES: u64 = 1 << 16;

    fn next_line(&mut self) {
        let (reference, text) = (&self.reference, self.text.get_mut());
        text.clear();
        let Some(contig) = reference.contigs.get(self.contig) else { return };
        if self.at == contig.span.start {
            text.extend([b">", &contig.name[..], b"\n"].concat());
        }
        let (first, span) = (text.len(), self.at..contig.span.end.min(self.at + Self::LINE_BASES));
        text.extend(
            span.clone().map(|position| dna::LETTERS[usize::from(reference.code(position))]),
        );
        let holes =
            &reference.holes[reference.holes.partition_point(|hole| hole.span.end <= span.start)..];
        for hole in holes.iter().take_while(|hole| hole.span.start < span.end) {
            let offset = |position: u64| {
                first + (position.clamp(span.start, span.end) - span.start) as usize
            };
            // bwa counts even a space as a base, and the coordinates must stay bwa's.
            let letter = if hole.is_of_letters() { hole.letter } else { b'N' };
            text[offset(hole.span.start)..offset(hole.span.end)].fill(letter);
        }
        text.push(b'\n');
        (self.at, self.contig) = (span.end, self.contig + usize::from(span.end == contig.span.end));
    }
}

impl Read for AsFasta {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.text.position() == self.text.get_ref().len() as u64 {
            self.text.set_position(0);
            self.next_line();
        }
        self.text.read(out)
    }
}
