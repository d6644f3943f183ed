//! `index --variants`, and aligning with known alleles.

use crate::support::*;

const HEADER: &str = "##fileformat=VCFv4.3\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO";

fn record(at: usize, old: &str, new: &str, rest: &str) -> String {
    format!("one\t{}\t.\t{old}\t{new}\t.\t{rest}\n", at + 1)
}

/// The records of the SNPs that [`with_errors`] makes.
fn snps(genome: &str, places: &[usize], rest: &str) -> String {
    let changed = with_errors(genome, places);
    places.iter().map(|&at| record(at, &genome[at..=at], &changed[at..=at], rest)).collect()
}

fn index(lab: &Lab, records: &str, options: &str) -> Run {
    lab.write("known.vcf", format!("{HEADER}\n{records}"));
    lab.run(format!("index --variants known.vcf ref.fa {options}").trim())
}

fn inspected(lab: &Lab, key: &str) -> Vec<String> {
    let run = lab.run("inspect --verify ref.fa");
    let lines = run.text().lines().filter_map(|line| line.strip_prefix(key)?.strip_prefix('\t'));
    lines.filter(|line| !line.ends_with("\t0")).map(|line| line.replace('\t', " ")).collect()
}

fn dense_places() -> Vec<usize> {
    (1000..1300).step_by(7).collect()
}

#[test]
fn a_read_whose_every_seed_holds_alleles_is_whole_and_sure() {
    let lab = Lab::new();
    let haplotype = with_errors(&lab.one, &dense_places());
    let reads = [&haplotype[1100..1145], &revcomp(&haplotype[1050..1200])];
    assert!(lab.align("", &reads).iter().all(|record| record.flag() & 4 != 0));
    for rest in
        ["PASS\t.", ".\tAF=0.3", ".\t.\tGT\t0|1\t0|0", ".\t.\tGT\t0/1", ".\t.\tGT:DP\t1:9\t0"]
    {
        index(&lab, &snps(&lab.one, &dense_places(), rest), "").text();
        for options in ["", "--ancient"] {
            let found = lab.align(options, &reads);
            for (record, (start, len, edits)) in
                found.iter().zip([(1101, 45, "6"), (1051, 150, "21")])
            {
                assert_eq!((record.place(), record.cigar()), (("one", start), &*format!("{len}M")));
                assert_eq!(
                    (record.tag("NM"), record.tag("AS")),
                    (Some(edits), Some(&*len.to_string()))
                );
                assert!(record.mapq() >= 30, "{rest} {options} {record:?}");
            }
        }
    }
}

#[test]
fn a_new_variant_among_known_ones_shows() {
    let lab = Lab::new();
    index(&lab, &snps(&lab.one, &dense_places(), ".\t.\tGT\t0|1"), "").text();
    let haplotype = with_errors(&lab.one, &dense_places());
    let deleted = [&haplotype[1050..1129], &haplotype[1132..1160]].concat();
    let found = lab.align("", &[&with_errors(&haplotype[1050..1150], &[50]), &deleted]);
    assert_eq!(
        (found[0].cigar(), found[0].tag("AS"), found[0].tag("NM")),
        ("100M", Some("95"), Some("15"))
    );
    assert!(found[1].cigar().contains("M3D") && !found[1].cigar().contains('S'), "{:?}", found[1]);
    assert_eq!(found[1].tag("AS"), Some("98"));
}

