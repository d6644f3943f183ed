//! Turns CRAM 3 into the uncompressed BAM that [`super::bam`] parses, a container at a time.

use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::num::NonZero;
use std::sync::Arc;

use noodles_cram::io::reader::Container;
use noodles_fasta::Repository;
use noodles_sam::alignment::Record;
use noodles_sam::alignment::io::Write;
use noodles_sam::header::record::value::Map;
use noodles_sam::header::record::value::map::ReferenceSequence;

use super::bam::{MAX_HEADER_BYTES, header_lines, header_value};
use super::cram_reference::{Contigs, InputReference, UNKNOWN_BASE};
use super::source::Stream;

/// What follows the header of the container that ends a file (CRAM 3.0, section 9).
const END_BLOCK_BYTES: usize = 15;
const WRONG_REFERENCE: &str =
    "the bases of --input-reference lack the checksum that this CRAM file has for them";

pub struct CramAsBam {
    reader: noodles_cram::io::Reader<BufReader<Stream>>,
    /// Only its contigs and read groups, to which records refer by number.
    header: noodles_sam::Header,
    contigs: Repository,
    /// Without `--input-reference`, what to say if it is needed.
    advice: Option<String>,
    is_sorted: bool,
    decoded: Cursor<Vec<u8>>,
    has_ended: bool,
}

fn in_plain_words(cause: io::Error) -> io::Error {
    match cause.kind() {
        io::ErrorKind::UnexpectedEof => io::Error::other("the CRAM data is cut short"),
        io::ErrorKind::InvalidData => {
            io::Error::other(format!("the CRAM data is corrupt ({cause})"))
        }
        _ => cause,
    }
}

fn advice(header: &[u8]) -> String {
    let place = header_lines(header, b"@SQ").find_map(|line| header_value(line, b"UR:"));
    let named = place.map(|place| format!("; its header names {}", place.escape_ascii()));
    format!(
        "this CRAM file does not hold its reference; give that FASTA with --input-reference{}",
        named.unwrap_or_default()
    )
}

fn read_header_text(reader: &mut noodles_cram::io::Reader<impl Read>) -> io::Result<Vec<u8>> {
    let version = reader.read_file_definition()?.version();
    if version.major() != 3 {
        return Err(io::Error::other(format!(
            "this is CRAM {}.{}, and lfmap reads CRAM 3; convert it with `samtools view -b`",
            version.major(),
            version.minor()
        )));
    }
    let (mut text, mut header) = (Vec::new(), reader.header_reader());
    let mut container = header.container_reader()?;
    {
        let mut lines = container.raw_sam_header_reader()?;
        lines.by_ref().take(u64::from(MAX_HEADER_BYTES) + 1).read_to_end(&mut text)?;
        lines.discard_to_end()?;
    }
    container.discard_to_end()?;
    Ok(text)
}

/// noodles' own parser refuses lines that samtools takes, and that lfmap mends.
fn numbered_lines(text: &[u8]) -> io::Result<noodles_sam::Header> {
    let mut header = noodles_sam::Header::default();
    let malformed = || io::Error::other("its header has a malformed or repeated @SQ or @RG line");
    for line in header_lines(text, b"@SQ") {
        let len = header_value(line, b"LN:").and_then(|len| str::from_utf8(len).ok());
        let len = len.and_then(|len| len.parse::<NonZero<u32>>().ok()?.try_into().ok());
        let (name, len) = header_value(line, b"SN:").zip(len).ok_or_else(malformed)?;
        let contig = Map::<ReferenceSequence>::new(len);
        if header.reference_sequences_mut().insert(name.into(), contig).is_some() {
            return Err(malformed());
        }
    }
    for line in header_lines(text, b"@RG") {
        let id = header_value(line, b"ID:").ok_or_else(malformed)?;
        header.read_groups_mut().insert(id.into(), Map::default());
    }
    Ok(header)
}

impl CramAsBam {
    pub fn new(stream: Stream, reference: Option<&Arc<InputReference>>) -> io::Result<Self> {
        let mut reader = noodles_cram::io::Reader::new(BufReader::new(stream));
        let text = read_header_text(&mut reader).map_err(in_plain_words)?;
        let header = numbered_lines(&text)?;
        // All that the parser asks of the list of contigs is whether it has any.
        let contigs: &[u8] = match header.reference_sequences().len() {
            0 => &[0; 4],
            _ => b"\x01\0\0\0\x01\0\0\0\0\x01\0\0\0",
        };
        let start = [b"BAM\x01", &(text.len() as u32).to_le_bytes(), &text[..], contigs].concat();
        Ok(Self {
            reader,
            header,
            contigs: Repository::new(Contigs::new(&text, reference)?),
            advice: reference.is_none().then(|| advice(&text)),
            is_sorted: super::bam::is_sorted(&text),
            decoded: Cursor::new(start),
            has_ended: false,
        })
    }

    fn decode_container(&mut self) -> io::Result<()> {
        let mut container = Container::default();
        if self.reader.read_container(&mut container)? == 0 {
            let rest = self.reader.get_mut();
            rest.read_exact(&mut [0; END_BLOCK_BYTES])?;
            self.has_ended = true;
            return match rest.fill_buf()? {
                [] => Ok(()),
                _ => Err(io::Error::other("more data follows the end of the CRAM file")),
            };
        }
        let compression = container.compression_header()?;
        let contigs = &self.contigs;
        let mut writer = noodles_bam::io::Writer::from(Vec::new());
        for slice in container.slices() {
            let slice = slice?;
            let (core, external) = slice.decode_blocks()?;
            let records =
                slice.records(contigs.clone(), &self.header, &compression, &core, &external);
            let records = records.map_err(|cause| {
                match cause.to_string().starts_with("reference sequence checksum") {
                    true => io::Error::other(self.advice.as_deref().unwrap_or(WRONG_REFERENCE)),
                    false => cause,
                }
            })?;
            for record in records {
                if let Some(advice) = self.advice.as_deref().filter(|_| !contigs.is_empty())
                    && record.sequence().iter().any(|base| base == UNKNOWN_BASE)
                {
                    return Err(io::Error::other(advice));
                }
                let flags = record.flags()?;
                if !flags.is_secondary() && !flags.is_supplementary() {
                    writer.write_alignment_record(&self.header, &record)?;
                }
            }
        }
        // A sorted file never comes back to a contig.
        if self.is_sorted && contigs.len() > 1 {
            contigs.clear();
        }
        self.decoded = Cursor::new(writer.into_inner());
        Ok(())
    }
}

impl Read for CramAsBam {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.decoded.fill_buf()?.is_empty() && !self.has_ended {
            self.decode_container().map_err(in_plain_words)?;
        }
        self.decoded.read(out)
    }
}
