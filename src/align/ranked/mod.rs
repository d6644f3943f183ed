//! Selection by rules, in the place of [`super::select`]'s by likelihood. The hits of the search
//! are scored again by a scheme of the caller's, and those that are valid are written, the best first.

mod realign;
mod rescore;
#[doc(hidden)]
pub mod rules;

use std::cmp::Reverse;

use self::rescore::{Rescorer, Scored, Subject};
use self::rules::Rules;
use super::context::Context;
use super::costs::MISMATCH;
use super::differences::Layout;
use super::extend::Hits;
use super::pair::proper::Pairer;
use super::results::{Results, Role, Standing};
use crate::dna::N;

/// Why no alignment of a read can be valid, if none can.
fn unfit(read: &Subject) -> Option<Standing> {
    let (len, codes) = (read.query.len, read.query.strand(false).codes());
    let ambiguous = || codes.iter().filter(|&&code| code == N).count() as i32;
    if len < 2 {
        Some(Standing::TooShort)
    } else if read.query.has_unknown() && ambiguous() > read.scheme.most_ambiguous.at(len) {
        Some(Standing::TooAmbiguous)
    } else {
        (read.least > read.scheme.perfect(len)).then_some(Standing::OutOfReach)
    }
}

/// Offers candidates to `take`, the least cost first, until it has taken as many as are `wanted`
/// and the rest are a mismatch worse.
#[inline(always)]
fn try_in_order<T: Ord + Copy>(
    rules: &Rules,
    candidates: &mut [(i32, u32, T)],
    mut take: impl FnMut(T) -> bool,
) {
    let (wanted, mut taken, mut dearest) = (rules.most_ranked(), 0, i32::MAX);
    candidates.sort_unstable();
    for &(cost, _, candidate) in candidates.iter().take(wanted.saturating_add(rules.spare_tries)) {
        if cost > dearest {
            break;
        }
        taken += usize::from(take(candidate));
        if taken == wanted {
            dearest = dearest.min(cost + MISMATCH);
        }
    }
}

/// The valid alignments of one read.
#[derive(Default)]
struct Valid {
    /// No two of them meet.
    list: Vec<Scored>,
    /// For each hit that has been scored, its place in the list, if it has one.
    of_hits: Vec<Option<Option<usize>>>,
    order: Vec<(i32, u32, usize)>,
    /// Places in the list, the best first.
    ranked: Vec<usize>,
}

impl Valid {
    #[inline(always)]
    fn of_hit(
        &mut self,
        rescorer: &mut Rescorer,
        read: &Subject,
        hits: &Hits,
        number: usize,
    ) -> Option<usize> {
        *self.of_hits[number].get_or_insert_with(
            #[inline(always)]
            || {
                let new = rescorer.rescore(read, &hits[number], hits.ops_of(&hits[number]))?;
                let Some(known) = self.list.iter().position(|old| old.meets(&new)) else {
                    self.list.push(new);
                    return Some(self.list.len() - 1);
                };
                if new.score > self.list[known].score {
                    self.list[known] = new;
                }
                Some(known)
            },
        )
    }

    /// Scores the likeliest hits.
    #[inline(always)]
    fn start(&mut self, rescorer: &mut Rescorer, rules: &Rules, read: &Subject, hits: &Hits) {
        self.list.clear();
        self.of_hits.clear();
        if unfit(read).is_some() {
            return;
        }
        self.of_hits.resize(hits.len(), None);
        let mut order = std::mem::take(&mut self.order);
        order.clear();
        order.extend(hits.iter().zip(0..).map(|(hit, number)| (hit.cost, hit.tiebreak, number)));
        try_in_order(
            rules,
            &mut order,
            #[inline(always)]
            |number| {
                let before = self.list.len();
                self.of_hit(rescorer, read, hits, number) == Some(before)
            },
        );
        self.order = order;
    }

    #[inline(always)]
    fn rank(&mut self, rules: &Rules) {
        self.ranked.clear();
        self.ranked.extend(0..self.list.len());
        self.ranked.sort_unstable_by_key(|&own| (-self.list[own].score, self.list[own].tiebreak));
        self.ranked.truncate(rules.most_ranked());
    }

    /// The score of the best alignment other than `chosen`.
    #[inline(always)]
    fn rival_of(&self, chosen: usize) -> Option<i32> {
        self.ranked.iter().find(|&&other| other != chosen).map(|&other| self.list[other].score)
    }

    /// Ends a read with these of its alignments.
    #[inline(always)]
    fn write(
        &self,
        (read, ops): (&Subject, &Rescorer),
        chosen: impl Iterator<Item = usize>,
        (standing, runner_up): (Standing, Option<i32>),
        results: &mut Results,
    ) {
        let (context, mut rival_score) = (read.context, None);
        for (rank, number) in chosen.enumerate() {
            let own = &self.list[number];
            let layout = Layout {
                strand: read.query.strand(own.reverse),
                from: own.bases.start,
                start: own.span.start,
                ops: &ops.ops[own.ops.clone()],
                is_exact: own.is_exact,
            };
            let placed = results.place(
                &context.index.reference,
                &context.options.scoring,
                layout,
                own.reverse,
            );
            match rank {
                0 => rival_score = self.rival_of(number),
                _ => placed.role = Role::Secondary,
            }
            (placed.score, placed.rival_score) = (own.score, rival_score);
        }
        results.end_read(None);
        let standing =
            if self.of_hits.is_empty() { unfit(read).unwrap_or(standing) } else { standing };
        results.outcomes.last_mut().into_iter().for_each(|outcome| {
            (outcome.standing, outcome.runner_up) = (standing, runner_up);
        });
    }

