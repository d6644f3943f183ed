//! SAM lines, written directly. A test gives noodles the same fields and compares the bytes.

use super::append::{Appender, NUMBER_BYTES, Pen};
use super::encoded::Record;
use super::encoder::{Encoder, Fields, Place};
use super::letters::Change;
use crate::dp::cigar::Op;
use crate::io::spec::bam::MISSING_QUALITY;
use crate::io::spec::flags;
use crate::io::tags;
use crate::reference::Contig;

/// A tab, a tag's name and its type.
const TAG_BYTES: usize = 6;

pub struct SamEncoder<'a> {
    out: Appender<'a>,
    decoded_tags: Vec<u8>,
}

/// The name of a place's contig, and its position counted from 1.
#[inline(always)]
fn spell(place: Place, same_as: Place, contigs: &[Contig]) -> (&[u8], u32) {
    let Some((contig, position)) = place else { return (b"*", 0) };
    let is_same = same_as.is_some_and(|other| other.0 == contig);
    (if is_same { b"=" } else { contigs[contig as usize].name.as_bytes() }, position + 1)
}

/// Starts a field of `len` items, and writes the whole of an empty one.
#[inline(always)]
fn start_field(pen: &mut Pen, len: usize) {
    pen.first(1 + usize::from(len == 0), *b"\t*");
}

impl<'a> SamEncoder<'a> {
    pub fn new(out: &'a mut Vec<u8>) -> Self {
        Self { out: Appender::new(out), decoded_tags: Vec::new() }
    }

    /// The fields before the bases, with `cigar` for the record's own. The pen has room for `more`.
    #[inline(always)]
    fn head(
        &mut self,
        fields: &Fields,
        cigar: impl ExactSizeIterator<Item = u32>,
        contigs: &[Contig],
        more: usize,
    ) -> Pen<'_> {
        let (contig, position) = spell(fields.place, None, contigs);
        let (mate_contig, mate_position) = spell(fields.mate_place, fields.place, contigs);
        let names = fields.name.len() + contig.len() + mate_contig.len();
        let mut pen = self.out.pen(names + NUMBER_BYTES * (6 + cigar.len()) + more);
        pen.slice(fields.name);
        pen.array(*b"\t");
        pen.decimal(fields.flag.into());
        pen.array(*b"\t");
        pen.slice(contig);
        pen.array(*b"\t");
        pen.decimal(position);
        pen.array(*b"\t");
        pen.decimal(fields.mapq.into());
        start_field(&mut pen, cigar.len());
        pen.cigar(cigar);
        pen.array(*b"\t");
        pen.slice(mate_contig);
        pen.array(*b"\t");
        pen.decimal(mate_position);
        pen.array(*b"\t");
        pen.signed_decimal(fields.template_len);
        pen
    }

    /// Begins a record with `cigar`, packed as in BAM, for its own.
    #[inline(always)]
    pub fn begin_with(
        &mut self,
        fields: &Fields,
        cigar: impl ExactSizeIterator<Item = u32>,
        contigs: &[Contig],
    ) {
        let &Fields { bases, qualities, .. } = fields;
        let mut pen = self.head(fields, cigar, contigs, 2 * bases.len() + 4);
        start_field(&mut pen, bases.len());
        if fields.flag & flags::REVERSE != 0 {
            pen.converted(bases, true, Change::Complement);
            start_field(&mut pen, qualities.len());
            pen.converted(qualities, true, Change::Add(0));
        } else {
            pen.slice(bases);
            start_field(&mut pen, qualities.len());
            pen.slice(qualities);
        }
    }

    /// Writes a record that has been through the sort, and so is in BAM's encoding.
    pub fn decoded(&mut self, record: Record, contigs: &[Contig]) {
        let fields = Fields {
            name: record.name(),
            flag: record.flag(),
            place: record.place(),
            mapq: record.mapq(),
            cigar: &[],
            mate_place: record.mate_place(),
            template_len: record.template_len(),
            bases: &[],
            qualities: &[],
        };
        let (len, qualities) = (record.base_count(), &record.0[record.quality_range()]);
        let qualities = if qualities.first() == Some(&MISSING_QUALITY) { &[] } else { qualities };
        let mut pen = self.head(&fields, record.cigar(), contigs, 2 * len + 4);
        start_field(&mut pen, len);
        pen.room(len).iter_mut().zip(record.letters()).for_each(|(to, letter)| *to = letter);
        start_field(&mut pen, qualities.len());
        pen.converted(qualities, false, Change::Add(b'!'));
        drop(pen);
        let mut rest = record.tags();
        self.decoded_tags.clear();
        while tags::push_one_as_text(&mut rest, &mut self.decoded_tags).is_some() {}
        self.out.pen(self.decoded_tags.len()).slice(&self.decoded_tags);
        self.end();
    }

    #[inline(always)]
    fn tag(&mut self, [first, second]: [u8; 2], kind: u8, most: usize) -> Pen<'_> {
        let mut pen = self.out.pen(TAG_BYTES + most);
        pen.first(TAG_BYTES, [b'\t', first, second, b':', kind, b':', 0, 0]);
        pen
    }
}

impl Encoder for SamEncoder<'_> {
    #[inline(always)]
    fn begin(&mut self, fields: &Fields, contigs: &[Contig]) {
        self.begin_with(fields, fields.cigar.iter().map(|op| op.packed()), contigs);
    }

    #[inline(always)]
    fn integer(&mut self, tag: [u8; 2], value: i32) {
        self.tag(tag, b'i', NUMBER_BYTES).signed_decimal(value);
    }

    #[inline(always)]
    fn text(&mut self, tag: [u8; 2], value: &[u8]) {
        self.tag(tag, b'Z', value.len()).slice(value);
    }

    #[inline(always)]
    fn cigar(&mut self, tag: [u8; 2], ops: &[Op]) {
        self.tag(tag, b'Z', NUMBER_BYTES * ops.len()).cigar(ops.iter().map(|op| op.packed()));
    }

    fn copied(&mut self, field: &[u8]) {
        let mut pen = self.out.pen(1 + field.len());
        pen.array(*b"\t");
        pen.slice(field);
    }

    #[inline(always)]
    fn end(&mut self) {
        self.out.pen(1).array(*b"\n");
    }
}

#[cfg(test)]
mod tests {
    use noodles_sam::alignment::RecordBuf;
    use noodles_sam::alignment::io::Write;
    use noodles_sam::alignment::record::MappingQuality;
    use noodles_sam::alignment::record::cigar::{self as theirs, op};

    use super::*;
    use crate::dp::cigar::Kind;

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
            let mut encoder = SamEncoder::new(&mut own);
            encoder.begin(&fields, reference.contigs());
            encoder.integer(*b"AS", number);
            encoder.text(*b"RG", b"a b");
            encoder.end();
            drop(encoder);
            let mut writer = noodles_sam::io::Writer::new(Vec::new());
            writer.write_alignment_record(&header, &for_noodles(&fields, ops, number)).unwrap();
            assert_eq!(str::from_utf8(&own), str::from_utf8(writer.get_ref()));
        }
    }
}