#[test]
fn a_known_gap_shows_near_a_read_s_end_and_is_aligned_left() {
    let mut lab = Lab::new();
    lab.one.replace_range(3000..3014, "GTCACACACACAGT");
    lab.one.replace_range(1999..2001, "AC");
    lab.one.replace_range(2029..2030, "G");
    lab.write("ref.fa", format!(">one\n{}\n", lab.one));
    let (one, inserted) =
        (&lab.one, bases(9, 24) + if lab.one.as_bytes()[3999] == b'A' { "C" } else { "A" });
    let records = [
        record(1999, &one[1999..2030], &one[1999..2000], ".\t."),
        record(3009, "ACA", "A", ".\t."),
        record(3999, &one[3999..4000], &format!("{}{inserted}", &one[3999..4000]), ".\t."),
    ];
    index(&lab, &records.concat(), "").text();
    let reads = [
        [&one[1963..2000], &one[2030..2038]].concat(),
        revcomp(&[&one[2960..3010], &one[3012..3016]].concat()),
        [&one[3992..4000], &inserted, &one[4000..4012]].concat(),
        [&inserted[5..], &one[4000..4025]].concat(),
    ];
    let found = lab.align("", &reads.each_ref().map(String::as_str));
    let shown: Vec<_> =
        found.iter().map(|own| (own.place().1, own.cigar(), own.mapq() >= 30)).collect();
    let expected = [(1964, "37M30D8M"), (2961, "42M2D12M"), (3993, "8M25I12M"), (4001, "20S25M")];
    assert_eq!(shown, expected.map(|(start, cigar)| (start, cigar, true)));
    assert_eq!(found[0].tag("MD"), Some(&*format!("37^{}8", &one[2000..2030])));
    assert!(!lab.align("-w 20", &[&reads[0]])[0].cigar().contains('D'));
}

#[test]
fn alleles_that_spell_a_paralog_neither_draw_its_reads_nor_leave_them_sure() {
    for step in [90, 30, 9] {
        let lab = Lab::new();
        let places: Vec<usize> = (1005..1400).step_by(step).collect();
        let paralog = with_errors(&lab.one, &places)[1000..1400].to_owned();
        lab.write("ref.fa", format!(">one\n{}\n>two\n{}{paralog}\n", lab.one, lab.two));
        index(&lab, &snps(&lab.one, &places, ".\t.\tGT\t0|1\t0|0"), "").text();
        let reads: Vec<&str> =
            (0..300).step_by(7).map(|start| &paralog[start..start + 100]).collect();
        for record in lab.align("", &reads) {
            assert!(record.place().0 == "two" && record.mapq() < 10, "{step} {record:?}");
        }
        let own = &lab.align("", &[&lab.one[1090..1190]])[0];
        assert!(own.place() == ("one", 1091) && own.mapq() >= 40, "{own:?}");
    }
}

#[test]
fn one_known_allele_tells_equal_copies_apart_but_not_surely() {
    let lab = Lab::new();
    let copy = &lab.one[1000..1400];
    lab.write("ref.fa", format!(">one\n{}\n>two\n{}{copy}\n", lab.one, lab.two));
    index(&lab, &snps(&lab.one, &[1200], ".\tAF=0.5"), "").text();
    let haplotype = with_errors(&lab.one, &[1200]);
    let reads: Vec<&str> = (1110..1190).step_by(7).map(|at| &haplotype[at..at + 100]).collect();
    for record in lab.align("", &reads) {
        assert!(record.place().0 == "one" && (10..20).contains(&record.mapq()), "{record:?}");
    }
}

#[test]
fn a_stretch_with_every_allele_at_every_base_takes_no_foreign_read() {
    let lab = Lab::new();
    let every = (5000..6000).map(|at| record(at, &lab.one[at..=at], "A,C,G,T", ".\t."));
    index(&lab, &every.collect::<String>(), "").text();
    let chimera = [&lab.one[4960..5000], &bases(7, 110)].concat();
    let gapped = [&lab.one[5300..5370], &lab.one[5374..5400]].concat();
    let found = lab.align("", &[&bases(8, 150), &chimera, &gapped]);
    assert_eq!(found[0].flag(), 4);
    assert!(found[1].cigar().ends_with('S') && found[2].cigar().contains("4D"), "{found:?}");
}

