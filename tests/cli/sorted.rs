//! Sorting, the indexes, CRAM and lanes. noodles reads the files here, and samtools does in CI.

use std::fs::File;

use noodles_sam::alignment::io::Write;

use crate::support::{Lab, Record, bases, fastq, revcomp};

/// Adds pairs that are split, far apart, half mapped, unmapped and in a repeat to the usual ones.
fn varied(count: usize) -> Lab {
    let lab = Lab::new();
    let (one, two) = (&lab.one, &lab.two);
    lab.write(
        "ref.fa",
        format!(">one\n{one}\n>empty\n{}\n>two\n{two}{}\n", bases(3, 500), &one[..400]),
    );
    let mut pairs = lab.pairs(count);
    for (number, (_, mates)) in pairs.iter_mut().enumerate() {
        let (foreign, other) = (bases(number as u64 + 10, 80), &two[number % 2900..][..80]);
        match number % 23 {
            1 => mates[0] = format!("{}{}", &mates[0][..45], &other[..35]),
            2 => mates[1] = revcomp(other),
            3 => mates[number % 2] = foreign,
            4 => *mates = [foreign.clone(), foreign],
            5 => mates[0].replace_range(40..42, ""),
            6 => mates[0].replace_range(30..31, "NTT"),
            7 => mates[1] = revcomp(&mates[0]),
            _ => {}
        }
    }
    lab.write_pairs(&pairs);
    lab
}

/// The order of `samtools sort`.
fn by_coordinate(mut records: Vec<Record>) -> Vec<Record> {
    records.sort_by_key(|record| {
        let (contig, position) = record.place();
        (
            ["one", "empty", "two", "*"].iter().position(|&name| name == contig),
            position,
            record.flag() & 16,
        )
    });
    records
}

fn as_text<R: noodles_sam::alignment::Record>(
    header: &noodles_sam::Header,
    records: impl Iterator<Item = std::io::Result<R>>,
) -> Vec<Record> {
    let mut writer = noodles_sam::io::Writer::new(Vec::new());
    records.for_each(|record| writer.write_alignment_record(header, &record.unwrap()).unwrap());
    let text = String::from_utf8(writer.into_inner()).unwrap();
    text.lines().map(|line| Record(line.split('\t').map(String::from).collect())).collect()
}

/// The records that overlap a region, by looking at all of them.
fn overlapping(records: &[Record], contig: &str, start: usize, end: usize) -> Vec<Record> {
    let overlaps = |record: &&Record| {
        let ops = record.cigar().split_inclusive(char::is_alphabetic);
        let lengths = ops.filter_map(|op| op.strip_suffix(['M', 'D'])?.parse::<usize>().ok());
        let (name, first) = record.place();
        name == contig && first <= end && first + lengths.sum::<usize>().max(1) > start
    };
    records.iter().filter(overlaps).cloned().collect()
}

const REGIONS: [(&str, usize, usize); 5] = [
    ("one", 1, 1),
    ("one", 16_385, 16_385),
    ("one", 9000, 19_999),
    ("empty", 1, 500),
    ("two", 700, 3300),
];

#[test]
fn sorted_records_are_the_unsorted_ones_in_samtools_order() {
    let lab = varied(1500);
    for options in ["-a", "-M -R @RG\\tID:a", "--mismatches 2 --all"] {
        let unsorted = lab.run(&format!("align ref.fa 1.fq 2.fq {options}")).records();
        let sorted = lab.run(&format!("align ref.fa 1.fq 2.fq {options} --sort --memory 100K"));
        assert_eq!(sorted.header("@HD"), ["@HD\tVN:1.6\tSO:coordinate"]);
        assert!(sorted.records() == by_coordinate(unsorted), "{options}");
    }
}

#[test]
fn a_bam_file_and_its_index_give_each_region_s_records() {
    let lab = varied(3000);
    let expected = by_coordinate(lab.run("align ref.fa 1.fq 2.fq").records());
    lab.run("align ref.fa 1.fq 2.fq --sort -o out.bam").text();
    let builder = noodles_bam::io::indexed_reader::Builder::default();
    let mut reader = builder.build_from_path(lab.path("out.bam")).unwrap();
    let header = reader.read_header().unwrap();
    assert!(as_text(&header, reader.records()) == expected);
    for (contig, start, end) in REGIONS {
        let query = reader.query(&header, &format!("{contig}:{start}-{end}").parse().unwrap());
        let found = as_text(&header, query.unwrap().records());
        assert!(found == overlapping(&expected, contig, start, end), "{contig}:{start}-{end}");
    }
}

