//! Reads intervals from BED, as people have it: with track lines, more columns and no order.

use std::ops::Range;
use std::path::Path;

use super::integrity::{Integrity, Watch};
use super::lines::Lines;
use super::source::{self, Content, Stream};
use crate::error::{Error, InFile, Result, quoted};
use crate::reference::region::Names;
use crate::reference::{Contig, Reference};

/// How many names of contigs a message shows.
const SHOWN_NAMES: usize = 3;

#[derive(Debug, PartialEq)]
pub struct Interval {
    pub contig: usize,
    /// In positions of the whole reference.
    pub span: Range<u64>,
    pub name: Option<String>,
}

impl Interval {
    pub fn in_contig(&self, contig: &Contig) -> Range<u64> {
        self.span.start - contig.start..self.span.end - contig.start
    }
}

/// Returns the intervals in the file's order, and what the user should be warned of.
pub fn read(path: &Path, reference: &Reference) -> Result<(Vec<Interval>, Vec<String>)> {
    parse(path, Box::new(source::open(path).in_file(path)?), reference)
}

pub fn parse(
    path: &Path,
    raw: Stream,
    reference: &Reference,
) -> Result<(Vec<Interval>, Vec<String>)> {
    let integrity = Integrity::default();
    let parsed = parse_watched(path, raw, &integrity.watch(), reference);
    parsed.map_err(|error| integrity.explain(error))?.finish(path)
}

fn parse_watched<'a>(
    path: &Path,
    raw: Stream,
    watch: &Watch,
    reference: &'a Reference,
) -> Result<Parser<'a>> {
    let Content::Text(stream) = source::decode_watched(raw, path, watch).in_file(path)? else {
        return Err(Error::in_file(path, "this is BAM, not BED"));
    };
    let (names, mut lines) = (Names::new(reference), Lines::new(stream));
    let mut parser = Parser { contigs: reference.contigs(), ..Parser::default() };
    while lines.advance().in_file(path)? {
        let line = lines.line();
        let outcome =
            if lines.is_partial { Err("it is too long".into()) } else { parser.add(line, &names) };
        outcome.map_err(|cause| match source::describe(line).filter(|_| parser.records <= 1) {
            Some(kind) => Error::in_file(path, format_args!("this is not BED, but {kind}")),
            None => {
                let number = parser.records;
                Error::in_file(path, format_args!("record {number} ({}): {cause}", quoted(line)))
            }
        })?;
    }
    Ok(parser)
}

#[derive(Default)]
struct Parser<'a> {
    contigs: &'a [Contig],
    records: usize,
    intervals: Vec<Interval>,
    /// The records on contigs that the reference lacks, and the first few of those names.
    strays: usize,
    stray_names: Vec<String>,
    /// The records that were cut at their contig's end.
    overhanging: usize,
}

/// Tabs part the fields if there are any, since a name may then hold spaces.
fn fields(line: &[u8]) -> Vec<&[u8]> {
    let tabbed: Vec<_> = line.split(|&byte| byte == b'\t').map(<[u8]>::trim_ascii).collect();
    match tabbed.get(..3) {
        Some(first) if first.iter().all(|field| !field.is_empty() && !field.contains(&b' ')) => {
            tabbed
        }
        _ => line.split(u8::is_ascii_whitespace).filter(|field| !field.is_empty()).collect(),
    }
}

fn number(field: &[u8]) -> Option<u64> {
    str::from_utf8(field).ok()?.parse().ok()
}

