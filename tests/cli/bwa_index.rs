//! bwa's five index files, read and written. Those in the fixtures are from bwa 0.7.17.

use std::path::Path;

use crate::support::*;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/bwa");
const ENDINGS: [&str; 5] = ["ann", "amb", "pac", "bwt", "sa"];

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(Path::new(FIXTURES).join(name)).unwrap()
}

/// With bwa's files under the prefix `x`.
fn lab_with_fixture() -> Lab {
    let lab = Lab::new();
    for ending in ENDINGS {
        lab.write(&format!("x.{ending}"), fixture(&format!("ref.fa.{ending}")));
    }
    lab
}

#[test]
fn the_five_files_are_those_that_bwa_writes() {
    let lab = Lab::new();
    lab.write("x.fa", fixture("ref.fa"));
    lab.write("x.gz", gzip(&fixture("ref.fa")));
    lab.run("index x.fa").text();
    assert!(!lab.path("x.fa.bwt").exists());
    let usual = lab.run("extract x.fa.lfx");
    for (command, prefix) in [
        ("lfmap index --bwa-files x.fa", "x.fa"),
        ("lfmap index -6 x.fa", "x.fa.64"),
        ("lfmap index --bwa-files --collection -p runs x.fa", "runs"),
        (r#"(exec -a bin/bwa "$LFMAP" index -a bwtsw -6 -p linked x.gz)"#, "linked"),
        ("lfmap index --bwa-files -p again linked", "again"),
    ] {
        lab.shell(command).text();
        for ending in ENDINGS {
            let expected = fixture(&format!("ref.fa.{ending}"));
            assert!(lab.read(&format!("{prefix}.{ending}")) == expected, "{command}: {ending}");
        }
    }
    assert_eq!(lab.run("extract x.fa.lfx").text(), usual.text());
    lab.run("inspect --verify x.fa").text();
    lab.write("gaps.fa", format!(">c\n{}NNNnR{}\n", lab.two, lab.two));
    let once = lab.shell("lfmap index --bwa-files gaps.fa && lfmap inspect --verify gaps.fa");
    assert!(once.text().contains("verified") && !once.stderr.contains("sorting again"));
    lab.shell("lfmap index --bwa-files -p piped - < x.fa").refused(&["read twice"]);
    lab.write("y.pac", fixture("ref.fa"));
    lab.run("index --bwa-files -p y y.pac").refused(&["also an input"]);
    lab.write("spaces.fa", ">c\nACGT ACGT\n");
    assert!(lab.run("index --bwa-files spaces.fa").warnings()[0].contains("bwa counts 9 bases"));
}

#[test]
fn bwas_files_alone_stand_for_the_fasta() {
    let lab = lab_with_fixture();
    lab.write("source.fa", fixture("ref.fa"));
    assert_eq!(lab.run("extract x").text(), lab.run("extract source.fa").text());
    lab.shell(
        "lfmap index --bwa-files -p a ref.fa; lfmap index -6 -p b.64 ref.fa; rm a.lfx b.64.lfx",
    )
    .text();
    let expected = lab.run("mem ref.fa 1.fq 2.fq");
    for prefix in ["a", "b"] {
        let run = lab.run(&format!("mem {prefix} 1.fq 2.fq"));
        assert!(run.stderr.contains("only bwa's index") && run.records() == expected.records());
        assert_eq!(run.header("@SQ"), expected.header("@SQ"));
    }
    lab.run("mem -o a.pac a 1.fq").refused(&["also an input"]);
    // As bwa-mem2 leaves them.
    lab.shell("rm a.bwt a.sa; lfmap index a").text();
    let run = lab.run("mem a 1.fq 2.fq");
    assert!(!run.stderr.contains("in memory") && run.records() == expected.records());
    lab.shell("sed -i 's/ first/ a new comment/' a.ann; lfmap mem a 1.fq").text();
    lab.shell("sed -i 's/^0 one/0 chr1/' a.ann; lfmap mem a 1.fq")
        .refused(&["changed", "lfmap index"]);
}

#[test]
fn a_missing_cut_or_foreign_file_is_refused_by_name() {
    let lab = lab_with_fixture();
    let same_sizes = String::from_utf8(fixture("ref.fa")).unwrap().replace("AC", "CA");
    lab.write("near.fa", same_sizes);
    lab.shell("lfmap index --bwa-files near.fa && lfmap index --bwa-files ref.fa").text();
    for (number, ending) in ENDINGS.into_iter().enumerate() {
        let name = format!("x.{ending}");
        let whole = lab.read(&name);
        let cuts = [0, 1, whole.len() / 2, whole.len() - 1].map(|len| whole[..len].to_vec());
        for bytes in cuts.into_iter().chain([[&whole[..], b"1\n"].concat()]) {
            lab.write(&name, bytes);
            lab.run("extract x").refused(&[&format!("{name}: "), "damaged"]);
        }
        for other in ["ref.fa", "near.fa"].map(|prefix| lab.read(&format!("{prefix}.{ending}"))) {
            if other != whole {
                lab.write(&name, other);
                lab.run("index x").refused(&["different references"]);
            }
        }
        std::fs::remove_file(lab.path(&name)).unwrap();
        if number < 3 {
            lab.run("mem x 1.fq").refused(&[&format!("{name}: "), "missing"]);
        }
        lab.write(&name, whole);
    }
    assert!(!lab.path("x.lfx").exists());
}

#[test]
fn a_flipped_bit_in_the_bases_or_the_bwt_is_refused() {
    let lab = lab_with_fixture();
    for name in ["x.pac", "x.bwt"] {
        let whole = lab.read(name);
        for at in 0..whole.len() {
            let mut flipped = whole.clone();
            flipped[at] ^= 1 << (at % 8);
            lab.write(name, flipped);
            lab.run("extract -t 1 x").refused(&["damaged"]);
        }
        lab.write(name, whole);
    }
    for edit in
        ["2s/^0/x/", "3s/^0/1/", "3s/ 120 / 119 /", "1s/ 3 / 99999999999999 /", "1s/11$/12/"]
    {
        lab.write("x.ann", fixture("ref.fa.ann"));
        lab.shell(&format!("sed -i '{edit}' x.ann; lfmap extract x")).refused(&["damaged"]);
    }
}

#[test]
fn an_index_is_refused_once_bwas_files_hold_another_reference() {
    let lab = Lab::new();
    let whole = format!(">one\n{}NNRnU{}\n>empty\n>two\n{}\n", lab.one, bases(5, 1 << 20), lab.two);
    lab.write("old.fa", &whole);
    let rebuild = |fasta: &str| {
        lab.write("new.fa", fasta);
        let copy = "for ending in ann amb pac bwt sa; do cp -p new.fa.$ending g.$ending; done";
        lab.shell(&format!("lfmap index --bwa-files new.fa && {copy}; lfmap extract g two:1-5"))
    };
    lab.run("index -p g old.fa").text();
    rebuild(&whole.replace(">two", ">two again")).text();
    assert!(lab.run("extract g two:1-5").stderr.is_empty());
    for other in [
        whole.replace(&lab.two, &with_errors(&lab.two, &[2999])),
        whole.replace("NNR", "ANR"),
        whole.replace(">two", ">2"),
    ] {
        rebuild(&other).refused(&["g.* hold another reference than g.lfx"]);
    }
    assert!(lfmap::Index::open(lab.path("g")).is_err());
    lab.shell("cp old.fa g.fa; lfmap mem g 1.fq").refused(&["another reference"]);
    let run = lab.shell("rm g.fa; lfmap index -p g old.fa 2> log; lfmap extract g two:1-5");
    assert!(run.text().contains(&lab.two[..5]) && run.warnings()[0].contains("which is used"));
}

#[test]
fn bwas_files_of_an_odd_fasta_do_not_outdate_its_index() {
    let lab = Lab::new();
    for fasta in
        ["> a b\nACGT\n", ">a\u{a0}b\r\nACuN\r\n>\u{e9}\r\nn-Xa\r\n", ">a\n1 ACGT AC\n;b\n>c\n \n"]
    {
        lab.write("odd.fa", fasta);
        lab.run("index --bwa-files odd.fa").text();
        assert!(lab.run("extract odd.fa").text().starts_with(">a\n"), "{fasta}");
    }
}
