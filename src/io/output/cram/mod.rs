//! CRAM 3.0, a container at a time, so that every thread can encode.
//!
//! noodles-cram writes only whole files, on one thread and from whole contigs. Here the fields of
//! BAM records are dealt out to CRAM's data series ([`slice`]), and each series is compressed as
//! a block ([`compress`]).

mod checks;
mod compress;
mod container;
mod features;
mod frame;
mod mates;
mod rans;
mod series;
mod slice;
mod tags;
#[cfg(test)]
mod tests;

use std::io;

use noodles_core::Position;
use noodles_cram::crai;

pub use self::checks::ContigChecks;
use self::compress::Compressor;
pub use self::container::Container;
pub use self::frame::{END_OF_FILE, file_start};
use self::slice::Slice;
use super::encoded::Record;
use super::header::groups::ReadGroups;
use crate::error::{Error, Result};
use crate::reference::Reference;

/// A reader decodes a whole container to reach one record, and larger ones save little space.
const MOST_RECORDS: usize = 10_000;
/// Bounds the memory that a container of long reads takes. No read is this long.
const MOST_BASES: usize = 1 << 21;
/// Readers check their FASTA only in a container of one contig. A container costs a kilobyte or
/// two, so this many contigs get one however few their records are.
const CHECKED_CONTIGS: usize = 256;
/// Sorted, any other contig gets its own with this many records. Those with fewer are joined.
const RECORDS_WORTH_A_CONTAINER: usize = 1000;

/// How many of these records go into the next container. `None` if there would be room for more.
pub fn container_len<'a>(records: impl Iterator<Item = Record<'a>>, sorted: bool) -> Option<usize> {
    // Reads with no place too: htslib misreads an index in which they share a container.
    let may_share = |contig: Option<u32>| contig.is_some_and(|id| id as usize >= CHECKED_CONTIGS);
    let (mut bases, mut last_contig, mut contig_start) = (0, None, 0);
    for (before, record) in records.enumerate() {
        let contig = record.place().map(|(contig, _)| contig);
        let last = std::mem::replace(&mut last_contig, contig);
        bases += record.read_len();
        if before == MOST_RECORDS || bases > MOST_BASES {
            return Some(before);
        }
        if sorted && before > 0 && contig != last {
            if before >= RECORDS_WORTH_A_CONTAINER || !(may_share(last) && may_share(contig)) {
                return Some(before);
            }
            contig_start = before;
        }
        if contig_start > 0 && before + 1 - contig_start == RECORDS_WORTH_A_CONTAINER {
            return Some(contig_start);
        }
    }
    None
}

/// Refuses a reference whose FASTA, which a decoder will use, has other letters than the index.
/// Works on the current thread pool.
pub fn check_reference(reference: &Reference) -> Result<()> {
    match reference.altered_contigs().first() {
        Some(contig) => Err(Error::new(format_args!(
            "CRAM needs the reference's exact letters, but {} has some that the index does not keep, such as U, X or '-'; write BAM, or change them to T and N",
            contig.name
        ))),
        None => Ok(()),
    }
}

/// One thread's encoder.
pub struct Encoder<'a> {
    reference: &'a Reference,
    sorted: bool,
    slice: Slice<'a>,
    compressor: Compressor,
}

impl<'a> Encoder<'a> {
    pub fn new(
        reference: &'a Reference,
        read_groups: &'a ReadGroups,
        sorted: bool,
        level: u8,
    ) -> Self {
        let slice = Slice::new(reference, read_groups);
        Self { reference, sorted, slice, compressor: Compressor::new(level) }
    }

    pub fn encode(&mut self, mut records: &[Record], out: &mut Vec<Container>) {
        while !records.is_empty() {
            let len = container_len(records.iter().copied(), self.sorted);
            let (own, rest) = records.split_at(len.unwrap_or(records.len()));
            out.push(Container::new(own, false, self));
            records = rest;
        }
    }
}

/// Numbers the containers in the order of the file, and indexes them.
#[derive(Default)]
pub struct Indexer {
    records: u64,
    index: Vec<crai::Record>,
}

impl Indexer {
    /// The bytes that go before the container's blocks, if it starts at `offset` in the file.
    pub fn add(&mut self, container: &Container, offset: u64, is_indexed: bool) -> Vec<u8> {
        let (head, landmark, slice_len) = container.head(self.records);
        self.records += container.record_count as u64;
        for (contig, span) in container.spans.iter().filter(|_| is_indexed) {
            self.index.push(crai::Record::new(
                contig.map(|contig| contig as usize),
                contig.and(Position::new(span.start as usize + 1)),
                span.len(),
                offset,
                landmark as u64,
                slice_len as u64,
            ));
        }
        head
    }

    pub fn index(&self) -> io::Result<Vec<u8>> {
        let mut writer = crai::io::Writer::new(Vec::new());
        writer.write_index(&self.index)?;
        writer.finish()
    }
}
