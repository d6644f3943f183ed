//! The work of `lfmap align` on each chunk.

use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError};

use rayon::ThreadPool;

use super::barcodes::Barcodes;
use super::chunk::Chunk;
use super::feed::Feed;
use super::ordered::{self, Outlet, Stop, Worker};
use super::sorted::RecordSorter;
use crate::align::InsertModel;
use crate::align::exhaustive::{Exhaustive, Policy};
use crate::align::options::Options;
use crate::align::results::Results;
use crate::align::substitution::Chemistry;
use crate::align::{BATCH_READS, Cascade, Read};
use crate::chemistry::calls::Calls;
use crate::error::Result;
use crate::finish::duplicates::template_id;
use crate::index::Index;
use crate::io::output::bam::BamEncoder;
use crate::io::output::layout::Layout;
use crate::io::output::record::{Batch, RecordWriter, Style};
use crate::io::output::set::{Outputs, Packers, Pieces};
use crate::io::output::traits::{BATCH_BYTES, Input, Takes};
use crate::io::tags;
use crate::report::tally::Tally;
use crate::sys::simd::accelerated;

#[derive(Clone)]
pub enum Method {
    Cascade(Options),
    Complete(Policy),
}

/// What the reads of one pair of files share.
pub struct Lane {
    /// Its place in the order of the output.
    pub number: usize,
    pub barcodes: Barcodes,
    pub style: Style,
    pub method: Method,
    pub model: InsertModel,
}

/// What all workers of a run share.
pub struct Job<'a> {
    pub index: &'a Index,
    pub outputs: Outputs<'a>,
    pub layout: &'a Layout<'a>,
    /// Takes the records if they are to be sorted.
    pub sorter: Option<RecordSorter<'a>>,
    pub tally: Mutex<Tally>,
}

impl Job<'_> {
    /// Aligns chunks from these lanes by turns, so that all of them are inflated at once.
    pub fn run(
        &self,
        pool: &ThreadPool,
        lanes: &[Lane],
        feeds: Vec<Feed>,
        mut progress: impl FnMut() -> Result<()>,
    ) -> Result<()> {
        let mut turns: VecDeque<_> = lanes.iter().zip(feeds).collect();
        let next_chunk = |stop: &Stop| {
            while let Some((lane, mut feed)) = turns.pop_front() {
                if let Some(chunk) = feed.next(stop)? {
                    turns.push_back((lane, feed));
                    return Ok(Some((lane, chunk)));
                }
            }
            Ok(None)
        };
        ordered::run(
            pool,
            next_chunk,
            || AlignWorker::new(self),
            |pieces| {
                progress()?;
                self.outputs.write(pieces)
            },
        )
    }
}

struct AlignWorker<'a, 'job> {
    job: &'job Job<'a>,
    cascade: Cascade,
    exhaustive: Exhaustive,
    results: Results,
    calls: Calls,
    /// Records in BAM's encoding that wait to be packed or sorted.
    encoded: Vec<u8>,
    packers: Packers<'a>,
}

impl<'a, 'job> AlignWorker<'a, 'job> {
    fn new(job: &'job Job<'a>) -> Self {
        Self {
            job,
            cascade: Cascade::default(),
            exhaustive: Exhaustive::default(),
            results: Results::default(),
            calls: Calls::default(),
            encoded: Vec::new(),
            packers: job.outputs.packers(),
        }
    }

    fn align(
        &mut self,
        method: &Method,
        reads: &[Read],
        model: Option<&InsertModel>,
    ) -> Result<()> {
        let (index, results) = (self.job.index, &mut self.results);
        match method {
            Method::Cascade(options) => self.cascade.align(index, options, model, reads, results),
            Method::Complete(policy) => {
                self.exhaustive.align(index, policy, model.is_some(), reads, results)?;
            }
        }
        Ok(())
    }

    /// Counts what the aligned reads show of their chemistry. Returns whether it made calls.
    fn examine(
        &mut self,
        method: &Method,
        reads: &[Read],
        paired: bool,
        tally: &mut Tally,
    ) -> bool {
        let Method::Cascade(options) = method else { return false };
        let (reference, results) = (&self.job.index.reference, &self.results);
        match options.chemistry {
            Chemistry::Plain => {}
            Chemistry::Bisulfite(_) => accelerated!({
                self.calls.make(reference, options, reads, results);
                tally.methylation.count(results, &self.calls, paired);
            }),
            Chemistry::Ancient(_) => {
                let (seen, mut codes) = (tally.substitutions.get_or_insert_default(), Vec::new());
                accelerated!(for number in 0..reads.len() {
                    seen.count(reference, (reads, results, paired), number, &mut codes);
                });
            }
        }
        matches!(options.chemistry, Chemistry::Bisulfite(_))
    }

    fn pack(&mut self, output: &mut Outlet<Pieces>) -> Result<()> {
        if self.encoded.is_empty() {
            return Ok(());
        }
        self.packers.pack(Input::Records(self.encoded.drain(..).as_slice()), &mut output.bytes)
    }
}

impl Worker<(&Lane, Chunk), Pieces> for AlignWorker<'_, '_> {
    fn work(&mut self, (lane, chunk): (&Lane, Chunk), output: &mut Outlet<Pieces>) -> Result<()> {
        let (job, mut tags, mut tally) = (self.job, Vec::new(), Tally::default());
        let listed = lane.barcodes.list(&chunk, &mut tags)?;
        let mut writer = RecordWriter::new(job.layout.reference.contigs(), &lane.style);
        let mut next_template = template_id(lane.number, chunk.reads_before());
        let batch_reads = match &lane.method {
            Method::Cascade(_) => BATCH_READS,
            Method::Complete(policy) => policy.batch_reads(),
        };
        for (run, paired) in listed.runs {
            for (reads, extras) in listed.reads[run.clone()]
                .chunks(batch_reads)
                .zip(listed.extras[run].chunks(batch_reads))
            {
                self.align(&lane.method, reads, paired.then_some(&lane.model))?;
                tally.count(&self.results, paired);
                let has_calls = self.examine(&lane.method, reads, paired, &mut tally);
                let calls = has_calls.then_some(&self.calls);
                let batch = Batch { reads, extras, results: &self.results, calls, paired };
                self.packers.pack(Input::Fragments(batch, &lane.style), &mut output.bytes)?;
                if job.sorter.is_some() || job.outputs.any_takes(Takes::Records) {
                    accelerated!(writer.write(batch, &mut BamEncoder::new(&mut self.encoded)));
                }
                if let Some(sorter) = &job.sorter {
                    sorter.add(self.encoded.drain(..).as_slice(), &mut next_template)?;
                } else if self.encoded.len() >= BATCH_BYTES {
                    self.pack(output)?;
                }
                output.flush_if_full()?;
            }
        }
        self.pack(output)?;
        if lane.style.read_group.is_none() {
            let fields = listed.extras.iter().flat_map(|extras| tags::fields(extras.tags));
            let ids = fields.filter_map(|field| field.strip_prefix(b"RG:Z:"));
            tally.stray_read_group =
                ids.filter(|id| job.layout.read_groups.number(id).is_none()).min().map(Vec::from);
        }
        tally.work = self.cascade.take_work();
        job.tally.lock().unwrap_or_else(PoisonError::into_inner).add(&tally);
        Ok(())
    }
}
