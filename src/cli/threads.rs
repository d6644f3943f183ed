//! The option `-t`.

use rayon::ThreadPool;

use crate::error::Result;
use crate::pipeline::thread_pool;
use crate::sys::limits;

/// Far more than any machine has cores: a larger number is a slip.
const MOST_THREADS: i64 = 4096;

#[derive(clap::Args)]
pub struct Threads {
    /// Worker threads [default: the cores that the process may use]
    #[arg(short, long, value_name = "N", allow_negative_numbers = true, value_parser = clap::value_parser!(i16).range(..=MOST_THREADS))]
    threads: Option<i16>,
}

impl Threads {
    pub fn pool(&self) -> Result<ThreadPool> {
        // As in bwa, since scripts give the number of cores less one or two.
        thread_pool(self.threads.map_or_else(limits::cores, |threads| threads.max(1) as usize))
    }
}
