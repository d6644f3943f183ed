//! The plain twin of the whole aligner: every locus of a small genome is aligned in full, and the
//! posterior is summed over all of them. It shares the costs with the cascade, and nothing else.

use std::ops::Range;

use super::costs::{self, CLIP, Costs, GAP, LOOSE_BASE, MISMATCH};
use super::query::{Queries, Read};
use super::substitution::Chemistry;
use crate::dna;
use crate::dp::LEVEL_GAPS;

/// The best alignment of a read at one locus. Positions are on the forward strand.
#[derive(Clone, Debug)]
pub struct Locus {
    pub span: Range<usize>,
    pub reverse: bool,
    /// The aligned bases, from the read's 5' end.
    bases: Range<usize>,
    cost: i32,
    /// By how much its gaps cost more than as many mismatches.
    gap_excess: i32,
    pub posterior: f64,
}

impl Locus {
    fn five_prime(&self) -> i64 {
        (if self.reverse { self.span.end } else { self.span.start }) as i64
    }

    /// Whether it shares a diagonal at either end with an alignment, give or take a short gap.
    pub fn is_near(
        &self,
        span: &Range<usize>,
        bases: &Range<usize>,
        reverse: bool,
        len: usize,
    ) -> bool {
        let diagonals = |span: &Range<usize>, bases: &Range<usize>| {
            let [left, right] = if reverse {
                [len - bases.end, len - bases.start]
            } else {
                [bases.start, bases.end]
            };
            [span.start as i64 - left as i64, span.end as i64 - right as i64]
        };
        let (own, other) = (diagonals(&self.span, &self.bases), diagonals(span, bases));
        self.reverse == reverse
            && (0..2).any(|end| own[end].abs_diff(other[end]) as usize <= len / 8)
    }
}

/// A known allele: these letters in the place of `span`. Each costs its own price, as without phase.
#[derive(Clone)]
pub struct Allele {
    pub span: Range<usize>,
    pub letters: Vec<u8>,
    pub cost: i32,
}

/// One contig.
pub struct Genome {
    pub letters: Vec<u8>,
    pub alleles: Vec<Allele>,
}

impl Genome {
    fn turned(&self) -> Self {
        let turn =
            |letters: &[u8]| letters.iter().rev().map(|&own| dna::complement_letter(own)).collect();
        let len = self.letters.len();
        let turned = |own: &Allele| Allele {
            span: len - own.span.end..len - own.span.start,
            letters: turn(&own.letters),
            ..*own
        };
        Self { letters: turn(&self.letters), alleles: self.alleles.iter().map(turned).collect() }
    }
}

/// The cheapest way to a cell, in halves of a Phred unit, with its first base and position, and
/// the excess of its gaps.
type Way = (i32, u32, u32, i32);
const NO_WAY: Way = (i32::MAX / 2, 0, 0, 0);

