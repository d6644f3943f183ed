//! Extends a read from one of its bases along the reference and its known alleles, with no other gaps.
//!
//! It is Viterbi's algorithm, a base of the read at a time, over the few ways that are not far behind.

use super::allele::{Allele, Linkage, Nearby};
use super::carried::is_match;
use super::path::Path;
use crate::dp::Scoring;
use crate::dp::cigar::{Kind, Op};

/// The ways that are followed at a time, which bounds the work where every base has alleles.
const MOST_WAYS: usize = 16;
/// A way ends so many mismatches behind the best one, or behind where the read was best clipped.
const BEHIND_THE_BEST: i64 = 3;
const BEHIND_A_CLIP: i64 = 5;

/// A stretch of the reference as codes, with its alleles.
#[derive(Clone, Copy)]
pub struct Region<'a> {
    pub codes: &'a [u8],
    pub origin: i64,
    pub alleles: Nearby<'a>,
}

#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub region: Region<'a>,
    pub read: &'a [u8],
    pub scoring: Scoring,
    /// The penalties for clipping the left and the right end.
    pub clip: [i32; 2],
    pub longest_gap: usize,
    /// What a mismatch costs, in the units of the alleles' costs.
    pub mismatch_cost: i32,
}

impl Task<'_> {
    /// Scores and costs are summed in a unit that both are whole numbers of.
    fn of_score(&self, score: i32) -> i64 {
        i64::from(score) * i64::from(self.mismatch_cost)
    }

    fn of_cost(&self, cost: i32) -> i64 {
        i64::from(cost) * i64::from(self.scoring.mismatch_loss())
    }
}

#[derive(Clone, Copy, Default)]
struct Way {
    gain: i64,
    /// Between which two codes of the region it stands.
    edge: usize,
    linkage: Linkage,
    /// Its last gap among the turns, counted from 1.
    turn: usize,
    /// The bases of that gap that are yet to be inserted.
    left: usize,
    /// Whether its last base faced one of the reference.
    is_aligned: bool,
}

/// A gap that a way took after so many bases.
struct Turn {
    before: usize,
    bases: usize,
    allele: Allele,
}

#[derive(Default)]
pub struct Walker {
    ways: Vec<Way>,
    next: Vec<Way>,
    turns: Vec<Turn>,
    /// For each edge, whether a gap leads left from it, and whether one leads right.
    forks: Vec<[bool; 2]>,
    /// Those of the last pass, from its far end back.
    ops: Vec<Op>,
}

impl Walker {
    /// The best path that the one through base `at` at `position` leads to. In a tandem repeat that
    /// base may lie on the wrong side of a gap, so the path is walked again from each of its ends.
    pub fn walk(&mut self, task: &Task, at: usize, position: i64, path: &mut Path) -> Option<()> {
        let Region { codes, origin, alleles } = task.region;
        self.forks.clear();
        self.forks.resize(codes.len() + 1, [false; 2]);
        for gap in alleles.list.iter().filter(|allele| !allele.is_snp()) {
            let [start, end] = [gap.start(), gap.end()].map(|edge| (edge - origin) as usize);
            if start < codes.len() && end < codes.len() {
                (self.forks[start][1], self.forks[end][0]) = (true, true);
            }
        }
        let left = self.pass::<false>(task, (at + 1, (position + 1 - origin) as usize))?;
        let right = self.pass::<true>(task, left)?;
        let inserted = |ops: &[Op]| if ops[0].kind() == Kind::Match { 0 } else { ops[0].bases() };
        let last_inserted = inserted(&self.ops);
        let (from, edge) = self.pass::<false>(task, right)?;
        (path.from, path.start) = (from - inserted(&self.ops), origin + edge as i64);
        path.ops.clone_from(&self.ops);
        path.push(Kind::Insertion, last_inserted);
        Some(())
    }

    /// Goes one way from an edge of the read and one of the region. Returns the two edges after its
    /// last aligned base.
    fn pass<const RIGHT: bool>(
        &mut self,
        task: &Task,
        (first, edge): (usize, usize),
    ) -> Option<(usize, usize)> {
        let total = if RIGHT { task.read.len() - first } else { first };
        let base = |done: usize| task.read[if RIGHT { first + done } else { first - 1 - done }];
        let (clip, mismatch) =
            (task.of_score(task.clip[usize::from(RIGHT)]), task.of_cost(task.mismatch_cost));
        self.turns.clear();
        self.ways.clear();
        self.ways.push(Way { edge, ..Way::default() });
        let (mut done, mut best) = (0, (i64::MIN / 2, 0, Way::default()));
        while done < total && !self.ways.is_empty() {
            let matches = match &mut self.ways[..] {
                [way] if way.left == 0 => {
                    run_on::<RIGHT>(task, &self.forks, way, (done..total).map(base))
                }
                _ => 0,
            };
            if matches == 0 {
                self.step::<RIGHT>(task, done, base(done));
            }
            done += matches.max(1);
            let mut top = i64::MIN / 2;
            for way in &self.ways {
                let gain = if done == total { way.gain } else { way.gain - clip };
                if (way.is_aligned || done == total) && (gain, done) > (best.0, best.1) {
                    best = (gain, done, *way);
                }
                top = top.max(way.gain);
            }
            let least = (top - BEHIND_THE_BEST * mismatch).max(best.0 - BEHIND_A_CLIP * mismatch);
            self.ways.retain(|way| way.gain >= least);
            if self.ways.len() > MOST_WAYS {
                self.ways.sort_by_key(|way| -way.gain);
                self.ways.truncate(MOST_WAYS);
            }
        }
        let (_, bases, way) = best;
        self.trace(way, bases);
        let aligned = bases - if way.is_aligned { 0 } else { self.ops.first()?.bases() };
        Some((if RIGHT { first + aligned } else { first - aligned }, way.edge))
    }

