//! The sheet of `--lanes`: a row for each lane, with its files and its read group's fields.

use std::ffi::OsStr;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use csv::{ByteRecord, ReaderBuilder, Trim};
use encoding_rs::WINDOWS_1252;

use super::source::{self, Content};
use crate::error::{Error, InFile, Result, quoted};

/// Far more than any sheet, and a guard against a file of reads given in its place.
const LARGEST_SHEET: u64 = 16 << 20;
/// SAM 1.6, section 1.3.
const READ_GROUP_TAGS: [&str; 14] =
    ["ID", "BC", "CN", "DS", "DT", "FO", "KS", "LB", "PG", "PI", "PL", "PM", "PU", "SM"];

pub struct Row {
    /// One file of reads, or two of mates.
    pub files: Vec<PathBuf>,
    /// An `@RG` line.
    pub read_group: String,
}

pub struct Sheet {
    pub rows: Vec<Row>,
    /// The names of the columns that mean nothing here.
    pub unused_columns: Vec<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Column {
    Reads,
    Mates,
    Field(&'static str),
}

impl Column {
    fn named(name: &str) -> Option<Self> {
        let name = name.replace(|letter: char| !letter.is_alphanumeric(), "").to_uppercase();
        let tag = match name.as_str() {
            "READS1" | "READS" | "READ1" | "R1" | "FASTQ1" | "FQ1" => return Some(Self::Reads),
            "READS2" | "MATES" | "READ2" | "R2" | "FASTQ2" | "FQ2" => return Some(Self::Mates),
            "SAMPLE" => "SM",
            "LIBRARY" => "LB",
            "PLATFORM" => "PL",
            other => other,
        };
        READ_GROUP_TAGS.into_iter().find(|&known| known == tag).map(Self::Field)
    }
}

/// Excel saves text in the Windows code page unless told otherwise.
fn text(cell: &[u8]) -> String {
    let decoded = str::from_utf8(cell).map_or_else(|_| WINDOWS_1252.decode(cell).0, Into::into);
    decoded.trim().to_owned()
}

/// A relative path starts from the sheet's folder or from the current one, whichever has the file.
fn locate(cell: &[u8], folder: &Path) -> std::result::Result<PathBuf, String> {
    let names = [PathBuf::from(OsStr::from_bytes(cell)), text(cell).into()];
    let places = names.iter().flat_map(|name| [folder.join(name), name.clone()]);
    let mut found = places.filter_map(|path| {
        Some((path.canonicalize().unwrap_or(path.clone()), path.exists().then_some(path)?))
    });
    let (real, first) = found.next().ok_or_else(|| format!("there is no file {}", text(cell)))?;
    match found.find(|(other, _)| *other != real) {
        Some((other, _)) => Err(format!(
            "{} could be {} or {}; give its whole path",
            text(cell),
            real.display(),
            other.display()
        )),
        None => Ok(first),
    }
}

fn row(
    number: usize,
    cells: &ByteRecord,
    columns: &[Option<Column>],
    folder: &Path,
) -> std::result::Result<Row, String> {
    if cells.iter().skip(columns.len()).any(|cell| !text(cell).is_empty()) {
        return Err("it has more cells than the first row has names".into());
    }
    let cell = |wanted: Column| {
        let cell = cells.get(columns.iter().position(|&column| column == Some(wanted))?)?;
        (!text(cell).is_empty()).then_some(cell)
    };
    let reads = cell(Column::Reads).ok_or("it has nothing under reads1")?;
    let files = [reads].into_iter().chain(cell(Column::Mates)).map(|name| locate(name, folder));
    let mut read_group = String::from("@RG");
    for tag in READ_GROUP_TAGS {
        let value = match cell(Column::Field(tag)).map(text) {
            Some(value) if value.contains(char::is_control) => {
                return Err(format!("its {tag} holds a tab, newline or other control character"));
            }
            Some(value) => value,
            None if tag == "ID" => format!("lane{number}"),
            None => continue,
        };
        read_group += &format!("\t{tag}:{value}");
    }
    Ok(Row { files: files.collect::<std::result::Result<_, _>>()?, read_group })
}

/// An error holds the cause alone.
fn parse(bytes: &[u8], folder: &Path) -> std::result::Result<Sheet, String> {
    let rows_by = |delimiter: u8| {
        let mut builder = ReaderBuilder::new();
        builder.delimiter(delimiter).has_headers(false).flexible(true).trim(Trim::All);
        let rows = builder.from_reader(bytes).into_byte_records().flatten();
        rows.filter(|cells| cells.iter().any(|cell| !text(cell).is_empty()))
    };
    // Spreadsheets separate cells by one of these, according to the format and the country.
    let (names, columns, rest) = b"\t,;"
        .iter()
        .find_map(|&delimiter| {
            let mut rows = rows_by(delimiter);
            let names: Vec<String> = rows.next()?.iter().map(text).collect();
            let columns: Vec<_> = names.iter().map(|name| Column::named(name)).collect();
            columns.contains(&Some(Column::Reads)).then_some((names, columns, rows))
        })
        .ok_or(if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
            "this is a workbook; save it as CSV or as tab-separated text"
        } else {
            "the first row must name the columns, such as reads1, reads2, ID, SM and LB"
        })?;
    let is_repeat = |at: &usize| columns[*at].is_some() && columns[..*at].contains(&columns[*at]);
    if let Some(at) = (0..columns.len()).find(is_repeat) {
        return Err(format!("the column {} repeats an earlier one", quoted(names[at].as_bytes())));
    }
    let rows = (1..).zip(rest).map(|(number, cells)| {
        row(number, &cells, &columns, folder).map_err(|cause| format!("lane {number}: {cause}"))
    });
    let rows = rows.collect::<std::result::Result<Vec<_>, _>>()?;
    if rows.is_empty() {
        return Err("it lists no lanes".into());
    }
    let unused = names
        .into_iter()
        .zip(&columns)
        .filter(|(name, column)| column.is_none() && !name.is_empty());
    Ok(Sheet { rows, unused_columns: unused.map(|(name, _)| name).collect() })
}

pub fn read(path: &Path) -> Result<Sheet> {
    let content = source::open(path).and_then(|file| source::decode(Box::new(file)));
    let (Content::Text(stream) | Content::Bam(stream)) = content.in_file(path)?;
    let mut bytes = Vec::new();
    stream.take(LARGEST_SHEET + 1).read_to_end(&mut bytes).in_file(path)?;
    if bytes.len() as u64 > LARGEST_SHEET {
        return Err(Error::in_file(path, "it is too large to be a sheet of lanes"));
    }
    parse(&bytes, path.parent().unwrap_or(Path::new("")))
        .map_err(|cause| Error::in_file(path, cause))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parsed(bytes: &[u8]) -> std::result::Result<Sheet, String> {
        parse(bytes, Path::new("data"))
    }

    #[test]
    fn every_dialect_gives_the_same_lanes() {
        for sheet in [
            &b"ID\tSM\treads1\treads2\na\tZo\xc3\xab, 1\tdwv.fa\tSRR059298_2.fq.gz\nb\t\tdwv.fa"[..],
            b"\xef\xbb\xbf\"id\",Sample,R1,R2,,\r\na,\"Zo\xc3\xab, 1\",dwv.fa,SRR059298_2.fq.gz,,\r\nb,,dwv.fa,,,\r\n,,,,,\r\n",
            b";;;\rfastq_1;fastq_2;ID;SM\r dwv.fa ;SRR059298_2.fq.gz;a\xa0;Zo\xeb, 1\rdata/dwv.fa;;b;\r",
        ] {
            let rows = parsed(sheet).unwrap().rows;
            assert_eq!(rows[0].read_group, "@RG\tID:a\tSM:Zo\u{eb}, 1");
            assert_eq!(rows[0].files, ["data/dwv.fa", "data/SRR059298_2.fq.gz"].map(Path::new));
            assert_eq!((rows.len(), &*rows[1].read_group, rows[1].files.len()), (2, "@RG\tID:b", 1));
        }
    }

    #[test]
    fn a_fault_is_named_with_its_lane() {
        for (sheet, cause) in [
            ("", "the first row must name the columns"),
            ("a\tdwv.fa\n", "the first row must name the columns"),
            ("PK\x03\x04", "a workbook"),
            ("ID\treads1\n", "no lanes"),
            ("ID\treads1\tSM\tsample\n", "'sample' repeats"),
            ("ID\treads1\na\tdwv.fa\nb\t\n", "lane 2: it has nothing under reads1"),
            ("ID\treads1\na\tdwv.fa\tx\n", "lane 1: it has more cells"),
            ("ID\treads1\na\tlost.fq\n", "lane 1: there is no file lost.fq"),
            ("ID\treads1\na\tREADME.md\n", "give its whole path"),
            ("ID,reads1\n\"a\nb\",dwv.fa\n", "control character"),
        ] {
            assert!(parsed(sheet.as_bytes()).err().unwrap().contains(cause), "{sheet}");
        }
    }
}
