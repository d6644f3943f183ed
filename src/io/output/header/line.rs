//! One header line: noodles parses it, and this adds what SAM 1.6, section 1.3, says of values.

use std::error::Error;

use noodles_sam::header::Parser;
use noodles_sam::header::record::value::Map;
use noodles_sam::header::record::value::map::Inner;

use crate::io::tags;
use crate::reference::is_sam_name;

const PLATFORMS: [&str; 12] = [
    "CAPILLARY",
    "DNBSEQ",
    "ELEMENT",
    "HELICOS",
    "ILLUMINA",
    "IONTORRENT",
    "LS454",
    "ONT",
    "PACBIO",
    "SINGULAR",
    "SOLID",
    "ULTIMA",
];

/// Reads `\t`, `\n` and `\\` in an argument as bwa does.
pub fn unescape(argument: &str) -> String {
    let parts = argument.split("\\\\").map(|part| part.replace("\\t", "\t").replace("\\n", "\n"));
    parts.collect::<Vec<_>>().join("\\")
}

/// The value of a field, other than the one or two that the line's kind requires.
pub fn value<'a, I: Inner>(line: &'a Map<I>, tag: &[u8; 2]) -> Option<&'a [u8]> {
    line.other_fields().get(tag).map(|value| value.as_slice())
}

/// A header of this line alone. An error holds the cause alone.
pub fn parse(line: &str) -> Result<noodles_sam::Header, String> {
    if line.contains('\0') {
        return Err("it holds a NUL, which would end the header of a BAM file".into());
    }
    let mut parser = Parser::default();
    let line = if line.starts_with("@CO") { line.to_owned() } else { checked_fields(line)? };
    parser.parse_partial(line.as_bytes()).map_err(|error| {
        let causes = std::iter::successors(Some(&error as &dyn Error), |&error| error.source());
        causes.skip(2).map(ToString::to_string).collect::<Vec<_>>().join(": ")
    })?;
    Ok(parser.finish())
}

/// Leaves out fields with no value, which SAM cannot hold and a script's unset variable makes.
fn checked_fields(line: &str) -> Result<String, String> {
    let fields: Vec<&str> =
        line.split('\t').filter(|field| !matches!(field.as_bytes(), [] | [_, _, b':'])).collect();
    let is_field = |field: &&str| matches!(*field.as_bytes(), [first, second, b':', ..] if tags::is_name([first, second]));
    match fields[..] {
        _ if fields.iter().any(|field| field.contains(char::is_control)) => {
            Err("it holds a newline or another control character".into())
        }
        ["@HD" | "@SQ" | "@RG" | "@PG", _, ..] if fields[1..].iter().all(is_field) => {
            // noodles lets this pass under an old version of SAM.
            let mut seen = std::collections::HashSet::new();
            match fields[1..].iter().find(|field| !seen.insert(&field[..2])) {
                Some(again) => Err(format!("duplicate tag: {}", &again[..2])),
                None => Ok(fields.join("\t")),
            }
        }
        ["@HD" | "@SQ" | "@RG" | "@PG", _, ..] => {
            Err("each field must be of the form XX:value".into())
        }
        _ => Err("expected @HD, @SQ, @RG, @PG or @CO, a tab, and fields".into()),
    }
}

/// Mends what samtools reads past: control characters, stray text and a field given again.
pub fn mend(line: &str) -> String {
    let (mut fields, mut seen) = (line.split('\t'), std::collections::HashSet::new());
    let kind = fields.next().unwrap_or_default().to_owned();
    let is_new = |field: &&str| matches!(*field.as_bytes(), [first, second, b':', _, ..] if tags::is_name([first, second]) && seen.insert([first, second]));
    fields
        .filter(is_new)
        .fold(kind, |line, field| line + "\t" + &field.replace(char::is_control, " "))
}

/// The fields of a valid line whose values SAM does not allow, though samtools takes them.
pub fn warnings(line: &str) -> impl Iterator<Item = String> {
    let fields = line.split('\t').skip(1).filter(|_| !line.starts_with("@CO"));
    fields.filter_map(|field| field.split_once(':')).filter_map(|(tag, value)| {
        let expected = match (&line[..3], tag) {
            _ if value.is_empty() => return None,
            ("@RG", "PL") if !PLATFORMS.contains(&value.to_uppercase().as_str()) => {
                format!("one of {}", PLATFORMS.join(", "))
            }
            ("@RG", "PI") if value.parse::<u32>().is_err() => "a whole number".into(),
            ("@RG", "DT") if !starts_with_date(value) => "a date such as 2024-05-31".into(),
            ("@RG", "FO")
                if value != "*" && value.contains(|flow| !"ACMGRSVTWYHKDBN".contains(flow)) =>
            {
                "IUPAC letters".into()
            }
            ("@SQ", "TP") if !matches!(value, "linear" | "circular") => "linear or circular".into(),
            ("@SQ", "AN") if !value.split(',').all(|name| is_sam_name(name.as_bytes())) => {
                "valid names with commas between them".into()
            }
            ("@HD", "SS") if !value.split(':').all(is_sort_key) => {
                "keys of letters, digits, _ and -".into()
            }
            (_, "DS" | "CL") => return None,
            _ if !value.is_ascii() => "ASCII".into(),
            _ => return None,
        };
        Some(format!("{} {tag}:{value} is kept, but SAM asks for {expected}", &line[..3]))
    })
}

fn is_sort_key(key: &str) -> bool {
    !key.is_empty() && key.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte))
}

/// ISO 8601, with or without its hyphens.
fn starts_with_date(value: &str) -> bool {
    let shape = value.replace(|letter: char| letter.is_ascii_digit(), "0");
    matches!(shape.split('T').next(), Some("0000-00-00" | "00000000"))
}