    /// Takes every way on by one base of the read.
    fn step<const RIGHT: bool>(&mut self, task: &Task, done: usize, code: u8) {
        let Region { origin, alleles, .. } = task.region;
        self.next.clear();
        for number in 0..self.ways.len() {
            let way = self.ways[number];
            self.advance::<RIGHT>(task, way, code);
            if !way.is_aligned || !self.forks[way.edge][usize::from(RIGHT)] {
                continue;
            }
            let position = origin + way.edge as i64;
            let first = if RIGHT { position } else { position - super::allele::LONGEST_GAP as i64 };
            let near = &alleles.list[alleles.first_from(first)..alleles.first_from(position + 1)];
            for allele in near.iter().filter(|allele| !allele.is_snp()) {
                let [entry, exit] = [RIGHT, !RIGHT]
                    .map(|is_start| if is_start { allele.start() } else { allele.end() });
                if entry == position
                    && exit >= origin
                    && usize::from(allele.removed + allele.added) <= task.longest_gap
                {
                    let mut way = Way { edge: (exit - origin) as usize, ..way };
                    way.gain -= task.of_cost(way.linkage.take(allele));
                    self.turns.push(Turn { before: way.turn, bases: done, allele: *allele });
                    (way.turn, way.left) = (self.turns.len(), allele.added.into());
                    self.advance::<RIGHT>(task, way, code);
                }
            }
        }
        std::mem::swap(&mut self.ways, &mut self.next);
    }

    /// Gives a way one more base, and keeps it unless a better one stands in the same place.
    fn advance<const RIGHT: bool>(&mut self, task: &Task, mut way: Way, code: u8) {
        let Region { codes, origin, alleles } = task.region;
        way.is_aligned = way.left == 0;
        let facing = if way.is_aligned {
            let at = if RIGHT { way.edge } else { way.edge.wrapping_sub(1) };
            let Some(&own) = codes.get(at) else { return };
            way.edge = if RIGHT { at + 1 } else { at };
            let position = origin + at as i64;
            let is_shown = |own: &&Allele| own.is_snp() && is_match(code, own.first_base as u8);
            let snp = || {
                let later = alleles.list[alleles.first_from(position)..].iter();
                later.take_while(|allele| allele.start() == position).find(is_shown)
            };
            match if own < 4 && !is_match(code, own) { snp() } else { None } {
                Some(allele) => {
                    way.gain -= task.of_cost(way.linkage.take(allele));
                    allele.first_base as u8
                }
                None => own,
            }
        } else {
            let bases = self.turns[way.turn - 1].allele.bases(alleles.bases);
            way.left -= 1;
            bases[if RIGHT { bases.len() - 1 - way.left } else { way.left }]
        };
        let Some(score) = task.scoring.of(code, facing) else { return };
        way.gain += task.of_score(score);
        let is_beside = |other: &&mut Way| {
            (other.edge, other.left, other.is_aligned) == (way.edge, way.left, way.is_aligned)
                && (way.left == 0 || other.turn == way.turn)
        };
        match self.next.iter_mut().find(is_beside) {
            Some(other) if other.gain >= way.gain => {}
            Some(other) => *other = way,
            None => self.next.push(way),
        }
    }

    fn trace(&mut self, way: Way, mut bases: usize) {
        let mut path = Path { ops: std::mem::take(&mut self.ops), ..Path::default() };
        path.ops.clear();
        let mut number = way.turn;
        while let Some(turn) = self.turns.get(number.wrapping_sub(1)) {
            let inserted = usize::from(turn.allele.added).min(bases - turn.bases);
            path.push(Kind::Match, bases - turn.bases - inserted);
            path.push(Kind::Insertion, inserted);
            path.push(Kind::Deletion, turn.allele.removed.into());
            (number, bases) = (turn.before, turn.bases);
        }
        path.push(Kind::Match, bases);
        self.ops = path.ops;
    }
}

/// Takes a lone way over the bases that equal the reference's, up to a fork. Returns their number.
#[inline(always)]
fn run_on<const RIGHT: bool>(
    task: &Task,
    forks: &[[bool; 2]],
    way: &mut Way,
    read: impl Iterator<Item = u8>,
) -> usize {
    let (codes, first) = (task.region.codes, way.edge);
    for code in read {
        let at = if RIGHT { way.edge } else { way.edge.wrapping_sub(1) };
        if codes.get(at) != Some(&code) || code >= 4 || forks[way.edge][usize::from(RIGHT)] {
            break;
        }
        way.edge = if RIGHT { at + 1 } else { at };
    }
    let matches = way.edge.abs_diff(first);
    way.gain += matches as i64 * task.of_score(task.scoring.matched);
    way.is_aligned |= matches > 0;
    matches
}
