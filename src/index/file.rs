//! The `.lfx` file. `docs/index-format.md` gives it byte by byte.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::build::MAX_SAMPLE_RATE;
use super::bwt::TextIndex;
use super::checksum::{Fingerprint, LOAD_CHUNK, LOAD_PIECE, checksum, combined};
use super::deferred::DeferredBases;
use super::fm::lines::Frame;
use super::fm::{SampledBwt, samples_for};
use super::kmers::KmerTable;
use super::mapping::Mapping;
use super::unique::UniqueMap;
use super::{Index, Kind, Letters, known, runs, zstd_parts};
use crate::error::{Error, InFile, Result};
use crate::reference::phrases::Phrases;
use crate::reference::section::{self, ContigTable};
use crate::reference::{Reference, columns, parse};
use crate::sys::descriptor::{WRITTEN_BACK_AT_ONCE, write_back};
use crate::sys::memory::{self, Buffer, Frozen};
use crate::variants::Variants;
use crate::variants::seeds::SeedTable;

const _: () = assert!(cfg!(target_endian = "little"), "the index is used as stored");

pub const MAGIC: [u8; 8] = *b"\x89LFX\r\n\x1a\n";
/// The ordinary index without the map of unique pieces.
pub const FIRST: u32 = 1;
/// The run-length index as it was first stored, which is only read.
pub const LOOSE_COLLECTION: u32 = 2;
/// That of an `.lfz` file, which starts like an index so that every release can say what it is.
pub const PACKED: u32 = 3;
pub const ORDINARY: u32 = 4;
pub const BISULFITE: u32 = 5;
pub const COLLECTION: u32 = 6;
/// The ordinary index with known alleles, and the same packed.
pub const VARIANTS: u32 = 7;
pub const PACKED_VARIANTS: u32 = 8;
pub const NEWEST: u32 = PACKED_VARIANTS;
/// Sections start on a cache line, in the file and so in a mapping of it.
const ALIGNMENT: u64 = 64;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Section {
    pub offset: u64,
    pub bytes: u64,
    crc: u64,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Header {
    magic: [u8; 8],
    pub version: u32,
    /// Of the header, with this field zero.
    crc: u32,
    sections: [Section; 5],
    pub fasta: Fingerprint,
    text_row: u64,
    sample_rate: u32,
    k: u32,
    /// Zeros in a format that has five.
    sixth_section: Section,
    /// Only an index with variants has this part of the header.
    variant_sections: [Section; 4],
}

impl Header {
    /// As it is stored.
    fn bytes(&self) -> &[u8] {
        let absent = if self.version == VARIANTS { 0 } else { size_of_val(&self.variant_sections) };
        &bytemuck::bytes_of(self)[..size_of::<Self>() - absent]
    }

    fn checksum(self) -> u32 {
        crc32fast::hash(Self { crc: 0, ..self }.bytes())
    }

    pub fn letters(&self) -> Letters {
        if self.version == BISULFITE { Letters::Three } else { Letters::Four }
    }

    /// With their names, in the file's order.
    pub fn sections(&self) -> impl Iterator<Item = (&'static str, Section)> + use<> {
        let sampled = &[
            "contigs", "bases", "bwt", "samples", "kmers", "unique", "variants", "alleles",
            "buckets", "seeds",
        ];
        let names: &[&str] = match self.version {
            VARIANTS => sampled,
            ORDINARY | BISULFITE => &sampled[..6],
            FIRST => &sampled[..5],
            _ => &["contigs", "copies", "literals", "runs", "samples"],
        };
        let later = [self.sixth_section].into_iter().chain(self.variant_sections);
        names.iter().copied().zip(self.sections.into_iter().chain(later))
    }

    fn is_collection(&self) -> bool {
        matches!(self.version, LOOSE_COLLECTION | COLLECTION)
    }

    pub fn file_bytes(&self) -> u64 {
        self.sections().last().map_or(0, |(_, last)| last.offset.saturating_add(last.bytes))
    }
}

/// The format that an index is stored in.
pub fn format_of(index: &Index) -> u32 {
    match (&index.kind, index.letters) {
        (Kind::RunLength(_), _) => COLLECTION,
        (_, Letters::Three) => BISULFITE,
        _ if index.variants.is_some() => VARIANTS,
        _ if index.unique.is_some() => ORDINARY,
        _ => FIRST,
    }
}

/// Writes the header last, so that an unfinished file never opens.
pub fn write(index: &Index, fasta: Fingerprint, file: &File) -> io::Result<()> {
    let (reference, contigs) = (&index.reference, section::encode(&index.reference));
    let text_row = super::with_bwt!(index, bwt => bwt.text_row());
    let header =
        Header { magic: MAGIC, version: format_of(index), fasta, text_row, ..Header::zeroed() };
    match &index.kind {
        Kind::Sampled(bwt) => {
            let (sample_rate, k) = (bwt.sample_rate, index.kmers.k as u32);
            let mut contents = vec![
                &contigs,
                bytemuck::cast_slice(reference.words()),
                bytemuck::cast_slice(&bwt.lines),
                bytemuck::cast_slice(&bwt.samples),
                bytemuck::cast_slice(&index.kmers.entries),
            ];
            contents.extend(index.unique.iter().map(|map| bytemuck::cast_slice(&map.marks)));
            let known = index.variants.as_deref().map(|own| (own, known::encode(&own.alleles)));
            if let Some((Variants { alleles, seeds }, rest)) = &known {
                contents.extend([
                    &rest[..],
                    bytemuck::cast_slice(&alleles.list),
                    bytemuck::cast_slice(&seeds.buckets),
                    seeds.entries.as_flattened(),
                ]);
            }
            write_sections(Header { sample_rate, k, ..header }, &contents, file)
        }
        Kind::RunLength(bwt) => {
            let (phrases, [runs, samples]) = (parse::phrases(reference), runs::stored::encode(bwt));
            let contigs = zstd_parts::join(&[contigs])?;
            let copies = zstd_parts::join(&columns::encode(reference, &phrases))?;
            let contents = [&contigs[..], &copies, &phrases.literals, &runs, &samples];
            write_sections(header, &contents, file)
        }
    }
}

fn write_sections(mut header: Header, contents: &[&[u8]], file: &File) -> io::Result<()> {
    let mut end = header.bytes().len() as u64;
    let later = [&mut header.sixth_section].into_iter().chain(&mut header.variant_sections);
    for (section, bytes) in header.sections.iter_mut().chain(later).zip(contents) {
        *section = Section {
            offset: end.next_multiple_of(ALIGNMENT),
            bytes: bytes.len() as u64,
            crc: checksum(bytes),
        };
        end = section.offset;
        // The kernel caches a huge page's worth as one only if a single write covers it.
        let lead = bytes.len().min((end.next_multiple_of(WRITTEN_BACK_AT_ONCE) - end) as usize);
        let pieces = bytes[lead..].chunks(WRITTEN_BACK_AT_ONCE as usize);
        for piece in [&bytes[..lead]].into_iter().chain(pieces) {
            file.write_all_at(piece, end)?;
            write_back(file, end..end + piece.len() as u64);
            end += piece.len() as u64;
        }
    }
    header.crc = header.checksum();
    // The last section may be empty, and then no write has reached its start.
    file.set_len(end)?;
    file.write_all_at(header.bytes(), 0)
}

/// An index file whose header has been checked.
pub struct IndexFile<'a> {
    path: &'a Path,
    file: File,
    pub header: Header,
}

