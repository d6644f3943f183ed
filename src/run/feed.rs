//! Reads each input on a thread of its own, and cuts the reads into chunks with mates together.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Weak};
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, bounded, never, select};

use super::barcodes::Barcodes;
use super::chunk::{Block, Chunk, Slice};
use super::collate::{Collator, Room};
use super::cuts::Trimming;
use super::ordered::Stop;
use super::window::Window;
use crate::error::{Error, InFile, Result};
use crate::events::Cancel;
use crate::io::input::cram_reference::InputReference;
use crate::io::input::integrity::Watch;
use crate::io::input::reader::{BamHeader, Dialect, Reader};
use crate::io::input::records::Mate;
use crate::io::input::source::{self, Counted};

/// Blocks read ahead from a file.
const FILE_BLOCKS: usize = 8;
/// One program may fill two pipes by turns, so either may be this many blocks ahead.
const PIPE_BLOCKS: usize = 128;

enum Message {
    BamHeader(BamHeader),
    Block(Block),
    End,
}

struct Input {
    path: Arc<PathBuf>,
    messages: Receiver<Result<Message>>,
    /// Its thread holds this for as long as it runs.
    reader: Weak<()>,
    cancel: Cancel,
    current: Option<Slice>,
    ended: bool,
    reads: u64,
    bam_header: Option<BamHeader>,
}

impl Input {
    fn spawn(path: &Path, settings: &Settings) -> Result<Self> {
        let is_file = source::metadata(path).in_file(path)?.is_file();
        let (sender, messages) = bounded(if is_file { FILE_BLOCKS } else { PIPE_BLOCKS });
        let (cancel, crew) = (settings.cancel.clone(), &settings.watch.crew);
        let running = Arc::new(());
        let reader = Arc::downgrade(&running);
        let (own_path, settings) = (path.to_owned(), settings.clone());
        let read = move || {
            let last = read_blocks(&own_path, settings, &sender);
            let _ = sender.send(last.map(|()| Message::End));
            drop(running);
        };
        crew.spawn(read).in_file(path)?;
        Ok(Self {
            path: Arc::new(path.to_owned()),
            messages,
            reader,
            cancel,
            current: None,
            ended: false,
            reads: 0,
            bam_header: None,
        })
    }

    /// Whether it reads no further until some reads are taken.
    fn is_idle(&self) -> bool {
        self.messages.is_full() || self.reader.strong_count() == 0
    }

    /// The reads at hand; `None` at the end of the file or of the run.
    fn fill(&mut self, stop: &Stop) -> Result<Option<&mut Slice>> {
        while !self.ended && self.current.as_ref().is_none_or(|slice| slice.numbers.is_empty()) {
            self.current = None;
            let message = select! {
                recv(self.messages) -> message => message.map_err(|_| Error::in_file(&self.path, "its reader failed; this is a bug in lfmap"))??,
                recv(stop) -> _ => Message::End,
                recv(self.cancel.closed) -> _ => return Err(Error::cancelled()),
            };
            match message {
                Message::BamHeader(header) => self.bam_header = Some(header),
                Message::End => self.ended = true,
                Message::Block(block) => {
                    self.reads += block.records.entries.len() as u64;
                    self.current = Some(Slice {
                        path: self.path.clone(),
                        numbers: 0..block.records.entries.len(),
                        block: Arc::new(block),
                    });
                }
            }
        }
        Ok(self.current.as_mut())
    }
}

#[derive(Clone)]
pub struct Settings {
    pub dialect: Dialect,
    pub interleaved: bool,
    pub input_reference: Option<Arc<InputReference>>,
    /// Without it, the reads of a sorted file keep their order.
    pub collation: Option<Room>,
    /// For the caller to pass on.
    pub warnings: Sender<String>,
    pub cancel: Cancel,
    /// Counts the bytes read from all inputs, before decompression.
    pub bytes_read: Arc<AtomicU64>,
    pub watch: Watch,
    pub window: Option<Window>,
}

fn read_blocks(path: &Path, settings: Settings, sender: &Sender<Result<Message>>) -> Result<()> {
    let raw = Counted::open(path, settings.bytes_read, &settings.watch).in_file(path)?;
    let mut reader = Reader::watched(
        path,
        Box::new(raw),
        settings.dialect,
        settings.interleaved,
        settings.input_reference.as_ref(),
        &settings.watch,
    )?;
    let is_sorted = reader.bam_header.as_ref().is_some_and(|header| header.is_sorted);
    let (room, mut collator) = (settings.collation.filter(|_| is_sorted), None);
    if room.is_some() {
        reader.leave_unpaired();
    }
    if let Some(header) = reader.bam_header.take() {
        let _ = sender.send(Ok(Message::BamHeader(header)));
    }
    let warn = |warning| drop(settings.warnings.send(warning));
    let send = |block| sender.send(Ok(Message::Block(block))).map_err(|_| Error::cancelled());
    let (recycle, spare) = bounded(FILE_BLOCKS);
    loop {
        let mut block =
            Block { records: spare.try_recv().unwrap_or_default(), recycle: recycle.clone() };
        let has_reads = reader.next_block(&mut block.records)?;
        reader.warnings.drain(..).for_each(warn);
        if !has_reads {
            break;
        }
        // Until a paired read comes there is nothing to bring together.
        if let Some(room) = room.as_ref().filter(|_| collator.is_none())
            && block.records.entries.iter().any(|entry| entry.mate != Mate::Unknown)
        {
            collator = Some(Collator::new(path, room, block.records.skipped)?);
        }
        match &collator {
            Some(collator) => {
                settings.cancel.check().and_then(|()| collator.add(&block.records))?
            }
            None => send(block)?,
        }
    }
    drop((reader, spare));
    let Some(collator) = collator else { return Ok(()) };
    collator.finish(warn, |records| send(Block { records, recycle: recycle.clone() }))
}

