//! Alignments that are there are written, and the lists of other places tell the truth.

use std::collections::HashMap;

use super::*;

fn reads_of(sim: &mut Simulator, unit: &str, count: usize, len: usize) -> Vec<Fragment> {
    (0..count).map(|_| single(0, &unit[sim.below(unit.len() - len)..][..len])).collect()
}

#[test]
fn all_hits_are_listed_or_none() {
    let mut sim = Simulator::new(1);
    let unit = sim.dna(800);
    for (copies, len, per_mille) in [(30, 100, 0), (30, 36, 0), (30, 150, 4), (120, 100, 0)] {
        let contigs = sim.family(&unit, copies, per_mille);
        let (singles, pairs) = (reads_of(&mut sim, &unit, 40, len), sim.library(&unit, 20, 300));
        for reads in [singles, pairs] {
            assert_eq!(
                align(&contigs, &reads, "-a -I 300").len(),
                40 * copies,
                "{copies} of {len}"
            );
            for (options, listed) in [("-h 200", Some(copies - 1)), ("-h 20", None), ("-h 5", None)]
            {
                let records = align(&contigs, &reads, &format!("{options} -I 300"));
                assert_eq!(
                    count(&records, |record| record.alternatives() == listed),
                    40,
                    "{options}"
                );
            }
        }
    }
}

#[test]
fn a_mate_that_its_read_placed_still_shows_its_copies() {
    let mut sim = Simulator::new(2);
    let unit = sim.dna(150);
    for (copies, listed) in [(3, Some(2)), (12, None), (400, None)] {
        let contigs = sim.family(&unit, copies, 0);
        let draw = |number: usize| {
            let mut mates = pair(0, &contigs[number % copies][40..310 + number], 100);
            mates.1[1] = with_errors(&mates.1[1], &[3 * number]);
            mates
        };
        for mate in align(&contigs, &(0..30).map(draw).collect::<Vec<_>>(), "-I 290")
            .iter()
            .skip(1)
            .step_by(2)
        {
            assert_eq!(
                (mate.number("XS"), mate.alternatives()),
                (mate.number("AS"), listed),
                "{mate:?}"
            );
            assert!(mate.mapq() >= 40, "{mate:?}");
        }
    }
}

#[test]
fn a_copy_with_a_gap_is_a_rival_of_a_perfect_hit() {
    let mut sim = Simulator::new(3);
    let unit = sim.dna(400);
    let contigs = [unit.clone(), format!("{}{}", &unit[..200], &unit[201..])];
    let reads: Vec<_> = (70..180).map(|start| single(start, &unit[start..start + 150])).collect();
    for record in align(&contigs, &reads, "") {
        assert_eq!(
            (record.number("XS"), record.alternatives(), record.mapq() / 10),
            (142, Some(1), 3)
        );
    }
}

#[test]
fn so_is_a_copy_with_a_long_gap_and_a_distant_one_has_its_score_in_xs() {
    let mut sim = Simulator::new(10);
    let unit = sim.dna(400);
    let reads: Vec<_> = (110..150).map(|start| single(start, &unit[start..start + 150])).collect();
    let longer = format!("{}{}{}", &unit[..200], sim.dna(20), &unit[200..]);
    let distant = with_errors(&unit, &(195..260).step_by(9).collect::<Vec<_>>());
    for (copy, score, listed) in [(longer, 128, Some(1)), (distant, 110, None)] {
        for record in align(&[unit.clone(), copy], &reads, "") {
            assert_eq!((record.number("XS"), record.alternatives()), (score, listed), "{record:?}");
        }
    }
}

