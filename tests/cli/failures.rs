//! A run that fails leaves nothing that looks whole.

use crate::support::*;

const BGZF_END: &[u8] = b"\x1b\0\x03\0\0\0\0\0\0\0\0\0";

#[test]
fn an_output_file_appears_whole_or_not_at_all() {
    let lab = Lab::new();
    lab.write_pairs(&lab.pairs(3000));
    lab.write("cut.fq", lab.text("1.fq") + "@cut\nAC");
    lab.write("old.sam", "old");
    let before = lab.files();
    for output in ["old.sam", "new.sam", "new.bam"] {
        lab.run(&format!("align -o {output} --report r.json ref.fa cut.fq"))
            .refused(&["record 3001"]);
        lab.shell(&format!("ulimit -f 8; lfmap align -o {output} ref.fa 1.fq"))
            .refused(&[output, "too large"]);
    }
    assert_eq!((lab.files(), lab.text("old.sam")), (before, "old".into()));
    assert_eq!(
        lab.shell("lfmap align -o old.sam ref.fa 1.fq && cat old.sam").records(),
        lab.run("align ref.fa 1.fq").records()
    );
    let (whole, failed) =
        (lab.run("align --bam ref.fa 1.fq"), lab.run("align --bam -I 300 ref.fa cut.fq"));
    assert!(
        whole.stdout.ends_with(BGZF_END)
            && failed.stdout.len() > 1000
            && !failed.stdout.ends_with(BGZF_END)
    );
}

#[test]
fn a_full_disk_is_an_error() {
    let lab = Lab::new();
    lab.write("empty.fq", "");
    for command in [
        "align ref.fa 1.fq",
        "align ref.fa empty.fq",
        "extract ref.fa two:1-5",
        "search ref.fa ACGT",
        "man",
    ] {
        lab.shell(&format!("lfmap {command} > /dev/full"))
            .refused(&["standard output: No space left"]);
    }
    lab.run("align -o /dev/full ref.fa 1.fq").refused(&["/dev/full: No space left"]);
    lab.run("align -o missing/out.sam ref.fa 1.fq").refused(&["missing/out.sam: No such file"]);
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let run = Lab::new().shell(r#"yes "$(cat 1.fq)" 2>/dev/null | lfmap align -v 2 ref.fa - | head -n 1 > /dev/null; exit "${PIPESTATUS[1]}""#);
    assert_eq!((run.code, run.stderr.as_str()), (Some(141), ""));
}

#[test]
fn an_error_ends_the_run_while_another_input_waits() {
    let lab = Lab::new();
    lab.write_pairs(&lab.pairs(2500));
    lab.write("gap.fq", lab.text("2.fq").replace("@pair1500\n", "@other\n"));
    lab.shell("mkfifo open; exec 3<>open; cat 1.fq >&3 2>&- & lfmap align -I 300 ref.fa open gap.fq > /dev/null").refused(&["record 1501", "out of step"]);
}

/// It is long enough to be written past the page cache, where the file system allows.
#[test]
fn a_long_output_is_the_same_in_a_file_however_that_was_opened() {
    let lab = Lab::new();
    let reads = (0..30_000).map(|number| (format!("{number:0250}"), "N".repeat(number % 200)));
    lab.write("n.fq", fastq(reads));
    lab.write("cut.fq", lab.text("n.fq") + "@cut\nAC");
    let records = |text: &str| -> Vec<String> {
        text.lines().filter(|line| !line.starts_with(['@', 'l'])).map(String::from).collect()
    };
    let whole = records(lab.run("align ref.fa n.fq").text());
    assert!(whole.concat().len() > 13 << 20);
    for script in [
        "lfmap align -o o.sam ref.fa n.fq; echo @end >> o.sam",
        "{ echo @start; lfmap align ref.fa n.fq; echo @end; } > o.sam",
        "echo @start > o.sam; { lfmap align ref.fa n.fq; echo @end; } >> o.sam",
        "{ lfmap align ref.fa n.fq; echo @end; } > o.sam 2>&1",
    ] {
        lab.shell(&format!("set -e; {script}")).text();
        let text = lab.text("o.sam");
        assert!(records(&text) == whole && text.ends_with("\n@end\n"), "{script}");
        assert_eq!(text.starts_with("@start\n@HD"), script.contains("@start"));
    }
    lab.shell("lfmap align -I 300 ref.fa cut.fq > o.sam").refused(&["record 30001"]);
    let before = records(&lab.text("o.sam"));
    assert!(before.len() > 28_000 && whole.starts_with(&before));
    for kilobytes in [9001, 13_001] {
        lab.shell(&format!("ulimit -f {kilobytes}; lfmap align -o new.sam ref.fa n.fq"))
            .refused(&["new.sam", "too large"]);
    }
    assert!(!lab.files().iter().any(|name| name.contains("new") || name.contains("partial")));
}
