//! What a run tells its caller while it works, and how the caller stops it.

use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use crossbeam_channel::{Receiver, Sender, TryRecvError, bounded};

use crate::error::{Error, Result};

/// The levels of verbosity, as in bwa mem.
const WARNINGS: u8 = 2;
pub const NOTES: u8 = 3;
const DETAILS: u8 = 4;

/// Something that happened in a run. The texts are for people, and may change between releases.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// The results may not be what the user meant.
    Warning(&'a str),
    /// A fitted model, or a line of the summary.
    Note(&'a str),
    /// A count of the work. These come only at verbosity 4.
    Detail(&'a str),
    /// A long stage has come this far.
    #[non_exhaustive]
    Progress {
        /// In the stage's own unit, such as bytes or records.
        done: u64,
        /// In the same unit, unless the input is a stream.
        total: Option<u64>,
        /// The same in words.
        text: &'a str,
    },
    /// The stage that was making progress is over.
    StageEnded,
    /// This stored index is about to be read, and perhaps mapped.
    OpeningIndex(&'a Path),
}

/// Stops a run from another thread. Its clones stop the same runs.
#[derive(Clone, Debug)]
pub struct Cancel {
    /// Nothing is ever sent. Dropping the sender wakes all who wait.
    sender: Arc<Mutex<Option<Sender<()>>>>,
    pub(crate) closed: Receiver<()>,
}

impl Default for Cancel {
    fn default() -> Self {
        let (sender, closed) = bounded(0);
        Self { sender: Arc::new(Mutex::new(Some(sender))), closed }
    }
}

impl Cancel {
    /// Makes the runs fail with [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled), and leave
    /// their files as they were.
    pub fn cancel(&self) {
        self.sender.lock().unwrap_or_else(PoisonError::into_inner).take();
    }

    pub(crate) fn check(&self) -> Result<()> {
        match self.closed.try_recv() {
            Err(TryRecvError::Disconnected) => Err(Error::cancelled()),
            _ => Ok(()),
        }
    }
}

/// Whoever asked for the work, as the work sees them.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Caller<'a> {
    pub events: &'a (dyn Fn(Event) + Sync),
    pub cancel: &'a Cancel,
    pub verbosity: u8,
}

impl<'a> Caller<'a> {
    fn send(self, level: u8, event: Event) {
        if self.verbosity >= level {
            (self.events)(event);
        }
    }

    pub(crate) fn warn(self, text: &str) {
        self.send(WARNINGS, Event::Warning(text));
    }

    pub(crate) fn note(self, text: &str) {
        self.send(NOTES, Event::Note(text));
    }

    pub(crate) fn detail(self, text: &str) {
        self.send(DETAILS, Event::Detail(text));
    }

    pub(crate) fn stage(self, total: Option<u64>) -> Stage<'a> {
        self.send(NOTES, Event::Progress { done: 0, total, text: "" });
        Stage { caller: self, total }
    }
}

/// A long piece of work. It ends when this is dropped.
pub struct Stage<'a> {
    caller: Caller<'a>,
    total: Option<u64>,
}

impl Stage<'_> {
    /// Fails if the run was cancelled.
    pub fn update(&self, done: u64, text: &str) -> Result<()> {
        self.caller.send(NOTES, Event::Progress { done, total: self.total, text });
        self.caller.cancel.check()
    }
}

impl Drop for Stage<'_> {
    fn drop(&mut self) {
        self.caller.send(NOTES, Event::StageEnded);
    }
}