#[test]
fn equal_copies_get_equal_shares() {
    let mut sim = Simulator::new(4);
    let unit = sim.dna(900);
    let gapped = format!("{}{}", &unit[..450], &unit[453..]);
    let modes = [
        (reads_of(&mut sim, &unit, 3000, 100), ""),
        (reads_of(&mut sim, &gapped[370..530], 3000, 100), ""),
        (reads_of(&mut sim, &with_errors(&unit[..60], &[18, 40]), 3000, 36), ""),
        (reads_of(&mut sim, &unit, 3000, 36), "--mismatches 1"),
        (sim.library(&unit, 3000, 300), "-I 300"),
    ];
    let contigs = sim.family(&unit, 60, 0);
    for (reads, options) in modes {
        let mut depths = HashMap::new();
        for record in
            align(&contigs, &reads, options).iter().filter(|record| record.flag() & 0x984 == 0)
        {
            *depths.entry(record.place().0.to_owned()).or_insert(0.0) += 1.0;
        }
        // With 59 degrees of freedom, one fair draw in 5,000 exceeds this.
        let chi_squared: f64 =
            depths.values().map(|depth| (depth - 50.0) * (depth - 50.0) / 50.0).sum();
        assert!(depths.len() == 60 && chi_squared < 105.0, "{options}: {chi_squared}");
    }
}

#[test]
fn a_long_gap_is_found_in_the_right_paralog_and_in_all_equal_ones() {
    let mut sim = Simulator::new(5);
    let gene = sim.dna(1000);
    for (per_mille, inserted) in [(10, false), (10, true), (0, false), (0, true)] {
        let mut contigs = sim.family(&gene, 14, per_mille);
        let draw = |number: usize| {
            let (copy, start, cut) =
                (&contigs[number % 14], 200 + sim.below(800), 45 + sim.below(35));
            let (put, taken) = if inserted { (sim.dna(20), 0) } else { (String::new(), 20) };
            single(
                start,
                &format!("{}{put}{}", &copy[start..start + cut], &copy[start + cut + taken..])
                    [..150],
            )
        };
        let reads: Vec<_> = (0..140).map(draw).collect();
        contigs.iter_mut().step_by(2).for_each(|contig| *contig = revcomp(contig));
        for record in align(&contigs, &reads, "") {
            assert!(record.number("AS") >= if inserted { 104 } else { 124 }, "{record:?}");
            assert!(per_mille > 0 || record.mapq() == 0, "{record:?}");
        }
    }
}

#[test]
fn every_part_gets_its_record_at_either_end() {
    let mut sim = Simulator::new(6);
    let repeat = sim.dna(60);
    let contigs = [
        sim.dna(200_000),
        sim.family(&repeat, 700, 0).concat(),
        sim.family(&"CA".repeat(40), 30, 0).concat(),
    ];
    let genome = &contigs[0];
    for kind in ["unique", "repeat", "microsatellite", "same diagonal"] {
        let draw = |number: usize| {
            let (start, far) = (sim.below(199_000), sim.below(199_000));
            let rest = match kind {
                "unique" => sim.dna(number % 9) + &genome[far..far + 31],
                "repeat" => repeat[number % 20..][..40].to_owned(),
                "microsatellite" => "CA".repeat(30),
                _ => sim.dna(70) + &genome[start + 170..start + 205],
            };
            let read = genome[start..start + 100].to_owned() + &rest;
            single(start, if number.is_multiple_of(2) { revcomp(&read) } else { read })
        };
        let records = align(&contigs, &(0..100).map(draw).collect::<Vec<_>>(), "");
        assert_eq!(count(&records, |record| !record.is_primary()), 100, "{kind}");
    }
}

#[test]
fn every_exact_match_that_passes_is_found() {
    let mut sim = Simulator::new(7);
    let genome = [sim.dna(200_000)];
    for (len, options) in [(30, ""), (19, "-T 19"), (22, "-k 22 -T 20"), (16, "-k 16 -T 16")] {
        let draw = |_| {
            let (start, before) = (100 + sim.below(199_000), sim.below(70));
            let mut read = sim.drift(&genome[0][start - before..][..100], 1000);
            read.replace_range(before..before + len, &genome[0][start..start + len]);
            single(start, read)
        };
        let records = align(&genome, &(0..200).map(draw).collect::<Vec<_>>(), options);
        assert_eq!(count(&records, Record::is_home), 200, "{options}");
    }
}

