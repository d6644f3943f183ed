//! Under the names `bowtie2` and `bowtie2-build`. `.ci/as-bowtie2` compares with the real ones.

use crate::support::{Lab, Record, Run, bases, fastq, revcomp, with_errors};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/bowtie2");

fn script(lab: &Lab, script: &str) -> Run {
    lab.shell(&format!(
        "for name in bowtie2 bowtie2-build; do ln -sf \"$LFMAP\" $name; done; {script}"
    ))
}

fn bowtie2(lab: &Lab, options: &str) -> Run {
    script(lab, &format!("./bowtie2 -x ref.fa {options}"))
}

/// Each has one quality throughout.
fn singles(lab: &Lab, options: &str, reads: &[(&str, char)]) -> Vec<Record> {
    let record = |&(bases, quality): &(&str, char)| {
        format!("@r\n{bases}\n+\n{}\n", quality.to_string().repeat(bases.len()))
    };
    lab.write("reads.fq", reads.iter().map(record).collect::<String>());
    bowtie2(lab, &format!("-U reads.fq {options}")).records()
}

fn tags(records: &[Record], name: &str) -> String {
    records.iter().map(|record| record.tag(name).unwrap_or("-")).collect::<Vec<_>>().join(" ")
}

#[test]
fn scores_go_by_quality_and_decide_what_is_valid() {
    let lab = Lab::new();
    let flawed = with_errors(&lab.one[100..150], &[0, 30]);
    let gapped = [&lab.one[200..225], &lab.one[227..252]].concat();
    let with_n = [&lab.one[300..320], "N", &lab.one[321..350]].concat();
    let tailed =
        [&lab.one[400..460], &with_errors(&lab.one[460..480], &Vec::from_iter(0..20))].concat();
    let reads = [
        (&*flawed, 'I'),
        (&revcomp(&flawed), '5'),
        (&gapped, 'I'),
        (&with_n, 'I'),
        (&tailed, 'I'),
        (&tailed, '#'),
        ("NNNNNN", 'I'),
        ("A", 'I'),
    ];
    let records = singles(&lab, "--gbar 20", &reads);
    assert_eq!(tags(&records, "AS"), "-12 -8 -11 -1 - -40 - -");
    assert_eq!(tags(&records, "XM"), "2 2 0 1 - 20 - -");
    assert_eq!(tags(&records, "XG"), "0 0 2 0 - 0 - -");
    assert_eq!(tags(&records, "YF"), "- - - - - - NS LN");
    assert_eq!(records.iter().map(Record::mapq).collect::<Vec<_>>(), [23, 40, 24, 42, 0, 0, 0, 0]);
    for (options, scores) in [
        ("--ignore-quals --mp 5 --np 3 --rdg 2,2", "-10 -10 -6 -3"),
        ("--score-min L,0,-0.2", "- -8 - -1"),
        ("--gbar 99999999", "-12 -8 - -1"),
        ("--norc", "-12 - -11 -1"),
        ("--nofw", "- -8 - -"),
        ("--very-sensitive-local", "90 92 89 97"),
        ("--local --end-to-end", "-12 -8 -11 -1"),
    ] {
        assert_eq!(tags(&singles(&lab, options, &reads[..4]), "AS"), scores, "{options}");
    }
    assert_eq!(singles(&lab, "--xeq", &reads[..1])[0].cigar(), "1X29=1X19=");
    assert_eq!(singles(&lab, "-5 1 -3 25", &reads[..1])[0].bases(), &lab.one[101..125]);
}

#[test]
fn copies_lower_mapq_and_are_written_on_request() {
    let (lab, unit) = (Lab::new(), bases(7, 100));
    let copies = [unit.clone(), with_errors(&unit, &[50]), with_errors(&unit, &[20, 70])];
    lab.write("ref.fa", format!(">c\n{}{}\n", copies.join(&bases(8, 300)), lab.two));
    let reads = [(&*unit, 'I'), (&lab.two[..100], 'I')];
    let best = singles(&lab, "", &reads);
    assert_eq!((&*tags(&best, "XS"), best[0].mapq(), best[1].mapq()), ("-6 -", 6, 42));
    let all = singles(&lab, "-a", &reads);
    assert_eq!(tags(&all, "AS"), "0 -6 -12 0");
    assert_eq!((all[1].flag(), all[1].mapq(), all[3].mapq()), (256, 255, 255));
    assert_eq!(
        singles(&lab, "-k2 --omit-sec-seq", &reads)
            .iter()
            .map(|own| own.bases().len())
            .collect::<Vec<_>>(),
        [100, 1, 100]
    );
}

