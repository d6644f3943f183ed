//! The reads that did or did not align, as they came.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::bgzf::{BLOCK_INPUT, Deflater, END_OF_FILE};
use super::record::Batch;
use super::sink::Sink;
use super::traits::{Input, Output, Packer, Piece, Takes};
use crate::error::{Error, InFile, Result, quoted};

/// Such files are mostly read once, by the next step. Harder compression would take longer than the alignment.
const LEVEL: u8 = 1;
/// Less text than this is compressed with what follows it, or a file of few reads would hardly shrink.
const LEAST_COMPRESSED: usize = BLOCK_INPUT / 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    None,
    Gzip,
    Bzip2,
    Xz,
    Zstd,
}

impl Compression {
    pub fn of_name(path: &Path) -> Self {
        match path.extension().map(|ending| ending.to_string_lossy().to_lowercase()).as_deref() {
            Some("gz" | "bgz") => Self::Gzip,
            Some("bz2") => Self::Bzip2,
            Some("xz") => Self::Xz,
            Some("zst") => Self::Zstd,
            _ => Self::None,
        }
    }
}

/// The fragments that a file may get.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fragments {
    /// A pair has aligned if either mate has.
    All,
    Singles,
    /// A pair has aligned only if it is proper.
    Pairs,
}

#[derive(Clone, Debug)]
pub struct ReadFiles {
    pub fragments: Fragments,
    /// Whether it gets those that aligned, or the others.
    pub aligned: bool,
    /// One for all reads, or one for each mate.
    pub files: Vec<(PathBuf, Compression)>,
}

/// Each format lets whole streams follow each other, so threads can compress apart.
struct Compressor {
    kind: Compression,
    deflater: Option<Deflater>,
}

impl Compressor {
    /// Empties `text` into `out`.
    fn drain(&mut self, text: &mut Vec<u8>, out: &mut Vec<u8>, name: &Path) -> Result<()> {
        match self.kind {
            Compression::None if out.is_empty() => std::mem::swap(text, out),
            Compression::None => out.extend_from_slice(text),
            Compression::Gzip => {
                self.deflater.get_or_insert_with(|| Deflater::new(LEVEL)).compress(text, out)?;
            }
            Compression::Bzip2 => {
                let mut encoder =
                    bzip2::write::BzEncoder::new(out, bzip2::Compression::new(LEVEL.into()));
                encoder.write_all(text).and_then(|()| encoder.try_finish()).in_file(name)?;
            }
            Compression::Xz => liblzma::copy_encode(&text[..], out, LEVEL.into()).in_file(name)?,
            Compression::Zstd => {
                let mut encoder = zstd::Encoder::new(out, LEVEL.into()).in_file(name)?;
                encoder
                    .include_checksum(true)
                    .and_then(|()| encoder.write_all(text))
                    .in_file(name)?;
                encoder.finish().in_file(name)?;
            }
        }
        text.clear();
        Ok(())
    }
}

/// For each file, what is compressed and the text after it.
#[derive(Default)]
pub struct Texts([[Vec<u8>; 2]; 2]);

impl Piece for Texts {
    fn size(&self) -> usize {
        self.0.as_flattened().iter().map(Vec::len).sum()
    }

    fn clear(&mut self) {
        self.0.as_flattened_mut().iter_mut().for_each(Vec::clear);
    }
}

pub struct FastqPacker<'a> {
    wanted: &'a ReadFiles,
    compressors: Vec<Compressor>,
}

impl<'a> FastqPacker<'a> {
    fn new(wanted: &'a ReadFiles) -> Self {
        let compressors = wanted.files.iter().map(|&(_, kind)| Compressor { kind, deflater: None });
        Self { wanted, compressors: compressors.collect() }
    }

    fn takes(&self, Batch { results, paired, .. }: Batch, first: usize) -> bool {
        let aligned = match (self.wanted.fragments, paired) {
            (Fragments::Singles, true) | (Fragments::Pairs, false) => return false,
            (Fragments::Pairs, true) => results.outcomes[first].insert.is_some(),
            _ => results.is_aligned(first) || results.is_aligned(first + usize::from(paired)),
        };
        aligned == self.wanted.aligned
    }
}

impl Packer for FastqPacker<'_> {
    type Piece = Texts;

    fn pack(&mut self, input: Input, Texts(texts): &mut Texts) -> Result<()> {
        let Input::Fragments(batch, _) = input else { return Ok(()) };
        let (files, width) = (&self.wanted.files, 1 + usize::from(batch.paired));
        for first in (0..batch.reads.len()).step_by(width).filter(|&first| self.takes(batch, first))
        {
            if width < files.len() {
                let name = quoted(batch.reads[first].name);
                let cause = format_args!(
                    "read {name} has no mate to write here; name one file for all reads"
                );
                return Err(Error::in_file(&files[1].0, cause));
            }
            for mate in 0..width {
                batch.extras[first + mate].push_original(&mut texts[mate % files.len()][1]);
            }
        }
        for (([packed, text], compressor), (name, _)) in
            texts.iter_mut().zip(&mut self.compressors).zip(files)
        {
            if text.len() >= LEAST_COMPRESSED && compressor.kind != Compression::None {
                compressor.drain(text, packed, name)?;
            }
        }
        Ok(())
    }
}

pub struct FastqFiles<'a> {
    packer: FastqPacker<'a>,
    pub sinks: Vec<Sink>,
    /// For each file, the text that waits for more.
    waiting: [Vec<u8>; 2],
}

impl<'a> FastqFiles<'a> {
    pub fn open(wanted: &'a ReadFiles, inputs: &[&Path]) -> Result<Self> {
        let sinks = wanted.files.iter().map(|(path, _)| Sink::open(Some(path), inputs));
        let sinks = sinks.collect::<Result<_>>()?;
        Ok(Self { packer: FastqPacker::new(wanted), sinks, waiting: Default::default() })
    }

    fn flush(&mut self, file: usize) -> Result<()> {
        let (sink, mut packed) = (&mut self.sinks[file], Vec::new());
        self.packer.compressors[file].drain(&mut self.waiting[file], &mut packed, sink.name())?;
        sink.write(&packed)
    }
}

impl<'a> Output for FastqFiles<'a> {
    type Packer = FastqPacker<'a>;

    fn takes(&self) -> Takes {
        Takes::Fragments
    }

    fn packer(&self) -> FastqPacker<'a> {
        FastqPacker::new(self.packer.wanted)
    }

    fn write(&mut self, Texts(texts): &Texts) -> Result<()> {
        for (file, [packed, text]) in texts.iter().enumerate().take(self.sinks.len()) {
            if self.packer.compressors[file].kind == Compression::None {
                self.sinks[file].write(text)?;
                continue;
            }
            let waiting = self.waiting[file].len();
            if waiting >= LEAST_COMPRESSED || (waiting > 0 && !packed.is_empty()) {
                self.flush(file)?;
            }
            self.sinks[file].write(packed)?;
            self.waiting[file].extend_from_slice(text);
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Vec<Sink>> {
        for file in 0..self.sinks.len() {
            self.flush(file)?;
            if self.packer.compressors[file].kind == Compression::Gzip {
                self.sinks[file].write(&END_OF_FILE)?;
            }
        }
        Ok(self.sinks)
    }
}
