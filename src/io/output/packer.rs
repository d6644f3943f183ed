//! Turns batches of records into the bytes of any format. Each thread has a packer of its own,
//! and one [`Writer`](super::writer::Writer) puts their batches in order.

use super::bam_index::Entry;
use super::bgzf::{BLOCK_INPUT, Deflater};
use super::cram::{self, Container};
use super::encoded::{self, Record};
use super::header::groups::ReadGroups;
use super::sam::SamEncoder;
use crate::error::{Error, Result};
use crate::reference::Reference;

/// Enough BGZF blocks that the trial on the first of them costs little.
pub const BATCH_BYTES: usize = 32 * BLOCK_INPUT;

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Sam,
    Bam { level: u8 },
    Cram { level: u8 },
}

/// How one file's records are written.
pub struct Layout<'a> {
    pub format: Format,
    pub is_sorted: bool,
    pub reference: &'a Reference,
    pub read_groups: ReadGroups,
}

impl Layout<'_> {
    /// How many of these records make a good batch. `None` if there would be room for more.
    pub fn batch_len<'a>(&self, mut records: impl Iterator<Item = Record<'a>>) -> Option<usize> {
        if matches!(self.format, Format::Cram { .. }) {
            return cram::container_len(records, self.is_sorted);
        }
        let mut bytes = 0;
        records.position(|record| {
            let before = bytes;
            bytes += record.0.len();
            before >= BATCH_BYTES
        })
    }
}

/// Records in their file's format, and what the index will need of them.
#[derive(Default)]
pub struct Packed {
    /// How many, if they come from the sort.
    pub records: usize,
    /// SAM or BAM.
    pub data: Vec<u8>,
    pub entries: Vec<Entry>,
    pub containers: Vec<Container>,
}

enum Encoder<'a> {
    Sam,
    Bam(Deflater),
    Cram(cram::Encoder<'a>),
}

pub struct Packer<'a> {
    layout: &'a Layout<'a>,
    encoder: Encoder<'a>,
}

impl<'a> Packer<'a> {
    pub fn new(layout: &'a Layout<'a>) -> Self {
        let Layout { reference, read_groups, is_sorted, .. } = layout;
        let encoder = match layout.format {
            Format::Sam => Encoder::Sam,
            Format::Bam { level } => Encoder::Bam(Deflater::new(level)),
            Format::Cram { level } => {
                Encoder::Cram(cram::Encoder::new(reference, read_groups, *is_sorted, level))
            }
        };
        Self { layout, encoder }
    }

    /// Appends a batch of records, given in BAM's encoding. The bytes depend on the batch alone.
    pub fn pack(&mut self, batch: &[u8], out: &mut Packed) -> Result<()> {
        let records = encoded::records(batch);
        match &mut self.encoder {
            Encoder::Sam => {
                let contigs = self.layout.reference.contigs();
                let mut encoder = SamEncoder::new(&mut out.data);
                records.for_each(|record| encoder.decoded(record, contigs));
                Ok(())
            }
            Encoder::Bam(deflater) => {
                deflater.compress_records(batch, &mut out.data, |record, offsets| {
                    if self.layout.is_sorted {
                        out.entries.push(Entry::new(record, offsets));
                    }
                })
            }
            Encoder::Cram(encoder) => encoder
                .encode(&records.collect::<Vec<_>>(), &mut out.containers)
                .map_err(|cause| Error::new(format_args!("cannot encode CRAM: {cause}"))),
        }
    }
}
