//! Brings together the mates of a file that is sorted by coordinate.
//!
//! Its reads are sorted by a hash of their names. So their order depends on the names alone, and
//! the first pairs, to which the models are fitted, come from all over the genome.

use std::path::{Path, PathBuf};

use bytemuck::{Pod, Zeroable};
use xxhash_rust::xxh3::{xxh3_64, xxh3_128};

use crate::error::{Error, Result, quoted};
use crate::finish::sort::{Item, Sorter};
use crate::io::input::mates::{LONE_MATES, shared_name, stem};
use crate::io::input::reader::BLOCK_READS;
use crate::io::input::records::{Entry, Mate, Records};
use crate::io::tags;
use crate::sys::limits::no_thread;
use crate::sys::threads::Pool;

/// The merge hands on reads, and a block ends, after about this many bytes.
const ROUND_BYTES: usize = 1 << 20;

/// What the sort of one file may use.
#[derive(Clone)]
pub struct Room {
    pub memory: usize,
    pub folder: PathBuf,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C, packed)]
struct Key {
    stem: u128,
    /// Runs that were merged into one file may have used the same names.
    read_group: u32,
    /// All that can differ between names with one stem.
    name_end: [u8; 2],
    mate: u8,
    number: u64,
    /// The rest only describes the payload, which is the name, tags, bases and qualities.
    name_len: u8,
    tags_len: u32,
    bases_len: u32,
    failed_checks: u8,
}

const MATES: [Mate; 3] = [Mate::Unknown, Mate::First, Mate::Second];

fn item(records: &Records, number: usize) -> Item<'_, Key> {
    let (entry, (read, extras)) = (&records.entries[number], records.get(number));
    let read_group = tags::fields(extras.tags).find(|field| field.starts_with(b"RG"));
    let key = Key {
        stem: xxh3_128(stem(read.name)),
        read_group: read_group.map_or(0, xxh3_64) as u32,
        name_end: read.name.last_chunk().copied().unwrap_or_default(),
        mate: entry.mate as u8,
        number: records.skipped + number as u64,
        name_len: entry.name_len as u8,
        tags_len: entry.tags_len,
        bases_len: entry.bases_len,
        failed_checks: entry.failed_checks.into(),
    };
    Item { key, payload: &records.text[entry.start..][..entry.field_bytes()] }
}

fn name<'a>(item: &Item<'a, Key>) -> &'a [u8] {
    &item.payload[..item.key.name_len.into()]
}

fn push(Item { key, payload }: &Item<Key>, starts_pair: bool, records: &mut Records) {
    let name_len = u32::from(key.name_len);
    records.entries.push(Entry {
        start: records.text.len(),
        name_len,
        tags_len: key.tags_len,
        gaps: [0; 2],
        bases_len: key.bases_len,
        qualities_len: payload.len() as u32 - name_len - key.tags_len - key.bases_len,
        mate: MATES[usize::from(key.mate)],
        starts_pair,
        failed_checks: key.failed_checks != 0,
        ..Entry::default()
    });
    records.text.extend_from_slice(payload);
}

pub struct Collator<'a> {
    path: &'a Path,
    sorter: Sorter<Key>,
    /// The reads that were handed on before the first that it took.
    skipped: u64,
}

impl<'a> Collator<'a> {
    pub fn new(path: &'a Path, room: &Room, skipped: u64) -> Result<Self> {
        Ok(Self { path, sorter: Sorter::new(room.memory, 1, &room.folder)?, skipped })
    }

    pub fn add(&self, records: &Records) -> Result<()> {
        self.sorter.extend((0..records.entries.len()).map(|number| item(records, number)))
    }

    /// Gives `send` blocks in which mates are neighbours.
    pub fn finish(
        self,
        warn: impl Fn(String),
        mut send: impl FnMut(Records) -> Result<()>,
    ) -> Result<()> {
        let path = self.path;
        let pool = Pool::new(1)
            .map_err(|cause| Error::in_file(path, no_thread(std::io::Error::other(cause))))?;
        let (mut block, mut has_warned) = (Records::default(), false);
        block.skipped = self.skipped;
        self.sorter.merge(&pool, ROUND_BYTES, |items, is_last| {
            let mut used = 0;
            for namesakes in items.chunk_by(|one, next| one.key.stem == next.key.stem) {
                if !is_last && used + namesakes.len() == items.len() {
                    break;
                }
                used += namesakes.len();
                let has_lone = push_namesakes(namesakes, &mut block)
                    .map_err(|cause| Error::in_file(path, cause))?;
                if has_lone && !std::mem::replace(&mut has_warned, true) {
                    warn(format!("{}: {LONE_MATES}", path.display()));
                }
                if block.entries.len() >= BLOCK_READS || block.text.len() >= ROUND_BYTES {
                    let skipped = block.skipped + block.entries.len() as u64;
                    send(std::mem::replace(&mut block, Records { skipped, ..Records::default() }))?;
                }
            }
            Ok(used)
        })?;
        if block.entries.is_empty() { Ok(()) } else { send(block) }
    }
}

/// Appends reads whose names have one stem, and returns whether a paired one lacks its mate.
fn push_namesakes(
    mut reads: &[Item<Key>],
    block: &mut Records,
) -> std::result::Result<bool, String> {
    let mate = |read: &Item<Key>| MATES[usize::from(read.key.mate)];
    let identity = |read: &Item<Key>| (read.key.read_group, read.key.name_end, read.key.mate);
    let mut twins = reads.array_windows().filter(|[one, next]| identity(one) == identity(next));
    let has_mate = |read: &Item<Key>| {
        reads.iter().any(|other| mate(other) != Mate::Unknown && mate(other) != mate(read))
    };
    if let Some([one, next]) = twins.find(|[one, _]| mate(one) != Mate::Unknown)
        && has_mate(one)
    {
        return Err(format!(
            "records {} and {} ({}) are the same read of a pair in one read group, so their mates cannot be told apart",
            one.key.number + 1,
            next.key.number + 1,
            quoted(name(one))
        ));
    }
    let mut has_lone = false;
    while let Some(read) = reads.split_off_first() {
        let is_mate = |next: &&Item<Key>| {
            matches!(
                [mate(read), mate(next)],
                [Mate::First, Mate::Second] | [Mate::Second, Mate::First]
            ) && shared_name(name(read), name(next)).is_some()
        };
        if let Some(next) = reads.first().filter(is_mate) {
            let [first, second] =
                if mate(read) == Mate::First { [read, next] } else { [next, read] };
            push(first, true, block);
            push(second, false, block);
            reads = &reads[1..];
        } else {
            push(read, false, block);
            has_lone |= mate(read) != Mate::Unknown;
        }
    }
    Ok(has_lone)
}
