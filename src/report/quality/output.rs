//! The counting as one of a run's outputs.

use std::mem::take;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::counts::{Counts, LaneCounts};
use super::cytosines::{Conversion, Pileup, track_line};
use super::depth::Sweep;
pub use super::examine::Wanted;
use super::examine::{Digest, Examiner};
use super::figures::{ContigCounts, Figures};
use crate::chemistry::methylation::CONTEXTS;
use crate::error::Result;
use crate::io::output::layout::Layout;
use crate::io::output::sink::Sink;
use crate::io::output::traits::{Input, Output, Packer, Takes};
use crate::sys::simd::accelerated;

/// A file for each context that is listed.
pub type BedGraphs = [Option<Sink>; CONTEXTS.len()];

/// What takes the digests in order.
struct Collector<'a> {
    by_contig: Vec<ContigCounts>,
    conversions: Vec<Conversion>,
    sweep: Option<Sweep<'a>>,
    pileup: Pileup<'a>,
    bedgraphs: BedGraphs,
}

impl Collector<'_> {
    fn write_lines(&mut self) -> Result<()> {
        for (sink, lines) in self.bedgraphs.iter_mut().zip(&mut self.pileup.lines) {
            sink.as_mut().map_or(Ok(()), |sink| sink.write(lines))?;
            lines.clear();
        }
        Ok(())
    }
}

/// The run keeps it and lends it to its outputs, since the reports need its figures before those
/// are committed.
pub struct Quality<'a> {
    layout: &'a Layout<'a>,
    wanted: Wanted<'a>,
    counts: Mutex<Counts>,
    collector: Mutex<Collector<'a>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<'a> Quality<'a> {
    pub fn new(layout: &'a Layout, wanted: Wanted<'a>, mut bedgraphs: BedGraphs) -> Result<Self> {
        for (context, sink) in bedgraphs.iter_mut().enumerate() {
            let Some(sink) = sink else { continue };
            let sample = sink.name().file_stem().unwrap_or_default().to_string_lossy();
            sink.write(track_line(&sample, context).as_bytes())?;
        }
        let contigs = layout.reference.contigs();
        let rows = |is_wanted: bool| if is_wanted && wanted.figures { contigs.len() } else { 0 };
        let collector = Collector {
            by_contig: vec![ContigCounts::default(); rows(true)],
            conversions: vec![Conversion::default(); rows(wanted.is_converted)],
            sweep: (wanted.figures && layout.is_sorted)
                .then(|| Sweep::new(contigs, wanted.targets)),
            pileup: Pileup::new(layout.reference),
            bedgraphs,
        };
        let lanes = vec![LaneCounts::default(); layout.read_groups.all.len() + 1];
        let counts = Mutex::new(Counts { lanes, ..Counts::default() });
        Ok(Self { layout, wanted, counts, collector: Mutex::new(collector) })
    }

    /// Call it once, when all records are written and their workers have ended.
    pub fn take_figures(&self) -> Figures<'a> {
        let mut collector = lock(&self.collector);
        let (depths, targets) = collector.sweep.take().map(Sweep::finish).unzip();
        Figures {
            contigs: self.layout.reference.contigs(),
            read_groups: &self.layout.read_groups,
            counts: take(&mut lock(&self.counts)),
            by_contig: take(&mut collector.by_contig),
            conversions: take(&mut collector.conversions),
            depths,
            targets: targets.flatten(),
        }
    }
}

impl<'a> Output for &'a Quality<'_> {
    type Packer = QualityPacker<'a>;

    fn takes(&self) -> Takes {
        Takes::Records
    }

    fn packer(&self) -> QualityPacker<'a> {
        let (layout, wanted, counts) = (self.layout, self.wanted, Counts::default());
        QualityPacker { examiner: Examiner { layout, wanted, counts }, sum: &self.counts }
    }

    fn write(&mut self, digest: &Digest) -> Result<()> {
        let collector = &mut *lock(&self.collector);
        for (contig, own) in &digest.by_contig {
            collector.by_contig[*contig as usize].add(own);
        }
        for (contig, own) in &digest.conversions {
            collector.conversions[*contig as usize].add(own);
        }
        collector.sweep.iter_mut().for_each(|sweep| sweep.add(&digest.steps));
        collector.pileup.add(&digest.calls);
        collector.write_lines()
    }

    fn finish(self) -> Result<Vec<Sink>> {
        let mut collector = lock(&self.collector);
        collector.pileup.finish();
        collector.write_lines()?;
        Ok(take(&mut collector.bedgraphs).into_iter().flatten().collect())
    }
}

/// Adds its counts to the run's when it is dropped.
pub struct QualityPacker<'a> {
    examiner: Examiner<'a>,
    sum: &'a Mutex<Counts>,
}

impl Packer for QualityPacker<'_> {
    type Piece = Digest;

    fn pack(&mut self, input: Input, digest: &mut Digest) -> Result<()> {
        if let Input::Records(batch) = input {
            accelerated!(self.examiner.examine(batch, digest));
        }
        Ok(())
    }
}

impl Drop for QualityPacker<'_> {
    fn drop(&mut self) {
        lock(self.sum).add(&self.examiner.counts);
    }
}
