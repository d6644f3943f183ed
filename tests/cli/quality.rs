//! `--qc`, `--targets` and `--methylation`. `.ci/quality` compares the files with samtools' own.

use crate::support::{Lab, bases, fastq, revcomp};

const ENDINGS: [&str; 5] = ["flagstat", "idxstats", "stats", "coverage", "html"];

fn summary_number(lab: &Lab, name: &str) -> String {
    let (stats, start) = (lab.text("q.stats"), format!("SN\t{name}:\t"));
    let line = stats.lines().find_map(|line| line.strip_prefix(&start)).expect(name);
    line.split('\t').next().unwrap().into()
}

/// The titles of what the page says looks wrong.
#[track_caller]
fn findings(lab: &Lab, arguments: &str) -> Vec<String> {
    lab.run(&format!("align --qc q {arguments}")).text();
    let page = lab.text("q.html");
    let titles = page.split("<li><strong>").skip(1);
    let titles: Vec<String> = titles.map(|rest| rest.split('<').next().unwrap().into()).collect();
    assert_eq!(titles.is_empty(), page.contains("Nothing looks wrong"));
    titles
}

/// Two copies of a pair of 80 at 1,000 and 1,220, one pair at 1,040 and 1,260, and a foreign one.
fn write_few_pairs(lab: &Lab) {
    let at = |start: usize| [lab.one[start..][..80].into(), revcomp(&lab.one[start + 220..][..80])];
    let pairs = [at(1000), at(1000), at(1040), [bases(8, 80), bases(9, 80)]];
    lab.write_pairs(
        &["a", "b", "c", "d"].map(String::from).into_iter().zip(pairs).collect::<Vec<_>>(),
    );
}

#[test]
fn the_files_count_the_records() {
    let lab = Lab::new();
    write_few_pairs(&lab);
    lab.run("align --mark-duplicates -I 300,30 --qc q -o o.bam ref.fa 1.fq 2.fq").text();
    let flagstat = lab.text("q.flagstat");
    for line in ["8 + 0 primary\n", "2 + 0 duplicates\n", "6 + 0 properly paired (75.00% : N/A)"] {
        assert!(flagstat.contains(line), "{flagstat}");
    }
    assert_eq!(lab.text("q.idxstats"), "one\t20000\t6\t0\ntwo\t3000\t0\t0\n*\t0\t0\t2\n");
    let coverage = lab.text("q.coverage");
    let rows: Vec<_> = coverage.lines().skip(1).collect();
    assert!(rows[0].starts_with("one\t1\t20000\t4\t240\t1.2\t0.016\t"), "{coverage}");
    assert_eq!(rows[1], "two\t1\t3000\t0\t0\t0\t0\t0\t0");
    assert_eq!(summary_number(&lab, "bases mapped (cigar)"), "480");
    assert_eq!(summary_number(&lab, "insert size average"), "300.0");
    for rows in [
        "IS\t300\t3\t3\t0\t0\n",
        "RL\t80\t8\n",
        "COV\t[1-1]\t1\t80\nCOV\t[2-2]\t2\t80\nCOV\t[3-3]\t3\t80\n",
    ] {
        assert!(lab.text("q.stats").contains(rows), "{rows}");
    }
}

#[test]
fn figures_depend_on_neither_threads_nor_memory_nor_format() {
    let lab = Lab::new();
    lab.write_pairs(&lab.pairs(12_000));
    lab.write("t.bed", "one\t100\t9000\none\t8000\t19000\n");
    let files = ["-t 1 -o o.bam", "-t 4 --memory 1M -o o.cram", "-t 3 -o o.sam"].map(|options| {
        lab.run(&format!(
            "align --mark-duplicates --qc q --targets t.bed {options} ref.fa 1.fq 2.fq"
        ))
        .text();
        ENDINGS
            .iter()
            .chain(&["targets.tsv"])
            .map(|own| lab.text(&format!("q.{own}")))
            .collect::<Vec<_>>()
    });
    assert!(files[0] == files[1] && files[0] == files[2]);
    assert_eq!(summary_number(&lab, "sequences"), "24000");
}

#[test]
fn without_sorting_there_is_no_depth_and_no_old_one_is_left() {
    let lab = Lab::new();
    lab.run("align --sort --qc q ref.fa 1.fq 2.fq").text();
    let sorted = ["flagstat", "idxstats", "stats"].map(|own| lab.text(&format!("q.{own}")));
    let run = lab.run("align --qc q ref.fa 1.fq 2.fq");
    assert_eq!(run.records(), lab.run("align ref.fa 1.fq 2.fq").records());
    assert!(run.warnings().iter().any(|own| own.contains("q.coverage") && own.contains("--sort")));
    assert!(!lab.path("q.coverage").exists() && lab.text("q.html").contains("not sorted"));
    assert_eq!([lab.text("q.flagstat"), lab.text("q.idxstats")], sorted[..2]);
    let before_depth = sorted[2].split("# COV").next().unwrap();
    assert_eq!(lab.text("q.stats"), before_depth.replace("is sorted:\t1", "is sorted:\t0"));
}

