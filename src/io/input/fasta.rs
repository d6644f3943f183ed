//! Reads a reference from FASTA.

use std::path::Path;

use super::integrity::{Integrity, Watch};
use super::lines::{Lines, MAX_LINE_BYTES, split_header};
use super::source::{self, Content, Stream};
use crate::dna;
use crate::error::{Error, InFile, Result, quoted};
use crate::reference::{Reference, ReferenceBuilder, is_sam_name};

const MAX_NAME_BYTES: usize = 4096;
/// Letters handed to the builder at a time.
const PIECE: usize = 1 << 16;
const SKIP: u8 = 0;
const INVALID: u8 = 1;

/// What each byte of a sequence line stands for.
static LETTERS: [u8; 256] = {
    let (mut letters, mut byte) = ([INVALID; 256], 0);
    while byte < letters.len() {
        letters[byte] = match (byte as u8).to_ascii_uppercase() {
            letter @ (b'X' | b'.' | b'-') => letter,
            // Position numbers and spaces, with the no-break ones of web pages.
            b'0'..=b'9' | b' ' | b'\t' | 0xc2 | 0xa0 => SKIP,
            letter if dna::iupac_set(letter) != 0 => letter,
            _ => INVALID,
        };
        byte += 1;
    }
    letters
};

/// Returns the reference and what the user should be warned of.
pub fn read(path: &Path) -> Result<(Reference, Vec<String>)> {
    parse(path, Box::new(source::open(path).in_file(path)?))
}

pub fn parse(path: &Path, raw: Stream) -> Result<(Reference, Vec<String>)> {
    let integrity = Integrity::default();
    parse_watched(path, raw, &integrity.watch()).map_err(|error| integrity.explain(error))
}

fn parse_watched(path: &Path, raw: Stream, watch: &Watch) -> Result<(Reference, Vec<String>)> {
    let Content::Text(stream) = source::decode_watched(raw, path, watch).in_file(path)? else {
        return Err(Error::in_file(
            path,
            "this is BAM or CRAM, not a FASTA reference; are the reads and the reference swapped?",
        ));
    };
    let mut parser = Parser::default();
    parser.run(Lines::new(stream)).map_err(|cause| match parser.contigs {
        0 => Error::in_file(path, cause),
        number => Error::in_file(
            path,
            format_args!("record {number} ({}): {cause}", quoted(&parser.name)),
        ),
    })?;
    let listed = |names: &[String]| {
        let shown = names.iter().take(5).cloned().collect::<Vec<_>>().join(", ");
        if names.len() > 5 { format!("{shown} and {} more", names.len() - 5) } else { shown }
    };
    let kinds = [
        ("empty contigs are left out", &parser.builder.empty),
        ("SAM forbids these contig names, so some tools will refuse them", &parser.forbidden),
    ];
    let warnings = kinds.into_iter().filter(|(_, names)| !names.is_empty());
    let warnings = warnings
        .map(|(what, names)| format!("{}: {what}: {}", path.display(), listed(names)))
        .collect();
    Ok((parser.builder.finish().map_err(|cause| Error::in_file(path, cause))?, warnings))
}

#[derive(Default)]
struct Parser {
    builder: ReferenceBuilder,
    letters: Vec<u8>,
    contigs: u64,
    name: Vec<u8>,
    forbidden: Vec<String>,
}

impl Parser {
    fn run(&mut self, mut lines: Lines) -> Result<()> {
        let mut continued = false;
        while lines.advance().map_err(Error::new)? {
            match lines.line() {
                [b'>' | b';', ..] if !continued && lines.is_partial => {
                    return Err(Error::new(format_args!(
                        "a header line is longer than the limit of {MAX_LINE_BYTES} bytes"
                    )));
                }
                [b';', ..] if !continued => {}
                [b'>', header @ ..] if !continued => self.start_contig(header)?,
                line if self.contigs == 0 => {
                    let fastq = line
                        .starts_with(b"@")
                        .then_some("FASTQ; are the reads and the reference swapped?");
                    return Err(match source::describe(line).or(fastq) {
                        Some(kind) => {
                            Error::new(format_args!("not a FASTA reference: it looks like {kind}"))
                        }
                        None => Error::new(format_args!(
                            "not a FASTA reference: it starts with {}, not '>'",
                            quoted(line)
                        )),
                    });
                }
                line => self.push_line(line)?,
            }
            continued = lines.is_partial;
        }
        self.flush()?;
        self.builder.close_contig();
        Ok(())
    }

    fn start_contig(&mut self, header: &[u8]) -> Result<()> {
        self.flush()?;
        let word = split_header(header).0;
        self.contigs += 1;
        self.name.clear();
        self.name
            .extend(word.iter().map(|&byte| if byte.is_ascii_graphic() { byte } else { b'_' }));
        if word.len() > MAX_NAME_BYTES {
            return Err(Error::new(format_args!(
                "the name is longer than the limit of {MAX_NAME_BYTES} bytes"
            )));
        }
        if self.name != word {
            self.forbidden.push(format!("{} (written as {})", quoted(word), quoted(&self.name)));
        } else if !is_sam_name(word) {
            self.forbidden.push(quoted(word));
        }
        self.builder.start_contig(&self.name)
    }

    fn push_line(&mut self, line: &[u8]) -> Result<()> {
        let first = self.letters.len();
        self.letters.extend(line.iter().map(|&byte| LETTERS[usize::from(byte)]));
        if self.letters[first..].iter().min().is_some_and(|&least| least <= INVALID) {
            if let Some(&byte) = line.iter().find(|&&byte| LETTERS[usize::from(byte)] == INVALID) {
                return Err(Error::new(not_a_base(byte)));
            }
            self.letters.truncate(first);
            self.letters.extend(
                line.iter()
                    .map(|&byte| LETTERS[usize::from(byte)])
                    .filter(|&letter| letter != SKIP),
            );
        }
        if self.letters.len() >= PIECE { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        if !self.letters.is_empty() {
            self.builder.push_letters(&self.letters)?;
            self.letters.clear();
        }
        Ok(())
    }
}

pub fn not_a_base(byte: u8) -> String {
    let hint = match byte.to_ascii_uppercase() {
        b'E' | b'F' | b'I' | b'L' | b'P' | b'Q' | b'*' => "; is this protein?",
        b'>' => "; is a newline missing before a header?",
        b'<' => "; is this HTML?",
        _ => "",
    };
    format!("the sequence holds {}, which is no DNA letter{hint}", quoted(&[byte]))
}
