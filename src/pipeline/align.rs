//! The work of `lfmap align` on each chunk, and the insert-size estimate that comes before it.

use std::sync::{Mutex, PoisonError};

use crossbeam_channel::never;

use super::feed::{Chunk, Feed};
use super::ordered::{Output, Worker};
use super::tally::Tally;
use crate::align::Read;
use crate::align::exhaustive::{Exhaustive, Policy};
use crate::align::options::Options;
use crate::align::results::Results;
use crate::align::{self, BATCH_READS, Cascade};
use crate::align::{HEAD_PAIRS, InsertModel};
use crate::error::Result;
use crate::index::FmIndex;
use crate::io::output::bam::{self, BamEncoder};
use crate::io::output::record::{Batch, RecordWriter, Style};
use crate::io::output::sam::SamEncoder;
use crate::sys::simd::accelerated;

/// The head of the input ends here even if it has few pairs, since it is held in memory.
const HEAD_READS: usize = 8 * HEAD_PAIRS;
const HEAD_BASES: usize = 32 << 20;

/// What the head of the input says about its pairs.
pub enum Estimate {
    NoPairs,
    TooFew,
    Found(InsertModel),
}

/// Looks at the first reads, on the current thread pool, and puts them back.
pub fn estimate_inserts(feed: &mut Feed, index: &FmIndex, options: &Options) -> Result<Estimate> {
    let (mut chunks, mut paired, mut reads, mut bases) = (Vec::new(), 0, 0, 0);
    // Counted read by read, so that the head does not depend on where chunks end.
    while paired < 2 * HEAD_PAIRS && reads < HEAD_READS && bases < HEAD_BASES {
        let Some(chunk) = feed.next(&never())? else { break };
        let listed = chunk.list()?;
        for (run, of_pairs) in &listed.runs {
            for unit in listed.reads[run.clone()].chunks(1 + usize::from(*of_pairs)) {
                if paired < 2 * HEAD_PAIRS && reads < HEAD_READS && bases < HEAD_BASES {
                    paired += 2 * usize::from(*of_pairs);
                    reads += unit.len();
                    bases += unit.iter().map(|read| read.bases.len()).sum::<usize>();
                }
            }
        }
        chunks.push(chunk);
    }
    let mut head: Vec<Read> = Vec::new();
    for chunk in &chunks {
        let listed = chunk.list()?;
        head.extend(
            listed.runs.iter().filter(|run| run.1).flat_map(|run| &listed.reads[run.0.clone()]),
        );
    }
    let estimate = if paired == 0 {
        Estimate::NoPairs
    } else {
        align::estimate_inserts(index, options, &head[..paired])
            .map_or(Estimate::TooFew, Estimate::Found)
    };
    feed.put_back.extend(chunks);
    Ok(estimate)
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
    pub bam: bool,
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
                if job.bam {
                    accelerated!(self.writer.write(batch, &mut BamEncoder::new(&mut self.raw)));
                    bam::compress_whole_blocks(&mut self.raw, &mut output.bytes)?;
                } else {
                    accelerated!(self.writer.write(batch, &mut SamEncoder(&mut output.bytes)));
                }
                output.hand_on_if_full()?;
            }
        }
        bam::compress(&self.raw, &mut output.bytes)?;
        self.raw.clear();
        tally.work = self.cascade.take_work();
        job.tally.lock().unwrap_or_else(PoisonError::into_inner).add(&tally);
        Ok(())
    }
}
