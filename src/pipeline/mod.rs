//! Threads: one reads each input, a pool works on chunks, and the caller writes them in order.
//! Every queue is bounded, and a failure anywhere ends them all.

pub mod align;
pub mod chunk;
pub mod feed;
pub mod head;
pub mod ordered;
pub mod sorted;
pub mod tally;

use rayon::ThreadPool;

use crate::error::{Error, Result};

pub fn thread_pool(threads: usize) -> Result<ThreadPool> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|cause| Error::new(format_args!("cannot start {threads} threads: {cause}; raise the job's limit on processes or memory, or give a lower -t")))
}
