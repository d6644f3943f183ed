//! Flawed reads in repeats, and libraries as they really are.

use super::*;

fn sure_and_wrong(records: &[Record]) -> usize {
    count(records, |record| record.is_primary() && record.mapq() >= 30 && !record.is_home())
}

#[test]
fn no_flaw_makes_a_wrong_copy_sure() {
    let mut sim = Simulator::new(1);
    let unit = sim.dna(400);
    for (copies, per_mille) in [(15, 0), (40, 5), (150, 2)] {
        let genome = [sim.family(&unit, copies, per_mille).concat() + &sim.dna(20_000)];
        let draw = |number: usize| {
            let start = 800 * sim.below(copies) + 200 + sim.below(250);
            let bases = &genome[0][start..start + 140];
            let read = match number % 4 {
                0 => sim.dna(9) + bases + &sim.dna(9),
                1 => [&bases[..40], "A", &bases[40..100], &bases[101..]].concat(),
                2 => [&bases[..30], &bases[42..95], &bases[107..]].concat(),
                _ => [&sim.dna(6), &bases[..70], &sim.dna(25), &bases[70..]].concat(),
            };
            single(start, read)
        };
        let records = align(&genome, &(0..400).map(draw).collect::<Vec<_>>(), "");
        assert!(sure_and_wrong(&records) <= 1, "{copies} copies");
        assert!(copies != 40 || count(&records, |record| record.mapq() >= 10) > 10);
    }
}

#[test]
fn a_perfect_read_in_a_compound_microsatellite_is_found() {
    let mut sim = Simulator::new(2);
    let motifs = ["A", "T", "AT", "AAT", "ATT", "ATTT", "AAAT"];
    let mut run = |_| motifs[sim.below(7)].repeat(50)[..20 + sim.below(30)].to_owned();
    let tracts: Vec<String> = (0..600).map(|_| (0..4).map(&mut run).collect()).collect();
    let genome = [tracts.iter().map(|tract| sim.dna(80) + tract).collect()];
    let reads: Vec<_> = tracts.iter().map(|tract| single(0, &tract[3..78])).collect();
    assert!(
        count(&align(&genome, &reads, ""), |record| record.cigar() == "75M"
            && record.number("NM") == 0)
            >= 597
    );
}

#[test]
fn qualities_that_are_all_one_low_value_say_nothing() {
    let lab = Lab::new();
    let read = &lab.one[1000..1100];
    lab.write("ref.fa", format!(">one\n{}\n>twin\n{}\n", lab.one, with_errors(read, &[20, 70])));
    let mapq = |qualities: String| {
        lab.write("reads.fq", format!("@read\n{read}\n+\n{qualities}\n"));
        lab.run("align ref.fa reads.fq").records()[0].mapq()
    };
    assert_eq!(mapq("#".repeat(100)), mapq("I".repeat(100)));
    assert!(mapq("#".repeat(99) + "I") < 20 && mapq("I".repeat(100)) > 40);
}

#[test]
fn bases_that_both_mates_read_count_once() {
    let mut sim = Simulator::new(3);
    let shared = sim.dna(400);
    let contigs = [shared.clone(), with_errors(&shared, &[200])];
    let both = pair(150, &shared[150..260], 100);
    let one = pair(150, &shared[150..400], 100);
    let records = align(&contigs, &[both, one], "-I 180,50");
    assert!(records.iter().all(|record| (23..=25).contains(&record.mapq())), "{records:?}");
}

#[test]
fn a_foreign_molecule_does_not_pass_by_being_read_twice() {
    let mut sim = Simulator::new(4);
    let genome = [sim.dna(100_000)];
    let draw = |number: usize| {
        pair(0, &[&sim.dna(30), &genome[0][500 * number..][..15], &sim.dna(30)].concat(), 75)
    };
    let records = align(&genome, &(0..150).map(draw).collect::<Vec<_>>(), "-I 80,30");
    assert!(count(&records, |record| record.flag() & 4 == 0) <= 40);
}

