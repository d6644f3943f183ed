//! The records of BCF (VCF 4.3, section 6). INFO and the genotypes are decoded here, since noodles
//! panics if they are malformed.

use std::io::{self, BufRead, Read};

use noodles_bcf::Record;
use noodles_vcf::variant::record::{AlternateBases, Samples};
use rustc_hash::FxHashMap;

use super::{FREQUENCY_KEYS, Job, set_alleles, set_frequencies};
use crate::error::{Error, InFile, Result};
use crate::variants::gather::{Genotypes, Site};

/// The codes of the types.
const FLOAT: u8 = 5;
const CHARACTER: u8 = 7;

/// Section 6.2.1: the numbers by which records name their contigs and keys.
#[derive(Default)]
struct Dictionary(FxHashMap<String, usize>);

impl Dictionary {
    /// Takes in what follows the `<` of a header line.
    fn add(&mut self, fields: &str) {
        let fields = fields.trim_end_matches('>');
        let id = fields.split(',').find_map(|field| field.strip_prefix("ID="));
        let given = fields.rsplit_once(",IDX=").and_then(|(_, number)| number.parse().ok());
        let next = self.0.len();
        self.0.entry(id.unwrap_or_default().into()).or_insert(given.unwrap_or(next));
    }
}

struct Header {
    contigs: FxHashMap<usize, String>,
    frequency_keys: [Option<usize>; 3],
    genotype_key: Option<usize>,
}

impl Header {
    fn read(stream: impl Read) -> io::Result<Self> {
        let (mut file, mut text) = (noodles_bcf::io::Reader::from(stream), Vec::new());
        let mut reader = file.header_reader();
        reader.read_magic_number()?;
        if reader.read_format_version()?.0 != 2 {
            return Err(io::Error::other("it is not of version 2: convert it with bcftools"));
        }
        let mut reader = reader.raw_vcf_header_reader()?;
        reader.read_to_end(&mut text)?;
        reader.discard_to_end()?;
        let (mut contigs, mut keys) = (Dictionary::default(), Dictionary::default());
        keys.add("ID=PASS");
        let text = String::from_utf8_lossy(&text);
        for (kind, fields) in text.lines().filter_map(|line| line.split_once("=<")) {
            match kind {
                "##contig" => contigs.add(fields),
                "##INFO" | "##FILTER" | "##FORMAT" => keys.add(fields),
                _ => {}
            }
        }
        if !text.contains("\n#CHROM") {
            return Err(io::Error::other("it is cut short"));
        }
        Ok(Self {
            contigs: contigs.0.into_iter().map(|(name, number)| (number, name)).collect(),
            frequency_keys: FREQUENCY_KEYS.map(|key| keys.0.get(key).copied()),
            genotype_key: keys.0.get("GT").copied(),
        })
    }
}

/// Section 6.3.3: values of one type, so many for the record or for each sample.
struct Values<'a> {
    kind: u8,
    width: usize,
    len: usize,
    bytes: &'a [u8],
}

impl<'a> Values<'a> {
    fn take(bytes: &mut &'a [u8], samples: usize) -> Option<Self> {
        let descriptor = *bytes.split_off_first()?;
        let (kind, mut len) = (descriptor & 15, usize::from(descriptor >> 4));
        if len == 15 {
            len = Self::take_number(bytes)?;
        }
        let width = match kind {
            0 | 1 | CHARACTER => 1,
            2 => 2,
            3 | FLOAT => 4,
            _ => return None,
        };
        Some(Self {
            kind,
            width,
            len,
            bytes: bytes.split_off(..(width * len).checked_mul(samples)?)?,
        })
    }

    fn take_number(bytes: &mut &'a [u8]) -> Option<usize> {
        matches!(bytes.first()?, 0x11..=0x13).then_some(())?;
        integer(Self::take(bytes, 1)?.bytes).map(|number| number as usize)
    }

    fn numbers(&self) -> Vec<Option<f64>> {
        let number = |bytes: &[u8]| match self.kind {
            FLOAT => Some(f64::from(f32::from_le_bytes(bytes.try_into().ok()?))),
            _ => integer(bytes).map(f64::from),
        };
        match self.kind {
            CHARACTER => {
                let text = String::from_utf8_lossy(self.bytes);
                text.split(',').map(|value| value.parse().ok()).collect()
            }
            _ => self.bytes.chunks(self.width).map(number).collect(),
        }
    }
}

