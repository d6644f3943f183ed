//! A SAM file as an output.

use super::encoded;
use super::layout::Layout;
use super::record::RecordWriter;
use super::sam::SamEncoder;
use super::sink::Sink;
use super::traits::{Input, Output, Packer, Takes};
use crate::error::Result;
use crate::reference::Contig;
use crate::sys::simd::accelerated;

pub struct SamFile<'a> {
    layout: &'a Layout<'a>,
    sink: Sink,
}

impl<'a> SamFile<'a> {
    pub fn new(mut sink: Sink, layout: &'a Layout, header: &str) -> Result<Self> {
        sink.write(header.as_bytes())?;
        Ok(Self { layout, sink })
    }
}

impl<'a> Output for SamFile<'a> {
    type Packer = SamPacker<'a>;

    /// Unsorted text is written straight from the hits.
    fn takes(&self) -> Takes {
        if self.layout.is_sorted { Takes::Records } else { Takes::Fragments }
    }

    fn packer(&self) -> SamPacker<'a> {
        SamPacker(self.layout.reference.contigs())
    }

    fn write(&mut self, text: &Vec<u8>) -> Result<()> {
        self.sink.write(text)
    }

    fn finish(self) -> Result<Vec<Sink>> {
        Ok(vec![self.sink])
    }
}

pub struct SamPacker<'a>(&'a [Contig]);

impl Packer for SamPacker<'_> {
    type Piece = Vec<u8>;

    fn pack(&mut self, input: Input, text: &mut Vec<u8>) -> Result<()> {
        match input {
            Input::Fragments(batch, style) => {
                let mut writer = RecordWriter::new(self.0, style);
                accelerated!(writer.write(batch, &mut SamEncoder::new(text)));
            }
            Input::Records(bytes) => {
                let mut encoder = SamEncoder::new(text);
                encoded::records(bytes).for_each(|record| encoder.decoded(record, self.0));
            }
        }
        Ok(())
    }
}
