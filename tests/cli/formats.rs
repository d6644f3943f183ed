//! Files as people have them give the records of the clean file.

use crate::support::*;

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

/// The forms that any text file can take.
fn text_forms(clean: &str) -> Vec<(&'static str, Vec<u8>)> {
    let (half, marked) = (clean.len() / 2, format!("\u{feff}{clean}"));
    let mut forms = vec![
        ("CRLF", clean.replace('\n', "\r\n").into()),
        ("CR", clean.replace('\n', "\r").into()),
        ("byte-order mark", marked.clone().into()),
        ("UTF-16 LE", utf16(&marked.replace('\n', "\r\n"), u16::to_le_bytes)),
        ("UTF-16 BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16 with no mark", utf16(clean, u16::to_le_bytes)),
        ("blank lines", format!("\n{}", clean.replace('\n', "\n \n")).into()),
        ("no final newline", clean.trim_end().into()),
        ("trailing spaces", clean.replace('\n', " \t\n").into()),
        (
            "empty members and padding",
            [
                gzip(b""),
                gzip(&clean.as_bytes()[..half]),
                gzip(b""),
                gzip(&clean.as_bytes()[half..]),
                vec![0; 99],
            ]
            .concat(),
        ),
        ("gzip twice", gzip(&gzip(clean.as_bytes()))),
        (
            "BGZF",
            [&clean.as_bytes()[..half], &clean.as_bytes()[half..], b""].map(bgzf_block).concat(),
        ),
    ];
    let halves = compressed(&clean.as_bytes()[..half])
        .into_iter()
        .zip(compressed(&clean.as_bytes()[half..]));
    forms.extend(halves.map(|((format, first), (_, second))| (format, [first, second].concat())));
    forms
}

pub fn bgzf_block(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::GzBuilder::new()
        .extra(*b"BC\x02\0\0\0")
        .write(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut encoder, bytes).unwrap();
    encoder.finish().unwrap()
}

/// Rewrites line `which` of each FASTQ record.
fn each_line(clean: &str, which: &[usize], change: impl Fn(&str) -> String) -> Vec<u8> {
    clean.lines().enumerate().map(|(number, line)| if which.contains(&(number % 4)) { change(line) } else { line.into() } + "\n").collect::<String>().into()
}

#[test]
fn reads_in_any_form() {
    let lab = Lab::new();
    let clean = lab.text("1.fq")
        + &fastq([("unknown", format!("{}NN{}", &lab.two[..40], &lab.two[42..80]))]);
    lab.write("clean.fq", &clean);
    let expected = lab.run("align ref.fa clean.fq").records();
    let wrap = |line: &str| {
        line.as_bytes().chunks(30).map(String::from_utf8_lossy).collect::<Vec<_>>().join("\n")
    };
    let mut forms = text_forms(&clean);
    forms.extend([
        ("lower case", each_line(&clean, &[1], str::to_lowercase)),
        ("U for T", each_line(&clean, &[1], |line| line.replace('T', "U"))),
        ("dots and IUPAC", each_line(&clean, &[1], |line| line.replace("NN", ".r"))),
        ("wrapped, with quality lines that start with @", each_line(&clean, &[1, 3], wrap)),
        ("tab after the name", each_line(&clean, &[0], |line| format!("{line}\tnote here"))),
        ("/1", each_line(&clean, &[0], |line| format!("{line}/1"))),
    ]);
    for (form, bytes) in forms {
        lab.write("reads.txt", bytes);
        let run = lab.run("align ref.fa reads.txt");
        assert!(run.records() == expected && run.warnings().is_empty(), "{form}");
    }
    lab.write(
        "reads.fa",
        clean
            .lines()
            .collect::<Vec<_>>()
            .chunks(4)
            .map(|record| format!(">{}\n{}\n", &record[0][1..], wrap(record[1])))
            .collect::<String>(),
    );
    let mut without_qualities = expected;
    without_qualities.iter_mut().for_each(|record| record.0[10] = "*".into());
    assert_eq!(lab.run("align ref.fa reads.fa").records(), without_qualities);
}

#[test]
fn references_in_any_form() {
    let lab = Lab::new();
    let (clean, expected) = (lab.text("ref.fa"), lab.run("align ref.fa 1.fq 2.fq"));
    let numbered = |bases: &str| -> String {
        let line = |(number, line): (usize, &[u8])| {
            format!(
                "{:>9} {}\n",
                number * 60 + 1,
                line.chunks(10).map(String::from_utf8_lossy).collect::<Vec<_>>().join("\u{a0} ")
            )
        };
        bases.to_lowercase().as_bytes().chunks(60).enumerate().map(line).collect()
    };
    let mut forms = text_forms(&clean);
    forms.push((
        "pasted",
        format!(
            "; saved from a page\n>one\n{};note\n> two words\n{}\n{}",
            numbered(&lab.one),
            &lab.two[..7],
            &lab.two[7..]
        )
        .into(),
    ));
    for (form, bytes) in forms {
        lab.write("other.txt", bytes);
        let run = lab.run("align other.txt 1.fq 2.fq");
        assert!(
            (run.records(), run.header("@SQ")) == (expected.records(), expected.header("@SQ")),
            "{form}"
        );
    }
    lab.write("long.fa", format!(">long\n{}\n", lab.one.repeat(130)));
    assert_eq!(
        lab.run("extract long.fa long:2599991").text(),
        format!(">long:2599991\n{}\n", &lab.one[19_990..])
    );
}

