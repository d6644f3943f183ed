//! SAM lines, written directly. A test gives noodles the same fields and compares the bytes.

use super::bam::MISSING_QUALITY;
use super::encoded::Record;
use super::flags;
use super::record::{Encoder, Fields, Place};
use crate::dna;
use crate::dp::cigar;
use crate::io::tags;
use crate::reference::Contig;
use crate::sys::simd::in_blocks;

pub struct SamEncoder<'a>(pub &'a mut Vec<u8>);

/// Appends `bytes` backwards, each changed by `map`.
#[inline(always)]
pub fn push_reversed(out: &mut Vec<u8>, bytes: &[u8], map: impl Fn(u8) -> u8) {
    let (first, len) = (out.len(), bytes.len());
    out.extend_from_slice(bytes);
    let target = &mut out[first..];
    in_blocks(
        len,
        #[inline(always)]
        |block| {
            let mirrored = &bytes[len - block.end..len - block.start];
            target[block]
                .iter_mut()
                .zip(mirrored.iter().rev())
                .for_each(|(target, &byte)| *target = map(byte));
        },
    );
}

impl SamEncoder<'_> {
    /// Writes a record that has been through the sort, and so is in BAM's encoding.
    pub fn decoded(&mut self, record: Record, contigs: &[Contig]) {
        self.0.extend_from_slice(record.name());
        self.number(record.flag().into());
        self.place(record.place(), None, contigs);
        self.number(record.mapq().into());
        self.field_or_star(|out| {
            for op in record.cigar() {
                push_decimal(out, (op >> 4) as i32);
                out.push(b"MIDNSHP=X"[op as usize & 15]);
            }
        });
        self.place(record.mate_place(), record.place(), contigs);
        self.number(record.template_len());
        self.field_or_star(|out| out.extend(record.letters()));
        let qualities = &record.0[record.quality_range()];
        self.field_or_star(|out| {
            if qualities.first() != Some(&MISSING_QUALITY) {
                out.extend(qualities.iter().map(|quality| quality + b'!'));
            }
        });
        let mut rest = record.tags();
        while tags::push_one_as_text(&mut rest, self.0).is_some() {}
        self.end();
    }

    fn field_or_star(&mut self, push: impl FnOnce(&mut Vec<u8>)) {
        self.0.push(b'\t');
        let start = self.0.len();
        push(self.0);
        if self.0.len() == start {
            self.0.push(b'*');
        }
    }

    #[inline(always)]
    fn field(&mut self, value: &[u8]) {
        self.0.push(b'\t');
        self.0.extend_from_slice(if value.is_empty() { b"*" } else { value });
    }

    #[inline(always)]
    fn number(&mut self, value: i32) {
        self.0.push(b'\t');
        push_decimal(self.0, value);
    }

    #[inline(always)]
    fn place(&mut self, place: Place, same_as: Place, contigs: &[Contig]) {
        match place {
            Some((contig, _)) if same_as.is_some_and(|other| other.0 == contig) => self.field(b"="),
            Some((contig, _)) => self.field(contigs[contig as usize].name.as_bytes()),
            None => self.field(b"*"),
        }
        self.number(place.map_or(0, |(_, position)| position as i32 + 1));
    }

    #[inline(always)]
    fn sequence(&mut self, bytes: &[u8], reverse: bool, map: impl Fn(u8) -> u8) {
        if reverse && !bytes.is_empty() {
            self.0.push(b'\t');
            push_reversed(self.0, bytes, map);
        } else {
            self.field(bytes);
        }
    }
}

#[inline(always)]
fn push_decimal(out: &mut Vec<u8>, value: i32) {
    out.extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
}

impl Encoder for SamEncoder<'_> {
    #[inline(always)]
    fn begin(&mut self, fields: &Fields, contigs: &[Contig]) {
        self.0.extend_from_slice(fields.name);
        self.number(fields.flag.into());
        self.place(fields.place, None, contigs);
        self.number(fields.mapq.into());
        self.0.push(b'\t');
        if fields.cigar.is_empty() {
            self.0.push(b'*');
        }
        cigar::push_text(fields.cigar.iter().copied(), self.0);
        self.place(fields.mate_place, fields.place, contigs);
        self.number(fields.template_len);
        let reverse = fields.flag & flags::REVERSE != 0;
        self.sequence(fields.bases, reverse, dna::complement_letter);
        self.sequence(fields.qualities, reverse, |quality| quality);
    }

    #[inline(always)]
    fn integer(&mut self, [first, second]: [u8; 2], value: i32) {
        self.0.extend_from_slice(&[b'\t', first, second, b':', b'i', b':']);
        push_decimal(self.0, value);
    }

    #[inline(always)]
    fn text(&mut self, [first, second]: [u8; 2], value: &[u8]) {
        self.0.extend_from_slice(&[b'\t', first, second, b':', b'Z', b':']);
        self.0.extend_from_slice(value);
    }

    fn copied(&mut self, field: &[u8]) {
        self.field(field);
    }

    #[inline(always)]
    fn end(&mut self) {
        self.0.push(b'\n');
    }
}

