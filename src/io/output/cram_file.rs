//! A CRAM file and its index as an output.

use super::cram::{self, Container, ContigChecks, Encoder, Indexer};
use super::encoded;
use super::layout::Layout;
use super::sink::Sink;
use super::traits::{BatchLen, Input, Output, Packer, Piece, Takes};
use crate::error::{InFile, Result};

pub struct CramFile<'a> {
    layout: &'a Layout<'a>,
    level: u8,
    sink: Sink,
    index_sink: Option<Sink>,
    indexer: Indexer,
    contig_checks: Option<ContigChecks<'a>>,
}

fn encoder<'a>(layout: &'a Layout, level: u8) -> Encoder<'a> {
    Encoder::new(layout.reference, &layout.read_groups, layout.is_sorted, level)
}

impl<'a> CramFile<'a> {
    /// Works on the current thread pool.
    pub fn new(
        (mut sink, index_sink): (Sink, Option<Sink>),
        layout: &'a Layout,
        header: &str,
        level: u8,
    ) -> Result<Self> {
        cram::check_reference(layout.reference)?;
        sink.write(&cram::file_start(header.as_bytes()))?;
        let contig_checks = (!layout.is_sorted).then(|| ContigChecks::new(encoder(layout, level)));
        Ok(Self { layout, level, sink, index_sink, indexer: Indexer::default(), contig_checks })
    }
}

impl<'a> Output for CramFile<'a> {
    type Packer = Encoder<'a>;

    fn takes(&self) -> Takes {
        Takes::Records
    }

    fn packer(&self) -> Encoder<'a> {
        encoder(self.layout, self.level)
    }

    fn batch_len(&self) -> BatchLen {
        |records| cram::container_len(records, true)
    }

    fn write(&mut self, containers: &Vec<Container>) -> Result<()> {
        for whole in containers {
            let parts = self.contig_checks.as_mut().and_then(|checks| checks.split(whole));
            for container in parts.as_deref().unwrap_or(std::slice::from_ref(whole)) {
                let (offset, is_indexed) = (self.sink.written(), self.index_sink.is_some());
                self.sink.write(&self.indexer.add(container, offset, is_indexed))?;
                self.sink.write(&container.blocks)?;
            }
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Vec<Sink>> {
        self.sink.write(&cram::END_OF_FILE)?;
        let Some(mut sink) = self.index_sink else { return Ok(vec![self.sink]) };
        sink.write(&self.indexer.index().in_file(sink.name())?)?;
        Ok(vec![self.sink, sink])
    }
}

impl Piece for Vec<Container> {
    fn size(&self) -> usize {
        self.iter().map(|container| container.blocks.len()).sum()
    }

    fn clear(&mut self) {
        Vec::clear(self);
    }
}

impl Packer for Encoder<'_> {
    type Piece = Vec<Container>;

    fn pack(&mut self, input: Input, containers: &mut Vec<Container>) -> Result<()> {
        let Input::Records(bytes) = input else { return Ok(()) };
        self.encode(&encoded::records(bytes).collect::<Vec<_>>(), containers);
        Ok(())
    }
}
