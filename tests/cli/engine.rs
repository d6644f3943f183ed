//! `lfmap::run` is the command: the same options and the same files. It can also be stopped.

use std::fs;
use std::io::{self, Write};
use std::sync::Mutex;
use std::time::Duration;

use lfmap::{Aligner, Cancel, Config, ErrorKind, Event, Index, Read, Report};

use crate::support::*;

/// From the words of a command line with long options alone. The files are in the lab.
fn config(lab: &Lab, line: &str) -> Config {
    let mut config = Config::default();
    for word in line.split_whitespace() {
        match word.strip_prefix("--").map(|option| option.split_once('=').ok_or(option)) {
            Some(Ok((name @ ("lanes" | "output"), file))) => {
                config.set(name, lab.path(file)).unwrap()
            }
            Some(Ok((name, value))) => config.set(name, value).unwrap(),
            Some(Err(flag)) => config.set(flag, "true").unwrap(),
            None if config.reads.is_none() => config.reads = Some(lab.path(word)),
            None => config.mates = Some(lab.path(word)),
        }
    }
    config
}

fn run(lab: &Lab, line: &str) -> lfmap::Result<Report> {
    lfmap::run(&config(lab, line).check()?, &lab.path("ref.fa"), |_| (), &Cancel::default())
}

#[test]
fn the_files_and_the_counts_are_the_command_s() {
    let lab = Lab::new();
    let mut pairs = lab.pairs(400);
    let copies: Vec<_> =
        pairs[..30].iter().map(|pair| (pair.0.clone() + "x", pair.1.clone())).collect();
    pairs.extend(copies);
    lab.write_pairs(&pairs);
    lab.write("c.fq", fastq(pairs.iter().map(|(name, mates)| (name, mates[0].replace('C', "T")))));
    lab.write("lanes.tsv", "reads1\treads2\tID\tSM\n1.fq\t2.fq\ta\ts\nc.fq\t\tb\ts\n");
    for (output, options) in [
        ("o.sam", "1.fq 2.fq --clip=1,3 --band=5000"),
        ("o.bam", "--lanes=lanes.tsv --mark-duplicates"),
        ("o.cram", "1.fq 2.fq --mark-duplicates"),
        ("o.cram", "c.fq --bisulfite=non-directional"),
        ("o.sam", "1.fq --mismatches=1 --all --sort"),
    ] {
        let line = format!("--output={output} {options}");
        let command = lab.run(&format!("align ref.fa {line}"));
        assert_eq!(command.text(), "");
        let (expected, mut config) = (lab.read(output), config(&lab, &line));
        fs::remove_file(lab.path(output)).unwrap();
        // Under an emulator the command has another name.
        let header = lab.run("align ref.fa 1.fq").header("@PG").concat();
        let name = header.split_once("CL:").unwrap().1.trim_end_matches(" align ref.fa 1.fq");
        config.command_line = vec![format!("{name} align ref.fa {line}").into()];
        let notes = Mutex::new(Vec::new());
        let listen = |event: Event| {
            if let Event::Note(text) = event {
                notes.lock().unwrap().push(text.to_owned());
            }
        };
        let reference = lab.path("ref.fa").canonicalize().unwrap();
        let report =
            lfmap::run(&config.check().unwrap(), &reference, listen, &Cancel::default()).unwrap();
        assert!(lab.read(output) == expected, "{line}");
        let counts = format!("{} reads, {} mapped", report.reads, report.mapped);
        let notes = notes.into_inner().unwrap();
        assert!(command.stderr.contains(&counts) && notes.concat().contains(&counts));
        assert_eq!(
            report.duplicates.map(|count| count >= 60),
            config.mark_duplicates.then_some(true)
        );
    }
}

#[test]
fn every_option_of_the_command_can_be_set() {
    let help = Lab::new().run("align --help");
    let starts_option = |line: &&str| line.starts_with("  -") || line.starts_with("      --");
    let options = help.text().lines().filter(starts_option).map(|line| {
        let long = line.split_once("--").expect(line).1;
        long.split([' ', '[']).next().unwrap()
    });
    let options: Vec<&str> = options.filter(|&name| name != "help").collect();
    assert!(options.len() > 50);
    for name in options {
        let changes = |value: &&str| {
            let mut config = Config::default();
            config.set(name, value).is_ok()
                && format!("{config:?}") != format!("{:?}", Config::default())
        };
        let choices = help
            .text()
            .lines()
            .filter_map(|line| line.trim().strip_prefix("- ")?.split(':').next());
        assert!(["true", "1"].into_iter().chain(choices).any(|value| changes(&value)), "{name}");
    }
}

#[test]
fn errors_have_kinds() {
    let lab = Lab::new();
    lab.write("bad.fq", "@read\nACGT\n+\nII\n");
    for (line, kind) in [
        ("missing.fq", ErrorKind::Io(io::ErrorKind::NotFound)),
        ("bad.fq", ErrorKind::Invalid),
        ("", ErrorKind::Usage),
        ("1.fq --all", ErrorKind::Usage),
        ("1.fq --mismatches=4", ErrorKind::Usage),
        ("1.fq --alternative-ratio=NaN", ErrorKind::Usage),
    ] {
        assert_eq!(
            run(&lab, &format!("--output=o.sam {line}")).unwrap_err().kind(),
            kind,
            "{line}"
        );
        assert!(!lab.path("o.sam").exists());
    }
}

