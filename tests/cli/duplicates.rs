//! Picard's rules for duplicates, one case each. CI compares whole libraries with Picard itself.

use std::collections::BTreeSet;

use crate::support::{Lab, Run, bases, revcomp};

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
    assert!(run.records().iter().all(|record| record.tag("ms").is_none()));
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
