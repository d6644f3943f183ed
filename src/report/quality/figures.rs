//! All that was counted in a run.

use super::counts::Counts;
use super::cytosines::Conversion;
use super::depth::Depths;
use super::histogram::sums;
use super::targets::TargetDepths;
use crate::chemistry::methylation::CONTEXTS;
use crate::io::output::header::groups::ReadGroups;
use crate::reference::Contig;

sums! {
    ContigCounts {
        /// All records that are filed under it.
        mapped,
        unmapped,
        /// From here on, of the records that count for the depth.
        reads,
        mapq_sum,
        /// Aligned ones.
        bases,
        quality_sum,
    }
}

pub struct Figures<'a> {
    pub contigs: &'a [Contig],
    pub read_groups: &'a ReadGroups,
    pub counts: Counts,
    pub by_contig: Vec<ContigCounts>,
    /// By contig. Empty unless the reads are converted.
    pub conversions: Vec<Conversion>,
    /// Only of sorted records.
    pub depths: Option<Depths>,
    pub targets: Option<TargetDepths<'a>>,
}

impl Figures<'_> {
    /// Those that count for the depth.
    pub fn aligned_bases(&self) -> u64 {
        self.by_contig.iter().map(|own| own.bases).sum()
    }

    pub fn conversion(&self) -> Conversion {
        let mut sum = Conversion::default();
        self.conversions.iter().for_each(|own| sum.add(own));
        sum
    }

    /// The name of an entry of [`Counts::lanes`].
    pub fn lane_name(&self, lane: usize) -> String {
        match lane.checked_sub(1) {
            Some(group) => String::from_utf8_lossy(&self.read_groups.all[group].id).into_owned(),
            None => "(no read group)".into(),
        }
    }

    /// The entries of [`Counts::lanes`] that have reads or a line in the header.
    pub fn lanes(&self) -> std::ops::Range<usize> {
        usize::from(self.counts.lanes[0].reads == 0)..self.counts.lanes.len()
    }

    pub fn targets_table(&self) -> String {
        let Some(targets) = &self.targets else { return String::new() };
        let reads = [self.counts.on_target, self.counts.distinct_mapped];
        targets.table(self.contigs, reads, [targets.all.depth_sum, self.aligned_bases()])
    }

    /// A line for each contig that has calls.
    pub fn conversion_table(&self) -> String {
        let titles = CONTEXTS.map(|name| format!("\t{name}_methylated\t{name}_unmethylated"));
        let mut text = format!("#contig\tconversion{}\n", titles.concat());
        let rows = self.contigs.iter().zip(&self.conversions);
        for (contig, own) in rows.filter(|(_, own)| own.calls() > 0) {
            let converted = own.converted().fraction();
            let converted = converted.map_or("NA".into(), |share| format!("{:.2}", 100.0 * share));
            let counts = [0, 1, 2].map(|context| {
                let share = own.methylated(context);
                format!("\t{}\t{}", share.part, share.whole - share.part)
            });
            text += &format!("{}\t{converted}{}\n", contig.name, counts.concat());
        }
        text
    }
}
