//! Whether bwa's files hold a given reference. Every run may ask, so `.pac` is never held whole.

use std::fs::{self, File};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;

use rayon::prelude::*;

use super::{Annotation, BwaReference, Hole, parse, paths};
use crate::dna::{self, low_bits};
use crate::io::input::lines::split_header;
use crate::reference::Reference;

/// The bases that are read and compared at a time.
const TASK_BASES: u64 = 1 << 20;

/// `None` if they cannot be read, or cannot be compared.
pub fn holds(prefix: &Path, reference: &Reference) -> Option<bool> {
    let [ann, amb, pac, ..] = paths(prefix);
    let (contigs, holes, _) = parse::tables(&fs::read(ann).ok()?, &fs::read(amb).ok()?).ok()?;
    let contigs = || contigs.iter().filter(|contig| !contig.span.is_empty());
    let own = reference.contigs().iter();
    let mut own_names = own.clone().map(|contig| contig.name().as_bytes());
    let mut names = contigs().map(name);
    if !own_names.all(|own| names.any(|name| name == own)) {
        return Some(false);
    }
    // bwa counts even a space as a base. Then its positions are not lfmap's, nor its empty contigs.
    if !holes.iter().all(Hole::is_of_letters) {
        return None;
    }
    let len = |span: &Range<u64>| span.end - span.start;
    // To lfmap a U is a T.
    let ambiguous = holes.iter().filter(|hole| !hole.letter.eq_ignore_ascii_case(&b'U'));
    let runs = reference.ambiguous_runs().iter();
    if !contigs().map(|contig| len(&contig.span)).eq(own.map(|contig| contig.length()))
        || joined(ambiguous.map(|hole| hole.span.clone()))
            != joined(runs.map(|run| run.start..run.end))
    {
        return Some(false);
    }
    let pac = File::open(pac).ok()?;
    let tasks = (0..reference.bases().div_ceil(TASK_BASES)).into_par_iter();
    let agreed = tasks.map(|task| agrees(&pac, &holes, reference, task * TASK_BASES));
    agreed.try_reduce(|| true, |one, other| Some(one && other))
}

/// As lfmap would have read it from the FASTA. After a space, bwa takes a name for the comment.
fn name(contig: &Annotation) -> Vec<u8> {
    let title = if contig.name.is_empty() { &contig.comment } else { &contig.name };
    let word = split_header(title.trim_ascii()).0;
    word.iter().map(|&byte| if byte.is_ascii_graphic() { byte } else { b'_' }).collect()
}

fn joined(spans: impl Iterator<Item = Range<u64>>) -> Vec<Range<u64>> {
    let mut joined: Vec<Range<u64>> = Vec::new();
    for span in spans {
        match joined.last_mut() {
            Some(last) if last.end == span.start => last.end = span.end,
            _ => joined.push(span),
        }
    }
    joined
}

/// Compares a task's bases, but for the stand-ins in holes.
fn agrees(pac: &File, holes: &[Hole], reference: &Reference, first: u64) -> Option<bool> {
    let end = reference.bases().min(first + TASK_BASES);
    let mut codes = vec![0; (end - first).div_ceil(4) as usize];
    pac.read_exact_at(&mut codes, first / 4).ok()?;
    let part = BwaReference { codes, ..Default::default() };
    let mut holes = &holes[holes.partition_point(|hole| hole.span.end <= first)..];
    Some((first..end).step_by(64).enumerate().all(|(number, at)| {
        let before = |position: u64| low_bits(position.saturating_sub(at).min(64) as usize);
        let mut differing = part.word(number).differences(reference.window(at)) & before(end);
        while let [hole, later @ ..] = holes {
            differing &= before(hole.span.start) | !before(hole.span.end);
            if hole.span.end > at + 64 {
                break;
            }
            holes = later;
        }
        differing == 0
    }))
}

impl Hole {
    /// Whether lfmap counts its bytes as bases too.
    pub(super) fn is_of_letters(&self) -> bool {
        dna::iupac_set(self.letter) != 0 || b"Xx.-".contains(&self.letter)
    }
}
