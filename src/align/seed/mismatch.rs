//! Bounded backtracking: tries every locus within up to three mismatches of the whole read,
//! for reads whose seeds were too few to rule those loci out.

use std::ops::Range;

use super::locate::{Loci, Piece};
use super::{Batch, Search, Seed};
use crate::align::context::Context;
use crate::align::costs::MISMATCH;
use crate::align::extend::Hits;
use crate::align::phred;
use crate::align::query::Query;
use crate::align::stats::Task;
use crate::align::substitution::{Chemistry, DAMAGED_BASES};
use crate::align::tuning::LONG_READ;
use crate::dna;
use crate::index::Letters;
use crate::index::bwt::Interval;
use crate::index::scheme::{Effort, MAX_MISMATCHES, Match, SchemeSearch, Wanted};

/// The branching steps that one search of a read may take. Ancient DNA gets more, since each base
/// that may be damaged is a branch too.
const STEP_BUDGET: u64 = 2500;
/// The loci of one search that are tried, closest first. More would only lower a MAPQ that is
/// low already, unless a mate can tell them apart or they are on ALT contigs.
const FEW_ROWS: u64 = 12;
const MANY_ROWS: u64 = 300;
/// A search for more than this costs about ten times as much.
const USUAL_MISMATCHES: u8 = 2;

fn is_ancient(context: Context) -> bool {
    matches!(context.options.chemistry, Chemistry::Ancient(_))
}

/// The most mismatches that a read is searched for.
pub fn deepest(context: Context) -> u8 {
    if is_ancient(context) { MAX_MISMATCHES } else { USUAL_MISMATCHES }
}

/// The cost of a read's best hit, in mismatches.
fn fewest_mismatches(hits: &Hits) -> i32 {
    hits.first().map_or(i32::MAX, |best| best.plain_cost()) / MISMATCH
}

/// Damage uses up an ancient read's mismatches, so that without a deeper search those that also
/// carry another allele would be lost. That search is only for a read with no closer hit.
fn needs_deep_search(context: Context, hits: &Hits, most: u8) -> bool {
    is_ancient(context) && fewest_mismatches(hits) >= most.into()
}

/// The seeds of the read whose loci were all tried. They are of one tiling, so disjoint.
fn tried_seeds(search: &Search) -> impl Iterator<Item = Range<usize>> {
    search.seeds.iter().filter(|seed| seed.is_complete() && !seed.of_reference).map(Seed::span)
}

/// The mismatches to search a read for, if that would tell something new: one more than its best
/// hit has, which reaches the runner-up that matters to MAPQ. A caller who lists hits needs all.
fn worth_searching(
    context: Context,
    query: Query,
    search: &Search,
    hits: &Hits,
    most: u8,
) -> Option<u8> {
    let (options, unique_len) = (context.options, context.unique_len);
    let pieces = || tried_seeds(search).take(usize::from(MAX_MISMATCHES) + 1).count() as u8;
    if let Some(within) = options.complete_within(query.len, fewest_mismatches(hits)) {
        let mismatches = most.min(within as u8);
        let is_new = mismatches >= search.searched_mismatches.max(pieces());
        return (is_new && query.len > mismatches.into()).then_some(mismatches);
    }
    if most > USUAL_MISMATCHES && !needs_deep_search(context, hits, most) {
        return None;
    }
    let needed = if options.many_hits().is_some() { i32::MAX } else { fewest_mismatches(hits) };
    let mismatches = needed.min(i32::from(most) - 1) as u8 + 1;
    // No seed lies on the bases that may be damaged.
    let too_long = LONG_READ * unique_len + usize::from(is_ancient(context)) * DAMAGED_BASES;
    // Each N is a branch, so many of them would spend the budget in vain.
    let fits = (unique_len + 2 * usize::from(mismatches)..too_long).contains(&query.len)
        && query.unknown_bases() <= STEP_BUDGET.ilog2();
    // A scheme grows a string at both ends, which a text in three letters does not allow.
    let is_new = fits
        && context.index.letters == Letters::Four
        && mismatches >= search.searched_mismatches.max(pieces());
    let is_open = !search.doubtful.is_empty();
    // A least seed that the user gave decides whether a read is mapped, but not how sure it is.
    let is_allowed = options.min_seed.is_none() || hits.first().is_some_and(|best| best.passes);
    (is_new && is_open && is_allowed).then_some(mismatches)
}

