//! MAPQ says how sure a place is, and not how the read was searched for.

use super::*;

#[test]
fn a_unique_read_is_sure_whatever_its_variants() {
    let mut sim = Simulator::new(1);
    let genome = [sim.dna(300_000)];
    for (len, per_mille, least) in
        [(150, 30, 60), (150, 70, 60), (100, 40, 60), (50, 20, 40), (36, 10, 40), (36, 4, 60)]
    {
        let draw = |_| {
            let start = sim.below(299_000);
            single(start, sim.drift(&genome[0][start..start + len], per_mille))
        };
        let records = align(&genome, &(0..300).map(draw).collect::<Vec<_>>(), "");
        let sure = count(&records, |record| {
            record.is_primary() && record.is_home() && record.mapq() >= least
        });
        assert!(sure >= 285, "{sure} of {len} bases");
    }
}

#[test]
fn both_unique_parts_of_a_split_read_are_sure() {
    let mut sim = Simulator::new(2);
    let genome = [sim.dna(300_000)];
    let draw = |number: usize| {
        let (long, short) = (sim.below(299_000), sim.below(299_000));
        let read = genome[0][long..long + 105].to_owned()
            + &with_errors(&genome[0][short..short + 45], &[8 + number % 30]);
        single(short, if number.is_multiple_of(2) { revcomp(&read) } else { read })
    };
    let records = align(&genome, &(0..200).map(draw).collect::<Vec<_>>(), "");
    assert!(
        count(&records, |record| !record.is_primary() && record.is_home() && record.mapq() >= 30)
            >= 195
    );
    assert_eq!(count(&records, |record| record.is_primary() && record.mapq() == 60), 200);
}

#[test]
fn a_tail_on_a_foreign_tract_is_not_sure() {
    let mut sim = Simulator::new(3);
    for unit in ["A", "G", "CA"] {
        let tracts = (0..500)
            .map(|number| sim.dna(200) + &unit.repeat((12 + number * number / 5000) / unit.len()));
        let contigs = [tracts.collect(), sim.dna(50_000)];
        let draw = |_| {
            let (start, kept) = (sim.below(49_000), 10 + sim.below(25));
            single(start, &(contigs[1][start..start + kept].to_owned() + &unit.repeat(100))[..100])
        };
        let records = align(&contigs, &(0..300).map(draw).collect::<Vec<_>>(), "");
        assert_eq!(
            count(&records, |record| record.place().0 == "0" && record.mapq() >= 20),
            0,
            "{unit}"
        );
    }
}

#[test]
fn a_tail_of_other_sequence_costs_a_pair_in_a_repeat_no_mapq() {
    let mut sim = Simulator::new(11);
    let unit = sim.dna(2000);
    let genome = [sim.family(&unit, 60, 8).concat()];
    let library = sim.library(&genome[0], 400, 300);
    let sure_with = |tail: &str| {
        let cut = |Fragment(start, mates): &Fragment| {
            Fragment(*start, vec![mates[0].clone(), mates[1][..60].to_owned() + tail])
        };
        let records = align(&genome, &library.iter().map(cut).collect::<Vec<_>>(), "-I 300,20");
        count(&records, |record| {
            record.is_primary() && record.flag() & 0x80 != 0 && record.mapq() >= 20
        })
    };
    let [trimmed, dark, other] = ["", &"G".repeat(40), &"A".repeat(40)].map(sure_with);
    assert!(
        dark + 20 >= trimmed && other + 20 >= trimmed && trimmed > 150,
        "{trimmed} {dark} {other}"
    );
}

#[test]
fn a_short_foreign_read_is_not_sure_in_a_genome_of_its_composition() {
    let mut sim = Simulator::new(4);
    let mut at_rich =
        |len: usize| (0..len).map(|_| b"AAAATTTTCG"[sim.below(10)] as char).collect::<String>();
    let (genome, reads) =
        ([at_rich(2_000_000)], (0..3000).map(|_| single(0, at_rich(22))).collect::<Vec<_>>());
    let records = align(&genome, &reads, "");
    assert!(count(&records, |record| record.flag() & 4 == 0) > 0);
    assert!(count(&records, |record| record.mapq() >= 20) <= 2);
}

#[test]
fn a_read_that_fits_a_tandem_repeat_twice_is_not_sure() {
    let mut sim = Simulator::new(9);
    let array = sim.dna(18).repeat(10);
    let reads: Vec<_> = (0..30).map(|start| single(0, &array[start..start + 150])).collect();
    let records = align(&[sim.dna(500) + &array + &sim.dna(500)], &reads, "");
    assert!(count(&records, |record| record.mapq() == 0) >= 24);
}

