//! Read structures in fgbio's notation, such as `5M2S+T`: what each stretch of a read is.

use std::ops::Range;
use std::str::FromStr;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Segment {
    Template,
    Umi,
    SampleBarcode,
    CellBarcode,
    Skipped,
}

/// One read's segments in order. It has one template, and a last one may reach to any length.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Structure(Vec<(Segment, Range<usize>)>);

impl Structure {
    /// Where the segments of one kind lie in a read of `len` bases, which may cut them short.
    pub fn spans(&self, kind: Segment, len: usize) -> impl Iterator<Item = Range<usize>> {
        let own = self.0.iter().filter(move |(segment, _)| *segment == kind);
        own.map(move |(_, span)| span.start.min(len)..span.end.min(len))
    }

    pub fn template(&self, len: usize) -> Range<usize> {
        self.spans(Segment::Template, len).next().unwrap_or_default()
    }

    pub fn has(&self, kind: Segment) -> bool {
        self.0.iter().any(|(segment, _)| *segment == kind)
    }
}

impl FromStr for Structure {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const FORM: &str = "expected lengths, each followed by T, M, B, C or S, as in 5M2S+T";
        let (mut segments, mut start) = (Vec::new(), 0);
        for part in text.split_inclusive(|letter: char| letter.is_ascii_alphabetic()) {
            let (length, letter) = part.split_at_checked(part.len() - 1).ok_or(FORM)?;
            let kind = match &*letter.to_ascii_uppercase() {
                "T" => Segment::Template,
                "M" => Segment::Umi,
                "B" => Segment::SampleBarcode,
                "C" => Segment::CellBarcode,
                "S" => Segment::Skipped,
                _ => return Err(FORM),
            };
            let end = match (length, length.parse::<u32>()) {
                _ if start == usize::MAX || (length.starts_with('+') && length != "+") => {
                    return Err("only the last segment may have the length +");
                }
                ("+", _) => usize::MAX,
                (_, Ok(length @ 1..)) => start + length as usize,
                _ => return Err(FORM),
            };
            segments.push((kind, std::mem::replace(&mut start, end)..end));
        }
        match segments.iter().filter(|(kind, _)| *kind == Segment::Template).count() {
            1 => Ok(Self(segments)),
            _ => Err("each read needs exactly one template, T"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn segments_follow_each_other_and_end_with_the_read() {
        let structure: Structure = "3M2S4m+T".parse().unwrap();
        assert!(structure.spans(Segment::Umi, 50).eq([0..3, 5..9]));
        assert!(structure.spans(Segment::Umi, 6).eq([0..3, 5..6]));
        assert_eq!([50, 6].map(|len| structure.template(len)), [9..50, 6..6]);
        assert_eq!("20T+M".parse::<Structure>().unwrap().template(50), 0..20);
    }

    #[test]
    fn malformed_structures_are_refused() {
        for text in ["", "T", "5M", "+M+T", "+T5M", "0M+T", "5X+T", "5T5T", "5M+T3", "+5T", "5é"] {
            assert!(text.parse::<Structure>().is_err(), "{text}");
        }
    }
}