#[test]
fn a_failed_run_leaves_no_figures() {
    let lab = Lab::new();
    lab.write("cut.fq", &lab.read("1.fq")[..1000]);
    let before = lab.files();
    lab.run("align --sort --bisulfite --qc q --methylation m -o o.bam ref.fa cut.fq")
        .refused(&["cut.fq"]);
    assert_eq!(lab.files(), before);
}

#[test]
fn empty_input_gives_zeros() {
    let lab = Lab::new();
    lab.write("none.fq", "");
    lab.write("t.bed", "two 0 10");
    let options = "--bisulfite --mark-duplicates --targets t.bed --methylation m.bedGraph";
    assert_eq!(findings(&lab, &format!("{options} ref.fa none.fq")), ["No reads"]);
    assert!(lab.text("q.flagstat").lines().all(|line| line.starts_with("0 + 0 ")));
    assert_eq!(summary_number(&lab, "error rate"), "0.000000e+00");
    assert_eq!(summary_number(&lab, "insert size standard deviation"), "0.0");
    assert_eq!(
        lab.text("m.bedGraph"),
        "track type=\"bedGraph\" description=\"m CpG methylation levels\"\n"
    );
    for ending in ENDINGS.iter().chain(&["targets.tsv"]) {
        assert!(!lab.text(&format!("q.{ending}")).contains("NaN"), "{ending}");
    }
}

#[test]
fn targets_have_their_depth() {
    let lab = Lab::new();
    write_few_pairs(&lab);
    lab.write(
        "t.bed",
        "track name=x\r\ntwo\t0\t100\r\none\t1060\t1160\tlate\t0\t+\r\none\t1000\t1080\tearly\r\n",
    );
    let found = findings(&lab, "--mark-duplicates -I 300,30 --targets t.bed ref.fa 1.fq 2.fq");
    assert!(found.contains(&"Targets without reads".into()), "{found:?}");
    let table = lab.text("q.targets.tsv");
    for rows in [
        "# reads on target (%)\t50.00\n# bases on target (%)\t50.00\n# target bases\t260\n",
        "# target bases at 1x (%)\t46.15\n",
        "\ntwo\t0\t100\t.\t0.00\t0.00\t",
        "\none\t1060\t1160\tlate\t0.80\t60.00\t0.00\t",
        "\none\t1000\t1080\tearly\t1.50\t100.00\t0.00\t",
    ] {
        assert!(table.contains(rows), "{rows} in {table}");
    }
    lab.write("t.bed", "chrone\t1\t2\n");
    lab.run("align --sort --qc q --targets t.bed ref.fa 1.fq")
        .refused(&["t.bed", "'chrone'", "'one'"]);
}

#[test]
fn options_that_cannot_be_honoured_are_refused() {
    let lab = Lab::new();
    lab.write("q.stats", "one\t1\t2\n");
    for (options, cause) in [
        ("--qc q --targets t.bed", "--sort"),
        ("--sort --targets t.bed", "--qc"),
        ("--sort --qc q --targets missing.bed", "missing.bed"),
        ("--sort --qc q --targets q.stats", "also an input"),
        ("--qc folder/", "start of a name"),
        ("--qc missing/q", "missing/q"),
        ("--qc q -o q.html", "same file"),
        ("--sort --methylation m", "--bisulfite"),
        ("--bisulfite --methylation-chh m", "--sort"),
        ("--bisulfite --sort --methylation m.gz", "plain text"),
        ("--bisulfite --sort --methylation m --methylation-chg m", "same file"),
        ("--bisulfite --sort --methylation m --methylation-skip 1,2,3", "two or four"),
        ("--bisulfite --sort --methylation-skip 1,2", "--methylation"),
    ] {
        lab.run(&format!("align {options} ref.fa 1.fq")).refused(&[cause]);
    }
}

#[test]
fn the_page_says_what_looks_wrong() {
    let lab = Lab::new();
    assert_eq!(findings(&lab, "--mark-duplicates ref.fa 1.fq 2.fq"), [""; 0]);

    let write = |name: &str, read: &dyn Fn(usize) -> String| {
        lab.write(name, fastq((0..600).map(|number| (format!("read{number}"), read(number)))));
    };
    write("good.fq", &|number| lab.one[30 * number..][..80].into());
    write("foreign.fq", &|number| bases(100 + number as u64, 80));
    write("adapter.fq", &|number| format!("{}AGATCGGAAGAGCACACGTC", &lab.one[30 * number..][..60]));
    write("copies.fq", &|number| lab.one[90 * (number % 9)..][..80].into());
    assert_eq!(findings(&lab, "ref.fa foreign.fq"), ["Few reads mapped"]);
    assert_eq!(findings(&lab, "ref.fa adapter.fq"), ["Adapters are left in"]);
    assert_eq!(findings(&lab, "--mark-duplicates ref.fa copies.fq"), ["Many duplicates"]);
    assert_eq!(findings(&lab, "--bisulfite ref.fa good.fq"), ["Poor conversion"]);
    assert_eq!(findings(&lab, "--ancient ref.fa good.fq"), ["Little damage"]);
    assert!(lab.text("q.html").contains("Damage at the 3&#39; end"));

    lab.write("none.fq", "");
    lab.write("lanes.tsv", "reads1\tID\tSM\ngood.fq\ta\ts\nforeign.fq\tb\ts\nnone.fq\tc\ts\n");
    let expected = ["Few reads mapped", "Lane b is unlike the rest", "Lane c is empty"];
    assert_eq!(findings(&lab, "--lanes lanes.tsv ref.fa"), expected);
}

