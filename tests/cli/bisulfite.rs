//! `--bisulfite`: its index, its records against a plain recount, its counts and its warnings.

use fastrand::Rng;
use serde_json::{Value, json};

use crate::support::*;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");

/// One strand after bisulfite: three in four of the Cs in CpG are kept, and few of the others.
fn converted(rng: &mut Rng, strand: &str) -> String {
    let convert = |(at, base): (usize, char)| {
        let kept = if strand[at..].starts_with("CG") { 0.75 } else { 0.05 };
        if base == 'C' && rng.f64() >= kept { 'T' } else { base }
    };
    strand.char_indices().map(convert).collect()
}

/// The reads of a directional library from either strand of a fragment.
fn mates(rng: &mut Rng, fragment: &str, bottom: bool) -> [String; 2] {
    let strand = converted(rng, &if bottom { revcomp(fragment) } else { fragment.into() });
    [strand[..100].into(), revcomp(&strand)[..100].into()]
}

/// Pair `n` starts at `97 n`, and is of the bottom strand if `n` is odd.
fn write_library(lab: &Lab, is_swapped: impl Fn(usize) -> bool) {
    let mut rng = Rng::with_seed(1);
    let pair = |number: usize| {
        let mut reads =
            mates(&mut rng, &lab.one[97 * number..][..300 + number % 41], number % 2 == 1);
        reads.rotate_left(is_swapped(number).into());
        (format!("pair{number}"), reads)
    };
    lab.write_pairs(&(0..200).map(pair).collect::<Vec<_>>());
}

/// The XM, NM and MD of a record, base by base.
fn recount(record: &Record, contig: &str, is_circular: bool) -> (String, usize, String) {
    let letter = |at: isize| {
        let at = if is_circular { at.rem_euclid(contig.len() as isize) } else { at };
        contig.as_bytes().get(at as usize).map_or('N', |&letter| letter as char)
    };
    let (c, t, g, step) =
        if record.tag("XG") == Some("CT") { ('C', 'T', 'G', 1) } else { ('G', 'A', 'C', -1) };
    let (mut bases, mut at) = (record.bases().chars(), record.place().1 as isize - 1);
    let (mut calls, mut edits, mut md, mut run) = (String::new(), 0, String::new(), 0);
    for op in record.cigar().split_inclusive(char::is_alphabetic) {
        let (len, kind) = op.split_at(op.len() - 1);
        let len: usize = len.parse().unwrap();
        edits += len * usize::from("ID".contains(kind));
        match kind {
            "S" | "I" => calls.extend(bases.by_ref().take(len).map(|_| '.')),
            "D" => {
                md += &format!("{}^{}", std::mem::take(&mut run), &contig[at as usize..][..len]);
                at += len as isize;
            }
            "M" => {
                for base in bases.by_ref().take(len) {
                    let [site, next, after] = [0, 1, 2].map(|ahead| letter(at + ahead * step));
                    let context = match () {
                        () if next == g => 'z',
                        () if !"ACGT".contains(next) || !"ACGT".contains(after) => 'u',
                        () if after == g => 'x',
                        () => 'h',
                    };
                    calls.push(match (site == c, base) {
                        (true, _) if base == c => context.to_ascii_uppercase(),
                        (true, _) if base == t => context,
                        _ => '.',
                    });
                    if base == site && base != 'N' {
                        run += 1;
                    } else {
                        md += &format!("{}{site}", std::mem::take(&mut run));
                        edits += usize::from((site, base) != (c, t));
                    }
                    at += 1;
                }
            }
            _ => assert_eq!(kind, "H"),
        }
    }
    (calls, edits, format!("{md}{run}"))
}

