//! Tells afterwards whether an error in a file's records came of corrupt compressed data.
//!
//! A decoder hands out wrong bytes long before it reaches the checksum that shows them. So after
//! an error it is told to hurry to the end, and what it finds there is put first.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};

use super::crew::Crew;
use crate::error::{Error, ErrorKind};

/// Enough for a gigabyte or two. A longer stream, or a pipe that stalls, must not hold up the error.
const LONGEST_WAIT: Duration = Duration::from_secs(3);

struct Decoder {
    path: PathBuf,
    format: &'static str,
    hurry: Sender<()>,
    fault: Receiver<String>,
}

/// A decoder's side. Both channels close when nobody can ask any more.
pub struct Inquiry {
    pub hurry: Receiver<()>,
    pub fault: Sender<String>,
    pub crew: Crew,
}

#[derive(Default)]
pub struct Integrity {
    decoders: Arc<Mutex<Vec<Decoder>>>,
    crew: Crew,
    joins: bool,
}

impl Drop for Integrity {
    fn drop(&mut self) {
        // No decoder may go on waiting to be asked.
        self.decoders = Arc::default();
        if self.joins {
            self.crew.dismiss();
        }
    }
}

/// What decoders report to. By default that is nobody.
#[derive(Clone, Default)]
pub struct Watch {
    decoders: Weak<Mutex<Vec<Decoder>>>,
    pub crew: Crew,
}

impl Watch {
    pub(super) fn enlist(&self, path: &Path, format: &'static str) -> Inquiry {
        let ((hurry, hurried), (found, fault)) = (bounded(1), bounded(1));
        if let Some(decoders) = self.decoders.upgrade() {
            let decoder = Decoder { path: path.to_owned(), format, hurry, fault };
            decoders.lock().unwrap_or_else(PoisonError::into_inner).push(decoder);
        }
        Inquiry { hurry: hurried, fault: found, crew: self.crew.clone() }
    }
}

impl Integrity {
    /// Dropping this one waits for the threads of those that it watches. So it must outlive whoever
    /// reads from them, and they must read through [`Counted`](super::source::Counted).
    pub fn joining() -> Self {
        Self { decoders: Arc::default(), crew: Crew::default(), joins: true }
    }

    pub fn watch(&self) -> Watch {
        Watch { decoders: Arc::downgrade(&self.decoders), crew: self.crew.clone() }
    }

    /// Adds to an error what is wrong with the compressed files that it names.
    pub fn explain(&self, error: Error) -> Error {
        if error.kind() == ErrorKind::Cancelled {
            return error;
        }
        let (message, deadline) = (error.to_string(), Instant::now() + LONGEST_WAIT);
        let mut decoders =
            std::mem::take(&mut *self.decoders.lock().unwrap_or_else(PoisonError::into_inner));
        decoders.retain(|decoder| message.contains(&format!("{}: ", decoder.path.display())));
        // Of a file that is compressed twice, the inner decoder has the faults of both.
        decoders.reverse();
        decoders.sort_by(|one, other| one.path.cmp(&other.path));
        decoders.dedup_by(|one, other| one.path == other.path);
        for decoder in &decoders {
            let _ = decoder.hurry.try_send(());
        }
        let mut unfinished = None;
        for Decoder { path, format, fault, .. } in &decoders {
            match fault.recv_deadline(deadline) {
                Ok(cause) if message.contains(&cause) => return error,
                Ok(cause) => {
                    let both = format_args!("{cause}, which may be the cause of this: {message}");
                    return Error::in_file(path, both);
                }
                Err(RecvTimeoutError::Timeout) => unfinished = Some(format),
                Err(RecvTimeoutError::Disconnected) => {}
            }
        }
        unfinished.map_or(error, |format| {
            Error::new(format_args!(
                "{message} (a corrupt {format} stream could cause this too; `{format} -t` checks it)"
            ))
        })
    }
}
