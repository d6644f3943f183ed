//! The seeds and the walk against haplotypes that are spelled out.

use fastrand::Rng;

use super::haplotype::Haplotype;
use super::path::Path;
use super::population::{self, Variant};
use super::split::split;
use super::walk::{Region, Task, Walker};
use crate::dna::Planes;
use crate::dp::Scoring;
use crate::dp::cigar::{Kind, Op};
use crate::index::Index;
use crate::testing::{self, random_bases, reverse_complement};

fn index_of(genome: &[u8], records: &[String]) -> Index {
    population::taught(testing::index(&[genome.to_vec()], 8, 1 << 14), records)
}

#[test]
fn the_edits_of_a_record_spell_its_alt() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..2000 {
        let [old, new] = [0; 2].map(|_| rng.usize(1..8)).map(|len| random_bases(&mut rng, len));
        let edits = split(&old, &new).unwrap();
        let variant = |edit: &super::split::Edit| Variant {
            span: edit.removed.clone(),
            letters: new[edit.added.clone()].to_vec(),
            frequency: 0.0,
        };
        let variants: Vec<Variant> = edits.iter().map(variant).collect();
        assert_eq!(population::spell(&old, variants.iter()), new);
        let gaps = edits.iter().filter(|edit| edit.removed.len() != edit.added.len());
        assert_eq!(gaps.count(), usize::from(old.len() != new.len()));
    }
    assert_eq!(split(b"TACAC", b"TAC").unwrap()[0].removed, 1..3);
    assert_eq!(split(b"AAA", b"AA").unwrap()[0].removed, 1..2);
    assert_eq!(split(b"CAG", b"G").unwrap()[0].removed, 0..2);
    assert_eq!(split(&[b'A'; 102], b"A"), None);
}

/// The start of each seed of some letters, with the strands and positions that it leads to.
fn places(index: &Index, letters: &[u8]) -> Vec<(usize, Vec<(bool, u64)>)> {
    let (seeds, mut found) = (&index.variants.as_ref().unwrap().seeds, Vec::new());
    let codes = [testing::codes(letters), vec![3; 64]].concat();
    let word = |at: usize| Planes::pack(codes[at..].first_chunk().unwrap());
    seeds.for_each_seed((letters.len(), None), word, |start, key| {
        let mut own = Vec::new();
        seeds.for_each_place(key, |place| own.push((place.reverse, place.position)));
        found.push((start, own));
    });
    found
}

/// With few samples and with many, each of whom has the alleles of one of five haplotypes.
#[test]
fn every_seed_of_a_phased_haplotype_that_holds_an_allele_is_found() {
    let mut rng = Rng::with_seed(2);
    for samples in [5, 600] {
        let genome = random_bases(&mut rng, 4000);
        let mut known = population::variants(&mut rng, &genome, 4);
        known.retain(|own| own.span.len() == own.letters.len());
        let carriers: Vec<u8> = known.iter().map(|_| rng.u8(1..32)).collect();
        // The last haplotype is in the last sample alone.
        let founder = |sample: usize| if sample + 1 == samples { 4 } else { sample % 4 };
        let with_samples = |(record, carriers): (String, &u8)| {
            let calls = (0..samples).map(|own| format!("\t0|{}", carriers >> founder(own) & 1));
            record + "\tGT" + &calls.collect::<String>()
        };
        let records = population::vcf(&genome, &known).into_iter().zip(&carriers).map(with_samples);
        let index = index_of(&genome, &records.collect::<Vec<_>>());
        let (k, mut found) = (index.variants.as_ref().unwrap().seeds.k, [0; 2]);
        for founder in 0..5 {
            let own = known.iter().zip(&carriers).filter(|(_, bits)| *bits >> founder & 1 == 1);
            let haplotype = population::spell(&genome, own.map(|(variant, _)| variant));
            for (letters, reverse) in
                [(haplotype.clone(), false), (reverse_complement(&haplotype), true)]
            {
                for (start, places) in places(&index, &letters) {
                    let start = if reverse { letters.len() - k - start } else { start };
                    let is_found = places.contains(&(reverse, start as u64));
                    match haplotype[start..start + k] == genome[start..start + k] {
                        true => assert!(!is_found),
                        false => found[usize::from(is_found)] += 1,
                    }
                }
            }
        }
        // Many samples are taken a stretch at a time, and a few k-mers lie across two stretches.
        assert!(
            found[1] > 1000 && found[0] <= if samples > 5 { found[1] / 30 } else { 0 },
            "{found:?}"
        );
    }
}

#[test]
fn a_variant_at_every_base_has_a_bounded_number_of_seeds() {
    let genome = random_bases(&mut Rng::with_seed(3), 2000);
    let record = |(at, &letter): (usize, &u8)| {
        let old = char::from(letter);
        format!("c0\t{}\t.\t{old}\tA,C,G,T,{old}A,{old}CT\t.\t.\t.", at + 1)
    };
    let index = index_of(&genome, &genome.iter().enumerate().map(record).collect::<Vec<_>>());
    let known = index.variants.unwrap();
    assert_eq!(known.alleles.list.len(), 5 * genome.len());
    let seeds = known.seeds.entries.len();
    // A base has 4 starts, with those inside its insertions. Each has 13 spellings, of which a quarter are seeds.
    assert!((genome.len()..13 * genome.len()).contains(&seeds), "{seeds}");
}

