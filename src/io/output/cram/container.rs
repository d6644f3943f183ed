//! Makes the real records' container out of the one that noodles encoded for their proxies.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;

use super::frame::{self, Block, COMPRESSION_HEADER, EXTERNAL, Extent, SLICE_HEADER};
use super::frame::{push_int, push_ints};
use super::{Encoder, proxy, tags};
use crate::io::output::encoded::Record;
use crate::io::spec::flags;
use crate::reference::Reference;

/// The blocks in which noodles keeps the series CF, RI, AP, RG, RN and MF.
const CRAM_FLAGS: i32 = 2;
const CONTIGS: i32 = 3;
const POSITIONS: i32 = 5;
const READ_GROUPS: i32 = 6;
const NAMES: i32 = 7;
const MATE_FLAGS: i32 = 8;
/// The CRAM flags of a record that holds its own mate fields, and of one whose bases are not known.
const DETACHED: u8 = 2;
const NO_BASES: u8 = 8;
const NO_CONTIG: i32 = -1;
const SEVERAL_CONTIGS: i32 = -2;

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
    for record in records {
        let own = record.place().map_or(0..0, |(contig, start)| {
            start..(start + record.span()).min(reference.contigs()[contig as usize].len as u32)
        });
        let span = spans.entry(record.place().map(|(contig, _)| contig)).or_insert(own.clone());
        *span = span.start.min(own.start)..span.end.max(own.end);
    }
    spans
}

fn checksum(reference: &Reference, contig: u32, span: &Range<u32>) -> [u8; 16] {
    let first = reference.contigs()[contig as usize].start;
    reference.md5(first + u64::from(span.start)..first + u64::from(span.end))
}

/// The series that the proxies got wrong, but for the flags.
fn true_series(records: &[Record], extent: &Extent, read_groups: &[i32]) -> Vec<Block<'static>> {
    let [mut contigs, mut positions, mut groups, mut names] = [const { Vec::new() }; 4];
    let mut previous = extent.start;
    for (record, &group) in records.iter().zip(read_groups) {
        let (contig, position) = record
            .place()
            .map_or((NO_CONTIG, 0), |(contig, start)| (contig as i32, start as i32 + 1));
        if extent.contig == SEVERAL_CONTIGS {
            push_int(contig, &mut contigs);
        }
        push_int(position - std::mem::replace(&mut previous, position), &mut positions);
        push_int(group, &mut groups);
        names.extend_from_slice(record.name());
        names.push(0);
    }
    [(CONTIGS, contigs), (POSITIONS, positions), (READ_GROUPS, groups), (NAMES, names)]
        .into_iter()
        .filter(|(_, data)| !data.is_empty())
        .map(|(id, data)| Block::raw(EXTERNAL, id, data))
        .collect()
}

/// Says which records have no bases, and fills in the mate flags, which noodles leaves 0 and
/// htsjdk believes. Each of these values takes one byte.
fn mend_flags(records: &[Record], blocks: &mut [Block]) {
    let mut mate_flags = Vec::new();
    for block in blocks {
        if block.id == CRAM_FLAGS {
            for (flag, record) in block.data.to_mut().iter_mut().zip(records) {
                *flag |= NO_BASES * u8::from(record.base_count() < record.read_len());
                let [reverse, unmapped] = [flags::MATE_REVERSE, flags::MATE_UNMAPPED]
                    .map(|flag| u8::from(record.has(flag)));
                mate_flags.extend((*flag & DETACHED != 0).then_some(reverse | unmapped << 1));
            }
        } else if block.id == MATE_FLAGS {
            block.data = std::mem::take(&mut mate_flags).into();
        }
    }
}

/// The compression header, and the core and external blocks in the order of their IDs.
fn take_apart(mut container: &[u8]) -> Option<(Vec<u8>, Vec<Block<'_>>)> {
    let count = frame::take_container_header(&mut container)?;
    let mut blocks = (0..count).map(|_| Block::take(&mut container));
    let compression_header = blocks.next()??;
    let mut blocks: Vec<Block> = blocks.skip(1).collect::<Option<_>>()?;
    blocks.sort_by_key(|block| block.id);
    let compression_header = tags::recode_all(&compression_header.data, &mut blocks)?;
    (container == frame::END_OF_FILE).then_some((compression_header, blocks))
}

impl Container {
    /// `checks_contig` is for unsorted records of one contig: a reader is to check all its bases.
    pub(super) fn new(
        records: &[Record],
        checks_contig: bool,
        encoder: &mut Encoder,
    ) -> io::Result<Self> {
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

        let (draft, read_groups) = proxy::encode(records, encoder)?;
        let (compression_header, mut blocks) = take_apart(&draft)
            .ok_or_else(|| io::Error::other("a container is malformed; this is a bug in lfmap"))?;
        blocks.retain(|block| ![CONTIGS, POSITIONS, READ_GROUPS, NAMES].contains(&block.id));
        blocks.extend(true_series(records, &extent, &read_groups));
        mend_flags(records, &mut blocks);

        let mut container = Self {
            record_count: records.len(),
            spans,
            extent,
            base_count: records.iter().map(|record| record.read_len()).sum(),
            checksum,
            compression_header: Vec::new(),
            external_ids: blocks[1..].iter().map(|block| block.id).collect(),
            blocks: Vec::new(),
            unsorted: Vec::new(),
        };
        if !encoder.sorted && container.extent.contig == SEVERAL_CONTIGS {
            records.iter().for_each(|record| container.unsorted.extend_from_slice(record.0));
        }
        Block::raw(COMPRESSION_HEADER, 0, compression_header)
            .push(&mut container.compression_header);
        for mut block in blocks {
            encoder.gzip.shrink(&mut block);
            block.push(&mut container.blocks);
        }
        Ok(container)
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
        Block::raw(SLICE_HEADER, 0, slice).push(&mut headers);
        let (len, blocks) = (headers.len() + self.blocks.len(), self.external_ids.len() + 3);
        let head = frame::container_header(len, &extent, self.base_count, blocks, landmark);
        ([head, headers].concat(), landmark, len - landmark)
    }
}
