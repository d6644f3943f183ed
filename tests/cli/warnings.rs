//! Odd input that works, with one warning where the user should know.

use crate::support::*;

#[track_caller]
fn assert_one_warning(run: &Run, part: &str) {
    assert!(matches!(run.warnings()[..], [only] if only.contains(part)), "{}", run.stderr);
}

#[test]
fn an_empty_file_gives_a_header() {
    let lab = Lab::new();
    for bytes in [Vec::new(), gzip(b""), b"\n\n".to_vec()] {
        lab.write("empty.fq", bytes);
        let run = lab.run("align ref.fa empty.fq");
        assert_eq!((run.header("@SQ").len(), run.records().len()), (2, 0));
        assert_one_warning(&run, "no reads");
    }
}

#[test]
fn a_read_with_nothing_to_align_is_unmapped_and_keeps_its_mate() {
    let lab = Lab::new();
    lab.write_pairs(
        &["", &"N".repeat(80), "ACGTA"]
            .map(|bases| ("pair".to_owned(), [bases.to_owned(), lab.one[500..580].to_owned()])),
    );
    let records = lab.run("align ref.fa 1.fq 2.fq").records();
    assert_eq!(
        records.iter().map(|record| (record.flag(), record.place())).collect::<Vec<_>>(),
        [(69, ("one", 501)), (137, ("one", 501))].repeat(3)
    );
    assert_eq!(records[0].bases(), "*");
}

#[test]
fn reads_of_mixed_lengths_up_to_100_kb() {
    let (lab, genome) = (Lab::new(), bases(7, 120_000));
    lab.write("ref.fa", format!(">c\n{genome}\n"));
    let long = with_errors(
        &format!("{}{}", &genome[1000..50_000], &genome[50_020..101_020]),
        &[500, 70_000],
    );
    let records = lab.align("", &[&genome[..36], &revcomp(&long), &genome[5000..9000]]);
    assert_eq!(
        records
            .iter()
            .map(|record| (record.place().1, record.tag("NM").unwrap(), record.mapq() >= 40))
            .collect::<Vec<_>>(),
        [(1, "0", true), (1001, "22", true), (5001, "0", true)]
    );
}

#[test]
fn odd_contigs_are_named() {
    let lab = Lab::new();
    for (header, contigs, warning) in [
        (">nothing\n>one", 1, "left out: nothing"),
        (">a,b", 1, "'a,b'"),
        (">caf\u{e9}", 1, "written as 'caf__'"),
    ] {
        lab.write("ref.fa", format!("{header}\n{}\n", lab.one));
        let run = lab.run("align ref.fa 1.fq");
        assert_eq!((run.header("@SQ").len(), run.records()[0].flag()), (contigs, 0));
        assert_one_warning(&run, warning);
    }
}

#[test]
fn phred64_is_converted_or_pointed_out() {
    let lab = Lab::new();
    let write = |len: usize, qualities: &str| {
        lab.write(
            "reads.fq",
            format!("@r\n{}\n+\n{}\n", &lab.one[..len], qualities.repeat(len / 4)),
        )
    };
    write(40, "Bh^@");
    assert_one_warning(&lab.run("align ref.fa reads.fq"), "--phred64");
    let converted = lab.run("align --phred64 ref.fa reads.fq");
    assert_eq!(
        (&converted.records()[0].0[10], converted.warnings().len()),
        (&"#I?!".repeat(10), 0)
    );
    for (len, qualities) in [(4000, "~~h^"), (40, "~~~~"), (40, "IIIJ")] {
        write(len, qualities);
        let run = lab.run("align ref.fa reads.fq");
        assert_eq!((run.records().len(), run.warnings().len()), (1, 0));
    }
    lab.run("align --phred64 ref.fa 1.fq").refused(&["1.fq", "record 1", "outside the range"]);
}

#[test]
fn few_pairs_and_amplicons_still_pair() {
    let lab = Lab::new();
    lab.write_pairs(&lab.pairs(2));
    let few = lab.run("align ref.fa 1.fq 2.fq");
    assert!(few.records().iter().all(|record| record.flag() & 2 == 2));
    assert_one_warning(&few, "too few");
    let amplicon = |end: usize| {
        ("pair".to_owned(), [lab.one[1000..1080].to_owned(), revcomp(&lab.one[end - 80..end])])
    };
    lab.write_pairs(&[vec![amplicon(1250); 100], vec![amplicon(1262)]].concat());
    assert!(
        lab.run("align ref.fa 1.fq 2.fq")
            .records()
            .iter()
            .all(|record| record.flag() & 2 == 2 && record.mapq() == 60)
    );
}

#[test]
fn a_user_s_text_cannot_add_a_field_or_a_line() {
    let lab = Lab::new();
    let path = "caf\u{e9}\tand\nmore.fq";
    lab.write(
        path,
        fastq([("na\u{ef}ve@\x01 BC:Z:AC\tfree \u{e9}\ttext\tNM:i:9\tXX:i:oops", &lab.one[..50])]),
    );
    let run = Run::from(lab.command(["align", "-C", "ref.fa", path]).output().unwrap());
    let record = &run.records()[0];
    assert_eq!(
        (record.name(), &record.0[15..]),
        ("na__ve__", &["BC:Z:AC".to_owned(), "CO:Z:free __ text XX:i:oops".to_owned()][..])
    );
    assert_eq!((run.text().lines().count(), run.header("@PG")[0].split('\t').count()), (5, 5));
    assert!(run.text().is_ascii());
    assert_eq!(run.stderr.matches("warning").count(), 1);
    for line in ["@RG\\tID:a\n@SQ", "@RG\\tID:a\tSM:b", "@RG\\tID:a\\n@CO"] {
        Run::from(lab.command(["align", "-R", line, "ref.fa", "1.fq"]).output().unwrap())
            .refused(&["-R"]);
    }
    assert_eq!(
        lab.run("align -R @RG\\tID:a\\tDS:caf\u{e9} ref.fa 1.fq").header("@RG"),
        ["@RG\tID:a\tDS:caf\u{e9}"]
    );
}
