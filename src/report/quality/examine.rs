//! A worker's pass over a batch of records.

use super::alignment::{Alignment, Shape};
use super::counts::Counts;
use super::cytosines::{Calls, Conversion, SkippedEnds, counted_bases};
use super::depth::Steps;
use super::figures::ContigCounts;
use super::targets::Targets;
use crate::chemistry::methylation::CONTEXTS;
use crate::io::output::encoded::{self, Record};
use crate::io::output::layout::Layout;
use crate::io::output::sum::sum_of;
use crate::io::output::traits::Piece;
use crate::io::spec::flags;

/// What a run wants counted.
#[derive(Clone, Copy, Default)]
pub struct Wanted<'a> {
    /// Those of `--qc`.
    pub figures: bool,
    pub targets: Option<&'a Targets>,
    pub is_converted: bool,
    /// The contexts whose cytosines are listed.
    pub contexts: [bool; CONTEXTS.len()],
    pub skipped_ends: SkippedEnds,
}

/// What is left of a batch for the thread that takes all in order.
#[derive(Default)]
pub struct Digest {
    /// Records that follow each other on a contig share an entry.
    pub by_contig: Vec<(u32, ContigCounts)>,
    pub conversions: Vec<(u32, Conversion)>,
    pub steps: Steps,
    pub calls: Calls,
}

impl Piece for Digest {
    fn size(&self) -> usize {
        let by_contig = size_of_val(&self.by_contig[..]) + size_of_val(&self.conversions[..]);
        by_contig + self.steps.size() + self.calls.size()
    }

    fn clear(&mut self) {
        self.by_contig.clear();
        self.conversions.clear();
        self.steps.clear();
        self.calls.clear();
    }
}

#[inline(always)]
fn entry<T: Default>(entries: &mut Vec<(u32, T)>, contig: u32) -> &mut T {
    if entries.last().is_none_or(|last| last.0 != contig) {
        entries.push((contig, T::default()));
    }
    let last = entries.len() - 1;
    &mut entries[last].1
}

pub struct Examiner<'a> {
    pub layout: &'a Layout<'a>,
    pub wanted: Wanted<'a>,
    pub counts: Counts,
}

impl Examiner<'_> {
    #[inline(always)]
    pub fn examine(&mut self, batch: &[u8], digest: &mut Digest) {
        let (wanted, mut shape) = (self.wanted, Shape::default());
        for record in encoded::records(batch) {
            let is_mapped = !record.has(flags::UNMAPPED);
            if wanted.figures {
                self.counts.count_flags(record);
                if let Some((contig, _)) = record.place() {
                    let own = entry(&mut digest.by_contig, contig);
                    *if is_mapped { &mut own.mapped } else { &mut own.unmapped } += 1;
                }
            }
            if record.has(flags::SECONDARY) || record.base_count() == 0 {
                continue;
            }
            shape.read(record);
            let read = Alignment::new(record, &shape);
            let calls = if wanted.is_converted && is_mapped { record.tag(*b"XM") } else { None };
            let calls = calls.filter(|calls| calls.len() == read.len()).unwrap_or_default();
            if wanted.figures {
                self.counts.count_bases(read, self.lane(record), calls);
            }
            let Some((contig, start)) = record.place().filter(|_| is_mapped) else { continue };
            let origin = self.layout.reference.contigs()[contig as usize].start;
            if wanted.figures && self.layout.is_sorted {
                digest.steps.last_start = origin + u64::from(start);
                self.cover(read, origin, entry(&mut digest.by_contig, contig), &mut digest.steps);
            }
            if !calls.is_empty() {
                let counted = counted_bases(read, &wanted.skipped_ends);
                if wanted.figures {
                    entry(&mut digest.conversions, contig)
                        .count(&calls[counted.clone()], &read.qualities[counted.clone()]);
                }
                if wanted.contexts.contains(&true) {
                    digest.calls.push(read, origin, (calls, counted), wanted.contexts);
                }
            }
        }
        digest.steps.sort();
    }

    /// An index of [`Counts::lanes`].
    #[inline(always)]
    fn lane(&self, record: Record) -> usize {
        let groups = &self.layout.read_groups;
        let id = if groups.all.is_empty() { None } else { record.tag(*b"RG") };
        id.and_then(|id| groups.number(id)).map_or(0, |number| number as usize + 1)
    }

    #[inline(always)]
    fn cover(&mut self, read: Alignment, origin: u64, own: &mut ContigCounts, steps: &mut Steps) {
        let is_counted = !read.record.has(flags::DUPLICATE | flags::FAILED_CHECKS);
        let (mut is_on_target, targets) = (false, self.wanted.targets);
        for run in &read.shape.runs {
            let span = origin + run.start..origin + run.start + run.bases.len() as u64;
            steps.cover(span.clone(), is_counted);
            if is_counted {
                own.bases += run.bases.len() as u64;
                own.quality_sum += u64::from(sum_of(&read.qualities[run.bases.clone()], |own| own));
                is_on_target = is_on_target || targets.is_some_and(|all| all.overlap(span));
            }
        }
        if is_counted {
            own.reads += 1;
            own.mapq_sum += u64::from(read.record.mapq());
        }
        if is_counted && read.record.is_primary() {
            self.counts.distinct_mapped += 1;
            self.counts.on_target += u64::from(is_on_target);
        }
    }
}
