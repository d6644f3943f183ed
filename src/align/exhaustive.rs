//! The complete search: end to end, no gaps, and no hit within K mismatches missed.
//!
//! Strata are searched one after the other, and only until they decide what is written.

use std::ops::RangeInclusive;

use super::confidence::Confidence;
use super::costs::MISMATCH;
use super::differences::Layout;
use super::phred;
use super::query::{Queries, Read};
use super::results::{Results, Role};
use super::seed::sample;
use super::substitution::Chemistry;
use super::tuning::ROWS_AT_ONCE;
use crate::dna;
use crate::dp::Scoring;
use crate::dp::cigar::{Kind, Op};
use crate::error::{Error, Result, quoted};
use crate::index::Index;
use crate::index::locate::{Located, Locator};
use crate::index::scheme::{Effort, Match, SchemeSearch, Wanted};
use crate::search::Strands;
use crate::sys::memory::prefetch_ahead;
use crate::sys::simd::accelerated;

/// The hits of one read or pair that may be held in memory.
pub const MAX_HITS: usize = 1 << 24;
/// More runners-up than this lower MAPQ no further, so that they need not be located.
const COUNTED_RIVALS: usize = 16;

#[derive(Clone, Debug)]
pub struct Policy {
    pub mismatches: u8,
    /// The most hits to write; `None` writes the best one without an NH tag.
    pub max_hits: Option<usize>,
    pub best_stratum: bool,
    /// A read with more hits than this is unmapped.
    pub drop_multi: Option<usize>,
    /// For a pair, those of its first read.
    pub strands: Strands,
    /// The outer distances of a pair.
    pub fragment: RangeInclusive<u64>,
    /// For the AS tag only.
    pub scoring: Scoring,
}

impl Policy {
    /// The number of hits from which on further ones change nothing.
    fn enough(&self) -> usize {
        self.max_hits
            .unwrap_or(1)
            .max(self.drop_multi.map_or(0, |most| most.saturating_add(1)))
            .max(2)
    }

    /// Few if each may have a flood of hits.
    pub fn batch_reads(&self) -> usize {
        if self.enough() > 1000 { 32 } else { super::BATCH_READS }
    }
}

/// Ordered by place.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Hit {
    position: u64,
    reverse: bool,
    mismatches: u8,
}

/// What is written together: a read's hit, or a hit of each mate.
#[derive(Clone, Copy)]
struct Found {
    mismatches: u8,
    tiebreak: u64,
    hits: [Hit; 2],
}

/// A read that is being searched.
#[derive(Clone, Copy)]
struct Task {
    read: u32,
    mismatches: u8,
    /// The rows of each matching string that are located.
    most_rows: u64,
}

#[derive(Default)]
pub struct Exhaustive {
    queries: Queries,
    engine: SchemeSearch,
    locator: Locator,
    located: Vec<Located>,
    hits: Vec<Vec<Hit>>,
    found: Vec<Found>,
}

fn too_many(read: &Read) -> Error {
    Error::new(format_args!(
        "read {} has more than {MAX_HITS} hits; drop very short reads, or list its hits with `lfmap search`",
        quoted(read.name)
    ))
}

impl Exhaustive {
    pub fn align(
        &mut self,
        index: &Index,
        policy: &Policy,
        paired: bool,
        reads: &[Read],
        results: &mut Results,
    ) -> Result<()> {
        self.queries.encode(reads, &Chemistry::Plain, paired);
        results.clear();
        // Mates need all their hits, so few pairs are searched at a time.
        let group = if paired { 32 } else { reads.len().max(1) };
        for first in (0..reads.len()).step_by(group) {
            let numbers = first..reads.len().min(first + group);
            self.hits.resize_with(reads.len(), Vec::new);
            self.search(index, policy, paired, reads, numbers.clone())?;
            for number in numbers.step_by(1 + usize::from(paired)) {
                let unit = number..number + 1 + usize::from(paired);
                self.combine(index, policy, &reads[unit.clone()], number)?;
                self.report(index, policy, unit.clone(), results);
                self.hits[unit].iter_mut().for_each(|hits| {
                    hits.clear();
                    hits.shrink_to(ROWS_AT_ONCE as usize / 16);
                });
            }
        }
        Ok(())
    }