#[test]
fn names_stay_text_in_the_page() {
    let lab = Lab::new();
    lab.write("ref.fa", format!("><i>contig\n{}\n", lab.one));
    lab.write("t.bed", "<i>contig\t0\t100\t<i>target\n");
    lab.write("none.fq", "");
    lab.write("lanes.tsv", "reads1\tID\tSM\n1.fq\t<i>lane\ts\nnone.fq\t<i>empty\ts\n");
    lab.run("align --sort --qc <i>sample --targets t.bed --lanes lanes.tsv ref.fa").text();
    let page = lab.text("<i>sample.html");
    assert!(!page.contains("<i>"));
    for name in ["contig", "target", "lane", "empty", "sample"] {
        assert!(page.contains(&format!("&lt;i&gt;{name}")), "{name}");
    }
}

/// Molecules of 120 bases from both strands, read twice by mates of 100. `one` is methylated in CpG.
#[test]
fn each_cytosine_counts_once_a_molecule_and_a_spike_in_shows() {
    let lab = Lab::new();
    let mut pairs = Vec::new();
    for (name, genome) in [("one", &lab.one), ("two", &lab.two)] {
        for (start, is_bottom) in [(500, false), (700, true)] {
            let own = &genome[start - 1..start + 121];
            let own = if is_bottom { revcomp(own) } else { own.into() };
            let own = if name == "one" { own.replace("CG", "cG") } else { own };
            let own = &own.replace('C', "T").to_uppercase()[1..121];
            let mates = [own[..100].into(), revcomp(&own[20..])];
            pairs.extend([0, 1].map(|copy| (format!("{name}{start}.{copy}"), mates.clone())));
        }
    }
    lab.write_pairs(&pairs);
    let expected = |top: std::ops::Range<usize>, bottom: std::ops::Range<usize>| {
        let mut lines =
            String::from("track type=\"bedGraph\" description=\"m CpG methylation levels\"\n");
        for (name, genome, counts) in [("one", &lab.one, "100\t1\t0"), ("two", &lab.two, "0\t0\t1")]
        {
            let top = top.clone().filter(|&at| &genome[at..at + 2] == "CG");
            for at in top.chain(bottom.clone().filter(|&at| &genome[at - 1..at + 1] == "CG")) {
                lines += &format!("{name}\t{at}\t{}\t{counts}\n", at + 1);
            }
        }
        lines
    };
    let command =
        "align --bisulfite --mark-duplicates -I 120,20 --methylation m.bedGraph ref.fa 1.fq 2.fq";
    lab.run(&format!("{command} --methylation-chh h.bedGraph --qc q")).text();
    assert_eq!(lab.text("m.bedGraph"), expected(500..620, 700..820));
    let others = lab.text("h.bedGraph");
    assert!(
        others.lines().count() > 40 && others.lines().skip(1).all(|own| own.ends_with("\t0\t0\t1"))
    );
    let table = lab.text("q.conversion.tsv");
    assert!(table.contains("\none\t100.00\t") && table.contains("\ntwo\t100.00\t0\t"), "{table}");
    assert!(
        lab.text("q.html")
            .contains("<td>100.00%</td>\n<td>0.00%</td>\n<td>0.00%</td>\n<td>0.00%</td>")
    );

    lab.run(&format!("{command} --methylation-skip 40,0,0,0")).text();
    assert_eq!(lab.text("m.bedGraph"), expected(520..620, 700..800));
}

#[test]
fn reports_are_never_lost_to_multiqc() {
    let lab = Lab::new();
    lab.write("none.fq", "");
    let reports = ["a", "b"].map(|folder| {
        let script = format!(
            "mkdir {folder}; cd {folder}; lfmap align --report s_mqc.json ../ref.fa ../none.fq"
        );
        lab.shell(&script).text();
        serde_json::from_slice::<serde_json::Value>(&lab.read(&format!("{folder}/s_mqc.json")))
            .unwrap()
    });
    assert_eq!(reports[0]["data"], serde_json::json!([{"s": [[0, 0]]}]));
    assert_ne!(reports[0]["id"], reports[1]["id"]);
    assert_ne!(reports[0]["pconfig"]["id"], reports[1]["pconfig"]["id"]);
}
