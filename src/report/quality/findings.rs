//! What looks wrong with a run, in plain words. `docs/quality.md` lists the limits.

use super::counts::LaneCounts;
use super::figures::Figures;
use super::histogram::ratio;
use crate::align::substitution::Conversion;
use crate::chemistry::Share;
use crate::chemistry::damage::End;
use crate::report::tally::Tally;

/// A sound library of the reference's species is well inside each of these limits.
const LEAST_MAPPED: f64 = 0.8;
const LEAST_PROPER: f64 = 0.8;
const MOST_AMBIGUOUS: f64 = 0.3;
const MOST_DUPLICATES: f64 = 0.3;
const MOST_WITH_ADAPTER: f64 = 0.03;
const MOST_EDITS: f64 = 0.02;
const LEAST_QUALITY: f64 = 25.0;
const LEAST_ON_TARGET: f64 = 0.4;
/// A sound exome misses a few, such as those on Y in a woman.
const MOST_MISSED_TARGETS: f64 = 0.02;
const LEAST_CONVERSION: f64 = 0.98;
/// C to T at the first base of ancient DNA that was not treated with UDG.
const LEAST_DAMAGE: f64 = 0.05;
/// A share of fewer reads or bases says little.
const LEAST_EVIDENCE: u64 = 100;
/// A contig with so many calls shows the conversion within half a point.
const TELLING_CALLS: u64 = 2000;
/// A lane is unlike the rest if a share of its reads is worse by this much, its mean quality
/// lower by this much, or its differences both so many times and so much more common.
const LANE_SHARE_GAP: f64 = 0.1;
const LANE_QUALITY_GAP: f64 = 5.0;
const LANE_EDIT_FACTOR: f64 = 2.0;
const LANE_EDIT_GAP: f64 = 0.003;

pub struct Finding {
    pub title: String,
    pub detail: String,
}

/// The run that is judged.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub figures: &'a Figures<'a>,
    pub tally: &'a Tally,
    /// Whether its adapters were taken off. They may still be in the records, clipped.
    pub is_trimmed: bool,
}

pub fn percent(share: f64) -> String {
    format!("{:.2}%", 100.0 * share)
}

fn known(part: u64, whole: u64) -> Option<f64> {
    (whole >= LEAST_EVIDENCE).then(|| ratio(part, whole))
}

#[derive(Default)]
struct Findings(Vec<Finding>);

impl Findings {
    fn push(&mut self, title: &str, detail: String) {
        self.0.push(Finding { title: title.into(), detail });
    }

    /// `detail` follows the share, if there is one.
    fn of_share(&mut self, share: Option<f64>, title: &str, detail: &str) {
        share
            .into_iter()
            .for_each(|share| self.push(title, format!("{} {detail}", percent(share))));
    }

    fn of_reads(&mut self, Subject { figures, tally, is_trimmed }: Subject, all: &LaneCounts) {
        self.of_share(
            Some(ratio(all.mapped, all.reads)).filter(|&share| share < LEAST_MAPPED),
            "Few reads mapped",
            "of the reads mapped. The sample may be swapped or contaminated, or the reference may be of another species.",
        );
        self.of_share(
            known(all.with_adapter, all.reads).filter(|&share| share > MOST_WITH_ADAPTER && !is_trimmed),
            "Adapters are left in",
            "of the reads run past their fragment's end, into the adapter. Give --trim, since the first bases of an adapter can pass for variants.",
        );
        self.of_share(
            known(all.proper, all.mapped_mates).filter(|&share| share < LEAST_PROPER),
            "Few pairs are proper",
            "of the mapped mates lie as a pair should. The library may be chimeric, or the reference in short pieces. Hi-C looks like this too.",
        );
        self.of_share(
            known(figures.counts.mapq.get(0), all.mapped).filter(|&share| share > MOST_AMBIGUOUS),
            "Many reads fit several places",
            "of the mapped reads have MAPQ 0. The reads may be very short, or the reference may hold a sequence twice.",
        );
        self.of_share(
            known(all.duplicates, all.mapped).filter(|&share| share > MOST_DUPLICATES),
            "Many duplicates",
            "of the mapped reads are duplicates. The library has few molecules, or it is made of amplicons, whose duplicates should not be marked.",
        );
        let is_ancient = tally.substitutions.is_some();
        self.of_share(
            known(all.edits, all.aligned_bases).filter(|&share| share > MOST_EDITS && !is_ancient),
            "Many differences from the reference",
            "of the aligned bases differ. The sample may be a distant relative of the reference, or the run a poor one.",
        );
        if let Some(mean) =
            known(all.quality_sum, all.rated_bases).filter(|&own| own < LEAST_QUALITY)
        {
            self.push("Base qualities are low", format!("Their mean is {mean:.1}."));
        }
    }

