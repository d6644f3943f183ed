//! Limits on memory, and an index that changes under a run.

use crate::support::*;

#[test]
fn memory_with_no_unit_is_warned_of() {
    let lab = Lab::new();
    let warns = |command: &str| lab.run(command).stderr.contains("takes a unit");
    assert!(warns("align --sort --memory 4 ref.fa 1.fq") && warns("index --memory 8000 ref.fa"));
    assert!(!warns("align --sort --memory 4K ref.fa 1.fq"));
    assert!(!warns("index --memory 4000000000 ref.fa"));
}

#[test]
fn a_sort_fits_under_a_limit_on_the_data_segment() {
    let run = Lab::new().shell("ulimit -d 400000; lfmap align -t 2 --sort ref.fa 1.fq");
    assert_eq!(run.records().len(), 60);
}

#[test]
fn a_mapped_index_that_changes_in_place_is_an_error() {
    let lab = Lab::new();
    lab.write("other.fa", lab.text("ref.fa").replace(">two", ">six"));
    // The pipe takes the reads only once the index is loaded, since they are more than is read ahead.
    lab.write("many.fa", ">r\nN\n".repeat(250_000));
    let run = |change: &str| {
        lab.shell(&format!(
            "lfmap index ref.fa; lfmap index other.fa; (cat many.fa; {change}; echo '>r'; echo {}) | lfmap align --mmap -o o.sam ref.fa -",
            &lab.one[..100]
        ))
    };
    for change in [": > ref.fa.lfx", "dd if=other.fa.lfx of=ref.fa.lfx conv=notrunc status=none"] {
        run(change).refused(&["ref.fa.lfx: the index was cut short, written over"]);
        assert!(!lab.files().iter().any(|name| name.contains("o.sam")));
    }
    run("mv other.fa.lfx ref.fa.lfx").text();
}

#[test]
fn a_collection_of_unlike_genomes_is_refused_before_it_is_sorted() {
    let lab = Lab::new();
    lab.write("large.fa", format!(">c\n{}\n", bases(3, 3_000_000)));
    let run = lab.run("index --collection --memory 80M large.fa");
    run.refused(&["ordinary index"]);
    let counted = run.stderr.split("the BWT has ").nth(1).unwrap().split(' ').next().unwrap();
    // The whole has 4.5 million.
    assert!(counted.parse::<u64>().unwrap() < 1_000_000, "{counted}");
    let run = lab.run("index --collection --memory 1M ref.fa");
    run.refused(&["needs --memory"]);
    assert!(!run.stderr.contains("--sa-sample"));
}
