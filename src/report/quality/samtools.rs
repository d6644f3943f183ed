//! The figures in the formats of `samtools flagstat`, `idxstats`, `coverage` and `stats`.
//!
//! Where samtools 1.16 divides in single precision, so does this, or the last digit would differ.

use std::fmt::Write;

use super::counts::{Counts, GC_STEPS, SPLIT_PAIR_MAPQ};
use super::depth::Depths;
use super::figures::Figures;
use super::histogram::{Histogram, ratio};
use crate::io::spec::bam::MISSING_QUALITY;
use crate::io::spec::flags::*;

const NOT_PRIMARY: u16 = SECONDARY | SUPPLEMENTARY;
/// The sizes of inserts are summed up, and listed, until they hold this share of the pairs.
const BULK_OF_INSERTS: f64 = 0.99;
/// Greater depths share the last row of `COV`.
const DEEPEST_LISTED: usize = 1000;

fn single_ratio(part: u64, whole: u64) -> f64 {
    if whole == 0 { 0.0 } else { f64::from(part as f32 / whole as f32) }
}

/// C's `%e`.
fn scientific(value: f64, decimals: usize) -> (String, i32) {
    let text = format!("{value:.decimals$e}");
    let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    (digits.to_owned(), exponent.parse().unwrap_or(0))
}

/// C's `%g`.
fn general(value: f64, digits: usize) -> String {
    let short = |text: String| match text.contains('.') {
        true => text.trim_end_matches('0').trim_end_matches('.').to_owned(),
        false => text,
    };
    match scientific(value, digits - 1) {
        (_, exponent) if (-4..digits as i32).contains(&exponent) => {
            short(format!("{value:.*}", (digits as i32 - 1 - exponent) as usize))
        }
        (mantissa, exponent) => format!("{}e{exponent:+03}", short(mantissa)),
    }
}

pub fn flagstat(Figures { counts, .. }: &Figures) -> String {
    let split = |flags: &Histogram, with: u16, without: u16| {
        [flags.flagged(with, without | FAILED_CHECKS), flags.flagged(with | FAILED_CHECKS, without)]
    };
    let count = |with, without| split(&counts.flags, with, without);
    let (total, primary, paired) = (count(0, 0), count(0, NOT_PRIMARY), count(PAIRED, NOT_PRIMARY));
    let (mapped, sure) = (NOT_PRIMARY | UNMAPPED, format!(" (mapQ>={SPLIT_PAIR_MAPQ})"));
    let elsewhere = "with mate mapped to a different chr";
    let lines = [
        (total, "in total (QC-passed reads + QC-failed reads)", None),
        (primary, "primary", None),
        (count(SECONDARY, 0), "secondary", None),
        (count(SUPPLEMENTARY, SECONDARY), "supplementary", None),
        (count(DUPLICATE, 0), "duplicates", None),
        (count(DUPLICATE, NOT_PRIMARY), "primary duplicates", None),
        (count(0, UNMAPPED), "mapped", Some(total)),
        (count(0, mapped), "primary mapped", Some(primary)),
        (paired, "paired in sequencing", None),
        (count(PAIRED | FIRST, NOT_PRIMARY), "read1", None),
        (count(PAIRED | SECOND, NOT_PRIMARY), "read2", None),
        (count(PAIRED | PROPER, mapped), "properly paired", Some(paired)),
        (count(PAIRED, mapped | MATE_UNMAPPED), "with itself and mate mapped", None),
        (count(PAIRED | MATE_UNMAPPED, mapped), "singletons", Some(paired)),
        (split(&counts.split_pairs[0], 0, 0), elsewhere, None),
        (split(&counts.split_pairs[1], 0, 0), &format!("{elsewhere}{sure}"), None),
    ];
    let mut text = String::new();
    for (parts, name, wholes) in lines {
        _ = write!(text, "{} + {} {name}", parts[0], parts[1]);
        if let Some(wholes) = wholes {
            let [passed, failed] = [0, 1].map(|at| match wholes[at] {
                0 => "N/A".to_owned(),
                whole => format!("{:.2}%", 100.0 * single_ratio(parts[at], whole)),
            });
            _ = write!(text, " ({passed} : {failed})");
        }
        text.push('\n');
    }
    text
}

pub fn idxstats(figures: &Figures) -> String {
    let (mut text, mut unplaced) = (String::new(), figures.counts.flags.total());
    for (contig, own) in figures.contigs.iter().zip(&figures.by_contig) {
        _ = writeln!(text, "{}\t{}\t{}\t{}", contig.name, contig.len, own.mapped, own.unmapped);
        unplaced -= own.mapped + own.unmapped;
    }
    text + &format!("*\t0\t0\t{unplaced}\n")
}

