//! A BAM file and its index as an output.

use super::bam;
use super::bam_index::{BamIndex, Entry};
use super::bgzf::{Deflater, END_OF_FILE};
use super::layout::Layout;
use super::sink::Sink;
use super::traits::{Input, Output, Packer, Piece, Takes};
use crate::error::{InFile, Result};

pub struct BamFile {
    level: u8,
    sink: Sink,
    index: Option<(BamIndex, Sink)>,
}

impl BamFile {
    pub fn new(
        (mut sink, index_sink): (Sink, Option<Sink>),
        layout: &Layout,
        header: &str,
        level: u8,
    ) -> Result<Self> {
        let (contigs, mut blocks) = (layout.reference.contigs(), Vec::new());
        Deflater::new(level).compress(&bam::header(header.as_bytes(), contigs), &mut blocks)?;
        sink.write(&blocks)?;
        Ok(Self { level, sink, index: index_sink.map(|sink| (BamIndex::new(contigs), sink)) })
    }
}

impl Output for BamFile {
    type Packer = BamPacker;

    fn takes(&self) -> Takes {
        Takes::Records
    }

    fn packer(&self) -> BamPacker {
        BamPacker { deflater: Deflater::new(self.level), is_indexed: self.index.is_some() }
    }

    fn write(&mut self, blocks: &Blocks) -> Result<()> {
        if let Some((index, _)) = &mut self.index {
            index.add(&blocks.entries, self.sink.written()).in_file(self.sink.name())?;
        }
        self.sink.write(&blocks.data)
    }

    fn finish(mut self) -> Result<Vec<Sink>> {
        self.sink.write(&END_OF_FILE)?;
        let Some((index, mut sink)) = self.index else { return Ok(vec![self.sink]) };
        sink.write(&index.into_bytes().in_file(sink.name())?)?;
        Ok(vec![self.sink, sink])
    }
}

/// BGZF blocks, and what the index needs of their records.
#[derive(Default)]
pub struct Blocks {
    data: Vec<u8>,
    entries: Vec<Entry>,
}

impl Piece for Blocks {
    fn size(&self) -> usize {
        self.data.len()
    }

    fn clear(&mut self) {
        self.data.clear();
        self.entries.clear();
    }
}

pub struct BamPacker {
    deflater: Deflater,
    is_indexed: bool,
}

impl Packer for BamPacker {
    type Piece = Blocks;

    fn pack(&mut self, input: Input, blocks: &mut Blocks) -> Result<()> {
        let Input::Records(bytes) = input else { return Ok(()) };
        self.deflater.compress_records(bytes, &mut blocks.data, |record, offsets| {
            if self.is_indexed {
                blocks.entries.push(Entry::new(record, offsets));
            }
        })
    }
}
