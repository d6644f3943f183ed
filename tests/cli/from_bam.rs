//! Reads, tags and header lines that come from BAM.

use crate::formats::bgzf_block;
use crate::support::*;

/// A record with no place. Each tag is its name, type and bytes.
pub fn record(name: &str, flag: u16, bases: &str, tags: &[&str]) -> Vec<u8> {
    let mut body = vec![0xff; 8];
    body.extend([name.len() as u8 + 1, 0, 0x48, 0x12, 0, 0]);
    body.extend(flag.to_le_bytes());
    body.extend((bases.len() as u32).to_le_bytes());
    body.extend([0xff; 8].into_iter().chain([0; 4]).chain(name.bytes()).chain([0]));
    let code = |base: &u8| "=ACMGRSVTWYHKDBN".find(*base as char).unwrap() as u8;
    body.extend(
        bases.as_bytes().chunks(2).map(|two| code(&two[0]) << 4 | two.get(1).map_or(0, code)),
    );
    body.extend(vec![30; bases.len()]);
    for tag in tags {
        body.extend(tag.bytes().chain((tag.as_bytes()[2] == b'Z').then_some(0)));
    }
    [&(body.len() as u32).to_le_bytes()[..], &body].concat()
}

/// Writes `in.bam`, which lists a contig if its header does.
pub fn write_bam(lab: &Lab, header: &str, records: &[Vec<u8>]) {
    let contigs: &[u8] =
        if header.contains("@SQ") { b"\x01\0\0\0\x02\0\0\0c\0\x09\0\0\0" } else { &[0; 4] };
    let raw = [
        b"BAM\x01",
        &(header.len() as u32).to_le_bytes(),
        header.as_bytes(),
        contigs,
        &records.concat(),
    ];
    lab.write("in.bam", [bgzf_block(&raw.concat()), bgzf_block(b"")].concat());
}

fn backwards(text: &str) -> String {
    text.chars().rev().collect()
}

#[test]
fn tags_in_the_order_of_the_bases_follow_them() {
    let lab = Lab::new();
    let split = format!("{}NNNNNNNN{}", revcomp(&lab.two[100..140]), &lab.one[7000..7060]);
    let qualities: String = (0..108).map(|at| char::from(b'!' + at % 90)).collect();
    for (flag, bases, qualities_in_file) in
        [(4, split.clone(), qualities.clone()), (16, revcomp(&split), backwards(&qualities))]
    {
        let tags =
            [&format!("OQZ{qualities_in_file}"), &format!("E2Z{bases}"), "MMZC+m,1;", "RXZACC"];
        write_bam(&lab, "", &[record("split", flag, &bases, &tags)]);
        let [whole, part] = &lab.run("align ref.fa in.bam").records()[..] else { panic!() };
        assert_eq!((whole.tag("OQ"), whole.tag("MM")), (Some(&*qualities), Some("C+m,1;")));
        assert_eq!((part.flag(), part.cigar()), (2064, "68H40M"));
        assert_eq!((part.tag("OQ"), part.tag("MM")), (Some(&*backwards(&qualities[..40])), None));
        for record in [whole, part] {
            assert_eq!((record.tag("E2"), record.tag("RX")), (Some(record.bases()), Some("ACC")));
        }
        let soft = &lab.run("align -Y ref.fa in.bam").records()[1];
        assert_eq!(
            (soft.tag("OQ"), soft.tag("MM")),
            (Some(&*backwards(&qualities)), Some("C+m,1;"))
        );
    }
}

#[test]
fn what_an_earlier_alignment_left_is_dropped() {
    let lab = Lab::new();
    let tags = ["BQZ@@", "UQC\x05", "PGZbwa", "X0C\x01", "XTAU", "XMZACGT", "OAZc,1,+,50M,9,0;"];
    for (header, kept) in [("@SQ\tSN:c\tLN:9\n", "XM OA"), ("", "X0 XT XM OA")] {
        write_bam(&lab, header, &[record("read", 0, &lab.one[..50], &tags)]);
        let record = &lab.run("align ref.fa in.bam").records()[0];
        let names = tags.iter().map(|tag| &tag[..2]).filter(|name| record.tag(name).is_some());
        assert_eq!(names.collect::<Vec<_>>().join(" "), kept);
    }
    write_bam(&lab, "", &[record("read", 0, "AC==T", &[])]);
    lab.run("align ref.fa in.bam").refused(&["in.bam: record 1 ('read')", "'='"]);
}

#[test]
fn a_read_whose_mate_was_filtered_out_is_single_but_a_parted_pair_is_refused() {
    let lab = Lab::new();
    let run = |reads: &[(&str, u16)]| {
        let records = reads.iter().map(|&(name, flag)| record(name, flag, &lab.one[..50], &[]));
        write_bam(&lab, "", &records.collect::<Vec<_>>());
        lab.run("align -I 300 ref.fa in.bam")
    };
    let filtered = run(&[("a", 141), ("b", 77), ("b", 141), ("c", 77)]);
    assert!(filtered.records().iter().map(|record| record.flag() & 0xc1).eq([0, 65, 129, 0]));
    assert!(matches!(filtered.warnings()[..], [warning] if warning.contains("single reads")));
    run(&[("a", 77), ("b", 77), ("a", 141), ("b", 141)]).refused(&["record 3 ('a')", "collate"]);
    let names: Vec<String> = (0..500).map(|number| format!("p{number}")).collect();
    let first_mates: Vec<_> = names.iter().map(|name| (name.as_str(), 77)).collect();
    assert_eq!(run(&first_mates).records().len(), names.len());
}

