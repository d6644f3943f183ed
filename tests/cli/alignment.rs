//! What the records say.

use crate::support::*;

const EXAMPLE: [&str; 3] = [
    concat!(env!("CARGO_MANIFEST_DIR"), "/data/dwv.fa"),
    concat!(env!("CARGO_MANIFEST_DIR"), "/data/SRR059298_1.fq.gz"),
    concat!(env!("CARGO_MANIFEST_DIR"), "/data/SRR059298_2.fq.gz"),
];

fn example(lab: &Lab, threads: &str, instructions: Option<&str>) -> Run {
    lab.command(["align", "-t", threads])
        .args(EXAMPLE)
        .envs(instructions.map(|name| ("LFMAP_SIMD", name)))
        .output()
        .unwrap()
        .into()
}

#[test]
fn records_are_the_same_for_any_threads_and_instruction_set() {
    let lab = Lab::new();
    let expected = example(&lab, "1", None).records();
    assert!(
        expected.len() >= 10_000
            && expected.iter().filter(|record| record.flag() & 2 != 0).count() > 5000
    );
    for threads in ["2", "7"] {
        assert!(example(&lab, threads, None).records() == expected);
    }
    let refusal = example(&lab, "1", Some("abacus"));
    refusal.refused(&["LFMAP_SIMD", "portable"]);
    for name in refusal.stderr.trim().split_once("this machine has ").unwrap().1.split(", ") {
        assert!(example(&lab, "2", Some(name)).records() == expected, "{name}");
    }
}

#[test]
fn sam_lines_equal_those_of_noodles() {
    use noodles_sam::alignment::io::Write;
    let run = example(&Lab::new(), "2", None);
    let mut reader = noodles_sam::io::Reader::new(run.text().as_bytes());
    let (header, mut writer) =
        (reader.read_header().unwrap(), noodles_sam::io::Writer::new(Vec::new()));
    writer.write_header(&header).unwrap();
    for record in reader.record_bufs(&header) {
        writer.write_alignment_record(&header, &record.unwrap()).unwrap();
    }
    assert!(*writer.get_ref() == run.stdout);
}

#[test]
fn pairs_have_their_flags_mate_fields_and_summary() {
    let lab = Lab::new();
    let run = lab.run("align ref.fa 1.fq 2.fq");
    let records = run.records();
    assert_eq!(records[2].0[..9], ["pair1", "83", "one", "259", "60", "80M", "=", "38", "-301"]);
    assert_eq!(records[3].0[..9], ["pair1", "163", "one", "38", "60", "80M", "=", "259", "301"]);
    let md = format!("1{}78", &lab.one[38..39]);
    assert_eq!(
        ["NM", "MD", "AS", "XS", "MC", "MQ"].map(|tag| records[3].tag(tag).unwrap()),
        ["1", &md, "75", "0", "80M", "60"]
    );
    assert_eq!(records[2].bases(), &lab.one[258..338]);
    let mate_score: u32 = records[2].0[10]
        .bytes()
        .map(|letter| u32::from(letter) - 33)
        .filter(|&quality| quality >= 15)
        .sum();
    assert_eq!(records[3].tag("ms"), Some(mate_score.to_string().as_str()));
    for part in [
        "120 reads, 120 mapped",
        "120 properly paired",
        "insert size 3",
        "100.00% at the first try",
        "reads a second",
    ] {
        assert!(run.stderr.contains(part), "{}", run.stderr);
    }
}

#[test]
fn the_printed_model_gives_the_same_records_again() {
    let lab = Lab::new();
    let first = example(&lab, "2", None);
    let model = first.stderr.split("model: -I ").nth(1).unwrap().lines().next().unwrap();
    assert!(
        Run::from(lab.command(["align", "-I", model]).args(EXAMPLE).output().unwrap()).records()
            == first.records()
    );
}

