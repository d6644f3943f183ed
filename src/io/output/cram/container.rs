//! A container of one slice, and its headers (CRAM 3.0, sections 7 and 8.5).

use std::collections::BTreeMap;
use std::ops::Range;

use super::Encoder;
use super::frame::{self, Block, COMPRESSION_HEADER, CORE, Extent, NO_CONTIG, SEVERAL_CONTIGS};
use super::frame::{SLICE_HEADER, push_int, push_ints};
use crate::io::output::encoded::Record;
use crate::reference::Reference;

/// A container of one slice. Its headers wait until the count of the records before it is known.
pub struct Container {
    pub(super) record_count: usize,
    /// What it covers of each contig, or of none.
    pub(super) spans: BTreeMap<Option<u32>, Range<u32>>,
    extent: Extent,
    base_count: usize,
    checksum: [u8; 16],
    compression_header: Vec<u8>,
    external_ids: Vec<i32>,
    /// The slice's core block and external blocks.
    pub blocks: Vec<u8>,
    /// Its records in BAM's encoding, if they are unsorted and lie on some contig.
    pub(super) unsorted: Vec<u8>,
}

fn spans(records: &[Record], reference: &Reference) -> BTreeMap<Option<u32>, Range<u32>> {
    let mut spans = BTreeMap::new();
    let contig_of = |record: &Record| record.place().map(|(contig, _)| contig);
    let join =
        |one: Range<u32>, other: Range<u32>| one.start.min(other.start)..one.end.max(other.end);
    let covered = |record: &Record| {
        record.place().map_or(0..0, |(contig, start)| {
            start..(start + record.span()).min(reference.contigs()[contig as usize].len as u32)
        })
    };
    for run in records.chunk_by(|one, next| contig_of(one) == contig_of(next)) {
        let own = run.iter().map(covered).fold(covered(&run[0]), join);
        let span = spans.entry(contig_of(&run[0])).or_insert(own.clone());
        *span = join(span.clone(), own);
    }
    spans
}

fn checksum(reference: &Reference, contig: u32, span: &Range<u32>) -> [u8; 16] {
    let first = reference.contigs()[contig as usize].start;
    reference.md5(first + u64::from(span.start)..first + u64::from(span.end))
}

impl Container {
    /// `checks_contig` is for unsorted records of one contig: a reader is to check all its bases.
    pub(super) fn new(records: &[Record], checks_contig: bool, encoder: &mut Encoder) -> Self {
        let spans = spans(records, encoder.reference);
        let (extent, checksum) = match spans.first_key_value().filter(|_| spans.len() == 1) {
            Some((None, _)) => (Extent { contig: NO_CONTIG, start: 0, span: 0 }, [0; 16]),
            Some((&Some(contig), _)) if checks_contig => {
                let whole = &encoder.reference.contigs()[contig as usize];
                (Extent { contig: contig as i32, start: 1, span: whole.len as i32 }, whole.md5)
            }
            Some((&Some(contig), span)) if encoder.sorted => (
                Extent {
                    contig: contig as i32,
                    start: span.start as i32 + 1,
                    span: span.len() as i32,
                },
                checksum(encoder.reference, contig, span),
            ),
            _ => (Extent { contig: SEVERAL_CONTIGS, start: 0, span: 0 }, [0; 16]),
        };

        encoder.slice.fill(records, &extent);

        let mut container = Self {
            record_count: records.len(),
            spans,
            extent,
            base_count: records.iter().map(|record| record.read_len()).sum(),
            checksum,
            compression_header: Vec::new(),
            external_ids: Vec::new(),
            blocks: Vec::new(),
            unsorted: Vec::new(),
        };
        if !encoder.sorted && container.extent.contig == SEVERAL_CONTIGS {
            records.iter().for_each(|record| container.unsorted.extend_from_slice(record.0));
        }
        Block::raw(COMPRESSION_HEADER, &encoder.slice.compression_header())
            .push(&mut container.compression_header);
        Block::raw(CORE, &[]).push(&mut container.blocks);
        for (id, content, data) in encoder.slice.blocks() {
            container.external_ids.push(id);
            encoder.compressor.external_block(id, content, data).push(&mut container.blocks);
        }
        container
    }

    /// All that comes before [`Self::blocks`]; and where the slice starts after the container's
    /// header, and its size.
    pub(super) fn head(&self, records_before: u64) -> (Vec<u8>, usize, usize) {
        const NO_EMBEDDED_REFERENCE: i32 = -1;
        let mut extent = Vec::new();
        self.extent.push(self.record_count, records_before, &mut extent);
        let (mut slice, externals) = (extent.clone(), self.external_ids.len() as i32);
        push_ints(&[externals + 1, externals], &mut slice);
        push_ints(&self.external_ids, &mut slice);
        push_int(NO_EMBEDDED_REFERENCE, &mut slice);
        slice.extend(self.checksum);

        let (mut headers, landmark) =
            (self.compression_header.clone(), self.compression_header.len());
        Block::raw(SLICE_HEADER, &slice).push(&mut headers);
        let (len, blocks) = (headers.len() + self.blocks.len(), self.external_ids.len() + 3);
        let head = frame::container_header(len, &extent, self.base_count, blocks, landmark);
        ([head, headers].concat(), landmark, len - landmark)
    }
}
