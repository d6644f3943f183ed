//! Building, storing, opening and inspecting an index.

use std::path::Path;

use crate::accuracy::Simulator;
use crate::support::*;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");

#[test]
fn the_file_is_the_same_for_any_budget_and_threads() {
    let lab = Lab::new();
    lab.write("ref.fa", format!(">c\n{}\n", bases(3, 600_000)));
    let refusal = lab.run("index --memory 1M ref.fa");
    refusal.refused(&["needs --memory "]);
    let least = refusal.stderr.split("needs --memory ").nth(1).unwrap().split(' ').next().unwrap();
    lab.run("index -t 1 ref.fa").text();
    for options in [&format!("--memory {least} -t 2"), "--memory 2G -t 7 -a bwtsw"] {
        lab.run(&format!("index {options} -p other ref.fa")).text();
        assert!(lab.read("other.lfx") == lab.read("ref.fa.lfx"));
    }
}

#[test]
fn every_name_and_sampling_rate_gives_the_same_records() {
    let lab = Lab::new();
    let in_memory = lab.run("align ref.fa 1.fq 2.fq");
    assert!(in_memory.stderr.contains("indexed in memory") && !lab.path("ref.fa.lfx").exists());
    lab.run("align --mmap ref.fa 1.fq").refused(&["--mmap"]);
    lab.run("index ref.fa").text();
    lab.run("index --sa-sample 37 -p sparse ref.fa").text();
    for reference in ["ref.fa", "ref.fa.lfx", "sparse", "--mmap sparse.lfx"] {
        let run = lab.run(&format!("align {reference} 1.fq 2.fq"));
        assert!(run.records() == in_memory.records() && !run.stderr.contains("in memory"));
    }
}

#[test]
fn the_sampling_rate_does_not_sway_the_choice_among_a_repeat_s_copies() {
    let (lab, mut sim) = (Lab::new(), Simulator::new(1));
    let unit = sim.dna(300);
    lab.write("ref.fa", format!(">c\n{}\n", sim.family(&unit, 400, 40).concat()));
    let reads: Vec<String> =
        (0..600).map(|number| sim.drift(&unit[number % 200..][..40 + number % 61], 50)).collect();
    let with_rate = |rate: u32| {
        lab.run(&format!("index --sa-sample {rate} ref.fa")).text();
        lab.align("", &reads.iter().map(String::as_str).collect::<Vec<_>>())
    };
    assert!(with_rate(2) == with_rate(8));
}

#[test]
fn an_index_cut_or_flipped_anywhere_is_refused() {
    let (lab, whole) =
        (Lab::new(), std::fs::read(Path::new(FIXTURES).join("format1.lfx")).unwrap());
    let open = |bytes: &[u8]| {
        lab.write("bad.lfx", bytes);
        lfmap::Index::open(lab.path("bad.lfx")).err().expect("it opened").to_string()
    };
    for at in 0..whole.len() {
        assert!(open(&whole[..at]).contains("cut short"));
        let mut flipped = whole.clone();
        flipped[at] ^= 1 << (at % 8);
        let kind = match at {
            0..=7 => "not an lfmap index",
            9..=11 => "newer",
            _ => "damaged",
        };
        assert!(open(&flipped).contains(kind), "{at}");
        if at % 97 == 0 {
            lab.run("align --mmap bad.lfx 1.fq").refused(&[kind, "lfmap index"]);
        }
    }
    assert!(open(&[&whole[..], b"\0"].concat()).contains("damaged"));
}