    /// The same for a read on its own.
    #[inline(always)]
    fn write_best(
        &self,
        read: (&Subject, &Rescorer),
        (most, standing): (usize, Standing),
        results: &mut Results,
    ) {
        let runner_up = self.ranked.get(1).map(|&next| self.list[next].score);
        self.write(read, self.ranked.iter().copied().take(most), (standing, runner_up), results);
    }
}

/// A concordant pair. The best is the least.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Pair {
    score: Reverse<i32>,
    tiebreak: u32,
    places: [usize; 2],
    size: i64,
}

/// The stage's buffers.
#[derive(Default)]
pub struct Ranker {
    rescorer: Rescorer,
    mates: [Valid; 2],
    pairer: Pairer,
    near: Vec<(i32, u32, [usize; 2])>,
    pairs: Vec<Pair>,
}

impl Ranker {
    /// Adds the records of a batch, given the hits of each read.
    #[inline(always)]
    pub fn report(
        &mut self,
        context: Context,
        rules: &Rules,
        hits: &[Hits],
        results: &mut Results,
    ) {
        let scheme = &rules.scheme;
        let subject = |id: usize| {
            let query = context.queries.get(id);
            Subject { context, scheme, query, least: scheme.least(query.len) }
        };
        for id in (0..context.reads.len()).step_by(1 + usize::from(context.paired)) {
            self.rescorer.ops.clear();
            if context.paired {
                let reads = [subject(id), subject(id + 1)];
                self.report_pair(rules, &reads, [&hits[id], &hits[id + 1]], results);
                continue;
            }
            let (read, valid) = (subject(id), &mut self.mates[0]);
            valid.start(&mut self.rescorer, rules, &read, &hits[id]);
            valid.rank(rules);
            let most = rules.most_written.unwrap_or(1);
            valid.write_best((&read, &self.rescorer), (most, Standing::Plain), results);
        }
    }

    fn report_pair(
        &mut self,
        rules: &Rules,
        reads: &[Subject; 2],
        hits: [&Hits; 2],
        results: &mut Results,
    ) {
        for mate in 0..2 {
            self.mates[mate].start(&mut self.rescorer, rules, &reads[mate], hits[mate]);
        }
        self.pairs.clear();
        if self.mates.iter().all(|valid| !valid.of_hits.is_empty()) {
            self.find_pairs(rules, reads, hits);
        }
        self.mates.iter_mut().for_each(|valid| valid.rank(rules));
        let (most, pairing) = (rules.most_written.unwrap_or(1), &rules.pairing);
        let are_unique = self.mates.iter().all(|valid| valid.ranked.len() == 1);
        for (mate, valid) in self.mates.iter().enumerate() {
            let read = (&reads[mate], &self.rescorer);
            if !self.pairs.is_empty() {
                let chosen = self.pairs.iter().take(most).map(|pair| pair.places[mate]);
                let runner_up = self.pairs.get(1).map(|next| next.score.0);
                valid.write(read, chosen, (Standing::Plain, runner_up), results);
            } else if pairing.discordant && are_unique {
                valid.write_best(read, (1, Standing::Discordant), results);
            } else {
                valid.write_best(
                    read,
                    (if pairing.mixed { most } else { 0 }, Standing::Plain),
                    results,
                );
            }
        }
        self.pairs.first().into_iter().for_each(|best| results.pair_up(best.size as u32));
    }

    /// Lists the best concordant pairs.
    fn find_pairs(&mut self, rules: &Rules, reads: &[Subject; 2], hits: [&Hits; 2]) {
        let Self { rescorer, mates, pairer, near, pairs } = self;
        let pairing = &rules.pairing;
        let reach = pairing.fragment.end() + (reads[0].query.len + reads[1].query.len) as i64;
        near.clear();
        pairer.for_each_within(reads[0].context, reach, hits.map(|own| &own[..]), |numbers| {
            let (first, second) = (&hits[0][numbers[0]], &hits[1][numbers[1]]);
            if first.contig == second.contig && pairing.may_fit([first, second]) {
                let tiebreak = first.tiebreak ^ second.tiebreak.rotate_left(1);
                near.push((first.cost + second.cost, tiebreak, numbers));
            }
        });
        let mut pair_of = |numbers: [usize; 2]| {
            let mut valid =
                |mate: usize| mates[mate].of_hit(rescorer, &reads[mate], hits[mate], numbers[mate]);
            let places = [valid(0)?, valid(1)?];
            let (first, second) = (&mates[0].list[places[0]], &mates[1].list[places[1]]);
            let spans = [first.span.clone(), second.span.clone()];
            Some(Pair {
                size: pairing.fit(spans, [first.reverse, second.reverse])?,
                score: Reverse(first.score + second.score),
                tiebreak: first.tiebreak ^ second.tiebreak.rotate_left(1),
                places,
            })
        };
        try_in_order(rules, near, |numbers| {
            let is_new = |new: &Pair| pairs.iter().all(|old| old.places != new.places);
            pair_of(numbers).filter(is_new).map(|new| pairs.push(new)).is_some()
        });
        pairs.sort_unstable();
        pairs.truncate(rules.most_ranked());
    }
}
