//! The reference: its contigs, laid end to end and packed at 2 bits a base.
//!
//! A *position* counts bases from the start of the first contig. An ambiguous letter is packed as
//! a stand-in base, and is listed so that it can be restored.

mod builder;
pub mod columns;
pub mod parse;
pub mod phrases;
pub mod region;
pub mod section;
pub mod varint;

use std::ops::Range;

pub use builder::{MAX_CONTIG_BASES, ReferenceBuilder};
use phrases::Phrases;

use crate::dna::{self, Planes};
use crate::error::Result;
use crate::sys::memory::{Buffer, Frozen, prefetch};

/// The code of a place beyond the end of a contig, which nothing aligns to.
pub const OUTSIDE: u8 = 5;

/// One bit covers this many bases in the map of irregular places: 93 kB for a human genome.
const ZONE_BASES: u64 = 4096;

/// Whether SAM 1.6, section 1.2.1, allows it as the name of a contig.
pub fn is_sam_name(name: &[u8]) -> bool {
    !matches!(name, [] | [b'*' | b'=', ..])
        && name.iter().all(|byte| byte.is_ascii_graphic() && !b"\\,\"`'()[]{}<>".contains(byte))
}

/// A named sequence of the reference.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Contig {
    pub(crate) name: String,
    pub(crate) start: u64,
    pub(crate) len: u64,
    pub(crate) md5: [u8; 16],
}

impl Contig {
    /// The first word of its FASTA header.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its length in bases, which is never 0.
    pub fn length(&self) -> u64 {
        self.len
    }

    #[inline(always)]
    pub(crate) fn end(&self) -> u64 {
        self.start + self.len
    }

    pub(crate) fn md5_hex(&self) -> String {
        format!("{:032x}", u128::from_be_bytes(self.md5))
    }
}

/// Positions `start..end` hold the same ambiguous letter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AmbiguousRun {
    pub start: u64,
    pub end: u64,
    pub letter: u8,
}

pub struct Reference {
    contigs: Vec<Contig>,
    ambiguous: Vec<AmbiguousRun>,
    /// Followed by at least one whole word of zeros, so that any base can start a window.
    words: Frozen<Planes>,
    len: u64,
    /// One bit a zone: set if it or the next holds a contig's end or an ambiguous letter, or if it
    /// is past the last base.
    irregular: Vec<u64>,
    /// For every 2^`bucket_bits` bases, the contig that holds the first of them.
    bucket_contigs: Vec<u32>,
    bucket_bits: u32,
}

impl Reference {
    fn new(contigs: Vec<Contig>, ambiguous: Vec<AmbiguousRun>, words: Frozen<Planes>) -> Self {
        let len = contigs.last().map_or(0, Contig::end);
        let mut irregular = vec![0; (len / ZONE_BASES / 64 + 1) as usize];
        let ends = contigs.iter().map(|contig| contig.end() - 1..contig.end());
        for span in ends.chain(ambiguous.iter().map(|run| run.start..run.end)) {
            for zone in (span.start / ZONE_BASES).saturating_sub(1)..=(span.end - 1) / ZONE_BASES {
                irregular[zone as usize / 64] |= 1 << (zone % 64);
            }
        }
        irregular[(len / ZONE_BASES / 64) as usize] |= !0 << (len / ZONE_BASES % 64);
        // A few to a contig: most lookups then need no search, and the table stays cached.
        let (mut bucket_contigs, bucket_bits) =
            (Vec::new(), (len / (8 * contigs.len() as u64 + 256) + 1).ilog2());
        for (id, contig) in contigs.iter().enumerate() {
            bucket_contigs.resize(contig.end().div_ceil(1 << bucket_bits) as usize, id as u32);
        }
        bucket_contigs.push(contigs.len().saturating_sub(1) as u32);
        Self { contigs, ambiguous, words, len, irregular, bucket_contigs, bucket_bits }
    }

    /// Bases alone, as one contig of any length.
    pub fn unnamed(len: u64, words: Frozen<Planes>) -> Self {
        Self::new(
            vec![Contig { name: String::new(), start: 0, len, md5: [0; 16] }],
            Vec::new(),
            words,
        )
    }

