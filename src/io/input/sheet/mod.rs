//! The sheet of `--lanes`: a row for each lane, with its files and its read group's fields.
//!
//! `scripts/workflow` reads sheets by the same rules, and `tests/fixtures/sheets.json` holds both to them.

mod cells;
mod columns;
mod files;
#[cfg(test)]
mod tests;

use std::io::Read;
use std::path::{Path, PathBuf};

use self::cells::{Cell, text};
use self::columns::{Column, Heading, READ_GROUP_TAGS};
use self::files::{locate, names_reads};
use super::source::{self, Content};
use crate::error::{Error, InFile, Result, quoted};

/// Far more than any sheet, and a guard against a file of reads given in its place.
const LARGEST_SHEET: u64 = 16 << 20;

/// An error holds the cause alone.
type Parsed<T> = std::result::Result<T, String>;

pub struct Row {
    /// One file of reads, or two of mates.
    pub files: Vec<PathBuf>,
    /// An `@RG` line.
    pub read_group: String,
}

pub struct Sheet {
    pub rows: Vec<Row>,
    /// For the caller to show.
    pub warnings: Vec<String>,
}

struct Parser<'a> {
    heading: Heading<'a>,
    folder: &'a Path,
}

impl Parser<'_> {
    fn cell<'c>(&self, cells: &'c [Cell], wanted: Column) -> Option<&'c Cell> {
        let at = self.heading.columns.iter().position(|&column| column == Some(wanted))?;
        cells.get(at).filter(|cell| !text(cell).is_empty())
    }

    /// The first name of reads in some text that is not taken as lanes.
    fn reads_among(&self, bytes: &[u8], lane: &[u8]) -> Option<String> {
        let ends = [self.heading.below.separator, b'\n', b'"'];
        let mut pieces = bytes.split(|byte| ends.contains(byte));
        pieces.find(|piece| names_reads(piece, lane, self.folder)).map(text)
    }

    /// Refuses a row that would lose a file: within quotes, or one column off.
    fn check_nothing_is_lost(&self, cells: &[Cell], reads: &[u8]) -> Parsed<()> {
        let Heading { names, columns, reads: at, .. } = &self.heading;
        let mut long_cells = cells.iter().filter(|cell| cell.contains(&b'\n'));
        if let Some(file) = long_cells.find_map(|cell| self.reads_among(cell, reads)) {
            return Err(format!(
                "a quote joins several lines into one cell, with {file} in it; remove stray quotes and ditto marks"
            ));
        }
        let lacks_mates =
            columns.contains(&Some(Column::Mates)) && self.cell(cells, Column::Mates).is_none();
        let filled = || cells.iter().enumerate().filter(|(_, cell)| !text(cell).is_empty());
        let next = filled().map(|(place, _)| place).find(|place| place > at);
        for (place, cell) in filled() {
            let Some(name) = names.get(place) else {
                return Err("it has more cells than the columns have names".into());
            };
            if (name.is_empty() || (lacks_mates && Some(place) == next))
                && text(cell) != text(reads)
                && names_reads(cell, reads, self.folder)
            {
                return Err(format!(
                    "{} is in column {}, which is not reads2; is a separator doubled or missing?",
                    text(cell),
                    place + 1
                ));
            }
        }
        Ok(())
    }

    fn lane(&self, number: usize, cells: &[Cell]) -> Parsed<Row> {
        let reads = self.cell(cells, Column::Reads);
        self.check_nothing_is_lost(cells, reads.map_or(&[], Vec::as_slice))?;
        let names = [reads.ok_or("it has nothing under reads1")?];
        let names = names.into_iter().chain(self.cell(cells, Column::Mates));
        let mut read_group = String::from("@RG");
        for tag in READ_GROUP_TAGS {
            let value = match self.cell(cells, Column::Field(tag)).map(|cell| text(cell)) {
                Some(value) if value.contains(char::is_control) => {
                    return Err(format!(
                        "its {tag} holds a tab, newline or other control character"
                    ));
                }
                Some(value) => value,
                None if tag == "ID" => format!("lane{number}"),
                None => continue,
            };
            read_group += &format!("\t{tag}:{value}");
        }
        let files = names.map(|name| locate(name, self.folder)).collect::<Parsed<_>>()?;
        Ok(Row { files, read_group })
    }

    /// Each row with its line, but for empty ones and the heading again, as joined sheets have it.
    fn rows(&self) -> Parsed<Vec<(usize, Vec<Cell>)>> {
        let (mut below, mut rows) = (self.heading.below, Vec::new());
        while !below.rest.is_empty() {
            let line = below.line;
            let cells = below.next_row().map_err(|cause| format!("line {line}: {cause}"))?;
            let columns = cells.iter().map(|cell| Column::named(&text(cell)));
            if cells.iter().any(|cell| !text(cell).is_empty())
                && !columns.eq(self.heading.columns.iter().copied())
            {
                rows.push((line, cells));
            }
        }
        Ok(rows)
    }

    fn check_heading(&self, bytes: &[u8], lane: &[u8]) -> Parsed<()> {
        let Heading { line, names, columns, .. } = &self.heading;
        let is_repeat = |&at: &usize| columns[at].is_some() && columns[..at].contains(&columns[at]);
        if let Some(at) = (0..columns.len()).find(is_repeat) {
            let name = quoted(names[at].as_bytes());
            return Err(format!("line {line}: the column {name} repeats an earlier one"));
        }
        let above = (1..*line).zip(bytes.split(|&byte| byte == b'\n'));
        let above = above.filter(|(_, own)| !text(own).starts_with('#'));
        let names = names.iter().map(|name| (*line, name.as_bytes()));
        match above.chain(names).find_map(|(at, own)| Some((at, self.reads_among(own, lane)?))) {
            Some((at, file)) => Err(format!(
                "line {at}: {file} is not below the names of the columns; move it, or start a note with #"
            )),
            None => Ok(()),
        }
    }

    fn warnings(&self, rows: &[(usize, Vec<Cell>)]) -> Vec<String> {
        let Heading { names, columns, .. } = &self.heading;
        let mut is_filled = vec![false; names.len()];
        for (at, cell) in rows.iter().flat_map(|row| row.1.iter().enumerate()) {
            if let Some(is_filled) = is_filled.get_mut(at) {
                *is_filled |= !text(cell).is_empty();
            }
        }
        let unused = (0..names.len()).filter(|&at| columns[at].is_none());
        let unused = unused.filter_map(|at| match names[at].as_str() {
            "" => is_filled[at].then(|| format!("column {}, which has no name", at + 1)),
            name => Some(name.to_owned()),
        });
        let unused = Some(unused.collect::<Vec<_>>().join(", ")).filter(|names| !names.is_empty());
        let hashed = rows.iter().find(|(_, cells)| text(&cells[0]).starts_with('#'));
        let hashed = hashed.map(|(line, _)| format!("line {line} starts with #, but is a lane"));
        let unused = unused.map(|names| format!("these columns are not used: {names}"));
        unused.into_iter().chain(hashed).collect()
    }
}

