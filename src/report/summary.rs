//! The counts of a run, as its last messages.

use std::time::Duration;

use super::chemistry;
use crate::align::stats::{Cost, Stage, Task};
use crate::error::quoted;
use crate::events::Caller;
use crate::report::tally::Tally;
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

pub fn tell(caller: Caller, tally: &Tally, loading: Duration, aligning: Duration) {
    if let Some(id) = &tally.stray_read_group {
        caller.warn(&format!(
            "reads have an RG tag with no @RG line, such as {}, which Picard and GATK refuse; give the lines with -H",
            quoted(id)
        ));
    }
    let (reads, seconds) = (tally.reads, aligning.as_secs_f64());
    if reads == 0 {
        return caller.warn("the input holds no reads");
    }
    match tally.host {
        Some(host) => tell_host(caller, tally, host),
        None => tell_alignments(caller, tally),
    }
    caller.detail(&format!("instructions: {}", simd::requested().map_or("", |found| found.0)));
    caller.note(&format!(
        "{:.0} reads a second: {seconds:.2} s, after {:.2} s for the index",
        reads as f64 / seconds,
        loading.as_secs_f64()
    ));
}

fn tell_host(caller: Caller, tally: &Tally, host: [u64; 2]) {
    let kinds = [("single reads", tally.reads - tally.paired), ("pairs", tally.paired / 2)];
    for ((kind, all), host) in kinds.into_iter().zip(host).filter(|((_, all), _)| *all > 0) {
        let (other, [of_host, of_other]) =
            (all - host, [host, all - host].map(|own| percent(own, all)));
        caller.note(&format!(
            "{all} {kind}: {host} of the host ({of_host}), {other} others ({of_other})"
        ));
    }
}

fn tell_alignments(caller: Caller, tally: &Tally) {
    let reads = tally.reads;
    caller.note(&format!(
        "{reads} reads, {} mapped ({})",
        tally.mapped,
        percent(tally.mapped, reads)
    ));
    tally.trimmed.iter().for_each(|trimmed| caller.note(&trimmed.line()));
    if tally.paired > 0 {
        let size = insert_size(tally)
            .map(|(mean, deviation)| format!(", insert size {mean:.1} +- {deviation:.1}"));
        caller.note(&format!(
            "{} properly paired ({}){}",
            tally.proper,
            percent(tally.proper, tally.paired),
            size.unwrap_or_default()
        ));
    }
    if let Some(metrics) = &tally.duplicates {
        let total = metrics.total();
        caller.note(&format!(
            "{} duplicates ({:.2}% of the mapped reads), {} of them optical",
            total.duplicate_reads(),
            100.0 * total.rate(),
            2 * total.optical_duplicates
        ));
        if metrics.without_umi > 0 {
            caller.warn(&format!(
                "{} pairs or single reads lack the tag of --umi-tag, and count as having one UMI",
                metrics.without_umi
            ));
        }
    }
    chemistry::lines(tally).iter().for_each(|line| caller.note(line));
    let work = &tally.work;
    if work.settled.iter().any(|&count| count > 0) {
        let shares = Stage::NAMES
            .iter()
            .zip(work.settled)
            .map(|(name, count)| format!("{} {name}", percent(count, reads)));
        caller
            .note(&format!("how the reads were mapped: {}", shares.collect::<Vec<_>>().join(", ")));
        for (name, Cost { nanoseconds, lines, dp_cells }) in Task::NAMES.iter().zip(work.costs) {
            let [time, lines, cells] =
                [nanoseconds, lines, dp_cells].map(|total| total as f64 / reads as f64);
            caller.detail(&format!(
                "a read, in {name}: {time:.0} ns, {lines:.1} cache lines, {cells:.0} DP cells"
            ));
        }
    }
}