#[test]
fn what_is_passed_over_is_counted_and_every_file_is_named() {
    let lab = Lab::new();
    let base = |at: usize| &lab.one[at..=at];
    let records = [
        snps(&lab.one, &[900, 100], "PASS\tDP=3;AF=0.01"),
        snps(&lab.one, &[200], ".\tAF=0.009"),
        snps(&lab.one, &[210], ".\tAC=1;AN=1000"),
        snps(&lab.one, &[220], ".\t.\tGT\t0|0\t0|0"),
        snps(&lab.one, &[230], ".\tAF=.\tGT\t./.\t."),
        snps(&lab.one, &[300], "LowQual\t."),
        record(400, "N", "<DEL>", ".\tEND=900"),
        record(
            500,
            &base(500).to_lowercase(),
            &format!("*,{0}T,{0}N,{0}[two:5[", base(500)),
            ".\t.",
        ),
        record(600, &lab.one[600..800], base(600), ".\t."),
        record(700, base(700), ".", ".\t."),
        "\nchrUn\t1\t.\tA\tC\t.\t.\t.\r\n".into(),
    ];
    let more =
        format!("{HEADER}\n{}{}", records[0], record(950, &lab.one[950..955], base(950), ".\t."));
    lab.write("more.vcf.gz", gzip(more.as_bytes()));
    let run = index(&lab, &records.concat(), "--variants more.vcf.gz");
    assert!(
        matches!(run.warnings()[..], [warning] if warning.contains("'chrUn'")),
        "{}",
        run.stderr
    );
    assert_eq!(inspected(&lab, "alleles"), ["snps 3", "insertions 1", "deletions 1"]);
    let expected =
        ["rare 3", "filtered 1", "symbolic 3", "ambiguous 1", "long 1", "other_contig 1"];
    assert_eq!(inspected(&lab, "passed_over"), expected);
    let sums = lab.shell("md5sum known.vcf more.vcf.gz");
    let aligned = lab.run("align ref.fa 1.fq 2.fq");
    let named = sums.text().lines().map(|line| {
        format!("@CO\tlfmap variants: {} M5:{} min-frequency:0.01", &line[34..], &line[..32])
    });
    assert_eq!(aligned.header("@CO"), named.collect::<Vec<_>>());
    let whole = lab.read("ref.fa.lfx");
    for files in
        ["--variants known.vcf more.vcf.gz ref.fa", "ref.fa --variants known.vcf more.vcf.gz"]
    {
        lab.run(&format!("index -p again {files}")).text();
        assert!(lab.read("again.lfx") == whole);
    }
    let complete = lab.run("align --mismatches 1 ref.fa 1.fq");
    assert!(complete.header("@CO").is_empty() && complete.warnings()[0].contains("not used"));
    index(&lab, &records.concat(), "--min-frequency 0").text();
    assert_eq!(inspected(&lab, "alleles")[0], "snps 6");
}

#[test]
fn variants_that_do_not_fit_are_refused_and_no_index_is_written() {
    let lab = Lab::new();
    let (good, other) = (snps(&lab.one, &[5], ".\t."), with_errors(&lab.one[..10], &[9]));
    for (records, parts) in [
        (
            good.clone() + &record(9, &other[9..], "AA", ".\t."),
            &["line 4", "REF at one:10", "the reference has"][..],
        ),
        (good.replace("one", "chr1"), &["none of its contigs", "'chr1'", "'one'"]),
        (record(20_000, "A", "C", ".\t."), &["one:20001 lies outside"]),
        (good.replace('\t', " "), &["line 3", "no tabs"]),
        (good.replace("\t6\t", "\tx\t"), &["line 3", "POS"]),
        (record(5, &lab.one[5..6], "A?", ".\t."), &["ALT 'A?'"]),
        (snps(&lab.one, &[5], ".\t.\tGT\t0|x"), &["'0|x' is no genotype"]),
    ] {
        index(&lab, &records, "").refused(&[parts, &["known.vcf"]].concat());
    }
    let whole = gzip(format!("{HEADER}\n{good}").as_bytes());
    lab.write("cut.gz", &whole[..whole.len() - 9]);
    lab.write("empty", "");
    for (file, cause) in
        [("cut.gz", "truncated"), ("empty", "empty"), ("1.fq", "not VCF"), ("none", "No such")]
    {
        lab.run(&format!("index --variants {file} ref.fa")).refused(&[file, cause]);
    }
    for options in ["--bisulfite", "--collection", "--min-frequency 2"] {
        index(&lab, &good, options).refused(&[options.trim_end_matches(" 2")]);
    }
    lab.run("index --min-frequency 0.1 ref.fa").refused(&["--variants"]);
    lab.run("index ref.fa known.vcf").refused(&["unexpected argument 'known.vcf'"]);
    assert!(!lab.path("ref.fa.lfx").exists());
}