impl<'a> IndexFile<'a> {
    pub fn open(path: &'a Path) -> Result<Self> {
        let file = File::open(path).in_file(path)?;
        let bytes = file.metadata().in_file(path)?.len();
        let mut header = Header::zeroed();
        let present = (bytes as usize).min(size_of::<Header>());
        file.read_exact_at(&mut bytemuck::bytes_of_mut(&mut header)[..present], 0).in_file(path)?;
        let opened = Self { path, file, header };
        let cut = |of: u64| {
            let remedy = opened.remedy();
            Error::in_file(
                path,
                format_args!("the index is cut short ({bytes} of {of} bytes): {remedy}"),
            )
        };
        if !MAGIC.starts_with(&header.magic[..present.min(MAGIC.len())]) {
            return Err(Error::in_file(
                path,
                "not an lfmap index: make one with `lfmap index REF.fa`",
            ));
        }
        if matches!(header.version, PACKED | PACKED_VARIANTS) {
            return Err(Error::in_file(
                path,
                "this is a packed index: run `lfmap unpack` on it first",
            ));
        }
        if header.version > NEWEST {
            return Err(Error::in_file(
                path,
                format_args!(
                    "the index has format {}, newer than the {NEWEST} that this lfmap reads: upgrade lfmap, or rebuild it with `lfmap index`",
                    header.version
                ),
            ));
        }
        if present < header.bytes().len() {
            return Err(cut(header.bytes().len() as u64));
        }
        if header.crc != header.checksum() || header.version < FIRST {
            return Err(opened.damaged("its header fails its checksum"));
        }
        if bytes < header.file_bytes() {
            return Err(cut(header.file_bytes()));
        }
        opened.check_layout(bytes)?;
        Ok(opened)
    }