    fn search(
        &mut self,
        index: &Index,
        policy: &Policy,
        paired: bool,
        reads: &[Read],
        numbers: std::ops::Range<usize>,
    ) -> Result<()> {
        let enough = if paired { usize::MAX } else { policy.enough() };
        let wanted = enough.max(COUNTED_RIVALS + 1);
        let first_stratum = if enough < MAX_HITS || (policy.best_stratum && !paired) {
            0
        } else {
            policy.mismatches
        };
        // Twice what is wanted, since half the rows may be on the other strand.
        let most_rows = (wanted as u64).saturating_mul(2);
        let searchable =
            numbers.filter(|&number| reads[number].bases.len() > usize::from(policy.mismatches));
        let mut tasks: Vec<Task> = searchable
            .map(|number| Task { read: number as u32, mismatches: first_stratum, most_rows })
            .collect();
        while !tasks.is_empty() {
            let sampled = self.run(
                index,
                if paired { Strands::Both } else { policy.strands },
                reads,
                &tasks,
            )?;
            let mut sampled = sampled.into_iter();
            tasks.retain_mut(|task| {
                let hits = &mut self.hits[task.read as usize];
                hits.sort_unstable();
                hits.dedup();
                if sampled.next() == Some(true) {
                    task.most_rows = task.most_rows.saturating_mul(16);
                    return hits.len() < wanted;
                }
                task.mismatches += 1;
                let decided = hits.len() >= enough || (policy.best_stratum && hits.len() >= 2);
                !decided && task.mismatches <= policy.mismatches
            });
        }
        Ok(())
    }

    /// Adds to the reads' hits. Returns for each task whether rows were left out.
    fn run(
        &mut self,
        index: &Index,
        strands: Strands,
        reads: &[Read],
        tasks: &[Task],
    ) -> Result<Vec<bool>> {
        for (tag, task) in (0..).zip(tasks) {
            let codes = self.queries.strand(task.read as usize, false).codes();
            self.engine.push(
                codes.iter().map(|&code| dna::code_set(code)),
                Wanted::within(task.mismatches),
                tag,
            );
        }
        self.engine.run(index, Effort { budget: u64::MAX, hand_over: true });
        let matches = std::mem::take(&mut self.engine.matches);
        let (mut sampled, mut rows) = (vec![false; tasks.len()], vec![0; tasks.len()]);
        for (number, found) in matches.iter().enumerate() {
            let (tag, size) = (found.tag as usize, found.rows.size());
            let (read, taken) = (&reads[tasks[tag].read as usize], size.min(tasks[tag].most_rows));

            sampled[tag] |= taken < size;
            rows[tag] += taken;
            if rows[tag] > MAX_HITS as u64 {
                return Err(too_many(read));
            }
            sample::for_each_run(found.rows, taken, read.hash(), |run| {
                self.locator.push(run, number as u32)
            });
            if self.locator.queued_rows() >= ROWS_AT_ONCE || number + 1 == matches.len() {
                self.locator.run(index, &mut self.located);
                accelerated!(self.check_located(index, strands, tasks, &matches));
            }
        }
        self.engine.matches = matches;
        Ok(sampled)
    }

    #[inline(always)]
    fn check_located(
        &mut self,
        index: &Index,
        strands: Strands,
        tasks: &[Task],
        matches: &[Match],
    ) {
        let reference = &index.reference;
        for (number, located) in self.located.iter().enumerate() {
            prefetch_ahead(&self.located, number, |later| {
                reference.prefetch(
                    later.at.min(reference.text_len().wrapping_sub(later.at)) as i64 - 32,
                    32,
                );
            });
            let found = &matches[located.tag as usize];
            let Task { read, mismatches: most, .. } = tasks[found.tag as usize];
            let len = self.queries.strand(read as usize, false).span().len();
            let place = located
                .at
                .checked_sub(found.from.into())
                .and_then(|at| reference.text_to_position(at, len as u64))
                .map(|(position, mirrored)| (position, mirrored != found.reverse));
            let Some((position, reverse)) = place.filter(|&(position, reverse)| {
                strands.allow(reverse) && reference.is_plain(position as i64, len)
            }) else {
                continue;
            };
            let strand = self.queries.strand(read as usize, reverse);
            let mut mismatches = 0;
            for at in (0..len).step_by(64) {
                mismatches += strand
                    .mismatches(reference, (position + at as u64) as i64, at, len)
                    .count_ones();
            }
            if mismatches <= most.into() {
                self.hits[read as usize].push(Hit {
                    position,
                    reverse,
                    mismatches: mismatches as u8,
                });
            }
        }
    }

