//! The run-length index beside the ordinary one, and `search --by-contig`.

use std::path::Path;

use crate::support::*;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");

/// Holds 150 relatives of the first 3,000 bases of `one`, indexed as `plain` and as `runs`.
fn outbreak() -> (Lab, [Run; 2]) {
    let (lab, mut rng) = (Lab::new(), fastrand::Rng::with_seed(1));
    let mut genomes = vec![lab.one[..3000].to_owned()];
    let mut fasta = String::new();
    for number in 0..150 {
        let mut genome = with_errors(&genomes[rng.usize(0..genomes.len())], &[rng.usize(0..3000)]);
        if number % 10 == 0 {
            genome.remove(rng.usize(0..2900));
        }
        genomes.push(genome.clone());
        if number % 5 == 0 {
            let at = 100 * rng.usize(0..28);
            genome.replace_range(at..at + 100, &"N".repeat(100));
        }
        fasta += &format!(">g{number}\n{genome}\n");
    }
    lab.write("all.fa", fasta);
    let runs = ["index -p plain all.fa", "index --collection -p runs all.fa"]
        .map(|command| lab.run(command));
    (lab, runs)
}

#[test]
fn both_kinds_of_index_give_the_same_answers() {
    let (lab, _) = outbreak();
    let cut =
        |number: usize| with_errors(&lab.one[number * 97..][..5 + number], &[number * 3 % 40]);
    let patterns: Vec<String> = (0..30).map(cut).chain(["NNNNNNNNNNNNGG".into()]).collect();
    lab.write("patterns", patterns.join("\n"));
    lab.write(
        "reads.fq",
        fastq(
            patterns[15..30]
                .iter()
                .enumerate()
                .map(|(number, bases)| (format!("r{number}"), bases)),
        ),
    );
    let both =
        |command: &str| ["plain", "runs"].map(|index| lab.run(&command.replace("REF", index)));
    for options in [
        "--mismatches 0",
        "--mismatches 1",
        "--count --mismatches 3",
        "--longest-suffix",
        "--by-contig",
    ] {
        let [plain, runs] = both(&format!("search {options} --patterns patterns REF"));
        assert!(plain.text() == runs.text(), "{options}");
    }
    for command in ["extract REF", "extract --mmap REF g5:90-400"] {
        let [plain, runs] = both(command);
        assert!(plain.text() == runs.text(), "{command}");
    }
    let [plain, runs] = both("align --mismatches 2 --all REF reads.fq");
    assert!(plain.records().len() > 1000 && plain.records() == runs.records());
    let scores = both("align REF 1.fq 2.fq").map(|run| {
        let records = run.records();
        let whole =
            records.iter().filter(|record| record.flag() & 0x902 == 2 && record.cigar() == "80M");
        whole.map(|record| record.name().to_owned()).collect::<Vec<_>>()
    });
    assert!(scores[0].len() > 100 && scores[0] == scores[1]);
    // The FASTA's stand-ins are not those of the index.
    lab.shell("fold -w 70 all.fa > runs.fa; lfmap search runs ACGTACGT && lfmap extract runs")
        .text();
    lab.shell("sed -i 2s/A/C/ runs.fa; lfmap search runs ACGTACGT").refused(&["changed"]);
    std::fs::remove_file(lab.path("runs.fa")).unwrap();
    assert!(lab.run("inspect --verify runs").text().ends_with("verified\tyes\n"));
}

#[test]
fn each_kind_says_when_the_other_would_be_much_smaller() {
    let (lab, [plain, runs]) = outbreak();
    assert!(plain.stderr.contains("with --collection") && !runs.stderr.contains("--collection"));
    assert!(lab.read("runs.lfx").len() * 10 < lab.read("plain.lfx").len());
    assert!(!lab.run("index ref.fa").stderr.contains("--collection"));
    assert!(lab.run("index --collection ref.fa").stderr.contains("without --collection"));
    lab.run("index --collection --sa-sample 4 ref.fa").refused(&["--sa-sample"]);
    lab.write("large.fa", format!(">c\n{}\n", bases(3, 700_000)));
    lab.run("index --collection --memory 64M large.fa").refused(&["runs", "without --collection"]);
}

#[test]
fn by_contig_counts_each_contig_once_at_its_best_hit() {
    let (lab, primer) = (Lab::new(), bases(7, 24));
    let with = |places: &[usize]| with_errors(&primer, places);
    let contigs = [
        ("twice", format!("{}TT{primer}", with(&[3]))),
        ("reverse", revcomp(&primer)),
        ("two", with(&[1, 20])),
        ("three", with(&[1, 9, 20])),
        ("four", with(&[1, 5, 9, 20])),
        ("dropout", format!("{}N{}", &primer[..9], &primer[10..])),
    ];
    lab.write("x.fa", contigs.map(|(name, bases)| format!(">{name}\n{bases}\n")).concat());
    for (options, pattern, expected) in [
        ("", &primer[..], "2\t0\t1\t1\t2\tfour,dropout"),
        ("--mismatches 1 ", &primer, "2\t0\t*\t*\t4\ttwo,three,four,dropout"),
        ("--mismatches 0 ", "N", "6\t*\t*\t*\t0\t*"),
    ] {
        let run = lab.run(&format!("search --by-contig {options}x.fa {pattern}"));
        assert_eq!(run.text(), format!("{pattern}\t{expected}\n"));
    }
}

#[test]
fn the_first_run_length_format_opens_whole_and_any_damage_is_refused() {
    check_fixture(2);
}

#[test]
fn the_current_run_length_format_opens_whole_and_any_damage_is_refused() {
    check_fixture(6);
}

fn check_fixture(format: u32) {
    let (lab, fixtures) = (Lab::new(), Path::new(FIXTURES));
    let whole = std::fs::read(fixtures.join(format!("format{format}.lfx"))).unwrap();
    lab.write("old.lfx", &whole);
    assert_eq!(
        lab.run("extract old").text(),
        std::fs::read_to_string(fixtures.join("format1.fa")).unwrap()
    );
    let inspected = lab.run("inspect --verify old");
    assert!(
        inspected.text().starts_with(&format!("format\t{format}\n"))
            && inspected.warnings().is_empty()
    );
    let index = lfmap::Index::open(lab.path("old.lfx")).unwrap();
    assert_eq!(index.locate(b"CGATTTATGCCTTCC", 0).unwrap()[0].start, 0);
    index.save(lab.path("copy.lfx")).unwrap();
    lab.run("inspect --verify copy").text();
    for at in 0..whole.len() {
        let mut flipped = whole.clone();
        flipped[at] ^= 1 << (at % 7 + 1);
        for bytes in [&whole[..at], &flipped] {
            lab.write("bad.lfx", bytes);
            assert!(lfmap::Index::open(lab.path("bad.lfx")).is_err(), "{at}");
        }
    }
}
