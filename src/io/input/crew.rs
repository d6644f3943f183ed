//! The threads that read a run's inputs, which all end with the run.

use std::io;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{Builder, JoinHandle};

use crate::events::Cancel;
use crate::sys::limits::no_thread;

/// Starts threads. By default nobody waits for them.
#[derive(Clone, Default)]
pub struct Crew {
    threads: Arc<Mutex<Vec<JoinHandle<()>>>>,
    /// Whatever may wait for long must ask this now and then.
    pub dismissed: Cancel,
}

impl Crew {
    pub fn spawn(&self, work: impl FnOnce() + Send + 'static) -> io::Result<()> {
        let thread = Builder::new().spawn(work).map_err(no_thread)?;
        let mut threads = self.threads.lock().unwrap_or_else(PoisonError::into_inner);
        // A thread's stack is kept for as long as its handle, and a sheet may have thousands of lanes.
        threads.retain(|thread| !thread.is_finished());
        threads.push(thread);
        Ok(())
    }

    /// Tells the threads to end, and waits for them. Drop the channels that they wait on first.
    pub fn dismiss(&self) {
        self.dismissed.cancel();
        let next = || self.threads.lock().unwrap_or_else(PoisonError::into_inner).pop();
        // Whoever waited for a thread's work has reported its panic.
        std::iter::from_fn(next).for_each(|thread| drop(thread.join()));
    }
}