#[cfg(test)]
mod tests {
    use noodles_sam::alignment::RecordBuf;
    use noodles_sam::alignment::io::Write;
    use noodles_sam::alignment::record::MappingQuality;
    use noodles_sam::alignment::record::cigar::{self as theirs, op};

    use super::*;
    use crate::dp::cigar::{Kind, Op};

    /// The same record as noodles holds it, with two tags.
    fn for_noodles(fields: &Fields, ops: Vec<theirs::Op>, number: i32) -> RecordBuf {
        let mut bases = fields.bases.to_vec();
        let mut scores: Vec<u8> = fields.qualities.iter().map(|letter| letter - b'!').collect();
        if fields.flag & flags::REVERSE != 0 {
            bases = bio::alphabets::dna::revcomp(bases);
            scores.reverse();
        }
        let contig = |place: Place| place.map(|(contig, _)| contig as usize);
        let start = |place: Place| place.map(|(_, at)| (at as usize + 1).try_into().unwrap());
        let mut record = RecordBuf::builder()
            .set_name(fields.name)
            .set_flags(fields.flag.into())
            .set_cigar(ops.into())
            .set_template_length(fields.template_len)
            .set_sequence(bases.into())
            .set_quality_scores(scores.into())
            .set_data(
                [(b"AS", number.into()), (b"RG", "a b".into())]
                    .into_iter()
                    .map(|(tag, value)| ((*tag).into(), value))
                    .collect(),
            )
            .build();
        *record.mapping_quality_mut() = MappingQuality::new(fields.mapq);
        *record.reference_sequence_id_mut() = contig(fields.place);
        *record.alignment_start_mut() = start(fields.place);
        *record.mate_reference_sequence_id_mut() = contig(fields.mate_place);
        *record.mate_alignment_start_mut() = start(fields.mate_place);
        record
    }

    #[test]
    fn random_records_are_the_bytes_that_noodles_writes() {
        let mut rng = fastrand::Rng::with_seed(7);
        let fasta = Box::new(&b">a\nACGT\n>b\nACGT\n"[..]);
        let reference = crate::io::input::fasta::parse("".as_ref(), fasta).unwrap().0;
        let header = "@SQ\tSN:a\tLN:4\n@SQ\tSN:b\tLN:4\n".parse().unwrap();
        let kinds = [
            (Kind::SoftClip, op::Kind::SoftClip),
            (Kind::Match, op::Kind::Match),
            (Kind::Insertion, op::Kind::Insertion),
            (Kind::Deletion, op::Kind::Deletion),
        ];
        for _ in 0..2000 {
            let shape = (0..rng.usize(..5)).map(|_| (kinds[rng.usize(..4)], rng.usize(1..120)));
            let (cigar, ops): (Vec<_>, Vec<_>) = shape
                .map(|((own, their), len)| (Op::new(own, len), theirs::Op::new(their, len)))
                .unzip();
            let len = cigar.iter().map(|op| op.read_bases()).sum::<usize>();
            let bases: Vec<u8> = (0..len).map(|_| b"ACGTN"[rng.usize(..5)]).collect();
            let qualities: Vec<u8> =
                (0..len * rng.usize(..2)).map(|_| rng.u8(b'+'..=b'~')).collect();
            let [place, mate_place] =
                [(); 2].map(|()| (rng.u8(..4) > 0).then(|| (rng.u32(..2), rng.u32(..1 << 30))));
            let fields = Fields {
                name: b"read:1",
                flag: rng.u16(..1 << 12),
                place,
                mapq: rng.u8(..=60),
                cigar: &cigar,
                mate_place,
                template_len: rng.i32(..),
                bases: &bases,
                qualities: &qualities,
            };
            let (mut own, number) = (Vec::new(), rng.i32(..));
            let mut encoder = SamEncoder(&mut own);
            encoder.begin(&fields, reference.contigs());
            encoder.integer(*b"AS", number);
            encoder.text(*b"RG", b"a b");
            encoder.end();
            let mut writer = noodles_sam::io::Writer::new(Vec::new());
            writer.write_alignment_record(&header, &for_noodles(&fields, ops, number)).unwrap();
            assert_eq!(str::from_utf8(&own), str::from_utf8(writer.get_ref()));
        }
    }
}
