//! Has noodles encode a container of proxies for the records.
//!
//! A proxy has its record's flags, CIGAR, bases, qualities, mate and tags. It differs thus:
//! - It lies on a made-up contig that holds just the bases under each record, end to end.
//! - Its name only says whose mate it is. noodles links any two records of one name, and a decoder
//!   would then work out mate fields that the records do not have.
//! - A record without bases gets the reference's, as noodles cannot encode its CIGAR otherwise.

use std::io;
use std::num::NonZero;

use noodles_core::Position;
use noodles_cram::codecs::{Encoder as Codec, rans_4x8::Order};
use noodles_cram::container::BlockContentEncoderMap;
use noodles_cram::container::compression_header::data_series_encodings::DataSeries;
use noodles_fasta::record::Definition;
use noodles_sam::alignment::RecordBuf;
use noodles_sam::alignment::io::Write;
use noodles_sam::alignment::record::cigar::op::Kind;
use noodles_sam::alignment::record::data::field::Tag;
use noodles_sam::header::record::value::{Map, map::ReferenceSequence};
use rustc_hash::FxHashMap;

use super::Encoder;
use crate::io::output::encoded::Record;
use crate::io::spec::bam::MISSING_QUALITY;
use crate::io::spec::flags;
use crate::reference::Reference;

const CONTIG: &str = "proxy";

/// Series of one byte a record at most, with few values, for which rANS beats gzip.
const SKEWED_SERIES: [DataSeries; 2] =
    [DataSeries::MappingQualities, DataSeries::BaseSubstitutionCodes];
/// The rest, which noodles must be told one by one to leave raw.
const OTHER_SERIES: &[u8] = b"BFCFRIRLAPRGRNMFNSNPTSNFTLFNFCFPDLBBQQINRSPDHCSCBAQS";

/// Whether a decoder, told only that these two are mates, gives both the fields that they have.
fn can_be_linked(left: Record, right: Record) -> bool {
    let (Some((contig, start)), Some((right_contig, right_start))) = (left.place(), right.place())
    else {
        return false;
    };
    let describes = |own: Record, mate: Record| {
        own.mate_place() == mate.place()
            && own.has(flags::MATE_REVERSE) == mate.has(flags::REVERSE)
            && !own.has(flags::UNMAPPED | flags::MATE_UNMAPPED)
    };
    let length = (start + left.span()).max(right_start + right.span()).wrapping_sub(start) as i32;
    contig == right_contig
        && start < right_start
        && describes(left, right)
        && describes(right, left)
        && (left.template_len(), right.template_len()) == (length, length.wrapping_neg())
}

/// For each record, its own number or that of the earlier mate to which it is linked.
fn links(records: &[Record]) -> Vec<usize> {
    let mut waiting = FxHashMap::default();
    let link = |(number, &record): (usize, &Record<'_>)| -> usize {
        if !(record.is_primary() && record.has(flags::PAIRED)) {
            return number;
        }
        let name = records[number].name();
        match waiting.remove(name) {
            Some(mate) if can_be_linked(records[mate], record) => mate,
            _ => {
                waiting.insert(name, number);
                number
            }
        }
    };
    records.iter().enumerate().map(link).collect()
}

fn made_up_contig(records: &[Record], reference: &Reference) -> Vec<u8> {
    let mut letters = Vec::new();
    for record in records.iter().filter(|record| !record.has(flags::UNMAPPED)) {
        let (contig, start) = record.place().unwrap_or_default();
        let start = reference.contigs()[contig as usize].start + u64::from(start);
        reference.push_letters(start..start + u64::from(record.span()), &mut letters);
    }
    letters
}

