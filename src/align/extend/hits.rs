//! The hits of one read, and the verdicts on its other loci.

use std::ops::{Deref, Range};

use super::candidate::{Candidate, Seeded, Tried};
use super::leader::Leader;
use crate::align::context::Context;
use crate::align::hit::Hit;
use crate::align::options::Options;
use crate::align::query::Query;
use crate::align::tuning::MOST_PARTS;
use crate::dp::BAND_UNIT;
use crate::dp::cigar::{Kind, Op};

/// After each round the best comes first, with all on ALT contigs after the others.
#[derive(Default)]
pub struct Hits {
    pub(super) list: Vec<Hit>,
    pub(super) ops: Vec<Op>,
    /// Every locus that a seed or a mate led to.
    pub(super) loci: Vec<Seeded>,
    /// The diagonals that were scored, and those of them where gaps were not tried but could gain.
    pub(super) tried: Tried,
    pub(super) gapless: Vec<i64>,
    /// One for each part of the read that has a passing hit outside the ALT contigs.
    pub(super) leaders: Vec<Leader>,
    /// Counts the changes to what they allow.
    pub(super) changes: u32,
    /// The diagonals of the band around each locus. It holds the gaps of the leaders.
    pub(super) band: usize,
    /// The narrow bands that were filled in this round, or their like in wider ones.
    pub(super) bands_filled: usize,
    /// The best score, end to end, at any locus that was excluded.
    pub(super) best_excluded: i32,
    in_family: bool,
    /// Whether the whole read was looked up among the seeds that hold known alleles.
    pub has_all_known_seeds: bool,
    pub(super) is_sorted: bool,
}

impl Deref for Hits {
    type Target = [Hit];
    fn deref(&self) -> &[Hit] {
        &self.list
    }
}

impl Hits {
    pub fn clear(&mut self) {
        self.loci.clear();
        self.ops.clear();
        (self.in_family, self.has_all_known_seeds) = (false, false);
        self.forget_verdicts(BAND_UNIT);
    }

    pub(super) fn forget_verdicts(&mut self, band: usize) {
        (self.band, self.bands_filled, self.best_excluded, self.is_sorted) = (band, 0, 0, true);
        self.list.clear();
        self.tried.clear();
        self.gapless.clear();
        self.leaders.clear();
    }

    /// Notes that the read has too many rivals to list, before any is met.
    pub fn expect_many(&mut self) {
        self.in_family = true;
    }

    /// Whether the read has so few loci that even its distant copies may be listed.
    pub(super) fn are_few(&self, options: &Options) -> bool {
        (!self.in_family && self.loci.len() <= 2 * (options.max_alternatives[0] + 1))
            || options.many_hits().is_some()
    }

    /// The best hit for each part of the read.
    pub fn leaders(&self) -> impl Iterator<Item = &Hit> {
        self.leaders.iter().map(|leader| &leader.hit)
    }

    /// The leader for the bases of a hit.
    pub fn leader_of(&self, hit: &Hit) -> Option<&Leader> {
        self.leaders.iter().find(|leader| leader.hit.competes_with(hit))
    }

    /// The score of the best rival of a hit that was excluded, or 0.
    pub fn distant_score(&self, hit: &Hit) -> i32 {
        // A worse score may be that of one side of the hit's own gap.
        let is_rival = (hit.aligned_score / 3..hit.aligned_score).contains(&self.best_excluded);
        if is_rival { self.best_excluded } else { 0 }
    }

    /// Differs after any change to the hits or the verdicts.
    pub fn state(&self) -> u32 {
        (self.loci.len() + self.ops.len()) as u32
    }

    /// Whether every seed that was located led to the one hit.
    pub fn has_one_locus(&self) -> bool {
        self.list.len() == 1 && self.loci.len() == 1 && self.list[0].op_count == 0
    }

    /// Those that are not on an ALT contig.
    pub fn primary_assembly(&self) -> &[Hit] {
        &self.list[..self.list.partition_point(|hit| !hit.on_alt)]
    }

