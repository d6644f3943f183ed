//! `search`, `extract` and `align --mismatches`.

use crate::support::*;

#[test]
fn hits_counts_and_longest_suffixes() {
    let lab = Lab::new();
    lab.write("ref.fa", ">a\nAAAAGAATTCNGG\n>b\nTTCCAGGRA\n");
    assert_eq!(
        lab.run("search ref.fa AAA GAATTC").text(),
        "a\t0\t3\tAAA\t0\t+\na\t1\t4\tAAA\t0\t+\na\t4\t10\tGAATTC\t0\t+\na\t4\t10\tGAATTC\t0\t-\n"
    );
    assert_eq!(lab.run("search --mismatches 1 ref.fa CCTGCA").text(), "b\t1\t7\tCCTGCA\t1\t-\n");
    assert_eq!(lab.run("search --count ref.fa NGG GGTT").text(), "NGG\t2\nGGTT\t0\n");
    assert_eq!(lab.run("search --longest-suffix ref.fa CCCGAAT").text(), "CCCGAAT\t4\t2\n");
    for (text, expected) in [
        ("aaa\n\nNGG\n", "aaa\t2\nNGG\t2\n"),
        (">p/1 x\nNG\nG\n", "p/1\t2\n"),
        ("@q\nRGG\n+\nIII\n", "q\t1\n"),
    ] {
        lab.write("patterns", text);
        assert_eq!(lab.run("search --count --patterns patterns ref.fa").text(), expected);
    }
    lab.run("search ref.fa ACGE").refused(&["'ACGE'", "'E'"]);
}

#[test]
fn millions_of_hits_come_in_bounded_memory() {
    let lab = Lab::new();
    lab.write("ref.fa", format!(">c\n{}\n", "A".repeat(3_000_000)));
    lab.run("index ref.fa").text();
    // The lines alone take 170 MB.
    let run = lab.shell(&format!(
        "set -o pipefail; ulimit -d 100000; lfmap search -t 1 ref.fa {} | wc -l",
        "A".repeat(36)
    ));
    assert_eq!(run.text().trim(), "2999965");
}

#[test]
fn regions_come_back_as_samtools_writes_them() {
    let lab = Lab::new();
    lab.write("ref.fa", format!(">a\nacgtNNRYKM{}\n>a:1-2\nGG\n", &lab.one[..1500]));
    let expected = format!(
        ">a:3-9\nGTNNRYK\n>{{a:1-2}}\nGG\n>a:1,501\n{}\n>a:11-71\n{}\n{}\n",
        &lab.one[1490..1500],
        &lab.one[..60],
        &lab.one[60..61]
    );
    assert_eq!(lab.run("extract ref.fa a:3-9 {a:1-2} a:1,501 a:11-71").text(), expected);
    assert_eq!(lab.run("extract ref.fa a:1510-2k").warnings().len(), 1);
    for (region, cause) in
        [("b", "no such contig"), ("a:9-3", "ends before"), ("a:x", "expected"), ("a:1-2", "both")]
    {
        lab.run(&format!("extract ref.fa {region}")).refused(&[region, cause]);
    }
    let round_trip = "lfmap index ref.fa && lfmap extract ref.fa.lfx | lfmap index -p again - && cmp <(lfmap inspect ref.fa) <(lfmap inspect again)";
    lab.shell(round_trip).text();
}

#[test]
fn the_complete_search_writes_what_its_options_ask_for() {
    let lab = Lab::new();
    let unit = &lab.two[..24];
    lab.write(
        "ref.fa",
        format!(
            ">exact\n{unit}\n>near\n{}\n>far\n{}\n>one\n{}\n",
            revcomp(&with_errors(unit, &[3])),
            with_errors(unit, &[5, 20]),
            lab.one
        ),
    );
    let found = |options: &str| {
        let describe = |record: &Record| {
            format!(
                "{} {} {} {}",
                record.place().0,
                record.flag(),
                record.mapq(),
                record.tag("NH").unwrap_or("-")
            )
        };
        lab.align(&format!("--mismatches {options}"), &[unit])
            .iter()
            .map(describe)
            .collect::<Vec<_>>()
            .join(", ")
    };
    assert_eq!(found("2"), "exact 0 25 -");
    assert_eq!(found("2 --all"), "exact 0 25 3, near 272 0 3, far 256 0 3");
    assert_eq!(found("2 --max-hits 2"), "exact 0 25 2, near 272 0 2");
    assert_eq!(found("2 --strand forward"), "exact 0 50 -");
    assert_eq!(found("2 --drop-multi 2"), "* 4 0 -");
    assert_eq!(found("2 --drop-multi 1 --best-stratum"), "exact 0 25 1");
    let proper = |options: &str| {
        lab.run(&format!("align --mismatches {options} ref.fa 1.fq 2.fq"))
            .records()
            .iter()
            .filter(|record| record.flag() & 2 == 2)
            .count()
    };
    assert_eq!(
        [proper("1"), proper("0"), proper("1 --min-fragment 301 --max-fragment 302")],
        [120, 0, 8]
    );
}
