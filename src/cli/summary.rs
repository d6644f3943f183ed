//! The counts of a run, for people and for MultiQC.

use std::path::Path;
use std::time::Duration;

use serde_json::{Value, json};

use super::{chemistry_report, messages};
use crate::align::stats::{Cost, Stage, Task};
use crate::error::quoted;
use crate::io::output::duplicates::metrics::Metrics;
use crate::pipeline::tally::Tally;
use crate::sys::simd;

fn percent(part: u64, whole: u64) -> String {
    format!("{:.2}%", 100.0 * part as f64 / whole.max(1) as f64)
}

/// The mean and standard deviation of the proper pairs' insert sizes.
fn insert_size(tally: &Tally) -> Option<(f64, f64)> {
    let moment = |power: i32| {
        (0u32..)
            .zip(&tally.inserts)
            .map(|(size, &count)| f64::from(size).powi(power) * count as f64)
            .sum::<f64>()
    };
    let mean = moment(1) / moment(0);
    (moment(0) > 0.0).then(|| (mean, (moment(2) / moment(0) - mean * mean).max(0.0).sqrt()))
}

pub fn print(tally: &Tally, loading: Duration, aligning: Duration) {
    if let Some(id) = &tally.stray_read_group {
        messages::warn(&format!(
            "reads have an RG tag with no @RG line, such as {}, which Picard and GATK refuse; give the lines with -H",
            quoted(id)
        ));
    }
    let (reads, seconds) = (tally.reads, aligning.as_secs_f64());
    if reads == 0 {
        return messages::warn("the input holds no reads");
    }
    messages::note(&format!(
        "{reads} reads, {} mapped ({})",
        tally.mapped,
        percent(tally.mapped, reads)
    ));
    if tally.paired > 0 {
        let size = insert_size(tally)
            .map(|(mean, deviation)| format!(", insert size {mean:.1} +- {deviation:.1}"));
        messages::note(&format!(
            "{} properly paired ({}){}",
            tally.proper,
            percent(tally.proper, tally.paired),
            size.unwrap_or_default()
        ));
    }
    if let Some(metrics) = &tally.duplicates {
        let total = metrics.total();
        messages::note(&format!(
            "{} duplicates ({:.2}% of the mapped reads), {} of them optical",
            total.duplicate_reads(),
            100.0 * total.rate(),
            2 * total.optical_duplicates
        ));
        if metrics.without_umi > 0 {
            messages::warn(&format!(
                "{} pairs or single reads lack the tag of --umi-tag, and count as having one UMI",
                metrics.without_umi
            ));
        }
    }
    chemistry_report::lines(tally).iter().for_each(|line| messages::note(line));
    let work = &tally.work;
    if work.settled.iter().any(|&count| count > 0) {
        let shares = Stage::NAMES
            .iter()
            .zip(work.settled)
            .map(|(name, count)| format!("{name} {}", percent(count, reads)));
        messages::note(&format!("settled by {}", shares.collect::<Vec<_>>().join(", ")));
        for (name, Cost { nanoseconds, lines, dp_cells }) in Task::NAMES.iter().zip(work.costs) {
            let [time, lines, cells] =
                [nanoseconds, lines, dp_cells].map(|total| total as f64 / reads as f64);
            messages::detail(&format!(
                "a read, in {name}: {time:.0} ns, {lines:.1} cache lines, {cells:.0} DP cells"
            ));
        }
    }
    messages::detail(&format!("instructions: {}", simd::requested().map_or("", |found| found.0)));
    messages::note(&format!(
        "{:.0} reads a second: {seconds:.2} s, after {:.2} s for the index",
        reads as f64 / seconds,
        loading.as_secs_f64()
    ));
}

/// `[value, count]` from the first value that occurs. MultiQC would sort an object's keys as text.
fn points(histogram: &[u64]) -> Vec<(usize, u64)> {
    histogram.iter().copied().enumerate().skip_while(|&(_, count)| count == 0).collect()
}

/// MultiQC's custom content, which allows one plot a file, so the histograms are its views.
pub fn json(tally: &Tally, path: &Path) -> String {
    let file = path.file_stem().unwrap_or_default().to_string_lossy();
    let sample = file.trim_end_matches("_mqc").trim_end_matches(".lfmap");
    let (labels, views): (Vec<Value>, Vec<Value>) =
        [("MAPQ", "Mapped reads", &tally.mapq), ("Insert size", "Proper pairs", &tally.inserts)]
            .into_iter()
            // MultiQC fails on a line with no points.
            .filter(|(_, _, histogram)| !histogram.is_empty())
            .map(|(name, unit, histogram)| {
                (
                    json!({"name": name, "xlab": name, "ylab": unit}),
                    json!({sample: points(histogram)}),
                )
            })
            .chain(chemistry_report::views(tally, sample))
            .unzip();
    // Of plots with several views and one id, MultiQC keeps only the last.
    let id = format!("lfmap_{sample}");
    let duplicates = tally.duplicates.as_ref().map(Metrics::total);
    let rate = duplicates.map(|total| format!(", {:.2}% duplicates", 100.0 * total.rate()));
    let chemistry: Vec<_> =
        chemistry_report::lines(tally).iter().map(|line| format!("; {line}")).collect();
    let mut report = json!({
        "parent_id": "lfmap",
        "parent_name": "lfmap",
        // Or MultiQC would head all sections with one sample's description.
        "parent_description": "MAPQ and insert sizes of the primary alignments.",
        "id": id,
        "section_name": sample,
        "description": format!(
            "{} reads: {} mapped, {} properly paired{}{}.",
            tally.reads, tally.mapped, tally.proper, rate.unwrap_or_default(), chemistry.concat()
        ),
        "plot_type": "linegraph",
        "pconfig": {"id": format!("{id}_histograms"), "title": sample, "data_labels": labels},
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
    if let Some(calls) = chemistry_report::methylation(tally) {
        report["methylation"] = calls;
    }
    format!("{report:#}\n")
}
