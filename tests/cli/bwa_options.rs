//! bwa mem's options and the command lines of real pipelines, each with its effect.

use crate::support::*;

const READ_GROUP: &str = r"'@RG\tID:a\tSM:b'";

/// Ordinary pairs, and last one whose first read has 40 bases of `two` before 60 of `one`.
fn lab_with_split_pair() -> Lab {
    let lab = Lab::new();
    let mut pairs = lab.pairs(40);
    pairs.push((
        "split".into(),
        [
            format!("{}NNNNNNNN{}", &lab.two[100..140], &lab.one[7000..7060]),
            revcomp(&lab.one[7240..7320]),
        ],
    ));
    lab.write_pairs(&pairs);
    lab.write(
        "both.fq",
        fastq(pairs.iter().flat_map(|(name, mates)| {
            [1, 2].map(|mate| (format!("{name}/{mate} RX:Z:ACGT\tXY:i:7"), &mates[mate - 1]))
        })),
    );
    lab
}

fn split_parts(run: &Run) -> Vec<(u16, String)> {
    let first_read = run
        .records()
        .into_iter()
        .filter(|record| record.name() == "split" && record.flag() & 0x40 != 0);
    first_read.map(|record| (record.flag(), record.cigar().to_owned())).collect()
}

#[test]
fn the_command_lines_of_pipelines() {
    let lab = lab_with_split_pair();
    let parts = |flags: [u16; 2], cigars: [&str; 2]| {
        vec![(flags[0], cigars[0].to_owned()), (flags[1], cigars[1].to_owned())]
    };
    let (soft, hard) = (["48S60M", "40M68S"], ["48S60M", "40M68H"]);

    let sarek =
        lab.shell(&format!("lfmap mem -K 100000000 -Y -B 3 -R {READ_GROUP} -t 2 ref.fa 1.fq 2.fq"));
    assert_eq!(
        (split_parts(&sarek), sarek.header("@RG")),
        (parts([99, 2147], soft), vec!["@RG\tID:a\tSM:b"])
    );
    assert_eq!(
        (sarek.records()[20].tag("AS"), sarek.records()[20].tag("RG")),
        (Some("76"), Some("a"))
    );

    let gatk =
        lab.shell("cat both.fq | lfmap mem -K 100000000 -p -v 3 -t 2 -Y ref.fa /dev/stdin -");
    assert_eq!(gatk.records(), lab.run("mem -Y ref.fa 1.fq 2.fq").records());
    assert!(gatk.warnings()[0].contains("is ignored"));

    let snippy = lab.shell(&format!("lfmap mem -Y -M -R {READ_GROUP} -t 2 ref.fa 1.fq 2.fq"));
    assert_eq!(split_parts(&snippy), parts([99, 355], soft));

    let bcbio = lab.shell(&format!("lfmap mem -c 250 -M -v 1 -R {READ_GROUP} ref.fa 1.fq 2.fq"));
    assert_eq!((split_parts(&bcbio), bcbio.stderr.as_str()), (parts([99, 355], hard), ""));

    let hic = lab.run("mem -SP5M -t8 ref.fa 1.fq 2.fq");
    assert_eq!(split_parts(&hic), parts([97, 353], ["40M68S", "48H60M"]));
    assert!(hic.records().iter().all(|record| record.flag() & 2 == 0));

    let fgbio = lab.shell("lfmap mem -p -C -K 150000000 -Y ref.fa - < both.fq");
    assert!(fgbio.header("@HD")[0].contains("GO:query"));
    assert!(fgbio.records().iter().all(|record| (
        record.tag("RX"),
        record.tag("XY"),
        record.flag() & 1
    ) == (Some("ACGT"), Some("7"), 1)));
}

#[test]
fn a_pair_is_proper_only_if_its_primary_records_are() {
    let lab = lab_with_split_pair();
    assert_eq!(split_parts(&lab.run("mem -5 ref.fa 1.fq 2.fq"))[0], (97, "40M68S".into()));
}

