//! A worker's unit of input: some reads of one file, and their mates from another.

use std::ops::{Deref, Range};
use std::path::PathBuf;
use std::sync::Arc;

use crossbeam_channel::Sender;

use crate::align::Read;
use crate::error::{Error, Result, quoted};
use crate::io::input::mates::shared_name;
use crate::io::input::records::{Extras, Mate, Records};
use crate::sys::memory::{prefetch, prefetch_ahead};

/// Goes back to its reader when the last chunk is done with it.
pub(super) struct Block {
    pub records: Records,
    pub recycle: Sender<Records>,
}

impl Drop for Block {
    fn drop(&mut self) {
        let _ = self.recycle.try_send(std::mem::take(&mut self.records));
    }
}

/// Some reads of one file.
#[derive(Clone)]
pub(super) struct Slice {
    pub path: Arc<PathBuf>,
    pub block: Arc<Block>,
    pub numbers: Range<usize>,
}

impl Deref for Slice {
    type Target = Records;
    fn deref(&self) -> &Records {
        &self.block.records
    }
}

impl Slice {
    pub fn describe(&self, number: usize) -> String {
        format!(
            "{}: record {} ({})",
            self.path.display(),
            self.skipped + number as u64 + 1,
            quoted(self.name(number))
        )
    }

    /// Starts to load the names that follow its first `done`, which another core has read in.
    #[inline(always)]
    fn prefetch_names(&self, done: usize) {
        let entries = &self.entries[self.numbers.clone()];
        prefetch_ahead(entries, done, |later| prefetch(&self.text, later.start));
    }

    pub fn split_off_front(&mut self, count: usize) -> Self {
        self.numbers.start += count;
        Self { numbers: self.numbers.start - count..self.numbers.start, ..self.clone() }
    }
}

pub struct Chunk {
    pub(super) reads: Slice,
    pub(super) mates: Option<Slice>,
}

/// A chunk's reads in the order of the output.
#[derive(Default)]
pub struct ChunkReads<'a> {
    pub reads: Vec<Read<'a>>,
    pub extras: Vec<Extras<'a>>,
    /// Stretches of `reads`, and whether each holds pairs.
    pub runs: Vec<(Range<usize>, bool)>,
}

impl<'a> ChunkReads<'a> {
    #[inline(always)]
    fn push(&mut self, (read, extras): (Read<'a>, Extras<'a>), name: &'a [u8], paired: bool) {
        match self.runs.last_mut() {
            Some((run, of_pairs)) if *of_pairs == paired => run.end += 1,
            _ => self.runs.push((self.reads.len()..self.reads.len() + 1, paired)),
        }
        self.reads.push(Read { name, ..read });
        self.extras.push(extras);
    }
}

impl Chunk {
    /// How many reads of its first file come before it.
    pub fn reads_before(&self) -> u64 {
        self.reads.skipped + self.reads.numbers.start as u64
    }

    /// Names a read, given its place in [`Self::list`], by the record of the first file.
    pub fn describe(&self, listed: usize) -> String {
        self.reads
            .describe(self.reads.numbers.start + listed / (1 + usize::from(self.mates.is_some())))
    }

    /// Fails if mates from two files are out of step.
    pub fn list(&self) -> Result<ChunkReads<'_>> {
        let (own, count) =
            (&self.reads, self.reads.numbers.len() * (1 + usize::from(self.mates.is_some())));
        let mut listed = ChunkReads {
            reads: Vec::with_capacity(count),
            extras: Vec::with_capacity(count),
            runs: Vec::new(),
        };
        let mut numbers = own.numbers.clone();
        while let Some(number) = numbers.next() {
            [own].into_iter().chain(&self.mates).for_each(|slice| {
                slice.prefetch_names(number - own.numbers.start);
            });
            let read = own.get(number);
            let (other, partner) = match &self.mates {
                Some(mates) => (mates, mates.numbers.start + number - own.numbers.start),
                None if own.entries[number].starts_pair => (own, numbers.next().unwrap_or(number)),
                None => {
                    listed.push(read, read.0.name, false);
                    continue;
                }
            };
            let refuse = |cause: &str| {
                Error::new(format_args!(
                    "{} and {}: {cause}",
                    own.describe(number),
                    other.describe(partner)
                ))
            };
            let (mate, which) = (other.get(partner), own.entries[number].mate);
            let name = shared_name(read.0.name, mate.0.name)
                .ok_or_else(|| refuse("the names differ, so the mate files are out of step"))?;
            if which != Mate::Unknown && which == other.entries[partner].mate {
                return Err(refuse("both are the same read of the pair; is one file given twice?"));
            }
            listed.push(read, name, true);
            listed.push(mate, name, true);
        }
        Ok(listed)
    }

    /// Whether the mates are copies of the reads, which no library gives.
    pub(super) fn mates_are_copies(&self) -> bool {
        let Some(mates) = &self.mates else { return false };
        let pairs = || {
            self.reads
                .numbers
                .clone()
                .zip(mates.numbers.clone())
                .map(|(own, other)| (self.reads.get(own).0, mates.get(other).0))
        };
        let is_telling = |read: Read| b"ACGT".iter().all(|letter| read.bases.contains(letter));
        pairs().all(|(read, mate)| {
            (read.name, read.bases, read.qualities) == (mate.name, mate.bases, mate.qualities)
        }) && pairs().any(|(read, _)| is_telling(read))
    }
}
