//! The records of VCF (VCF 4.3, section 1.6).

use std::io::BufRead;

use noodles_vcf::Record;

use super::{FREQUENCY_KEYS, Job, set_alleles, set_frequencies};
use crate::error::{Error, InFile, Result, quoted};
use crate::io::input::source::describe;
use crate::variants::gather::{Genotypes, Site};

pub fn parse(job: &mut Job, mut stream: impl BufRead) -> Result<()> {
    let (mut line, mut record, mut site) = (Vec::new(), Record::default(), Site::default());
    let (mut number, mut has_header, mut values) = (0, false, Default::default());
    while stream.read_until(b'\n', &mut line).in_file(job.path)? > 0 {
        number += 1;
        job.report(number)?;
        let text = String::from_utf8_lossy(line.trim_ascii());
        let text = text.trim_start_matches('\u{feff}');
        if text.starts_with('#') {
            has_header = true;
        } else if !text.is_empty() && !has_header {
            let kind = describe(&line).map_or(quoted(text.as_bytes()), str::to_owned);
            let cause = format_args!("this is not VCF or BCF: it has no header, but {kind}");
            return Err(Error::in_file(job.path, cause));
        } else if !text.is_empty() {
            let added = read_site(text, &mut record, &mut site, &mut values)
                .and_then(|()| job.gatherer.add(&site, |calls| read_genotypes(&record, calls)));
            added.map_err(|cause| {
                Error::in_file(job.path, format_args!("line {number}: {cause}"))
            })?;
        }
        line.clear();
    }
    if has_header { Ok(()) } else { Err(Error::in_file(job.path, "it is empty, and so no VCF")) }
}

fn read_site(
    line: &str,
    record: &mut Record,
    site: &mut Site,
    values: &mut [Vec<Option<f64>>; 3],
) -> Result<()> {
    let malformed = |fault: &str| Error::new(format_args!("{} {fault}", quoted(line.as_bytes())));
    noodles_vcf::io::Reader::new(line.as_bytes())
        .read_record(record)
        .map_err(|_| malformed("lacks a field, or has no tabs between them"))?;
    let position = record.variant_start().transpose().map_err(|_| malformed("has a bad POS"))?;
    site.position = position.map_or(0, |position| position.get() as u64);
    record.reference_sequence_name().clone_into(&mut site.contig);
    site.passes = matches!(record.filters().as_ref(), "" | "PASS");
    let alternates = record.alternate_bases();
    let alternates = alternates.as_ref().split_terminator(',');
    set_alleles(site, [record.reference_bases()].into_iter().chain(alternates).map(str::as_bytes));
    values.iter_mut().for_each(Vec::clear);
    for (key, list) in record.info().as_ref().split(';').filter_map(|field| field.split_once('=')) {
        if let Some(at) = FREQUENCY_KEYS.iter().position(|&wanted| wanted == key) {
            values[at].extend(list.split(',').map(|value| value.parse().ok()));
        }
    }
    set_frequencies(site, values);
    Ok(())
}

fn read_genotypes(record: &Record, genotypes: &mut Genotypes) -> Result<()> {
    let (samples, mut alleles) = (record.samples(), Vec::new());
    let Some(column) = samples.keys().iter().position(|key| key == "GT") else { return Ok(()) };
    for sample in samples.iter() {
        let mut fields = sample.as_ref().as_bytes().split(|&byte| byte == b':');
        let genotype = fields.nth(column).unwrap_or_default();
        // From VCF 4.4 on, the first allele may have a sign of its phase too.
        let signs = |byte: &u8| matches!(byte, b'|' | b'/');
        alleles.clear();
        for allele in genotype.split(signs).filter(|allele| !allele.is_empty()) {
            let number = || str::from_utf8(allele).ok()?.parse().ok();
            alleles.push(match *allele {
                [b'.'] => None,
                [digit @ b'0'..=b'9'] => Some(u32::from(digit - b'0')),
                _ => Some(number().ok_or_else(|| {
                    Error::new(format_args!("{} is no genotype", quoted(genotype)))
                })?),
            });
        }
        genotypes.push(&alleles, !genotype.contains(&b'/'));
    }
    Ok(())
}