#[test]
fn a_short_five_prime_part_is_sure_if_unique_and_primary_even_in_a_repeat() {
    let lab = Lab::new();
    let (unique, repeat) = (&lab.two[100..130], bases(9, 40));
    let copies: String = (0..200).map(|copy| bases(100 + copy, 20) + &repeat).collect();
    lab.write("ref.fa", format!(">one\n{}\n>two\n{}\n>copies\n{copies}\n", lab.one, lab.two));
    let primary = |part: &str| {
        let record =
            &lab.align("-5 -k 19", &[&format!("{part}NNNNNNNN{}", &lab.one[7000..7110])])[0];
        (record.place().0.to_owned(), record.mapq() >= 30)
    };
    assert_eq!(
        [primary(unique), primary(&repeat)],
        [("two".into(), true), ("copies".into(), false)]
    );
}

#[test]
fn a_mate_vouches_for_a_read_under_the_threshold() {
    let lab = Lab::new();
    lab.write_pairs(&[(
        "pair".into(),
        [lab.one[1000..1080].into(), revcomp(&lab.one[1250..1300])],
    )]);
    let flags = |options: &str| {
        let records = lab.run(&format!("mem -I 300 {options} ref.fa 1.fq 2.fq")).records();
        [records[0].flag(), records[1].flag()]
    };
    assert_eq!(
        [flags("-T 70"), flags("-T 70 -P"), flags("-T 131")],
        [[99, 147], [73, 133], [77, 141]]
    );
}

#[test]
fn scores_change_the_alignment() {
    let lab = Lab::new();
    let shape = |options: &str, read: &str| {
        let record = &lab.align(options, &[read])[0];
        (
            record.cigar().replace(char::is_numeric, ""),
            record.tag("AS").unwrap().parse::<i32>().unwrap(),
        )
    };
    let (whole, deleted) =
        (&lab.one[100..200], format!("{}{}", &lab.one[100..150], &lab.one[153..203]));
    let inserted = format!("{}TTT{}", &lab.one[100..150], &lab.one[150..200]);
    let (frayed_end, adapter) = (
        with_errors(whole, &[95, 97]),
        format!("{}{}", &whole[..60], with_errors(&whole[60..], &(0..40).collect::<Vec<_>>())),
    );
    let gap_then_adapter = format!("{}{}{}", &whole[..28], &whole[29..57], "N".repeat(60));
    let cases = [
        ("-A 2", with_errors(whole, &[50]), "M", 190),
        ("-A 2 -B 3", with_errors(whole, &[50]), "M", 195),
        ("-O 3,9", deleted.clone(), "MDM", 94),
        ("-O 3,9", inserted.clone(), "MIM", 88),
        ("-E 2,3", deleted.clone(), "MDM", 88),
        ("-E 2,3", inserted, "MIM", 85),
        ("-L 5", frayed_end.clone(), "M", 90),
        ("-L 9,2", frayed_end.clone(), "MS", 95),
        ("-L 9,2", revcomp(&frayed_end), "M", 90),
        ("-L 200", adapter, "MS", 60),
        ("-L 200", gap_then_adapter, "MDMS", 49),
        ("-T 101", whole.into(), "*", 0),
        ("-k 60", with_errors(whole, &[50]), "*", 0),
    ];
    for (options, read, ops, score) in cases {
        assert_eq!(shape(options, &read), (ops.into(), score), "{options}");
    }
    let long_gap = format!("{}{}", &lab.one[100..200], &lab.one[240..340]);
    assert_eq!(
        (shape("", &long_gap), shape("-w 39", &long_gap).0.contains('D')),
        (("MDM".into(), 178), false)
    );
    // A cost that the user gives never levels off.
    assert_eq!(["-O 6", "-E 1"].map(|options| shape(options, &long_gap).1), [154; 2]);
}

#[test]
fn a_high_clip_penalty_does_not_favour_a_poor_hit_for_reaching_the_end() {
    let lab = Lab::new();
    let adapter = with_errors(&lab.one[242..252], &(0..10).collect::<Vec<_>>());
    let read = format!("{}{}{adapter}", &lab.one[100..160], &lab.one[162..242]);
    let poor = with_errors(&read, &(40..140).step_by(8).collect::<Vec<_>>());
    lab.write("ref.fa", format!(">one\n{}\n>poor\n{poor}\n", lab.one));
    assert_eq!(lab.align("-L 100", &[&read])[0].place(), ("one", 101));
}