#[test]
fn a_cram_file_and_its_index_give_each_region_s_records() {
    let lab = varied(7000);
    let mut fasta = noodles_fasta::io::Reader::new(std::io::BufReader::new(
        File::open(lab.path("ref.fa")).unwrap(),
    ));
    let contigs = noodles_fasta::Repository::new(fasta.records().flatten().collect::<Vec<_>>());
    let command = "align ref.fa 1.fq 2.fq -R @RG\\tID:a";
    let unsorted = lab.run(command).records();
    let sorted = by_coordinate(unsorted.clone());
    // CRAM has no MAPQ for an unmapped read.
    let read = |records: Vec<Record>| -> Vec<Record> {
        let zeroed = |mut record: Record| {
            record.0[4] = record.0[4].replace("255", "0");
            record
        };
        records.into_iter().map(zeroed).collect()
    };
    for (options, expected) in [("", &unsorted), (" --sort", &sorted)] {
        lab.run(&format!("{command} -o out.cram{options}")).text();
        let builder = noodles_cram::io::reader::Builder::default();
        let builder = builder.set_reference_sequence_repository(contigs.clone());
        let mut reader = builder.build_from_path(lab.path("out.cram")).unwrap();
        let header = reader.read_header().unwrap();
        let found = read(as_text(&header, reader.records(&header)));
        assert_eq!(found.len(), expected.len());
        found.iter().zip(expected).for_each(|(found, expected)| assert_eq!(found, expected));
        let index = noodles_cram::crai::fs::read(lab.path("out.cram.crai"));
        assert_eq!(index.is_ok(), !options.is_empty());
        for (index, (contig, start, end)) in index.iter().cycle().zip(REGIONS) {
            let region = format!("{contig}:{start}-{end}").parse().unwrap();
            let found =
                read(as_text(&header, reader.query(&header, index, &region).unwrap().records()));
            let mapped =
                |records: Vec<Record>| records.into_iter().filter(|record| record.flag() & 4 == 0);
            assert!(
                mapped(found).eq(mapped(overlapping(expected, contig, start, end))),
                "{contig}:{start}"
            );
        }
    }
}

