//! Regions in samtools' syntax: `NAME`, `NAME:FROM`, `NAME:FROM-TO` and `{NAME}:FROM-TO`.

use std::collections::HashMap;
use std::ops::Range;

use super::{Contig, Reference};
use crate::error::{Error, Result, quoted};

/// Looks contigs up by name.
pub struct Names<'a> {
    contigs: &'a [Contig],
    ids: HashMap<&'a str, usize>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Region {
    /// Positions in the reference, cut to the contig.
    pub span: Range<u64>,
    /// Whether the region asked for bases past the contig's end.
    pub cut: bool,
}

impl<'a> Names<'a> {
    pub fn new(reference: &'a Reference) -> Self {
        let contigs = reference.contigs();
        Self {
            contigs,
            ids: contigs.iter().enumerate().map(|(id, contig)| (contig.name(), id)).collect(),
        }
    }

    pub fn id(&self, name: &str) -> Option<usize> {
        self.ids.get(name).copied()
    }

    pub fn region(&self, text: &str) -> Result<Region> {
        let refuse =
            |cause: &str| Error::new(format_args!("region {}: {cause}", quoted(text.as_bytes())));
        let split = text.rsplit_once(':').filter(|(name, _)| self.id(name).is_some());
        let (name, range) =
            match (text.strip_prefix('{').and_then(|rest| rest.rsplit_once('}')), split) {
                (Some((name, rest)), _)
                    if self.id(text).is_none() && (rest.is_empty() || rest.starts_with(':')) =>
                {
                    (name, rest.get(1..).unwrap_or(""))
                }
                (_, Some((_, range))) if self.id(text).is_some() && bounds(range).is_some() => {
                    return Err(refuse(
                        "it is both a contig and a range of another; put the name in {}",
                    ));
                }
                (_, Some(parts)) if self.id(text).is_none() => parts,
                _ => (text, ""),
            };
        let contig = &self.contigs[self.id(name).ok_or_else(|| refuse("no such contig"))?];
        let (from, to) =
            bounds(range).ok_or_else(|| refuse("expected NAME:FROM-TO, counted from 1"))?;
        if to.is_some_and(|to| to < from) {
            return Err(refuse("it ends before it starts"));
        }
        let inside = |offset: u64| contig.start + offset.min(contig.len);
        let span = inside(from - 1)..inside(to.unwrap_or(contig.len));
        Ok(Region { span, cut: to.unwrap_or(from) > contig.len })
    }
}

/// The first and last base of `FROM-TO`, counted from 1. Either may be missing.
fn bounds(range: &str) -> Option<(u64, Option<u64>)> {
    let (from, to) = range.split_once('-').unwrap_or((range, ""));
    let from = if from.is_empty() { 1 } else { number(from).filter(|&from| from > 0)? };
    Some((from, if to.is_empty() { None } else { Some(number(to)?) }))
}

/// A number such as `1200`, `1,200` or `1.2k`.
fn number(text: &str) -> Option<u64> {
    let text = text.replace(',', "").to_ascii_lowercase();
    let text = text.replace('k', "e3").replace('m', "e6").replace('g', "e9");
    let value: f64 =
        text.parse().ok().filter(|_| text.starts_with(|first: char| first.is_ascii_digit()))?;
    Some(value.round() as u64)
}
