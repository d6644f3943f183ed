//! Picard's rules for duplicates, one case each. CI compares whole libraries with Picard itself.

use std::collections::BTreeSet;

use crate::support::{Lab, Run, bases, fastq, revcomp};

/// A name, with any comment; the two reads; and the quality of all their bases.
type Pair = (&'static str, [String; 2], char);

fn write(lab: &Lab, prefix: &str, pairs: &[Pair]) {
    for mate in 0..2 {
        let text = pairs.iter().map(|(name, reads, quality)| {
            format!(
                "@{name}\n{}\n+\n{}\n",
                reads[mate],
                quality.to_string().repeat(reads[mate].len())
            )
        });
        lab.write(&format!("{prefix}{}.fq", mate + 1), text.collect::<String>());
    }
}

fn mates(lab: &Lab, start: usize, end: usize) -> [String; 2] {
    [lab.one[start..][..100].to_owned(), revcomp(&lab.one[end - 100..end])]
}

/// The names of the duplicates, all of whose records must be marked.
fn marked(run: &Run) -> Vec<String> {
    let records = run.records();
    let names = |flag: u16| -> BTreeSet<String> {
        records
            .iter()
            .filter(|record| record.flag() & 0x400 == flag)
            .map(|record| record.name().into())
            .collect()
    };
    assert!(names(0).is_disjoint(&names(0x400)));
    names(0x400).into_iter().collect()
}

fn metrics(lab: &Lab) -> Vec<String> {
    let text = lab.text("m.txt");
    let rows = text.lines().skip_while(|line| !line.starts_with("LIBRARY")).skip(1);
    rows.take_while(|line| !line.is_empty()).map(|line| line.replace('\t', " ")).collect()
}

const COMMAND: &str = "align ref.fa -I 300,50 --mark-duplicates --duplicate-metrics m.txt";

#[test]
fn pairs_with_the_same_unclipped_ends_yield_to_the_best() {
    let lab = Lab::new();
    let [first, second] = mates(&lab, 1000, 1300);
    let clipped = |read: &str| {
        let other = |base| if base == 'A' { 'C' } else { 'A' };
        read[..12].chars().map(other).collect::<String>() + &read[12..]
    };
    let (foreign, split) = (bases(9, 100), format!("{}{}", &first[..60], &lab.two[500..540]));
    let pairs = [
        ("worse", [first.clone(), second.clone()], '5'),
        ("best", [first.clone(), second.clone()], 'I'),
        ("later_tie", [first.clone(), second.clone()], 'I'),
        ("swapped", [second.clone(), first.clone()], '5'),
        ("clipped", [clipped(&first), clipped(&second)], '5'),
        ("split", [split, second.clone()], '5'),
        ("same_strand", [first.clone(), lab.one[1299..1399].into()], '5'),
        ("one_base_on", mates(&lab, 1001, 1300), '5'),
        ("lone_at_first_end", [first, foreign.clone()], 'K'),
        ("lone_at_second_end", [foreign.clone(), second], 'K'),
        ("lone_worse", [lab.one[5000..5100].into(), foreign.clone()], '5'),
        // Its 100 qualities are more than the other's 80, but too low to count.
        ("lone_uncounted", [lab.one[6000..6100].into(), foreign.clone()], '/'),
        ("lone_counted", [lab.one[6000..6080].into(), foreign.clone()], '0'),
        ("lone_best", [lab.one[5000..5090].into(), foreign.clone()], 'I'),
        ("lone_reverse", [revcomp(&lab.one[4901..5001]), foreign.clone()], '5'),
        ("unmapped", [foreign.clone(), foreign.clone()], '5'),
        ("unmapped_too", [foreign.clone(), foreign], '5'),
    ];
    write(&lab, "", &pairs);
    let run = lab.run(&format!("{COMMAND} --report r.json 1.fq 2.fq"));
    let expected = "clipped later_tie lone_at_first_end lone_at_second_end lone_uncounted lone_worse split swapped worse";
    assert_eq!(marked(&run).join(" "), expected);
    assert_eq!(metrics(&lab), ["Unknown Library 7 8 1 11 4 5 0 0.608696 3"]);
    assert!(run.stderr.contains("14 duplicates (60.87% of the mapped reads)"), "{}", run.stderr);
    assert!(run.records().iter().all(|record| record.tag("ms").is_some()));
    assert!(lab.text("r.json").contains("\"duplicate_rate\": 0.6086"));
}

#[test]
fn duplicates_span_lanes_but_not_libraries_and_optical_ones_neither() {
    let lab = Lab::new();
    let copies = |names: &[&'static str]| -> Vec<Pair> {
        names.iter().map(|&name| (name, mates(&lab, 1000, 1300), 'I')).collect()
    };
    write(
        &lab,
        "a",
        &copies(&["a:1:11:500:500", "a:1:11:600:400", "a:1:11:701:400", "a:1:12:500:500"]),
    );
    write(&lab, "b", &copies(&["b:2:11:500:500"]));
    write(&lab, "c", &copies(&["c:3:11:500:500"]));
    lab.write(
        "lanes.tsv",
        "LB\treads1\treads2\nx\ta1.fq\ta2.fq\nx\tb1.fq\tb2.fq\ny\tc1.fq\tc2.fq\n",
    );
    for (option, optical) in
        [("", 1), (" --optical-distance 99", 0), (" --optical-distance 101", 2)]
    {
        let run = lab.run(&format!("{COMMAND} --lanes lanes.tsv{option}"));
        assert_eq!(
            marked(&run),
            ["a:1:11:600:400", "a:1:11:701:400", "a:1:12:500:500", "b:2:11:500:500"]
        );
        assert_eq!(
            metrics(&lab),
            [format!("x 0 5 0 0 0 4 {optical} 0.8 1"), "y 0 1 0 0 0 0 0 0 ".into()]
        );
    }
}

#[test]
fn umis_keep_molecules_apart() {
    let lab = Lab::new();
    let names = ["a RX:Z:AC", "b XB:B:s,1,2\tRX:Z:GT", "c XA:i:300\tRX:Z:GT", "d", "e"];
    write(&lab, "", &names.map(|name| (name, mates(&lab, 1000, 1300), 'I')));
    let run = lab.run(&format!("{COMMAND} -C --umi-tag RX 1.fq 2.fq"));
    assert_eq!(marked(&run), ["c", "e"]);
    assert!(run.warnings()[0].contains("2 pairs or single reads lack the tag"));
    assert_eq!(marked(&lab.run(&format!("{COMMAND} -C 1.fq"))), ["b", "c", "d", "e"]);
}

fn copies(lab: &Lab, names: &[&'static str]) {
    write(lab, "", &Vec::from_iter(names.iter().map(|&name| (name, mates(lab, 1000, 1300), 'I'))));
}

#[test]
fn of_equals_the_lowest_tile_x_and_y_is_kept_and_then_the_first() {
    let lab = Lab::new();
    for names in [
        ["a:1:12:1:1", "b:1:11:900:900"],
        ["a:1:11:65537:1", "b:1:11:2:900"],
        ["a:1:11:5:40000", "b:1:11:5:900"],
        ["a:1:11:5:5", "no_spot"],
    ] {
        copies(&lab, &[names[0], names[1]]);
        for reads in ["1.fq 2.fq", "1.fq", "1.fq --ancient"] {
            assert_eq!(marked(&lab.run(&format!("{COMMAND} {reads}"))), [names[0]]);
        }
    }
    copies(&lab, &["b:1:11:5:5", "a:1:11:5:5"]);
    assert_eq!(marked(&lab.run(&format!("{COMMAND} 1.fq 2.fq"))), ["a:1:11:5:5"]);
}

#[test]
fn spots_are_whole_numbers_and_may_be_followed_by_a_umi() {
    let lab = Lab::new();
    for (names, optical, warnings) in [
        (["a:1:11:5:32760", "a:1:11:5:32770"], "1", 0),
        (["a:1:11:5:5", "a:1:11:5:65541"], "0", 0),
        (["a:1:F:1:11:5:5:ACGT+TT", "a:1:F:1:11:9:9:ACGT+TT"], "1", 0),
        (["SRR1.1", "SRR1.2"], "0", 1),
    ] {
        copies(&lab, &names);
        let run = lab.run(&format!("{COMMAND} --optical-distance 100 1.fq 2.fq"));
        assert_eq!(metrics(&lab)[0].split(' ').nth(8), Some(optical), "{names:?}");
        assert_eq!(run.warnings().len(), warnings, "{}", run.stderr);
    }
}

#[test]
fn copies_that_cross_an_origin_are_found_whichever_part_is_primary() {
    let lab = Lab::new();
    let round = lab.two.repeat(2);
    for (before, is_turned, deleted) in
        [(40, false, 0), (40, true, 0), (45, false, 2), (45, true, 2)]
    {
        // The molecule starts `before` bases short of the origin, and may lack some of them.
        let strand = if is_turned { revcomp(&round) } else { round.clone() };
        let mut molecule = strand[3000 - before..3260].to_owned();
        molecule.replace_range(22..22 + deleted, "");
        let reads = |len: usize| [molecule[..len].into(), revcomp(&molecule)[..len].into()];
        let next = [molecule[1..100].into(), revcomp(&molecule)[..100].into()];
        write(
            &lab,
            "",
            &[("long", reads(120), 'I'), ("short", reads(70), 'I'), ("next", next, 'I')],
        );
        for files in ["1.fq 2.fq", "1.fq", "-M 1.fq 2.fq"] {
            let run = lab.run(&format!("{COMMAND} --circular two {files}"));
            assert_eq!(marked(&run), ["short"], "{before} {is_turned} {files}");
        }
    }
}

#[test]
fn merged_ancient_reads_are_copies_only_with_both_ends_and_the_strand() {
    let lab = Lab::new();
    let at = |start: usize, end: usize| lab.one[start..end].to_owned();
    let reads = [
        ("own", at(5000, 5060)),
        ("copy", at(5000, 5060)),
        ("longer", at(5000, 5061)),
        ("earlier", at(4999, 5060)),
        ("turned", revcomp(&at(5000, 5060))),
        ("turned_copy", revcomp(&at(5000, 5060))),
        ("as_the_pair", at(1000, 1300)),
        ("as_one_mate", at(1000, 1100)),
    ];
    lab.write("merged.fq", fastq(reads));
    copies(&lab, &["pair"]);
    lab.write("lanes.csv", "reads1,reads2\nmerged.fq,\n1.fq,2.fq\n");
    let run = lab.run(&format!("{COMMAND} --ancient --lanes lanes.csv"));
    assert_eq!(marked(&run), ["as_the_pair", "copy", "turned_copy"]);
    assert!(metrics(&lab)[0].starts_with("Unknown Library 8 1 0 0 3 0 0 "));
}

#[test]
fn amplicons_draw_a_warning_unless_they_have_umis() {
    let lab = Lab::new();
    let warns = |molecules: usize, options: &str| {
        let pairs = (0..600).map(|n| n % molecules * 30).map(|at| mates(&lab, at, at + 300));
        write(&lab, "", &Vec::from_iter(pairs.map(|reads| ("r RX:Z:A", reads, 'I'))));
        let run = lab.run(&format!("{COMMAND} {options}"));
        run.text();
        run.warnings().iter().any(|line| line.contains("amplicons"))
    };
    assert!(warns(10, "1.fq 2.fq") && warns(30, "1.fq"));
    assert!(!warns(100, "1.fq 2.fq") && !warns(10, "-C --umi-tag RX 1.fq 2.fq"));
}

#[test]
fn samples_in_one_library_draw_a_warning() {
    let lab = Lab::new();
    for (rows, warning) in [
        ("a,,1.fq\nb,,2.fq", Some("a and b have no LB")),
        ("a,x,1.fq\nb,x,2.fq", Some("a and b share the library x")),
        ("a,x,1.fq\nb,y,2.fq", None),
        ("a,x,1.fq\na,x,2.fq", None),
    ] {
        lab.write("lanes.csv", format!("SM,LB,reads1\n{rows}\n"));
        let run = lab.run(&format!("{COMMAND} --lanes lanes.csv"));
        assert_eq!(run.warnings().len(), usize::from(warning.is_some()), "{}", run.stderr);
        assert!(run.code == Some(0) && run.stderr.contains(warning.unwrap_or_default()));
        assert!(lab.run("align ref.fa --sort --lanes lanes.csv").warnings().is_empty());
    }
}

#[test]
fn a_umi_tag_is_refused_only_if_no_lane_can_have_it() {
    let lab = Lab::new();
    lab.run("align ref.fa 2.fq -o 2.bam").text();
    let run = |rows: &str| {
        lab.write("lanes.csv", format!("reads1\n{rows}\n"));
        lab.run(&format!("{COMMAND} --umi-tag RX --lanes lanes.csv"))
    };
    for rows in ["1.fq\n2.bam", "2.bam\n1.fq"] {
        assert_eq!(run(rows).records().len(), 120);
    }
    run("1.fq\n2.fq").refused(&["--umi-tag needs"]);
}
