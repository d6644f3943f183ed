//! What a reader of CRAM needs beyond the records: the FASTA's name, and digests to check it by.

use std::io;

use crate::support::{Lab, bases, fastq, with_errors};

const LEN: usize = 200;

/// A reference of this many contigs, and reads from these of them, then one that has no place.
fn prepare(count: usize, sources: impl Iterator<Item = usize>) -> (Lab, Vec<String>) {
    let lab = Lab::new();
    let contigs: Vec<String> = (0..count).map(|id| bases(id as u64 + 10, LEN)).collect();
    let fasta = contigs.iter().enumerate().map(|(id, contig)| format!(">c{id}\n{contig}\n"));
    lab.write("ref.fa", fasta.collect::<String>());
    let reads = sources.map(|id| &contigs[id][50..150]).chain(["NNNN"]);
    lab.write("reads.fq", fastq(reads.enumerate().map(|(n, read)| (format!("r{n}"), read))));
    (lab, contigs)
}

/// Counts the records of `out.cram` with a FASTA in which one contig may have another base.
fn count(lab: &Lab, contigs: &[String], changed: Option<usize>) -> io::Result<usize> {
    let fasta = contigs.iter().enumerate().map(|(id, contig)| {
        let letters = with_errors(contig, if changed == Some(id) { &[100] } else { &[] });
        let name = noodles_fasta::record::Definition::new(format!("c{id}"), None);
        noodles_fasta::Record::new(name, letters.into_bytes().into())
    });
    let mut reader = noodles_cram::io::reader::Builder::default()
        .set_reference_sequence_repository(noodles_fasta::Repository::new(Vec::from_iter(fasta)))
        .build_from_path(lab.path("out.cram"))?;
    let header = reader.read_header()?;
    reader.records(&header).try_fold(0, |count, record| record.map(|_| count + 1))
}

#[test]
fn a_change_in_any_contig_is_noticed_sorted_or_not() {
    for contigs in [1, 4] {
        // The last contig's one read comes after several containers.
        let sources = (0..3000).map(|n| n % (contigs - 1).max(1)).chain([contigs - 1]);
        let (lab, letters) = prepare(contigs, sources);
        for options in ["", " --sort"] {
            lab.run(&format!("align ref.fa reads.fq -o out.cram{options}")).text();
            assert_eq!(count(&lab, &letters, None).unwrap(), 3002);
            for changed in 0..contigs {
                let error = count(&lab, &letters, Some(changed)).unwrap_err();
                assert!(error.to_string().contains("checksum"), "{changed}{options}: {error}");
            }
        }
    }
}

#[test]
fn only_small_contigs_beyond_the_first_share_a_container() {
    let (lab, letters) = prepare(300, (0..300).chain([280; 1000]));
    lab.run("align ref.fa reads.fq --sort -o out.cram").text();
    let index = noodles_cram::crai::fs::read(lab.path("out.cram.crai")).unwrap();
    let contigs = index.iter().map(|slice| slice.reference_sequence_id());
    assert!(contigs.eq((0..300).map(Some).chain([None])));
    let sizes = index.chunk_by(|one, next| one.offset() == next.offset()).map(<[_]>::len);
    assert!(sizes.eq([1; 256].into_iter().chain([24, 1, 19, 1])));
    assert!(count(&lab, &letters, Some(280)).is_err());

    lab.run("align ref.fa reads.fq -o out.cram").text();
    assert_eq!(count(&lab, &letters, None).unwrap(), 1301);
    assert!(count(&lab, &letters, Some(255)).is_err());
}

#[test]
fn the_header_names_the_fasta_if_there_is_one() {
    let lab = Lab::new();
    let names = |script: &str, name: &str| {
        lab.shell(script).text();
        let text = String::from_utf8_lossy(&lab.read("out.cram")).into_owned();
        assert_eq!(text.matches("\tUR:").count(), 2 * usize::from(!name.is_empty()), "{script}");
        assert!(name.is_empty() || text.contains(&format!("\tUR:{name}")), "{script}");
    };
    let fasta = lab.path("ref.fa").canonicalize().unwrap().display().to_string();
    names("lfmap align ref.fa 1.fq -o out.cram", &fasta);
    names("lfmap align /dev/stdin 1.fq -o out.cram < ref.fa", "");
    names("lfmap index ref.fa; lfmap align ref.fa.lfx 1.fq --sort -o out.cram", &fasta);
    let given = r"-H '@SQ\tSN:one\tLN:20000\tUR:own' -H '@SQ\tSN:two\tLN:3000\tUR:own'";
    names(&format!("lfmap align ref.fa 1.fq {given} -o out.cram"), "own");
    assert!(!lab.run("align ref.fa 1.fq").text().contains("UR:"));
    names("rm ref.fa; lfmap align ref.fa 1.fq -o out.cram", "");
}
