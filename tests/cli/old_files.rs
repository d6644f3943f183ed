//! BAM and CRAM in coordinate order, as input.

use crate::from_bam::{record, write_bam};
use crate::support::*;

const SORTED: &str = "@HD\tVN:1.6\tSO:coordinate\n@SQ\tSN:c\tLN:9\n";

#[test]
fn the_pairs_are_those_of_the_fastq_in_an_order_that_only_their_names_decide() {
    let lab = Lab::new();
    lab.write_pairs(&lab.pairs(1500));
    let records = |arguments: &str| lab.run(&format!("align -I 320,20 {arguments}")).records();
    for file in ["old.bam", "old.cram"] {
        records(&format!("--sort -o {file} ref.fa 1.fq 2.fq"));
    }
    let (mut expected, mut found) = (records("ref.fa 1.fq 2.fq"), records("-t 3 ref.fa old.bam"));
    assert!(found == records("-t 1 --memory 20K ref.fa old.bam"));
    assert!(found == records("--input-reference ref.fa ref.fa old.cram"));
    let first_places = || found[..100].iter().map(|record| record.place().1);
    assert!(first_places().min() < Some(3000) && first_places().max() > Some(16_000));
    for list in [&mut expected, &mut found] {
        list.sort_by(|one, other| one.0.cmp(&other.0));
    }
    assert!(found == expected);
}

#[test]
fn lone_mates_secondary_records_and_shared_names_lose_no_read() {
    let lab = Lab::new();
    let run = |reads: &[(&str, u16, &str)]| {
        let records = reads.iter().map(|&(name, flag, group)| {
            record(name, flag, &lab.one[..50], &[&format!("RGZ{group}")])
        });
        write_bam(&lab, &format!("{SORTED}@RG\tID:x\n@RG\tID:y\n"), &records.collect::<Vec<_>>());
        lab.run("align -I 300 ref.fa in.bam")
    };
    let mixed = run(&[
        ("a", 129, "x"),
        ("a", 65, "y"),
        ("b.1", 65, "x"),
        ("a", 65 + 256, "x"),
        ("lone", 129, "x"),
        ("single", 0, "x"),
        ("a", 65, "x"),
        ("b.2", 129, "x"),
        ("a", 129 + 2048, "y"),
        ("a", 129, "y"),
    ]);
    let describe =
        |own: &Record| format!("{} {} {}", own.name(), own.flag() & 0xc1, own.tag("RG").unwrap());
    let mut found: Vec<_> = mixed.records().iter().map(describe).collect();
    assert!(
        found
            .windows(2)
            .all(|two| !two[0].contains(" 65 ") || two[1] == two[0].replace("65", "129"))
    );
    found.sort();
    let expected = "a 129 x,a 129 y,a 65 x,a 65 y,b 129 x,b 65 x,lone 0 x,single 0 x";
    assert_eq!(found.join(","), expected);
    assert!(matches!(mixed.warnings()[..], [warning] if warning.contains("single reads")));
    run(&[("a", 65, "x"), ("a", 129, "x"), ("a", 65, "x")])
        .refused(&["in.bam: records 1 and 3 ('a')"]);
    let singles = run(&["d", "c", "b", "a", "e"].map(|name| (name, 0, "x"))).records();
    assert_eq!(singles.iter().map(Record::name).collect::<String>(), "dcbae");
}

#[test]
fn a_cram_file_needs_its_own_reference_and_all_its_bytes() {
    let lab = Lab::new();
    lab.run("align --sort -o old.cram ref.fa 1.fq 2.fq").text();
    lab.run("align ref.fa old.cram")
        .refused(&["old.cram", "give that FASTA with --input-reference"]);
    let run = |fasta: String| {
        lab.write("old.fa", fasta);
        lab.run("align --input-reference old.fa ref.fa old.cram")
    };
    run(format!(">one\n{}\n", with_errors(&lab.one, &[19_999])))
        .refused(&["old.fa", "'one' has the checksum"]);
    run(format!(">two\n{}\n", lab.two)).refused(&["'one' is not in it"]);
    let renamed = format!(">chr1\n{}\n", lab.one.to_lowercase());
    assert_eq!(run(renamed.clone()).records().len(), 120);
    let whole = lab.read("old.cram");
    for len in [20, whole.len() / 2, whole.len() - 38, whole.len() - 1] {
        lab.write("old.cram", &whole[..len]);
        run(renamed.clone()).refused(&["cut short"]);
    }
    lab.write("old.cram", whole.repeat(2));
    run(renamed).refused(&["more data follows"]);
    assert!(
        lab.run("align --input-reference ref.fa ref.fa 1.fq").warnings()[0].contains("no effect")
    );
    lab.run("align --memory 1G ref.fa 1.fq").refused(&["required for --memory"]);
}