#[test]
fn calls_and_differences_equal_a_plain_recount_with_gaps_and_clips() {
    let (lab, mut rng) = (Lab::new(), Rng::with_seed(2));
    let ambiguous = |(at, base): (usize, char)| match at % 211 {
        50 => 'N',
        150 => 'Y',
        _ => base,
    };
    let contigs: [String; 2] =
        [lab.one[..2000].char_indices().map(ambiguous).collect(), lab.two[..700].into()];
    lab.write("ref.fa", format!(">0\n{}\n>1\n{}\n", contigs[0], contigs[1]));
    let piece = |rng: &mut Rng| {
        let contig = contigs[rng.usize(..2)].repeat(2);
        let mut piece = contig[rng.usize(..contig.len() / 2)..][..rng.usize(50..220)].to_owned();
        let (at, len) = (rng.usize(10..40), rng.usize(1..6));
        match rng.usize(..5) {
            0 => piece.replace_range(at..at + len, ""),
            1 => piece.insert_str(at, &bases(rng.u64(..), len)),
            2 => piece += &bases(rng.u64(..), at),
            _ => {}
        }
        let piece = piece.replace('Y', "C");
        if rng.bool() { revcomp(&piece) } else { piece }
    };
    let read = |number: usize| {
        let strand: String =
            (0..=usize::from(number.is_multiple_of(5))).map(|_| piece(&mut rng)).collect();
        let bases =
            with_errors(&converted(&mut rng, &strand), &[rng.usize(..200), rng.usize(..400)]);
        (format!("read{number}"), if rng.bool() { revcomp(&bases) } else { bases })
    };
    lab.write("reads.fq", fastq((0..1000).map(read)));
    for (options, is_circular) in [("-t 2", false), ("-Y --circular 1", true)] {
        let run = lab.run(&format!("align --bisulfite=non-directional {options} ref.fa reads.fq"));
        let mut seen = String::new();
        for record in run.records().iter().filter(|record| record.flag() & 4 == 0) {
            let contig: usize = record.place().0.parse().unwrap();
            let (calls, edits, md) = recount(record, &contigs[contig], is_circular && contig == 1);
            let [xm, nm, written_md, xr, xg, yd] =
                ["XM", "NM", "MD", "XR", "XG", "YD"].map(|name| record.tag(name).unwrap());
            assert_eq!([xm, nm, written_md], [calls, edits.to_string(), md], "{record:?}");
            assert_eq!((xr == xg, yd == "f"), (record.flag() & 16 == 0, xg == "CT"));
            seen += &format!("{xm} {xr}{xg} {} ", record.cigar().replace('H', "hard"));
        }
        let kinds = "z Z x X H u I D S CTCT CTGA GACT GAGA".split(' ');
        assert!(
            kinds
                .chain((!is_circular).then_some("hard"))
                .all(|kind| seen.matches(kind).count() > 20)
        );
    }
}

#[test]
fn each_kind_of_library_is_placed_and_told_from_the_others() {
    let (lab, kinds) = (Lab::new(), ["directional", "pbat", "non-directional"]);
    for (kind, period) in kinds.into_iter().zip([0, 4, 2]) {
        let is_swapped = |number: usize| number % 4 < period;
        write_library(&lab, is_swapped);
        for given in kinds {
            let run = lab.run(&format!("align --bisulfite={given} -I 320,20 ref.fa 1.fq 2.fq"));
            let advice: Vec<_> =
                run.warnings().iter().map(|line| line.rsplit(' ').next().unwrap()).collect();
            assert_eq!(advice, [format!("--bisulfite={kind}")][usize::from(given == kind)..]);
            if given != kind && given != "non-directional" {
                continue;
            }
            for (number, pair) in run.records().chunks(2).enumerate() {
                assert_eq!(pair[0].place().1.min(pair[1].place().1), 97 * number + 1);
                for (mate, record) in pair.iter().enumerate() {
                    let tags = ["XR", "XG", "NM", "AS"].map(|name| record.tag(name).unwrap());
                    let xr = ["CT", "GA"][mate ^ usize::from(is_swapped(number))];
                    assert_eq!(tags, [xr, ["CT", "GA"][number % 2], "0", "100"]);
                    assert_eq!((record.flag() & 2, record.mapq(), record.cigar()), (2, 60, "100M"));
                }
            }
        }
        for options in ["-t 1", "--mismatches 1"] {
            let run = lab.run(&format!("align {options} ref.fa 1.fq"));
            assert!(run.warnings()[0].ends_with(&format!("--bisulfite={kind}")));
        }
    }
}

#[test]
fn reads_that_fit_the_run_get_no_advice() {
    let lab = Lab::new();
    assert!(
        lab.run("align --bisulfite ref.fa 1.fq").warnings()[0].contains("do not look converted")
    );
    assert!(lab.run("align ref.fa 1.fq").warnings().is_empty());
    lab.write("dark.fq", fastq((0..100).map(|number| (format!("read{number}"), "G".repeat(100)))));
    assert!(lab.run("align ref.fa dark.fq").warnings().is_empty());
    // As bwa-meth does.
    let three_letters = lab.one.replace('C', "T");
    lab.write("c2t.fa", format!(">f\n{three_letters}\n"));
    lab.write(
        "c2t.fq",
        fastq((0..100).map(|at| (format!("read{at}"), &three_letters[at..at + 100]))),
    );
    assert!(lab.run("align c2t.fa c2t.fq").warnings().is_empty());
}

