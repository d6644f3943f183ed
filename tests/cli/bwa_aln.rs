//! Being called as `bwa`, and `aln`, `samse` and `sampe`.

use crate::support::*;

fn samse(lab: &Lab, options: &str, reads: &[&str]) -> Vec<Record> {
    lab.write(
        "reads.fq",
        fastq(reads.iter().enumerate().map(|(number, bases)| (format!("r{number}"), bases))),
    );
    lab.shell(&format!("lfmap samse ref.fa <(lfmap aln {options} ref.fa reads.fq) reads.fq"))
        .records()
}

fn mapped(records: &[Record]) -> Vec<bool> {
    records.iter().map(|record| record.flag() & 4 == 0).collect()
}

#[test]
fn only_the_usage_as_bwa_has_a_version_line() {
    let lab = Lab::new();
    let usage = lab.shell(r#"exec -a /opt/bin/bwa "$LFMAP""#);
    let lines: Vec<&str> = usage.stderr.lines().collect();
    assert!(usage.code != Some(0) && usage.stderr.matches("Version:").count() == 1);
    assert!(lines[1].starts_with("Version: 0.7.17-lfmap-") && lines[2].starts_with("Contact:"));
    assert!(!lab.shell("lfmap").stderr.contains("Version:"));
    let aligned = lab.shell(r#"exec -a bwa "$LFMAP" mem ref.fa 1.fq"#);
    assert!(aligned.header("@PG")[0].contains("\tPN:lfmap"));
    lab.shell(r#"exec -a bwa "$LFMAP" bwasw ref.fa 1.fq"#).refused(&["bwasw"]);
}

#[test]
fn n_bounds_the_differences_of_an_alignment_from_end_to_end() {
    let lab = Lab::new();
    let read = &lab.one[1000..1050];
    let reads = [&[][..], &[0], &[1, 49], &[2, 20, 48], &[0, 3, 30, 47], &[0, 2, 4, 45, 47]]
        .map(|places| with_errors(read, places));
    let reads = reads.each_ref().map(String::as_str);
    // For 50 bases bwa allows 3 differences by default, and 4 with -n 0.01.
    for (options, most) in [("-n 0", 0), ("-n 2", 2), ("-t 1", 3), ("-n 0.01", 4)] {
        let records = samse(&lab, options, &reads);
        assert_eq!(mapped(&records), (0..6).map(|errors| errors <= most).collect::<Vec<_>>());
        assert!(records[..=most].iter().all(|record| record.cigar() == "50M"), "{options}");
    }
    let gapped = format!("{}{}", &lab.one[2000..2030], &lab.one[2032..2062]);
    let record = &samse(&lab, "-n 3", &[&with_errors(&gapped, &[10])])[0];
    assert_eq!(["XM", "XO", "XG", "NM"].map(|tag| record.tag(tag).unwrap()), ["1", "1", "2", "3"]);
    for options in ["-n 1", "-n 3 -o 0"] {
        assert_eq!(mapped(&samse(&lab, options, &[&gapped])), [false], "{options}");
    }
    let score = |options| samse(&lab, options, &[reads[1]])[0].tag("AS").unwrap().to_owned();
    assert_eq!(["-M 3", "-M 6"].map(score), ["45", "40"]);
}

#[test]
fn hits_are_counted_in_tags_that_come_before_any_text() {
    let lab = Lab::new();
    let (twice, near) = (&lab.one[100..150], &lab.one[500..550]);
    lab.write(
        "ref.fa",
        format!(">one\n{}\n>two\n{twice}{}{}\n", lab.one, lab.two, with_errors(near, &[25])),
    );
    let records = samse(&lab, "-n 2", &[&lab.one[900..950], twice, near]);
    let tags = |record: &Record| ["XT", "X0", "X1"].map(|tag| record.tag(tag).unwrap()).join(" ");
    assert_eq!(records.iter().map(tags).collect::<Vec<_>>(), ["U 1 0", "R 2 0", "U 1 1"]);
    assert!(records[1].mapq() == 0 && records[1].tag("XA").is_some());
    let run = lab.shell(r"lfmap aln ref.fa reads.fq -f x.sai; lfmap samse -n 0 -r '@RG\tID:a' ref.fa x.sai reads.fq");
    for record in run.records() {
        let before_text = record.0[11..].iter().take_while(|field| &field[3..4] != "Z");
        assert_eq!(
            before_text.map(|field| &field[..2]).collect::<Vec<_>>(),
            ["NM", "XT", "X0", "X1", "XM", "XO", "XG"]
        );
        assert_eq!((record.tag("RG"), record.tag("XA")), (Some("a"), None));
    }
    assert!(lab.align("", &[twice])[0].tag("XT").is_none());
}

#[test]
fn qualities_are_converted_and_trimmed() {
    let lab = Lab::new();
    let read = format!("{}{}", &lab.one[..50], with_errors(&lab.one[50..60], &[0, 2, 4, 6, 8, 9]));
    lab.write("old.fq", format!("@r\n{read}\n+\n{}{}\n", "h".repeat(50), "B".repeat(10)));
    let run = |options: &str| {
        lab.shell(&format!("lfmap aln {options} ref.fa old.fq | lfmap samse ref.fa - old.fq"))
            .records()
    };
    assert_eq!(mapped(&run("-I")), [false]);
    let trimmed = &run("-I -q 15")[0];
    assert_eq!((trimmed.cigar(), &trimmed.0[10][48..52]), ("50M10S", "II##"));
}

#[test]
fn sampe_pairs_the_reads_of_fastq_or_bam() {
    let lab = Lab::new();
    lab.shell("for n in 1 2; do cat $n.fq | lfmap aln ref.fa - > $n.sai || exit; done").text();
    let proper =
        |records: &[Record]| records.iter().filter(|record| record.flag() & 2 != 0).count();
    let pairs = lab.run("sampe -a 200 ref.fa 1.sai 2.sai 1.fq 2.fq").records();
    assert!(proper(&pairs) == 120 && pairs.iter().all(|record| record.tag("XT") == Some("U")));
    // Of the 60 fragments, 39 are no longer than 319.
    assert_eq!(proper(&lab.run("sampe -A -a 319 ref.fa 1.sai 2.sai 1.fq 2.fq").records()), 2 * 39);
    lab.write("single.fq", fastq([("single", &lab.two[..80])]));
    let mixed =
        "paste <(paste - - - - < 1.fq) <(paste - - - - < 2.fq) | tr '\\t' '\\n' | cat - single.fq";
    lab.shell(&format!("{mixed} | lfmap align -p -o all.bam ref.fa -")).text();
    for (options, count) in [("-b", 121), ("-b0", 1), ("-b1", 60), ("-b -1 -2", 120)] {
        let records = lab
            .shell(&format!("lfmap aln {options} ref.fa all.bam | lfmap samse ref.fa - all.bam"))
            .records();
        assert!(records.len() == count && records.iter().all(|record| record.flag() & 1 == 0));
    }
    lab.shell("for n in 1 2; do lfmap aln -b$n ref.fa all.bam > b$n.sai; done").text();
    assert_eq!(lab.run("sampe ref.fa b1.sai b2.sai all.bam all.bam").records(), pairs);
    lab.run("sampe ref.fa b1.sai b1.sai all.bam all.bam").refused(&["-b -2"]);
    lab.write_pairs(&lab.pairs(5));
    let few = |options: &str| {
        proper(&lab.run(&format!("sampe {options} ref.fa 1.sai 2.sai 1.fq 2.fq")).records())
    };
    assert_eq!([few("-P"), few("-a 200")], [10, 0]);
}

#[test]
fn options_are_noted_or_refused_and_so_is_a_foreign_sai() {
    let lab = Lab::new();
    let run = lab.run("aln -o 2 -e -1 -i 0 -d 5 -l 1024 -k 2 -m 9 -R 3 -L -N ref.fa 1.fq -f 1.sai");
    assert_eq!((run.text(), run.stderr.matches("has no meaning here").count()), ("", 10));
    for (command, cause) in [
        ("aln -B 6 ref.fa 1.fq", "-B"),
        ("aln -n -0.5 ref.fa 1.fq", "fraction"),
        ("aln ref.fa none.fq", "none.fq"),
        ("aln none.fa 1.fq", "none.fa"),
        ("aln ref.fa 1.fq -f 1.fq", "also an input"),
        ("samse ref.fa 1.fq 1.sai", "not a .sai"),
        ("samse -f 1.sai ref.fa 1.sai 1.fq", "also an input"),
    ] {
        lab.run(command).refused(&[cause]);
    }
    let own = lab.read("1.sai");
    for (bytes, cause) in [
        (&b"SAI\x01\x03\0\0\0"[..], "real bwa"),
        (b"", "empty"),
        (&own[..own.len() - 1], "damaged"),
    ] {
        lab.write("bad.sai", bytes);
        lab.run("samse ref.fa bad.sai 1.fq").refused(&["bad.sai: ", cause]);
    }
    lab.shell("lfmap aln -n 1 ref.fa 2.fq > 2.sai; lfmap sampe ref.fa 1.sai 2.sai 1.fq 2.fq")
        .refused(&["2.sai: ", "other options"]);
}

#[test]
fn any_changed_byte_of_a_sai_is_refused_and_the_first_format_opens() {
    let lab = Lab::new();
    let whole = lab.run("aln -n 2 ref.fa 1.fq").stdout;
    for at in 0..whole.len() {
        let mut flipped = whole.clone();
        flipped[at] ^= [1, 2, 3][at % 3];
        for bytes in [&whole[..at], &flipped] {
            lab.write("bad.sai", bytes);
            lab.run("samse ref.fa bad.sai 1.fq").refused(&["bad.sai: "]);
        }
    }
    lab.write("old.sai", "lfmap sai 1\n-n 0 -M 3 -O 11 -E 4 -q 0 -o 0 -t 1\n");
    let now = lab.shell("lfmap aln -n 0 -o 0 ref.fa 1.fq | lfmap samse ref.fa - 1.fq").records();
    assert!(lab.run("samse ref.fa old.sai 1.fq").records() == now && mapped(&now).contains(&false));
}

#[test]
fn numbers_are_taken_as_bwa_takes_them() {
    let lab = Lab::new();
    let sai = |options: &str| lab.run(&format!("aln {options} ref.fa 1.fq"));
    for (given, meant) in [
        ("-n 2.0", "-n 1"),
        ("-n 0.0", "-n 0"),
        ("-R -1 -l -1 -k 2.0 -m 1e6 -i -1 -d -1 -B -1 -q -1 -n 3", "-n 3"),
        ("-o -1 -M 4.0 -q 999", "-o 0 -M 4 -q 255"),
    ] {
        assert_eq!(sai(given).text(), sai(meant).text(), "{given}");
    }
    assert!(sai("-n 2.0").warnings()[0].contains("allows 1 difference"));
    sai("-M 501").refused(&["from 1 to 500"]);
    lab.write("x.sai", sai("-t -1").stdout);
    for options in ["-a 200000", "-A -a 9999999 -n -1 -N -1 -o -1", "-a 0 -n 1e10"] {
        let records = lab.run(&format!("sampe {options} ref.fa x.sai x.sai 1.fq 2.fq")).records();
        assert!(records.len() == 120 && records.iter().all(|record| record.flag() & 2 != 0));
    }
}

#[test]
fn every_short_read_within_three_mismatches_is_placed_and_its_near_copy_listed() {
    let lab = Lab::new();
    lab.write(
        "ref.fa",
        format!(">one\n{}\n>near\n{}\n", lab.one, with_errors(&lab.one[50..70], &[9])),
    );
    let spread =
        |len: usize| with_errors(&lab.one[100 * len..][..len], &[len / 5, len / 2, len * 4 / 5]);
    let reads: Vec<String> = (22..45).map(spread).collect();
    let records = samse(&lab, "-n 3", &reads.iter().map(String::as_str).collect::<Vec<_>>());
    assert!(records.iter().zip(22..).all(|(record, len)| record.place() == ("one", 100 * len + 1)));
    assert_eq!(samse(&lab, "-n 2", &[&lab.one[50..70]])[0].tag("XA"), Some("near,+1,20M,1;"));
}

#[test]
fn an_overhang_is_not_written_as_an_insertion() {
    let lab = Lab::new();
    let (end, last) = (lab.one.len(), &lab.one[lab.one.len() - 1..]);
    let read = format!("{}{last}", with_errors(&[&lab.one[end - 48..], last].concat(), &[48]));
    assert!(!samse(&lab, "-n 3", &[&read])[0].cigar().contains('I'));
}

#[test]
fn sampe_rescues_a_mate_beyond_n_and_says_how_sure_each_is_alone() {
    let lab = Lab::new();
    let gapped = revcomp(&[&lab.one[1200..1250], &lab.one[1258..1308]].concat());
    lab.write("a.fq", fastq([("pair".to_owned(), &lab.one[1000..1100])]));
    lab.write("b.fq", fastq([("pair".to_owned(), &gapped)]));
    lab.shell("for n in a b; do lfmap aln ref.fa $n.fq > $n.sai || exit; done").text();
    let records = lab.run("sampe ref.fa a.sai b.sai a.fq b.fq").records();
    let tags = |record: &Record| ["XT", "SM", "AM"].map(|tag| record.tag(tag).unwrap()).join(" ");
    assert_eq!(records.iter().map(tags).collect::<Vec<_>>(), ["U 60 0", "M 0 0"]);
    assert!(records[1].flag() & 2 != 0 && records[1].cigar().contains("8D"));
}