pub struct Feed {
    reads: Input,
    mates: Option<Input>,
    /// Chunks that were looked at and are still to be handed out.
    pub put_back: VecDeque<Chunk>,
    /// What is taken out of its reads before anything looks at them.
    pub(super) barcodes: Barcodes,
    pub(super) trimming: Option<Trimming>,
    window: Option<Window>,
}

impl Feed {
    pub fn start(reads: &Path, mates: Option<&Path>, settings: &Settings) -> Result<Self> {
        let mates = mates.map(|path| Input::spawn(path, settings)).transpose()?;
        Ok(Self {
            reads: Input::spawn(reads, settings)?,
            mates,
            put_back: VecDeque::new(),
            barcodes: Barcodes::default(),
            trimming: None,
            window: settings.window.clone(),
        })
    }

    fn inputs(&self) -> impl Iterator<Item = &Input> {
        [&self.reads].into_iter().chain(&self.mates)
    }

    /// Whether reads come while those of the `earlier` feeds do. A program that fills pipes in turn
    /// sends none until those are read to their ends, and to wait for it would be a deadlock.
    pub fn is_filled_beside(&self, earlier: &[Self]) -> bool {
        const LOOK_EVERY: Duration = Duration::from_millis(1);
        loop {
            let is_late = earlier.iter().all(|feed| feed.inputs().any(Input::is_idle));
            let has_begun = !self.reads.messages.is_empty();
            if has_begun || is_late || self.reads.cancel.check().is_err() {
                return has_begun;
            }
            std::thread::sleep(LOOK_EVERY);
        }
    }

    /// Waits for the first reads and checks them. Returns the header of a BAM input.
    pub fn begin(&mut self) -> Result<Option<BamHeader>> {
        let first = self.next(&never());
        if let Some(mates) = &self.mates {
            if let Some(bam) =
                [&self.reads, mates].into_iter().find(|input| input.bam_header.is_some())
            {
                return Err(Error::in_file(
                    &bam.path,
                    "a BAM or CRAM file holds both mates, so it must be the only file of reads",
                ));
            }
            if first.as_ref().is_ok_and(|first| first.as_ref().is_some_and(Chunk::mates_are_copies))
            {
                return Err(Error::in_file(
                    &mates.path,
                    format_args!(
                        "it holds the same reads as {}; is one file given twice?",
                        self.reads.path.display()
                    ),
                ));
            }
        }
        self.put_back.extend(first?);
        Ok(self.reads.bam_header.take())
    }

    pub fn next(&mut self, stop: &Stop) -> Result<Option<Chunk>> {
        if let Some(chunk) = self.put_back.pop_front() {
            return Ok(Some(chunk));
        }
        let Some(window) = self.window.clone() else { return self.read(stop) };
        while !window.is_past()
            && let Some(chunk) = self.read(stop)?
        {
            if let Some(wanted) = window.cut(chunk) {
                return Ok(Some(wanted));
            }
        }
        Ok(None)
    }

    fn read(&mut self, stop: &Stop) -> Result<Option<Chunk>> {
        let Some(mates) = &mut self.mates else {
            return Ok(self.reads.fill(stop)?.map(|slice| Chunk {
                reads: slice.split_off_front(slice.numbers.len()),
                mates: None,
            }));
        };
        let (longer, shorter) = match (self.reads.fill(stop)?, mates.fill(stop)?) {
            (None, None) => return Ok(None),
            (Some(reads), Some(mates)) => {
                let count = reads.numbers.len().min(mates.numbers.len());
                return Ok(Some(Chunk {
                    reads: reads.split_off_front(count),
                    mates: Some(mates.split_off_front(count)),
                }));
            }
            (Some(longer), None) => (longer.describe(longer.numbers.start), &*mates),
            (None, Some(longer)) => (longer.describe(longer.numbers.start), &self.reads),
        };
        Err(Error::new(format_args!(
            "{longer}: it has no mate, since {} ends after {} reads",
            shorter.path.display(),
            shorter.reads
        )))
    }
}
