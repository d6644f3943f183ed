//! Moves UMIs and barcodes from the names and bases of reads into their tags.

use std::ops::Range;

use super::chunk::{Chunk, ChunkReads};
use crate::align::Read;
use crate::config::Plan;
use crate::error::{Error, Result};
use crate::io::input::records::{Extras, Mate};
use crate::io::tags::{self, meaning};
use crate::prepare::ends::Ends;
use crate::prepare::structure::{Segment, Structure};
use crate::prepare::umi;

const UMI_LABEL: &[u8] = b"\tRX:Z:";
const LABELS: [(Segment, &[u8]); 3] = [
    (Segment::Umi, UMI_LABEL),
    (Segment::SampleBarcode, b"\tBC:Z:"),
    (Segment::CellBarcode, b"\tCB:Z:"),
];

#[derive(Clone, Default)]
pub struct Barcodes {
    has_umi_in_name: bool,
    ends: Option<Ends>,
    /// None, one for single reads, or one for each mate.
    structures: Vec<Structure>,
}

/// Appends the `old` tags of a read of `len` bases as they hold for the `kept` ones, and then `new`
/// tags, which replace their namesakes.
pub fn push_tags(old: &[u8], len: usize, kept: Range<usize>, new: &[u8], out: &mut Vec<u8>) {
    let (shown, mut scratch) =
        (meaning::Shown { read_len: len, bases: kept, reverse: false }, vec![]);
    for field in tags::fields(old) {
        if tags::fields(new).all(|other| other[..2] != field[..2])
            && let Some(field) = shown.fit(field, &mut scratch)
        {
            out.push(b'\t');
            out.extend_from_slice(field);
        }
    }
    out.extend_from_slice(new);
}

impl Barcodes {
    pub fn new(plan: &Plan) -> Self {
        Self {
            has_umi_in_name: plan.config.umi.is_some(),
            ends: plan.config.dialect.ends,
            structures: plan.structures.clone(),
        }
    }

    /// A chunk's reads, cut to their templates. `text` is to hold their tags.
    pub fn list<'a>(&self, chunk: &'a Chunk, text: &'a mut Vec<u8>) -> Result<ChunkReads<'a>> {
        let mut listed = chunk.list()?;
        if let Some(ends) = self.ends {
            let cut = |read: &Read<'a>| crate::prepare::part(read, ends.kept(read.bases.len()));
            listed.reads.iter_mut().for_each(|read| *read = cut(read));
        }
        if !self.has_umi_in_name && self.structures.is_empty() {
            return Ok(listed);
        }
        let (mut spans, mut new) = (Vec::with_capacity(listed.reads.len()), Vec::new());
        for (run, paired) in &listed.runs {
            let mates = 1 + usize::from(*paired);
            for first in run.clone().step_by(mates) {
                let reads = &mut listed.reads[first..first + mates];
                let extras = &listed.extras[first..first + mates];
                let structures = (self.structures_of(extras))
                    .and_then(|structures| {
                        self.find(reads, structures, &mut new).map(|()| structures)
                    })
                    .map_err(|cause| {
                        Error::new(format_args!("{}: {cause}", chunk.describe(first)))
                    })?;
                for (mate, (read, extras)) in reads.iter_mut().zip(extras).enumerate() {
                    let (len, start) = (read.bases.len(), text.len());
                    let kept = structures.get(mate).map_or(0..len, |own| own.template(len));
                    push_tags(extras.tags, len, kept.clone(), &new, text);
                    spans.push(start..text.len());
                    *read = crate::prepare::part(read, kept);
                }
            }
        }
        for (extras, span) in listed.extras.iter_mut().zip(spans) {
            extras.tags = &text[span];
        }
        Ok(listed)
    }

    fn structures_of(
        &self,
        fragment: &[Extras],
    ) -> std::result::Result<&[Structure], &'static str> {
        match (fragment, &self.structures[..]) {
            ([_, _], [_]) => {
                Err("it has a mate, so --read-structure needs two structures, as in 8M+T,+T")
            }
            ([lone], [_, _]) if lone.mate == Mate::Second => Ok(&self.structures[1..]),
            _ => Ok(&self.structures),
        }
    }

    /// Replaces `new` with the tags that all reads of a fragment get.
    fn find(
        &self,
        reads: &[Read],
        structures: &[Structure],
        new: &mut Vec<u8>,
    ) -> std::result::Result<(), &'static str> {
        new.clear();
        if self.has_umi_in_name {
            new.extend_from_slice(UMI_LABEL);
            umi::push_from_name(reads[0].name, new)
                .ok_or("--umi name needs bases after the name's last ':' or '_'")?;
        }
        for (kind, label) in LABELS {
            let parts = reads.iter().zip(structures).flat_map(|(read, structure)| {
                structure.spans(kind, read.bases.len()).map(|span| &read.bases[span])
            });
            for (number, part) in parts.filter(|part| !part.is_empty()).enumerate() {
                new.extend_from_slice(if number == 0 { label } else { &[umi::JOINER] });
                new.extend_from_slice(part);
            }
        }
        Ok(())
    }
}