/// `folder` is where the sheet lies.
pub fn parse(bytes: &[u8], folder: &Path) -> Parsed<Sheet> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err("this is a workbook; save it as CSV or as tab-separated text".into());
    }
    if bytes.contains(&0) {
        return Err("this is not text in UTF-8, UTF-16 or Windows-1252; save it as CSV".into());
    }
    let bytes = cells::with_plain_line_ends(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes));
    let heading = Heading::find(&bytes, folder).ok_or(
        "a row must name the columns, such as reads1, reads2, ID, SM and LB, with tabs, commas or semicolons between them",
    )?;
    let parser = Parser { heading, folder };
    let rows = parser.rows()?;
    let first = rows.first().and_then(|(_, cells)| parser.cell(cells, Column::Reads));
    parser.check_heading(&bytes, first.map_or(&[], Vec::as_slice))?;
    if rows.is_empty() {
        return Err("it lists no lanes".into());
    }
    let lanes = (1..).zip(&rows).map(|(number, (line, cells))| {
        parser.lane(number, cells).map_err(|cause| format!("line {line}, lane {number}: {cause}"))
    });
    Ok(Sheet { rows: lanes.collect::<Parsed<_>>()?, warnings: parser.warnings(&rows) })
}

pub fn read(path: &Path) -> Result<Sheet> {
    let content = source::open(path).and_then(|file| source::decode(Box::new(file)));
    let (Content::Text(stream) | Content::Bam(stream) | Content::Cram(stream)) =
        content.in_file(path)?;
    let mut bytes = Vec::new();
    stream.take(LARGEST_SHEET + 1).read_to_end(&mut bytes).in_file(path)?;
    if bytes.len() as u64 > LARGEST_SHEET {
        return Err(Error::in_file(path, "it is too large to be a sheet of lanes"));
    }
    parse(&bytes, path.parent().unwrap_or(Path::new("")))
        .map_err(|cause| Error::in_file(path, cause))
}