/// Gotoh's algorithm over a whole strand, with a second kind of gap whose cost is level. Base `at`
/// holds `halves[at]` halves of evidence. Returns the best alignment that ends at each position.
fn align_to(genome: &Genome, costs: Costs, halves: &[i32]) -> Vec<Locus> {
    let strand = &genome.letters;
    let spelled = |first: usize, letters: &[u8]| -> i32 {
        (first..).zip(letters).map(|(at, &letter)| halves[at] * costs.on(at, letter)).sum()
    };
    // The alleles that end at each position, with the ways that have reached their starts, by row.
    let mut known = vec![Vec::new(); strand.len() + 1];
    genome.alleles.iter().for_each(|own| known[own.span.end].push((own, Vec::<Way>::new())));
    let plus = |way: Way, cost: i32| (way.0 + cost, way.1, way.2, way.3);
    let in_gap = |way: Way, cost: i32| (way.0 + cost, way.1, way.2, way.3 + cost);
    let loose = |bases: Range<usize>| LOOSE_BASE * halves[bases].iter().sum::<i32>();
    let (len, level) = (halves.len(), GAP.of(*LEVEL_GAPS.start()));
    let mut ends = vec![(NO_WAY, 0); strand.len() + 1];
    let (mut best, mut aligned) = (vec![NO_WAY; strand.len() + 1], vec![NO_WAY; strand.len() + 1]);
    let mut insertions = vec![[NO_WAY; 2]; strand.len() + 1];
    for (at, &share) in halves.iter().enumerate() {
        let start = if at == 0 { 0 } else { CLIP * halves[at - 1] + loose(0..at) };
        let end = if at + 1 == len { 0 } else { CLIP * halves[at + 1] + loose(at + 1..len) };
        let on = dna::LETTERS.map(|letter| share * costs.on(at, letter));
        let open =
            |way: Way, cost: i32| in_gap(plus(way, share * MISMATCH), share * (cost - MISMATCH));
        let (mut deletions, mut diagonal) = ([NO_WAY; 2], NO_WAY);
        for position in 1..=strand.len() {
            let [affine, flat] = insertions[position];
            let opened = aligned[position];
            insertions[position] = [
                in_gap(open(opened, GAP.open).min(affine), share * (GAP.extend + LOOSE_BASE)),
                in_gap(open(opened, level).min(flat), share * LOOSE_BASE),
            ];
            let opened = aligned[position - 1];
            deletions = [
                in_gap(open(opened, GAP.open).min(deletions[0]), share * GAP.extend),
                open(opened, level).min(deletions[1]),
            ];
            let before = diagonal.min((start, at as u32, position as u32 - 1, 0));
            aligned[position] = plus(before, on[usize::from(dna::code(strand[position - 1]))]);
            for (snp, _) in
                known[position].iter().filter(|(own, _)| own.span.len() == own.letters.len())
            {
                let cost = share * snp.cost + spelled(at, &snp.letters);
                aligned[position] = aligned[position].min(plus(before, cost));
            }
            diagonal = best[position];
            best[position] = aligned[position]
                .min(insertions[position][0])
                .min(insertions[position][1])
                .min(deletions[0])
                .min(deletions[1]);
            for (gap, reached) in
                known[position].iter_mut().filter(|(own, _)| own.span.len() != own.letters.len())
            {
                let (letters, here) =
                    (&gap.letters[..], plus(aligned[gap.span.start], share * gap.cost));
                reached.push(here);
                // The read may start or end within an insertion.
                let way = match at.checked_sub(letters.len()) {
                    Some(row) => plus(reached[row], spelled(row + 1, letters)),
                    None => {
                        let cost = spelled(0, &letters[letters.len() - 1 - at..]);
                        (share * gap.cost + cost, 0, position as u32, 0)
                    }
                };
                best[position] = best[position].min(way);
                if let Some(shown) = letters.get(..len - 1 - at) {
                    ends[position] =
                        ends[position].min((plus(here, spelled(at + 1, shown)), at + 1));
                }
            }
            ends[position] = ends[position].min((plus(aligned[position], end), at + 1));
        }
    }
    let described = |(position, ((cost, from, start, excess), to)): (usize, (Way, usize))| Locus {
        span: start as usize..position,
        reverse: false,
        bases: from as usize..to,
        cost: cost / 2,
        gap_excess: excess / 2,
        posterior: 0.0,
    };
    ends.into_iter().enumerate().skip(1).map(described).collect()
}

/// Every locus of a read that could matter beside any mate, the cheapest first.
fn loci(genome: &Genome, read: &Read, halves: &[i32]) -> Vec<Locus> {
    let queries = Queries::of(std::slice::from_ref(read));
    let (costs, len) = (Costs::new(read, queries.get(0), &Chemistry::Plain), genome.letters.len());
    let turned = genome.turned();
    let mut all = Vec::new();
    for (strand, reverse) in [(genome, false), (&turned, true)] {
        all.extend(align_to(strand, costs, halves).into_iter().map(|own| {
            let span = if reverse { len - own.span.end..len - own.span.start } else { own.span };
            Locus { span, reverse, ..own }
        }));
    }
    all.sort_by_key(|locus| locus.cost);
    let (dearest, mut distinct) = (all[0].cost + 8 * MISMATCH, Vec::<Locus>::new());
    for locus in all.into_iter().take_while(|locus| locus.cost <= dearest) {
        if !distinct
            .iter()
            .any(|known| known.is_near(&locus.span, &locus.bases, locus.reverse, halves.len()))
        {
            distinct.push(locus);
        }
    }
    distinct
}

