//! Bounded backtracking: tries every place within one or two mismatches of the whole read, for
//! reads whose pieces were too few to rule those places out.

use crate::align::phred::{self, MISMATCH};
use crate::align::seed::locate::Verifier;
use crate::align::state::{Context, ReadState, Seed};
use crate::dna;
use crate::index::scheme::{Effort, Match, SchemeSearch, Wanted};

/// The branching steps that one search of a read may take.
const STEP_BUDGET: u64 = 2500;
/// The places of one search that are tried, closest first. More would only lower a MAPQ that is
/// low already, unless a mate can tell them apart or they are on ALT contigs.
const FEW_ROWS: u64 = 12;
const MANY_ROWS: u64 = 300;
/// Reads of this many unique lengths have room for pieces enough to do the same more cheaply.
const LONGEST_IN_PIECES: usize = 5;
/// Each N multiplies the branches by up to four.
const MOST_UNKNOWN: usize = 2;

/// The loss of a read's best hit, in mismatches.
fn fewest_mismatches(context: Context, read: &ReadState) -> i32 {
    let loss = read.hits.first().map_or(i32::MAX, |best| context.loss(read, best));
    loss / context.options.scoring.mismatch_loss()
}

/// The mismatches to search a read for, if that would tell something new: one more than its best
/// hit has, which reaches the runner-up that matters to MAPQ.
fn worth_searching(context: Context, read: &ReadState, most: u8) -> Option<u8> {
    let unique_len = context.index.unique_len();
    let mismatches = fewest_mismatches(context, read).min(i32::from(most) - 1) as u8 + 1;
    let fits = (unique_len + 2 * usize::from(mismatches)..LONGEST_IN_PIECES * unique_len)
        .contains(&read.len);
    let known = read
        .searched_mismatches
        .max(read.seeds.iter().filter(|seed| seed.complete).take(4).count() as u8);
    let unknown =
        || context.strand(read, false).codes.iter().filter(|&&code| code == dna::N).count();
    (fits && mismatches >= known && context.options.min_seed.is_none() && unknown() <= MOST_UNKNOWN)
        .then_some(mismatches)
}

fn rows_to_try(context: Context, read: &ReadState) -> u64 {
    // Hits on ALT contigs come last.
    let may_have_alts =
        !context.options.alt.is_empty() && read.hits.last().is_none_or(|hit| hit.on_alt);
    if context.paired || may_have_alts { MANY_ROWS } else { FEW_ROWS }
        .min(context.options.max_occurrences)
}

/// Searches for up to `most` mismatches, and leaves in `searched` the reads that it took on.
pub fn search(
    context: Context,
    most: u8,
    engine: &mut SchemeSearch,
    verifier: &mut Verifier,
    reads: &mut [ReadState],
    searched: &mut Vec<u32>,
) {
    searched.retain(|&id| {
        let read = &mut reads[id as usize];
        let Some(mismatches) = worth_searching(context, read, most) else { return false };
        // Where a piece matches, the place has been tried.
        let pieces = read.seeds.iter().filter(|seed| seed.complete);
        // A read with a close hit is here because its first piece was a repeat. Any other is best
        // sought from its 5' end, which has the fewest errors.
        let wanted = Wanted::within(mismatches)
            .differing_in(pieces.map(|seed| seed.part(false, read.len)))
            .left_is_repeat(fewest_mismatches(context, read) < i32::from(mismatches));
        let codes = context.strand(read, false).codes;
        // An N costs every place the same, so it must not use up a mismatch.
        let set =
            |&code: &u8| if code == dna::N { dna::iupac_set(b'N') } else { dna::code_set(code) };
        engine.push(codes.iter().map(set), wanted, id);
        read.searched_mismatches = mismatches + 1;
        true
    });
    engine.run(context.index, Effort { budget: STEP_BUDGET, hand_over: true });
    for &id in &engine.given_up {
        reads[id as usize].searched_mismatches = 0;
    }
    for matches in engine.matches.chunk_by(|one, next| one.tag == next.tag) {
        let (id, hash) = (matches[0].tag, reads[matches[0].tag as usize].hash);
        let (len, mut left) = (reads[id as usize].len, rows_to_try(context, &reads[id as usize]));
        let is_whole = |found: &Match| (found.to - found.from) as usize == len;
        reads[id as usize].left_out = 0.0;
        // The closest strings come first. One that was handed over early may yet prove far off,
        // so it does not use up the budget.
        for stratum in matches.chunk_by(|one, next| one.mismatches == next.mismatches) {
            let (later, first) = stratum.split_at(hash as usize % stratum.len());
            for found in first.iter().chain(later) {
                let taken = found.rows.size().min(left);
                if is_whole(found) {
                    reads[id as usize].left_out += (found.rows.size() - taken) as f64
                        * phred::weight(i32::from(found.mismatches) * MISMATCH);
                }
                if taken > 0 {
                    let rows = found.rows.sample(taken, hash);
                    verifier.push(
                        id,
                        Seed {
                            rows,
                            from: found.from,
                            to: found.to,
                            reverse: found.reverse,
                            tiling: 0,
                            complete: false,
                        },
                    );
                    left -= if is_whole(found) { taken } else { 0 };
                }
            }
        }
        verifier.flush_if_full(context, reads);
    }
    verifier.flush(context, reads);
}
