//! The parsers of FASTA and FASTQ against needletail's.

use std::io::Cursor;
use std::path::Path;

use fastrand::Rng;

use super::fasta;
use super::reader::{Dialect, Reader};
use super::records::Records;

/// Name, bases and qualities.
type Parsed = Option<Vec<[Vec<u8>; 3]>>;

fn by_lfmap(file: &[u8]) -> Parsed {
    let raw = Box::new(Cursor::new(file.to_vec()));
    let mut reader = Reader::new(Path::new(""), raw, Dialect::default(), false).ok()?;
    let (mut records, mut parsed) = (Records::default(), Vec::new());
    while reader.next_block(&mut records).ok()? {
        let reads = (0..records.entries.len()).map(|number| records.get(number).0);
        parsed
            .extend(reads.map(|read| [read.name, read.bases, read.qualities].map(<[u8]>::to_vec)));
    }
    Some(parsed)
}

fn by_needletail(file: &[u8]) -> Parsed {
    let (mut reader, mut parsed) = (needletail::parse_fastx_reader(file).ok()?, Vec::new());
    while let Some(record) = reader.next() {
        let record = record.ok()?;
        let name = record.id().split(u8::is_ascii_whitespace).next()?.to_vec();
        parsed.push([
            name,
            record.seq().to_ascii_uppercase(),
            record.qual().unwrap_or(b"").to_vec(),
        ]);
    }
    Some(parsed)
}

fn random_file(rng: &mut Rng, is_fastq: bool, records: usize) -> Vec<u8> {
    let (mut lines, width) = (Vec::new(), rng.usize(1..200));
    for number in 0..records {
        let (len, letters) =
            ([width, rng.usize(1..300)][rng.usize(..2)], [5, 5, 9][rng.usize(..3)]);
        let bases: Vec<u8> = (0..len).map(|_| b"ACGTNacgt"[rng.usize(..letters)]).collect();
        let title = format!("r{number}{}", ["", " @a >b", "\t+"][rng.usize(..3)]);
        if is_fastq {
            let qualities = bases.iter().map(|_| rng.u8(b'!'..=b'~')).collect();
            let again = if rng.bool() { &title[..] } else { "" };
            lines.extend([
                format!("@{title}").into(),
                bases,
                format!("+{again}").into(),
                qualities,
            ]);
        } else {
            lines.push(format!(">{title}").into());
            lines.extend(bases.chunks(width).map(<[u8]>::to_vec));
        }
    }
    lines.extend(rng.bool().then(Vec::new));
    lines.join(["\n", "\r\n"][rng.usize(..2)].as_bytes())
}

#[test]
fn reads_are_those_of_needletail() {
    let mut rng = Rng::with_seed(3);
    for round in 0..200 {
        let is_fastq = round % 2 == 0;
        let file = random_file(&mut rng, is_fastq, if round < 4 { 5000 } else { 5 });
        assert!(by_lfmap(&file).is_some() && by_lfmap(&file) == by_needletail(&file), "{round}");
        let cut = &file[..rng.usize(1..file.len())];
        // Whatever lfmap takes of a cut FASTQ file is whole records.
        if let (Some(own), true) = (by_lfmap(cut), is_fastq) {
            assert_eq!(Some(own), by_needletail(cut.trim_ascii_end()), "{round}");
        }
    }
}

/// With CRLF, no record takes the fast path.
#[test]
fn the_fast_path_judges_damaged_files_as_the_general_one() {
    let mut rng = Rng::with_seed(6);
    for round in 0..1500 {
        let mut file = random_file(&mut rng, true, 4);
        file.retain(|&byte| byte != b'\r');
        for _ in 0..rng.usize(..3) {
            let at = rng.usize(..file.len());
            let damage = rng.bool().then(|| b"\n\r\t @+\xa0A"[rng.usize(..8)]);
            file.splice(at..at + rng.usize(..2), damage);
        }
        let lines: Vec<&[u8]> = file.split(|&byte| byte == b'\n').collect();
        assert_eq!(by_lfmap(&file), by_lfmap(&lines.join(&b"\r\n"[..])), "{round}");
    }
}

#[test]
fn contigs_are_those_of_needletail() {
    let mut rng = Rng::with_seed(4);
    for _ in 0..50 {
        let file = random_file(&mut rng, false, 20);
        let reference = fasta::parse(Path::new(""), Box::new(Cursor::new(file.clone()))).unwrap().0;
        let contigs = reference.contigs().iter().map(|contig| {
            let mut letters = Vec::new();
            reference.push_letters(contig.start..contig.end(), &mut letters);
            [contig.name().into(), letters, Vec::new()]
        });
        assert_eq!(Some(contigs.collect()), by_needletail(&file));
    }
}

/// The reason for a parser of lfmap's own. If this fails, weigh needletail again.
#[test]
fn needletail_refuses_files_that_lfmap_takes() {
    let clean = by_needletail(b"@a\nACGT\n+\nIIII\n@b\nAC\n+\nII\n");
    for file in [
        "@a\nAC\nGT\n+\nII\nII\n@b\nAC\n+\nII\n",
        "@a\nACGT\n+\nIIII\n\n@b\nAC\n+\nII\n",
        "@a\rACGT\r+\rIIII\r@b\rAC\r+\rII\r",
        "@a\nACGT \n+\nIIII\n@b\nAC\n+\nII\n",
    ] {
        assert_eq!(
            (by_lfmap(file.as_bytes()), by_needletail(file.as_bytes())),
            (clean.clone(), None)
        );
    }
}
