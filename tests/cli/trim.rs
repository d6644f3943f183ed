//! Adapters and poly-G.

use crate::support::*;

const ADAPTERS: [&str; 2] =
    ["AGATCGGAAGAGCACACGTCTGAACTCCAGTC", "AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTG"];

/// The two reads of 80 bases that a two-colour sequencer makes of a molecule.
fn raw(molecule: &str) -> [String; 2] {
    let strands = [molecule.to_owned(), revcomp(molecule)];
    [0, 1]
        .map(|mate| format!("{}{}TC{}", strands[mate], ADAPTERS[mate], "G".repeat(80))[..80].into())
}

/// Each is named by its length, which runs from 0 to 119.
fn molecules(lab: &Lab, change: impl Fn(&str) -> String) -> Vec<(String, [String; 2])> {
    let pair = |n: usize| (format!("{}", n % 120), raw(&change(&lab.one[n * 70..][..n % 120])));
    (0..240).map(pair).collect()
}

fn aligned_cigar(record: &Record, len: usize) -> String {
    match (len, record.flag() & 16) {
        (80.., _) => "80M".into(),
        (_, 0) => format!("{len}M{}S", 80 - len),
        _ => format!("{}S{len}M", 80 - len),
    }
}

#[test]
fn mates_end_where_their_molecule_does() {
    let lab = Lab::new();
    lab.write_pairs(&molecules(&lab, str::to_owned));
    let run = lab.run("align --trim --report r.json ref.fa 1.fq 2.fq");
    let given = format!("--adapter {}", ADAPTERS.join(","));
    assert!(
        run.stderr.contains(&given) && run.stderr.contains("adapters from 320 reads"),
        "{}",
        run.stderr
    );
    assert!(lab.text("r.json").contains("\"emptied_reads\": 4"));
    let (clipped, cut) = (run.records(), lab.run("align --trim=cut ref.fa 1.fq 2.fq").records());
    assert_eq!((clipped.len(), cut.len()), (480, 480));
    for (clipped, cut) in clipped.iter().zip(&cut) {
        let len = clipped.name().parse::<usize>().unwrap().min(80);
        assert_eq!(clipped.bases().len(), 80);
        assert_eq!(clipped.tag("ZT").map_or(0, |bases| bases.parse().unwrap()), 80 - len);
        match len {
            0 => assert_eq!((clipped.flag() & 4, cut.bases()), (4, "*")),
            1..30 => {}
            _ => assert_eq!(
                (clipped.cigar(), cut.cigar()),
                (&*aligned_cigar(clipped, len), &*format!("{len}M"))
            ),
        }
    }
    assert!(clipped == lab.run(&format!("align -t 3 --trim {given} ref.fa 1.fq 2.fq")).records());
    assert!(lab.run("align ref.fa 1.fq 2.fq").warnings()[0].contains("--trim"));
    lab.run("align --trim --adapter AXG ref.fa 1.fq").refused(&["expected bases"]);
}

#[test]
fn the_adapter_of_single_reads_is_found_and_a_repeat_is_not_taken_for_one() {
    let lab = Lab::new();
    lab.write_pairs(&molecules(&lab, str::to_owned));
    let run = lab.run("align --trim ref.fa 1.fq");
    assert!(run.stderr.contains(&format!("--adapter {}\n", ADAPTERS[0])), "{}", run.stderr);
    for record in run.records() {
        if let len @ (30..70 | 80..) = record.name().parse().unwrap() {
            assert_eq!(record.cigar(), aligned_cigar(&record, len));
        }
    }
    assert!(lab.run("align ref.fa 1.fq").warnings()[0].contains("--trim"));
    let with_repeat =
        |n: usize| (format!("r{n}"), format!("{}{}", &lab.one[n * 90..][..40], &lab.two[..40]));
    lab.write("1.fq", fastq((0..200).map(with_repeat)));
    assert!(lab.run("align --trim ref.fa 1.fq").stderr.contains("--adapter none"));
}

#[test]
fn a_tail_is_kept_if_the_genome_has_it() {
    let lab = Lab::new();
    let (start, gs) = (format!("{}ACTA", &lab.one[..56]), "G".repeat(20));
    let (other, dark) = (format!("{}ACTA", &lab.two[..56]), format!("{}ACTAT", &lab.one[500..555]));
    let contigs = format!(
        ">a\n{start}{gs}T\n>b\n{}\n>c\n{dark}GGCTCTCTCTCTCTCTCTCT\n",
        revcomp(&format!("{other}AGATCT"))
    );
    lab.write("ref.fa", contigs);
    let foreign = with_errors(&dark, &[56, 57, 58, 59]);
    let reads = [
        format!("{start}{gs}"),
        format!("{other}AGATC"),
        format!("{dark}{gs}"),
        format!("{start}AGATC"),
        format!("{foreign}{gs}"),
    ];
    let options = format!("--trim --adapter {}", ADAPTERS[0]);
    let records = lab.align(&options, &reads.each_ref().map(String::as_str));
    assert_eq!(
        records.iter().map(Record::cigar).collect::<Vec<_>>(),
        ["80M", "65M", "60M20S", "60M5S", "56M24S"]
    );
}

#[test]
fn mates_in_a_tandem_repeat_are_not_cut_at_a_false_overlap() {
    let lab = Lab::new();
    let genome = format!("{}{}{}", &lab.one[..500], lab.two[..25].repeat(12), &lab.one[500..1000]);
    lab.write("ref.fa", format!(">one\n{genome}\n"));
    lab.write_pairs(&Vec::from_iter(
        (500..600).map(|at| (format!("p{at}"), raw(&genome[at..][..100 + at % 50]))),
    ));
    let records = lab.run("align --trim=cut -I 125,20 ref.fa 1.fq 2.fq").records();
    let whole = records.iter().filter(|record| record.cigar() == "80M").count();
    assert_eq!(whole, 200);
}

#[test]
fn converted_reads_get_a_call_for_each_base_that_is_written() {
    let lab = Lab::new();
    lab.write_pairs(&molecules(&lab, |bases| bases.replace('C', "T")));
    for how in ["clip", "cut"] {
        let records =
            lab.run(&format!("align --bisulfite --trim={how} ref.fa 1.fq 2.fq")).records();
        for record in records.iter().filter(|record| record.name() == "60") {
            assert!(record.cigar().contains("60M"));
            assert_eq!(record.tag("XM").unwrap().len(), record.bases().len());
        }
    }
}

#[test]
fn ancient_molecules_with_one_start_and_other_lengths_are_no_duplicates() {
    let lab = Lab::new();
    let reads = [50, 55, 50].map(|len| raw(&lab.one[1000..][..len])[0].clone());
    let options = format!("--ancient --mark-duplicates --trim --adapter {}", ADAPTERS[0]);
    let records = lab.align(&options, &reads.each_ref().map(String::as_str));
    assert_eq!(records.iter().map(Record::flag).collect::<Vec<_>>(), [0, 0, 1024]);
}
