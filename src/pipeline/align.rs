//! The work of `lfmap align` on each chunk, and the insert-size estimate that comes before it.

use std::sync::{Mutex, PoisonError};

use crossbeam_channel::never;

use super::feed::{Chunk, Feed};
use super::ordered::{Output, Worker};
use super::tally::Tally;
use crate::align::InsertModel;
use crate::align::exhaustive::{Exhaustive, Policy};
use crate::align::options::Options;
use crate::align::results::Results;
use crate::align::{BATCH_READS, Cascade};
use crate::error::Result;
use crate::index::FmIndex;
use crate::io::output::bam::BamEncoder;
use crate::io::output::bgzf::Deflater;
use crate::io::output::record::{Batch, RecordWriter, Style};
use crate::io::output::sam::SamEncoder;
use crate::setup::inserts::{Estimate, Head};
use crate::sys::simd::accelerated;

/// Looks at the first reads, on the current thread pool, and puts them back.
pub fn estimate_inserts(feed: &mut Feed, index: &FmIndex, options: &Options) -> Result<Estimate> {
    let (mut chunks, mut head) = (Vec::new(), Head::default());
    while !head.is_full() {
        let Some(chunk) = feed.next(&never())? else { break };
        let listed = chunk.list()?;
        for (run, paired) in listed.runs {
            head.extend(&listed.reads[run], paired);
        }
        chunks.push(chunk);
    }
    feed.put_back.extend(chunks);
    Ok(head.estimate(index, options))
}

pub enum Method {
    Cascade(Options, InsertModel),
    Complete(Policy),
}

/// What all workers of a run share.
pub struct Job<'a> {
    pub index: &'a FmIndex,
    pub method: Method,
    pub style: Style,
    /// The level of compression, if the output is BAM.
    pub bam: Option<u8>,
    pub tally: Mutex<Tally>,
}

pub struct AlignWorker<'a> {
    job: &'a Job<'a>,
    cascade: Cascade,
    exhaustive: Exhaustive,
    results: Results,
    writer: RecordWriter<'a>,
    /// BAM records that wait to be compressed.
    raw: Vec<u8>,
    deflater: Option<Deflater>,
}

impl<'a> AlignWorker<'a> {
    pub fn new(job: &'a Job<'a>) -> Self {
        let writer = RecordWriter::new(job.index.reference.contigs(), &job.style);
        Self {
            job,
            cascade: Cascade::default(),
            exhaustive: Exhaustive::default(),
            results: Results::default(),
            writer,
            raw: Vec::new(),
            deflater: job.bam.map(Deflater::new),
        }
    }
}

impl Worker<Chunk> for AlignWorker<'_> {
    fn work(&mut self, chunk: Chunk, output: &mut Output) -> Result<()> {
        let (job, listed, mut tally) = (self.job, chunk.list()?, Tally::default());
        let batch_reads = match &job.method {
            Method::Cascade(..) => BATCH_READS,
            Method::Complete(policy) => policy.batch_reads(),
        };
        for (run, paired) in listed.runs {
            for (reads, extras) in listed.reads[run.clone()]
                .chunks(batch_reads)
                .zip(listed.extras[run].chunks(batch_reads))
            {
                match &job.method {
                    Method::Cascade(options, model) => self.cascade.align(
                        job.index,
                        options,
                        paired.then_some(model),
                        reads,
                        &mut self.results,
                    ),
                    Method::Complete(policy) => self.exhaustive.align(
                        job.index,
                        policy,
                        paired,
                        reads,
                        &mut self.results,
                    )?,
                }
                tally.count(&self.results, paired);
                let batch = Batch { reads, extras, results: &self.results, paired };
                if let Some(deflater) = &mut self.deflater {
                    accelerated!(self.writer.write(batch, &mut BamEncoder::new(&mut self.raw)));
                    deflater.compress_whole_blocks(&mut self.raw, &mut output.bytes)?;
                } else {
                    accelerated!(self.writer.write(batch, &mut SamEncoder(&mut output.bytes)));
                }
                output.hand_on_if_full()?;
            }
        }
        if let Some(deflater) = &mut self.deflater {
            deflater.compress(self.raw.drain(..).as_slice(), &mut output.bytes)?;
        }
        tally.work = self.cascade.take_work();
        job.tally.lock().unwrap_or_else(PoisonError::into_inner).add(&tally);
        Ok(())
    }
}