    /// This one's contigs with the bases of `phrases`.
    pub fn with_phrases(&self, phrases: &Phrases<Frozen<u8>>) -> Result<Self> {
        Ok(Self::new(self.contigs.clone(), self.ambiguous.clone(), phrases.expand(self.len)?))
    }

    /// Whether both have the same names and letters, whatever their stand-ins.
    pub fn has_letters_of(&self, other: &Self) -> bool {
        let is_alike =
            |(one, other): (&Contig, &Contig)| one.name == other.name && one.len == other.len;
        let ends = self.ambiguous.iter().map(|run| run.start).chain([self.len]);
        let starts = [0].into_iter().chain(self.ambiguous.iter().map(|run| run.end));
        let agrees = |(start, end): (u64, u64)| {
            let differences = |at: u64| self.window(at).differences(other.window(at));
            (start..end)
                .step_by(64)
                .all(|at| differences(at) & dna::low_bits((end - at) as usize) == 0)
        };
        self.contigs.len() == other.contigs.len()
            && self.contigs.iter().zip(&other.contigs).all(is_alike)
            && self.ambiguous == other.ambiguous
            && starts.zip(ends).all(agrees)
    }

    /// Packs other codes for the ambiguous letters. `stand_in` gets each one's position, and its
    /// offset in its run.
    pub fn with_stand_ins(self, stand_in: impl Fn(u64, u64) -> u8) -> Result<Self> {
        let mut words = Buffer::copy_of(&self.words)?;
        for run in &self.ambiguous {
            for position in run.start..run.end {
                let (word, bit) = (&mut words[position as usize / 64], position % 64);
                let change =
                    u64::from(word.code(bit as usize) ^ stand_in(position, position - run.start));
                word.low ^= (change & 1) << bit;
                word.high ^= (change >> 1) << bit;
            }
        }
        Ok(Self { words: words.freeze(), ..self })
    }

    pub fn words_for(bases: u64) -> usize {
        bases as usize / 64 + 2
    }

    /// The number of bases in all contigs.
    #[inline(always)]
    pub fn bases(&self) -> u64 {
        self.len
    }

    #[inline(always)]
    pub fn contigs(&self) -> &[Contig] {
        &self.contigs
    }

    pub fn ambiguous_runs(&self) -> &[AmbiguousRun] {
        &self.ambiguous
    }

    pub fn words(&self) -> &[Planes] {
        &self.words
    }

    /// About how much memory this holds.
    pub fn bytes(&self) -> u64 {
        // A name's allocation costs up to this much more than its length.
        const ALLOCATION: usize = 32;
        let contigs =
            self.contigs.iter().map(|contig| size_of::<Contig>() + ALLOCATION + contig.name.len());
        (contigs.sum::<usize>() + size_of_val(&*self.ambiguous) + size_of_val(&*self.words)) as u64
    }

    /// The index of the contig that holds `position`.
    #[inline(always)]
    pub fn contig_at(&self, position: u64) -> usize {
        let bucket = (position >> self.bucket_bits) as usize;
        let (first, last) =
            (self.bucket_contigs[bucket] as usize, self.bucket_contigs[bucket + 1] as usize);
        first + self.contigs[first..last].partition_point(|contig| contig.end() <= position)
    }

    /// The 64 packed bases from `position` on, stand-ins included.
    #[inline(always)]
    pub fn window(&self, position: u64) -> Planes {
        let pair = &self.words[position as usize / 64..][..2];
        pair[0].join(pair[1], (position % 64) as u32)
    }

    #[inline(always)]
    pub fn prefetch(&self, position: i64, len: usize) {
        prefetch(&self.words, (position / 64) as usize);
        prefetch(&self.words, ((position + len as i64) / 64 + 1) as usize);
    }

    /// The length of the text that is indexed: the reference, then its reverse complement.
    #[inline(always)]
    pub fn text_len(&self) -> u64 {
        2 * self.len
    }

    #[inline(always)]
    pub fn text_code(&self, at: u64) -> u8 {
        let (position, flip) = if at < self.len { (at, 0) } else { (self.text_len() - 1 - at, 3) };
        self.words[position as usize / 64].code(position as usize % 64) ^ flip
    }

