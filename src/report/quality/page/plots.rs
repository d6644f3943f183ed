//! The page's plots.

use std::ops::Range;

use super::html::Html;
use super::plot::{Plot, Points};
use crate::chemistry::Share;
use crate::chemistry::damage::{DEPTHS, Substitutions};
use crate::chemistry::methylation::{CONTEXTS, Methylation};
use crate::report::chemistry::{CONVERSIONS, ENDS};
use crate::report::quality::counts::{Counts, LARGEST_INSERT};
use crate::report::quality::cycles::{CYCLES, Cycles};
use crate::report::quality::figures::Figures;
use crate::report::quality::histogram::{Histogram, ratio};

/// Narrower bars would be under two pixels wide.
const MOST_BARS: usize = 200;
/// A histogram's long tail is cut where it has shown this share.
const SHOWN_SHARE: f64 = 0.995;
const MATES: [&str; 2] = ["Read 1", "Read 2"];

/// Of the values in `kept`, up to the given share of them.
fn bars(
    html: &mut Html,
    title: &str,
    labels: [&str; 2],
    all: &Histogram,
    kept: (Range<usize>, f64),
) {
    let mut shown = Histogram::default();
    all.seen().filter(|own| kept.0.contains(&own.0)).for_each(|(at, times)| shown.count(at, times));
    let end = shown.quantile(kept.1).map_or(0, |last| last + 1);
    let (width, mut sums) = (end.div_ceil(MOST_BARS).max(1), Histogram::default());
    shown
        .seen()
        .take_while(|own| own.0 < end)
        .for_each(|(at, times)| sums.count(at / width, times));
    let points = sums.seen().map(|(bar, sum)| ((bar * width) as f64, sum as f64)).collect();
    Plot { title, labels, series: vec![("", points)], bar: Some(width as f64) }.draw(html);
}

fn lines<'a>(
    html: &mut Html,
    title: &str,
    labels: [&str; 2],
    series: impl IntoIterator<Item = (&'a str, Points)>,
) {
    Plot { title, labels, series: series.into_iter().collect(), bar: None }.draw(html);
}

fn scaled(points: impl Iterator<Item = (usize, f64)>, factor: f64) -> Points {
    points.map(|(at, value)| (at as f64, factor * value)).collect()
}

/// Percentages by position, from 1 on.
fn curve(shares: impl Iterator<Item = Share>) -> Points {
    let known = (1..=CYCLES).zip(shares).filter_map(|(at, share)| Some((at, share.fraction()?)));
    scaled(known, 100.0)
}

pub fn depth_histogram(html: &mut Html, title: &str, bases: &Histogram) {
    bars(html, title, ["Depth", "Bases"], bases, (1..usize::MAX, SHOWN_SHARE));
}

pub fn of_depth(html: &mut Html, figures: &Figures) {
    let Some(depths) = &figures.depths else { return };
    depth_histogram(html, "Depth of the covered bases", &depths.counted);
    let end = figures.contigs.last().map_or(0, |last| last.end());
    let windows = (0..end).step_by(depths.window_bases as usize).zip(&depths.window_sums);
    let points = windows.map(|(start, &sum)| {
        let bases = depths.window_bases.min(end - start);
        (start as f64 + bases as f64 / 2.0, ratio(sum, bases))
    });
    let labels = ["Position, with the contigs end to end", "Mean depth"];
    let points = if figures.aligned_bases() > 0 { points.collect() } else { Vec::new() };
    lines(html, "Depth along the reference", labels, [("", points)]);
}

pub fn of_reads(html: &mut Html, counts: &Counts) {
    if counts.lengths[1].total() > 0 {
        let sizes = (1..LARGEST_INSERT, SHOWN_SHARE);
        bars(html, "Insert size", ["Bases", "Pairs"], &counts.insert_sizes(), sizes);
    } else {
        bars(
            html,
            "Read length",
            ["Bases", "Reads"],
            &counts.lengths[0],
            (0..usize::MAX, SHOWN_SHARE),
        );
    }
    bars(html, "MAPQ", ["MAPQ", "Mapped reads"], &counts.mapq, (0..usize::MAX, 1.0));
    let by_mate = |get: fn(&Cycles) -> Points| MATES.into_iter().zip(counts.cycles.iter().map(get));
    let qualities = by_mate(|own| scaled(own.mean_qualities(), 1.0));
    lines(html, "Quality by cycle", ["Cycle", "Mean quality"], qualities);
    let mismatches = by_mate(|own| scaled(own.mismatch_rates(), 100.0));
    lines(html, "Mismatches by cycle", ["Cycle", "Aligned bases that differ (%)"], mismatches);
}

pub fn of_methylation(html: &mut Html, calls: &Methylation, mates: usize) {
    for (mate, name) in MATES.iter().enumerate().take(mates) {
        let curves = (0..CONTEXTS.len()).map(|context| curve(calls.by_position(mate, context)));
        let title = format!("Methylation, {}", name.to_lowercase());
        lines(html, &title, ["Cycle", "Methylated (%)"], CONTEXTS.into_iter().zip(curves));
    }
}

pub fn of_damage(html: &mut Html, seen: &Substitutions) {
    for (end, name) in ENDS {
        let curves = CONVERSIONS.map(|(conversion, name)| {
            (name, curve((0..DEPTHS).map(|depth| seen.share(end, depth, conversion))))
        });
        let labels = ["Position from the end", "Substituted (%)"];
        lines(html, &format!("Damage at the {name} end"), labels, curves);
    }
}
