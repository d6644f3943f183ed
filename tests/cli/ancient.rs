//! `--ancient`: damaged ends, the estimate of their rates, and the report.

use fastrand::Rng;
use serde_json::Value;

use crate::support::*;

const READS: usize = 6000;

/// Of the base at this depth.
fn rate(depth: usize) -> f64 {
    0.01 + 0.5 * 0.5f64.powi(depth as i32)
}

fn start(number: usize) -> usize {
    number * 37 % 19_000
}

/// Molecule `n` is of the bottom strand if `n` is odd. Each half has only its own end's damage.
fn molecules(lab: &Lab, single_stranded: bool) -> Vec<String> {
    let mut rng = Rng::with_seed(1);
    let molecule = |number: usize| {
        let piece = &lab.one[start(number)..][..35 + number % 31];
        let strand = if number % 2 == 1 { revcomp(piece) } else { piece.into() };
        let decay = |(at, base): (usize, char)| {
            let from_end = strand.len() - 1 - at;
            match (base, single_stranded) {
                ('C', true) if rng.f64() < rate(at.min(from_end)) => 'T',
                ('C', false) if at < from_end && rng.f64() < rate(at) => 'T',
                ('G', false) if from_end < at && rng.f64() < rate(from_end) => 'A',
                _ => base,
            }
        };
        strand.char_indices().map(decay).collect()
    };
    (0..READS).map(molecule).collect()
}

fn write(lab: &Lab, file: &str, reads: impl IntoIterator<Item = String>) {
    lab.write(
        file,
        fastq(
            reads.into_iter().enumerate().map(|(number, bases)| (format!("read{number}"), bases)),
        ),
    );
}

fn printed_rates(run: &Run) -> &str {
    run.stderr.split("--damage ").nth(1).unwrap().lines().next().unwrap()
}

#[test]
fn the_rates_are_estimated_printed_and_plotted_and_no_end_is_clipped() {
    let (lab, kinds) = (Lab::new(), ["double-stranded", "single-stranded"]);
    for (kind, other, at_three_prime) in
        [(kinds[0], kinds[1], "G to A"), (kinds[1], kinds[0], "C to T")]
    {
        let molecules = molecules(&lab, kind == kinds[1]);
        write(&lab, "merged.fq", molecules.clone());
        write(&lab, "1.fq", molecules.iter().map(|bases| bases[..35].into()));
        write(&lab, "2.fq", molecules.iter().map(|bases| revcomp(bases)[..35].into()));
        for reads in ["merged.fq", "1.fq 2.fq"] {
            let run =
                lab.run(&format!("align --ancient={kind} --report s_mqc.json ref.fa {reads}"));
            assert!(run.warnings().is_empty(), "{}", run.stderr);
            let records = run.records();
            let templates = records.chunks(records.len() / READS).enumerate();
            let mapped =
                templates.filter(|(_, reads)| reads.iter().all(|read| read.flag() & 4 == 0));
            // Damage far from the ends can break every seed.
            assert!(mapped.clone().count() >= READS - READS / 1000);
            for (number, template) in mapped {
                assert!(
                    template
                        .iter()
                        .all(|record| record.cigar() == format!("{}M", record.bases().len())),
                    "{template:?}"
                );
                assert_eq!(
                    template.iter().map(|record| record.place().1).min(),
                    Some(start(number) + 1)
                );
            }
            let report: Value = serde_json::from_slice(&lab.read("s_mqc.json")).unwrap();
            let views = report["data"].as_array().unwrap().last_chunk::<2>().unwrap();
            for ((rates, view), name) in
                printed_rates(&run).split('/').zip(views).zip(["C to T", at_three_prime])
            {
                for (depth, estimated) in rates.split(',').enumerate() {
                    let plotted = view[format!("s {name}")][depth][1].as_f64().unwrap() / 100.0;
                    for found in [estimated.parse().unwrap(), plotted] {
                        assert!(
                            (found - rate(depth)).abs() < 0.01 + 0.15 * rate(depth),
                            "{rates} {view}"
                        );
                    }
                }
            }
            let given = lab.run(&format!(
                "align --ancient={kind} --damage {} -t 3 ref.fa {reads}",
                printed_rates(&run)
            ));
            assert!(given.records() == records && !given.stderr.contains("damage model"));
            let wrong = lab.run(&format!("align --ancient={other} ref.fa {reads}"));
            assert!(wrong.warnings()[0].ends_with(&format!("--ancient={kind}")));
        }
    }
}

