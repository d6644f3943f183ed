//! Seeded genomes and reads whose origin is known, for fitting MAPQ and for testing it.

use std::ops::Range;

use fastrand::Rng;

use crate::dna;

/// A read or a mate, with the span and the strand that it came from.
pub struct Simulated {
    pub bases: Vec<u8>,
    pub qualities: Vec<u8>,
    pub span: Range<usize>,
    pub reverse: bool,
    /// The rate of substitutions in its run.
    #[cfg_attr(not(feature = "internals"), allow(unused, reason = "only the fit weighs by it"))]
    pub divergence: f64,
}

impl Simulated {
    /// Whether a record is on the right strand and shares a tenth of the two spans' union.
    pub fn is_at(&self, span: &Range<usize>, reverse: bool) -> bool {
        let shared = span.end.min(self.span.end).saturating_sub(span.start.max(self.span.start));
        let union = span.end.max(self.span.end) - span.start.min(self.span.start);
        reverse == self.reverse && 10 * shared >= union
    }
}

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(0..choices.len())]
}

fn random_bases(rng: &mut Rng, len: usize) -> Vec<u8> {
    (0..len).map(|_| pick(rng, b"ACGT")).collect()
}

fn other_base(rng: &mut Rng, base: u8) -> u8 {
    dna::LETTERS[usize::from((dna::code(base) + rng.u8(1..4)) % 4)]
}

fn reverse_complement(bases: &[u8]) -> Vec<u8> {
    bases.iter().rev().map(|&base| dna::complement_letter(base)).collect()
}

/// A relative with these rates of substitutions and of gaps.
fn diverged(rng: &mut Rng, source: &[u8], substitutions: f64, gaps: f64) -> Vec<u8> {
    let (mut bases, mut at) = (Vec::with_capacity(source.len()), 0);
    while at < source.len() {
        let draw = rng.f64();
        bases.push(if draw < substitutions { other_base(rng, source[at]) } else { source[at] });
        at += 1;
        if draw > 1.0 - gaps {
            let len = pick(rng, &[1, 1, 1, 1, 1, 1, 2, 2, 3, 4, 6, 12, 25]);
            if rng.bool() { at += len } else { bases.extend(random_bases(rng, len)) }
        }
    }
    bases
}

/// About so many bases of repeat families, tandem arrays, microsatellites and unique sequence.
pub fn repetitive_genome(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut genome = random_bases(rng, len / 3);
    while genome.len() < len {
        let unit_len = pick(rng, &[40, 170, 300, 300, 600, 1500]).min(len / 20);
        let unit = random_bases(rng, unit_len);
        let copies = pick(rng, &[2, 2, 2, 3, 3, 6, 12, 25, 60, 200]).min(len / 3 / unit_len);
        let (apart, spacer) =
            (pick(rng, &[0.0, 0.001, 0.005, 0.015, 0.04, 0.08]), pick(rng, &[0, 100, 100]));
        for _ in 0..copies {
            let copy = diverged(rng, &unit, apart, apart / 10.0);
            genome.extend(if spacer > 0 && rng.bool() { reverse_complement(&copy) } else { copy });
            genome.extend(random_bases(rng, spacer));
        }
        let (period, tract) = (rng.usize(1..5), rng.usize(15..70));
        genome.extend(random_bases(rng, period).iter().cycle().take(tract));
    }
    genome
}

/// What one sequencing run is like.
#[derive(Clone, Copy, Debug)]
pub struct Profile {
    len: usize,
    /// The rates at which the sample differs from the reference, or the reads do unannounced.
    substitutions: f64,
    gaps: f64,
    /// The share of bases that have a low quality, and are wrong as often as that says.
    poor: f64,
    /// Other bases at the 5' and the 3' end, such as a UMI or an adapter.
    foreign: [usize; 2],
}

impl Profile {
    /// Mostly as good as a resequenced person, but also as far off as another species.
    pub fn random(rng: &mut Rng, lengths: &[usize]) -> Self {
        let substitutions = pick(rng, &[1, 1, 2, 4, 7, 10, 10, 20, 30, 30, 50, 80]) as f64 / 1000.0;
        let len = pick(rng, lengths);
        let foreign = if rng.usize(0..8) == 0 {
            [pick(rng, &[0, 0, 6, 12]), rng.usize(0..len / 2)]
        } else {
            [0; 2]
        };
        Self {
            len,
            substitutions,
            gaps: pick(
                rng,
                &[0.0002, 0.0002, 0.0002, substitutions / 10.0, substitutions / 10.0, 0.005],
            ),
            poor: pick(rng, &[0.0, 0.01, 0.04, 0.1]),
            foreign,
        }
    }

    /// One read, or with a `size` both mates of a fragment of that many bases. `None` on an N.
    pub fn sequence(
        &self,
        rng: &mut Rng,
        genome: &[u8],
        size: Option<usize>,
    ) -> Option<Vec<Simulated>> {
        let own = self.len
            - self.foreign[0]
            - self.foreign[1].min(self.len.saturating_sub(self.foreign[0] + 25));
        let (span, turned) = (size.unwrap_or(own), rng.bool());
        let start = rng.usize(0..genome.len() - span);
        let source = Some(&genome[start..start + span]).filter(|source| !source.contains(&b'N'))?;
        let molecule = diverged(rng, source, self.substitutions, self.gaps);
        let mates = [turned, !turned].into_iter().take(1 + usize::from(size.is_some()));
        let read = |reverse: bool| {
            let own = own.min(molecule.len());
            let mut bases = random_bases(rng, self.foreign[0]);
            bases.extend(
                &if reverse { reverse_complement(&molecule) } else { molecule.clone() }[..own],
            );
            bases.extend(random_bases(
                rng,
                self.len.saturating_sub(bases.len())
                    * usize::from(self.foreign[1] > 0 || span < self.len),
            ));
            let quality = |base: &mut u8| {
                let phred =
                    if rng.f64() < self.poor { pick(rng, &[2, 8, 11, 11, 11, 15]) } else { 37 };
                if rng.f64() < 10f64.powf(-f64::from(phred) / 10.0) {
                    *base = other_base(rng, *base);
                }
                b'!' + phred
            };
            let qualities = bases.iter_mut().map(quality).collect();
            let first = if reverse { (start + span).saturating_sub(own) } else { start };
            Simulated {
                bases,
                qualities,
                span: first..first + own,
                reverse,
                divergence: self.substitutions,
            }
        };
        Some(mates.map(read).collect())
    }
}

/// A fragment size that is close to normal, with a deviation of a fifth of the mean.
pub fn fragment_size(rng: &mut Rng, mean: usize) -> usize {
    let deviations = (0..12).map(|_| rng.f64()).sum::<f64>() - 6.0;
    (mean as f64 * (1.0 + deviations / 5.0)).max(30.0) as usize
}
