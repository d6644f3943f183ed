//! Input from converters, archivers and web pages.

use std::io::Write;

use crate::support::*;

#[test]
fn zstd_with_a_long_window() {
    let lab = Lab::new();
    let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
    encoder.window_log(30).unwrap();
    encoder.write_all(&lab.read("1.fq")).unwrap();
    lab.write("long.zst", encoder.finish().unwrap());
    assert_eq!(lab.run("align ref.fa long.zst").records().len(), 60);
}

#[test]
fn any_space_ends_a_name() {
    let lab = Lab::new();
    let spaces = ["\u{a0}", "\u{2009}", "\u{200b}", "\u{202f}", "\u{3000}"].map(str::as_bytes);
    for space in spaces.into_iter().chain([&b"\xa0"[..]]) {
        lab.write(
            "both.fa",
            [b">", space, b"one", space, b"note\n", &lab.one.as_bytes()[..99]].concat(),
        );
        let run = lab.run("align both.fa both.fa");
        let record = &run.records()[0];
        assert_eq!((record.name(), record.place().0, run.warnings().len()), ("one", "one", 0));
    }
    lab.write("both.fa", ">voilà1\nACGT\n");
    assert_eq!(lab.run("align both.fa both.fa").records()[0].name(), "voil__1");
}

#[test]
fn a_record_on_an_alt_contig_keeps_its_bases() {
    let lab = Lab::new();
    let alt = with_errors(&lab.one[4000..4600], &[330, 360, 385]);
    lab.write("ref.fa", format!(">one\n{}\n>alt\n{alt}\n", lab.one));
    lab.write("ref.fa.alt", "\u{feff}alt\t0\r\n");
    let read = format!("{}{}", &alt[300..400], "N".repeat(20));
    let record = &lab.align("", &[&read])[1];
    assert_eq!((record.flag(), record.cigar(), record.bases()), (2048, "100M20S", &*read));
}
