//! The methylation of each cytosine, from the `XM` tags of sorted records, as bedGraph.
//!
//! A read's calls that its mate may repeat wait for that mate. All others are counted at once, in
//! a window that starts at the last record's start.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

use xxhash_rust::xxh3::xxh3_64;

use super::alignment::Alignment;
use crate::chemistry::Share;
use crate::chemistry::calls::CONTEXT_LETTERS;
use crate::chemistry::methylation::CONTEXTS;
use crate::io::spec::flags;
use crate::reference::Reference;

/// MethylDackel's defaults.
const LEAST_MAPQ: u8 = 10;
const LEAST_QUALITY: u8 = 5;

/// Twice a call's context, and 1 more if it is methylated.
const KINDS: [u8; 256] = {
    let (mut kinds, mut context) = ([NO_KIND; 256], 0);
    while context < CONTEXTS.len() {
        kinds[CONTEXT_LETTERS[context] as usize] = 2 * context as u8;
        kinds[CONTEXT_LETTERS[context].to_ascii_uppercase() as usize] = 2 * context as u8 + 1;
        context += 1;
    }
    kinds
};
const NO_KIND: u8 = 2 * CONTEXTS.len() as u8;

/// The cycles that are passed over at the 5' and the 3' end: of single or first reads, and of
/// second ones.
pub type SkippedEnds = [[usize; 2]; 2];

/// The part of a read's sequence whose calls count.
#[inline(always)]
pub fn counted_bases(read: Alignment, skipped: &SkippedEnds) -> Range<usize> {
    let Alignment { record, mate, .. } = read;
    let is_left_out = !record.is_primary()
        || record.has(flags::UNMAPPED | flags::DUPLICATE | flags::FAILED_CHECKS)
        || record.mapq() < LEAST_MAPQ;
    let cycles = skipped[mate][0]..read.len().saturating_sub(skipped[mate][1]);
    if is_left_out || cycles.is_empty() { 0..0 } else { read.cycles(cycles) }
}

/// Calls by kind.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Conversion([u64; NO_KIND as usize]);

impl Conversion {
    #[inline(always)]
    pub fn count(&mut self, calls: &[u8], qualities: &[u8]) {
        let mut seen = [0u64; NO_KIND as usize + 1];
        for (&letter, &quality) in calls.iter().zip(qualities) {
            seen[usize::from(KINDS[usize::from(letter)])] += u64::from(quality >= LEAST_QUALITY);
        }
        self.0.iter_mut().zip(seen).for_each(|(own, seen)| *own += seen);
    }

    pub fn add(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0).for_each(|(own, theirs)| *own += theirs);
    }

    pub fn calls(&self) -> u64 {
        self.0.iter().sum()
    }

    /// The methylated share of one of the [`CONTEXTS`].
    pub fn methylated(&self, context: usize) -> Share {
        let [unmethylated, methylated] = self.0.as_chunks().0[context];
        Share { part: methylated, whole: methylated + unmethylated }
    }

    /// The share of the cytosines in CHH that read as T. Few cells methylate those.
    pub fn converted(&self) -> Share {
        let Share { part, whole } = self.methylated(CONTEXTS.len() - 1);
        Share { part: whole - part, whole }
    }
}

#[derive(Clone, Copy)]
struct Call {
    position: u64,
    kind: u8,
    quality: u8,
}

/// One read of a pair. The order is that in which reads arrive.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct ReadId {
    start: u64,
    mate_start: u64,
    name_hash: u64,
    is_second: bool,
}

impl ReadId {
    fn mate(self) -> Self {
        Self { start: self.mate_start, mate_start: self.start, is_second: !self.is_second, ..self }
    }
}

/// The calls of one batch.
#[derive(Default)]
pub struct Calls {
    calls: Vec<Call>,
    /// With the number of calls of each. A read with no mate on its contig has one at infinity.
    reads: Vec<(ReadId, usize)>,
}

impl Calls {
    /// `origin` is the position at which the read's contig starts.
    #[inline(always)]
    pub fn push(
        &mut self,
        read: Alignment,
        origin: u64,
        (letters, counted): (&[u8], Range<usize>),
        is_wanted: [bool; CONTEXTS.len()],
    ) {
        let (record, before) = (read.record, self.calls.len());
        for run in &read.shape.runs {
            for at in run.bases.start.max(counted.start)..run.bases.end.min(counted.end) {
                let (kind, quality) = (KINDS[usize::from(letters[at])], read.qualities[at]);
                if is_wanted.get(usize::from(kind / 2)) == Some(&true) && quality >= LEAST_QUALITY {
                    let position = origin + run.start + (at - run.bases.start) as u64;
                    self.calls.push(Call { position, kind, quality });
                }
            }
        }
        let Some((contig, start)) = record.place().filter(|_| self.calls.len() > before) else {
            return;
        };
        let mate = record.mate_place();
        let mate = mate.filter(|mate| mate.0 == contig && !record.has(flags::MATE_UNMAPPED));
        let id = ReadId {
            start: origin + u64::from(start),
            mate_start: mate.map_or(u64::MAX, |mate| origin + u64::from(mate.1)),
            // Names need not differ between lanes.
            name_hash: xxh3_64(record.name()) ^ record.tag(*b"RG").map_or(0, xxh3_64),
            is_second: read.mate == 1,
        };
        self.reads.push((id, self.calls.len() - before));
    }

