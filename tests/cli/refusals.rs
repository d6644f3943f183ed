//! Bad input gets one error with the file, the record and the cause.

use crate::formats::bgzf_block;
use crate::support::*;

#[test]
fn junk_after_a_stream_is_called_so() {
    let lab = Lab::new();
    for (format, whole) in compressed(&lab.read("1.fq")) {
        for junk in [&b"\n"[..], b"@r\nACGT\n+\nIIII\n"] {
            lab.write("bad", [&whole[..], junk].concat());
            lab.run("align ref.fa bad").refused(&[format, "followed by junk"]);
        }
    }
}

/// The checksum comes megabytes after the bytes that are wrong.
#[test]
fn corrupt_data_is_not_blamed_on_the_records() {
    let lab = Lab::new();
    lab.write_pairs(&lab.pairs(20_000));
    let long = format!(">c\n{}\n", bases(3, 3_000_000));
    for (text, right, wrong, command) in [
        (lab.text("2.fq"), "\n+\n", "\n-\n", "align ref.fa bad"),
        (lab.text("2.fq"), "@pair7\n", "@pair8\n", "align ref.fa 1.fq bad"),
        (lab.text("2.fq"), "@pair2000\n", "@pair2001\n", "align -I 300 ref.fa 1.fq bad"),
        (lab.text("2.fq"), "@", "#", "search ref.fa --patterns bad"),
        (long, "ACG", "AEG", "index bad"),
    ] {
        let (sound, mut bytes) =
            (gzip(text.as_bytes()), gzip(text.replacen(right, wrong, 1).as_bytes()));
        lab.write("bad", &bytes);
        let run = lab.run(command);
        run.refused(&["bad: record"]);
        assert!(!run.stderr.contains("stream is corrupt"), "{}", run.stderr);
        bytes.splice(bytes.len() - 8.., sound[sound.len() - 8..].iter().copied());
        lab.write("bad", bytes);
        lab.run(command).refused(&["bad: the gzip stream is corrupt", "bad: record"]);
    }
}

#[test]
fn a_cut_or_corrupt_compressed_stream() {
    let lab = Lab::new();
    for (format, whole) in compressed(&lab.read("1.fq")) {
        let mut flipped = whole.clone();
        flipped[whole.len() - 3] ^= 0x10;
        for damaged in [
            &whole[..whole.len() / 2],
            &whole[..whole.len() - 1],
            &flipped,
            &[&whole[..], b"junk after the end"].concat(),
        ] {
            lab.write("bad", damaged);
            lab.run("align ref.fa bad")
                .refused(&["bad: record ", &format!("the {format} stream is")]);
        }
    }
    // Illumina's converter writes no end block. Only in FASTQ does a cut show without it.
    lab.write("bad", bgzf_block(&lab.read("1.fq")));
    assert_eq!(lab.run("align ref.fa bad").records().len(), 60);
    lab.write("bad", bgzf_block(&lab.read("1.fq")[..1000]));
    lab.run("align ref.fa bad").refused(&["bad: record 6", "the file ends"]);
    lab.write("bad", bgzf_block(&lab.read("ref.fa")));
    for arguments in ["align ref.fa bad", "index bad"] {
        lab.run(arguments).refused(&["bad: record ", "end-of-file block"]);
    }
    lab.write("bad", &gzip(&lab.read("ref.fa"))[..3000]);
    lab.run("index bad").refused(&["bad: ", "truncated"]);
}

#[test]
fn a_malformed_record() {
    let lab = Lab::new();
    for (record, cause) in [
        ("@bad\n", "ends before"),
        ("@bad\nACGT\n+\n", "ends after 0 of the record's 4"),
        ("@bad\nACGT\n+\nIII", "ends after 3"),
        ("@bad\nACGT\n+\nIIIII\n", "4 bases but 5 qualities"),
        ("@bad\nACGT\n+\nIII\n@next\nA\n+\nI\n", "4 bases but 3 qualities"),
        ("@bad\nACGT\n+\nII\x7fI\n", "outside the range"),
        ("@bad\nACGT\n+other\nIIII\n", "names another read"),
        ("@bad\nACGT\n@next\nA\n+\nI\n", "next header"),
        ("@bad\nMEEPQ\n+\nIIIII\n", "protein"),
    ] {
        lab.write("reads.fq", lab.text("1.fq") + record);
        lab.run("align ref.fa reads.fq").refused(&["reads.fq: record 61 ('bad')", cause]);
    }
}

