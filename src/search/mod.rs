//! Counts and locates patterns, truly: on both strands, overlaps included, and never across a
//! contig's end or over an ambiguous base.

mod hits;
mod scan;
#[cfg(test)]
mod tests;

use std::ops::Range;

use hits::{Hits, PackedHit};

use crate::dna;
use crate::error::{Error, Result, quoted};
use crate::index::Index;
use crate::index::scheme::{Effort, Match, SchemeSearch, Wanted};
use crate::reference::Reference;

/// The steps that a pattern may take beside others, and then alone. Each may leave a match in
/// memory. A pattern that needs more, such as one full of Ns, is scanned for.
const SHARED_BUDGET: u64 = if cfg!(test) { 100 } else { 20_000 };
const OWN_BUDGET: u64 = if cfg!(test) { 1000 } else { 2_000_000 };
/// More hits than this are not sorted in memory: a scan finds them in order, nearly as fast.
const MOST_SORTED: u64 = if cfg!(test) { 50 } else { 1 << 20 };
/// About how many bases are scanned in the time that locating one hit takes.
const BASES_A_HIT: u64 = 64;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Strands {
    #[default]
    Both,
    Forward,
    Reverse,
}

impl Strands {
    #[inline(always)]
    pub fn allow(self, reverse: bool) -> bool {
        self != if reverse { Self::Forward } else { Self::Reverse }
    }
}

/// Ordered by place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Occurrence {
    pub position: u64,
    pub reverse: bool,
    pub mismatches: u8,
}

/// For each place, the set of bases that it accepts.
#[derive(Clone, Debug)]
pub struct Pattern(Vec<u8>);

impl Pattern {
    pub fn new(letters: &[u8]) -> Result<Self> {
        match letters.iter().find(|&&letter| dna::iupac_set(letter) == 0) {
            _ if letters.is_empty() => Err(Error::new("a pattern is empty")),
            Some(&letter) => Err(Error::new(format_args!(
                "pattern {} holds {}, which is no IUPAC letter",
                quoted(letters),
                quoted(&[letter])
            ))),
            None => Ok(Self(letters.iter().map(|&letter| dna::iupac_set(letter)).collect())),
        }
    }

    pub fn bases(&self) -> usize {
        self.0.len()
    }

    /// The mismatches against the text from `at` on.
    fn mismatches(&self, reference: &Reference, at: u64) -> usize {
        (at..).zip(&self.0).filter(|&(at, set)| set >> reference.text_code(at) & 1 == 0).count()
    }
}

/// A pattern that has been searched for.
pub struct Searched<'a> {
    pub pattern: &'a Pattern,
    mismatches: u8,
    /// The distinct strings of the text that it matches, unless they were too many.
    matches: Option<&'a [Match]>,
    /// Those of the patterns after it.
    later: &'a [Match],
}

impl Searched<'_> {
    fn rows(&self) -> Option<u64> {
        Some(self.matches?.iter().map(|found| found.rows.size()).sum())
    }
}

/// One thread's buffers.
pub struct Finder<'a> {
    index: &'a Index,
    hits: Hits,
    /// The places where hits are cut short, in order: contig ends as empty spans, ambiguous runs.
    breaks: Option<Vec<Range<u64>>>,
}

impl<'a> Finder<'a> {
    pub fn new(index: &'a Index) -> Self {
        Self { index, hits: Hits::default(), breaks: None }
    }

    /// Searches for patterns in lockstep, then calls `each` with the number of each, in order.
    pub fn search(
        &mut self,
        patterns: &[Pattern],
        mismatches: u8,
        mut each: impl FnMut(&mut Self, usize, &Searched) -> Result<()>,
    ) -> Result<()> {
        let (mut shared, mut own) = (SchemeSearch::default(), SchemeSearch::default());
        for (tag, pattern) in (0..).zip(patterns) {
            shared.push(pattern.0.iter().copied(), Wanted::within(mismatches), tag);
        }
        shared.run(self.index, Effort { budget: SHARED_BUDGET, hand_over: false });
        self.hits.forget();
        let mut rest = &shared.matches[..];
        for (tag, pattern) in (0..).zip(patterns) {
            let mut matches = rest.split_off(..rest.partition_point(|found| found.tag == tag));
            if shared.given_up.binary_search(&tag).is_ok() {
                own.push(pattern.0.iter().copied(), Wanted::within(mismatches), tag);
                own.run(self.index, Effort { budget: OWN_BUDGET, hand_over: false });
                matches = own.given_up.is_empty().then_some(&own.matches);
            }
            each(self, tag as usize, &Searched { pattern, mismatches, matches, later: rest })?;
        }
        Ok(())
    }

