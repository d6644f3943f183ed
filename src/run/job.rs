//! The work of `lfmap align` on each chunk.

use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError};

use rayon::ThreadPool;

use super::barcodes::Barcodes;
use super::chunk::Chunk;
use super::cuts::{Cuts, Trimming};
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
use crate::config::Trim;
use crate::deplete::Screen;
use crate::error::Result;
use crate::finish::duplicates::template_id;
use crate::index::Index;
use crate::io::output::bam::BamEncoder;
use crate::io::output::layout::Layout;
use crate::io::output::record::{Batch, RecordWriter, Style};
use crate::io::output::set::{Outputs, Packers, Pieces};
use crate::io::output::traits::{BATCH_BYTES, Input, Takes};
use crate::io::tags;
use crate::prepare::adapter::Adapters;
use crate::report::tally::Tally;
use crate::sys::simd::accelerated;

#[derive(Clone)]
#[expect(clippy::large_enum_variant, reason = "a lane has only one")]
pub enum Method {
    Cascade(Options),
    Complete(Policy),
}

/// What the reads of one pair of files share.
pub struct Lane {
    /// Its place in the order of the output.
    pub number: usize,
    pub barcodes: Barcodes,
    pub trimming: Option<Trimming>,
    pub style: Style,
    pub method: Method,
    pub model: InsertModel,
    /// Only if all that is asked is whether a fragment is the host's.
    pub host_adapters: Option<Adapters>,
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
    screen: Screen,
    results: Results,
    calls: Calls,
    cuts: Cuts,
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
            screen: Screen::default(),
            results: Results::default(),
            calls: Calls::default(),
            cuts: Cuts::default(),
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

    /// The bases of each read that are to be aligned. The few fragments whose cuts are in doubt are
    /// aligned once beforehand, to ask the genome.
    fn trim<'r>(
        &mut self,
        lane: &Lane,
        reads: &[Read<'r>],
        paired: bool,
        tally: &mut Tally,
    ) -> Result<Option<Vec<Read<'r>>>> {
        let Some(trimming) = &lane.trimming else { return Ok(None) };
        self.cuts.make(trimming, reads, paired);
        let (kept, in_doubt) = (self.cuts.kept(reads), self.cuts.in_doubt(paired));
        if !in_doubt.is_empty() {
            tally.work.add(&self.cascade.take_work());
            let doubted: Vec<_> = in_doubt.iter().map(|&number| kept[number]).collect();
            self.align(&lane.method, &doubted, paired.then_some(&lane.model))?;
            // Each read is to count as settled once.
            self.cascade.take_work();
            let options = match &lane.method {
                Method::Cascade(options) => options,
                Method::Complete(_) => &Options::default(),
            };
            self.cuts.take_back(
                (&self.job.index.reference, options),
                reads,
                &in_doubt,
                &self.results,
            );
        }
        tally.trimmed.get_or_insert_default().count(reads, &self.cuts.all);
        Ok(Some(self.cuts.kept(reads)))
    }

    /// Gives the hits of the `kept` bases the clips that make them hits of the reads as `written`.
    fn clip(&mut self, kept: &[Read], written: &[Read]) {
        for (number, (kept, written)) in kept.iter().zip(written).enumerate() {
            self.results.clip_three_prime(number, written.bases.len() - kept.bases.len());
        }
    }

    /// Counts the damage of ancient DNA, by its distance from the ends of the trimmed reads.
    fn count_damage(&self, method: &Method, reads: &[Read], paired: bool, tally: &mut Tally) {
        if let Method::Cascade(Options { chemistry: Chemistry::Ancient(_), .. }) = method {
            let (reference, results) = (&self.job.index.reference, &self.results);
            let (seen, mut codes) = (tally.substitutions.get_or_insert_default(), Vec::new());
            accelerated!(for number in 0..reads.len() {
                seen.count(reference, (reads, results, paired), number, &mut codes);
            });
        }
    }

    /// Returns whether the reads are converted, so that it made calls.
    fn call_methylation(
        &mut self,
        method: &Method,
        reads: &[Read],
        paired: bool,
        tally: &mut Tally,
    ) -> bool {
        let Method::Cascade(options @ Options { chemistry: Chemistry::Bisulfite(_), .. }) = method
        else {
            return false;
        };
        accelerated!({
            self.calls.make(&self.job.index.reference, options, reads, &self.results);
            tally.methylation.count(&self.results, &self.calls, paired);
        });
        true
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
                let trimmed = self.trim(lane, reads, paired, &mut tally)?;
                let (kept, mode) = (
                    trimmed.as_deref().unwrap_or(reads),
                    lane.trimming.as_ref().map(|own| own.mode),
                );
                let mut new_tags = Vec::new();
                let retagged = mode.map(|mode| self.cuts.retag(mode, reads, extras, &mut new_tags));
                let extras = retagged.as_deref().unwrap_or(extras);
                if let Some(adapters) = &lane.host_adapters {
                    self.screen.judge(job.index, adapters, (kept, paired), &mut self.results);
                    tally.count_host(&self.results, paired);
                } else {
                    self.align(&lane.method, kept, paired.then_some(&lane.model))?;
                }
                if let Method::Cascade(Options { ranking: Some(_), .. }) = lane.method {
                    tally.bowtie2.get_or_insert_default().count(&self.results, paired);
                }
                self.count_damage(&lane.method, kept, paired, &mut tally);
                let reads = if mode == Some(Trim::Cut) { kept } else { reads };
                if mode == Some(Trim::Clip) {
                    self.clip(kept, reads);
                }
                tally.count(&self.results, paired);
                let has_calls = self.call_methylation(&lane.method, reads, paired, &mut tally);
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
        if lane.style.read_group.is_none() && tally.host.is_none() {
            let fields = listed.extras.iter().flat_map(|extras| tags::fields(extras.tags));
            let ids = fields.filter_map(|field| field.strip_prefix(b"RG:Z:"));
            tally.stray_read_group =
                ids.filter(|id| job.layout.read_groups.number(id).is_none()).min().map(Vec::from);
        }
        tally.work.add(&self.cascade.take_work());
        job.tally.lock().unwrap_or_else(PoisonError::into_inner).add(&tally);
        Ok(())
    }
}
