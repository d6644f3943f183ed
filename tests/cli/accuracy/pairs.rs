//! Sound pairs keep their proper flag, and only those.

use super::*;

fn proper(records: &[Record]) -> usize {
    count(records, |record| record.is_primary() && record.flag() & 2 != 0)
}

#[test]
fn each_mode_of_a_library_is_proper_and_scatter_is_not() {
    let mut sim = Simulator::new(1);
    let genome = [sim.dna(100_000)];
    let mut reads = sim.library(&genome[0], 9000, 250);
    reads.extend(sim.library(&genome[0], 1500, 700));
    let outward = sim.library(&genome[0], 1000, 3000).into_iter();
    reads.extend(outward.map(|Fragment(start, mates)| {
        Fragment(start, mates.iter().map(|mate| revcomp(mate)).collect())
    }));
    reads.extend((0..200).map(|_| pair(5000, &genome[0][5000..6500], 100)));
    let sound = 2 * reads.len();
    reads.extend((0..100).map(|number| pair(0, &genome[0][..4000 + 150 * number], 100)));
    let estimated = run(&genome, &reads, "");
    let records = estimated.records();
    assert_eq!((proper(&records[..sound]), proper(&records[sound..])), (sound, 0));
    let model = estimated.stderr.split("model: -I ").nth(1).unwrap().lines().next().unwrap();
    assert!(align(&genome, &reads, &format!("-I {model}")) == records, "{model}");
}

#[test]
fn a_tie_goes_to_the_copy_near_a_mate_that_is_too_far_to_be_proper() {
    let mut sim = Simulator::new(2);
    let shared = sim.dna(400);
    let contigs = [sim.dna(6000) + &shared, sim.dna(6000) + &shared];
    let reads: Vec<_> =
        (0..50).map(|number| pair(0, &contigs[0][100 * number..6200 + number], 100)).collect();
    let records = align(&contigs, &reads, "-I 300");
    assert_eq!((proper(&records), count(&records, |record| record.place().0 == "0")), (0, 100));
}

#[test]
fn noisy_short_and_masked_mates_are_rescued() {
    let mut sim = Simulator::new(3);
    let genome = [sim.dna(200_000)];
    for (len, per_mille, masked, least) in
        [(100, 100, 0, 297), (36, 60, 0, 285), (100, 0, 25, 299), (100, 20, 15, 297)]
    {
        let mut reads = sim.library(&genome[0], 300, 350);
        for Fragment(_, mates) in &mut reads {
            let noisy = sim.drift(&mates[1][..len], per_mille);
            mates[1] = noisy
                .chars()
                .map(|base| if sim.below(100) < masked { 'N' } else { base })
                .collect();
        }
        let rescued = proper(&align(&genome, &reads, "-I 350")) / 2;
        assert!(rescued >= least, "{rescued} of {len} bases, {per_mille} and {masked}");
    }
}

#[test]
fn a_pair_inside_a_tandem_repeat_is_proper_but_not_sure() {
    let mut sim = Simulator::new(4);
    for (period, copies) in [(2, 1000), (7, 400), (40, 100), (171, 600)] {
        let array = sim.dna(period - 1) + "C";
        let array = if period == 2 { "AC".repeat(copies) } else { array.repeat(copies) };
        let reads = sim.library(&array, 100, 350);
        let records = align(&[sim.dna(5000) + &array + &sim.dna(5000)], &reads, "-I 350,25");
        assert_eq!(count(&records, |record| record.mapq() > 3), 0, "{period}");
        assert!(proper(&records) >= 196, "{period}: {}", proper(&records));
    }
}