#[test]
fn a_changed_fasta_is_noticed_and_a_copied_one_is_not() {
    let lab = Lab::new();
    lab.run("index ref.fa").text();
    for harmless in [
        "touch -d tomorrow ref.fa",
        "cp ref.fa copy; mv copy ref.fa",
        "fold -w 50 ref.fa > copy; mv copy ref.fa",
        "mv ref.fa moved",
    ] {
        assert_eq!(lab.shell(&format!("{harmless}; lfmap align ref.fa 1.fq")).records().len(), 60);
    }
    lab.write(
        "ref.fa",
        format!(">one first\n{}\n>two\n{}\n", with_errors(&lab.one, &[12_345]), lab.two),
    );
    lab.run("align ref.fa 1.fq").refused(&["ref.fa: ", "changed", "lfmap index"]);
    lab.run("index -p ref moved").refused(&["ref.fa: ", "another prefix"]);
}

#[test]
fn a_failed_build_leaves_the_older_index_and_nothing_else_that_opens() {
    let lab = Lab::new();
    lab.run("index ref.fa").text();
    let (files, old) = (lab.files(), lab.read("ref.fa.lfx"));
    lab.shell("ulimit -f 8; lfmap index --sa-sample 2 ref.fa").refused(&["ref.fa.lfx: "]);
    assert_eq!(lab.files(), files);
    lab.write("large.fa", format!(">c\n{}\n", bases(4, 1_000_000)));
    let killed = lab.shell(r#""$LFMAP" index large.fa 2> log & until grep -q indexing log; do :; done; kill -KILL $!; wait $!"#);
    assert!(
        killed.code == Some(137)
            && !lab.path("large.fa.lfx").exists()
            && lab.read("ref.fa.lfx") == old
    );
    // The header is written last, so this is what a kill during the write leaves.
    lab.write("unfinished.lfx", [&[0; 192][..], &old[192..]].concat());
    lab.run("inspect unfinished.lfx").refused(&["not an lfmap index"]);
}

#[test]
fn an_index_of_each_released_format_opens_whole() {
    let (lab, fixtures) = (Lab::new(), Path::new(FIXTURES));
    std::fs::copy(fixtures.join("format1.lfx"), lab.path("old.lfx")).unwrap();
    assert_eq!(
        lab.run("extract old").text(),
        std::fs::read_to_string(fixtures.join("format1.fa")).unwrap()
    );
    let inspected = lab.run("inspect --verify old");
    for line in [
        "format\t1\n",
        "bases\t196\n",
        "sa_sample\t8\n",
        "section\tbwt\t256\n",
        "bwt_runs_a_row\t0.",
        "contig\ttiny\t5\t252fe4e1c9aa67ce660443056dfa3799\n",
        "verified\tyes\n",
    ] {
        assert!(inspected.text().contains(line), "{line}");
    }
    assert_eq!(
        lab.run("search old CGATTTATGCCTTCC").text(),
        "first\t0\t15\tCGATTTATGCCTTCC\t0\t+\n"
    );
}

#[test]
fn the_map_of_unique_pieces_is_stored_checked_and_made_for_an_index_without_one() {
    let (lab, fixtures) = (Lab::new(), Path::new(FIXTURES));
    for name in ["format1.fa", "format1.lfx", "format4.lfx"] {
        std::fs::copy(fixtures.join(name), lab.path(name)).unwrap();
    }
    let inspected = lab.run("inspect --verify format4.lfx");
    for line in ["format\t4\n", "section\tunique\t40\n", "verified\tyes\n"] {
        assert!(inspected.text().contains(line), "{line}");
    }
    let fasta = lab.run("extract format4.lfx").text().to_owned();
    assert_eq!(fasta.as_bytes(), lab.read("format1.fa"));
    // The first two lines have no N, so the map speaks for them.
    lab.shell("head -3 format1.fa > read.fa").text();
    let align = |index: &str| lab.run(&format!("align --explain {index} read.fa")).records();
    assert!(align("format1.lfx") == align("format4.lfx"));
    let mut flipped = lab.read("format4.lfx");
    *flipped.iter_mut().nth_back(39).unwrap() ^= 1;
    lab.write("bad.lfx", flipped);
    lab.run("align bad.lfx 1.fq").refused(&["its unique section fails its checksum"]);
}