#[test]
fn pairs_are_concordant_by_the_rules() {
    let lab = Lab::new();
    let pair = |name: &str, first: usize, second: usize| {
        (
            name.to_owned(),
            [lab.one[first..first + 50].to_owned(), revcomp(&lab.one[second..second + 50])],
        )
    };
    let mut pairs = vec![
        pair("long", 100, 550),
        pair("longer", 100, 551),
        pair("same", 100, 100),
        pair("crossed", 110, 100),
        pair("outward", 300, 100),
    ];
    pairs.push(("half".into(), [bases(9, 50), lab.two[..50].into()]));
    lab.write_pairs(&pairs);
    for (options, kinds) in [
        ("", "CP DP CP DP DP UP"),
        ("-I 60 -X501 --dovetail", "CP CP DP CP DP UP"),
        ("--no-contain --no-discordant", "CP UP UP UP UP UP"),
        ("--dovetail --no-overlap", "CP DP DP DP DP UP"),
        ("--rf", "DP DP CP CP CP UP"),
        ("--no-mixed --no-discordant --no-unal", "CP CP"),
    ] {
        let mut records = bowtie2(&lab, &format!("-1 1.fq -2 2.fq {options}")).records();
        records.retain(|record| record.flag() & 64 != 0);
        assert_eq!(tags(&records, "YT"), kinds, "{options}");
    }
    let run =
        bowtie2(&lab, "-1 1.fq -2 2.fq -U 1.fq --un-conc un_%.fq --al-conc-gz al.gz --un un.fq");
    let summary = "\
12 reads; of these:
  6 (50.00%) were paired; of these:
    4 (66.67%) aligned concordantly 0 times
    2 (33.33%) aligned concordantly exactly 1 time
    0 (0.00%) aligned concordantly >1 times
    ----
    4 pairs aligned concordantly 0 times; of these:
      3 (75.00%) aligned discordantly 1 time
    ----
    1 pairs aligned 0 times concordantly or discordantly; of these:
      2 mates make up the pairs; of these:
        1 (50.00%) aligned 0 times
        1 (50.00%) aligned exactly 1 time
        0 (0.00%) aligned >1 times
  6 (50.00%) were unpaired; of these:
    1 (16.67%) aligned 0 times
    5 (83.33%) aligned exactly 1 time
    0 (0.00%) aligned >1 times
88.89% overall alignment rate
";
    assert!(run.stderr.ends_with(summary), "{}", run.stderr);
    let mates = |numbers: &[usize], mate: usize| {
        fastq(numbers.iter().map(|&own| (&pairs[own].0, &pairs[own].1[mate])))
    };
    assert_eq!(lab.text("un_2.fq"), mates(&[1, 3, 4, 5], 1));
    assert_eq!(lab.shell("gzip -dc al.1.gz").text(), mates(&[0, 2], 0));
    assert_eq!(lab.text("un.fq"), mates(&[5], 0));
}

