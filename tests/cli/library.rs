//! The library gives the records of the command line.

use lfmap::{Aligner, Alignment, Index, Read, Scores};

use crate::support::*;

type Pair = (String, [String; 2]);

/// A record's contig, position, strand and proper-pair flags, MAPQ, CIGAR, AS and NM.
fn of_command(lab: &Lab, options: &str) -> Vec<String> {
    let records = lab.run(&format!("align -Y {options} ref.fa 1.fq 2.fq")).records();
    let mapped = records.iter().filter(|record| record.flag() & 4 == 0);
    let describe = |record: &Record| {
        let tags = ["AS", "NM"].map(|name| record.tag(name).unwrap()).join(" ");
        format!(
            "{:?} {} {} {} {tags}",
            record.place(),
            record.flag() & 0x12,
            record.mapq(),
            record.cigar()
        )
    };
    mapped.map(describe).collect()
}

fn of_library(index: &Index, aligner: &mut Aligner, pairs: &[Pair]) -> Vec<String> {
    let qualities = "@5IF+I".repeat(100);
    let reads = pairs.iter().map(|(name, mates)| {
        mates.each_ref().map(|bases| {
            Read::new(name.as_bytes(), bases.as_bytes())
                .with_qualities(&qualities.as_bytes()[..bases.len()])
        })
    });
    let describe = |found: &Alignment| {
        let place = (index.contigs()[found.contig].name(), found.start + 1);
        let flag = 16 * u8::from(found.reverse) + 2 * u8::from(found.proper_pair);
        format!("{place:?} {flag} {} {} {} {}", found.mapq, found.cigar, found.score, found.edits)
    };
    let aligned = aligner.align_pairs(&reads.collect::<Vec<_>>()).unwrap();
    aligned.iter().flatten().flatten().map(describe).collect()
}

#[test]
fn with_alt_contigs_scores_and_a_model() {
    let lab = Lab::new();
    let alt = with_errors(&lab.one[400..1400], &[330, 360, 385]);
    lab.write("ref.fa", format!(">one\n{}\n>alt\n{alt}\n", lab.one));
    lab.write("ref.fa.alt", "alt\t0\n");
    let mut pairs = lab.pairs(100);
    pairs.push(("alt".into(), [format!("{}NNNNNNNNNN", &alt[300..400]), revcomp(&alt[540..620])]));
    lab.write_pairs(&pairs);
    lab.run("index ref.fa").text();
    for index in [Index::build(lab.path("ref.fa")), Index::open(lab.path("ref.fa"))] {
        let index = index.unwrap();
        let (mut aligner, usual) = (Aligner::new(&index), of_command(&lab, "-t 1"));
        assert_eq!(of_library(&index, &mut aligner, &pairs), usual);
        let mut scores = Scores::default();
        (scores.matched, scores.clip, scores.mismatch) = (Some(2), Some([1, 3]), Some(9));
        aligner.set_scores(scores).unwrap();
        aligner.set_insert_size(300, 5);
        assert_eq!(
            of_library(&index, &mut aligner, &pairs),
            of_command(&lab, "-A 2 -L 1,3 -B 9 -I 300,5")
        );
        aligner.set_scores(Scores::default()).unwrap();
        aligner.set_insert_size(300, u32::MAX);
        assert_eq!(of_library(&index, &mut aligner, &pairs), of_command(&lab, "-I 300,200000"));
        aligner.set_insert_model("320,30,310,1").unwrap();
        assert_eq!(of_library(&index, &mut aligner, &pairs), of_command(&lab, "-I 320,30,310,1"));
        assert!(aligner.set_insert_model("wide").is_err());
        let mut aligner = Aligner::new(&index);
        aligner.ignore_alt();
        let ignored = of_library(&index, &mut aligner, &pairs);
        assert!(ignored == of_command(&lab, "-j") && ignored != usual);
        scores.gap_extend = Some([1, -1]);
        assert!(aligner.set_scores(scores).unwrap_err().to_string().contains("-E"));
    }
}

#[test]
fn small_batches_arrive_at_the_command_line_s_model() {
    let lab = Lab::new();
    let pairs = lab.pairs(8500);
    lab.write_pairs(&pairs);
    let index = Index::build(lab.path("ref.fa")).unwrap();
    let mut aligner = Aligner::new(&index);
    let fallback = aligner.insert_model();
    for batch in [&pairs[..3], &pairs[3..50], &pairs[50..8000], &pairs[8000..]] {
        of_library(&index, &mut aligner, batch);
        assert_eq!(aligner.insert_model() == fallback, batch.len() == 3);
    }
    assert!(
        lab.run("align ref.fa 1.fq 2.fq")
            .stderr
            .contains(&format!("-I {}\n", aligner.insert_model()))
    );
    assert!(of_command(&lab, "-t 2").ends_with(&of_library(&index, &mut aligner, &pairs[8400..])));
}

#[test]
fn a_reference_may_come_through_the_program_s_own_pipe() {
    use std::io::Write;
    use std::os::fd::AsRawFd;
    let (reader, mut writer) = std::io::pipe().unwrap();
    writer.write_all(b">c\nACGTTGCA\n").unwrap();
    drop(writer);
    let index = Index::build(format!("/dev/fd/{}", reader.as_raw_fd())).unwrap();
    assert_eq!(index.extract("c").unwrap(), b"ACGTTGCA");
}