#[test]
fn indels_are_left_aligned_on_both_strands() {
    let lab = Lab::new();
    let (left, right) = (bases(3, 59) + "G", "G".to_owned() + &bases(4, 59));
    lab.write("ref.fa", format!(">c\n{}{left}CACACACA{right}{}\n", bases(5, 100), bases(6, 100)));
    for (middle, cigar, score) in [("CACACA", "60M2D66M", "118"), ("CACACACACA", "60M2I68M", "120")]
    {
        let read = format!("{left}{middle}{right}");
        for record in lab.align("", &[&read, &revcomp(&read)]) {
            assert_eq!(
                (record.cigar(), record.tag("AS"), record.tag("NM")),
                (cigar, Some(score), Some("2"))
            );
        }
    }
}

#[test]
fn a_split_read_has_a_supplementary_record_however_long_the_rest() {
    let lab = Lab::new();
    for len in [70, 900] {
        let records = lab.align(
            "",
            &[&format!("{}NNNNNNNN{}", &lab.one[1000..1000 + len], revcomp(&lab.two[500..545]))],
        );
        assert_eq!(
            (records[0].cigar(), records[1].cigar()),
            (&*format!("{len}M53S"), &*format!("45M{}H", len + 8))
        );
        assert_eq!(
            (records[1].flag(), records[1].place(), records[1].bases()),
            (2064, ("two", 501), &lab.two[500..545])
        );
        assert_eq!(records[0].tag("SA"), Some(&*format!("two,501,-,45M{}S,60,0;", len + 8)));
    }
}

#[test]
fn no_alignment_crosses_a_contig_s_end_and_ambiguous_bases_are_restored() {
    let lab = Lab::new();
    let across = lab.align(
        "",
        &[
            &format!("{}{}", &lab.one[19_940..], &lab.two[..40]),
            &format!("{}{}", &lab.two[2940..], revcomp(&lab.two[2980..])),
        ],
    );
    let found: Vec<_> = across.iter().map(|record| (record.place().0, record.cigar())).collect();
    assert_eq!(found, [("one", "60M40S"), ("two", "60H40M"), ("two", "60M20S")]);
    lab.write("ref.fa", format!(">c\n{}nR{}\n", lab.one[..140].to_lowercase(), &lab.one[142..400]));
    let record = &lab.align("", &[&lab.one[100..200]])[0];
    assert_eq!(
        (record.tag("MD"), record.tag("NM"), record.tag("AS")),
        (Some("40N0R58"), Some("2"), Some("96"))
    );
}

#[test]
fn a_mate_settles_a_repeat_and_rescues_a_read_with_no_seed() {
    let lab = Lab::new();
    lab.write("ref.fa", format!(">one\n{}\n>copy\n{}\n", lab.one, &lab.one[5200..5400]));
    let alone = &lab.align("", &[&lab.one[5220..5300]])[0];
    assert_eq!(
        (alone.mapq(), alone.tag("XS"), alone.tag("XA").unwrap().matches(';').count()),
        (0, Some("80"), 1)
    );
    let noisy = with_errors(&revcomp(&lab.one[9220..9300]), &[13, 26, 39, 52, 65]);
    lab.write_pairs(&[
        ("repeat".into(), [lab.one[5000..5080].into(), revcomp(&lab.one[5220..5300])]),
        ("noisy".into(), [lab.one[9000..9080].into(), noisy]),
    ]);
    let records = lab.run("align -k 19 -I 300 ref.fa 1.fq 2.fq").records();
    assert_eq!(
        [1, 3].map(|at| (records[at].flag(), records[at].place())),
        [(147, ("one", 5221)), (147, ("one", 9221))]
    );
    assert_eq!(records[1].mapq(), 60);
    let unrescued = &lab.run("align -S -k 19 -I 300 ref.fa 1.fq 2.fq").records()[3];
    assert_eq!((unrescued.flag(), unrescued.place()), (133, ("one", 9001)));
}

#[test]
fn a_short_read_is_found_with_a_mismatch_in_each_half() {
    let lab = Lab::new();
    let read = with_errors(&lab.one[700..728], &[8, 19]);
    assert_eq!(lab.align("", &[&read])[0].place(), ("one", 701));
    assert_eq!(lab.align("-T 30", &[&read])[0].flag(), 4);
}

