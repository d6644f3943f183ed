//! Sheets of lanes, and where the reads come from.

use crate::support::*;

#[test]
fn a_sheet_is_read_under_a_title_or_refused_with_its_cause() {
    let lab = Lab::new();
    for top in ["Run 42,,\n,,\n", "sep=,\n"] {
        lab.write("s.csv", format!("{top}ID,reads1,reads2\na,1.fq,2.fq\n"));
        assert_eq!(lab.run("align --lanes s.csv ref.fa").records().len(), 120);
    }
    for (sheet, cause) in [
        ("ID\treads1\tnote\na\t1.fq\t\"low\nb\t2.fq\tok\n", "line 2: a quote"),
        ("ID\treads1\t\treads2\na\t1.fq\t2.fq\n", "2.fq is in column 3"),
    ] {
        lab.write("s.tsv", sheet);
        lab.run("align --lanes s.tsv ref.fa").refused(&["s.tsv: ", cause]);
    }
}

/// Each lane has more reads than are read ahead from a pipe.
#[test]
fn pipes_may_be_filled_in_turn_or_at_once() {
    let lab = Lab::new();
    lab.write("many.fa", ">r\nN\n".repeat(250_000));
    lab.write("s.csv", "reads1\np\nq\n");
    for fill in ["cat many.fa > p; cat many.fa > q", "tee p < many.fa > q"] {
        let script = format!(
            "rm -f p q; mkfifo p q; ({fill}) >&- 2>&- & lfmap align -I 300 --sort --lanes s.csv ref.fa | grep -c ^r"
        );
        assert_eq!(lab.shell(&script).text(), "500000\n", "{fill}");
    }
}

#[test]
fn a_command_or_an_address_is_refused_with_the_shells_way() {
    let lab = Lab::new();
    lab.shell("lfmap mem ref.fa '<touch ran'").refused(&["<(touch ran)"]);
    lab.shell("lfmap aln ref.fa ' <(cat 1.fq)'").refused(&["write <(cat 1.fq) with no quotes"]);
    lab.run("mem ref.fa 1.fq ftp://example.invalid/2.fq").refused(&["<(curl"]);
    assert!(!lab.path("ran").exists());
}