/// Contigs without reads come last.
pub fn coverage(figures: &Figures) -> String {
    let covered_bases = figures.depths.as_ref().map_or(&[][..], |own| &own.covered_bases);
    let mut text = String::from(
        "#rname\tstartpos\tendpos\tnumreads\tcovbases\tcoverage\tmeandepth\tmeanbaseq\tmeanmapq\n",
    );
    for has_reads in [true, false] {
        let rows = figures.contigs.iter().zip(&figures.by_contig).zip(covered_bases);
        for ((contig, own), &covered) in rows.filter(|(row, _)| (row.1.reads > 0) == has_reads) {
            _ = writeln!(
                text,
                "{}\t1\t{}\t{}\t{covered}\t{}\t{}\t{}\t{}",
                contig.name,
                contig.len,
                own.reads,
                general(ratio(100 * covered, contig.len), 6),
                general(ratio(own.bases, contig.len), 6),
                general(ratio(own.quality_sum, own.bases), 3),
                general(ratio(own.mapq_sum, own.reads), 3),
            );
        }
    }
    text
}

struct Inserts {
    pairs: [Histogram; 3],
    /// The end of the bulk of the sizes, and their mean and deviation.
    end: usize,
    mean: f64,
    deviation: f64,
}

impl Inserts {
    fn new(counts: &Counts) -> Self {
        let (pairs, all) = (counts.pairs_by_insert(), counts.insert_sizes());
        let (total, mut bulk, mut sum, mut end) = (all.total(), 0, 0, 0);
        for (size, times) in all.seen() {
            (bulk, sum, end) = (bulk + times, sum + size as u64 * times, size + 1);
            if ratio(bulk, total) > BULK_OF_INSERTS {
                break;
            }
        }
        let mean = ratio(sum, bulk);
        let square = |size: usize| ratio(all.get(size), bulk) * (size as f64 - mean).powi(2);
        let deviation = (1..end).map(square).fold(0.0, |sum, own| sum + own).sqrt();
        Self { pairs, end, mean, deviation }
    }
}

fn summary(figures: &Figures, inserts: &Inserts, text: &mut String) {
    let Counts { flags, empty_flags, bases, lengths, .. } = &figures.counts;
    // samtools passes over a record without bases, once it has counted its kind.
    let count = |with, without| flags.flagged(with, without) - empty_flags.flagged(with, without);
    let (reads, mapped) = (count(0, NOT_PRIMARY), NOT_PRIMARY | UNMAPPED);
    let proper = count(PAIRED | PROPER, mapped | MATE_UNMAPPED);
    let mates = lengths.each_ref().map(Histogram::total);
    let sums = lengths.each_ref().map(|own| own.seen().map(|(len, n)| len as u64 * n).sum::<u64>());
    let longest = lengths.each_ref().map(|own| own.end().saturating_sub(1));
    let average = |bases, reads| format!("{:.0}", single_ratio(bases, reads));
    let total = sums[0] + sums[1];
    let (digits, exponent) = scientific(single_ratio(bases.edits, bases.in_alignments), 6);
    let qualities =
        figures.counts.all_lanes().quality_sum + u64::from(MISSING_QUALITY) * bases.without_quality;
    let mut put = |name: &str, value: &dyn std::fmt::Display, remark: &str| {
        let mark = if remark.is_empty() { "" } else { "\t# " };
        _ = writeln!(text, "SN\t{name}:\t{value}{mark}{remark}");
    };
    let (paired, whole) = ("paired-end technology bit set", "ignores clipping");
    put("raw total sequences", &reads, "excluding supplementary and secondary reads");
    put("filtered sequences", &0, "");
    put("sequences", &reads, "");
    put("is sorted", &u8::from(figures.depths.is_some()), "");
    put("1st fragments", &mates[0], "");
    put("last fragments", &mates[1], "");
    put("reads mapped", &count(0, mapped), "");
    let both = count(PAIRED, mapped | MATE_UNMAPPED);
    put("reads mapped and paired", &both, &format!("{paired} + both mates mapped"));
    put("reads unmapped", &count(UNMAPPED, NOT_PRIMARY), "");
    put("reads properly paired", &proper, "proper-pair bit set");
    put("reads paired", &count(PAIRED, NOT_PRIMARY), paired);
    put("reads duplicated", &count(DUPLICATE, SECONDARY), "PCR or optical duplicate bit set");
    put("reads MQ0", &figures.counts.mapq.get(0), "mapped and MQ=0");
    put("reads QC failed", &count(FAILED_CHECKS, NOT_PRIMARY), "");
    put("non-primary alignments", &flags.flagged(SECONDARY, 0), "");
    put("supplementary alignments", &flags.flagged(SUPPLEMENTARY, SECONDARY), "");
    put("total length", &total, whole);
    put("total first fragment length", &sums[0], whole);
    put("total last fragment length", &sums[1], whole);
    put("bases mapped", &bases.of_mapped, whole);
    put("bases mapped (cigar)", &bases.in_alignments, "more accurate");
    put("bases trimmed", &0, "");
    put("bases duplicated", &bases.of_duplicates, "");
    put("mismatches", &bases.edits, "from NM fields");
    put("error rate", &format!("{digits}e{exponent:+03}"), "mismatches / bases mapped (cigar)");
    put("average length", &average(total, reads), "");
    put("average first fragment length", &average(sums[0], mates[0]), "");
    put("average last fragment length", &average(sums[1], mates[1]), "");
    put("maximum length", &longest[0].max(longest[1]), "");
    put("maximum first fragment length", &longest[0], "");
    put("maximum last fragment length", &longest[1], "");
    put("average quality", &format!("{:.1}", ratio(qualities, total)), "");
    put("insert size average", &format!("{:.1}", inserts.mean), "");
    put("insert size standard deviation", &format!("{:.1}", inserts.deviation), "");
    put("inward oriented pairs", &inserts.pairs[0].total(), "");
    put("outward oriented pairs", &inserts.pairs[1].total(), "");
    put("pairs with other orientation", &inserts.pairs[2].total(), "");
    put("pairs on different chromosomes", &(figures.counts.split_pairs[0].total() / 2), "");
    let share = format!("{:.1}", single_ratio(100 * proper, reads));
    put("percentage of properly paired reads (%)", &share, "");
}