fn codecs(records: &[Record]) -> BlockContentEncoderMap {
    let mut map =
        BlockContentEncoderMap::builder().set_core_data_encoder(None).set_default_encoder(None);
    for series in OTHER_SERIES.as_chunks::<2>().0.iter().flat_map(|&name| name.try_into()) {
        map = map.set_data_series_encoder(series, None);
    }
    for series in SKEWED_SERIES {
        map = map.set_data_series_encoder(series, Some(Codec::Rans4x8(Order::Zero)));
    }
    // Order 1 needs four bytes.
    if records.iter().map(|record| record.read_len()).sum::<usize>() >= 4 {
        map = map
            .set_data_series_encoder(DataSeries::QualityScores, Some(Codec::Rans4x8(Order::One)));
    }
    map.build()
}

/// Bases that match `letters` wherever the proxy's CIGAR says that they may.
fn make_up_bases(proxy: &mut RecordBuf, mut letters: &[u8]) {
    let mut bases = Vec::new();
    for op in proxy.cigar().as_ref() {
        let covered = op.len() * usize::from(op.kind().consumes_reference());
        let under = letters.split_off(..covered).unwrap_or_default();
        match op.kind() {
            Kind::Insertion | Kind::SoftClip => bases.resize(bases.len() + op.len(), b'N'),
            kind if kind.consumes_read() => bases.extend_from_slice(under),
            _ => {}
        }
    }
    *proxy.sequence_mut() = bases.into();
}

/// Returns noodles' container, and the number of each record's read group or else -1.
///
/// A decoder puts the read group's tag last, so a tag that is not last stays among the others.
pub fn encode(records: &[Record], encoder: &Encoder) -> io::Result<(Vec<u8>, Vec<i32>)> {
    let letters = made_up_contig(records, encoder.reference);
    let contig =
        Map::<ReferenceSequence>::new(NonZero::new(letters.len()).unwrap_or(NonZero::<usize>::MIN));
    let mut header = noodles_sam::Header::builder().add_reference_sequence(CONTIG, contig).build();
    let fasta = noodles_fasta::Record::new(Definition::new(CONTIG, None), letters.clone().into());
    let mut writer = noodles_cram::io::writer::Builder::default()
        .set_reference_sequence_repository(noodles_fasta::Repository::new(vec![fasta]))
        .set_block_content_encoder_map(codecs(records))
        .build_from_writer(Vec::new());

    let (mut proxy, mut position, mut groups) = (RecordBuf::default(), 0, Vec::new());
    for (record, link) in records.iter().zip(links(records)) {
        proxy.try_clone_from_alignment_record(&header, &record.for_noodles()?)?;
        *proxy.name_mut() = Some(itoa::Buffer::new().format(link).into());
        let is_mapped = !record.has(flags::UNMAPPED);
        *proxy.reference_sequence_id_mut() = is_mapped.then_some(0);
        *proxy.alignment_start_mut() = Position::new(position + 1).filter(|_| is_mapped);
        if is_mapped && record.base_count() == 0 {
            make_up_bases(&mut proxy, &letters[position..]);
        }
        position += usize::from(is_mapped) * record.span() as usize;
        let base_count = proxy.sequence().len();
        proxy.quality_scores_mut().as_mut().resize(base_count, MISSING_QUALITY);

        let (tags, mut group) = (proxy.data_mut(), None);
        if let Some(id) = record.tag(*b"RG") {
            if tags.keys().last() == Some(Tag::READ_GROUP) {
                group = encoder.read_groups.number(id);
            }
            match group {
                Some(_) => drop(tags.remove(&Tag::READ_GROUP)),
                // noodles refuses a tag that its header does not list.
                None => drop(header.read_groups_mut().entry(id.into()).or_default()),
            }
        }
        groups.push(group.map_or(-1, |number| number as i32));
        if tags.get(&Tag::CIGAR).is_some() {
            let kept = tags.iter().filter(|(tag, _)| *tag != Tag::CIGAR);
            *tags = kept.map(|(tag, value)| (tag, value.clone())).collect();
        }
        writer.write_alignment_record(&header, &proxy)?;
    }
    writer.try_finish(&header)?;
    Ok((writer.into_inner(), groups))
}
