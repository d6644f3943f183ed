//! A pool of threads that have all ended when it is dropped.

use std::ops::Deref;
use std::thread::{Builder, JoinHandle};

use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};

use super::limits;
use crate::error::{Error, Result};

/// Far more than any machine has cores: a larger number is a slip.
pub const MOST_THREADS: i32 = 4096;

/// Threads that are waited for when this is dropped.
#[derive(Default)]
pub struct Joined(pub Vec<JoinHandle<()>>);

impl Drop for Joined {
    fn drop(&mut self) {
        // Whoever waited for a thread's work has reported its panic.
        self.0.drain(..).for_each(|thread| drop(thread.join()));
    }
}

pub struct Pool {
    /// Dropped first, which tells the threads to end.
    pool: ThreadPool,
    _threads: Joined,
}

impl Pool {
    pub fn new(count: usize) -> std::result::Result<Self, ThreadPoolBuildError> {
        let mut threads = Joined::default();
        let builder = ThreadPoolBuilder::new().num_threads(count).spawn_handler(|thread| {
            threads.0.push(Builder::new().spawn(|| thread.run())?);
            Ok(())
        });
        Ok(Self { pool: builder.build()?, _threads: threads })
    }

    /// That of the option `-t`. As in bwa, less than 1 is 1, since scripts give the number of cores
    /// less one or two.
    pub fn of_workers(threads: Option<i32>) -> Result<Self> {
        let count = threads.map_or_else(limits::cores, |threads| threads.max(1) as usize);
        Self::new(count).map_err(|cause| Error::new(format_args!("cannot start {count} threads: {cause}; raise the job's limit on processes or memory, or give a lower -t")))
    }
}

impl Deref for Pool {
    type Target = ThreadPool;
    fn deref(&self) -> &ThreadPool {
        &self.pool
    }
}