/// The likelihood of each cost, given the best locus of each read of the molecule.
fn likelihood(best: &[(&Locus, &Read)]) -> impl Fn(i32) -> f64 + use<> {
    let inside = |&(locus, read): &(&Locus, &Read)| {
        (locus.cost
            - locus.gap_excess
            - costs::clip(locus.bases.start)
            - costs::clip(read.bases.len() - locus.bases.end))
        .max(0)
    };
    let bases = best.iter().map(|(locus, _)| locus.bases.len()).sum();
    let worth = costs::worth_of_a_mismatch(&Chemistry::Plain, best.iter().map(inside).sum(), bases);
    move |cost| 10f64.powf(-f64::from(cost * worth) / f64::from(10 * MISMATCH))
}

fn normalise(loci: &mut [Locus]) {
    let total: f64 = loci.iter().map(|locus| locus.posterior).sum();
    loci.iter_mut().for_each(|locus| locus.posterior /= total);
    loci.sort_by(|one, other| other.posterior.total_cmp(&one.posterior));
}

/// The loci of a read in a genome of one contig, the likeliest first.
pub fn single(genome: &Genome, read: &Read) -> Vec<Locus> {
    let mut loci = loci(genome, read, &vec![2; read.bases.len()]);
    let (likelihood, least) = (likelihood(&[(&loci[0], read)]), loci[0].cost);
    loci.iter_mut().for_each(|locus| locus.posterior = likelihood(locus.cost - least));
    normalise(&mut loci);
    loci
}

/// The same for each of two mates. `prior` gives the odds of the distance from the forward mate's 5'
/// end to the reverse one's, or of their not facing each other.
pub fn pair(
    genome: &Genome,
    reads: &[Read],
    prior: impl Fn(Option<i64>) -> f64,
) -> [Vec<Locus>; 2] {
    let size = |one: &Locus, other: &Locus| {
        (one.reverse != other.reverse)
            .then(|| (other.five_prime() - one.five_prime()) * if one.reverse { -1 } else { 1 })
    };
    let weigh = |halves: [Vec<i32>; 2]| {
        let [mut firsts, mut seconds] =
            [0, 1].map(|mate| loci(genome, &reads[mate], &halves[mate]));
        let likelihood = likelihood(&[(&firsts[0], &reads[0]), (&seconds[0], &reads[1])]);
        let least = firsts[0].cost + seconds[0].cost;
        for first in &mut firsts {
            for second in &mut seconds {
                let joint =
                    likelihood(first.cost + second.cost - least) * prior(size(first, second));
                first.posterior += joint;
                second.posterior += joint;
            }
        }
        normalise(&mut firsts);
        normalise(&mut seconds);
        [firsts, seconds]
    };
    let mates = weigh([0, 1].map(|mate| vec![2; reads[mate].bases.len()]));
    let Some(size) =
        size(&mates[0][0], &mates[1][0]).filter(|&size| prior(Some(size)) > prior(None))
    else {
        return mates;
    };
    // Bases that both mates read count half in each, and those past the molecule's end not at all.
    let molecule = size as usize + mates[0][0].bases.start + mates[1][0].bases.start;
    let halves = [0, 1].map(|mate| {
        let shared = molecule.saturating_sub(reads[1 - mate].bases.len());
        (0..reads[mate].bases.len())
            .map(|at| i32::from(at < molecule) + i32::from(at < shared))
            .collect::<Vec<_>>()
    });
    if halves.iter().flatten().all(|&share| share == 2) { mates } else { weigh(halves) }
}
