//! The cascade against its plain twin, over random repeats, flaws, lengths and qualities.

use fastrand::Rng;
use rayon::prelude::*;

use crate::align::options::Options;
use crate::align::results::Results;
use crate::align::{Cascade, InsertModel, Read, twin};
use crate::dp::cigar::Kind;
use crate::simulate::{Profile, fragment_size, repetitive_genome};
use crate::testing;
use crate::variants::population;

/// Asks for more draws than the usual few.
const DRAWS_VARIABLE: &str = "LFMAP_TWIN_DRAWS";

/// A primary record's MAPQ, whether it is the twin's best locus, and the twin's posteriors of it
/// and of that one.
struct Compared {
    mapq: u8,
    agrees: bool,
    posterior: f64,
    best: f64,
}

fn compare(seed: u64, paired: bool, has_variants: bool) -> Vec<Compared> {
    let mut rng = Rng::with_seed(seed);
    let genome = repetitive_genome(&mut rng, 6000);
    let (mean, width) = ([120, 300][rng.usize(0..2)], 1 + usize::from(paired));
    let known = if has_variants { population::variants(&mut rng, &genome, 30) } else { Vec::new() };
    let member = population::spell(&genome, known.iter().filter(|own| rng.f64() < own.frequency));
    // Unique sequence comes first, and has little to show.
    let repeats = &member[member.len() / 4..];
    let draw = |_| {
        let size = paired.then(|| fragment_size(&mut rng, mean));
        Profile::random(&mut rng, &[36, 50, 75, 100, 150]).sequence(&mut rng, repeats, size)
    };
    let simulated: Vec<_> = (0..24 / width).filter_map(draw).flatten().collect();
    let reads: Vec<Read> = simulated
        .iter()
        .map(|read| Read::new(b"", &read.bases).with_qualities(&read.qualities))
        .collect();
    let (mean, deviation) = (mean as f64, mean as f64 / 5.0);
    let model = paired.then(|| InsertModel::given(mean, Some(deviation), None, None));
    let (mut index, mut results) =
        (testing::index(std::slice::from_ref(&genome), 4, 1 << 14), Results::default());
    if has_variants {
        index = population::taught(index, &population::vcf(&genome, &known));
    }
    let allele = |own: population::Variant| twin::Allele {
        cost: own.cost(),
        span: own.span,
        letters: own.letters,
    };
    let genome = twin::Genome { letters: genome, alleles: known.into_iter().map(allele).collect() };
    Cascade::default().align(&index, &Options::default(), model.as_ref(), &reads, &mut results);
    let prior = |size: Option<i64>| match size.map(|size| (size as f64 - mean) / deviation) {
        Some(deviations) if deviations.abs() <= 4.0 => (-deviations * deviations / 2.0).exp(),
        _ => 10f64.powf(-8.5),
    };
    let loci = reads.chunks(width).flat_map(|unit| match unit {
        [read] => vec![twin::single(&genome, read)],
        mates => twin::pair(&genome, mates, prior).into(),
    });
    let compared = |(number, loci): (usize, Vec<twin::Locus>)| {
        let Some(record) = results.of(number).first() else {
            return Compared { mapq: 0, agrees: false, posterior: 0.0, best: loci[0].posterior };
        };
        let (cigar, len) = (results.cigar(record), reads[number].bases.len());
        let mut clipped = [cigar[0], cigar[cigar.len() - 1]]
            .map(|op| if op.kind() == Kind::SoftClip { op.bases() } else { 0 });
        clipped.rotate_left(record.reverse.into());
        let span = record.span.start as usize..record.span.end as usize;
        let is_it = |locus: &&twin::Locus| {
            locus.is_near(&span, &(clipped[0]..len - clipped[1]), record.reverse, len)
        };
        let posterior = loci.iter().filter(is_it).map(|locus| locus.posterior).sum();
        Compared { mapq: record.mapq, agrees: is_it(&&loci[0]), posterior, best: loci[0].posterior }
    };
    loci.enumerate().map(compared).collect()
}

fn holds_to_the_twin(paired: bool, has_variants: bool) {
    let draws: u64 = std::env::var(DRAWS_VARIABLE).map_or(40, |text| text.parse().unwrap());
    let all: Vec<Compared> = (0..draws)
        .into_par_iter()
        .flat_map(|seed| compare(2 * seed + u64::from(paired), paired, has_variants))
        .collect();
    let sure: Vec<&Compared> = all.iter().filter(|record| record.mapq >= 30).collect();
    let claimed: f64 = sure.iter().map(|record| 10f64.powf(-f64::from(record.mapq) / 10.0)).sum();
    let differing = sure.iter().filter(|record| !record.agrees).count();
    let expected: f64 = sure.iter().map(|record| 1.0 - record.posterior).sum();
    // A cascade that is never sure must not pass.
    let twin_sure = all.iter().filter(|record| record.best >= 0.9999).count();
    let summary = format!(
        "{} reads, {} sure ({twin_sure} by the twin), {differing} differ, {expected:.3} wrong by the twin, {claimed:.3} claimed",
        all.len(),
        sure.len()
    );
    println!("{summary}");
    assert!(differing as f64 <= claimed + 3.0 * claimed.sqrt(), "{summary}");
    assert!(expected <= 2.0 * claimed, "{summary}");
    assert!(10 * sure.len() >= 9 * twin_sure && 10 * twin_sure < 9 * all.len(), "{summary}");
}

#[test]
fn a_sure_read_is_the_twin_s_best_as_often_as_its_mapq_says() {
    holds_to_the_twin(false, false);
}

#[test]
fn so_is_a_sure_mate() {
    holds_to_the_twin(true, false);
}

#[test]
fn so_is_a_sure_read_with_known_alleles() {
    holds_to_the_twin(false, true);
}

#[test]
fn so_is_a_sure_mate_with_known_alleles() {
    holds_to_the_twin(true, true);
}