#[test]
fn other_hits_go_to_xa_or_to_secondary_records() {
    let lab = Lab::new();
    let unit = &lab.two[..100];
    let copies: String = (0..4)
        .map(|number| {
            format!(">copy{number}\n{}\n", with_errors(unit, &[20 + number][..number.min(1)]))
        })
        .collect();
    lab.write("ref.fa", format!(">one\n{}\n{copies}", lab.one));
    let listed = |options: &str| {
        lab.align(options, &[unit])[0].tag("XA").map(|list| list.matches(",+1,100M,1;").count())
    };
    assert_eq!(
        [listed(""), listed("-h 3"), listed("-h 2"), listed("-a")],
        [Some(3), Some(3), None, None]
    );
    let all = lab.align("-a", &[unit]);
    assert_eq!(
        all.iter().map(|record| (record.flag(), record.bases() == "*")).collect::<Vec<_>>(),
        [(0, false), (256, true), (256, true), (256, true)]
    );
    lab.write(
        "ref.fa",
        (0..30).map(|number| format!(">copy{number}\n{unit}\n")).collect::<String>(),
    );
    assert!(lab.align("-a -c 3", &[unit]).len() < lab.align("-a", &[unit]).len());
}

#[test]
fn the_insert_model_and_the_unpaired_penalty_decide_pairs() {
    let lab = Lab::new();
    let proper = |model: &str| {
        lab.run(&format!("mem -I {model} ref.fa 1.fq 2.fq"))
            .records()
            .iter()
            .filter(|record| record.flag() & 2 != 0)
            .count()
    };
    assert_eq!(
        [proper("320"), proper("900,10"), proper("320,30,300,1"), proper("320,30,400,1,RF")],
        [120, 0, 4, 0]
    );
    let mate = with_errors(&lab.one[1220..1300], &[30, 50]);
    lab.write("ref.fa", format!(">one\n{}\n>better\n{mate}\n", lab.one));
    lab.write_pairs(&[("pair".into(), [lab.one[1000..1080].into(), revcomp(&mate)])]);
    let contig = |options: &str| {
        lab.run(&format!("mem -I 300 {options} ref.fa 1.fq 2.fq")).records()[1].place().0.to_owned()
    };
    assert_eq!([contig("-U 17"), contig("-U 3"), contig("-P")], ["one", "better", "better"]);
}

#[test]
fn a_hit_on_an_alt_contig_does_not_lower_its_twin_s_mapq() {
    let lab = Lab::new();
    let alt = with_errors(&lab.one[4000..4600], &[330, 360, 385]);
    lab.write("ref.fa", format!(">one\n{}\n>alt\n{alt}\n", lab.one));
    for name in ["ref.fa.alt", "ref.fa.64.alt"] {
        lab.write(name, "@SQ\tSN:one\nalt\t0\tone\t4001\n");
        let found = |options: &str, read: &str| {
            lab.align(options, &[read])
                .iter()
                .map(|record| (record.flag(), record.place().0.to_owned(), record.mapq()))
                .collect::<Vec<_>>()
        };
        assert_eq!(found("", &alt[..100]), [(0, "one".into(), 60)]);
        assert_eq!(found("", &alt[300..450]), [(0, "one".into(), 60), (2048, "alt".into(), 60)]);
        assert_eq!(found("-j", &alt[..100])[0].2, 0);
        assert!(lab.run("mem ref.fa reads.fq").header("@SQ")[1].ends_with("AH:*"));
        lab.run(&format!("mem -o {name} ref.fa reads.fq")).refused(&["also an input"]);
        std::fs::remove_file(lab.path(name)).unwrap();
    }
}

#[test]
fn a_short_read_keeps_its_mapq_among_many_alt_contigs() {
    let lab = Lab::new();
    let alts: String =
        (0..40).map(|copy| format!(">alt{copy}\n{}\n", &lab.one[4000..4200])).collect();
    lab.write("ref.fa", format!(">one\n{}\n{alts}", lab.one));
    lab.write("ref.fa.alt", (0..40).map(|copy| format!("alt{copy}\n")).collect::<String>());
    let reads: Vec<_> = (4010..4030).map(|from| &lab.one[from..from + 32]).collect();
    for record in lab.align("", &reads) {
        assert_eq!((record.place().0, record.mapq() >= 30), ("one", true), "{record:?}");
    }
}