/// What a path gains, by its own spelling: the matches less the alleles that it takes.
fn gain(read: &[u8], letters: &[u8], costs: i32) -> i32 {
    let scores = read.iter().zip(letters).map(|(own, other)| if own == other { 5 } else { -20 });
    scores.sum::<i32>() - costs
}

#[test]
fn the_walk_is_as_good_as_the_haplotype_that_a_read_is_from() {
    let (mut rng, mut walker, mut path) = (Rng::with_seed(4), Walker::default(), Path::default());
    let (mut gapped, mut haplotype) = (0, Haplotype::default());
    for _ in 0..30 {
        let genome =
            [random_bases(&mut rng, 400), b"CA".repeat(9), random_bases(&mut rng, 400)].concat();
        let known = population::variants(&mut rng, &genome, 12);
        let index = index_of(&genome, &population::vcf(&genome, &known));
        let (codes, alleles) = (testing::codes(&genome), &index.variants.as_ref().unwrap().alleles);
        let region =
            Region { codes: &codes, origin: 0, alleles: alleles.within(0..codes.len() as i64) };
        for _ in 0..30 {
            let salt = rng.u64(..);
            haplotype
                .spell(region, |allele| crate::dna::mix(salt ^ allele.start() as u64) & 1 == 1);
            let (first, len) = (rng.usize(150..400), rng.usize(50..120));
            let mut read = haplotype.codes[first..first + len].to_vec();
            read[rng.usize(0..len)] = rng.u8(0..4);
            let mut source = Path::default();
            haplotype.lift((0, first, &[Op::new(Kind::Match, len)]), &mut source);
            let value = |path: &Path| {
                let (mut spelled, mut position) = (Vec::new(), path.start as usize);
                for op in &path.ops {
                    spelled.extend((0..op.read_bases()).map(|step| match op.kind() {
                        Kind::Match => codes[position + step],
                        _ => u8::MAX,
                    }));
                    position += op.reference_bases();
                }
                let mut costs = 0;
                region.alleles.for_each_carried(
                    &index.reference,
                    &read,
                    (path.from, path.start, &path.ops),
                    |own| {
                        spelled[own.at - path.from..][..own.bases.len()].copy_from_slice(own.bases);
                        costs += own.cost;
                    },
                );
                let clips = i32::from(path.from > 0) + i32::from(path.to() < len);
                gain(&read[path.from..], &spelled, costs + 25 * clips)
            };
            let longest =
                source.ops.iter().filter(|op| op.kind() == Kind::Match).max_by_key(|op| op.bases());
            let before = source.ops.iter().take_while(|op| Some(*op) != longest);
            let (at, position) = before.fold((0, source.start), |(at, position), op| {
                (at + op.read_bases(), position + op.reference_bases() as i64)
            });
            let task = Task {
                region,
                read: &read,
                scoring: Scoring::default(),
                clip: [5; 2],
                longest_gap: 100,
                mismatch_cost: 25,
            };
            let middle = longest.unwrap().bases() / 2;
            walker.walk(&task, at + middle, position + middle as i64, &mut path).unwrap();
            assert!(value(&path) >= value(&source), "{path:?} against {source:?}");
            gapped += usize::from(path.ops.len() > 1);
        }
    }
    assert!(gapped > 200);
}

#[test]
fn a_record_has_its_gaps_on_the_left_and_no_loose_ends() {
    let reference = testing::reference(&[b"GGTTGCACACATTGGAAAAC".to_vec()]);
    let written = |ops: &[(Kind, usize)], read: &[u8]| {
        let mut path = Path {
            ops: ops.iter().map(|&(kind, len)| Op::new(kind, len)).collect(),
            ..Path::default()
        };
        path.align_left(&reference, &testing::codes(read));
        path.clip_loose_ends();
        let mut text = Vec::new();
        crate::dp::cigar::push_text(path.ops, &mut text);
        (path.from, path.start, String::from_utf8(text).unwrap())
    };
    let (m, i, d) = (Kind::Match, Kind::Insertion, Kind::Deletion);
    let both = written(&[(m, 9), (d, 2), (m, 8), (i, 1), (m, 1)], b"GGTTGCACATTGGAAAAAC");
    assert_eq!(both, (0, 0, "5M2D8M1I5M".into()));
    assert_eq!(written(&[(i, 3), (m, 5), (d, 6), (m, 2)], b"CCCGGTTGTT"), (3, 0, "5M".into()));
    assert_eq!(written(&[(m, 2), (d, 2), (m, 6)], b"GGGCACAC"), (2, 4, "6M".into()));
}
