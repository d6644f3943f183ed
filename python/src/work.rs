//! Long work on another thread, while Python's own hears its events and Ctrl-C.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use lfmap::{Cancel, Event};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::errors::exception;

/// How long a signal may go unheard.
pub const PATIENCE: Duration = Duration::from_millis(50);

/// A function of `lfmap._messages`, and the text for it.
type Message = (&'static str, String);

/// What the work tells its events to.
pub type Events<'a> = &'a (dyn Fn(Event) + Sync);

fn message(event: Event) -> Option<Message> {
    match event {
        Event::Warning(text) => Some(("warn", text.into())),
        Event::Note(text) => Some(("note", text.into())),
        Event::Detail(text) => Some(("detail", text.into())),
        _ => None,
    }
}

fn show(py: Python, (function, text): Message) -> PyResult<()> {
    py.import("lfmap._messages")?.call_method1(function, (text,)).map(drop)
}

/// An exception from a signal's handler or from a warning cancels the work, and is raised once that
/// has cleaned up. A second Ctrl-C gives up waiting, as for a write to a pipe that nobody reads.
pub fn watch<T: Send + 'static>(
    py: Python,
    work: impl FnOnce(Events, &Cancel) -> lfmap::Result<T> + Send + 'static,
) -> PyResult<T> {
    let ((sender, mut messages), cancel) = (channel(), Cancel::default());
    let (own_cancel, mut raised) = (cancel.clone(), None);
    let thread = std::thread::Builder::new().spawn(move || {
        work(&|event| drop(message(event).map(|message| sender.send(message))), &own_cancel)
    })?;
    loop {
        let messages = &mut messages;
        let shown = match py.detach(move || messages.recv_timeout(PATIENCE)) {
            Err(RecvTimeoutError::Disconnected) => break,
            Ok(message) if raised.is_none() => show(py, message),
            _ => Ok(()),
        };
        if let Err(error) = shown.and_then(|()| py.check_signals()) {
            cancel.cancel();
            if let Some(first) = raised.replace(error) {
                return Err(first);
            }
        }
    }
    let outcome = py.detach(|| thread.join());
    match (raised, outcome) {
        (Some(error), _) => Err(error),
        (None, Ok(outcome)) => outcome.map_err(exception),
        (None, Err(_)) => Err(PyRuntimeError::new_err("a thread failed; this is a bug in lfmap")),
    }
}

/// Rayon's global pool would not survive a `fork`, so each piece of work has its own.
pub fn pool(threads: Option<i32>) -> lfmap::Result<rayon::ThreadPool> {
    let count = threads.map_or(0, |threads| threads.max(1) as usize);
    rayon::ThreadPoolBuilder::new().num_threads(count).build().map_err(lfmap::Error::new)
}
