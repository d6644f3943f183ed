//! `--end-to-end`, the bounds on the fragment, the reads as FASTQ, and `deplete`.

use crate::support::{Lab, bases, fastq, revcomp, with_errors};

const ADAPTER: &str = "AGATCGGAAGAGCACACGTCTGAACTCCAGTCACTTACCGACATCTCGTATGCCGTCTTCTGCTTG";

#[test]
fn end_to_end_aligns_a_read_whole_or_not_at_all() {
    let lab = Lab::new();
    let (flawed, tailed) =
        (with_errors(&lab.one[..100], &[0, 1, 99]), [&lab.one[..60], &ADAPTER[..40]].concat());
    let cigars = |options| {
        let records = lab.align(options, &[&flawed, &tailed]);
        records.iter().map(|record| record.cigar().to_owned()).collect::<Vec<_>>()
    };
    assert!(cigars("").iter().all(|cigar| cigar.contains('S')));
    assert_eq!(cigars("--end-to-end"), ["100M", "*"]);
    assert_eq!(cigars("--end-to-end -T 90"), ["*", "*"]);
}

#[test]
fn bounds_on_the_fragment_decide_which_pairs_are_proper() {
    let lab = Lab::new();
    for model in ["", "-I 100,5 ", "--mismatches 1 "] {
        let run = lab
            .run(&format!("align {model}--min-fragment 310 --max-fragment 320 ref.fa 1.fq 2.fq"));
        for (number, record) in run.records().iter().step_by(2).enumerate() {
            assert_eq!(
                record.flag() & 2 != 0,
                (10..=20).contains(&(number % 41)),
                "{model}{number}"
            );
        }
    }
    assert!(lab.run("mem -I 10 -X 700 ref.fa 1.fq 2.fq").warnings()[0].contains("--max-fragment"));
}

#[test]
fn reads_come_out_as_they_went_in() {
    let lab = Lab::new();
    let record = |number: usize, bases: &str| {
        let bases = if number.is_multiple_of(7) { bases.to_lowercase() } else { bases.into() };
        fastq([(format!("r{number}/1 a\tcomment"), bases)])
    };
    let reads = (0..4000).map(|number| match number % 3 {
        0 => record(number, &bases(10 + number as u64, number % 90)),
        _ => record(number, &lab.one[number..number + 70]),
    });
    let reads: Vec<String> = reads.collect();
    lab.write("in.fq", reads.concat());
    let of = |aligned: bool| {
        (0..4000)
            .filter(|number| (number % 3 > 0) == aligned)
            .map(|number| &*reads[number])
            .collect::<String>()
    };
    assert_eq!(lab.run("align --unaligned - ref.fa in.fq").text(), of(false));
    for ending in ["gz", "bz2", "xz", "zst"] {
        let run = lab.run(&format!("align --sort --aligned al.{ending} ref.fa in.fq"));
        assert_eq!(run.records().len(), 4000);
        assert_eq!(lab.run(&format!("deplete --invert ref.fa al.{ending}")).text(), of(true));
    }
    lab.run("align --aligned a --unaligned ./a ref.fa in.fq").refused(&["same file"]);
    lab.run("align --aligned in.fq ref.fa in.fq").refused(&["also an input"]);
    lab.run("align --aligned a --no-alignments --sort ref.fa in.fq").refused(&["--sort"]);
    lab.run("deplete -o a -O b ref.fa in.fq").refused(&["r0", "no mate"]);
    assert!(!lab.path("a").exists());
}

#[test]
fn deplete_takes_the_host_and_spares_what_only_repeats_itself() {
    let lab = Lab::new();
    let (runs, germ) = (["G".repeat(120), "AT".repeat(60), "A".repeat(120)], bases(9, 400));
    lab.write(
        "ref.fa",
        format!(">one\n{}\n>dull\n{}{ADAPTER}\n", lab.one, runs.join(&lab.two[..30])),
    );
    let short = |insert: &str| [insert, &revcomp(insert)].map(|own| [own, ADAPTER].concat());
    let germs = [
        [germ[..100].into(), revcomp(&germ[300..])],
        [[&germ[..40], &runs[0][..60]].concat(), runs[0][..100].into()],
        [[&runs[1][..60], &germ[..40]].concat(), [&runs[2][..70], &germ[100..130]].concat()],
        short(&germ[..45]),
    ];
    let hosts = [
        [germ[..100].into(), lab.one[..100].into()],
        [with_errors(&lab.one[500..600], &[3, 15, 40, 75, 90]), germ[..100].into()],
        [[&germ[..50], &lab.one[900..950]].concat(), germ[200..300].into()],
        short(&lab.one[2000..2027]),
    ];
    let named = |kind: &str, pairs: &[[String; 2]]| {
        pairs
            .iter()
            .enumerate()
            .map(|(number, mates)| (format!("{kind}{number} note"), mates.clone()))
            .collect::<Vec<_>>()
    };
    let (germs, hosts) = (named("germ", &germs), named("host", &hosts));
    lab.write_pairs(&[&hosts[..2], &germs, &hosts[2..]].concat());
    let run = lab.run("deplete -o a.fq -O b.fq ref.fa 1.fq 2.fq");
    assert!(
        run.stderr.contains("8 pairs: 4 of the host (50.00%), 4 others (50.00%)"),
        "{}",
        run.stderr
    );
    assert_eq!(lab.text("b.fq"), fastq(germs.iter().map(|(name, mates)| (name, &mates[1]))));
    let interleaved =
        fastq(hosts.iter().flat_map(|(name, mates)| mates.iter().map(move |own| (name, own))));
    let twice = "lfmap deplete --invert ref.fa 1.fq 2.fq | lfmap deplete --invert ref.fa -";
    assert_eq!(lab.shell(twice).text(), interleaved);
}
