//! Methylation and damage, for the summary and for MultiQC.

use serde_json::{Map, Value, json};

use crate::align::substitution::Conversion;
use crate::chemistry::Share;
use crate::chemistry::damage::{DEPTHS, End};
use crate::chemistry::methylation::CONTEXTS;
use crate::report::tally::Tally;

/// No short read is longer.
const PLOTTED_POSITIONS: usize = 1000;
pub const ENDS: [(End, &str); 2] = [(End::FivePrime, "5'"), (End::ThreePrime, "3'")];
pub const CONVERSIONS: [(Conversion, &str); 2] =
    [(Conversion::CToT, "C to T"), (Conversion::GToA, "G to A")];

/// Those of the named shares that are of anything, as percentages.
fn listed<'a>(shares: impl Iterator<Item = (&'a str, Share)>) -> Option<String> {
    let known: Vec<_> = shares
        .filter_map(|(name, share)| Some(format!("{name} {:.2}%", 100.0 * share.fraction()?)))
        .collect();
    (!known.is_empty()).then(|| known.join(", "))
}

/// The lines of the summary; none in an ordinary run.
pub fn lines(tally: &Tally) -> Vec<String> {
    let by_context =
        (0..).zip(CONTEXTS).map(|(context, name)| (name, tally.methylation.total(context)));
    let methylation = listed(by_context).map(|shares| format!("methylation: {shares}"));
    let damage = ENDS.iter().filter_map(|&(end, name)| {
        let substitutions = tally.substitutions.as_ref()?;
        let shares =
            CONVERSIONS.map(|(conversion, name)| (name, substitutions.share(end, 0, conversion)));
        Some(format!("damage at the {name} end: {}", listed(shares.into_iter())?))
    });
    methylation.into_iter().chain(damage).collect()
}

/// `[position, percent]`, from 1 on.
fn curve(shares: impl Iterator<Item = Share>) -> Vec<(usize, f64)> {
    let percent = |(position, share): (usize, Share)| {
        Some((position, (1e4 * share.fraction()?).round() / 100.0))
    };
    (1..=PLOTTED_POSITIONS).zip(shares).filter_map(percent).collect()
}

/// Each view's labels and curves. MultiQC fails on one with no points.
pub fn views(tally: &Tally, sample: &str) -> Vec<(Value, Value)> {
    let mut views = Vec::new();
    let mut add = |name: String, [xlab, ylab]: [&str; 2], curves: &[(&str, Vec<(usize, f64)>)]| {
        let drawn = curves.iter().filter(|(_, points)| !points.is_empty());
        let drawn: Map<_, _> =
            drawn.map(|(name, points)| (format!("{sample} {name}"), json!(points))).collect();
        if !drawn.is_empty() {
            views.push((json!({"name": name, "xlab": xlab, "ylab": ylab}), drawn.into()));
        }
    };
    for mate in 0..2 {
        let curves = [0, 1, 2].map(|context| {
            (CONTEXTS[context], curve(tally.methylation.by_position(mate, context)))
        });
        add(
            format!("Methylation, read {}", mate + 1),
            ["Position in the read", "Methylated (%)"],
            &curves,
        );
    }
    for (substitutions, (end, name)) in tally.substitutions.iter().cycle().zip(ENDS) {
        let curves = CONVERSIONS.map(|(conversion, name)| {
            (name, curve((0..DEPTHS).map(|depth| substitutions.share(end, depth, conversion))))
        });
        add(format!("Damage, {name} end"), ["Position from the end", "Substituted (%)"], &curves);
    }
    views
}

/// The calls in each context, if there are any.
pub fn methylation(tally: &Tally) -> Option<Value> {
    let totals = [0, 1, 2].map(|context| tally.methylation.total(context));
    let named = CONTEXTS.iter().zip(totals).map(|(name, Share { part, whole })| {
        (name.to_string(), json!({"methylated": part, "unmethylated": whole - part}))
    });
    totals.iter().any(|total| total.whole > 0).then(|| named.collect())
}
