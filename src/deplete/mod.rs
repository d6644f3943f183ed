//! Whether a fragment is the host's. Exact matches settle nearly all, and the rest are aligned.

mod complexity;
mod sieve;
mod verdict;

use self::sieve::{Sieve, Sifted};
use crate::align::options::Options;
use crate::align::results::{Results, Standing};
use crate::align::{Cascade, Read};
use crate::index::Index;
use crate::prepare::adapter::Adapters;
use crate::prepare::cut::{Cut, Cutter};
use crate::prepare::part;
use crate::sys::simd::accelerated;

/// One thread's buffers.
#[derive(Default)]
pub struct Screen {
    sieve: Sieve,
    cutter: Cutter,
    cuts: Vec<Cut>,
    cascade: Cascade,
    aligned: Results,
}

impl Screen {
    /// Gives both reads of each fragment of the host [`Standing::Matched`], and none a placement.
    pub fn judge(
        &mut self,
        index: &Index,
        adapters: &Adapters,
        (reads, paired): (&[Read], bool),
        results: &mut Results,
    ) {
        let width = 1 + usize::from(paired);
        let sifted = self.sieve.sift(index, reads, width);
        let in_doubt = reads.chunks(width).zip(sifted).filter(|(_, own)| **own == Sifted::InDoubt);
        let mut doubted: Vec<Read> = in_doubt.flat_map(|(fragment, _)| fragment).copied().collect();
        if !doubted.is_empty() {
            self.cuts.clear();
            accelerated!(self.cutter.cut(adapters, &doubted, paired, &mut self.cuts));
            doubted
                .iter_mut()
                .zip(&self.cuts)
                .for_each(|(read, cut)| *read = part(read, 0..cut.kept));
            let options =
                Options { min_score: Some(verdict::least_score(index)), ..Options::default() };
            self.cascade.align(index, &options, None, &doubted, &mut self.aligned);
        }
        let mut fragments = (0..doubted.len()).step_by(width).map(|first| first..first + width);
        results.clear();
        for &own in sifted {
            let mut aligns = || {
                fragments
                    .next()
                    .is_some_and(|ids| verdict::is_host(index, &doubted, &self.aligned, ids))
            };
            let is_host = own == Sifted::Host || (own == Sifted::InDoubt && aligns());
            let first = results.outcomes.len();
            (0..width).for_each(|_| results.end_read(None));
            if is_host {
                results.outcomes[first..]
                    .iter_mut()
                    .for_each(|own| own.standing = Standing::Matched);
            }
        }
    }
}