    /// Refuses an index of the other kind.
    pub fn of(self, wanted: Letters) -> Result<Self> {
        let fault = match wanted {
            _ if wanted == self.header.letters() => return Ok(self),
            Letters::Four => {
                "this is a bisulfite index, which serves `lfmap align --bisulfite` alone; for all else"
            }
            Letters::Three => "this is no bisulfite index; to make one",
        };
        let command = wanted.index_command();
        Err(Error::in_file(self.path, format_args!("{fault}, run `{command}` on the FASTA")))
    }

    /// Whether searching a mapping of it is as fast as searching a copy.
    pub fn maps_on_huge_pages(&self) -> bool {
        memory::maps_on_huge_pages(&self.file)
    }

    fn remedy(&self) -> String {
        format!("copy it again, or rebuild it with `{}`", self.header.letters().index_command())
    }

    fn damaged(&self, cause: impl std::fmt::Display) -> Error {
        Error::in_file(self.path, format_args!("the index is damaged ({cause}): {}", self.remedy()))
    }

    /// No byte of the file escapes a check: those between the sections must be zero.
    fn check_layout(&self, file_bytes: u64) -> Result<()> {
        let mut end = self.header.bytes().len() as u64;
        for (_, section) in self.header.sections() {
            if section.offset != end.next_multiple_of(ALIGNMENT)
                || section.offset.saturating_add(section.bytes) > file_bytes
            {
                return Err(self.damaged("its sections are out of place"));
            }
            let padding = &mut [0; ALIGNMENT as usize][..(section.offset - end) as usize];
            self.file.read_exact_at(padding, end).in_file(self.path)?;
            if padding.iter().any(|&byte| byte != 0) {
                return Err(self.damaged("there are stray bytes between its sections"));
            }
            end = section.offset + section.bytes;
        }
        if end < file_bytes {
            return Err(self.damaged("there are stray bytes after its end"));
        }
        Ok(())
    }

    fn section<T: Pod>(&self, number: usize, mapped: bool) -> Result<Frozen<T>> {
        let (name, Section { offset, bytes, crc }) =
            self.header.sections().nth(number).ok_or_else(|| self.misfit())?;
        let may_be_empty = matches!(name, "alleles" | "seeds");
        if (bytes == 0 && !may_be_empty) || !(bytes as usize).is_multiple_of(size_of::<T>()) {
            return Err(self.damaged(format_args!("its {name} section has an impossible size")));
        }
        let len = bytes as usize / size_of::<T>();
        let (items, found) = if mapped && len > 0 {
            let items = Frozen::<T>::map(&self.file, offset, len).in_file(self.path)?;
            let found = checksum(bytemuck::cast_slice(&items));
            (items, found)
        } else {
            let mut items = Buffer::<T>::zeroed(len)?;
            let found =
                self.read_into(bytemuck::cast_slice_mut(&mut items), offset).in_file(self.path)?;
            (items.freeze(), found)
        };
        if found != crc {
            return Err(self.damaged(format_args!("its {name} section fails its checksum")));
        }
        Ok(items)
    }

    fn read_into(&self, bytes: &mut [u8], offset: u64) -> io::Result<u64> {
        let parts = bytes.par_chunks_mut(LOAD_CHUNK).enumerate().map(|(number, chunk)| {
            let mut hasher = crc32fast::Hasher::new();
            let offsets = (offset + (number * LOAD_CHUNK) as u64..).step_by(LOAD_PIECE);
            for (piece, offset) in chunk.chunks_mut(LOAD_PIECE).zip(offsets) {
                self.file.read_exact_at(piece, offset)?;
                hasher.update(piece);
            }
            Ok(hasher)
        });
        Ok(combined(parts.collect::<io::Result<_>>()?))
    }

    fn load_table(&self, mapped: bool) -> Result<ContigTable> {
        let stored = self.section::<u8>(0, mapped)?;
        match self.header.version {
            COLLECTION => {
                zstd_parts::split(&stored).and_then(|[table]| ContigTable::decode(&table))
            }
            _ => ContigTable::decode(&stored),
        }
        .ok_or_else(|| self.damaged("its contig table is malformed"))
    }