#[test]
fn lists_of_files_and_other_formats_are_read_within_the_window() {
    let lab = Lab::new();
    let names = |options: &str| {
        let records = bowtie2(&lab, options).records();
        assert!(records.iter().all(|record| record.flag() & 4 == 0), "{options}");
        records.iter().map(Record::name).collect::<Vec<_>>().join(" ")
    };
    let (read, mate, qualities) = (&lab.one[..40], revcomp(&lab.one[200..240]), "I".repeat(40));
    lab.write(
        "tabs",
        format!("a\t{read}\t{qualities}\nb\t{read}\t{qualities}\t{mate}\t{qualities}\n"),
    );
    lab.write("both.fa", format!(">a/1 x\n{read}\n>a/2\n{mate}\n>b/1\n{read}\n>b/2\n{mate}\n"));
    assert_eq!(names("-U 1.fq,2.fq -s 59 -u 3"), "pair59 pair0 pair1");
    assert_eq!(names("--interleaved - -f -s 1 < both.fa"), "b b");
    assert_eq!(names("-U both.fa -u 2 --sam-no-qname-trunc"), "a/1 x a/2");
    assert_eq!(names("--tab5 tabs"), "a b b");
    assert_eq!(names("--tab5 <(sed 's,^b,b/1,' tabs)"), "a b b");
    assert_eq!(names(&format!("-c {read},{mate}")), "0 1");
    assert_eq!(names("-U <(yes \"$(head -4 1.fq)\") -u 2"), "pair0 pair0");
    let run = bowtie2(&lab, "-U 1.fq --no-sq --rg SM:s --rg-id x --quiet");
    assert_eq!(
        (run.header("@RG"), run.header("@SQ").len(), &*run.stderr),
        (vec!["@RG\tID:x\tSM:s"], 0, "")
    );
    assert!(run.header("@PG")[0].contains("PN:lfmap"));
    for option in ["--qseq", "--met-stderr", "--un-lz4=x", "--ma=2", "--score-min=Q,1"] {
        bowtie2(&lab, &format!("-U 1.fq {option}")).refused(&[option.split('=').next().unwrap()]);
    }
    assert!(bowtie2(&lab, "--version").text().starts_with("bowtie2-align-s version 2.5.5\n"));
}

#[test]
fn the_reference_is_read_from_either_kind_of_index_unless_that_is_damaged() {
    let lab = Lab::new();
    let whole = lab.run(&format!("extract {FIXTURES}/ref.fa"));
    for (prefix, ending) in [("small", "bt2"), ("large", "bt2l")] {
        lab.shell(&format!("cp {FIXTURES}/{prefix}.* .")).text();
        assert_eq!(lab.run(&format!("extract {prefix}")).text(), whole.text());
        for part in [1, 3, 4] {
            let name = format!("{prefix}.{part}.{ending}");
            let sound = lab.read(&name);
            let mut changed = sound.clone();
            changed[4] ^= 1;
            for damaged in [&sound[..sound.len() - 1], &sound[..3], &changed] {
                lab.write(&name, damaged);
                lab.run(&format!("index {prefix}")).refused(&[prefix, "damaged"]);
            }
            lab.write(&name, sound);
        }
        lab.run(&format!("index {prefix}")).text();
        assert_eq!(
            lab.shell(&format!("touch {prefix}.1.*; lfmap extract {prefix}")).text(),
            whole.text()
        );
    }
}

#[test]
fn building_leaves_placeholders_but_never_over_a_real_index() {
    let lab = Lab::new();
    lab.write("more.fa", format!(">three\n{}", bases(3, 500)));
    let run = script(
        &lab,
        "./bowtie2-build -q --threads 2 --bmax 5 more.fa,ref.fa db && ./bowtie2 --mm -x db -U 1.fq",
    );
    assert_eq!((run.header("@SQ").len(), run.records().len()), (3, 60));
    assert_eq!(lab.files().iter().filter(|name| name.ends_with(".bt2")).count(), 6);
    script(&lab, "rm db.lfx; ./bowtie2 -x db -U 1.fq").refused(&["db.lfx", "placeholders"]);

    let run = script(
        &lab,
        &format!(
            "cp {FIXTURES}/small.* . && ./bowtie2-build ref.fa small && cmp small.1.bt2 {FIXTURES}/small.1.bt2"
        ),
    );
    assert!(run.text().is_empty() && run.warnings()[0].contains("do not hold this reference"));
    script(&lab, "sleep 0.05; touch small.1.bt2; ./bowtie2 -x small -U 1.fq")
        .refused(&["another reference"]);
}

#[test]
fn known_variants_change_no_record_and_the_run_says_so() {
    let lab = Lab::new();
    let read = with_errors(&lab.one[1000..1100], &[50]);
    let plain = singles(&lab, "", &[(&read, 'I')]);
    let site = format!("one\t1051\t.\t{}\t{}\t.\t.\t.", &lab.one[1050..1051], &read[50..51]);
    lab.write("known.vcf", format!("##fileformat=VCFv4.3\n{site}\n"));
    lab.run("index --variants known.vcf ref.fa").text();
    let run = bowtie2(&lab, "-U reads.fq");
    assert!(run.records() == plain && plain[0].tag("NM") == Some("1"));
    assert!(run.stderr.contains("variants are not used"));
}
