//! The page of `--qc`: one file, with no script and nothing to fetch.

pub mod html;
mod plot;
mod plots;

use std::cmp::Reverse;

use self::html::{Html, grouped};
use super::cytosines::Conversion;
use super::figures::Figures;
pub use super::findings::Subject;
use super::findings::{self, percent};
use super::histogram::ratio;
use super::targets::{THRESHOLDS, TargetDepths};
use crate::chemistry::Share;
use crate::chemistry::damage::Substitutions;
use crate::chemistry::methylation::CONTEXTS;
use crate::report::chemistry::{CONVERSIONS, ENDS};

/// The most rows of a table, and findings, so that an assembly's page stays small. The other files
/// have every contig and target.
const LISTED_CONTIGS: usize = 50;
const LISTED_TARGETS: usize = 20;
const LISTED_LANES: usize = 400;
const LISTED_FINDINGS: usize = 30;
/// Spike-ins are unmethylated or wholly methylated. So many contigs of each extreme are listed,
/// among those with enough calls in CpG to tell.
const LISTED_EXTREMES: usize = 5;
const TELLING_CALLS: u64 = 100;

const HEAD: &str = r#"<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
"#;
const PLOTS: &str = "<div class=\"plots\">\n";
const NONE: &str = "\u{2013}";

fn share(part: u64, whole: u64) -> String {
    if whole == 0 { NONE.into() } else { percent(ratio(part, whole)) }
}

fn share_of(Share { part, whole }: Share) -> String {
    share(part, whole)
}

fn mean(sum: u64, count: u64) -> String {
    match ratio(sum, count) {
        _ if count == 0 => NONE.into(),
        small if small > 0.0 && small < 0.1 => format!("{small:.4}"),
        mean => format!("{mean:.2}"),
    }
}

fn named<const N: usize>(figures: [(&str, String); N]) -> Vec<(String, String)> {
    figures.into_iter().map(|(name, value)| (name.into(), value)).collect()
}

/// The first `count` by a key, and of equals the earlier.
fn first_by<K: Ord>(
    all: impl Iterator<Item = usize>,
    count: usize,
    key: impl Fn(usize) -> K,
) -> Vec<usize> {
    let mut all: Vec<usize> = all.collect();
    all.sort_by_cached_key(|&number| key(number));
    all.truncate(count);
    all
}

fn verdict(html: &mut Html, subject: Subject) {
    let findings = findings::find(subject);
    html.markup("<ul id=\"findings\">\n");
    for finding in findings.iter().take(LISTED_FINDINGS) {
        html.markup("<li>")
            .element("strong", &finding.title)
            .text(&finding.detail)
            .markup("</li>\n");
    }
    if findings.len() > LISTED_FINDINGS {
        html.element("li", &format!("And {} more", findings.len() - LISTED_FINDINGS));
    } else if findings.is_empty() {
        html.markup("<li class=\"good\"><strong>Nothing looks wrong</strong></li>\n");
    }
    html.markup("</ul>\n");
}

fn overview(html: &mut Html, Subject { figures, tally, .. }: Subject) {
    let (counts, all) = (&figures.counts, figures.counts.all_lanes());
    let mut shown = named([
        ("Reads", grouped(all.reads)),
        ("Mapped", share(all.mapped, all.reads)),
        ("MAPQ 20 and up", share(counts.mapq.at_least(20), all.reads)),
    ]);
    if tally.paired > 0 {
        let median = counts.insert_sizes().quantile(0.5);
        shown.extend(named([
            ("Properly paired", share(all.proper, tally.paired)),
            ("Median insert", median.map_or(NONE.into(), |size| grouped(size as u64))),
        ]));
    }
    let is_marked = tally.duplicates.is_some();
    shown.extend(named([
        (
            "Duplicates",
            if is_marked { share(all.duplicates, all.mapped) } else { "not marked".into() },
        ),
        ("Reads with adapter", share(all.with_adapter, all.reads)),
        ("Mean quality", mean(all.quality_sum, all.rated_bases)),
        ("Bases that differ", share(all.edits, all.aligned_bases)),
    ]));
    if let Some(depths) = &figures.depths {
        let bases = depths.counted.total();
        shown.extend(named([("Mean depth", mean(figures.aligned_bases(), bases))]));
        shown.extend([1, 10].map(|least| {
            (format!("Reference at {least}\u{d7}"), share(depths.counted.at_least(least), bases))
        }));
    }
    html.element("h2", "Figures").figures(shown);
    if figures.depths.is_none() {
        html.element("p", "The depth is not known, since the records were not sorted. --sort or --mark-duplicates gives it.");
    }
    plots::of_depth(html.markup(PLOTS), figures);
    plots::of_reads(html, counts);
    html.markup("</div>\n");
}

