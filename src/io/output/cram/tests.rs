//! Random records, written as CRAM and as BAM, must be the same to noodles.

use fastrand::Rng;
use noodles_sam::alignment::RecordBuf;

use super::{END_OF_FILE, Encoder, Indexer, file_start};
use crate::dp::cigar::{Kind, Op};
use crate::io::output::bam::BamEncoder;
use crate::io::output::encoded::{self, Record};
use crate::io::output::encoder::{Encoder as _, Fields};
use crate::io::output::header::groups::{ReadGroup, ReadGroups};
use crate::io::spec::flags;
use crate::testing;

const TAGS: [&str; 10] = [
    "XA:Z:",
    "XB:Z:some text",
    "XC:A:c",
    "XD:i:-3",
    "XD:i:300",
    "XD:i:70000",
    "XE:f:0.5",
    "XF:B:s,1,-2,3",
    "XG:B:C",
    "XH:H:1AE3",
];

struct Read {
    start: u32,
    end: u32,
    cigar: Vec<Op>,
    bases: Vec<u8>,
}

fn draw_read(rng: &mut Rng, contig: &[u8], start: usize) -> Read {
    let (mut cigar, mut bases, mut end) = (Vec::new(), Vec::new(), start);
    let clip = |rng: &mut Rng| [Kind::SoftClip, Kind::HardClip].get(rng.usize(..6)).copied();
    let gap = [Kind::Insertion, Kind::Deletion].get(rng.usize(..4)).copied();
    let kinds = [clip(rng), Some(Kind::Match), gap, gap.and(Some(Kind::Match)), clip(rng)];
    for kind in kinds.into_iter().flatten() {
        let op = Op::new(kind, rng.usize(1..40));
        match kind {
            Kind::Match => {
                let changes = rng.usize(..3);
                bases.extend(testing::mutated(rng, &contig[end..][..op.bases()], changes));
            }
            _ => bases.extend(testing::random_bases(rng, op.read_bases())),
        }
        end += op.reference_bases();
        cigar.push(op);
    }
    Read { start: start as u32, end: end as u32, cigar, bases }
}

/// Pairs whose mates lie in any way to each other, some with no place and some with odd fields.
fn draw_records(rng: &mut Rng, contigs: &[Vec<u8>], pairs: usize) -> Vec<u8> {
    // From one quality to all, evenly or with some very rare.
    let (quality_count, skew) = (rng.u8(1..=94), rng.i32(1..9));
    let mut out = Vec::new();
    let mut encoder = BamEncoder::new(&mut out);
    for pair in 0..pairs {
        let contig = rng.usize(..contigs.len());
        let start = rng.usize(..contigs[contig].len() - 200);
        let starts = [start, start + rng.usize(..3) * 30];
        let reads = starts.map(|start| draw_read(rng, &contigs[contig], start));
        let length = (reads[0].end.max(reads[1].end) - reads[0].start) as i32;
        let (is_mapped, first) = (rng.usize(..8) > 0, rng.usize(..2));
        for (mate, read) in reads.iter().enumerate() {
            let place = |read: &Read| is_mapped.then_some((contig as u32, read.start));
            let mut flag = flags::PAIRED | if mate == first { flags::FIRST } else { flags::SECOND };
            flag |= match is_mapped {
                true => [flags::MATE_REVERSE, flags::REVERSE][mate],
                false => flags::UNMAPPED | flags::MATE_UNMAPPED,
            };
            let bases = match flag & flags::REVERSE {
                0 => read.bases.clone(),
                _ => testing::reverse_complement(&read.bases),
            };
            let quality = |_| b'!' + (rng.f32().powi(skew) * f32::from(quality_count)) as u8;
            let qualities: Vec<u8> = bases.iter().map(quality).collect();
            let template_len = [length, -length][mate] + i32::from(rng.usize(..10) == 0);
            let fields = Fields {
                name: &format!("r{pair}").into_bytes(),
                flag,
                place: place(read),
                mapq: if is_mapped { rng.u8(..=60) } else { 0 },
                cigar: if is_mapped { &read.cigar } else { &[] },
                mate_place: place(&reads[1 - mate]),
                template_len: template_len * i32::from(is_mapped),
                bases: &bases,
                qualities: &qualities,
            };
            encoder.begin(&fields, &[]);
            let mut tags = [rng.choice(TAGS), rng.bool().then_some("RG:Z:b")];
            rng.shuffle(&mut tags);
            tags.iter().flatten().for_each(|tag| encoder.copied(tag.as_bytes()));
            encoder.end();
        }
    }
    drop(encoder);
    out
}

#[test]
fn noodles_reads_back_every_field() {
    for seed in 0..60 {
        let rng = &mut Rng::with_seed(seed);
        let contigs: Vec<Vec<u8>> = (0..rng.usize(1..4))
            .map(|_| [testing::random_bases(rng, 300), testing::awkward_contigs(rng, 30).concat()])
            .map(|parts| parts.concat())
            .collect();
        let reference = testing::reference(&contigs);
        let group = |id: &str| ReadGroup { id: id.into(), sample: None, library: String::new() };
        let groups = ReadGroups::new(vec![group("a"), group("b")]);
        let bytes = draw_records(rng, &contigs, [1, 9, 700][seed as usize % 3]);
        let (mut records, sorted) = (Vec::from_iter(encoded::records(&bytes)), rng.bool());
        if sorted {
            records.sort_by_key(|record| record.place().unwrap_or((u32::MAX, 0)));
        }

        let lines = reference.contigs().iter().map(|contig| {
            format!("@SQ\tSN:{}\tLN:{}\tM5:{}\n", contig.name, contig.len, contig.md5_hex())
        });
        let text = lines.collect::<String>() + "@RG\tID:a\n@RG\tID:b\n";
        let (mut file, mut containers) = (file_start(text.as_bytes()), Vec::new());
        Encoder::new(&reference, &groups, sorted, rng.u8(..=9)).encode(&records, &mut containers);
        let mut indexer = Indexer::default();
        for container in &containers {
            file.extend(indexer.add(container, 0, false));
            file.extend(&container.blocks);
        }
        file.extend(END_OF_FILE);

        let fasta = reference.contigs().iter().zip(contigs).map(|(contig, letters)| {
            let name = noodles_fasta::record::Definition::new(contig.name(), None);
            noodles_fasta::Record::new(name, letters.into())
        });
        let mut reader = noodles_cram::io::reader::Builder::default()
            .set_reference_sequence_repository(noodles_fasta::Repository::new(Vec::from_iter(
                fasta,
            )))
            .build_from_reader(&file[..]);
        let header = reader.read_header().unwrap();
        let found: Vec<RecordBuf> = reader.records(&header).map(Result::unwrap).collect();
        assert_eq!(found.len(), records.len());
        for (mut found, &Record(bytes)) in found.into_iter().zip(&records) {
            let bam = noodles_bam::RecordRef::new(&bytes[4..]).unwrap();
            let expected = RecordBuf::try_from_alignment_record(&header, &bam).unwrap();
            if found.flags().is_unmapped() {
                // CRAM has no MAPQ for an unmapped read.
                *found.mapping_quality_mut() = expected.mapping_quality();
            }
            assert_eq!(found, expected, "seed {seed}");
        }
    }
}