#[test]
fn a_few_bases_that_match_by_chance_are_no_part() {
    let mut sim = Simulator::new(8);
    let genome = [sim.dna(500_000)];
    let draw = |_| {
        let (start, far) = (sim.below(499_000), sim.below(499_000));
        single(start, genome[0][far..far + 14].to_owned() + &genome[0][start..start + 100])
    };
    assert_eq!(align(&genome, &(0..300).map(draw).collect::<Vec<_>>(), "-5 -T 0").len(), 300);
}

#[test]
fn a_microsatellite_with_a_poor_flank_is_mapped() {
    let mut sim = Simulator::new(9);
    let loci: Vec<_> = (0..100)
        .map(|number| sim.dna(300) + &"GAA".repeat(28 + number % 15) + &sim.dna(300))
        .collect();
    let reads: Vec<_> =
        loci.iter().map(|locus| single(280, with_errors(&locus[280..380], &[6, 13]))).collect();
    assert_eq!(count(&align(&loci, &reads, ""), |record| record.flag() & 4 != 0), 0);
}

#[test]
fn no_hit_is_written_twice_and_a_cut_hit_keeps_its_alternatives() {
    let lab = Lab::new();
    let alt = with_errors(&lab.one[4000..4600], &[330, 360]);
    lab.write(
        "ref.fa",
        format!(">one\n{}\n>alt\n{alt}\n>alt2\n{}\n", lab.one, with_errors(&alt, &[400])),
    );
    lab.write("ref.fa.alt", "alt\nalt2\n");
    let found = lab.align("-a", &[&alt[300..450]]);
    let found: Vec<_> = found.iter().map(|record| (record.flag(), record.place().0)).collect();
    assert_eq!(found, [(0, "one"), (256, "alt2"), (2048, "alt")]);

    let across = format!("{}{}", &lab.two[2940..], &lab.two[..40]);
    lab.write("ref.fa", format!(">two\n{}\n>copy\n{}\n", lab.two, with_errors(&across, &[50])));
    let found = lab.align("--circular two", &[&across]);
    assert_eq!([found[0].alternatives(), found[1].alternatives()], [Some(1), None]);
}

#[test]
fn every_part_is_written_however_short_beside_the_longest() {
    let mut sim = Simulator::new(10);
    let genome = [sim.dna(300_000)];
    for lengths in [&[200, 45, 45, 45, 200][..], &[300, 60, 60, 60, 60, 300]] {
        let part = |(number, len): (usize, &usize)| &genome[0][number * 40_000 + 999..][..*len];
        let read = single(0, lengths.iter().enumerate().map(part).collect::<String>());
        assert_eq!(align(&genome, &[read], "").len(), lengths.len());
    }
}

#[test]
fn equal_copies_tie_when_one_gap_undoes_another() {
    let mut sim = Simulator::new(11);
    let units: Vec<_> = (0..40).map(|_| sim.dna(150)).collect();
    let copies = units.iter().flat_map(|unit| sim.family(unit, 3, 0)).collect::<String>();
    let with_gaps =
        |unit: &String| single(0, [&unit[..40], "G", &unit[40..55], &unit[56..]].concat());
    let records = align(&[copies], &units.iter().map(with_gaps).collect::<Vec<_>>(), "");
    assert_eq!(count(&records, |record| record.alternatives() == Some(2)), units.len());
    assert_eq!(count(&records, |record| record.number("XS") == record.number("AS")), units.len());
}

#[test]
fn a_copy_that_differs_in_the_first_piece_is_still_listed() {
    let mut sim = Simulator::new(12);
    let units: Vec<_> = (0..60).map(|_| sim.dna(150)).collect();
    let twin = |unit: &String| with_errors(unit, &[8, 100, 130]);
    let genome: String =
        units.iter().map(|unit| sim.dna(300) + unit + &sim.dna(300) + &twin(unit)).collect();
    let reads: Vec<_> = units.iter().map(|unit| single(0, unit)).collect();
    assert_eq!(count(&align(&[genome], &reads, ""), |record| record.alternatives() == Some(1)), 60);
}
