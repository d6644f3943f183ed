//! Entry points for the benches and the fuzz targets. Not part of the stable API.

use std::io::Cursor;
use std::path::Path;

use crate::align::options::Options;
use crate::align::results::Results;
use crate::align::{BATCH_READS, Cascade, Read};
use crate::dna;
use crate::dp::cigar::Op;
use crate::dp::{Kernel, Scoring, Task};
use crate::error::Result;
use crate::index::build::{budget, build};
use crate::index::bwt::{Interval, TextIndex};
use crate::index::file::IndexFile;
use crate::index::locate::Locator;
use crate::index::pack::PackedIndex;
use crate::index::{Index, Kind, verify, with_bwt};
use crate::io::input::bowtie2::Files;
use crate::io::input::bwa::BwaReference;
use crate::io::input::reader::{Dialect, Reader};
use crate::io::input::records::Records;
use crate::io::input::{bed, fasta, sheet, vcf};
use crate::io::tags;
use crate::reference::Reference;
use crate::reference::region::Names;
use crate::reference::section::{self, ContigTable};
use crate::sys::memory::Buffer;
use crate::sys::simd::{self, accelerated};
use crate::variants::gather::Gatherer;

fn parse_fasta(bytes: &[u8]) -> Result<Reference> {
    Ok(fasta::parse(Path::new("reference"), Box::new(Cursor::new(bytes.to_vec())))?.0)
}

pub struct RawIndex(Index);

impl RawIndex {
    pub fn build(fasta: &[u8]) -> Result<Self> {
        let reference = parse_fasta(fasta)?;
        let plan = budget::plan(&reference, None, None)?;
        build(reference, plan, &|_| Ok(())).map(Self)
    }

    pub fn open(path: &Path) -> Result<Self> {
        IndexFile::open(path)?.load(false).map(Self)
    }

    /// The samples to which the odds of an unseen locus are fitted, from single reads or pairs.
    pub fn write_unseen_samples(
        &self,
        seed: u64,
        fragments: usize,
        paired: bool,
        out: &mut dyn std::io::Write,
    ) -> std::io::Result<()> {
        crate::calibration::write_samples(&self.0, seed, fragments, paired, out)
    }

    /// The BWT's runs, each as its code and its number of rows.
    pub fn runs(&self) -> Vec<(u8, u64)> {
        let mut runs: Vec<(u8, u64)> = Vec::new();
        with_bwt!(self.0, bwt => accelerated!(for code in (0..bwt.rows()).map(|row| bwt.step_back(row).0) {
            match runs.last_mut() {
                Some(run) if run.0 == code => run.1 += 1,
                _ => runs.push((code, 1)),
            }
        }));
        runs
    }

    /// The sum of some rank queries.
    pub fn ranks(&self, queries: &[(u8, u64)]) -> u64 {
        let mut sum = 0;
        with_bwt!(self.0, bwt => accelerated!(for &(letter, row) in queries {
            sum += bwt.lf(dna::code(letter), row);
        }));
        sum
    }

    /// Plain backward search, one step after the other.
    pub fn rows(&self, pattern: &[u8]) -> (u64, u64) {
        let mut rows = Interval { start: 0, end: self.0.reference.text_len() + 1 };
        with_bwt!(self.0, bwt => accelerated!(for &letter in pattern.iter().rev() {
            rows = bwt.prepend(dna::code(letter), rows);
        }));
        (rows.start, rows.end)
    }

    /// The sum of the places of all rows.
    pub fn locate(&self, intervals: &[(u64, u64)]) -> u64 {
        let (mut locator, mut located) = (Locator::default(), Vec::new());
        intervals.iter().for_each(|&(start, end)| locator.push(Interval { start, end }, 0));
        locator.run(&self.0, &mut located);
        located.iter().map(|found| found.at).sum()
    }

    /// Aligns single reads, and returns how many have a place.
    pub fn align(&self, reads: &[Vec<u8>]) -> u64 {
        let (mut cascade, mut results) = (Cascade::default(), Results::default());
        let reads: Vec<Read> = reads.iter().map(|bases| Read::new(b"", bases)).collect();
        for batch in reads.chunks(BATCH_READS) {
            cascade.align(&self.0, &Options::default(), None, batch, &mut results);
        }
        cascade.take_work().settled.iter().sum()
    }

    /// Parses a region and, if it is one, extracts it.
    pub fn extract(&self, region: &str) -> Result<Vec<u8>> {
        let mut letters = Vec::new();
        self.0
            .reference
            .push_letters(Names::new(&self.0.reference).region(region)?.span, &mut letters);
        Ok(letters)
    }
}

#[derive(Default)]
pub struct Extender(Kernel, Vec<Op>);

impl Extender {
    /// The score of a read's codes in a window of codes, by the kernel whose cells have so many bits.
    pub fn score(&mut self, read: &[u8], window: &[u8], bits: u32) -> Option<i32> {
        // Only a task with a least score goes to the narrowest kernel.
        let least = if bits == u8::BITS { 1 } else { i32::MIN };
        let task = Task { scoring: Scoring::default(), clip: [5, 5], least, read, window };
        let path = match bits {
            u32::BITS => self.0.align_plain(&task, &mut self.1),
            _ => self.0.align(simd::level(), &task, &mut self.1),
        };
        path.map(|path| path.score)
    }
}

/// Parses a file of reads.
pub fn count_reads(path: &Path) -> Result<u64> {
    let file = std::fs::File::open(path).map_err(|cause| crate::Error::io(path, cause))?;
    let mut reader = Reader::new(path, Box::new(file), Dialect::default(), false)?;
    let (mut records, mut count) = (Records::default(), 0);
    while reader.next_block(&mut records)? {
        count += records.entries.len() as u64;
    }
    Ok(count)
}