    /// Lists the hits of a read, or the pairs of hits of two mates, best first.
    fn combine(
        &mut self,
        index: &Index,
        policy: &Policy,
        unit: &[Read],
        first: usize,
    ) -> Result<()> {
        let hash = unit[0].hash();
        let found = |hits: [Hit; 2], mismatches: u8| {
            let tiebreak = hits.iter().fold(hash, |tiebreak, hit| {
                dna::mix(tiebreak ^ hit.position << 1 ^ u64::from(hit.reverse))
            });
            Found { mismatches, tiebreak, hits }
        };
        self.found.clear();
        let [_, mate] = unit else {
            self.found.extend(self.hits[first].iter().map(|&hit| found([hit; 2], hit.mismatches)));
            self.found.sort_unstable_by_key(|found| (found.mismatches, found.tiebreak));
            return Ok(());
        };
        let (seconds, longest) = (&self.hits[first + 1], *policy.fragment.end());
        for &own in self.hits[first].iter().filter(|own| policy.strands.allow(own.reverse)) {
            let nearest = seconds.partition_point(|other| other.position + longest < own.position);
            for &other in seconds[nearest..]
                .iter()
                .take_while(|other| other.position <= own.position + longest)
            {
                let spans = [
                    (own.position, own.position + unit[0].bases.len() as u64),
                    (other.position, other.position + mate.bases.len() as u64),
                ];
                let (left, right) =
                    (spans[usize::from(own.reverse)], spans[usize::from(!own.reverse)]);
                let faces = own.reverse != other.reverse && left.0 <= right.0 && left.1 <= right.1;
                if faces
                    && policy.fragment.contains(&(right.1 - left.0))
                    && index.reference.contig_at(left.0) == index.reference.contig_at(right.0)
                {
                    self.found.push(found([own, other], own.mismatches + other.mismatches));
                }
            }
            if self.found.len() > MAX_HITS {
                return Err(too_many(mate));
            }
        }
        self.found.sort_unstable_by_key(|found| (found.mismatches, found.tiebreak));
        Ok(())
    }

    /// The odds against the runners-up and against a hit just out of reach, which is never ruled
    /// out. So a rival cannot raise it.
    fn mapq(&self, policy: &Policy) -> u8 {
        let (best, rivals) = (&self.found[0], &self.found[1..]);
        let behind = |mismatches: u8| phred::weight(i32::from(mismatches) * MISMATCH);
        let next = rivals
            .iter()
            .take(COUNTED_RIVALS)
            .filter(|rival| rival.mismatches == rivals[0].mismatches);
        let rivals: f64 = next.map(|rival| behind(rival.mismatches - best.mismatches)).sum();
        let unseen =
            behind(policy.mismatches + 1 - best.hits[0].mismatches.max(best.hits[1].mismatches));
        Confidence { rivals: rivals.max(unseen), ..Confidence::default() }.mapq()
    }

    fn report(
        &self,
        index: &Index,
        policy: &Policy,
        unit: std::ops::Range<usize>,
        results: &mut Results,
    ) {
        let counted = self.found.partition_point(|found| {
            !policy.best_stratum || found.mismatches == self.found[0].mismatches
        });
        let dropped = policy.drop_multi.is_some_and(|most| counted > most);
        let written =
            &self.found[..if dropped { 0 } else { counted.min(policy.max_hits.unwrap_or(1)) }];
        for (mate, read) in unit.clone().enumerate() {
            for (rank, found) in written.iter().enumerate() {
                let Hit { position, reverse, mismatches } = found.hits[mate];
                let strand = self.queries.strand(read, reverse);
                let layout = Layout {
                    strand,
                    from: 0,
                    start: position as i64,
                    ops: &[Op::new(Kind::Match, strand.bases())],
                    is_exact: mismatches == 0,
                };
                let placement = results.place(&index.reference, &policy.scoring, layout, reverse);
                (placement.role, placement.mapq) = if rank == 0 {
                    (Role::Primary, self.mapq(policy))
                } else {
                    (Role::Secondary, 0)
                };
            }
            results.end_read(policy.max_hits.map(|_| written.len() as u32));
        }
        if unit.len() == 2 && !written.is_empty() {
            let [first, second] = [0, 1].map(|mate| results.of(unit.start + mate)[0].five_prime());
            results.pair_up(first.abs_diff(second));
        }
    }
}