#[test]
fn pipes_of_every_kind() {
    let lab = Lab::new();
    let expected = lab.run("align ref.fa 1.fq 2.fq").records();
    for script in [
        "cat 1.fq | lfmap align ref.fa - 2.fq",
        "gzip < 2.fq | lfmap align ref.fa 1.fq /dev/stdin",
        "cat ref.fa | lfmap align - 1.fq 2.fq",
        "lfmap align <(cat ref.fa) <(cat 1.fq) <(gzip < 2.fq)",
        "mkfifo r; cat ref.fa > r & lfmap align r 1.fq 2.fq",
        "cat ref.fa | lfmap index -p piped - && lfmap align piped 1.fq 2.fq",
    ] {
        assert_eq!(lab.shell(script).records(), expected, "{script}");
    }
    lab.shell("cat ref.fa | lfmap align - /dev/stdin").refused(&["only once"]);
}

#[test]
fn two_pipes_that_one_program_fills_by_turns() {
    let lab = Lab::new();
    lab.write_pairs(&lab.pairs(20_000));
    // It opens the second pipe first, and is a megabyte ahead on it.
    let writer =
        r#"{ exec 4>b 3>a; for part in 00 01 02 03; do cat 2.$part >&4; cat 1.$part >&3; done; }"#;
    let run = lab.shell(&format!("split -dl 20000 1.fq 1.; split -dl 20000 2.fq 2.; mkfifo a b; {writer} & lfmap align ref.fa a b"));
    assert!(run.records() == lab.run("align ref.fa 1.fq 2.fq").records());
}

#[test]
fn mates_under_any_of_their_names() {
    let lab = Lab::new();
    let (pairs, expected) = (lab.pairs(60), lab.run("align ref.fa 1.fq 2.fq").records());
    for endings in [["/1", "/2"], ["/1", "/3"], [".1", ".2"], ["_1", "_2"], [" 1:N:0", " 2:N:0"]] {
        let named = |pair: &(String, [String; 2]), mate: usize| {
            (format!("{}{}", pair.0, endings[mate]), pair.1[mate].clone())
        };
        lab.write("a.fq", fastq(pairs.iter().map(|pair| named(pair, 0))));
        lab.write("b.fq", fastq(pairs.iter().map(|pair| named(pair, 1))));
        lab.write("both.fq", fastq(pairs.iter().flat_map(|pair| [named(pair, 0), named(pair, 1)])));
        assert_eq!(lab.run("align ref.fa a.fq b.fq").records(), expected, "{endings:?}");
        assert_eq!(lab.run("align -p ref.fa both.fq").records(), expected, "{endings:?}");
    }
}

#[test]
fn serial_numbers_are_no_suffixes() {
    let lab = Lab::new();
    for (names, paired) in [
        ("SRR1.1 SRR1.2", "--"),
        ("SRR1.1 SRR1.2 SRR1.3", "---"),
        ("SRR1.1 SRR1.2 SRR2.1 SRR2.2 SRR2.3", "-----"),
        ("read_1 read_2 read_2 read_4", "-PP-"),
        ("SRR1.1 SRR1.1 SRR1.2 SRR1.2", "PPPP"),
    ] {
        lab.write("reads.fq", fastq(names.split(' ').map(|name| (name, &lab.one[..50]))));
        let records = lab.run("align -p ref.fa reads.fq").records();
        assert_eq!(records.iter().map(Record::name).collect::<Vec<_>>().join(" "), names);
        assert_eq!(
            records
                .iter()
                .map(|record| if record.flag() & 1 == 1 { 'P' } else { '-' })
                .collect::<String>(),
            paired
        );
    }
}

#[test]
fn interleaved_pairs_and_single_reads_keep_their_order_across_blocks() {
    let lab = Lab::new();
    let reads: Vec<(String, String)> = lab
        .pairs(3000)
        .into_iter()
        .enumerate()
        .flat_map(|(number, (name, mates))| {
            mates.map(|bases| (name.clone(), bases)).into_iter().take(if number % 7 == 0 {
                1
            } else {
                2
            })
        })
        .collect();
    lab.write("mixed.fq", fastq(reads.clone()));
    let records = lab.run("align -p ref.fa mixed.fq").records();
    assert!(records.iter().map(Record::name).eq(reads.iter().map(|read| &read.0)));
    assert!(records.iter().all(|record| (record.flag() & 3 == 0)
        == (record.name()[4..].parse::<usize>().unwrap() % 7 == 0)));
}