#[test]
fn header_lines_are_added_and_checked() {
    let lab = Lab::new();
    lab.write("lines.txt", "@HD\tVN:1.5\n@PG\tID:lfmap\tPN:lfmap\n@RG\\tID:x\\tLB:\n");
    let run = lab.run(r"mem -H @CO\tnote -H lines.txt ref.fa 1.fq");
    assert_eq!(
        [run.header("@HD"), run.header("@CO"), run.header("@RG")],
        [["@HD\tVN:1.5"], ["@CO\tnote"], ["@RG\tID:x"]]
    );
    assert!(run.header("@PG")[1].starts_with("@PG\tID:lfmap.1\tPN:lfmap\tPP:lfmap\t"));
    lab.run(r"mem -H @SQ\tSN:other\tLN:5 ref.fa 1.fq").refused(&["@SQ"]);
    lab.run(r"mem -H @HD\tVN:1.6\tSO:coordinate ref.fa 1.fq").refused(&["not sorted"]);
    lab.run(r"mem -R @RG\tSM:a ref.fa 1.fq").refused(&["-R", "ID"]);
    lab.write("ref.fa", ">c\nacgtn\n");
    assert_eq!(
        lab.run("mem ref.fa 1.fq").header("@SQ"),
        ["@SQ\tSN:c\tLN:5\tM5:252fe4e1c9aa67ce660443056dfa3799"]
    );
}

#[test]
fn other_options_are_noted_or_refused_by_name() {
    let lab = Lab::new();
    let plain = lab.run("mem ref.fa 1.fq").records();
    for option in [
        "-d 100", "-r 1.5", "-y 20", "-D 0.5", "-W 0", "-s 9", "-G 9", "-N 9", "-Q 9", "-X 0.4",
        "-1",
    ] {
        let run = lab.run(&format!("mem {option} ref.fa 1.fq"));
        assert_eq!(run.stderr.matches(&format!("{} has no meaning", &option[..2])).count(), 1);
        assert_eq!(run.records(), plain);
    }
    for option in ["-V", "-u"] {
        lab.run(&format!("mem {option} ref.fa 1.fq")).refused(&[&option[..2], "not supported"]);
    }
    lab.run("mem --mismatches 1 -k 20 ref.fa 1.fq").refused(&["--min-seed"]);
    lab.run("mem --all ref.fa 1.fq").refused(&["--mismatches"]);
}

#[test]
fn bam_output_read_back_as_input_gives_the_same_records() {
    let lab = lab_with_split_pair();
    let direct = lab.shell(&format!("lfmap mem -p -C -R {READ_GROUP} ref.fa both.fq"));
    lab.shell(&format!("lfmap mem -p -C -R {READ_GROUP} -o out.bam ref.fa both.fq")).text();
    let again = lab.run("mem ref.fa out.bam");
    let sorted_tags = |run: &Run| {
        let mut records = run.records();
        records.iter_mut().for_each(|record| record.0[11..].sort());
        records
    };
    assert_eq!(
        (sorted_tags(&again), again.header("@RG")),
        (sorted_tags(&direct), direct.header("@RG"))
    );
}

#[test]
fn a_lone_h_shows_the_common_options_within_two_screens() {
    let lab = Lab::new();
    let (short, long) = (lab.run("align -h"), lab.run("align --help"));
    assert!(short.text().lines().count() <= 60, "{}", short.text());
    for common in ["<REF>", "--threads", "--read-group", "--mark-duplicates", "--help", "Examples"]
    {
        assert!(short.text().contains(common), "{common}");
    }
    for rare in ["--gap-open", "--max-alternatives"] {
        assert!(long.text().contains(rare) && !short.text().contains(rare), "{rare}");
    }
    assert_eq!(lab.run("mem -h").text(), short.text());
}

#[test]
fn an_h_that_lost_its_number_is_an_error() {
    let lab = Lab::new();
    lab.write_pairs(&lab.pairs(3));
    assert_eq!(lab.run("mem -h 7 ref.fa 1.fq").records().len(), 3);
    for arguments in ["mem ref.fa 1.fq -h", "mem -h -t 2 ref.fa 1.fq", "mem -h ref.fa 1.fq 2.fq"] {
        let run = lab.run(arguments);
        assert!(run.code == Some(2) && run.stdout.is_empty(), "{arguments}");
    }
}