fn by_cycle(counts: &Counts, text: &mut String) {
    let rows = counts.cycles.each_ref().map(|own| own.qualities().collect::<Vec<_>>());
    // One column more than the qualities need.
    let end = rows.iter().flatten().map(Histogram::end).max().unwrap_or(0);
    let columns = (end + 1).min(usize::from(MISSING_QUALITY) + 1);
    for (rows, key) in rows.iter().zip(["FFQ", "LFQ"]) {
        _ = writeln!(text, "# {key}: a cycle, and its bases of each quality from 0 up");
        for (cycle, row) in (1..).zip(rows) {
            _ = write!(text, "{key}\t{cycle}");
            (0..columns).for_each(|quality| _ = write!(text, "\t{}", row.get(quality)));
            text.push('\n');
        }
    }
}

/// Steps with equal counts share a row, at their middle.
fn gc_content(key: &str, reads: &Histogram, text: &mut String) {
    _ = writeln!(text, "# {key}: GC content in percent, and reads");
    let mut first = 0;
    for step in 1..=GC_STEPS {
        if reads.get(step) != reads.get(first) {
            let middle = (first + step) as f64 * 50.0 / GC_STEPS as f64;
            _ = writeln!(text, "{key}\t{middle:.2}\t{}", reads.get(first));
            first = step;
        }
    }
}

pub fn stats(figures: &Figures) -> String {
    let (counts, inserts) = (&figures.counts, Inserts::new(&figures.counts));
    // MultiQC and plot-bamstats know the file by these words, and take a number after them for
    // samtools' version.
    let mut text = String::from(
        "# This file was produced by samtools stats in form only: lfmap counted the records as it wrote them.\n\
         # SN: a name, and its value\n",
    );
    summary(figures, &inserts, &mut text);
    by_cycle(counts, &mut text);
    gc_content("GCF", &counts.gc[0], &mut text);
    gc_content("GCL", &counts.gc[1], &mut text);

    text += "# IS: an insert size, and its pairs: all, inward, outward and other\n";
    for size in 0..inserts.end {
        let [inward, outward, other] = inserts.pairs.each_ref().map(|own| own.get(size));
        let all = inward + outward + other;
        _ = writeln!(text, "IS\t{size}\t{all}\t{inward}\t{outward}\t{other}");
    }
    let mut lengths = counts.lengths[0].clone();
    lengths.add(&counts.lengths[1]);
    for (key, lengths) in
        [("RL", &lengths), ("FRL", &counts.lengths[0]), ("LRL", &counts.lengths[1])]
    {
        _ = writeln!(text, "# {key}: a length, and its reads");
        lengths.seen().for_each(|(len, reads)| _ = writeln!(text, "{key}\t{len}\t{reads}"));
    }
    text += "# ID: a length, and its insertions and deletions\n";
    for len in 1..counts.gaps[0].end().max(counts.gaps[1].end()) {
        let [insertions, deletions] = counts.gaps.each_ref().map(|own| own.get(len));
        if insertions + deletions > 0 {
            _ = writeln!(text, "ID\t{len}\t{insertions}\t{deletions}");
        }
    }
    if let Some(Depths { of_all, .. }) = &figures.depths {
        text += "# COV: a range of depths, its end, and its bases\n";
        for (depth, bases) in of_all.seen().take_while(|row| row.0 <= DEEPEST_LISTED) {
            _ = writeln!(text, "COV\t[{depth}-{depth}]\t{depth}\t{bases}");
        }
        if let bases @ 1.. = of_all.at_least(DEEPEST_LISTED + 1) {
            _ = writeln!(text, "COV\t[{DEEPEST_LISTED}<]\t{DEEPEST_LISTED}\t{bases}");
        }
    }
    text
}

#[test]
fn numbers_are_written_as_printf_writes_them() {
    for (value, digits, text) in [
        (0.0, 6, "0"),
        (100.0, 6, "100"),
        (51.151_56, 6, "51.1516"),
        (0.000_123_456_78, 6, "0.000123457"),
        (0.000_012_5, 6, "1.25e-05"),
        (999_999.7, 6, "1e+06"),
        (59.96, 3, "60"),
        (255.0, 3, "255"),
    ] {
        assert_eq!(general(value, digits), text);
    }
}
