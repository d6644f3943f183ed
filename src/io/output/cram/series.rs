//! The data series, each in an external block of its own (CRAM 3.0, sections 8.4 and 13).

use super::compress::Content;
use super::frame::{push_int, push_map, push_sized};

/// In the order of [`NAMES`].
#[derive(Clone, Copy)]
pub enum Series {
    BamFlags,
    CramFlags,
    Contig,
    ReadLength,
    Position,
    ReadGroup,
    Name,
    MateFlags,
    MateContig,
    MatePosition,
    TemplateLength,
    RecordsToMate,
    TagLine,
    FeatureCount,
    FeatureCode,
    FeaturePosition,
    Deletion,
    Substitution,
    Insertion,
    Skip,
    Padding,
    HardClip,
    SoftClip,
    Mapq,
    Base,
    Quality,
}

const NAMES: &[[u8; 2]] = b"BFCFRIRLAPRGRNMFNSNPTSNFTLFNFCFPDLBSINRSPDHCSCMQBAQS".as_chunks().0;
/// Ends a name, an insertion or a soft clip.
pub const STOP: u8 = 0;

/// How a reader takes one value.
pub enum Encoding {
    /// An integer or a byte from this block.
    External(i32),
    /// Bytes from this block, up to a byte that ends them.
    Until(u8, i32),
    /// This many bytes from this block.
    Fixed(u8, i32),
    /// A length from this block, and then that many bytes.
    Sized(i32),
}

impl Encoding {
    pub fn bytes(self) -> Vec<u8> {
        const EXTERNAL: u8 = 1;
        const HUFFMAN: u8 = 3;
        const BYTE_ARRAY_LEN: u8 = 4;
        const BYTE_ARRAY_STOP: u8 = 5;
        let int = |value: i32| {
            let mut out = Vec::new();
            push_int(value, &mut out);
            out
        };
        let (codec, parameters) = match self {
            Self::External(id) => (EXTERNAL, int(id)),
            Self::Until(stop, id) => (BYTE_ARRAY_STOP, [vec![stop], int(id)].concat()),
            Self::Fixed(len, id) => {
                // A Huffman code of one symbol takes no bits.
                let constant = vec![HUFFMAN, 4, 1, len, 1, 0];
                (BYTE_ARRAY_LEN, [constant, Self::External(id).bytes()].concat())
            }
            Self::Sized(id) => (BYTE_ARRAY_LEN, Self::External(id).bytes().repeat(2)),
        };
        let mut out = vec![codec];
        push_sized(&parameters, &mut out);
        out
    }
}

/// The values of each series so far.
#[derive(Default)]
pub struct Columns([Vec<u8>; NAMES.len()]);

/// No external block may have the ID 0.
const fn block_id(series: usize) -> i32 {
    series as i32 + 1
}

impl Columns {
    pub fn clear(&mut self) {
        self.0.iter_mut().for_each(Vec::clear);
    }

    #[inline(always)]
    pub fn bytes(&mut self, series: Series) -> &mut Vec<u8> {
        &mut self.0[series as usize]
    }

    #[inline(always)]
    pub fn int(&mut self, series: Series, value: i32) {
        push_int(value, self.bytes(series));
    }

    /// The compression header's map of the series' encodings.
    pub fn push_encodings(out: &mut Vec<u8>) {
        let stopped = [Series::Name, Series::Insertion, Series::SoftClip].map(|own| own as usize);
        let mut entries = Vec::new();
        for (series, name) in NAMES.iter().enumerate() {
            let encoding = match stopped.contains(&series) {
                true => Encoding::Until(STOP, block_id(series)),
                false => Encoding::External(block_id(series)),
            };
            entries.extend(name.iter().chain(&encoding.bytes()));
        }
        push_map(NAMES.len(), &entries, out);
    }

    pub fn blocks(&self) -> impl Iterator<Item = (i32, Content, &[u8])> {
        self.0.iter().enumerate().filter_map(|(series, data)| {
            let is = |other: Series| series == other as usize;
            let content = match () {
                () if is(Series::Quality) => Content::Qualities,
                () if is(Series::Name) => Content::Names,
                () => Content::Other,
            };
            // Readers look for these two blocks even to take the no bytes of an empty read.
            let is_needed = !data.is_empty() || is(Series::Base) || is(Series::Quality);
            is_needed.then_some((block_id(series), content, &data[..]))
        })
    }
}