    pub fn size(&self) -> usize {
        size_of_val(&self.calls[..]) + size_of_val(&self.reads[..])
    }

    pub fn clear(&mut self) {
        self.calls.clear();
        self.reads.clear();
    }
}

#[derive(Clone, Copy, Default)]
struct Site {
    context: u8,
    /// Unmethylated and methylated.
    counts: [u64; 2],
}

pub struct Pileup<'a> {
    reference: &'a Reference,
    window_start: u64,
    window: VecDeque<Site>,
    /// By the read that they wait for.
    waiting: BTreeMap<ReadId, Vec<Call>>,
    /// The finished lines of each context, for the caller to take.
    pub lines: [Vec<u8>; CONTEXTS.len()],
}

/// MethylDackel's first line.
pub fn track_line(sample: &str, context: usize) -> String {
    let sample = sample.replace(|letter: char| letter == '"' || letter.is_control(), "_");
    format!(
        "track type=\"bedGraph\" description=\"{sample} {} methylation levels\"\n",
        CONTEXTS[context]
    )
}

impl<'a> Pileup<'a> {
    pub fn new(reference: &'a Reference) -> Self {
        let (window, waiting, lines) = Default::default();
        Self { reference, window_start: 0, window, waiting, lines }
    }

    pub fn add(&mut self, batch: &Calls) {
        let mut rest = &batch.calls[..];
        for &(id, count) in &batch.reads {
            let calls;
            (calls, rest) = rest.split_at(count);
            self.advance(id.start);
            if let Some(mates) = self.waiting.remove(&id) {
                self.count_pair(&mates, calls);
                continue;
            }
            let is_alone = |call: &Call| id.mate_start < id.start || call.position < id.mate_start;
            let (alone, shared) = calls.split_at(calls.partition_point(is_alone));
            self.count(alone);
            if !shared.is_empty()
                && let Some(namesakes) = self.waiting.insert(id.mate(), shared.to_vec())
            {
                self.count(&namesakes);
            }
        }
    }

    fn count(&mut self, calls: &[Call]) {
        for call in calls {
            let offset = (call.position - self.window_start) as usize;
            if self.window.len() <= offset {
                self.window.resize(offset + 1, Site::default());
            }
            self.window[offset].context = call.kind / 2;
            self.window[offset].counts[usize::from(call.kind % 2)] += 1;
        }
    }

    /// Where mates disagree the better base counts, and neither if they are equally good.
    fn count_pair(&mut self, mut mates: &[Call], calls: &[Call]) {
        for &own in calls {
            let (earlier, later) =
                mates.split_at(mates.partition_point(|call| call.position < own.position));
            self.count(earlier);
            mates = later;
            let Some(&other) = mates.first().filter(|other| other.position == own.position) else {
                self.count(&[own]);
                continue;
            };
            mates = &mates[1..];
            if own.kind == other.kind || own.quality != other.quality {
                self.count(&[if own.quality > other.quality { own } else { other }]);
            }
        }
        self.count(mates);
    }

    /// Writes the sites before `position`. A mate that is due by then had no calls that count.
    fn advance(&mut self, position: u64) {
        while let Some(entry) = self.waiting.first_entry().filter(|own| own.key().start < position)
        {
            let calls = entry.remove();
            self.count(&calls);
        }
        let done = (position - self.window_start).min(self.window.len() as u64) as usize;
        for (site, at) in self.window.drain(..done).zip(self.window_start..) {
            let [unmethylated, methylated] = site.counts;
            let Some(percent) = (100 * methylated).checked_div(methylated + unmethylated) else {
                continue;
            };
            let contig = &self.reference.contigs()[self.reference.contig_at(at)];
            let (line, start) = (&mut self.lines[usize::from(site.context)], at - contig.start);
            line.extend_from_slice(contig.name.as_bytes());
            for number in [start, start + 1, percent, methylated, unmethylated] {
                line.push(b'\t');
                line.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
            }
            line.push(b'\n');
        }
        self.window_start = position;
    }

    pub fn finish(&mut self) {
        self.advance(self.reference.bases());
    }
}
