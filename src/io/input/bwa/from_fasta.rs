//! A FASTA as bwa takes it, which is not quite as lfmap does: comments and empty contigs are kept,
//! and every byte of a sequence line is a base, in its own case.

use std::io::{self, BufRead, BufReader};
use std::path::Path;

use super::{Annotation, BwaReference, Hole, SEED, StandIns};
use crate::dna;
use crate::error::{Error, InFile, Result};
use crate::io::input::source::{self, Content};

const NO_COMMENT: &[u8] = b"(null)";

impl BwaReference {
    /// For a file that lfmap's own parser has accepted.
    pub fn from_fasta(path: &Path) -> Result<Self> {
        let raw = Box::new(source::open(path).in_file(path)?);
        let mut reference = Self::default();
        if let Content::Text(stream) = source::decode(raw).in_file(path)? {
            reference.push_lines(BufReader::with_capacity(1 << 17, stream)).in_file(path)?;
        }
        if reference.bases() == 0 {
            return Err(Error::in_file(
                path,
                "bwa would find no bases in it; do its lines end in CR alone?",
            ));
        }
        reference.codes.resize(reference.bases() as usize / 4 + 1, 0);
        Ok(reference)
    }

    fn push_lines(&mut self, mut input: impl BufRead) -> io::Result<()> {
        let (mut line, mut stand_ins) = (Vec::new(), StandIns::new(SEED));
        input.skip_until(b'>')?;
        line.push(b'>');
        while input.read_until(b'\n', &mut line)? > 0 {
            match line.strip_suffix(b"\n").unwrap_or(&line) {
                [b'>', header @ ..] => self.start_contig(header),
                letters => self.push_letters(letters, &mut stand_ins),
            }
            line.clear();
        }
        Ok(())
    }

    fn start_contig(&mut self, header: &[u8]) {
        let mut parts = header.splitn(2, |byte| byte.is_ascii_whitespace() || *byte == 0x0b);
        let name = parts.next().unwrap_or_default().to_vec();
        let comment = match parts.next().unwrap_or_default() {
            [] => NO_COMMENT,
            [text @ .., b'\r'] if !text.is_empty() => text,
            text => text,
        };
        let span = self.bases()..self.bases();
        self.contigs.push(Annotation { name, comment: comment.to_vec(), span, holes: 0 });
    }

    fn push_letters(&mut self, line: &[u8], stand_ins: &mut StandIns) {
        let Some(contig) = self.contigs.last_mut() else { return };
        let is_first_byte = contig.span.is_empty() && line.len() == 1;
        let letters = line.strip_suffix(b"\r").filter(|_| !is_first_byte).unwrap_or(line);
        let first = contig.span.end;
        contig.span.end += letters.len() as u64;
        self.codes.resize(contig.span.end.div_ceil(4) as usize, 0);
        for (position, &letter) in (first..).zip(letters) {
            let mut code = dna::code(letter & !0x20);
            if code == dna::N {
                code = stand_ins.next();
                match self.holes.last_mut().filter(|_| contig.holes > 0) {
                    Some(hole) if hole.span.end == position && hole.letter == letter => {
                        hole.span.end += 1
                    }
                    _ => {
                        self.holes.push(Hole { span: position..position + 1, letter });
                        contig.holes += 1;
                    }
                }
            }
            self.codes[position as usize / 4] |= code << (6 - position % 4 * 2);
        }
    }
}