fn lanes(html: &mut Html, figures: &Figures) {
    let titles = [
        "Read group",
        "Reads",
        "Mapped",
        "Proper, of the mapped",
        "Duplicates",
        "With adapter",
        "Mean quality",
        "Bases that differ",
    ];
    let rows = figures.lanes().take(LISTED_LANES).map(|lane| {
        let own = &figures.counts.lanes[lane];
        vec![
            figures.lane_name(lane),
            grouped(own.reads),
            share(own.mapped, own.reads),
            share(own.proper, own.mapped_mates),
            share(own.duplicates, own.mapped),
            share(own.with_adapter, own.reads),
            mean(own.quality_sum, own.rated_bases),
            share(own.edits, own.aligned_bases),
        ]
    });
    html.element("h2", "Lanes").table(&titles, rows);
    if figures.lanes().len() > LISTED_LANES {
        html.element(
            "p",
            &format!("These are the first {LISTED_LANES} of {}.", figures.lanes().len()),
        );
    }
}

fn targets(html: &mut Html, figures: &Figures, depths: &TargetDepths) {
    let (counts, all) = (&figures.counts, depths.all);
    let mut shown = named([
        ("Targets", grouped(depths.targets.listed.len() as u64)),
        ("Their bases", grouped(all.bases)),
        ("Reads on target", share(counts.on_target, counts.distinct_mapped)),
        ("Bases on target", share(all.depth_sum, figures.aligned_bases())),
        ("Mean depth on target", mean(all.depth_sum, all.bases)),
    ]);
    let levels = THRESHOLDS.map(|least| format!("At {least}\u{d7}"));
    shown.extend(levels.iter().cloned().zip(all.deep.map(|bases| share(bases, all.bases))));
    html.element("h2", "Targets").figures(shown);
    plots::depth_histogram(
        html.markup(PLOTS),
        "Depth of the covered target bases",
        &depths.by_depth,
    );
    html.markup("</div>\n");

    let mut each: Vec<_> = depths.each().filter(|(_, own)| own.bases > 0).collect();
    each.sort_by(|one, other| one.1.mean_depth().total_cmp(&other.1.mean_depth()));
    let rows = each.into_iter().take(LISTED_TARGETS).map(|(target, own)| {
        let contig = &figures.contigs[target.contig];
        let span = target.in_contig(contig);
        let place = format!("{}:{}-{}", contig.name, span.start + 1, span.end);
        let cells =
            [target.name.clone().unwrap_or(NONE.into()), place, mean(own.depth_sum, own.bases)];
        cells.into_iter().chain(own.deep.map(|bases| share(bases, own.bases))).collect()
    });
    let titles =
        ["Target", "Place", "Mean depth"].into_iter().chain(levels.iter().map(|own| &**own));
    html.element("p", "The targets with the least depth. The .targets.tsv file has all.");
    html.table(&titles.collect::<Vec<_>>(), rows);
}