    pub(super) fn add(&mut self, context: Context, hit: Hit) {
        self.is_sorted = self.list.is_empty();
        self.list.push(hit);
        if hit.on_alt {
            return;
        }
        let Some(number) = self.leaders.iter().position(|leader| leader.hit.competes_with(&hit))
        else {
            if hit.passes && self.leaders.len() < MOST_PARTS {
                self.leaders.push(Leader::new(context, hit, &self.list));
                self.changes = self.changes.wrapping_add(1);
            }
            return;
        };
        let leader = &mut self.leaders[number];
        let before = leader.state(context);
        let leads = leader.offer(context, hit, &self.list);
        self.changes = self.changes.wrapping_add((leader.state(context) != before).into());
        if leads {
            // A hit that joins two parts leads both.
            let is_outdone =
                |leader: &Leader| leader.hit.score < hit.score && leader.hit.competes_with(&hit);
            self.leaders.retain(|leader| !is_outdone(leader));
        }
    }

    /// Adds an alignment with these operations, in the place of the worse versions of itself.
    pub(super) fn adopt(&mut self, context: Context, gapped: Hit, ops: &[Op]) {
        let gapped = Hit { first_op: self.ops.len() as u32, op_count: ops.len() as u32, ..gapped };
        self.ops.extend_from_slice(ops);
        if self.iter().any(|hit| hit.score >= gapped.score && self.passes_through(&gapped, hit)) {
            return;
        }
        let (mut list, mut tried) =
            (std::mem::take(&mut self.list), std::mem::take(&mut self.tried));
        list.retain(|hit| !self.passes_through(&gapped, hit));
        for diagonal in self.diagonals_of(&gapped) {
            tried.insert(Candidate { diagonal, ..gapped.place() }.key());
        }
        (self.list, self.tried) = (list, tried);
        self.add(context, gapped);
    }

    /// Whether `gapped` uses a diagonal of `other` and some of its bases, so is the same alignment.
    fn passes_through(&self, gapped: &Hit, other: &Hit) -> bool {
        gapped.may_meet(other)
            && self.diagonals_of(gapped).any(|diagonal| other.diagonals().contains(&diagonal))
    }

    /// The diagonal of each run of aligned bases of a hit.
    #[inline(always)]
    pub(super) fn diagonals_of(&self, hit: &Hit) -> impl Iterator<Item = i64> + use<'_> {
        diagonals(hit, self.ops_of(hit))
    }

    pub fn ops_of(&self, hit: &Hit) -> &[Op] {
        &self.ops[hit.first_op as usize..][..hit.op_count as usize]
    }

    /// Whether a seed of the read, counted from its 5' end, equals the reference at a hit.
    #[inline(always)]
    pub fn matches(&self, context: Context, query: Query, hit: &Hit, seed: Range<usize>) -> bool {
        let (strand, seed) = (query.strand(hit.reverse), query.turned(hit.reverse, seed));
        for diagonal in self.diagonals_of(hit) {
            if strand.matches(&context.index.reference, diagonal, seed.clone()) {
                return true;
            }
        }
        false
    }

    /// The diagonals and strands that were tried, if they are few.
    pub fn few_tried(&self) -> Option<impl ExactSizeIterator<Item = (i64, bool)>> {
        Some(self.tried.few()?.iter().map(|&key| Candidate::diagonal_and_strand(key)))
    }

    pub fn sort(&mut self) {
        if !std::mem::replace(&mut self.is_sorted, true) {
            self.list.sort_unstable_by_key(|hit| {
                let rank = (i32::MAX / 2 - hit.score) as u64;
                u64::from(hit.on_alt) << 63 | rank << 32 | u64::from(hit.tiebreak)
            });
        }
    }
}

/// The diagonal of each run of aligned bases of a hit with these operations.
#[inline(always)]
pub(super) fn diagonals<'a>(hit: &Hit, ops: &'a [Op]) -> impl Iterator<Item = i64> + use<'a> {
    let mut diagonal = hit.diagonals()[0];
    let after_gaps = ops.iter().filter(|op| op.kind() != Kind::Match).map(move |op| {
        diagonal += op.reference_bases() as i64 - op.read_bases() as i64;
        diagonal
    });
    std::iter::once(hit.diagonals()[0]).chain(after_gaps)
}

impl Hit {
    pub(super) fn place(&self) -> Candidate {
        Candidate { diagonal: self.diagonals()[0], contig: self.contig, reverse: self.reverse }
    }

    /// Whether two hits share bases of the read, and lie close enough to share a diagonal.
    #[inline(always)]
    pub(super) fn may_meet(&self, other: &Self) -> bool {
        let reach = self.end - self.start + other.end - other.start + i64::from(other.read_len);
        (self.start - other.start).abs() <= reach
            && (self.reverse, self.contig) == (other.reverse, other.contig)
            && self.from < other.to
            && other.from < self.to
    }
}