/// `None` if it is negative, as those are that stand for a missing value or a vector's end.
fn integer(bytes: &[u8]) -> Option<u32> {
    (*bytes.last()? < 0x80).then(|| bytes.iter().rfold(0, |high, &low| high << 8 | u32::from(low)))
}

pub fn parse(job: &mut Job, mut stream: impl BufRead) -> Result<()> {
    let path = job.path;
    let header = Header::read(&mut stream)
        .map_err(|cause| Error::in_file(path, format_args!("its BCF header: {cause}")))?;
    let (mut bytes, mut record, mut site) = (Vec::new(), Record::default(), Site::default());
    let (mut number, malformed) = (0, || Error::new("it is malformed or cut short"));
    while !stream.fill_buf().in_file(path)?.is_empty() {
        number += 1;
        job.report(number)?;
        let is_whole = read_bytes(&mut stream, &mut bytes).in_file(path)?;
        let read = is_whole.then(|| read_site(&header, &bytes, &mut record, &mut site)).flatten();
        let genotypes =
            |calls: &mut _| read_genotypes(&header, &record, calls).ok_or_else(malformed);
        read.ok_or_else(malformed)
            .and_then(|()| job.gatherer.add(&site, genotypes))
            .map_err(|cause| Error::in_file(path, format_args!("record {number}: {cause}")))?;
    }
    Ok(())
}

/// Returns whether a whole record was there. Memory grows with the bytes that arrive, not with the
/// lengths that it claims.
fn read_bytes(stream: &mut impl Read, bytes: &mut Vec<u8>) -> io::Result<bool> {
    bytes.clear();
    let lengths = stream.take(8).read_to_end(bytes)?;
    let len = bytes.as_chunks().0.iter().map(|&len| u64::from(u32::from_le_bytes(len))).sum();
    Ok(lengths == 8 && stream.take(len).read_to_end(bytes)? as u64 == len)
}

fn read_site(header: &Header, bytes: &[u8], record: &mut Record, site: &mut Site) -> Option<()> {
    noodles_bcf::io::Reader::from(bytes).read_record(record).ok().filter(|&len| len > 0)?;
    site.contig.clone_from(header.contigs.get(&record.reference_sequence_id().ok()?)?);
    site.position = record.variant_start().transpose().ok()?.map_or(0, |own| own.get() as u64);
    let filters = Values::take(&mut record.filters().as_ref(), 1)?.numbers();
    site.passes = filters.iter().all(|&filter| filter == Some(0.0));
    let (old, alternates) = (record.reference_bases(), record.alternate_bases());
    let alternates: Vec<&str> = alternates.iter().collect::<io::Result<_>>().ok()?;
    set_alleles(
        site,
        [old.as_ref()].into_iter().chain(alternates.iter().map(|new| new.as_bytes())),
    );
    let (info, mut values) = (record.info(), <[_; 3]>::default());
    let mut fields = info.as_ref();
    while !fields.is_empty() {
        let (key, own) = (Values::take_number(&mut fields)?, Values::take(&mut fields, 1)?);
        if let Some(at) = header.frequency_keys.iter().position(|&wanted| wanted == Some(key)) {
            values[at] = own.numbers();
        }
    }
    set_frequencies(site, &values);
    Some(())
}

fn read_genotypes(header: &Header, record: &Record, genotypes: &mut Genotypes) -> Option<()> {
    let (samples, mut alleles) = (record.samples().ok()?, Vec::new());
    let mut fields = samples.as_ref();
    while !fields.is_empty() {
        let key = Values::take_number(&mut fields)?;
        let values = Values::take(&mut fields, samples.len())?;
        if Some(key) != header.genotype_key || values.len == 0 {
            continue;
        }
        for sample in values.bytes.chunks(values.len * values.width) {
            let mut is_phased = true;
            alleles.clear();
            for value in sample.chunks(values.width).map_while(integer) {
                is_phased &= alleles.is_empty() || value & 1 == 1;
                alleles.push((value >> 1).checked_sub(1));
            }
            genotypes.push(&alleles, is_phased);
        }
        break;
    }
    Some(())
}
