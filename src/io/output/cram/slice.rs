//! Deals the fields of BAM records out to the data series of a slice (CRAM 3.0, section 10).

use super::compress::Content;
use super::features::{Bases, substitution_matrix};
use super::frame::{Extent, NO_CONTIG, SEVERAL_CONTIGS, push_map, push_sized};
use super::mates::{self, Link};
use super::series::{Columns, STOP, Series};
use super::tags::Tags;
use crate::io::output::encoded::Record;
use crate::io::output::encoder::Place;
use crate::io::output::header::groups::ReadGroups;
use crate::io::spec::bam::MISSING_QUALITY;
use crate::io::spec::flags;
use crate::reference::Reference;
use crate::sys::simd::accelerated;

/// CRAM's own flags.
const HAS_QUALITIES: i32 = 1;
const DETACHED: i32 = 2;
const MATE_DOWNSTREAM: i32 = 4;
const NO_BASES: i32 = 8;

const NO_READ_GROUP: i32 = -1;

#[inline(always)]
fn contig_and_position(place: Place) -> (i32, i32) {
    place.map_or((NO_CONTIG, 0), |(contig, start)| (contig as i32, start as i32 + 1))
}

pub struct Slice<'a> {
    reference: &'a Reference,
    read_groups: &'a ReadGroups,
    columns: Columns,
    tags: Tags,
    bases: Bases,
}

impl<'a> Slice<'a> {
    pub fn new(reference: &'a Reference, read_groups: &'a ReadGroups) -> Self {
        let (columns, tags, bases) = Default::default();
        Self { reference, read_groups, columns, tags, bases }
    }

    /// Replaces what it holds by these records.
    pub fn fill(&mut self, records: &[Record], extent: &Extent) {
        self.columns.clear();
        self.tags = Tags::default();
        let mut previous = extent.start;
        accelerated!(for (&record, link) in records.iter().zip(mates::links(records)) {
            let (contig, position) = contig_and_position(record.place());
            if extent.contig == SEVERAL_CONTIGS {
                self.columns.int(Series::Contig, contig);
            }
            self.columns.int(Series::Position, position - previous);
            previous = position;
            self.add_flags_and_mate(record, link);
            self.add_name_and_tags(record);
            self.add_read(record);
        });
    }

    #[inline(always)]
    fn add_flags_and_mate(&mut self, record: Record, link: Link) {
        let columns = &mut self.columns;
        let of_mate = match link {
            Link::Detached => {
                // These repeat two of BAM's flags, but htsjdk believes only them.
                let reverse = i32::from(record.has(flags::MATE_REVERSE));
                let unmapped = i32::from(record.has(flags::MATE_UNMAPPED));
                let (contig, position) = contig_and_position(record.mate_place());
                columns.int(Series::MateFlags, reverse | unmapped << 1);
                columns.int(Series::MateContig, contig);
                columns.int(Series::MatePosition, position);
                columns.int(Series::TemplateLength, record.template_len());
                DETACHED
            }
            Link::Downstream(between) => {
                columns.int(Series::RecordsToMate, between as i32);
                MATE_DOWNSTREAM
            }
            Link::Upstream => 0,
        };
        let of_bases = if record.base_count() < record.read_len() { NO_BASES } else { 0 };
        columns.int(Series::BamFlags, record.flag().into());
        columns.int(Series::CramFlags, HAS_QUALITIES | of_mate | of_bases);
    }

    #[inline(always)]
    fn add_name_and_tags(&mut self, record: Record) {
        let names = self.columns.bytes(Series::Name);
        names.extend_from_slice(record.name());
        names.push(STOP);
        let (line, group) = self.tags.add(record.tags(), self.read_groups);
        self.columns.int(Series::TagLine, line);
        self.columns.int(Series::ReadGroup, group.map_or(NO_READ_GROUP, |number| number as i32));
    }

    #[inline(always)]
    fn add_read(&mut self, record: Record) {
        self.columns.int(Series::ReadLength, record.read_len() as i32);
        if record.has(flags::UNMAPPED) {
            self.bases.add_unmapped(record, &mut self.columns);
        } else {
            self.bases.add_mapped(record, self.reference, &mut self.columns);
            self.columns.int(Series::Mapq, record.mapq().into());
        }
        let qualities = self.columns.bytes(Series::Quality);
        let end = qualities.len() + record.read_len();
        qualities.extend_from_slice(&record.0[record.quality_range()]);
        qualities.resize(end, MISSING_QUALITY);
    }

    /// Section 8.4.
    pub fn compression_header(&self) -> Vec<u8> {
        // Names are kept, positions are differences, and the reference is needed.
        let mut preserved = [b"RN\x01AP\x01RR\x01SM", &substitution_matrix()[..], b"TD"].concat();
        push_sized(self.tags.dictionary(), &mut preserved);
        let mut header = Vec::new();
        push_map(5, &preserved, &mut header);
        Columns::push_encodings(&mut header);
        self.tags.push_encodings(&mut header);
        header
    }

    /// The external blocks, with their IDs.
    pub fn blocks(&self) -> impl Iterator<Item = (i32, Content, &[u8])> {
        self.columns.blocks().chain(self.tags.blocks().map(|(id, data)| (id, Content::Other, data)))
    }
}
