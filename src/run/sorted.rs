//! Collects the records of a run, and then writes them by coordinate with duplicates marked.

use std::path::Path;

use bytemuck::{Pod, Zeroable};
use rayon::ThreadPool;

use super::ordered::{self, Outlet, Worker};
use crate::error::Result;
use crate::finish::duplicates::metrics::Metrics;
use crate::finish::duplicates::{Finder, Marks, Rules};
use crate::finish::sort::{Item, PREFETCH_DISTANCE, Sorter};
use crate::io::output::encoded::{self, Record};
use crate::io::output::header::groups::ReadGroups;
use crate::io::output::set::{Outputs, Packers, Pieces};
use crate::io::output::traits::{BATCH_BYTES, Input};
use crate::io::spec::flags;
use crate::sys::simd::accelerated;

/// Signatures get one part in this many of the memory: their share for pairs of 100 to 150 bases.
const SIGNATURE_PART: usize = 6;
/// Threads wait for each other at the end of a round, so it should give each many batches.
const BATCHES_A_ROUND: std::ops::RangeInclusive<usize> = 2..=16;
/// But it gets no more than one part in this many of the memory.
const ROUND_PART: usize = 32;

/// The order of `samtools sort`: by contig, position and strand, and then as in the input.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C, packed)]
struct Key {
    place: u64,
    template: u64,
    rank: u32,
}

impl Key {
    #[inline(always)]
    fn new(record: Record, template: u64, rank: u32) -> Self {
        let (contig, position) = record.place().unwrap_or((u32::MAX, 0));
        let strand = u64::from(record.has(flags::REVERSE));
        Self { place: u64::from(contig) << 32 | u64::from(position) << 1 | strand, template, rank }
    }
}

pub struct Settings<'a> {
    pub memory: usize,
    pub folder: &'a Path,
    pub duplicates: Option<Rules>,
}

pub struct RecordSorter<'a> {
    memory: usize,
    sorter: Sorter<Key>,
    finder: Option<Finder<'a>>,
}

impl<'a> RecordSorter<'a> {
    pub fn new(
        Settings { memory, folder, duplicates }: Settings,
        read_groups: &'a ReadGroups,
        threads: usize,
    ) -> Result<Self> {
        let for_signatures = if duplicates.is_some() { memory / SIGNATURE_PART } else { 0 };
        let finder = duplicates
            .map(|rules| Finder::new(rules, read_groups, for_signatures, threads, folder));
        let sorter = Sorter::new(memory - for_signatures, threads, folder)?;
        Ok(Self { memory, sorter, finder: finder.transpose()? })
    }

    /// Takes the records of whole templates, and numbers those from `next_template` on.
    pub fn add(&self, batch: &[u8], next_template: &mut u64) -> Result<()> {
        let (mut records, mut items, mut rank) = (Vec::new(), Vec::new(), 0);
        for record in encoded::records(batch) {
            let starts_template = record.is_primary() && !record.has(flags::SECOND);
            *next_template += u64::from(starts_template);
            rank = if starts_template { 0 } else { rank + 1 };
            records.push((*next_template - 1, record));
            items.push(Item { key: Key::new(record, *next_template - 1, rank), payload: record.0 });
        }
        if let Some(finder) = &self.finder {
            accelerated!(finder.add(&records))?;
        }
        self.sorter.extend(items.into_iter())
    }

    pub fn records(&self) -> u64 {
        self.sorter.len()
    }

    pub fn spills(&self) -> usize {
        self.sorter.spills()
    }

    /// Writes the records, and tells `progress` how many each batch has.
    pub fn finish(
        self,
        pool: &ThreadPool,
        outputs: &Outputs,
        mut progress: impl FnMut(usize) -> Result<()>,
    ) -> Result<Option<Metrics>> {
        let [least, most] = [BATCHES_A_ROUND.start(), BATCHES_A_ROUND.end()]
            .map(|batches| batches * BATCH_BYTES * pool.current_num_threads());
        let found = self.finder.map(|finder| finder.finish(pool, least / 2)).transpose()?;
        let (marks, metrics) =
            found.map_or((Marks::default(), None), |found| (found.0, Some(found.1)));

        self.sorter.merge(
            pool,
            (self.memory / ROUND_PART).clamp(least, most),
            |items, is_last| {
                let (mut rest, mut written) = (items, 0);
                let next_batch = |_: &_| {
                    let len =
                        outputs.batch_len()(&mut rest.iter().map(|item| Record(item.payload)));
                    let len = len.or((is_last && !rest.is_empty()).then_some(rest.len()));
                    Ok(len.and_then(|len| rest.split_off(..len)))
                };
                let new_worker =
                    || PackWorker { marks: &marks, packers: outputs.packers(), batch: Vec::new() };
                ordered::run(pool, next_batch, new_worker, |pieces: &Pieces| {
                    written += pieces.records;
                    progress(pieces.records)?;
                    outputs.write(pieces)
                })?;
                Ok(written)
            },
        )?;
        Ok(metrics)
    }
}

struct PackWorker<'a, 'marks> {
    marks: &'marks Marks,
    packers: Packers<'a>,
    batch: Vec<u8>,
}

impl Worker<&[Item<'_, Key>], Pieces> for PackWorker<'_, '_> {
    fn work(&mut self, items: &[Item<Key>], output: &mut Outlet<Pieces>) -> Result<()> {
        self.batch.clear();
        for (number, item) in items.iter().enumerate() {
            items.get(number + PREFETCH_DISTANCE).inspect(|later| later.prefetch());
            let start = self.batch.len();
            self.batch.extend_from_slice(item.payload);
            if self.marks.contains(item.key.template) {
                encoded::add_flag(&mut self.batch[start..], flags::DUPLICATE);
            }
        }
        output.bytes.records = items.len();
        self.packers.pack(Input::Records(&self.batch), &mut output.bytes)
    }
}