/// Parses reads, and panics if one that is accepted could not be written as a SAM record.
pub fn check_reads(bytes: &[u8], switches: u8) -> Result<()> {
    let on = |bit: u8| switches >> bit & 1 == 1;
    let dialect =
        Dialect { phred64: on(0), keep_comments: on(1), patterns: on(2), ..Dialect::default() };
    let mut reader =
        Reader::new(Path::new("reads"), Box::new(Cursor::new(bytes.to_vec())), dialect, on(3))?;
    let mut records = Records::default();
    while reader.next_block(&mut records)? {
        for (read, extras) in (0..records.entries.len()).map(|number| records.get(number)) {
            assert!(
                !read.name.is_empty()
                    && read.name.iter().chain(read.qualities).all(u8::is_ascii_graphic)
            );
            assert!(read.qualities.is_empty() || read.qualities.len() == read.bases.len());
            assert!(read.bases.iter().all(|&letter| dna::iupac_set(letter) != 0));
            assert!(
                tags::fields(extras.tags)
                    .all(|field| tags::push_as_binary(field, &mut Vec::new()).is_some())
            );
        }
    }
    Ok(())
}

/// Parses a reference, and panics unless its stored form gives it back.
pub fn check_reference(bytes: &[u8]) -> Result<()> {
    let reference = parse_fasta(bytes)?;
    let words = Buffer::copy_of(reference.words())?.freeze();
    let again =
        ContigTable::decode(&section::encode(&reference)).and_then(|table| table.with_words(words));
    assert!(again.is_some_and(|again| again.contigs() == reference.contigs()
        && again.ambiguous_runs() == reference.ambiguous_runs()));
    Ok(())
}

/// Parses a sheet of lanes whose files are in `folder`, and panics if a lane is malformed.
pub fn check_sheet(bytes: &[u8], folder: &Path) -> Result<()> {
    for row in sheet::parse(bytes, folder).map_err(crate::Error::new)?.rows {
        assert!(matches!(row.files.len(), 1 | 2) && row.files.iter().all(|file| file.exists()));
        let mut fields = row.read_group.split('\t').skip(1);
        assert!(fields.all(|field| field.len() > 3 && !field.contains(char::is_control)));
    }
    Ok(())
}

/// Parses BED against two contigs, and panics if an interval lies outside its own.
pub fn check_bed(bytes: &[u8]) -> Result<()> {
    let reference = parse_fasta(b">a\nACGTACGTACGT\n>track\nGG\n")?;
    let raw = Box::new(std::io::Cursor::new(bytes.to_vec()));
    for interval in bed::parse(Path::new("fuzz"), raw, &reference)?.0 {
        let contig = &reference.contigs()[interval.contig];
        let span = interval.in_contig(contig);
        assert!(span.start <= span.end && span.end <= contig.len);
    }
    Ok(())
}

/// Parses VCF or BCF against a small genome. Panics if alleles that are accepted cannot be indexed,
/// or if aligning `reads` with them does.
pub fn check_variants(fasta: &[u8], bytes: &[u8], reads: &[Vec<u8>]) -> Result<()> {
    let (reference, raw) = (parse_fasta(fasta)?, Box::new(Cursor::new(bytes.to_vec())));
    let mut gatherer = Gatherer::new(&reference, 0.01);
    vcf::parse(Path::new("variants"), raw, &mut gatherer, &|_| Ok(()))?;
    let alleles = gatherer.finish().expect("alleles that fit the reference");
    let index = RawIndex::build(fasta)?.0.with_alleles(alleles, &|_, _| Ok(()));
    RawIndex(index.expect("their seeds")).align(reads);
    Ok(())
}

/// Opens an index file, locates its first rows, which must not panic whatever it holds if it is
/// a run-length index, and verifies it.
pub fn check_index(path: &Path) -> Result<()> {
    let index = RawIndex::open(path)?;
    if matches!(index.0.kind, Kind::RunLength(_)) {
        let rows = index.0.reference.text_len().min(1000);
        index.locate(&[(0, 1), (rows / 2, rows)]);
    }
    verify::verify(&index.0)
}

/// Unpacks, and panics if what comes out is no true index.
pub fn check_packed(bytes: &[u8]) -> Result<()> {
    let index = PackedIndex::open(Path::new("packed"), bytes)?.unpack(None, &|_| ())?;
    assert!(verify::verify(&index).is_ok());
    Ok(())
}

/// Reads bwa's `.ann`, `.amb`, `.pac`, `.bwt` and `.sa`, and panics if a base goes astray.
pub fn check_bwa_files(contents: [Option<Vec<u8>>; 5]) -> Result<()> {
    let theirs = BwaReference::decode(Path::new("bwa"), contents)?;
    assert_eq!(theirs.bases(), theirs.into_reference(Path::new("bwa"))?.0.bases());
    Ok(())
}

/// Reads bowtie2's `.1`, `.3` and `.4`.
pub fn check_bowtie2_files([first, stretches, codes]: [&[u8]; 3], is_large: bool) -> Result<()> {
    let files = Files { prefix: "bowtie2".into(), is_large };
    let theirs = files.decode(Cursor::new(first), stretches, codes.to_vec())?;
    theirs.into_reference(&files.prefix).map(drop)
}

/// A FASTA of repeat families, tandem arrays and unique sequence.
pub fn repetitive_fasta(seed: u64, bases: usize) -> Vec<u8> {
    let genome = crate::simulate::repetitive_genome(&mut fastrand::Rng::with_seed(seed), bases);
    [&b">families\n"[..], &genome, b"\n"].concat()
}