    /// The 64 symbols of the text from `at` on, with As past its end.
    #[inline(always)]
    pub fn text_window(&self, at: u64) -> Planes {
        match self.text_to_position(at, 64) {
            Some((position, false)) => self.window(position),
            Some((position, true)) => {
                let Planes { low, high } = self.window(position);
                Planes { low: !low.reverse_bits(), high: !high.reverse_bits() }
            }
            None => {
                let code = |at: u64| if at < self.text_len() { self.text_code(at) } else { 0 };
                Planes::pack(&std::array::from_fn(|offset| code(at + offset as u64))).0
            }
        }
    }

    /// The position of `len` bases that start at `at` in the text, and whether they are on the
    /// reverse strand there. `None` if they cross the joint of the strands.
    #[inline(always)]
    pub fn text_to_position(&self, at: u64, len: u64) -> Option<(u64, bool)> {
        if at + len <= self.len {
            Some((at, false))
        } else if at >= self.len {
            Some((self.text_len().checked_sub(at + len)?, true))
        } else {
            None
        }
    }

    /// Whether `len` bases from `start` lie in one contig, with no ambiguous letter among them.
    #[inline(always)]
    pub fn is_plain(&self, start: i64, len: usize) -> bool {
        let zone = start as u64 / ZONE_BASES;
        let is_regular =
            self.irregular.get(zone as usize / 64).is_some_and(|word| word >> (zone % 64) & 1 == 0);
        (is_regular && len as u64 <= ZONE_BASES) || self.is_plain_by_search(start as u64, len)
    }

    #[cold]
    fn is_plain_by_search(&self, start: u64, len: usize) -> bool {
        let end = start.wrapping_add(len as u64);
        start < self.len
            && end <= self.contigs[self.contig_at(start)].end()
            && self.ambiguous_in(start..end).next().is_none()
    }

    /// The ambiguous runs that overlap `span`, cut to it.
    pub fn ambiguous_in(&self, span: Range<u64>) -> impl Iterator<Item = AmbiguousRun> {
        let first = self.ambiguous.partition_point(|run| run.end <= span.start);
        self.ambiguous[first..].iter().take_while(move |run| run.start < span.end).map(move |run| {
            AmbiguousRun { start: run.start.max(span.start), end: run.end.min(span.end), ..*run }
        })
    }

    /// Appends the packed codes of `span`, stand-ins included.
    #[inline]
    fn push_packed(&self, span: Range<u64>, out: &mut Vec<u8>) {
        let end = out.len() + (span.end - span.start) as usize;
        for position in span.step_by(64) {
            out.extend_from_slice(&self.window(position).codes());
        }
        out.truncate(end);
    }

    fn restore(&self, span: Range<u64>, out: &mut [u8], value: impl Fn(u8) -> u8) {
        for run in self.ambiguous_in(span.clone()) {
            out[(run.start - span.start) as usize..(run.end - span.start) as usize]
                .fill(value(run.letter));
        }
    }

    /// Appends the upper-case letters of `span`, ambiguous ones restored.
    pub fn push_letters(&self, span: Range<u64>, out: &mut Vec<u8>) {
        let first = out.len();
        self.push_packed(span.clone(), out);
        out[first..].iter_mut().for_each(|code| *code = dna::LETTERS[usize::from(*code & 3)]);
        self.restore(span, &mut out[first..], |letter| letter);
    }

    /// Appends the codes of `span` as seen from one contig: past its ends lies [`OUTSIDE`] or,
    /// if it is circular, the contig again.
    pub fn push_codes(&self, contig: usize, circular: bool, span: Range<i64>, out: &mut Vec<u8>) {
        let contig = &self.contigs[contig];
        let (first, len) = (contig.start as i64, contig.len as i64);
        let mut at = span.start;
        while at < span.end {
            let offset = if circular { (at - first).rem_euclid(len) } else { at - first };
            let (filled, wanted) = (out.len(), span.end - at);
            if (0..len).contains(&offset) {
                let inside = (first + offset) as u64..(first + len.min(offset + wanted)) as u64;
                self.push_packed(inside.clone(), out);
                if !self.is_plain(inside.start as i64, out.len() - filled) {
                    self.restore(inside, &mut out[filled..], |_| dna::N);
                }
            } else {
                let beyond = if offset < 0 { wanted.min(-offset) } else { wanted };
                out.resize(filled + beyond as usize, OUTSIDE);
            }
            at += (out.len() - filled) as i64;
        }
    }
}
