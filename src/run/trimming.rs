//! Fits a lane's adapters to its first reads, and cuts a batch by them.

use super::barcodes::push_tags;
use super::feed::Feed;
use super::head::look_ahead;
use crate::align::options::Options;
use crate::align::results::Results;
use crate::align::{Cascade, Read};
use crate::config::{Plan, Trim};
use crate::dna::complement_letter;
use crate::error::Result;
use crate::events::Caller;
use crate::index::Index;
use crate::io::input::records::Extras;
use crate::io::tags;
use crate::prepare::adapter::Adapters;
use crate::prepare::cut::{Cut, Cutter};
use crate::prepare::survey::Survey;
use crate::prepare::{genome, part};
use crate::reference::Reference;
use crate::sys::simd::accelerated;

/// The fragments from which adapters are learned, and those that a run without `--trim` looks at.
const SURVEYED: usize = 1 << 16;
const GLANCED_AT: usize = 1 << 11;
/// A run is rich in adapters if this share of its reads has one.
const RICH: f64 = 0.02;

#[derive(Clone)]
pub struct Trimming {
    pub mode: Trim,
    pub adapters: Adapters,
}

/// Without `--trim` it only warns if that seems to be needed. `lane` starts each message.
pub fn fit(
    plan: &Plan,
    caller: Caller,
    lane: &str,
    feed: &mut Feed,
    index: &Index,
) -> Result<Option<Trimming>> {
    if let Some((mode, adapters)) = plan.config.trim.zip(plan.adapters.clone()) {
        return Ok(Some(Trimming { mode, adapters }));
    }
    let mut survey = Survey::new(if plan.config.trim.is_some() { SURVEYED } else { GLANCED_AT });
    look_ahead(feed, |reads, paired| survey.extend(reads, paired))?;
    // The run's own scores may let anything align, or nothing.
    let options = Options { chemistry: plan.options.chemistry, ..Options::default() };
    let (mut cascade, mut results) = (Cascade::default(), Results::default());
    let adapters = survey.adapters(|bases| {
        // Each mate of a converted library has a conversion of its own.
        let turned: Vec<u8> = bases.iter().rev().map(|&base| complement_letter(base)).collect();
        cascade.align(
            index,
            &options,
            None,
            &[bases, &turned].map(|own| Read::new(b"", own)),
            &mut results,
        );
        results.placements.iter().any(|hit| 4 * hit.span.len() >= 3 * bases.len())
    });
    let Some(mode) = plan.config.trim else {
        let share = survey.share_with(&adapters);
        if share >= RICH {
            caller.warn(&format!(
                "{lane}{:.0}% of the first reads run on into an adapter; `lfmap align --trim` takes it off",
                100.0 * share
            ));
        }
        return Ok(None);
    };
    caller.note(&format!("{lane}adapters: --adapter {adapters}"));
    Ok(Some(Trimming { mode, adapters }))
}

/// One thread's cuts of a batch.
#[derive(Default)]
pub struct Cuts {
    cutter: Cutter,
    pub all: Vec<Cut>,
}

impl Cuts {
    pub fn make(&mut self, trimming: &Trimming, reads: &[Read], paired: bool) {
        self.all.clear();
        accelerated!(self.cutter.cut(&trimming.adapters, reads, paired, &mut self.all));
    }

    pub fn kept<'a>(&self, reads: &[Read<'a>]) -> Vec<Read<'a>> {
        reads.iter().zip(&self.all).map(|(read, cut)| part(read, 0..cut.kept)).collect()
    }

    /// The numbers of all reads of the fragments in which the genome may have a tail that was cut.
    pub fn in_doubt(&self, paired: bool) -> Vec<usize> {
        let has_doubt = |number: usize| self.all[number].kept < self.all[number].limit;
        (0..self.all.len())
            .filter(|&own| has_doubt(own) || has_doubt(own ^ usize::from(paired)))
            .collect()
    }

    /// `results` are those of the kept bases of the reads `in_doubt`.
    pub fn take_back(
        &mut self,
        genome: (&Reference, &Options),
        reads: &[Read],
        in_doubt: &[usize],
        results: &Results,
    ) {
        for (aligned, &number) in in_doubt.iter().enumerate() {
            genome::take_back(genome, (results, aligned), &reads[number], &mut self.all[number]);
        }
    }

    /// The extras of the reads as they are written. `text` is to hold the tags that change.
    pub fn retag<'a>(
        &self,
        mode: Trim,
        reads: &[Read],
        extras: &[Extras<'a>],
        text: &'a mut Vec<u8>,
    ) -> Vec<Extras<'a>> {
        let (mut changed, mut new) = (Vec::new(), Vec::new());
        for (number, (read, cut)) in reads.iter().zip(&self.all).enumerate() {
            let (old, len, start) = (extras[number].tags, read.bases.len(), text.len());
            if cut.kept == len && tags::fields(old).all(|field| !field.starts_with(&tags::TRIMMED))
            {
                continue;
            }
            new.clear();
            new.extend([b'\t'].iter().chain(&tags::TRIMMED).chain(b":i:"));
            new.extend(itoa::Buffer::new().format(len - cut.kept).bytes());
            push_tags(old, len, 0..if mode == Trim::Cut { cut.kept } else { len }, &new, text);
            changed.push((number, start..text.len()));
        }
        let mut extras = extras.to_vec();
        for (number, span) in changed {
            extras[number].tags = &text[span];
        }
        extras
    }
}
