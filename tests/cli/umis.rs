//! UMIs in names and in reads, and those with errors.

use crate::support::*;

#[test]
fn umis_within_the_distance_are_one_molecule() {
    let lab = Lab::new();
    let pair = |end: usize| [lab.one[1000..1080].to_owned(), revcomp(&lab.one[end - 80..end])];
    let widow = || [lab.one[1000..1080].to_owned(), bases(9, 80)];
    lab.write_pairs(&[
        ("a:AAAA+CC".into(), pair(1300)),
        ("b:AAAA+CC".into(), pair(1300)),
        ("c:AAAT+CC".into(), pair(1300)),
        ("d:AGGA+CC".into(), pair(1300)),
        ("e:AAAT+CC".into(), pair(1310)),
        ("f:AAAA+CG".into(), widow()),
        ("g:TTTT+TT".into(), widow()),
        ("h:TTTT+TA".into(), widow()),
    ]);
    for (distance, expected) in [(0, "b"), (1, "bcfh"), (2, "bcdfh")] {
        let options = format!("--mark-duplicates --umi name --umi-distance {distance}");
        let records = lab.run(&format!("align -I 300,30 {options} ref.fa 1.fq 2.fq")).records();
        assert!(
            records.iter().all(|own| own.tag("RX") == Some(&own.name()[2..].replace('+', "-")))
        );
        let marked = records.iter().filter(|own| own.flag() & 0x440 == 0x440);
        let mut marked: Vec<_> = marked.map(|own| &own.name()[..1]).collect();
        marked.sort_unstable();
        assert_eq!(marked.concat(), expected);
    }
}

#[test]
fn a_read_structure_moves_bases_into_tags() {
    let lab = Lab::new();
    let first = format!("ACGTTGG{}", &lab.one[1000..1080]);
    let second = format!("{}CATTT", revcomp(&lab.one[1220..1300]));
    lab.write_pairs(&[
        ("a RX:Z:N".into(), [first, second]),
        ("b".into(), ["AC".into(), "".into()]),
    ]);
    let records =
        lab.run("align -C -I 300 --read-structure 3M2S2B+T,80T2M+C ref.fa 1.fq 2.fq").records();
    for own in &records[..2] {
        assert_eq!(["RX", "BC", "CB"].map(|tag| own.tag(tag)), ["ACG-CA", "GG", "TTT"].map(Some));
        assert_eq!((own.cigar(), own.0[10].len()), ("80M", 80));
    }
    assert_eq!((records.len(), records[2].bases(), records[3].tag("RX")), (4, "*", Some("AC")));
}

#[test]
fn umis_that_cannot_be_found_are_refused() {
    let lab = Lab::new();
    for (options, cause) in [
        ("--umi name", "1.fq: record 1 ('pair0'): --umi name needs"),
        ("--read-structure 5M+T", "needs two structures"),
        ("--read-structure 5M,+T", "exactly one template"),
        ("--read-structure 5M+T,+T --umi name", "cannot be used with"),
        ("--mark-duplicates --umi-distance 1", "is required for --umi-distance"),
        ("--mark-duplicates --umi name --umi-distance 4", "the most is 3"),
    ] {
        lab.run(&format!("align {options} ref.fa 1.fq 2.fq")).refused(&[cause]);
    }
}
