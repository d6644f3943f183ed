//! The figures that need no order. Each thread counts its own, and they are added up at the end.

use super::alignment::Alignment;
use super::cycles::Cycles;
use super::histogram::{Histogram, sums};
use super::read_through::has_adapter;
use crate::dp::cigar::Kind;
use crate::io::output::encoded::Record;
use crate::io::output::sum::sum_of;
use crate::io::spec::bam::MISSING_QUALITY;
use crate::io::spec::flags;

/// As in `samtools stats`: larger inserts count as this, longer gaps are not listed, and a read's
/// GC content is kept in so many steps.
pub const LARGEST_INSERT: usize = 8000;
const LONGEST_GAP: usize = 300;
pub const GC_STEPS: usize = 199;
/// `samtools flagstat` counts mates on different contigs a second time, from this MAPQ up.
pub const SPLIT_PAIR_MAPQ: u8 = 5;

sums! {
    /// Of the primary records of one read group.
    LaneCounts {
        reads,
        mapped,
        /// Mapped reads that are paired.
        mapped_mates,
        proper,
        duplicates,
        with_adapter,
        /// The bases that have a quality, and its sum.
        rated_bases,
        quality_sum,
        aligned_bases,
        edits,
    }
}

sums! {
    /// Of the records that have bases and are not secondary.
    BaseCounts {
        /// Of primary records, clipped or not.
        of_mapped,
        /// Aligned or inserted.
        in_alignments,
        of_duplicates,
        without_quality,
        edits,
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Counts {
    /// The flags of all records, and of those without bases.
    pub flags: Histogram,
    pub empty_flags: Histogram,
    /// The flags of primary records with a mate on another contig: all, and those placed surely.
    pub split_pairs: [Histogram; 2],
    pub bases: BaseCounts,
    /// By read group, after one for the reads that have none.
    pub lanes: Vec<LaneCounts>,
    /// These pairs are of single or first reads, and of second ones.
    pub lengths: [Histogram; 2],
    pub gc: [Histogram; 2],
    pub cycles: [Cycles; 2],
    pub mapq: Histogram,
    /// Reads, not pairs, by insert size: those that face inward, outward and the same way.
    pub inserts: [Histogram; 3],
    /// Insertions and deletions by length.
    pub gaps: [Histogram; 2],
    /// Primary records, but for duplicates: those that are mapped, and those that touch a target.
    pub distinct_mapped: u64,
    pub on_target: u64,
}

impl Counts {
    /// For every record.
    #[inline(always)]
    pub fn count_flags(&mut self, record: Record) {
        let flag = usize::from(record.flag());
        self.flags.count(flag, 1);
        if record.base_count() == 0 {
            self.empty_flags.count(flag, 1);
        }
        if is_of_mapped_pair(record) && !is_on_mates_contig(record) {
            self.split_pairs[0].count(flag, 1);
            self.split_pairs[1].count(flag, u64::from(record.mapq() >= SPLIT_PAIR_MAPQ));
        }
    }

    /// For every record with bases that is not secondary. `calls` is its `XM` tag, if converted.
    #[inline(always)]
    pub fn count_bases(&mut self, read: Alignment, lane: usize, calls: &[u8]) {
        let Alignment { record, shape, mate, .. } = read;
        let (len, is_mapped) = (read.len() as u64, !record.has(flags::UNMAPPED));
        let edits = if is_mapped { read.edits() } else { 0 };
        let mut aligned: u64 = shape.runs.iter().map(|run| run.bases.len() as u64).sum();
        for &(kind, bases) in &shape.gaps {
            aligned += if kind == Kind::Insertion { bases as u64 } else { 0 };
            if bases <= LONGEST_GAP {
                self.gaps[usize::from(kind == Kind::Deletion)].count(bases, 1);
            }
        }
        self.bases.in_alignments += aligned;
        self.bases.edits += edits;
        self.bases.of_duplicates += len * u64::from(record.has(flags::DUPLICATE));
        if !record.is_primary() {
            return;
        }

        self.lengths[mate].count(read.len(), 1);
        self.count_gc(read);
        self.cycles[mate].count_qualities(read);
        if is_mapped {
            self.bases.of_mapped += len;
            self.mapq.count(record.mapq().into(), 1);
            self.cycles[mate].count_alignment(read, edits, calls);
        }
        if is_of_mapped_pair(record) && is_on_mates_contig(record) {
            let size = (record.template_len().unsigned_abs() as usize).min(LARGEST_INSERT);
            self.inserts[orientation(record)].count(size, 1);
        }

        let is_rated = read.qualities[0] != MISSING_QUALITY;
        self.bases.without_quality += len * u64::from(!is_rated);
        let own = LaneCounts {
            reads: 1,
            mapped: is_mapped.into(),
            mapped_mates: (is_mapped && record.has(flags::PAIRED)).into(),
            proper: record.has(flags::PROPER).into(),
            duplicates: (is_mapped && record.has(flags::DUPLICATE)).into(),
            with_adapter: has_adapter(read).into(),
            rated_bases: len * u64::from(is_rated),
            quality_sum: if is_rated { sum_of(read.qualities, |own| own).into() } else { 0 },
            aligned_bases: aligned,
            edits,
        };
        self.lane(lane).add(&own);
    }

    #[inline(always)]
    fn lane(&mut self, number: usize) -> &mut LaneCounts {
        if self.lanes.len() <= number {
            self.lanes.resize(number + 1, LaneCounts::default());
        }
        &mut self.lanes[number]
    }

    /// A read with n Gs and Cs counts at every step from n to n + 1 of its length.
    #[inline(always)]
    fn count_gc(&mut self, read: Alignment) {
        let is_gc = |code: u8| u8::from((code == 2) | (code == 4));
        let gc = sum_of(read.packed_bases, |two| is_gc(two >> 4) + is_gc(two & 15));
        let step = |gc: u32| (gc as usize * GC_STEPS / read.len()).min(GC_STEPS);
        (step(gc)..step(gc + 1)).for_each(|step| self.gc[read.mate].count(step, 1));
    }

    pub fn add(&mut self, other: &Self) {
        fn add_each(own: &mut [Histogram], theirs: &[Histogram]) {
            own.iter_mut().zip(theirs).for_each(|(own, theirs)| own.add(theirs));
        }
        self.flags.add(&other.flags);
        self.empty_flags.add(&other.empty_flags);
        add_each(&mut self.split_pairs, &other.split_pairs);
        self.bases.add(&other.bases);
        other.lanes.iter().enumerate().for_each(|(number, theirs)| self.lane(number).add(theirs));
        add_each(&mut self.lengths, &other.lengths);
        add_each(&mut self.gc, &other.gc);
        self.cycles.iter_mut().zip(&other.cycles).for_each(|(own, theirs)| own.add(theirs));
        self.mapq.add(&other.mapq);
        add_each(&mut self.inserts, &other.inserts);
        add_each(&mut self.gaps, &other.gaps);
        self.distinct_mapped += other.distinct_mapped;
        self.on_target += other.on_target;
    }

    pub fn all_lanes(&self) -> LaneCounts {
        let mut sum = LaneCounts::default();
        self.lanes.iter().for_each(|lane| sum.add(lane));
        sum
    }

    /// Pairs by insert size, for each orientation.
    pub fn pairs_by_insert(&self) -> [Histogram; 3] {
        self.inserts.each_ref().map(|reads| {
            let mut pairs = Histogram::default();
            reads.seen().for_each(|(size, times)| pairs.count(size, times / 2));
            pairs
        })
    }

    /// Pairs by insert size, whichever way they face.
    pub fn insert_sizes(&self) -> Histogram {
        let mut all = Histogram::default();
        self.pairs_by_insert().iter().for_each(|own| all.add(own));
        all
    }
}

#[inline(always)]
fn is_of_mapped_pair(record: Record) -> bool {
    record.is_primary()
        && record.has(flags::PAIRED)
        && !record.has(flags::UNMAPPED | flags::MATE_UNMAPPED)
}

#[inline(always)]
fn is_on_mates_contig(record: Record) -> bool {
    record.place().map(|place| place.0) == record.mate_place().map(|place| place.0)
}

/// An index of [`Counts::inserts`]. As in samtools, read 1 is the left one of mates that start together.
#[inline(always)]
fn orientation(record: Record) -> usize {
    let is_second = record.has(flags::SECOND);
    let (own, mate) = ((record.place(), is_second), (record.mate_place(), !is_second));
    match (record.has(flags::REVERSE), record.has(flags::MATE_REVERSE)) {
        (false, true) => usize::from(own > mate),
        (true, false) => usize::from(own < mate),
        _ => 2,
    }
}