#[test]
fn the_bytes_do_not_depend_on_threads_or_memory_and_a_thousand_spills_take_few_files() {
    let lab = varied(12_000);
    // The header holds the command line, so the records start in a block or container of their own.
    let records_of = |name: &str| {
        let bytes = lab.read(name);
        let after_header = if name.ends_with("bam") {
            usize::from(u16::from_le_bytes([bytes[16], bytes[17]])) + 1
        } else {
            26 + 17 + usize::from(u16::from_le_bytes([bytes[26], bytes[27]]))
        };
        bytes[after_header..].to_vec()
    };
    for name in ["out.bam", "out.cram"] {
        let command = format!("lfmap align -v 4 ref.fa 1.fq 2.fq --mark-duplicates -o {name}");
        let spills = |limits: &str| -> usize {
            let run = lab.shell(&format!("ulimit -n 32; {command} {limits}"));
            run.text();
            run.stderr.split("spilled ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap()
        };
        assert_eq!(spills("-t 1"), 0);
        let expected = records_of(name);
        for (limits, least) in [("-t 3 --memory 1K", 1000), ("-t 2 --memory 3M", 1)] {
            assert!(spills(limits) >= least && records_of(name) == expected, "{name} {limits}");
        }
    }
}

#[test]
fn no_reads_make_a_whole_file_with_an_index() {
    let lab = Lab::new();
    lab.write("none.fq", "");
    lab.run("align ref.fa none.fq --mark-duplicates --duplicate-metrics m.txt -o out.bam").text();
    lab.run("align ref.fa none.fq --sort -o out.cram").text();
    assert_eq!(
        noodles_bam::bai::fs::read(lab.path("out.bam.bai")).unwrap().reference_sequences().len(),
        2
    );
    assert_eq!(noodles_cram::crai::fs::read(lab.path("out.cram.crai")).unwrap(), []);
    assert!(lab.text("m.txt").trim_end().ends_with("ESTIMATED_LIBRARY_SIZE"));
}

#[test]
fn a_failure_leaves_the_earlier_files_and_nothing_else() {
    let lab = varied(3000);
    let command = "align --mark-duplicates --duplicate-metrics m.txt -o out.bam ref.fa";
    lab.run(&format!("{command} 1.fq")).text();
    lab.write("bad.fq", lab.text("2.fq") + "@late\nACGT\n+\nII\n");
    lab.shell("mkfifo slow.fq").text();
    let state = || (lab.files(), ["out.bam", "out.bam.bai", "m.txt"].map(|name| lab.read(name)));
    let before = state();
    lab.run(&format!("{command} bad.fq --memory 50K")).refused(&["record 3001"]);
    lab.shell(&format!("ulimit -f 20; lfmap {command} 2.fq --memory 50K"))
        .refused(&["temporary file", "too large"]);
    lab.shell(&format!("ulimit -f 20; lfmap {command} 2.fq")).refused(&["out.bam", "too large"]);
    // Once more than a pipe holds has been written, lfmap is at work.
    let killed = lab.shell(&format!(
        "\"$LFMAP\" {command} slow.fq --memory 50K & {{ cat 1.fq 2.fq; kill $!; wait $!; }} > slow.fq"
    ));
    assert_eq!(killed.code, Some(128 + 15));
    assert!(state() == before);
}

#[test]
fn no_index_outlives_its_file() {
    let lab = Lab::new();
    lab.shell("ln -s out.bam link.bam").text();
    let indexes =
        || -> Vec<String> { lab.files().into_iter().filter(|name| name.ends_with('i')).collect() };
    for (output, left) in [
        ("out.bam --sort", &["out.bam.bai"][..]),
        ("link.bam --sort", &["link.bam.bai"]),
        ("link.bam", &[]),
    ] {
        ["out.bam.bai", "out.bam.csi", "out.bai"].iter().for_each(|name| lab.write(name, "old"));
        lab.run(&format!("align ref.fa 1.fq -o {output}")).text();
        assert_eq!(indexes(), left);
        assert!(left.iter().all(|name| lab.read(name).starts_with(b"BAI")));
    }
    lab.shell("lfmap align ref.fa 1.fq --sort --bam -o /dev/stdout > piped.bam").text();
    assert!(indexes().is_empty());
}

#[test]
fn an_index_is_removed_under_every_name_of_its_file_and_no_other() {
    for (before, output, stale, others) in [
        (
            ": > o.bam; ln o.bam t.bam; ln -s o.bam s.bam",
            "o.bam",
            "t.bam.bai t.bai s.bam.csi",
            "p.bai",
        ),
        (
            "mkdir d; ln -s d/b.bam a.bam; ln -s c.bam d/b.bam",
            "a.bam",
            "d/b.bam.bai d/c.bai",
            "c.bai",
        ),
        (": > o.bam", "o.cram", "o.cram.bai o.cram.csi o.cram.crai o.crai", "o.bai o.bam.bai"),
        (":", "o.tmp --bam", "o.bai o.tmp.bai o.tmp.crai", "o.crai"),
        (": > o.bam", "o.tmp --bam", "o.tmp.bai", "o.bai"),
    ] {
        let lab = Lab::new();
        let command = format!("lfmap align ref.fa 1.fq -o {output}");
        lab.shell(&format!("{before}; touch {stale} {others}; {command}")).text();
        assert!(stale.split(' ').all(|name| !lab.path(name).exists()), "{stale}");
        assert!(others.split(' ').all(|name| lab.path(name).exists()), "{others}");
    }
}

#[test]
fn hard_links_keep_a_file_with_its_own_index() {
    for linked in ["o.bam o.bam.bai", "o.bam.bai"] {
        let lab = Lab::new();
        let command = "lfmap align --sort -o o.bam ref.fa 1.fq";
        lab.shell(&format!("{command}; mkdir far; ln {linked} far")).text();
        let old = lab.read("o.bam.bai");
        lab.shell(&format!("{command} 2.fq")).text();
        let new = lab.read("o.bam.bai");
        assert!(new != old && !lab.files().iter().any(|name| name.starts_with('.')));
        assert!(
            lab.read("far/o.bam.bai") == if lab.path("far/o.bam").exists() { new } else { old }
        );
        let time = |name| lab.path(name).metadata().unwrap().modified().unwrap();
        assert!(time("o.bam.bai") >= time("o.bam"));
    }
}

#[test]
fn memory_with_no_unit_draws_a_warning() {
    let lab = Lab::new();
    let run = |size: &str| lab.run(&format!("align ref.fa 1.fq --sort --memory {size}"));
    assert!(run("4000").warnings()[0].contains("4000 bytes") && run("4M").warnings().is_empty());
}

#[test]
fn what_cannot_be_done_is_refused_before_a_read_is_taken() {
    let lab = Lab::new();
    // Opening this would wait for ever.
    lab.shell("mkfifo never.fq").text();
    for (options, cause) in [
        ("--sort --temp-dir lost", "lost"),
        ("--sort --temp-dir ref.fa", "--temp-dir"),
        ("--sort -o lost/out.bam", "lost"),
        ("--mark-duplicates --duplicate-metrics lost/m.txt", "lost"),
        ("--mark-duplicates --duplicate-metrics out.bam -o out.bam", "the same file"),
        ("--mark-duplicates --umi-tag UMI", "two characters"),
        ("--sort --umi-tag RX", "--mark-duplicates"),
        // A pipe alone could hold a sorted BAM file, for which --memory counts.
        ("2.fq --memory 1G", "--sort"),
        ("--lanes lanes.tsv", "--lanes"),
    ] {
        lab.shell(&format!("lfmap align ref.fa never.fq {options}")).refused(&[cause]);
    }
    lab.run("align ref.fa 1.fq --sort -o out.bam --report out.bam.bai").refused(&["the same file"]);
    lab.run("align ref.fa 1.fq --mark-duplicates --umi-tag RX").refused(&["-C"]);
    lab.write("ref.fa", format!(">one\n{}\n>rna\nACGU\n", lab.one));
    lab.run("align ref.fa 1.fq -o out.cram").refused(&["rna has some", "write BAM"]);
    assert_eq!(lab.files(), ["1.fq", "2.fq", "never.fq", "ref.fa"]);
}

#[test]
fn lanes_give_the_records_of_their_own_runs() {
    let lab = varied(2500);
    let far = (0..300).map(|number| &lab.one[number * 50..][..900 + number % 30]);
    let named = |mate: fn(&str) -> String| {
        fastq(far.clone().map(mate).zip(0..).map(|(read, n)| (format!("far{n}"), read)))
    };
    lab.write("far1.fq", named(|fragment| fragment[..80].to_owned()));
    lab.write("far2.fq", named(|fragment| revcomp(fragment)[..80].to_owned()));
    lab.shell("cp 1.fq single.fq; : > none.fq").text();
    let lanes =
        [("a", "1.fq 2.fq"), ("b", "far1.fq far2.fq"), ("c", "none.fq"), ("d", "single.fq")];
    let rows = lanes.map(|(id, files)| format!("{id},s,{}\r\n", files.replace(' ', ",")));
    lab.write("lanes.csv", "\u{feff}ID,SM,reads1,reads2\r\n".to_owned() + &rows.concat());
    let alone = lanes
        .map(|(id, files)| lab.run(&format!("align ref.fa {files} -R @RG\\tID:{id}")).records());
    assert!(alone[1].iter().all(|record| record.flag() & 2 != 0));

    let together = lab.run("align ref.fa --lanes lanes.csv");
    assert_eq!(together.header("@RG"), lanes.map(|(id, _)| format!("@RG\tID:{id}\tSM:s")));
    assert!(together.records() == alone.concat());
    for threads in [1, 16] {
        let sorted = lab.run(&format!("align ref.fa --lanes lanes.csv --sort -t {threads}"));
        assert!(sorted.records() == by_coordinate(alone.concat()));
    }
    for (rows, cause) in [
        ("a,1.fq\nb,./1.fq", "listed twice"),
        ("a,1.fq\na,2.fq", "lane 2"),
        ("a,1.fq\nb,.", "directory"),
    ] {
        lab.write("bad.csv", format!("ID,reads1\n{rows}"));
        lab.run("align ref.fa --lanes bad.csv").refused(&["bad.csv", cause]);
    }
    lab.run("align ref.fa --lanes lanes.csv -o far2.fq").refused(&["also an input"]);
}
