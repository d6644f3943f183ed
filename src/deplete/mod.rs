//! Whether a fragment is the host's. Exact matches settle nearly all, and the rest are aligned.

mod complexity;
mod sieve;
mod verdict;

use crate::align::options::Options;
use crate::align::results::{Results, Standing};
use crate::align::{Cascade, Read};
use crate::index::Index;
use crate::prepare::adapter::Adapters;
use crate::prepare::cut::{Cut, Cutter};
use crate::prepare::part;
use crate::sys::simd::accelerated;

/// Any copy of a repeat shows a read to be the host's, so few are tried.
const MOST_LOCI: u64 = 16;

/// One thread's buffers.
#[derive(Default)]
pub struct Screen {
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
        let mut is_host = sieve::surely_host(index, reads, width);
        let open: Vec<usize> = (0..is_host.len()).filter(|&own| !is_host[own]).collect();
        let mut trimmed: Vec<Read> =
            open.iter().flat_map(|own| &reads[own * width..][..width]).copied().collect();
        self.cuts.clear();
        accelerated!(self.cutter.cut(adapters, &trimmed, paired, &mut self.cuts));
        trimmed.iter_mut().zip(&self.cuts).for_each(|(read, cut)| *read = part(read, 0..cut.kept));

        let may_be = sieve::maybe_host(index, &trimmed, width);
        let in_doubt = || (0..open.len()).filter(|&own| may_be[own]);
        let doubted: Vec<Read> =
            in_doubt().flat_map(|own| &trimmed[own * width..][..width]).copied().collect();
        let min_score = Some(verdict::least_score(index));
        let options = Options { min_score, max_occurrences: MOST_LOCI, ..Options::default() };
        self.cascade.align(index, &options, None, &doubted, &mut self.aligned);
        for (own, first) in in_doubt().zip((0..).step_by(width)) {
            let (ids, is_read_through) = (first..first + width, self.cuts[own * width].has_adapter);
            is_host[open[own]] =
                verdict::is_host(index, (&doubted, &self.aligned), ids, is_read_through);
        }

        results.clear();
        reads.iter().for_each(|_| results.end_read(None));
        for (mates, _) in results.outcomes.chunks_mut(width).zip(is_host).filter(|own| own.1) {
            mates.iter_mut().for_each(|own| own.standing = Standing::Matched);
        }
    }
}
