//! Has a reader of an unsorted file notice a wrong FASTA.
//!
//! Readers take no heed of the header's digests, and check only that of a slice on one contig
//! (CRAM 3.0, section 8.5). Unsorted slices lie on several, or span too much of one to digest each
//! time. So the first records on each contig get a container of their own that spans all of it.

use rustc_hash::FxHashSet;

use super::{CHECKED_CONTIGS, Container, Encoder};
use crate::io::output::encoded::{self, Record};

/// Sees the containers in the order of the file, since no worker knows which records are first.
pub struct ContigChecks<'a> {
    encoder: Encoder<'a>,
    checked: FxHashSet<u32>,
}

impl<'a> ContigChecks<'a> {
    pub fn new(encoder: Encoder<'a>) -> Self {
        Self { encoder, checked: FxHashSet::default() }
    }

    fn is_due(&self, contig: &u32) -> bool {
        self.checked.len() < CHECKED_CONTIGS && !self.checked.contains(contig)
    }

    /// The containers that are to stand for this one, if it is the first to reach some contig.
    pub fn split(&mut self, container: &Container) -> Option<Vec<Container>> {
        let mut contigs = container.spans.keys().flatten();
        if container.unsorted.is_empty() || !contigs.any(|contig| self.is_due(contig)) {
            return None;
        }
        let records: Vec<Record> = encoded::records(&container.unsorted).collect();
        let contig_of = |record: &Record| record.place().map(|(contig, _)| contig);
        let (mut parts, mut done, mut at) = (Vec::new(), 0, 0);
        for run in records.chunk_by(|one, next| contig_of(one) == contig_of(next)) {
            if let Some(contig) = contig_of(&run[0]).filter(|contig| self.is_due(contig)) {
                self.checked.insert(contig);
                self.encoder.encode(&records[done..at], &mut parts);
                parts.push(Container::new(run, true, &mut self.encoder));
                done = at + run.len();
            }
            at += run.len();
        }
        self.encoder.encode(&records[done..], &mut parts);
        Some(parts)
    }
}