    fn of_lane(&mut self, name: &str, own: &LaneCounts, rest: &LaneCounts) {
        if own.reads == 0 {
            return self.push(&format!("Lane {name} is empty"), "It has no reads.".into());
        }
        let both = |get: fn(&LaneCounts) -> (u64, u64)| {
            let [own, rest] = [get(own), get(rest)].map(|(part, whole)| known(part, whole));
            own.zip(rest)
        };
        let is_lower = |(own, rest): &(f64, f64)| *own < rest - LANE_SHARE_GAP;
        let is_higher = |(own, rest): &(f64, f64)| *own > rest + LANE_SHARE_GAP;
        let differs =
            |(own, rest): &(f64, f64)| *own > (LANE_EDIT_FACTOR * rest).max(rest + LANE_EDIT_GAP);
        let shares = [
            (both(|all| (all.mapped, all.reads)).filter(is_lower), "of its reads mapped"),
            (
                both(|all| (all.proper, all.mapped_mates)).filter(is_lower),
                "of its mapped mates are properly paired",
            ),
            (
                both(|all| (all.with_adapter, all.reads)).filter(is_higher),
                "of its reads hold an adapter",
            ),
            (
                both(|all| (all.edits, all.aligned_bases)).filter(differs),
                "of its aligned bases differ",
            ),
        ];
        let sentences = shares.into_iter().filter_map(|(shares, what)| {
            shares.map(|(own, rest)| {
                format!("{} {what}, against {} in the others.", percent(own), percent(rest))
            })
        });
        let quality = both(|all| (all.quality_sum, all.rated_bases))
            .filter(|(own, rest)| *own < rest - LANE_QUALITY_GAP)
            .map(|(own, rest)| {
                format!("Its mean quality is {own:.1}, against {rest:.1} in the others.")
            });
        let sentences: Vec<_> = sentences.chain(quality).collect();
        if !sentences.is_empty() {
            self.push(&format!("Lane {name} is unlike the rest"), sentences.join(" "));
        }
    }

    fn of_targets(&mut self, figures: &Figures) {
        let Some(targets) = &figures.targets else { return };
        self.of_share(
            known(figures.counts.on_target, figures.counts.distinct_mapped).filter(|&share| share < LEAST_ON_TARGET),
            "Few reads are on target",
            "of the mapped reads touch a target. The capture may have failed, or the targets may be those of another kit or assembly.",
        );
        let missed = targets.each().filter(|(_, own)| own.bases > 0 && own.depth_sum == 0).count();
        let all = targets.targets.listed.len();
        if ratio(missed as u64, all as u64) > MOST_MISSED_TARGETS {
            self.push(
                "Targets without reads",
                format!("No read covers {missed} of the {all} targets."),
            );
        }
    }

    fn of_chemistry(&mut self, Subject { figures, tally, .. }: Subject) {
        let share = |Share { part, whole }| known(part, whole);
        // Plants methylate CHH, so a spike-in or a plastid that is well converted clears the sample.
        let is_cleared = figures.conversions.iter().map(|own| own.converted()).any(|own| {
            own.whole >= TELLING_CALLS && ratio(own.part, own.whole) >= LEAST_CONVERSION
        });
        self.of_share(
            share(figures.conversion().converted()).filter(|&own| own < LEAST_CONVERSION && !is_cleared),
            "Poor conversion",
            "of the cytosines in CHH were converted, so methylation will look higher than it is. Plants and neurons do methylate CHH; judge those by a spike-in.",
        );
        let damage = tally
            .substitutions
            .as_ref()
            .map(|seen| seen.share(End::FivePrime, 0, Conversion::CToT));
        self.of_share(
            damage.and_then(share).filter(|&own| own < LEAST_DAMAGE),
            "Little damage",
            "of the cytosines at the 5' end read as T. Unless the library was treated with UDG, the DNA may be modern.",
        );
    }
}

pub fn find(subject: Subject) -> Vec<Finding> {
    let (figures, mut findings) = (subject.figures, Findings::default());
    let all = figures.counts.all_lanes();
    if all.reads == 0 {
        findings.push("No reads", "The input held none, so every figure is zero.".into());
        return findings.0;
    }
    findings.of_reads(subject, &all);
    for lane in figures.lanes() {
        let own = &figures.counts.lanes[lane];
        findings.of_lane(&figures.lane_name(lane), own, &(all - *own));
    }
    findings.of_targets(figures);
    findings.of_chemistry(subject);
    findings.0
}
