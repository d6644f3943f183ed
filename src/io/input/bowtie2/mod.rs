//! The reference in bowtie2's index, and the files that only bear its names. `docs/bowtie2.md`
//! says how both are used.

mod parse;

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

use super::fasta;
use super::lines::split_header;
use crate::dna::{LETTERS, Planes, low_bits};
use crate::error::{Error, InFile, Result};
use crate::reference::Reference;
use crate::sys::paths::with_ending;

/// The first three hold the reference.
const PARTS: [&str; 6] = [".1", ".3", ".4", ".2", ".rev.1", ".rev.2"];

pub const PLACEHOLDER: &[u8] = b"\
This is no index of bowtie2's. lfmap wrote it, for pipelines that look for a file of this name.
The index is the .lfx file beside it, which lfmap reads when it is called as bowtie2.
";

/// The files of one index, which may not be there.
#[derive(Clone)]
pub struct Files {
    pub prefix: PathBuf,
    /// Whether its words have 8 bytes.
    pub is_large: bool,
}

pub fn is_placeholder(path: &Path) -> bool {
    let mut head = [0; 32];
    File::open(path).and_then(|mut file| file.read_exact(&mut head)).is_ok()
        && PLACEHOLDER.starts_with(&head)
}

impl Files {
    pub fn both(prefix: &Path) -> [Self; 2] {
        [false, true].map(|is_large| Self { prefix: prefix.to_owned(), is_large })
    }

    /// Those under a prefix of which any is more than a placeholder.
    pub fn find(prefix: &Path) -> Option<Self> {
        let is_real = |path: &PathBuf| path.exists() && !is_placeholder(path);
        Self::both(prefix).into_iter().find(|files| files.paths().iter().any(is_real))
    }

    pub fn paths(&self) -> [PathBuf; 6] {
        let ending = if self.is_large { ".bt2l" } else { ".bt2" };
        PARTS.map(|part| with_ending(&self.prefix, &[part, ending].concat()))
    }

    pub fn read(&self) -> Result<Bowtie2Reference> {
        let [first, stretches, codes, ..] = self.paths();
        if let Some(missing) = [&first, &stretches, &codes].into_iter().find(|path| !path.exists())
        {
            let cause =
                "a bowtie2 index lacks this file, and there is no FASTA to read in its place";
            return Err(Error::in_file(missing, cause));
        }
        let whole = |path: &Path| std::fs::read(path).in_file(path);
        self.decode(File::open(&first).in_file(&first)?, &whole(&stretches)?, whole(&codes)?)
    }

    /// Takes the contents of `.1`, `.3` and `.4`.
    pub fn decode(
        &self,
        first: impl Read + Seek,
        stretches: &[u8],
        codes: Vec<u8>,
    ) -> Result<Bowtie2Reference> {
        parse::parse(self.is_large, first, stretches, codes).map_err(|(part, cause)| {
            let advice = "bowtie2's index is damaged, or its files are of different references; copy or build it again";
            Error::in_file(&self.paths()[part], format_args!("{cause}: {advice}"))
        })
    }
}

/// Some Ns, and the bases after them.
#[derive(Clone, Copy)]
struct Stretch {
    unknown: u64,
    known: u64,
    starts_contig: bool,
}

pub struct Bowtie2Reference {
    titles: Vec<Vec<u8>>,
    stretches: Vec<Stretch>,
    /// Of the bases that are not N. Four a byte, the first in the lowest bits.
    codes: Vec<u8>,
}

impl Bowtie2Reference {
    pub fn bases(&self) -> u64 {
        self.stretches.iter().map(|stretch| stretch.unknown + stretch.known).sum()
    }

    /// The 32 codes from `at` on.
    fn window(&self, at: u64) -> Planes {
        let (rest, mut bytes) = (&self.codes[at as usize / 4..], [0; 16]);
        bytes[..rest.len().min(16)].copy_from_slice(&rest[..rest.len().min(16)]);
        let codes = (u128::from_le_bytes(bytes) >> (at % 4 * 2)) as u64;
        let every_other = |bits: u64| {
            let masks = [
                0x3333_3333_3333_3333,
                0x0f0f_0f0f_0f0f_0f0f,
                0x00ff_00ff_00ff_00ff,
                0xffff_0000_ffff,
                !0,
            ];
            let fold = |bits: u64, (step, mask): (usize, u64)| (bits | bits >> (1 << step)) & mask;
            masks.into_iter().enumerate().fold(bits & (u64::MAX / 3), fold)
        };
        Planes { low: every_other(codes), high: every_other(codes >> 1) }
    }

    /// Whether it has the same contigs, and the same bases wherever it knows them.
    pub fn agrees_with(&self, other: &Reference) -> bool {
        let (mut position, mut at, mut contigs) = (0, 0, other.contigs().iter().zip(&self.titles));
        let agrees = |stretch: &Stretch| {
            let is_named = !stretch.starts_contig
                || contigs.next().is_some_and(|(contig, title)| {
                    contig.start == position && contig.name.as_bytes() == split_header(title).0
                });
            let (start, first) = (position + stretch.unknown, at);
            (position, at) = (start + stretch.known, first + stretch.known);
            is_named
                && (0..stretch.known).step_by(32).all(|step| {
                    let differences =
                        self.window(first + step).differences(other.window(start + step));
                    differences & low_bits((stretch.known - step).min(32) as usize) == 0
                })
        };
        (self.bases(), self.titles.len()) == (other.bases(), other.contigs().len())
            && self.stretches.iter().all(agrees)
    }

    /// What lfmap would make of the FASTA, with its warnings. `path` is for messages.
    pub fn into_reference(self, path: &Path) -> Result<(Reference, Vec<String>)> {
        let text = io::Cursor::default();
        fasta::parse(
            path,
            Box::new(AsFasta { reference: self, stretch: 0, contig: 0, at: 0, text }),
        )
    }
}

/// The reference as FASTA, a line at a time, so that one parser has the rules for names.
struct AsFasta {
    /// Its stretches shrink as they are written.
    reference: Bowtie2Reference,
    stretch: usize,
    contig: usize,
    /// In the codes.
    at: u64,
    text: io::Cursor<Vec<u8>>,
}

impl AsFasta {
    const LINE_BASES: u64 = 1 << 16;

    fn next_line(&mut self) {
        let (Bowtie2Reference { titles, stretches, codes }, text) =
            (&mut self.reference, self.text.get_mut());
        text.clear();
        let Some(rest) = stretches.get_mut(self.stretch) else { return };
        if std::mem::take(&mut rest.starts_contig) {
            text.extend([b">", &titles[self.contig][..], b"\n"].concat());
            self.contig += 1;
        }
        let unknown = rest.unknown.min(Self::LINE_BASES);
        let known = rest.known.min(Self::LINE_BASES - unknown);
        text.resize(text.len() + unknown as usize, b'N');
        let letter = |at: u64| LETTERS[usize::from(codes[at as usize / 4] >> (at % 4 * 2) & 3)];
        text.extend((self.at..self.at + known).map(letter).chain([b'\n']));
        (rest.unknown, rest.known) = (rest.unknown - unknown, rest.known - known);
        self.at += known;
        self.stretch += usize::from(rest.unknown + rest.known == 0);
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
