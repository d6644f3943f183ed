//! `pack` and `unpack`.

use std::path::Path;

use crate::support::*;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");

#[test]
fn an_index_comes_back_byte_for_byte_through_files_and_pipes() {
    let lab = Lab::new();
    // More than one block, and walks of full length.
    lab.write("ref.fa", format!(">one\n{}NNNN\n>two\n{}\n", bases(3, 2_200_000), lab.two));
    lab.shell(
        "mkdir far; lfmap pack ref.fa -o fresh.lfz && lfmap index ref.fa && lfmap pack -t 3 ref.fa",
    )
    .text();
    let (index, packed) = (lab.read("ref.fa.lfx"), lab.read("ref.fa.lfz"));
    assert!(packed == lab.read("fresh.lfz") && packed.len() * 100 < 2_203_000 * 51);
    lab.shell("cp ref.fa.lfz far/x.lfz; lfmap unpack -t 1 far/x.lfz").text();
    assert!(lab.read("far/x.lfx") == index);
    lab.write("small.fa", format!(">c\n{}\n>d\n{}NN\n", lab.one, lab.one).as_bytes());
    for options in ["--sa-sample 37", "--collection"] {
        let piped = "lfmap pack small.fa -o - | lfmap unpack - -o far/y.lfx";
        lab.shell(&format!("lfmap index {options} small.fa && {piped}")).text();
        assert!(lab.read("far/y.lfx") == lab.read("small.fa.lfx"));
    }
}

#[test]
fn each_file_in_the_wrong_place_is_named_for_what_it_is() {
    let lab = Lab::new();
    lab.shell("lfmap index ref.fa; lfmap pack ref.fa").text();
    let files = lab.files();
    lab.run("align ref.fa.lfz 1.fq").refused(&["lfmap unpack"]);
    lab.run("unpack ref.fa.lfx -o x.lfx").refused(&["not packed"]);
    lab.run("unpack 1.fq").refused(&["not a packed index"]);
    lab.run("unpack ref.fa.lfz -o ref.fa.lfz").refused(&["also an input"]);
    lab.run("pack ref.fa -o ref.fa.lfx").refused(&["also an input"]);
    lab.shell("lfmap unpack - < ref.fa.lfz").refused(&["needs -o"]);
    lab.run("unpack ref.fa.lfz -o -").refused(&["not to a pipe"]);
    assert_eq!(lab.files(), files);
    lab.write("other.fa", ">c\nACGT\n");
    lab.run("unpack ref.fa.lfz -o other.fa.lfx").refused(&["other.fa: ", "another prefix"]);
}

#[test]
fn the_stored_packed_index_opens_whole_and_any_damage_is_refused() {
    let (lab, fixtures) = (Lab::new(), Path::new(FIXTURES));
    let whole = std::fs::read(fixtures.join("format3.lfz")).unwrap();
    lab.write("old.lfz", &whole);
    lab.run("unpack old.lfz").text();
    assert!(lab.read("old.lfx") == std::fs::read(fixtures.join("format1.lfx")).unwrap());
    let refused = |bytes: &[u8], cause: &str| {
        lab.write("bad.lfz", bytes);
        lab.shell("ulimit -v 1000000; lfmap unpack -t 1 bad.lfz").refused(&["bad.lfz: ", cause]);
        assert!(!lab.path("bad.lfx").exists());
    };
    for at in 0..whole.len() {
        let mut flipped = whole.clone();
        flipped[at] ^= 0x80;
        refused(&flipped, if at < 12 { "lfmap" } else { "damaged" });
        if at % 7 == 0 {
            refused(&whole[..at], "cut short");
        }
    }
    refused(&[&whole[..], b"\0"].concat(), "stray bytes");
}
