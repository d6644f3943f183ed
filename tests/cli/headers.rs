//! The header lines that a user gives, against SAM 1.6, section 1.3.

use crate::support::*;

#[test]
fn an_invalid_line_is_refused() {
    let lab = Lab::new();
    for (options, cause) in [
        (r"-R @RG\tID:a\tSM:b\tSM:c", "duplicate tag: SM"),
        (r"-H @PG\tID:a\tID:b", "duplicate tag: ID"),
        (r"-H @RG\tID:a\tSM:b -R @RG\tID:a\tSM:c", "taken"),
        (r"-R @RG\tID:a\n@RG\tID:b", "newline"),
        (r"-H @RG\tID:a\t1M:b", "XX:value"),
        (r"-H @XY\tID:a", "expected @HD"),
        (r"-H @HD\tVN:one", "version"),
        (r"-H @HD\tVN:1.6\tSO:random", "SO must"),
        (r"-H @HD\tVN:1.6\tGO:reference", "not sorted"),
        (r"-H @HD\tVN:1.6\tSO:unsorted\tSS:coordinate:name", "SS must"),
        (r"-H @SQ\tSN:one\tLN:0", "length"),
    ] {
        let run = lab.run(&format!("mem {options} ref.fa 1.fq"));
        run.refused(&["header line", cause]);
        assert_eq!(run.code, Some(2));
    }
}

#[test]
fn a_value_that_only_some_tools_refuse_is_warned_of() {
    let lab = Lab::new();
    let warnings = |fields: &str| {
        lab.run(&format!(r"mem -R @RG\tID:a\t{fields} ref.fa 1.fq")).warnings().len()
    };
    assert_eq!(warnings(r"PL:illumina\tPI:300\tDT:2024-05-31T10:00:00Z\tFO:TACG\tDS:é"), 0);
    assert_eq!(warnings(r"PL:NovaSeq\tPI:big\tDT:31/05/2024\tFO:xyz\tSM:é"), 5);
    let contigs = |names: &str| format!(r"@SQ\tSN:one\tLN:20000\tAN:{names}\n@SQ\tSN:two\tLN:3000");
    let order = |keys: &str| format!(r"@HD\tVN:1.6\tSO:unsorted\tSS:unsorted:{keys}");
    for (lines, count) in [
        (contigs("1,chr1|a=*"), 0),
        (contigs("1,"), 1),
        (contigs("*1"), 1),
        (contigs("(1)"), 1),
        (order("MI:a_b-1"), 0),
        (order("MI:"), 1),
        (order("a.b"), 1),
    ] {
        assert_eq!(
            lab.run(&format!("mem -H {lines} ref.fa 1.fq")).warnings().len(),
            count,
            "{lines}"
        );
    }
}

#[test]
fn one_argument_may_hold_several_lines() {
    let run = Lab::new().run(r"mem -H @CO\ta\n@RG\tID:x\n@CO\tb\\n ref.fa 1.fq");
    assert_eq!((run.header("@CO"), run.header("@RG").len()), (vec!["@CO\ta", "@CO\tb\\n"], 1));
}

#[test]
fn the_digest_is_of_every_letter_as_written() {
    let lab = Lab::new();
    // From `printf ACGTUXN-.R | md5sum`.
    let line = "@SQ\tSN:c\tLN:10\tM5:3b9f20b86f90b8f0b2b0c4e5d3185dbd";
    lab.write("ref.fa", ">c\nacgtu xn-.r\n");
    assert_eq!(lab.run("mem ref.fa 1.fq").header("@SQ"), [line]);
    assert_eq!(lab.run("extract ref.fa").text(), ">c\nACGTTNNNNR\n");
    let run =
        lab.run(&format!(r"mem --circular c -H @SQ\tSN:c\tLN:10\tM5:{:032}\tUR:x ref.fa 1.fq", 0));
    assert_eq!(run.header("@SQ"), [format!("{line}\tUR:x\tTP:circular")]);
    assert!(run.warnings()[0].contains("other bases"));
}

#[test]
fn a_header_that_lfmap_wrote_can_be_given_again() {
    let lab = Lab::new();
    lab.write(
        "own.sam",
        lab.run(r"mem -R @RG\tID:x ref.fa 1.fq").header("@").join("\n") + "\n@CO\tC:\\new\n",
    );
    assert_eq!(lab.run("mem -H own.sam ref.fa 1.fq").header("@CO"), ["@CO\tC:\\new"]);
    lab.write("nul.sam", "@CO\ta\0b\n");
    lab.run("mem -H nul.sam ref.fa 1.fq").refused(&["NUL"]);
    lab.run(r"mem -H @HD\tVN:1.5\tSO:unsorted\tSO:queryname ref.fa 1.fq").refused(&["SO"]);
}

#[test]
fn what_cram_needs_is_always_there() {
    let lab = Lab::new();
    lab.write("ref.fa", format!(">c\n{}\n", lab.two));
    lab.write("r.fa", format!(">r xh:H:1aff\tRG:i:1\n{}\n", &lab.two[..80]));
    let run = lab.run(r"mem -C -H @SQ\tSN:c\tLN:3000 ref.fa r.fa");
    assert!(run.header("@SQ")[0].contains("\tM5:"));
    assert_eq!([run.records()[0].tag("xh"), run.records()[0].tag("RG")], [Some("1AFF"), None]);
    lab.run("mem -C -o r.cram ref.fa r.fa").text();
}

#[test]
fn a_float_that_sam_cannot_hold_is_no_tag() {
    let lab = Lab::new();
    let (valid, others) =
        ("a0:f:-.5e+3\ta1:B:f,1,2.5", "b0:f:nan\tb1:f:inf\tb2:f:1.\tb3:f:1e99\tb4:B:f,1,NaN");
    lab.write("r.fa", format!(">r {valid}\t{others}\n{}\n", &lab.two[..80]));
    let run = lab.run("mem -C ref.fa r.fa");
    assert!(run.text().ends_with(&format!("\t{valid}\tCO:Z:{}\n", others.replace('\t', " "))));
}