#[test]
fn copies_of_a_molecule_go_to_one_of_equal_places() {
    let mut sim = Simulator::new(5);
    let (unit, unique) = (sim.dna(300), sim.dna(100_000));
    for (copies, options) in [(4, "-I 300"), (30, "-I 300"), (30, "-P"), (700, "-I 300")] {
        let contigs = [vec![unique.clone()], sim.family(&unit, copies, 0)].concat();
        let copy = |number: usize| {
            Fragment(
                0,
                vec![
                    unique[number / 2 * 900..][..100].to_owned(),
                    revcomp(&unit[number / 2..][..100]),
                ],
            )
        };
        let records = align(&contigs, &(0..200).map(copy).collect::<Vec<_>>(), options);
        let places: Vec<_> = records.iter().skip(1).step_by(2).map(Record::place).collect();
        assert!(places.chunks(2).all(|both| both[0] == both[1]), "{copies} {options}");
        let used: std::collections::HashSet<_> = places.iter().map(|place| place.0).collect();
        assert!(used.len() >= copies.min(20));
    }
}

#[test]
fn a_long_gap_is_one_event_unless_its_cost_is_given() {
    let mut sim = Simulator::new(6);
    let genome = [sim.dna(50_000)];
    for size in [25, 40, 52] {
        let at = |number: usize| 100 + 400 * number;
        let doubled = |number| {
            single(
                0,
                [
                    &genome[0][at(number) - 22..at(number) + size],
                    &genome[0][at(number)..][..128 - size],
                ]
                .concat(),
            )
        };
        let deleted = |number| {
            single(
                0,
                [&genome[0][at(number) - 22..at(number)], &genome[0][at(number) + size..][..128]]
                    .concat(),
            )
        };
        for (reads, kind) in
            [((0..50).map(doubled).collect::<Vec<_>>(), 'I'), ((0..50).map(deleted).collect(), 'D')]
        {
            let with_gap = |options| {
                count(&align(&genome, &reads, options), |record| {
                    record.cigar().contains(&format!("{size}{kind}"))
                })
            };
            assert!(with_gap("") >= 48 && with_gap("-O 6") <= 2, "{size}{kind}");
        }
    }
}

#[test]
fn pairs_across_a_junction_are_not_proper_but_rare_sizes_are() {
    let mut sim = Simulator::new(7);
    let is_proper = |record: &Record| record.is_primary() && record.flag() & 2 != 0;
    for lost in [400, 4000] {
        let genome = [sim.dna(20_000)];
        let mut reads = sim.library(&genome[0], 4000, 350);
        reads.extend(sim.library(
            &[&genome[0][..9000], &genome[0][9000 + lost..]].concat(),
            4000,
            350,
        ));
        let records = align(&genome, &reads, "");
        let across = |record: &Record| record.0[8].parse::<i64>().unwrap().abs() > 690;
        assert!(
            count(&records, across) > 30
                && count(&records, |record| across(record) && is_proper(record)) == 0
        );
    }
    let genome = [sim.dna(400_000)];
    let mut chromatin = sim.library(&genome[0], 6000, 170);
    chromatin.extend(
        (0..80).map(|number| pair(0, &genome[0][4900 * number..][..240 + 7 * number], 100)),
    );
    assert_eq!(count(&align(&genome, &chromatin, ""), is_proper), 2 * chromatin.len());
    let amplicon = |number: usize, size: usize| pair(0, &genome[0][1000 * number..][..size], 100);
    let mut panel: Vec<_> =
        (0..3000).map(|number| amplicon(number % 5, 200 + number % 5)).collect();
    panel.extend((0..12).map(|number| amplicon(9 + number % 3, [120, 310, 450][number % 3])));
    assert_eq!(count(&align(&genome, &panel, ""), is_proper), 2 * panel.len());
}

#[test]
fn a_rival_never_raises_mapq_in_the_complete_search() {
    let mut sim = Simulator::new(8);
    let (unit, far) = (sim.dna(300), sim.dna(300));
    let reads = [pair(0, &with_errors(&unit, &[10]), 100)];
    let mapq = |other: String| align(&[unit.clone(), other], &reads, "--mismatches 2")[0].mapq();
    assert!(mapq(with_errors(&unit, &[30, 250, 270])) <= mapq(far));
}