impl Parser<'_> {
    fn add(&mut self, line: &[u8], names: &Names) -> std::result::Result<(), String> {
        let fields = fields(line);
        let contig = fields.first().and_then(|name| names.id(str::from_utf8(name).ok()?));
        let span = fields.get(1..3).and_then(|ends| number(ends[0]).zip(number(ends[1])));
        let is_title = |field: &[u8]| field.to_ascii_lowercase().ends_with(b"start");
        let is_header = match fields[..] {
            _ if contig.is_some() && span.is_some() => false,
            [] | [[b'#', ..] | b"track" | b"browser", ..] => true,
            [_, second, ..] => self.records == 0 && is_title(second),
            [_] => false,
        };
        if is_header {
            return Ok(());
        }
        self.records += 1;
        let (start, end) =
            span.ok_or("BED needs a contig, a start and an end, the last two as whole numbers")?;
        if end < start {
            return Err("it ends before it starts".into());
        }
        let Some(contig) = contig else {
            let name = quoted(fields[0]);
            self.strays += 1;
            if self.stray_names.len() < SHOWN_NAMES && !self.stray_names.contains(&name) {
                self.stray_names.push(name);
            }
            return Ok(());
        };
        let Contig { start: origin, len, .. } = self.contigs[contig];
        if start >= len && end > len {
            return Err(format!(
                "its contig has only {len} bases; is the file for another assembly?"
            ));
        }
        self.overhanging += usize::from(end > len);
        let name = fields.get(3).filter(|name| !name.is_empty());
        let name = name.map(|name| String::from_utf8_lossy(name).into_owned());
        self.intervals.push(Interval { contig, span: origin + start..origin + end.min(len), name });
        Ok(())
    }

    fn finish(self, path: &Path) -> Result<(Vec<Interval>, Vec<String>)> {
        let known = self.contigs.iter().take(SHOWN_NAMES).map(|own| quoted(own.name.as_bytes()));
        let spellings = format!(
            "it has names such as {}, and the reference has {}",
            self.stray_names.join(", "),
            known.collect::<Vec<_>>().join(", ")
        );
        if self.records == 0 {
            return Err(Error::in_file(path, "it lists no intervals"));
        } else if self.intervals.is_empty() {
            let cause = format_args!("none of its contigs is in the reference: {spellings}");
            return Err(Error::in_file(path, cause));
        }
        let kinds = [
            (
                self.strays,
                format!("are left out, since the reference lacks their contigs: {spellings}"),
            ),
            (self.overhanging, "run past the end of their contig, and are cut there".into()),
        ];
        let warnings = kinds.into_iter().filter(|kind| kind.0 > 0).map(|(count, what)| {
            format!("{}: {count} of {} intervals {what}", path.display(), self.records)
        });
        Ok((self.intervals, warnings.collect()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing;

    fn parsed(text: &str) -> std::result::Result<(Vec<Interval>, Vec<String>), String> {
        let reference = testing::reference(&[vec![b'A'; 100], vec![b'C'; 50]]);
        let raw = Box::new(std::io::Cursor::new(text.as_bytes().to_vec()));
        parse(Path::new("t.bed"), raw, &reference).map_err(|error| error.to_string())
    }

    #[test]
    fn files_as_people_have_them_are_read() {
        let text = "\u{feff}browser position c0:1-9\ntrack name=\"a b\"\n# note\nChrom\tchromStart\tchromEnd\n\
                    c1\t5\t20\texon 1\t0\t+\n\nc0 10  30 \nc0\t20\t20\t\t0\ntrack\nc1\t40\t60";
        let expected = [
            (1, 105..120, Some("exon 1")),
            (0, 10..30, None),
            (0, 20..20, None),
            (1, 140..150, None),
        ]
        .map(|(contig, span, name)| Interval {
            contig,
            span,
            name: name.map(String::from),
        });
        for ending in ["\n", "\r\n", "\r"] {
            let (intervals, warnings) = parsed(&text.replace('\n', ending)).unwrap();
            assert_eq!(intervals, expected);
            assert!(matches!(&warnings[..], [only] if only.contains("1 of 4 intervals run past")));
        }
    }

    #[test]
    fn other_contigs_are_left_out_unless_all_are() {
        let (intervals, warnings) = parsed("c0\t1\t2\nchrM\t1\t2\n").unwrap();
        assert!(intervals.len() == 1 && warnings[0].contains("'chrM'"), "{warnings:?}");
        let error = parsed("chrc0\t1\t2\n").unwrap_err();
        assert!(error.contains("'chrc0'") && error.contains("'c0', 'c1'"), "{error}");
    }

    #[test]
    fn faults_are_named() {
        for (text, cause) in [
            ("", "no intervals"),
            ("track name=x\n", "no intervals"),
            ("c0\t1\t2\nc0\t5\n", "record 2"),
            ("c0\t-1\t2\n", "whole numbers"),
            ("c0\t1\t99999999999999999999\n", "whole numbers"),
            ("c0:1-20\n", "whole numbers"),
            ("c0\t9\t2\n", "ends before"),
            ("c1\t50\t60\n", "only 50 bases"),
            ("<html>\n", "HTML"),
        ] {
            let error = parsed(text).unwrap_err();
            assert!(error.starts_with("t.bed: ") && error.contains(cause), "{error}");
        }
    }
}