#[test]
fn the_estimate_is_the_same_however_the_reads_arrive_and_each_lane_has_its_own() {
    let lab = Lab::new();
    write(&lab, "old.fq", molecules(&lab, false));
    write(&lab, "new.fq", (0..READS).map(|number| lab.one[start(number)..][..50].into()));
    let from_file = lab.run("align --ancient -t 1 ref.fa old.fq");
    let from_pipe = lab.shell("sed 's/^@read.*/& a comment that moves the ends of blocks/' old.fq | gzip | lfmap align --ancient -t 3 ref.fa -");
    assert_eq!(printed_rates(&from_file), printed_rates(&from_pipe));
    assert!(from_file.records() == from_pipe.records());
    lab.write("lanes.tsv", "reads1\tID\tSM\nnew.fq\tnew\ts\nold.fq\told\ts\n");
    let lanes = lab.run("align --ancient --mark-duplicates --lanes lanes.tsv ref.fa");
    assert_eq!(lanes.records().len(), 2 * READS);
    assert!(lanes.stderr.contains("new: damage model: --damage 0.00"));
    assert!(
        lanes
            .stderr
            .contains(&format!("old: damage model: --damage {}", printed_rates(&from_file)))
    );
}

#[test]
fn damage_is_cheap_only_near_its_own_end() {
    let lab = Lab::new();
    let piece = format!("CC{}C{}CC", &lab.one[..20], &lab.one[20..40]);
    lab.write("ref.fa", format!(">c\n{}{piece}{}\n", lab.two, &lab.one[100..]));
    let damaged = |at: usize| format!("{}T{}", &piece[..at], &piece[at + 1..]);
    let reads = [damaged(1), damaged(22), damaged(43)];
    let scores = |options: &str| {
        let records = lab
            .align(&format!("{options} --damage 0.3,0.3,0"), &reads.each_ref().map(String::as_str));
        assert!(
            records.iter().all(|record| record.cigar() == "45M" && record.tag("NM") == Some("1"))
        );
        records
            .iter()
            .map(|record| record.tag("AS").unwrap().parse().unwrap())
            .collect::<Vec<i32>>()
    };
    let (double, single) = (scores("--ancient"), scores("--ancient=single-stranded"));
    assert!(double[0] > 42 && double[1..] == [40, 40], "{double:?}");
    assert_eq!(single, [double[0], 40, double[0]]);
}

#[test]
fn a_second_mate_has_its_own_damage_even_without_pairing() {
    let lab = Lab::new();
    // The second mate's A on a G is damage at the first copy, and its C on a G an error at the other.
    let tail = &lab.one[..40];
    let fasta = format!(">c\n{}GC{tail}{}AG{tail}{}\n", bases(3, 500), bases(4, 500), lab.two);
    lab.write("ref.fa", fasta);
    lab.write_pairs(&[("pair".into(), [lab.two[100..150].into(), format!("AC{tail}")])]);
    let second = |rates: &str| {
        let options =
            format!("align -SP --ancient=single-stranded --damage {rates} ref.fa 1.fq 2.fq");
        lab.run(&options).records().swap_remove(1)
    };
    let damaged = second("0/0.5,0");
    assert_eq!(damaged.place(), ("c", 501));
    assert!(damaged.mapq() >= 20 && second("0.5,0/0").mapq() < 10, "{damaged:?}");
}

#[test]
fn a_short_read_is_found_with_three_mismatches_that_break_every_seed() {
    let lab = Lab::new();
    let read = |number: usize| with_errors(&lab.one[start(number)..][..38], &[9, 19, 28]);
    let reads: Vec<String> = (0..100).map(read).collect();
    let reads: Vec<&str> = reads.iter().map(String::as_str).collect();
    for (number, record) in lab.align("--ancient --damage 0.3,0.2,0", &reads).iter().enumerate() {
        assert!(record.place().1 == start(number) + 1 && record.mapq() >= 20, "{record:?}");
    }
}

#[test]
fn rates_that_cannot_be_are_refused_and_too_few_reads_are_told() {
    let lab = Lab::new();
    for rates in ["1.5", "nan", "0.1,,0.1", "0.1/", "0.1/0.1/0.1", &["0.1"; 40].join(",")] {
        lab.run(&format!("align --ancient --damage {rates} ref.fa 1.fq")).refused(&["--damage"]);
    }
    lab.run("align --damage 0.1 ref.fa 1.fq").refused(&["--ancient"]);
    lab.run("align --bisulfite --damage 0.1 ref.fa 1.fq").refused(&["--damage"]);
    lab.run("align --mismatches 1 --damage 0.1 ref.fa 1.fq").refused(&["--damage"]);
    assert!(lab.run("align --ancient ref.fa 1.fq").warnings()[0].contains("too few placed reads"));
    for rates in ["0", "1"] {
        assert_eq!(
            lab.run(&format!("align --ancient --damage {rates} ref.fa 1.fq")).records().len(),
            60
        );
    }
}