    /// The hits in no order, unless they are too many to hold.
    fn held(&mut self, searched: &Searched) -> Option<Vec<PackedHit>> {
        let matches = searched.matches.filter(|_| searched.rows() <= Some(MOST_SORTED))?;
        Some(self.hits.take(self.index, matches, searched.later))
    }

    fn scan(
        &self,
        searched: &Searched,
        mut each: impl FnMut(Occurrence) -> Result<()>,
    ) -> Result<()> {
        let (reference, len) = (self.index.bases()?, searched.pattern.bases());
        scan::scan(reference, searched.pattern, searched.mismatches, 0..reference.bases(), |hit| {
            if reference.is_plain(hit.position as i64, len) { each(hit) } else { Ok(()) }
        })
    }

    /// Calls `each` with the hits in order, in bounded memory.
    pub fn locate(
        &mut self,
        searched: &Searched,
        each: impl FnMut(Occurrence) -> Result<()>,
    ) -> Result<()> {
        let Some(mut hits) = self.held(searched) else { return self.scan(searched, each) };
        hits.sort_unstable();
        hits.into_iter().map(PackedHit::occurrence).try_for_each(each)
    }

    /// The same in any order.
    fn visit(
        &mut self,
        searched: &Searched,
        each: impl FnMut(Occurrence) -> Result<()>,
    ) -> Result<()> {
        match self.held(searched) {
            Some(hits) => hits.into_iter().map(PackedHit::occurrence).try_for_each(each),
            None => self.scan(searched, each),
        }
    }

    /// The rows, less the false hits among them. Those lie around the breaks, which are scanned,
    /// unless the rows are so few that it is quicker to look at each.
    pub fn count(&mut self, searched: &Searched) -> Result<u64> {
        let (reference, len) = (&self.index.reference, searched.pattern.bases() as u64);
        let breaks = self.breaks.get_or_insert_with(|| {
            let ends = reference.contigs().iter().map(|contig| contig.end()..contig.end());
            let mut breaks: Vec<Range<u64>> = ends
                .chain(reference.ambiguous_runs().iter().map(|run| run.start..run.end))
                .collect();
            breaks.sort_unstable_by_key(|span| (span.start, span.end));
            breaks
        });
        let is_worth_it = |&rows: &u64| {
            let mut scanned = breaks.iter().scan(0, |bases, span| {
                *bases += span.end - span.start + len.max(64);
                Some(*bases)
            });
            rows > MOST_SORTED || scanned.all(|bases| bases < rows * BASES_A_HIT)
        };
        let mut found = 0;
        let mut count = |_| {
            found += 1;
            Ok(())
        };
        let Some(rows) = searched.rows().filter(is_worth_it) else {
            self.visit(searched, count)?;
            return Ok(found);
        };
        let (reference, mut done) = (self.index.bases()?, 0);
        for span in breaks.iter() {
            scan::scan(
                reference,
                searched.pattern,
                searched.mismatches,
                (span.start + 1).saturating_sub(len).max(done)..span.end,
                &mut count,
            )?;
            done = done.max(span.end);
        }
        let over_joint = ((reference.bases() + 1).saturating_sub(len)..reference.bases())
            .filter(|&at| at + len <= reference.text_len());
        Ok(rows
            - found
            - over_joint
                .filter(|&at| {
                    searched.pattern.mismatches(reference, at) <= searched.mismatches.into()
                })
                .count() as u64)
    }

    /// For each contig, the fewest mismatches of a hit in it.
    pub fn best_by_contig(&mut self, searched: &Searched) -> Result<Vec<Option<u8>>> {
        let reference = &self.index.reference;
        let mut best = vec![None::<u8>; reference.contigs().len()];
        self.visit(searched, |hit| {
            let best = &mut best[reference.contig_at(hit.position)];
            *best = Some(best.map_or(hit.mismatches, |known| known.min(hit.mismatches)));
            Ok(())
        })?;
        Ok(best)
    }

    pub fn count_one(&mut self, pattern: &Pattern, mismatches: u8) -> Result<u64> {
        let mut count = 0;
        self.search(std::slice::from_ref(pattern), mismatches, |finder, _, searched| {
            count = finder.count(searched)?;
            Ok(())
        })?;
        Ok(count)
    }

    /// The length and count of the longest suffix that occurs. Each suffix of that one occurs too.
    pub fn longest_suffix(&mut self, pattern: &Pattern, mismatches: u8) -> Result<(usize, u64)> {
        let (mut longest, mut absent) = ((0, 0), pattern.bases() + 1);
        while longest.0 + 1 < absent {
            let len = (longest.0 + absent).div_ceil(2);
            match self
                .count_one(&Pattern(pattern.0[pattern.bases() - len..].to_vec()), mismatches)?
            {
                0 => absent = len,
                count => longest = (len, count),
            }
        }
        Ok(longest)
    }
}