#[test]
fn a_masked_copy_is_as_likely_as_its_twin() {
    let mut sim = Simulator::new(5);
    let twin = sim.dna(5000);
    let masked =
        twin.char_indices().map(|(at, base)| if at % 45 == 0 { 'N' } else { base }).collect();
    let reads = sim.library(&twin, 200, 300);
    assert_eq!(count(&align(&[masked, twin], &reads, ""), |record| record.mapq() >= 10), 0);
}

/// Reads of several lengths and error rates, some with adapters, from young and old repeats, near-equal
/// strains and unique sequence.
#[test]
fn no_bin_has_many_more_errors_than_it_claims() {
    let mut sim = Simulator::new(6);
    let mut genome = sim.dna(150_000);
    for (len, copies, per_mille) in
        [(300, 600, 100), (300, 300, 15), (500, 400, 3), (3000, 4, 10), (3000, 2, 30)]
    {
        let unit = sim.dna(len);
        genome += &sim.family(&unit, copies, per_mille).concat();
    }
    let (adapter, genome) = (sim.dna(100), [genome]);
    let draw = |number: usize| {
        let (start, len) = (sim.below(genome[0].len() - 150), [36, 50, 100, 150][number % 4]);
        let kept = if number.is_multiple_of(7) { (35 + sim.below(60)).min(len) } else { len };
        let read = genome[0][start..start + kept].to_owned() + &adapter + &adapter;
        single(start, sim.drift(&read[..len], [5, 10, 20][number % 3]))
    };
    let mut bins = [(0, 0.0, 0.0); 7];
    for record in align(&genome, &(0..30_000).map(draw).collect::<Vec<_>>(), "")
        .iter()
        .filter(|record| record.is_primary())
    {
        let (reads, wrong, claimed) = &mut bins[usize::from(record.mapq() / 10)];
        *reads += 1;
        *wrong += f64::from(!record.is_home());
        *claimed += 10f64.powf(-f64::from(record.mapq()) / 10.0);
    }
    for (reads, wrong, claimed) in &bins[1..] {
        // Two standard deviations of a Poisson count, and one read, are noise.
        assert!(
            *reads > 100 && *wrong <= 1.5 * claimed + 2.0 * (1.5 * claimed).sqrt() + 1.0,
            "{bins:?}"
        );
    }
    assert!(bins[6].0 > 15_000, "{bins:?}");
}

/// Under `--explain` every read is weighed in full, and none takes the short cut of a sure one.
#[test]
fn explaining_changes_nothing_else() {
    let mut sim = Simulator::new(8);
    let unit = sim.dna(300);
    let genome = [sim.dna(50_000) + &sim.family(&unit, 40, 60).concat()];
    let mut pairs = sim.library(&genome[0], 2000, 300);
    for (number, Fragment(_, mates)) in pairs.iter_mut().enumerate() {
        *mates =
            mates.iter().map(|mate| sim.drift(&mate[..22 + number % 79], number % 50)).collect();
    }
    for options in ["-I 300", "-I 300 -U 14", "-I 900", "-P"] {
        let mut explained = align(&genome, &pairs, &format!("{options} --explain"));
        explained.iter_mut().for_each(|record| record.0.retain(|field| !field.starts_with("ZE:")));
        assert!(explained == align(&genome, &pairs, options), "{options}");
    }
}

#[test]
fn explain_names_the_stage_and_the_limit() {
    let mut sim = Simulator::new(7);
    let (unique, shared) = (sim.dna(5000), sim.dna(200));
    let reads = [single(0, &unique[..100]), single(0, &shared[..100]), single(0, sim.dna(100))];
    let contigs = [unique, shared.clone(), with_errors(&shared, &[80])];
    let run = run(&contigs, &reads, "--explain");
    let starts = ["settled=exact,limit=none,", "settled=exact,limit=rivals,rivals=2", "unmapped="];
    for (record, start) in run.records().iter().zip(starts) {
        assert!(record.tag("ZE").unwrap().starts_with(start), "{record:?}");
    }
    assert!(
        run.stderr.contains("66.67% at the first try")
            && run.stderr.contains(" 0.00% by a longer search")
    );
    assert_eq!(align(&contigs, &reads, "")[0].tag("ZE"), None);
}
