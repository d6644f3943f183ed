//! Cuts a batch by its lane's adapters.

use super::barcodes::push_tags;
use crate::align::Read;
use crate::align::options::Options;
use crate::align::results::Results;
use crate::config::Trim;
use crate::io::input::records::Extras;
use crate::io::tags;
use crate::prepare::adapter::Adapters;
use crate::prepare::cut::{Cut, Cutter};
use crate::prepare::{genome, part};
use crate::reference::Reference;
use crate::sys::simd::accelerated;

#[derive(Clone)]
pub struct Trimming {
    pub mode: Trim,
    pub adapters: Adapters,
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