#[test]
fn with_no_allele_the_records_are_those_of_the_plain_index() {
    let lab = Lab::new();
    let plain = lab.run("align ref.fa 1.fq 2.fq").records();
    assert!(index(&lab, "", "").warnings()[0].contains("no allele"));
    assert!(lab.run("align --mmap ref.fa 1.fq 2.fq").records() == plain);
    lab.shell(
        "lfmap pack ref.fa && lfmap unpack ref.fa.lfz -o again.lfx && cmp again.lfx ref.fa.lfx",
    )
    .text();
}

#[test]
fn the_index_and_the_records_do_not_depend_on_threads_or_order() {
    let lab = Lab::new();
    let places: Vec<usize> = (3..19_000).step_by(11).collect();
    let haplotype = with_errors(&lab.one, &places);
    let pair = |start: usize| {
        (
            format!("pair{start}"),
            [haplotype[start..][..80].into(), revcomp(&haplotype[start + start % 300..][..80])],
        )
    };
    lab.write_pairs(&(0..18_000).step_by(13).map(pair).collect::<Vec<_>>());
    let mut outcomes = Vec::new();
    for (threads, places) in [(1, places.clone()), (3, places.into_iter().rev().collect())] {
        index(&lab, &snps(&lab.one, &places, ".\t."), &format!("-t {threads}")).text();
        outcomes.push(lab.run(&format!("align -t {threads} ref.fa 1.fq 2.fq")).records());
    }
    assert!(outcomes[0] == outcomes[1]);
    assert!(outcomes[0].iter().all(|record| record.cigar() == "80M" && record.mapq() >= 40));
}

/// The fixtures were made from `format1.fa`, and from `format7.vcf` as bcftools writes it in BCF.
#[test]
fn the_stored_formats_keep_opening_and_every_byte_is_checked() {
    let lab = Lab::new();
    let fixtures = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");
    lab.shell(&format!("cp {fixtures}/format[78].* . && cp {fixtures}/format1.fa ref.fa")).text();
    lab.run("index --sa-sample 8 --variants format7.bcf ref.fa").text();
    lab.run("unpack format8.lfz").text();
    let whole = lab.read("format7.lfx");
    assert!(lab.read("ref.fa.lfx") == whole && lab.read("format8.lfx") == whole);
    let from_bcf = ["alleles", "passed_over", "allele_seeds"].map(|key| inspected(&lab, key));
    assert_eq!(from_bcf[0], ["snps 4", "insertions 1", "deletions 1", "phased 5"]);
    lab.run("index --variants format7.vcf ref.fa").text();
    assert_eq!(
        ["alleles", "passed_over", "allele_seeds"].map(|key| inspected(&lab, key)),
        from_bcf
    );
    lab.run("inspect format8.lfz").refused(&["lfmap unpack"]);
    for at in (192..320).chain(whole.len() - 700..whole.len()).step_by(7) {
        let mut bytes = whole.clone();
        bytes[at] ^= 4;
        lab.write("bad.lfx", bytes);
        lab.run("inspect bad.lfx").refused(&["damaged"]);
    }
}

#[test]
fn a_known_haplotype_is_sure_in_a_repeat_whose_copies_are_only_sampled() {
    let lab = Lab::new();
    let unit = bases(1, 200);
    let genome: String = (2..3002).map(|seed| unit.clone() + &bases(seed, 20)).collect();
    lab.write("ref.fa", format!(">one\n{genome}\n"));
    let start = 220 * 1500;
    let places: Vec<usize> = (start + 70..start + 150).step_by(9).collect();
    index(&lab, &snps(&genome, &places, ".\t.\tGT\t0|1\t0|0"), "").text();
    let haplotype = with_errors(&genome, &places);
    let starts = [0, 10, 20, 30, 40].map(|offset| start + offset);
    for (record, at) in lab.align("", &starts.map(|at| &haplotype[at..at + 150])).iter().zip(starts)
    {
        assert!(record.place() == ("one", at + 1) && record.mapq() >= 30, "{record:?}");
    }
}