#[test]
fn a_t_on_a_c_is_free_and_a_c_on_a_t_is_a_mismatch() {
    let lab = Lab::new();
    let (with_c, with_t) = (&lab.one[500..600], lab.one[500..600].replacen('C', "T", 12));
    let (kept, at) = (with_c.to_owned(), 40 + with_c[40..].find('T').unwrap());
    let wrong = format!("{}C{}", &with_c[..at], &with_c[at + 1..]);
    // The two places are one in three letters.
    lab.write("ref.fa", format!(">c\n{}\n>t\n{}{with_t}\n", lab.one, lab.two));
    let records = lab.align("--bisulfite", &[&kept, &with_t, &wrong]);
    let found = |record: &Record| ["NM", "AS"].map(|name| record.tag(name).unwrap()).join(" ");
    assert_eq!(records.iter().map(found).collect::<Vec<_>>(), ["0 100", "0 100", "1 95"]);
    // A kept C chooses the place, but must not make it surer than a converted one would be.
    assert_eq!((records[0].place(), records[0].mapq(), records[1].mapq()), (("c", 501), 0, 0));
    assert_eq!(records[0].bases(), kept);
}

#[test]
fn the_summary_and_the_report_count_the_calls_of_the_records() {
    let lab = Lab::new();
    write_library(&lab, |_| false);
    let run = lab.run("align --bisulfite --report s_mqc.json ref.fa 1.fq 2.fq");
    let report: Value = serde_json::from_slice(&lab.read("s_mqc.json")).unwrap();
    let as_sequenced = |record: &Record| {
        let calls = record.tag("XM").unwrap().chars();
        if record.flag() & 16 == 0 { calls.collect() } else { calls.rev().collect() }
    };
    let calls: Vec<Vec<char>> = run.records().iter().map(as_sequenced).collect();
    for (context, letters, simulated) in
        [("CpG", ['Z', 'z'], 75.0), ("CHG", ['X', 'x'], 5.0), ("CHH", ['H', 'h'], 5.0)]
    {
        let count = |calls: &[char]| {
            letters.map(|letter| calls.iter().filter(|&&call| call == letter).count())
        };
        let percent =
            |[kept, converted]: [usize; 2]| 100.0 * kept as f64 / (kept + converted) as f64;
        let total = count(&calls.concat());
        assert!((percent(total) - simulated).abs() < 3.0);
        assert!(run.stderr.contains(&format!("{context} {:.2}%", percent(total))));
        assert_eq!(
            report["methylation"][context],
            json!({"methylated": total[0], "unmethylated": total[1]})
        );
        for mate in 0..2 {
            assert_eq!(
                report["pconfig"]["data_labels"][2 + mate]["name"],
                format!("Methylation, read {}", mate + 1)
            );
            let points = report["data"][2 + mate][format!("s {context}")].as_array().unwrap();
            assert!(points.len() > 90);
            for point in points {
                let at = point[0].as_u64().unwrap() as usize - 1;
                let column: Vec<char> =
                    calls[mate..].iter().step_by(2).map(|read| read[at]).collect();
                assert!((point[1].as_f64().unwrap() - percent(count(&column))).abs() < 0.006);
            }
        }
    }
}

#[test]
fn the_two_strands_of_one_place_are_no_duplicates() {
    let (lab, mut rng) = (Lab::new(), Rng::with_seed(3));
    let [top, bottom] = [false, true].map(|bottom| mates(&mut rng, &lab.one[1000..1300], bottom));
    let copy_of_top = [top[1].clone(), top[0].clone()];
    let pairs =
        [("top", top), ("bottom", bottom.clone()), ("top2", copy_of_top), ("bottom2", bottom)];
    lab.write_pairs(&pairs.map(|(name, reads)| (name.to_owned(), reads)));
    let command = "align --bisulfite=non-directional -I 300,20 ref.fa 1.fq 2.fq";
    let (sorted, unsorted) =
        (lab.run(&format!("{command} --mark-duplicates")).records(), lab.run(command).records());
    for record in &sorted {
        assert_eq!(record.flag() & 0x400 != 0, record.name().ends_with('2'));
        let is_it = |other: &&Record| {
            other.name() == record.name() && other.flag() == record.flag() & !0x400
        };
        assert_eq!(record.0[2..17], unsorted.iter().find(is_it).unwrap().0[2..17]);
    }
    assert_eq!(sorted.len(), 8);
}

#[test]
fn a_read_s_own_tags_give_way_to_the_new_ones() {
    let lab = Lab::new();
    let bases = lab.one[..80].replace('C', "T");
    lab.write("reads.fq", fastq([("read XM:Z:old\tXR:Z:GA\tXG:i:3\tYD:Z:r\tRX:Z:ACGT", bases)]));
    let records = lab.run("align --bisulfite -C ref.fa reads.fq").records();
    let names: Vec<_> = records[0].0[11..].iter().map(|field| &field[..2]).collect();
    assert_eq!(names, ["NM", "MD", "XM", "XR", "XG", "YD", "AS", "XS", "RX"]);
    assert_eq!(records[0].tag("YD"), Some("f"));
}

