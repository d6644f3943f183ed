//! A record's bases: as its differences from the reference, which CRAM calls *features*, or as they
//! are if it is unmapped (CRAM 3.0, sections 10.6 and 10.7).

use std::ops::Range;

use super::series::{Columns, STOP, Series};
use crate::dna::{self, LETTERS, N};
use crate::io::output::encoded::Record;
use crate::reference::Reference;

/// Bases are compared this many at a time.
const WORD: usize = 8;

/// The same for a change and for its complement, and for all four transitions.
const fn substitution_code(reference: u8, read: u8) -> u8 {
    match (reference, read) {
        (N, _) => read,
        (_, N) => 3,
        _ => (reference ^ read) - 1,
    }
}

/// For each of `ACGTN` in the reference, the codes of the other four in a read, two bits each.
pub fn substitution_matrix() -> [u8; 5] {
    [0, 1, 2, 3, N].map(|reference| {
        let others = (0..=N).filter(|&read| read != reference);
        others.fold(0, |row, read| row << 2 | substitution_code(reference, read))
    })
}

/// The codes of the two bases in a byte of BAM. A record has no letters but `ACGTN`.
static CODE_PAIRS: [[u8; 2]; 256] = {
    const CODES: [u8; 16] = [N, 0, 1, N, 2, N, N, N, 3, N, N, N, N, N, N, N];
    let (mut pairs, mut byte) = ([[0; 2]; 256], 0);
    while byte < pairs.len() {
        pairs[byte] = [CODES[byte >> 4], CODES[byte & 15]];
        byte += 1;
    }
    pairs
};

/// Counts a record's features, each of which says how far it lies from the one before.
struct Features<'a> {
    columns: &'a mut Columns,
    count: i32,
    last_position: usize,
}

impl Features<'_> {
    #[inline(always)]
    fn start(&mut self, code: u8, offset: usize) -> &mut Columns {
        let position = offset + 1;
        self.columns.bytes(Series::FeatureCode).push(code);
        self.columns.int(Series::FeaturePosition, (position - self.last_position) as i32);
        (self.count, self.last_position) = (self.count + 1, position);
        self.columns
    }
}

/// The codes of a read and of the reference under it, each with a word to spare.
#[derive(Default)]
pub struct Bases {
    read: Vec<u8>,
    reference: Vec<u8>,
}

impl Bases {
    /// A record that leaves its bases out gets Ns, which only give its CIGAR its lengths.
    #[inline(always)]
    fn unpack(&mut self, record: Record) {
        self.read.clear();
        self.read.resize(record.read_len() + WORD, N);
        for (pair, &byte) in self.read.as_chunks_mut().0.iter_mut().zip(record.packed_bases()) {
            *pair = CODE_PAIRS[usize::from(byte)];
        }
    }

    #[inline(always)]
    fn push_letters(&self, offsets: Range<usize>, out: &mut Vec<u8>) {
        out.extend(self.read[offsets].iter().map(|&code| LETTERS[usize::from(code)]));
    }

    pub fn add_unmapped(&mut self, record: Record, columns: &mut Columns) {
        self.unpack(record);
        self.push_letters(0..record.read_len(), columns.bytes(Series::Base));
    }

    #[inline(always)]
    pub fn add_mapped(&mut self, record: Record, reference: &Reference, columns: &mut Columns) {
        self.unpack(record);
        let (contig, start) = record.place().unwrap_or_default();
        let start = reference.contigs()[contig as usize].start as i64 + i64::from(start);
        let span = start..start + i64::from(record.span());
        self.reference.clear();
        reference.push_codes(contig as usize, false, span, &mut self.reference);
        self.reference.extend_from_slice(&[0; WORD]);

        let mut features = Features { columns, count: 0, last_position: 0 };
        let (mut offset, mut covered) = (0, 0);
        for op in record.cigar() {
            let (kind, len) = (b"MIDNSHP=X"[op as usize & 15], op as usize >> 4);
            match kind {
                b'I' | b'S' => {
                    let series = if kind == b'I' { Series::Insertion } else { Series::SoftClip };
                    let column = features.start(kind, offset).bytes(series);
                    self.push_letters(offset..offset + len, column);
                    column.push(STOP);
                    offset += len;
                }
                b'D' | b'N' => {
                    let series = if kind == b'D' { Series::Deletion } else { Series::Skip };
                    features.start(kind, offset).int(series, len as i32);
                    covered += len;
                }
                b'H' => features.start(kind, offset).int(Series::HardClip, len as i32),
                b'P' => features.start(kind, offset).int(Series::Padding, len as i32),
                _ => {
                    if record.base_count() > 0 {
                        self.add_mismatches(record, offset..offset + len, covered, &mut features);
                    }
                    (offset, covered) = (offset + len, covered + len);
                }
            }
        }
        let count = features.count;
        columns.int(Series::FeatureCount, count);
    }

    /// `covered` bases of the reference lie before the first of `offsets`.
    #[inline(always)]
    fn add_mismatches(
        &self,
        record: Record,
        offsets: Range<usize>,
        covered: usize,
        features: &mut Features,
    ) {
        const UNKNOWN: u64 = u64::from_le_bytes([N; WORD]);
        let reads = self.read[offsets.start..].as_chunks::<WORD>().0;
        let references = self.reference[covered..].as_chunks::<WORD>().0;
        for number in 0..offsets.len().div_ceil(WORD) {
            let (read, reference) = (reads[number], references[number]);
            let under = u64::from_le_bytes(reference);
            let mut differences = (u64::from_le_bytes(read) ^ under) | (under & UNKNOWN);
            differences &= dna::low_bits(8 * (offsets.len() - number * WORD));
            while differences != 0 {
                let at = differences.trailing_zeros() as usize / 8;
                differences &= !(0xff << (8 * at));
                let offset = offsets.start + number * WORD + at;
                if reference[at] < N {
                    let code = substitution_code(reference[at], read[at]);
                    features.start(b'X', offset).bytes(Series::Substitution).push(code);
                } else {
                    // Codes do not tell N from other ambiguous letters, so the base is spelled out.
                    let columns = features.start(b'B', offset);
                    columns.bytes(Series::Base).push(LETTERS[usize::from(read[at])]);
                    columns.bytes(Series::Quality).push(record.0[record.quality_range()][offset]);
                }
            }
        }
    }
}