#[test]
fn mate_files_that_do_not_belong_together() {
    let lab = Lab::new();
    let (first, second) = (lab.text("1.fq"), lab.text("2.fq"));
    let without = |skipped: usize| {
        second
            .lines()
            .enumerate()
            .filter(|(number, _)| number / 4 != skipped)
            .map(|(_, line)| format!("{line}\n"))
            .collect::<String>()
    };
    lab.write("short.fq", without(59));
    lab.run("align ref.fa 1.fq short.fq").refused(&["1.fq: record 60", "short.fq ends after 59"]);
    lab.run("align ref.fa short.fq 1.fq").refused(&["1.fq: record 60", "short.fq ends after 59"]);
    lab.write("gap.fq", without(9));
    lab.run("align ref.fa 1.fq gap.fq").refused(&[
        "1.fq: record 10 ('pair9')",
        "gap.fq: record 10 ('pair10')",
        "out of step",
    ]);
    lab.write("copy.fq", gzip(first.as_bytes()));
    for mates in ["1.fq", "./1.fq", "copy.fq"] {
        lab.run(&format!("align ref.fa 1.fq {mates}")).refused(&[mates, "twice"]);
    }
}

#[test]
fn a_file_of_the_wrong_kind() {
    let lab = Lab::new();
    for (bytes, cause) in [
        (&b">p53\nMEEPQSDPSV\n"[..], "protein"),
        (b"<!DOCTYPE html>\n<html>", "HTML"),
        (b"\x7fELF\x02\x01\x01\0\0\0", "binary"),
    ] {
        lab.write("wrong", bytes);
        for arguments in ["align wrong 1.fq", "align ref.fa wrong", "index wrong"] {
            lab.run(arguments).refused(&["wrong: ", cause]);
        }
    }
    for (text, cause) in [
        (">a\nAC\n>b\nAC\n>a\nGT\n", "record 3 ('a'): duplicate"),
        (">a\nAC>b\nAC\n", "newline missing"),
        (">\nAC\n", "no name"),
        ("", "no bases"),
    ] {
        lab.write("wrong", text);
        lab.run("index wrong").refused(&["wrong: ", cause]);
    }
    lab.run("align 1.fq ref.fa").refused(&["1.fq: ", "swapped"]);
    lab.run("align ref.fa missing.fq").refused(&["missing.fq: No such file"]);
    lab.run("align missing.fa 1.fq").refused(&["missing.fa: No such file"]);
    lab.run("align ref.fa .").refused(&["directory"]);
}

#[test]
fn another_aligner_s_index() {
    let lab = Lab::new();
    for (prefix, ending, tool) in [
        ("b", ".bwt", "a bwa index"),
        ("e", ".1.ebwt", "a bowtie index"),
        ("t", ".1.bt2", "a bowtie2 index"),
    ] {
        lab.write(&format!("{prefix}{ending}"), "\0");
        lab.run(&format!("align {prefix} 1.fq")).refused(&[tool, "no FASTA"]);
        lab.run(&format!("align {prefix}{ending} 1.fq")).refused(&[tool]);
    }
    lab.write("ref.bwt", "\0");
    assert_eq!(lab.run("align ref 1.fq").records().len(), 60);
}

#[test]
fn an_output_that_is_an_input() {
    let lab = Lab::new();
    lab.run("index ref.fa").text();
    let before = ["1.fq", "ref.fa", "ref.fa.lfx"].map(|name| lab.read(name));
    for script in [
        "lfmap align -o 1.fq",
        "lfmap align -o ./ref.fa",
        "lfmap align --report ref.fa.lfx",
        "ln -s 1.fq link; lfmap align -o link",
        ">> 1.fq lfmap align",
    ] {
        lab.shell(&format!("{script} ref.fa 1.fq")).refused(&["also an input"]);
    }
    assert!(["1.fq", "ref.fa", "ref.fa.lfx"].map(|name| lab.read(name)) == before);
}

/// Each input is endless, so only a check that comes before buffering can end the run.
#[test]
fn input_past_a_limit() {
    let lab = Lab::new();
    let (endless_line, endless_lines) = ("tr '\\0' A < /dev/zero", "yes ACGTACGTACGT");
    for (start, rest, command, cause) in [
        ("@r\\n", endless_line, "align ref.fa -", "limit of 1048576 bytes"),
        ("@r\\n", endless_lines, "align ref.fa -", "limit of 250000 bases"),
        (">r\\n", endless_lines, "align ref.fa -", "limit of 250000 bases"),
        ("@", endless_line, "align ref.fa -", "limit of 1048576 bytes"),
        ("@%0255d\\n", endless_lines, "align ref.fa -", "limit of 254 bytes"),
        (">", endless_line, "index -p x -", "limit of 1048576 bytes"),
        (">%05000d\\n", endless_lines, "index -p x -", "limit of 4096 bytes"),
        ("BAM\\1\\377\\377\\377\\177", endless_line, "align ref.fa -", "limit of 268435456 bytes"),
    ] {
        lab.shell(&format!(
            "ulimit -d 400000; {{ printf '{start}'; {rest}; }} 2>/dev/null | lfmap {command} -t 2"
        ))
        .refused(&["-: ", cause]);
    }
}
