//! Any scores that bwa mem takes.

use super::*;

#[test]
fn a_perfect_read_is_as_sure_under_any_scores() {
    let mut sim = Simulator::new(1);
    let (unique, shared) = (sim.dna(50_000), sim.dna(100));
    let reads =
        [single(700, &unique[700..800]), single(700, &unique[700..750]), single(0, &shared)];
    let contigs = [unique.clone(), shared.clone(), with_errors(&shared, &[60])];
    for options in [
        "",
        "-B 9 -O 16",
        "-B 40 -O 60 -E 10 -L 100",
        "-A 100",
        "-B 1",
        "-B 99999 -O 9999999 -E 99999 -L 99999999 -U 99999999",
    ] {
        let mapqs: Vec<_> = align(&contigs, &reads, options).iter().map(Record::mapq).collect();
        assert!(mapqs[..2] == [60, 60] && mapqs[2] >= 20, "{options}: {mapqs:?}");
    }
}

#[test]
fn so_is_a_pair_with_errors_and_an_adapter() {
    let mut sim = Simulator::new(6);
    let genome = [sim.dna(50_000)];
    let mut pairs = sim.library(&genome[0], 100, 300);
    for Fragment(_, mates) in &mut pairs {
        mates[0] = with_errors(&mates[0], &[sim.below(30)]) + &sim.dna(30);
    }
    for options in ["-B 100", "-x intractg", "-O 0", "-B 1 -O 1", "-L 0,100", "-U 3", "-k 32"] {
        let records = align(&genome, &pairs, &format!("-I 300 {options}"));
        assert!(
            count(&records, |record| record.is_primary() && record.mapq() == 60) >= 196,
            "{options}"
        );
    }
}

#[test]
fn extreme_scores_give_sound_records() {
    let mut sim = Simulator::new(2);
    let genome = [sim.dna(20_000)];
    let draw = |_| {
        let start = sim.below(19_000);
        let (put, taken) = (sim.below(9), sim.below(12));
        let read = genome[0][start..start + 70].to_owned()
            + &sim.dna(put)
            + &genome[0][start + 70 + taken..start + 150];
        single(start, sim.drift(&read, 10))
    };
    let reads: Vec<_> = (0..200).map(draw).collect();
    for options in [
        "-B 0",
        "-O 0 -E 0",
        "-E 0",
        "-O 6:6 -w 100000 -c 99999999",
        "-B 9 -O 16",
        "-B 1000",
        "-L 0 -T -5",
        "-x ont2d",
        "-k 1",
    ] {
        let records = align(&genome, &reads, options);
        assert_eq!(
            count(&records, |record| record.is_primary() && record.flag() & 4 == 0),
            200,
            "{options}"
        );
        for record in records {
            let kinds = record.cigar().replace(char::is_numeric, "");
            assert!(!kinds.contains("ID") && !kinds.contains("DI"), "{options}: {record:?}");
        }
    }
}

#[test]
fn a_high_clip_penalty_clips_only_a_read_that_would_not_pass() {
    let mut sim = Simulator::new(3);
    let genome = [sim.dna(5000)];
    let spoiled = |bases: std::ops::Range<usize>| {
        with_errors(&genome[0][100..200], &bases.collect::<Vec<_>>())
    };
    let reads = [spoiled(99..100), spoiled(96..100), spoiled(0..10), spoiled(45..100)]
        .map(|read| single(100, read));
    let records = align(&genome, &reads, "-L 10000");
    let found: Vec<_> =
        records.iter().map(|record| (record.cigar(), record.number("AS"))).collect();
    assert_eq!(found, [("100M", 95), ("96M2I2M", 90), ("10I90M", 74), ("45M55S", 45)]);
}

#[test]
fn a_part_is_clipped_if_only_then_it_passes() {
    let mut sim = Simulator::new(4);
    let genome = [sim.dna(5000)];
    let read = "N".repeat(80) + &with_errors(&genome[0][100..134], &[32]);
    let records = align(&genome, &[single(100, revcomp(&read)), single(100, read)], "");
    assert!(records.iter().all(|record| record.cigar() == "80S32M2S"), "{records:?}");
}

#[test]
fn a_preset_sets_the_defaults_of_the_scores() {
    let mut sim = Simulator::new(5);
    let genome = [sim.dna(5000)];
    let reads: Vec<_> =
        (0..50).map(|start| single(start, sim.drift(&genome[0][start..start + 150], 30))).collect();
    assert_eq!(align(&genome, &reads, "-x intractg"), align(&genome, &reads, "-B 9 -O 16"));
    assert_eq!(
        align(&genome, &reads, "-B 3 -x pacbio"),
        align(&genome, &reads, "-k 17 -B 3 -O 1 -L 0")
    );
    assert_ne!(align(&genome, &reads, "-x intractg"), align(&genome, &reads, ""));
}