#[test]
fn the_index_lies_beside_the_ordinary_one_and_the_wrong_kind_is_refused() {
    let lab = Lab::new();
    write_library(&lab, |_| false);
    lab.run("index ref.fa").text();
    let (ordinary, in_memory) =
        (lab.read("ref.fa.lfx"), lab.run("align --bisulfite ref.fa 1.fq 2.fq"));
    assert!(in_memory.stderr.contains("in memory; `lfmap index --bisulfite`"));
    for command in [
        "align --bisulfite --mmap ref.fa 1.fq",
        "align --bisulfite ref.fa.lfx 1.fq",
        "inspect --bisulfite ref.fa",
    ] {
        lab.run(command).refused(&["`lfmap index --bisulfite`"]);
    }
    lab.run("index --bisulfite ref.fa").text();
    lab.run("index --bisulfite --sa-sample 3 -t 3 -p alone ref.fa").text();
    assert!(lab.read("ref.fa.lfx") == ordinary);
    for reference in ["ref.fa", "ref", "ref.fa.lfb", "--mmap alone"] {
        let run = lab.run(&format!("align --bisulfite {reference} 1.fq 2.fq"));
        assert!(run.records() == in_memory.records() && !run.stderr.contains("in memory"));
    }
    for command in
        ["align alone 1.fq", "align --ancient ref.fa.lfb 1.fq", "search alone ACGT", "pack alone"]
    {
        lab.run(command).refused(&["a bisulfite index", "`lfmap index`"]);
    }
    assert!(lfmap::Index::open(lab.path("alone")).is_err());
    for other in ["--collection", "--bwa-files"] {
        lab.run(&format!("index --bisulfite {other} ref.fa")).refused(&[other]);
    }
    for other in ["--ancient", "--mismatches 1", "-o ref.fa.lfb", "-o ref.fa.lfx"] {
        lab.run(&format!("align --bisulfite {other} ref.fa 1.fq")).refused(&[]);
    }
    let is_bisulfite = |reference: &str| {
        lab.run(&format!("inspect --verify {reference}")).text().contains("bisulfite\tyes")
    };
    assert_eq!(["ref.fa", "--bisulfite ref.fa", "alone"].map(is_bisulfite), [false, true, true]);
    lab.write("ref.fa", format!(">one\n{}\n", lab.one));
    lab.run("align --bisulfite ref.fa 1.fq").refused(&["changed", "`lfmap index --bisulfite`"]);
}

#[test]
fn a_stored_index_of_format_5_opens_whole() {
    let (lab, fasta) =
        (Lab::new(), std::fs::read_to_string(format!("{FIXTURES}/format1.fa")).unwrap());
    std::fs::copy(format!("{FIXTURES}/format5.lfb"), lab.path("old.lfb")).unwrap();
    assert_eq!(lab.run("extract old").text(), fasta);
    assert!(lab.run("inspect --verify old").text().starts_with("format\t5\n"));
    let bases = fasta.lines().nth(1).unwrap()[..40].replace('C', "T");
    lab.write("reads.fq", fastq([("read", bases)]));
    let records = lab.run("align --bisulfite old reads.fq").records();
    assert_eq!((records[0].place(), records[0].cigar()), (("first", 1), "40M"));
}

#[test]
fn a_read_whose_letters_mislead_is_tried_under_both_conversions() {
    let lab = Lab::new();
    let converted = lab.one[700..750].replace('C', "T");
    let reads = [converted.clone() + &"C".repeat(40), revcomp(&converted) + &"G".repeat(40)];
    for record in lab.align("--bisulfite=non-directional", &reads.each_ref().map(String::as_str)) {
        assert_eq!((record.tag("XG"), record.mapq()), (Some("CT"), 60), "{record:?}");
    }
}

#[test]
fn what_lies_past_the_mate_s_start_gets_no_call() {
    let lab = Lab::new();
    let molecule = lab.one[2000..2060].replace('C', "T");
    // These adapters are the genome's own next bases, with every C kept.
    let mates = [
        molecule.clone() + &lab.one[2060..2072],
        revcomp(&(lab.one[1988..2000].to_owned() + &molecule)),
    ];
    for (name, bases) in ["a.fq", "b.fq"].into_iter().zip(&mates) {
        lab.write(name, fastq([("pair".to_owned(), bases)]));
    }
    for record in lab.run("align --bisulfite -I 100,30 ref.fa a.fq b.fq").records() {
        let calls = record.tag("XM").unwrap();
        assert!(
            record.cigar() == "72M" && calls.contains('h') && !calls.contains(char::is_uppercase),
            "{record:?}"
        );
    }
}