fn methylation(html: &mut Html, Subject { figures, tally, .. }: Subject) {
    let titles = CONTEXTS.map(|context| format!("Methylated in {context}"));
    let titles: Vec<&str> = ["Contig", "Calls", "Conversion"]
        .into_iter()
        .chain(titles.iter().map(|own| &**own))
        .collect();
    let cells = |own: &Conversion| {
        let methylated = [0, 1, 2].map(|context| share_of(own.methylated(context)));
        [grouped(own.calls()), share_of(own.converted())].into_iter().chain(methylated)
    };
    let names = titles[1..].iter().map(|&title| title.into());
    html.element("h2", "Methylation").figures(names.zip(cells(&figures.conversion())));
    plots::of_methylation(
        html.markup(PLOTS),
        &tally.methylation,
        1 + usize::from(tally.paired > 0),
    );
    html.markup("</div>\n");

    let all = &figures.conversions;
    let called = || (0..all.len()).filter(|&contig| all[contig].calls() > 0);
    let telling = || called().filter(|&contig| all[contig].methylated(0).whole >= TELLING_CALLS);
    // The bits of numbers that are not negative are in their order.
    let level = |contig: usize| all[contig].methylated(0).fraction().map(f64::to_bits);
    let mut listed = first_by(called(), LISTED_CONTIGS, |contig| Reverse(all[contig].calls()));
    listed.extend(first_by(telling(), LISTED_EXTREMES, level));
    listed.extend(first_by(telling(), LISTED_EXTREMES, |contig| Reverse(level(contig))));
    listed.sort_unstable();
    listed.dedup();
    html.element("p", "Conversion is the share of the cytosines in CHH that read as T. An unmethylated spike-in, such as lambda, has it near 100% and no methylation in CpG.");
    if listed.len() < called().count() {
        html.element("p", &format!(
            "Of {} contigs with calls, these have the most calls, or the least or most methylation in CpG. The .conversion.tsv file has all.",
            grouped(called().count() as u64)
        ));
    }
    let row = |contig: usize| {
        [figures.contigs[contig].name.clone()].into_iter().chain(cells(&all[contig])).collect()
    };
    html.table(&titles, listed.into_iter().map(row));
}

fn damage(html: &mut Html, seen: &Substitutions) {
    let shown = ENDS.into_iter().flat_map(|(end, side)| {
        CONVERSIONS.map(|(conversion, name)| {
            (format!("{name} at the {side} end"), share_of(seen.share(end, 0, conversion)))
        })
    });
    html.element("h2", "Damage").figures(shown);
    plots::of_damage(html.markup(PLOTS), seen);
    html.markup("</div>\n");
}

fn contigs(html: &mut Html, figures: &Figures) {
    let (all, count) = (&figures.by_contig, figures.contigs.len());
    html.element("h2", "Contigs");
    let mut listed = first_by(0..count, LISTED_CONTIGS, |contig| Reverse(all[contig].mapped));
    if count > LISTED_CONTIGS {
        let with_reads = all.iter().filter(|own| own.mapped > 0).count();
        html.element("p", &format!(
            "{} of the {} contigs have reads, and these have the most. The .idxstats file has all.",
            grouped(with_reads as u64),
            grouped(count as u64)
        ));
        listed.retain(|&contig| all[contig].mapped > 0);
    } else {
        listed.sort_unstable();
    }
    let titles = ["Contig", "Length", "Mapped records", "Covered", "Mean depth", "Mean MAPQ"];
    let rows = listed.into_iter().map(|number| {
        let (contig, own) = (&figures.contigs[number], &all[number]);
        let mut cells = vec![contig.name.clone(), grouped(contig.len), grouped(own.mapped)];
        cells.extend(figures.depths.iter().flat_map(|depths| {
            let covered = share(depths.covered_bases[number], contig.len);
            [covered, mean(own.bases, contig.len), mean(own.mapq_sum, own.reads)]
        }));
        cells
    });
    html.table(if figures.depths.is_some() { &titles } else { &titles[..3] }, rows);
}

pub fn render(sample: &str, subject: Subject) -> String {
    let (figures, mut html) = (subject.figures, Html::default());
    html.markup(HEAD).element("title", &format!("{sample}: quality figures"));
    html.markup("<style>\n").markup(include_str!("style.css")).markup("</style></head><body>\n");
    verdict(html.element("h1", sample), subject);
    overview(&mut html, subject);
    if figures.lanes().len() > 1 {
        lanes(&mut html, figures);
    }
    figures.targets.iter().for_each(|depths| targets(&mut html, figures, depths));
    if !figures.conversions.is_empty() {
        methylation(&mut html, subject);
    }
    subject.tally.substitutions.iter().for_each(|seen| damage(&mut html, seen));
    contigs(&mut html, figures);
    html.element("p", concat!("Made by lfmap ", env!("CARGO_PKG_VERSION"), "."));
    html.markup("</body></html>\n");
    html.0
}