#[test]
fn a_read_with_one_seed_is_sure_if_it_has_no_close_rival() {
    let lab = Lab::new();
    let read = with_errors(&lab.one[700..800], &[17, 19, 30, 32, 43, 45, 56, 58, 69, 71, 82, 91]);
    assert_eq!(lab.align("", &[&read])[0].mapq(), 60);
    let rival = with_errors(&lab.one[650..850], &[112]);
    lab.write("ref.fa", format!(">one\n{}\n>rival\n{rival}\n", lab.one));
    assert!(lab.align("", &[&read])[0].mapq() < 20);
}

#[test]
fn very_short_mates_and_fragments_are_placed() {
    let lab = Lab::new();
    let (fragment, adapter) = (&lab.one[2000..2025], "N".repeat(50));
    let short_mate = revcomp(&with_errors(&lab.one[1274..1300], &[3, 22]));
    lab.write_pairs(&[
        ("short-mate".into(), [lab.one[1000..1098].into(), short_mate]),
        ("short-insert".into(), [format!("{fragment}{adapter}"), revcomp(fragment) + &adapter]),
    ]);
    let records = lab.run("align -I 200,100,600,1 ref.fa 1.fq 2.fq").records();
    let found: Vec<_> = records.iter().map(|record| (record.flag(), record.place().1)).collect();
    assert_eq!(found, [(99, 1001), (147, 1275), (99, 2001), (147, 2001)]);
}

#[test]
fn reads_and_pairs_cross_the_origin_of_a_circular_contig() {
    let lab = Lab::new();
    let across = format!("{}{}", &lab.two[2915..], &lab.two[..15]);
    let records = lab.align("--circular two", &[&across]);
    let found: Vec<_> = records
        .iter()
        .map(|record| (record.flag(), record.place(), record.mapq(), record.cigar()))
        .collect();
    assert_eq!(found, [(0, ("two", 2916), 60, "85M15S"), (2048, ("two", 1), 60, "85H15M")]);
    assert_eq!(lab.align("", &[&across]).len(), 1);
    lab.write_pairs(&[("pair".into(), [lab.two[2850..2930].into(), revcomp(&lab.two[70..150])])]);
    let flags = |options: &str| {
        lab.run(&format!("align -I 300 ref.fa 1.fq 2.fq{options}")).records()[0].flag()
    };
    assert_eq!((flags(" --circular two"), flags("")), (99, 97));
    let summary = lab.run("align -I 300 --circular two ref.fa 1.fq 2.fq").stderr;
    assert!(summary.contains("insert size 300.0 +- 0.0"), "{summary}");
    lab.run("align --circular three ref.fa 1.fq").refused(&["--circular", "three"]);
    // A fragment longer than half its circle.
    lab.write("ref.fa", format!(">two\n{}\n", &lab.two[..500]));
    lab.write_pairs(&[("pair".into(), [lab.two[100..180].into(), revcomp(&lab.two[320..400])])]);
    assert_eq!(flags(" --circular two"), 99);
}

#[test]
fn the_report_holds_counts_and_histograms() {
    let lab = Lab::new();
    lab.run("align --report s1_mqc.json ref.fa 1.fq 2.fq").text();
    let report: serde_json::Value = serde_json::from_slice(&lab.read("s1_mqc.json")).unwrap();
    assert_eq!(report["counts"]["mapped"], 120);
    assert_eq!(report["data"][0]["s1"], serde_json::json!([[60, 120]]));
    assert!(report["data"][1]["s1"].as_array().unwrap().contains(&serde_json::json!([300, 2])));
    lab.run("align --report s2_mqc.json ref.fa 1.fq").text();
    let single: serde_json::Value = serde_json::from_slice(&lab.read("s2_mqc.json")).unwrap();
    assert_eq!(single["data"], serde_json::json!([{"s2": [[60, 60]]}]));
    assert_ne!(single["id"], report["id"]);
    lab.run("align --report /dev/stdout ref.fa 1.fq").refused(&["same file"]);
}

#[test]
fn help_completions_and_man_pages_name_the_options() {
    let lab = Lab::new();
    for arguments in ["align --help", "completions bash", "man align", "man mem"] {
        assert!(lab.run(arguments).text().contains("circular"), "{arguments}");
    }
}
