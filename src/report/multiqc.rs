//! The JSON of `--report`, which MultiQC plots.

use std::path::Path;

use serde_json::{Value, json};
use xxhash_rust::xxh3::xxh3_64;

use super::chemistry;
use super::quality::page::html::Html;
use crate::finish::duplicates::metrics::Metrics;
use crate::report::tally::Tally;

/// `[value, count]` from the first value that occurs. MultiQC would sort an object's keys as text.
fn points(histogram: &[u64]) -> Vec<(usize, u64)> {
    if histogram.is_empty() {
        return vec![(0, 0)];
    }
    histogram.iter().copied().enumerate().skip_while(|&(_, count)| count == 0).collect()
}

/// MultiQC's custom content, which allows one plot a file, so the histograms are its views.
pub fn json(tally: &Tally, path: &Path) -> String {
    let file = path.file_stem().unwrap_or_default().to_string_lossy();
    let sample = file.trim_end_matches("_mqc").trim_end_matches(".lfmap");
    let (labels, views): (Vec<Value>, Vec<Value>) =
        [("MAPQ", "Mapped reads", &tally.mapq), ("Insert size", "Proper pairs", &tally.inserts)]
            .into_iter()
            // MultiQC drops a report with no view, so MAPQ stays even if nothing mapped.
            .filter(|(name, _, histogram)| *name == "MAPQ" || !histogram.is_empty())
            .map(|(name, unit, histogram)| {
                (
                    json!({"name": name, "xlab": name, "ylab": unit}),
                    json!({sample: points(histogram)}),
                )
            })
            .chain(chemistry::views(tally, sample))
            .unzip();
    let duplicates = tally.duplicates.as_ref().map(Metrics::total);
    let rate = duplicates.map(|total| format!(", {:.2}% duplicates", 100.0 * total.rate()));
    let chemistry: Vec<_> =
        chemistry::lines(tally).iter().map(|line| format!("; {line}")).collect();
    let mut report = json!({
        "parent_id": "lfmap",
        "parent_name": "lfmap",
        // Or MultiQC would head all sections with one sample's description.
        "parent_description": "MAPQ and insert sizes of the primary alignments.",
        "section_name": sample,
        "description": format!(
            "{} reads: {} mapped, {} properly paired{}{}. From <code>{}</code>.",
            tally.reads, tally.mapped, tally.proper, rate.unwrap_or_default(), chemistry.concat(),
            Html::default().text(&path.to_string_lossy()).0
        ),
        "plot_type": "linegraph",
        "pconfig": {"title": sample, "data_labels": labels},
        "data": views,
        "counts": {
            "reads": tally.reads,
            "paired": tally.paired,
            "mapped": tally.mapped,
            "properly_paired": tally.proper,
            "supplementary": tally.supplementary,
        },
    });
    if let Some(total) = duplicates {
        report["counts"]["duplicates"] = total.duplicate_reads().into();
        report["counts"]["optical_duplicates"] = (2 * total.optical_duplicates).into();
        report["duplicate_rate"] = total.rate().into();
    }
    if let Some(trimmed) = &tally.trimmed {
        report["trimmed"] = trimmed.json();
    }
    if let Some(calls) = chemistry::methylation(tally) {
        report["methylation"] = calls;
    }
    // Of reports with one id, MultiQC keeps only the last. Files of one name differ in their folder
    // or, if they were moved since, in their figures.
    let place = std::path::absolute(path).unwrap_or_else(|_| path.into());
    let hash = xxh3_64(format!("{}{report}", place.display()).as_bytes());
    let id = format!("lfmap_{sample}_{hash:016x}");
    report["pconfig"]["id"] = format!("{id}_histograms").into();
    report["id"] = id.into();
    format!("{report:#}\n")
}
