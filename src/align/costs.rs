//! How unlikely a read is if it comes from a locus, in Phred units. MAPQ rests on these costs
//! whatever the user's scores are. They are in the proportions of bwa mem's default scores.

use super::phred;
use super::query::{Query, Read, TRUSTED_QUALITY};
use super::substitution::{Chemistry, Conversion, FREE_DAMAGE};
use crate::dp::GapCost;
use crate::dp::cigar::{Kind, Op};

/// A particular wrong base has a chance of 1 in 300 if 1% of bases are errors or variants.
pub const MISMATCH: i32 = 25;
/// A base that is inserted or clipped, and so not explained by the reference.
pub const LOOSE_BASE: i32 = 5;
pub const GAP: GapCost = GapCost { open: 30, extend: LOOSE_BASE, levels_off: true };
/// An end of the read that is other sequence, apart from its bases.
pub const CLIP: i32 = MISMATCH;
/// A base on an ambiguous one of the reference, which is most often a masked SNP.
pub const MASKED_BASE: i32 = 1;
/// What a mismatch shows in ancient DNA, where damage is charged apart and most bases were read by
/// both mates. It puts a lead over a few copies at MAPQ 20 about where `bwa aln` does.
const MISMATCH_BESIDE_DAMAGE: i32 = 30;
/// What is assumed of a molecule before its own bases are seen: so many differences in so many bases.
/// That is 1.5%, since a short read cannot show whether its run is clean or from another strain.
const PRIOR: (f64, f64) = (1.8, 120.0);

pub fn clip(bases: usize) -> i32 {
    if bases == 0 { 0 } else { CLIP + LOOSE_BASE * bases as i32 }
}

pub fn insertion(bases: usize) -> i32 {
    GAP.of(bases) + LOOSE_BASE * bases as i32
}

pub fn of_op(op: Op) -> i32 {
    match op.kind() {
        Kind::Match => 0,
        Kind::Deletion => GAP.of(op.bases()),
        _ => insertion(op.bases()),
    }
}

fn of_damage(rate: f32) -> i32 {
    i32::from(phred::of_weight(rate.into())) * MISMATCH / MISMATCH_BESIDE_DAMAGE
}

/// The least that a mismatch costs, at any base but the poor ones. Bounds use it.
pub fn cheapest_mismatch(chemistry: &Chemistry) -> i32 {
    if matches!(chemistry, Chemistry::Ancient(_)) { of_damage(FREE_DAMAGE) } else { MISMATCH }
}

/// What a cost of [`MISMATCH`] shows in a molecule whose best alignment of so many `bases` has this
/// `cost`, with each gap as one mismatch: less if that is high, so that errors are common.
pub fn worth_of_a_mismatch(chemistry: &Chemistry, cost: i32, bases: usize) -> i32 {
    let errors = f64::from(cost) / f64::from(MISMATCH) + PRIOR.0;
    let worth = phred::of_weight(errors / (3.0 * (bases as f64 + PRIOR.1)));
    let is_ancient = matches!(chemistry, Chemistry::Ancient(_));
    (i32::from(worth) + 1).min(MISMATCH)
        + i32::from(is_ancient) * (MISMATCH_BESIDE_DAMAGE - MISMATCH)
}

/// The costs of one read's bases.
#[derive(Clone, Copy)]
pub struct Costs<'a> {
    read: Read<'a>,
    chemistry: &'a Chemistry,
    is_second_mate: bool,
    conversion: Option<Conversion>,
}

impl<'a> Costs<'a> {
    pub fn new(read: &Read<'a>, query: Query, chemistry: &'a Chemistry) -> Self {
        let qualities = if query.has_qualities() { read.qualities } else { &[] };
        let (is_second_mate, conversion) = (query.is_second_mate(), query.conversion());
        Self { read: Read { qualities, ..*read }, chemistry, is_second_mate, conversion }
    }

    /// The cost of base `at`, from the 5' end, on a letter of the strand that it was read from.
    pub fn on(&self, at: usize, letter: u8) -> i32 {
        let is_known = |letter: u8| matches!(letter, b'A' | b'C' | b'G' | b'T');
        let base = self.read.bases[at];
        // Bisulfite's two letters are one either way round, or methylation would decide MAPQ.
        let is_converted =
            |shown: Conversion| [[base, letter], [letter, base]].contains(shown.letters());
        if base == letter || !is_known(base) || self.conversion.is_some_and(is_converted) {
            return 0;
        } else if !is_known(letter) {
            return MASKED_BASE;
        }
        let shortfall =
            self.read.qualities.get(at).map_or(0, |&own| TRUSTED_QUALITY.saturating_sub(own));
        let by_quality = MISMATCH - i32::from(shortfall);
        let Chemistry::Ancient(damage) = self.chemistry else { return by_quality };
        let shown = [Conversion::CToT, Conversion::GToA]
            .into_iter()
            .filter(|shown| shown.letters() == &[letter, base]);
        shown
            .map(|shown| {
                of_damage(damage.rate(self.is_second_mate, shown, at, self.read.bases.len()))
            })
            .fold(by_quality, i32::min)
    }
}