#[test]
fn equal_copies_tie_across_a_deletion_too_long_to_bridge() {
    let mut sim = Simulator::new(9);
    let mut reads = Vec::new();
    let mut unit = |number: usize| {
        let (left, shared, right) = (sim.dna(200), sim.dna(4 + number % 9), sim.dna(200));
        let kept = 17 + number % 14;
        reads.push(single(0, [&left[60 + kept..], &shared, &right[..kept]].concat()));
        [left, shared.clone(), sim.dna(62 + number % 25), shared, right].concat()
    };
    let units: String = (0..120).map(&mut unit).collect();
    let records = align(&[units.clone(), units], &reads, "");
    assert_eq!(count(&records, |record| record.mapq() > 0), 0);
}

#[test]
fn copies_of_a_proper_pair_agree_on_a_tie_within_the_window() {
    let mut sim = Simulator::new(10);
    let (unique, twice) = (sim.dna(1000), sim.dna(100));
    let genome = [[&unique, &twice, &twice, &sim.dna(1000)].map(String::as_str).concat()];
    let copy = |_| Fragment(0, vec![unique[750..850].to_owned(), revcomp(&twice)]);
    let records = align(&genome, &(0..40).map(copy).collect::<Vec<_>>(), "-I 400,60");
    assert_eq!(count(&records, |record| record.place() == records[1].place()), 40);
}

/// Each other copy is about 250 times less likely, so together they are nearly as likely.
#[test]
fn copies_one_mismatch_behind_add_up_for_a_read_with_a_gap_and_foreign_ends() {
    let mut sim = Simulator::new(10);
    let (left, right) = (sim.dna(90), sim.dna(120));
    let (usual, rare) = ([&left, "A", &right].concat(), [&left, "C", &right].concat());
    let genome = [sim.family(&usual, 120, 0).concat() + &rare + &sim.dna(20_000)];
    let flawed = |at: usize| {
        let bases = sim.dna(12) + &rare[30..at] + &rare[at + 1..181] + &sim.dna(12);
        single(120 * 611 + 30, bases)
    };
    let reads: Vec<_> = (115..155).map(flawed).collect();
    let records = align(&genome, &reads, "");
    assert_eq!(count(&records, |record| record.is_home() && record.mapq() < 7), reads.len());
}

/// Nearly all of these reads get MAPQ 60, so hardly any may be wrong.
#[test]
fn short_gaps_that_add_up_make_no_wrong_copy_sure() {
    let mut sim = Simulator::new(11);
    let mut tandem = |_| {
        let unit = sim.dna(300);
        (0..3).map(|_| sim.drift(&unit, 15)).collect::<String>()
    };
    let genome = [(0..20).map(&mut tandem).collect::<String>()];
    let draw = |_| {
        let start = 900 * sim.below(20) + sim.below(650);
        let mut read = sim.drift(&genome[0][start..start + 250], 5);
        for _ in 0..3 {
            let at = 12 + sim.below(read.len() - 36);
            match sim.below(2) {
                0 => read.replace_range(at..at + 12, ""),
                _ => read.insert_str(at, &sim.dna(12)),
            }
        }
        single(start, sim.dna(6) + &read + &sim.dna(30))
    };
    let reads: Vec<_> = (0..6000).map(draw).collect();
    let is_on_another_copy = |record: &Record| {
        let start: usize = record.name().split('_').next().unwrap().parse().unwrap();
        record.is_primary() && record.mapq() >= 30 && record.place().1.abs_diff(start) > 140
    };
    let wrong = count(&align(&genome, &reads, ""), is_on_another_copy);
    assert!(wrong <= 2, "{wrong}");
}

#[test]
fn a_gap_s_length_does_not_lower_the_worth_of_a_mismatch() {
    let mut sim = Simulator::new(12);
    let (left, right) = (sim.dna(40), sim.dna(160));
    let (own, other) = ([&left, "A", &right].concat(), [&left, "C", &right].concat());
    let genome = [sim.dna(5000) + &own + &sim.dna(5000) + &other + &sim.dna(5000)];
    let with_gap = |gap: usize| single(5000, [&own[..100], &own[100 + gap..][..60]].concat());
    let records = align(&genome, &[with_gap(1), with_gap(14)], "");
    assert!(records[0].mapq() >= 20);
    assert_eq!(records[0].mapq(), records[1].mapq());
}
