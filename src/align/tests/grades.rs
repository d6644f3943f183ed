//! The grades of a small fixed workload, which are kept in a file so that each change of records
//! is a choice.

use std::fmt::Write;
use std::path::Path;

use fastrand::Rng;
use xxhash_rust::xxh3::Xxh3;

use crate::align::options::Options;
use crate::align::results::Results;
use crate::align::{BATCH_READS, Cascade, InsertModel, Read};
use crate::simulate::{Profile, fragment_size, repetitive_genome};
use crate::testing;

/// If it is set, the file is written anew.
const ACCEPT_VARIABLE: &str = "LFMAP_ACCEPT_GRADES";

#[test]
fn the_grades_are_those_on_file() {
    let mut rng = Rng::with_seed(22);
    let genome = repetitive_genome(&mut rng, 400_000);
    let index = testing::index(std::slice::from_ref(&genome), 8, 1 << 20);
    let mut table =
        "workload\treads\tmapped\tcorrect\tsure\tmapq_60\twrong_q20\trecords\n".to_owned();
    for (name, len, mean) in [
        ("se36", 36, None),
        ("se100", 100, None),
        ("pe75", 75, Some(140)),
        ("pe150", 150, Some(400)),
    ] {
        let draw = |_| {
            let size = mean.map(|mean| fragment_size(&mut rng, mean));
            Profile::random(&mut rng, &[len]).sequence(&mut rng, &genome, size)
        };
        let simulated: Vec<_> = (0..3000).filter_map(draw).flatten().collect();
        let model =
            mean.map(|mean| InsertModel::given(mean as f64, Some(mean as f64 / 5.0), None, None));
        let (mut cascade, mut results, mut counts, mut digest) =
            (Cascade::default(), Results::default(), [0; 5], Xxh3::new());
        for batch in simulated.chunks(BATCH_READS) {
            let reads: Vec<Read> = batch
                .iter()
                .map(|read| Read::new(b"", &read.bases).with_qualities(&read.qualities))
                .collect();
            cascade.align(&index, &Options::default(), model.as_ref(), &reads, &mut results);
            for (number, read) in batch.iter().enumerate() {
                for record in results.of(number) {
                    let fields = (
                        record.role,
                        &record.span,
                        record.reverse,
                        record.mapq,
                        record.rival_score,
                        results.cigar(record),
                    );
                    digest.update(
                        format!("{fields:?} {:?}", results.outcomes[number].insert).as_bytes(),
                    );
                }
                let Some(record) = results.of(number).first() else { continue };
                let is_right = read
                    .is_at(&(record.span.start as usize..record.span.end as usize), record.reverse);
                let holds = [
                    true,
                    is_right,
                    is_right && record.mapq >= 20,
                    record.mapq == 60,
                    !is_right && record.mapq >= 20,
                ];
                counts = std::array::from_fn(|grade| counts[grade] + usize::from(holds[grade]));
            }
        }
        let counts = counts.map(|count| count.to_string()).join("\t");
        writeln!(table, "{name}\t{}\t{counts}\t{:016x}", simulated.len(), digest.digest()).unwrap();
    }
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/grades.tsv");
    if std::env::var_os(ACCEPT_VARIABLE).is_some() {
        std::fs::write(&path, &table).unwrap();
    }
    let on_file = std::fs::read_to_string(path).unwrap();
    assert!(
        table == on_file,
        "the grades were\n{on_file}and are\n{table}Set {ACCEPT_VARIABLE}=1 to accept them."
    );
}