#[test]
fn a_loaded_index_serves_the_runs_that_it_suits() {
    let lab = Lab::new();
    let (index, cancel) = (Index::build(lab.path("ref.fa")).unwrap(), Cancel::default());
    let with_index = |line: &str| lfmap::run(&config(&lab, line).check()?, &index, |_| (), &cancel);
    assert_eq!(
        with_index("--output=a.sam 1.fq 2.fq").unwrap(),
        run(&lab, "--output=b.sam 1.fq 2.fq").unwrap()
    );
    assert_eq!(lab.text("a.sam"), lab.text("b.sam"));
    assert!(with_index("--output=a.sam --bisulfite=pbat 1.fq").is_err());
    assert!(with_index("--output=ref.fa 1.fq").unwrap_err().to_string().contains("also an input"));
}

#[test]
fn a_run_can_be_cancelled_at_each_of_its_events() {
    let lab = Lab::new();
    lab.write("o.bam", "old");
    let (files, reference) = (lab.files(), lab.path("ref.fa"));
    let plan = config(&lab, "--output=o.bam --mark-duplicates 1.fq 2.fq").check().unwrap();
    for last in 0.. {
        let (cancel, heard) = (Cancel::default(), Mutex::new(0));
        let listen = |_: Event| {
            let mut heard = heard.lock().unwrap();
            if *heard == last {
                cancel.cancel();
            }
            *heard += 1;
        };
        // It is too late once the summary begins.
        let Err(error) = lfmap::run(&plan, &reference, listen, &cancel) else {
            return assert!(last > 8 && lab.read("o.bam") != b"old");
        };
        assert_eq!(error.kind(), ErrorKind::Cancelled);
        assert!(lab.files() == files && lab.text("o.bam") == "old");
    }
}

#[test]
fn a_cancelled_run_lets_go_of_a_pipe_that_stalls() {
    let lab = Lab::new();
    lab.shell("mkfifo pipe").text();
    let plan = config(&lab, "--output=o.sam pipe").check().unwrap();
    for sent in [None, Some(lab.read("1.fq")), Some(gzip(&lab.read("1.fq"))[..500].to_vec())] {
        let (cancel, reference) = (Cancel::default(), lab.path("ref.fa"));
        std::thread::scope(|scope| {
            let running = scope.spawn(|| lfmap::run(&plan, &reference, |_| (), &cancel));
            let writer = sent.map(|bytes| {
                let mut pipe = fs::File::create(lab.path("pipe")).unwrap();
                pipe.write_all(&bytes).unwrap();
                pipe
            });
            std::thread::sleep(Duration::from_millis(100));
            cancel.cancel();
            assert_eq!(running.join().unwrap().unwrap_err().kind(), ErrorKind::Cancelled);
            // A child that another test is starting may hold the pipe for a moment.
            let is_let_go = |mut pipe: fs::File| {
                (0..1000).any(|_| {
                    std::thread::sleep(Duration::from_millis(5));
                    pipe.write(b"A").is_err()
                })
            };
            assert!(writer.is_none_or(is_let_go) && !lab.path("o.sam").exists());
        });
    }
}

#[test]
fn an_aligner_honours_its_plan_or_refuses_it() {
    let lab = Lab::new();
    lab.write("ref.fa", format!(">one\n{}\n>copy\n{}\n", lab.one, &lab.one[..500]));
    let (plain, converted) = (&lab.one[100..180], lab.one[900..980].replace('C', "T"));
    for (options, bases, count) in [
        ("--secondary", plain, 2),
        ("--mismatches=0 --all", plain, 2),
        ("--min-score=81", plain, 0),
        ("--bisulfite=directional", &converted, 1),
    ] {
        let plan = config(&lab, options).check().unwrap();
        let index = Index::load(lab.path("ref.fa"), &plan, |_| (), &Cancel::default()).unwrap();
        let mut aligner = Aligner::with_plan(&index, &plan).unwrap().clone();
        let hits = aligner.align(&[Read::new(b"read0", bases.as_bytes())]).unwrap().remove(0);
        let own = hits.iter().map(|hit| {
            ((index.contigs()[hit.contig].name(), hit.start as usize + 1), hit.secondary)
        });
        let records = lab.align(options, &[bases]);
        let mapped = records.iter().filter(|record| record.flag() & 4 == 0);
        assert!(
            hits.len() == count
                && own.eq(mapped.map(|record| (record.place(), record.flag() & 256 != 0))),
            "{options}"
        );
        assert_eq!(index.count(b"ACGT", 0).is_err(), options.contains("bisulfite"));
        assert!(
            Aligner::with_plan(
                &index,
                &config(&lab, &format!("{options} --sort")).check().unwrap()
            )
            .is_err()
        );
    }
}

#[test]
fn qualities_that_are_not_phred_33_are_refused() {
    let lab = Lab::new();
    let index = Index::build(lab.path("ref.fa")).unwrap();
    for (quality, is_valid) in
        [(0, false), (32, false), (33, true), (126, true), (127, false), (255, false)]
    {
        let mut qualities = [b'I'; 80];
        qualities[79] = quality;
        let read = Read::new(b"read", &lab.one.as_bytes()[..80]).with_qualities(&qualities);
        assert_eq!(Aligner::new(&index).align(&[read]).is_ok(), is_valid);
        assert_eq!(Aligner::new(&index).align_pairs(&[[read; 2]]).is_ok(), is_valid);
    }
}