#[test]
fn bam_needs_its_end_block() {
    let lab = Lab::new();
    write_bam(&lab, "", &[record("read", 4, &lab.one[..50], &[])]);
    lab.write("in.bam", lab.read("in.bam").strip_suffix(&bgzf_block(b"")[..]).unwrap());
    lab.run("align ref.fa in.bam").refused(&["end-of-file block"]);
}

#[test]
fn chains_of_programs_are_mended_and_continued() {
    let lab = Lab::new();
    for (given, expected) in [
        ("b>a a", "b>a a lfmap>b"),
        ("a b", "a b lfmap>a lfmap.1>b"),
        ("a a>a b>a", "a a.1>a b>a.1 lfmap>b"),
        ("a>gone", "a lfmap>a"),
        ("a>b b>a c>a", "a>b b c>a lfmap>c"),
        ("lfmap lfmap.1>lfmap", "lfmap lfmap.1>lfmap lfmap.2>lfmap.1"),
    ] {
        let lines =
            given.split(' ').map(|link| format!("@PG\tID:{}\n", link.replace('>', "\tPP:")));
        write_bam(&lab, &lines.collect::<String>(), &[]);
        let run = lab.run("align ref.fa in.bam");
        let links = run.header("@PG").into_iter().map(|line| {
            let ids = line
                .split('\t')
                .filter_map(|field| field.strip_prefix("ID:").or(field.strip_prefix("PP:")));
            ids.collect::<Vec<_>>().join(">")
        });
        assert_eq!(links.collect::<Vec<_>>().join(" "), expected);
    }
    write_bam(&lab, "@PG\tID:b\tPP:a\n@PG\tID:a\tPN:theirs\n", &[]);
    let run = lab.run(r"align -H @PG\tID:a ref.fa in.bam");
    assert_eq!(
        run.header("@PG")[..3],
        ["@PG\tID:a", "@PG\tID:b\tPP:a.1", "@PG\tID:a.1\tPN:theirs"]
    );
}

#[test]
fn read_groups_and_comments_are_inherited_unless_replaced() {
    let lab = Lab::new();
    let header =
        "@RG\tID:a\tSM:x\tSM:y\tDS:é\tLB:l\r\n@RG\tSM:z\n@RG\tID:b\n@CO\t\n@CO\tone\t\ttwo\n";
    write_bam(&lab, header, &[record("read", 4, &lab.one[..50], &["RGZa", "LBZl"])]);
    let run = lab.run("align ref.fa in.bam");
    assert_eq!(run.header("@RG"), ["@RG\tID:a\tSM:x\tDS:é\tLB:l", "@RG\tID:b"]);
    assert_eq!(run.header("@CO"), ["@CO\t", "@CO\tone\t\ttwo"]);
    assert!(run.records()[0].tag("LB") == Some("l") && run.stderr.contains("left out"));
    let run = lab.run(r"align -R @RG\tID:new ref.fa in.bam");
    let record = &run.records()[0];
    assert_eq!(
        (run.header("@RG"), record.tag("RG"), record.tag("LB")),
        (vec!["@RG\tID:new"], Some("new"), None)
    );
    assert!(run.stderr.contains("in place of the BAM file's 2"));
    write_bam(&lab, &(0..100_000).map(|cell| format!("@RG\tID:{cell}\n")).collect::<String>(), &[]);
    assert_eq!(lab.run("align ref.fa in.bam").header("@RG").len(), 100_000);
}

#[test]
fn a_read_group_that_is_not_ascii_is_spelled_alike_in_the_header_and_the_tags() {
    let lab = Lab::new();
    write_bam(&lab, "@RG\tID:é1\n", &[record("read", 4, &lab.one[..50], &["RGZé1"])]);
    let run = lab.run("align ref.fa in.bam");
    assert_eq!((run.header("@RG"), run.records()[0].tag("RG")), (vec!["@RG\tID:__1"], Some("__1")));
    lab.run(r"align -R @RG\tID:é ref.fa 1.fq").refused(&["ASCII"]);
}

#[test]
fn a_tag_that_names_no_read_group_is_warned_of() {
    let lab = Lab::new();
    let records = ["RGZa", "RGZb"].map(|tag| record(tag, 4, &lab.one[..50], &[tag]));
    write_bam(&lab, "@RG\tID:a\n", &records);
    let warns = |options: &str| {
        let run = lab.run(&format!("align {options}ref.fa in.bam"));
        run.warnings().iter().any(|warning| warning.contains("no @RG line, such as 'b'"))
    };
    assert_eq!(["", r"-H @RG\tID:b ", r"-R @RG\tID:c "].map(warns), [true, false, false]);
}
