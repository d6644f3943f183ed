//! What the columns of a sheet mean, and which line names them.

use std::path::Path;

use super::cells::{Rows, text};
use super::files::locate;

/// SAM 1.6, section 1.3.
pub const READ_GROUP_TAGS: [&str; 14] =
    ["ID", "BC", "CN", "DS", "DT", "FO", "KS", "LB", "PG", "PI", "PL", "PM", "PU", "SM"];
/// Spreadsheets use one of the first three, according to the format and the country.
const SEPARATORS: &[u8] = b"\t,;|";
/// Far more than any title and notes.
const MOST_LINES_ABOVE: usize = 200;

#[derive(Clone, Copy, PartialEq)]
pub enum Column {
    Reads,
    Mates,
    Field(&'static str),
}

impl Column {
    pub fn named(name: &str) -> Option<Self> {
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

/// The row that names the columns.
pub struct Heading<'a> {
    pub line: usize,
    pub names: Vec<String>,
    pub columns: Vec<Option<Column>>,
    /// The place of [`Column::Reads`].
    pub reads: usize,
    pub below: Rows<'a>,
}

impl<'a> Heading<'a> {
    fn at(mut rows: Rows<'a>) -> Option<Self> {
        let line = rows.line;
        let names: Vec<String> = rows.next_row().ok()?.iter().map(|cell| text(cell)).collect();
        let columns: Vec<_> = names.iter().map(|name| Column::named(name)).collect();
        let reads = columns.iter().position(|&column| column == Some(Column::Reads))?;
        Some(Self { line, names, columns, reads, below: rows })
    }

    fn known(&self) -> usize {
        self.columns.iter().flatten().count()
    }

    /// A title may hold a word such as "reads" too, so this takes the line that names the most
    /// columns, of those above the first lane. Each is read alone, so quotes in a title do no harm.
    pub fn find(bytes: &'a [u8], folder: &Path) -> Option<Self> {
        let (mut separators, mut rest, mut best) = (SEPARATORS.to_vec(), bytes, None::<Self>);
        let lines = bytes.split_inclusive(|&byte| byte == b'\n').take(MOST_LINES_ABOVE);
        for (line, own) in (1..).zip(lines) {
            let rows = move |separator: u8| Rows { rest, separator, line };
            if let Some(best) = &best
                && let Ok(cells) = rows(best.below.separator).next_row()
                && cells.get(best.reads).is_some_and(|cell| locate(cell, folder).is_ok())
            {
                break;
            }
            if let [b's', b'e', b'p', b'=', given @ (b'\t' | b' '..=b'~'), ..] =
                *text(own).trim_start_matches('"').to_lowercase().as_bytes()
            {
                separators.insert(0, given);
            }
            let found = separators.iter().rev().filter_map(|&separator| Self::at(rows(separator)));
            let found = found.max_by_key(|heading| (heading.known(), heading.names.len()));
            best = best.into_iter().chain(found).max_by_key(Self::known);
            rest = &rest[own.len()..];
        }
        best
    }
}
