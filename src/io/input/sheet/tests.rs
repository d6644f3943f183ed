use std::path::Path;

use serde_json::Value;

use super::{Parsed, Sheet, parse, read};

fn parsed(bytes: &[u8]) -> Parsed<Sheet> {
    parse(bytes, Path::new("data"))
}

#[test]
fn every_dialect_gives_the_same_lanes() {
    for sheet in [
        &b"ID\tSM\treads1\treads2\na\tZo\xc3\xab, 1\tdwv.fa\tSRR059298_2.fq.gz\nb\t\tdwv.fa"[..],
        b"\xef\xbb\xbf\"id\",Sample,R1,R2,,\r\na,\"Zo\xc3\xab, 1\",dwv.fa,SRR059298_2.fq.gz,,\r\nb,,dwv.fa,,,\r\n,,,,,\r\n",
        b";;;\rfastq_1;fastq_2;ID;SM\r dwv.fa ;SRR059298_2.fq.gz;a\xa0;Zo\xeb, 1\rdata/dwv.fa;;b;\r",
    ] {
        let rows = parsed(sheet).unwrap().rows;
        assert_eq!(rows[0].read_group, "@RG\tID:a\tSM:Zo\u{eb}, 1");
        assert_eq!(rows[0].files, ["data/dwv.fa", "data/SRR059298_2.fq.gz"].map(Path::new));
        assert_eq!((rows.len(), &*rows[1].read_group, rows[1].files.len()), (2, "@RG\tID:b", 1));
    }
}

#[test]
fn a_fault_is_named_with_its_lane() {
    for (sheet, cause) in [
        ("", "must name the columns"),
        ("a\tdwv.fa\n", "must name the columns"),
        ("ID\treads1\n", "no lanes"),
        ("ID\treads1\na\tdwv.fa\n\nb\t\n", "line 4, lane 2: it has nothing under reads1"),
        ("ID\treads1\na\tdwv.fa\tx\n", "lane 1: it has more cells"),
        ("ID\treads1\na\tlost.fq\n", "lane 1: there is no file lost.fq"),
        ("ID\treads1\na\tREADME.md\n", "give its whole path"),
        ("ID,reads1\n\"a\nb\",dwv.fa\n", "control character"),
        ("reads1,note\ndwv.fa,\"\ndwv.fa,\"\n", "joins several lines"),
        ("reads1,reads2,note\ndwv.fa,,SRR059298_2.fq.gz\n", "is in column 3"),
    ] {
        assert!(parsed(sheet.as_bytes()).err().unwrap().contains(cause), "{sheet}");
    }
}

#[test]
fn what_is_not_used_or_looks_like_a_comment_is_warned_of() {
    let warnings = parsed(b",reads1,note,\n#0,dwv.fa,,\n").unwrap().warnings;
    assert!(warnings[0].ends_with("not used: column 1, which has no name, note"));
    assert!(warnings[1].starts_with("line 2 starts with #"));
    assert!(parsed(b"Run 1\nreads1,,\ndwv.fa,,\n").unwrap().warnings.is_empty());
}

#[test]
fn the_sheets_that_the_workflow_is_tested_on_are_read_alike() {
    let folder = tempfile::tempdir().unwrap();
    let files = ["a1.fq", "a2.fq", "b1.fq", "b2.fq"].map(|name| folder.path().join(name));
    files.iter().for_each(|file| std::fs::write(file, "").unwrap());
    let sheets: Value =
        serde_json::from_str(include_str!("../../../../tests/fixtures/sheets.json")).unwrap();
    let read_each = |sheet: &Value| {
        let text = sheet.as_str().unwrap();
        let wide = |text: &str, order: fn(u16) -> [u8; 2]| -> Vec<u8> {
            text.encode_utf16().flat_map(order).collect()
        };
        let marked = format!("\u{feff}{text}");
        let encoded = [
            text.into(),
            marked.replace('\n', "\r\n").into(),
            wide(&marked, u16::to_le_bytes),
            wide(&text.replace('\n', "\r"), u16::to_be_bytes),
        ];
        encoded.map(|bytes| {
            std::fs::write(folder.path().join("sheet"), bytes).unwrap();
            read(&folder.path().join("sheet")).map_err(|cause| cause.to_string())
        })
    };
    for (name, sheet) in sheets["read"].as_object().unwrap() {
        for outcome in read_each(sheet) {
            let rows = outcome.unwrap_or_else(|cause| panic!("{name}: {cause}")).rows;
            assert!(rows.iter().flat_map(|row| &row.files).eq(&files), "{name}");
            let groups: Vec<_> = rows.iter().map(|row| &row.read_group).collect();
            assert_eq!(groups, ["@RG\tID:lane1\tSM:a", "@RG\tID:lane2\tSM:b"], "{name}");
        }
    }
    for (cause, sheets) in sheets["refused"].as_object().unwrap() {
        for outcome in sheets.as_array().unwrap().iter().flat_map(read_each) {
            let error = outcome.err().unwrap_or_default();
            assert!(error.contains(cause), "{cause}: {error}");
        }
    }
}