fn rows_to_try(context: Context, hits: &Hits) -> u64 {
    let options = context.options;
    // Hits on ALT contigs come last.
    let may_have_alts = !options.alt.is_empty() && hits.last().is_none_or(|hit| hit.on_alt);
    let usual = if context.paired || may_have_alts { MANY_ROWS } else { FEW_ROWS };
    usual.max(options.many_hits().unwrap_or(0)).min(options.max_occurrences)
}

/// Searches for up to `most` mismatches, and leaves in `reads` those that it took on.
pub fn search(
    context: Context,
    most: u8,
    engine: &mut SchemeSearch,
    loci: &mut Loci,
    batch: &mut Batch,
    reads: &mut Vec<u32>,
) {
    reads.retain(|&id| {
        let query = context.queries.get(id as usize);
        let (search, hits) = (&mut batch.searches[query.id], &batch.hits[query.id]);
        let Some(mismatches) = worth_searching(context, query, search, hits, most) else {
            return false;
        };
        // Where a seed matches, the place has been tried.
        // A read with a close hit is here because its first seed was a repeat. Any other is best
        // sought from its 5' end, which has the fewest errors.
        let wanted = Wanted::within(mismatches)
            .differing_in(tried_seeds(search))
            .left_is_repeat(fewest_mismatches(hits) < i32::from(mismatches));
        // An N costs every locus the same, so it must not use up a mismatch.
        let set = |&code: &u8| {
            if code == dna::N && context.options.max_differences.is_none() {
                dna::iupac_set(b'N')
            } else {
                dna::code_set(code)
            }
        };
        engine.push(query.strand(false).codes().iter().map(set), wanted, id);
        search.searched_before = std::mem::replace(&mut search.searched_mismatches, mismatches + 1);
        true
    });
    if reads.is_empty() {
        return;
    }
    let budget = match context.options.max_differences {
        Some(_) => u64::MAX,
        None => STEP_BUDGET * if is_ancient(context) { DAMAGED_BASES as u64 * 2 / 3 } else { 1 },
    };
    engine.run(context.index, Effort { budget, hand_over: true });
    batch.meter.lap(Task::Backtrack, std::mem::take(&mut engine.steps_taken), 0);
    for &id in &engine.given_up {
        let search = &mut batch.searches[id as usize];
        search.searched_mismatches = search.searched_before;
    }
    for matches in engine.matches.chunk_by(|one, next| one.tag == next.tag) {
        let query = context.queries.get(matches[0].tag as usize);
        let budget = rows_to_try(context, &batch.hits[query.id]);
        let search = &mut batch.searches[query.id];
        search.counted = queue(query, matches, (budget, search.salt), loci);
        loci.flush_if_full(context, batch);
    }
    loci.flush(context, batch);
}

/// Queues `budget` rows of a read's matches, the closest first, and returns the summed
/// likelihoods of the rest.
fn queue(query: Query, matches: &[Match], (mut budget, salt): (u64, u64), loci: &mut Loci) -> f64 {
    let is_whole = |found: &&Match| (found.to - found.from) as usize == query.len;
    let mut push = |found: &Match, taken: Range<u64>| {
        let piece = Piece { bases: found.from..found.to, reverse: found.reverse };
        let Interval { start, .. } = found.rows;
        if !taken.is_empty() {
            loci.push(
                query,
                piece,
                Interval { start: start + taken.start, end: start + taken.end },
            );
        }
    };
    let mut counted = 0.0;
    for stratum in matches.chunk_by(|one, next| one.mismatches == next.mismatches) {
        // A string that was handed over early may yet prove far off, so it uses up no budget.
        for found in stratum.iter().filter(|found| budget > 0 && !is_whole(found)) {
            push(found, 0..found.rows.size());
        }
        // The stratum's rows lie end to end in a ring, so that each is as likely to be taken.
        let rows: u64 = stratum.iter().filter(is_whole).map(|found| found.rows.size()).sum();
        let taken = rows.min(budget);
        let (first, mut passed) = (if taken < rows { salt % rows } else { 0 }, 0);
        for found in stratum.iter().filter(is_whole) {
            for lap in [passed, passed + rows] {
                let within = |row: u64| row.saturating_sub(lap).min(found.rows.size());
                push(found, within(first)..within(first + taken));
            }
            passed += found.rows.size();
        }
        budget -= taken;
        counted +=
            (rows - taken) as f64 * phred::weight(i32::from(stratum[0].mismatches) * MISMATCH);
    }
    counted
}
