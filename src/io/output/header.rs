//! The SAM header (SAM 1.6, section 1.3).

use std::ffi::OsString;
use std::fmt::Write;

use crate::error::{Error, Result, quoted};
use crate::reference::Contig;

const PROGRAM: &str = env!("CARGO_PKG_NAME");

/// Header lines from the user or from a BAM input, each one valid.
#[derive(Default)]
pub struct Lines(Vec<String>);

/// The value of a field of a header line.
fn value<'a>(line: &'a str, key: &str) -> Option<&'a str> {
    line.split('\t').skip(1).find_map(|field| field.strip_prefix(key)?.strip_prefix(':'))
}

/// Reads `\t`, `\n` and `\\` in an argument as bwa does.
pub fn unescape(argument: &str) -> String {
    let parts = argument.split("\\\\").map(|part| part.replace("\\t", "\t").replace("\\n", "\n"));
    parts.collect::<Vec<_>>().join("\\")
}

impl Lines {
    /// An error holds the cause alone.
    pub fn add(&mut self, line: &str) -> Result<()> {
        // A script's unset variable leaves a field with no value, which SAM cannot hold.
        let has_value = |field: &&str| {
            line.starts_with("@CO") || !matches!(field.as_bytes(), [] | [_, _, b':'])
        };
        let line = &line.split('\t').filter(has_value).collect::<Vec<_>>().join("\t");
        let refuse = |cause: &str| {
            Err(Error::new(format_args!("header line {}: {cause}", quoted(line.as_bytes()))))
        };
        let (kind, fields) = line.split_once('\t').unwrap_or((line, ""));
        let is_field = |field: &str| matches!(field.as_bytes(), [first, second, b':', _, ..] if first.is_ascii_alphabetic() && second.is_ascii_alphanumeric());
        if line.contains(|letter: char| letter.is_control() && letter != '\t') {
            return refuse("it holds a newline or another control character");
        }
        if !["@HD", "@SQ", "@RG", "@PG", "@CO"].contains(&kind) || fields.is_empty() {
            return refuse("expected @HD, @SQ, @RG, @PG or @CO, a tab, and fields");
        }
        if kind != "@CO" && !fields.split('\t').all(is_field) {
            return refuse("each field must be of the form XX:value");
        }
        if kind == "@HD"
            && (value(line, "VN").is_none() || matches!(value(line, "SO"), Some("coordinate")))
        {
            return refuse("it needs a VN, and lfmap's output is not sorted by coordinate");
        }
        if matches!(kind, "@RG" | "@PG") && self.0.contains(line) {
            return Ok(());
        }
        if matches!(kind, "@RG" | "@PG") {
            let Some(id) = value(line, "ID").filter(|id| id.is_ascii()) else {
                return refuse("it needs an ID, in ASCII");
            };
            if self.of(kind).any(|other| value(other, "ID") == Some(id)) {
                return refuse("its ID is taken");
            }
        }
        self.0.push(line.to_owned());
        Ok(())
    }

    /// Adds the argument of `-R` and returns its ID.
    pub fn add_read_group(&mut self, argument: &str) -> Result<String> {
        if argument.contains(char::is_control) {
            return Err(Error::usage(
                "-R holds a literal tab, newline or other control character; write a tab as \\t",
            ));
        }
        let line = unescape(argument);
        if !line.starts_with("@RG\t") {
            return Err(Error::usage(
                "-R must start with @RG\\t, as in '@RG\\tID:run1\\tSM:sample1'",
            ));
        }
        self.add(&line).map_err(|cause| Error::usage(format_args!("-R: {cause}")))?;
        Ok(value(&line, "ID").unwrap_or_default().to_owned())
    }

    /// Adds what still holds of a BAM input's header.
    pub fn inherit(&mut self, text: &[u8], with_read_groups: bool) -> Result<()> {
        let is_kept = |line: &&str| {
            line.starts_with("@PG")
                || line.starts_with("@CO\t")
                || (with_read_groups && line.starts_with("@RG"))
        };
        String::from_utf8_lossy(text).lines().filter(is_kept).try_for_each(|line| self.add(line))
    }

    fn of(&self, kind: &str) -> impl DoubleEndedIterator<Item = &str> {
        self.0.iter().map(String::as_str).filter(move |line| line.starts_with(kind))
    }

    /// The whole header. `notes` gives the fields that a contig has beyond name, length and MD5.
    pub fn render(
        &self,
        contigs: &[Contig],
        notes: impl Fn(u32) -> &'static str,
        command: &[OsString],
    ) -> Result<String> {
        let mut text = format!(
            "{}\n",
            self.of("@HD").next_back().unwrap_or("@HD\tVN:1.6\tSO:unsorted\tGO:query")
        );
        let describes = |(line, contig): (&str, &Contig)| {
            value(line, "SN") == Some(&contig.name)
                && value(line, "LN") == Some(&contig.len.to_string())
        };
        match self.of("@SQ").count() {
            0 => (0..).zip(contigs).for_each(|(id, contig)| {
                let _ = writeln!(
                    text,
                    "@SQ\tSN:{}\tLN:{}\tM5:{}{}",
                    contig.name,
                    contig.len,
                    contig.md5_hex(),
                    notes(id)
                );
            }),
            count if count == contigs.len() && self.of("@SQ").zip(contigs).all(describes) => {}
            _ => {
                return Err(Error::new(
                    "the @SQ lines of -H must give the reference's contigs and lengths, in order",
                ));
            }
        }
        for line in ["@SQ", "@RG", "@PG", "@CO"].into_iter().flat_map(|kind| self.of(kind)) {
            text.extend([line, "\n"]);
        }
        let taken: Vec<&str> = self.of("@PG").filter_map(|line| value(line, "ID")).collect();
        let mut ids = std::iter::once(PROGRAM.to_owned())
            .chain((1..).map(|number| format!("{PROGRAM}.{number}")));
        let id = ids.find(|id| !taken.contains(&id.as_str())).unwrap_or_default();
        let previous = taken.last().map(|id| format!("\tPP:{id}")).unwrap_or_default();
        let _ = write!(
            text,
            "@PG\tID:{id}\tPN:{PROGRAM}{previous}\tVN:{}\tCL:",
            env!("CARGO_PKG_VERSION")
        );
        for &byte in command.join(" ".as_ref()).as_encoded_bytes() {
            match byte {
                b' '..=b'~' => text.push(byte.into()),
                _ => text.extend(byte.escape_ascii().map(char::from)),
            }
        }
        Ok(text + "\n")
    }
}