    /// The reference of a run-length index: its contigs, and its bases apart.
    fn load_phrases(&self, mapped: bool) -> Result<(Reference, Phrases<Frozen<u8>>)> {
        let outline = self.load_table(mapped)?.outline()?;
        let mut copies = self.section(1, mapped)?;
        if self.header.version == COLLECTION {
            let decoded =
                zstd_parts::split(&copies).and_then(|own| columns::decode(&outline, &own));
            copies = Buffer::copy_of(&decoded.unwrap_or_default())?.freeze();
        }
        let phrases = Phrases { copies, literals: self.section(2, mapped)? };
        if !phrases.spell(outline.bases()) {
            return Err(self.damaged("its phrases do not spell its contigs"));
        }
        Ok((outline, phrases))
    }

    /// Loads the reference alone, copied into memory or `mapped`.
    pub fn load_reference(&self, mapped: bool) -> Result<Reference> {
        if self.header.is_collection() {
            let (outline, phrases) = self.load_phrases(mapped)?;
            return outline.with_phrases(&phrases);
        }
        self.load_table(mapped)?.with_words(self.section(1, mapped)?).ok_or_else(|| self.misfit())
    }

    fn mapping(&self) -> Result<Mapping> {
        Ok(Mapping {
            path: self.path.to_owned(),
            file: self.file.try_clone().in_file(self.path)?,
            bytes: self.header.file_bytes(),
            header: self.header.bytes().to_vec(),
        })
    }

    fn misfit(&self) -> Error {
        self.damaged("its sections do not fit each other")
    }

    fn load_runs(&self, reference: Reference, mapped: bool) -> Result<Index> {
        let (runs, samples) = (self.section(3, mapped)?, self.section(4, mapped)?);
        let (rows, Header { version, text_row, .. }) = (reference.text_len() + 1, self.header);
        let bwt =
            runs::stored::decode(&runs, &samples, rows, text_row, version == LOOSE_COLLECTION)?;
        Index::collection(reference, bwt.ok_or_else(|| self.misfit())?)
    }

    /// [`Self::load`], for a caller that reads bases only through [`Index::bases`].
    pub fn load_deferring_bases(&self, mapped: bool) -> Result<Index> {
        if !self.header.is_collection() {
            return self.load(mapped);
        }
        let (outline, phrases) = self.load_phrases(mapped)?;
        Ok(Index {
            deferred: Some(DeferredBases::new(phrases)),
            ..self.load_runs(outline, mapped)?
        })
    }

    /// Loads and checks every section, copied onto huge pages or `mapped`.
    pub fn load(&self, mapped: bool) -> Result<Index> {
        let reference = self.load_reference(mapped)?;
        let Header { text_row, sample_rate, k, .. } = self.header;
        if self.header.is_collection() {
            return self.load_runs(reference, mapped);
        }
        let (rows, k) = (reference.text_len() + 1, k as usize);
        let (lines, samples, entries) =
            (self.section(2, mapped)?, self.section(3, mapped)?, self.section(4, mapped)?);
        let fits = (1..=MAX_SAMPLE_RATE).contains(&sample_rate)
            && lines.len() == Frame::lines_for(rows)
            && samples.len() as u64 == samples_for(reference.text_len(), sample_rate);
        let frame = fits
            .then(|| Frame::new(&lines, rows, text_row))
            .flatten()
            .ok_or_else(|| self.misfit())?;
        let kind = Kind::Sampled(SampledBwt { sample_rate, lines, frame, samples });
        let letters = self.header.letters();
        let kmers = KmerTable::stored(letters, k, entries).ok_or_else(|| self.misfit())?;
        let mapping = mapped.then(|| self.mapping()).transpose()?;
        let mut index = Index {
            reference,
            letters,
            kmers,
            unique: None,
            kind,
            variants: None,
            deferred: None,
            mapping,
        };
        if self.header.version != FIRST {
            let map = UniqueMap::stored(index.text(), self.section(5, mapped)?);
            index.unique = Some(map.ok_or_else(|| self.misfit())?);
        }
        if self.header.version == VARIANTS {
            index.variants = Some(Box::new(self.load_variants(&index, mapped)?));
        }
        Ok(index)
    }

    fn load_variants(&self, index: &Index, mapped: bool) -> Result<Variants> {
        let (reference, rest) = (&index.reference, self.section::<u8>(6, mapped)?);
        let alleles = known::decode(reference, &rest, self.section(7, mapped)?);
        let (buckets, entries) = (self.section(8, mapped)?, self.section(9, mapped)?);
        let seeds = SeedTable::stored((reference, index.unique_len()), buckets, entries);
        let (alleles, seeds) = alleles.zip(seeds).ok_or_else(|| self.misfit())?;
        Ok(Variants { alleles, seeds })
    }
}
