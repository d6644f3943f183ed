//! The BAI or CSI index of a sorted BAM file (SAM 1.6, section 5; CSIv1).

use std::io;
use std::ops::Range;

use noodles_core::Position;
use noodles_csi::binning_index::index::ReferenceSequence;
use noodles_csi::binning_index::index::reference_sequence::bin::Chunk;
use noodles_csi::binning_index::index::reference_sequence::index::{BinnedIndex, LinearIndex};
use noodles_csi::binning_index::{BinningIndex, Indexer, ReferenceSequence as _};

use super::encoded::Record;
use super::encoder::Place;
use crate::io::spec::flags;
use crate::reference::Contig;

/// The smallest bins have 2^14 bases, and each level's are eight times as large.
const WINDOW_BITS: u8 = 14;
const BAI_DEPTH: u8 = 5;
/// Enough for the longest contig that SAM allows.
const CSI_DEPTH: u8 = 6;

/// What the index needs of a record.
pub struct Entry {
    place: Place,
    span: u32,
    is_mapped: bool,
    /// Its virtual offsets, counted from the first block of its batch.
    offsets: Range<u64>,
}

impl Entry {
    #[inline(always)]
    pub fn new(record: Record, offsets: Range<u64>) -> Self {
        let is_mapped = !record.has(flags::UNMAPPED);
        Self { place: record.place(), span: record.span(), is_mapped, offsets }
    }
}

pub fn needs_csi(contigs: &[Contig]) -> bool {
    contigs.iter().any(|contig| contig.len >> (WINDOW_BITS + 3 * BAI_DEPTH) > 0)
}

pub struct BamIndex {
    indexer: Indexer<LinearIndex>,
    contigs: usize,
}

impl BamIndex {
    pub fn new(contigs: &[Contig]) -> Self {
        let depth = if needs_csi(contigs) { CSI_DEPTH } else { BAI_DEPTH };
        Self {
            indexer: Indexer::new(WINDOW_BITS, depth).unwrap_or_default(),
            contigs: contigs.len(),
        }
    }

    /// Adds a batch whose first block starts at `offset` in the file.
    pub fn add(&mut self, entries: &[Entry], offset: u64) -> io::Result<()> {
        let position = |bases: u32| Position::new(bases as usize).unwrap_or(Position::MIN);
        for entry in entries {
            let context = entry.place.map(|(contig, start)| {
                (
                    contig as usize,
                    position(start + 1),
                    position(start + entry.span),
                    entry.is_mapped,
                )
            });
            let [start, end] =
                [entry.offsets.start, entry.offsets.end].map(|own| (offset << 16) + own);
            let chunk = Chunk::new(start.into(), end.into());
            self.indexer.add_record(context, chunk).map_err(io::Error::other)?;
        }
        Ok(())
    }

    pub fn into_bytes(self) -> io::Result<Vec<u8>> {
        let index = self.indexer.build(self.contigs);
        if index.depth() == BAI_DEPTH {
            let mut writer = noodles_bam::bai::io::Writer::new(Vec::new());
            writer.write_index(&index)?;
            return Ok(writer.into_inner());
        }
        let index = noodles_csi::Index::builder()
            .set_min_shift(WINDOW_BITS)
            .set_depth(CSI_DEPTH)
            .set_reference_sequences(
                index.reference_sequences().iter().map(with_bin_offsets).collect(),
            )
            .set_unplaced_unmapped_record_count(index.unplaced_unmapped_record_count().unwrap_or(0))
            .build();
        let mut writer = noodles_csi::io::Writer::new(Vec::new());
        writer.write_index(&index)?;
        writer.into_inner().finish()
    }
}

/// CSI gives each bin the offset of the first record that *overlaps* it. noodles' own indexer for
/// CSI gives that of the first record *in* it, with which htslib misses those that reach into it.
fn with_bin_offsets(contig: &ReferenceSequence<LinearIndex>) -> ReferenceSequence<BinnedIndex> {
    let first_window = |bin: usize| {
        let level = (7 * bin + 1).ilog2() / 3;
        (bin - (1 << (3 * level)) / 7) << (3 * (u32::from(CSI_DEPTH) - level))
    };
    let offsets = contig.bins().keys().map(|&bin| (bin, contig.index()[first_window(bin)]));
    ReferenceSequence::new(contig.bins().clone(), offsets.collect(), contig.metadata().cloned())
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use super::*;
    use crate::dp::cigar::{Kind, Op};
    use crate::io::output::bam::{self, BamEncoder};
    use crate::io::output::bgzf::{Deflater, END_OF_FILE};
    use crate::io::output::encoder::{Encoder, Fields};

    #[test]
    fn a_long_contig_gets_a_csi_that_finds_every_overlap() {
        let contig = |len| [Contig { name: "long".into(), start: 0, len, md5: [0; 16] }];
        assert!(!needs_csi(&contig((1 << 29) - 1)) && needs_csi(&contig(1 << 29)));
        let (contigs, mut rng) = (contig((1 << 31) - 1), fastrand::Rng::with_seed(5));
        // Around the borders of bins of every level. Some records are larger than a block.
        let borders = [1 << 14, 1 << 17, 1 << 26, 1 << 29, 3 << 29, 0x7ffe_0000];
        let near = |rng: &mut fastrand::Rng| borders[rng.usize(..6)] + rng.u32(..400) - 200;
        let mut spans: Vec<(u32, u32)> = (0..3000)
            .map(|number| {
                (near(&mut rng), if number % 500 == 0 { 70_000 } else { rng.u32(1..150) })
            })
            .collect();
        spans.sort_unstable();

        let (mut file, mut deflater, mut index) =
            (Vec::new(), Deflater::new(1), BamIndex::new(&contigs));
        deflater.compress(&bam::header(b"", &contigs), &mut file).unwrap();
        for batch in spans.chunks(700) {
            let (mut plain, mut blocks, mut entries) = (Vec::new(), Vec::new(), Vec::new());
            for &(start, len) in batch {
                let bases: Vec<u8> = (0..len).map(|_| b"ACGT"[rng.usize(..4)]).collect();
                let fields = Fields {
                    name: b"read",
                    flag: 0,
                    place: Some((0, start)),
                    mapq: 0,
                    cigar: &[Op::new(Kind::Match, bases.len())],
                    mate_place: None,
                    template_len: 0,
                    bases: &bases,
                    qualities: &bases,
                };
                let mut encoder = BamEncoder::new(&mut plain);
                encoder.begin(&fields, &contigs);
                encoder.end();
            }
            let note = |record: Record, offsets| entries.push(Entry::new(record, offsets));
            deflater.compress_records(&plain, &mut blocks, note).unwrap();
            index.add(&entries, file.len() as u64).unwrap();
            file.extend(blocks);
        }
        file.extend(END_OF_FILE);

        let index = index.into_bytes().unwrap();
        let index = noodles_csi::io::Reader::new(&index[..]).read_index().unwrap();
        let mut reader = noodles_bam::io::Reader::new(Cursor::new(file));
        let header = reader.read_header().unwrap();
        for at in (0..60).map(|number| near(&mut rng) + number % 3 * 20_000) {
            let region = format!("long:{0}-{0}", at + 1).parse().unwrap();
            let found = reader.query(&header, &index, &region).unwrap().records().flatten().count();
            assert_eq!(
                found,
                spans.iter().filter(|(start, len)| (*start..start + len).contains(&at)).count()
            );
        }
    }
}
