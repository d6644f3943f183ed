//! MAPQ: the posterior odds of a place against the rivals that were met, a rival that was missed,
//! and a chance match. `docs/mapq.md` has the formula.

use crate::align::phred::{self, MISMATCH, weight};
use crate::align::seed::evidence::{Evidence, Locus};

pub const MAX_MAPQ: u8 = 60;
/// A hit's lead over the rivals that were met counts against a missed one, which would be their
/// relative: by this part of it, up to a limit. In a repeat the first mismatch of it does not.
const LEAD_DIVISOR: i32 = 5;
const MOST_BY_LEAD: i32 = 20;
/// A missed place may be much better than a hit beside a mate, but seldom is. On average it gains
/// no more than this.
const MOST_GAINED_APART: i32 = 60;

/// The hits that compete with the chosen one for the same bases of the read.
#[derive(Clone, Copy, Debug, Default)]
pub struct Group {
    /// Their summed posteriors over the chosen hit's. A hit from a sample of a repeat's places
    /// stands for those that were not tried too.
    pub rivals: f64,
    /// By how much the chosen hit is likelier than any of them, in Phred units, if the search went
    /// on until it had met them all; or else 0.
    pub lead: i32,
    /// How unlikely so good a hit is by chance, in Phred units.
    pub surprise: i32,
    /// What the search for the mate saw, if the hit is part of a proper pair.
    pub mate: Option<Mate>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Mate {
    pub evidence: Evidence,
    pub lead: i32,
    /// How unlikely it is that mates are no proper pair, in Phred units.
    pub unpaired_phred: i32,
}

/// The odds against each other explanation, in Phred units, and against all three.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Confidence {
    pub mapq: u8,
    /// As weights, to be turned into Phred units only if somebody asks.
    odds: [u64; 3],
}

impl Confidence {
    /// Against the rivals that were met, a missed one, and chance.
    pub fn terms(&self) -> [u8; 3] {
        self.odds.map(|bits| phred::of_weight(f64::from_bits(bits)))
    }
}

/// Adds what a hit's lead shows to what the pieces do.
#[inline(always)]
fn with_lead(evidence: Evidence, lead: i32) -> Evidence {
    let counted = match evidence.locus {
        Locus::Unique | Locus::Microsatellite => return evidence,
        Locus::Duplicated => lead,
        Locus::Repeat => lead - MISMATCH,
    };
    if counted <= 0 {
        return evidence;
    }
    Evidence { bound: evidence.bound.max((counted / LEAD_DIVISOR).min(MOST_BY_LEAD)), ..evidence }
}

/// `evidence` is `None` after a search that missed nothing. As in bwa mem, MAPQ is 0 when another
/// place is as good.
#[inline(always)]
pub fn mapq(group: &Group, evidence: Option<&Evidence>) -> Confidence {
    let against_missed = |evidence: Evidence| evidence.margin() + evidence.rarity();
    let missed = match (evidence.map(|&own| with_lead(own, group.lead)), group.mate) {
        (None, _) => 0.0,
        (Some(own), None) => weight(against_missed(own)),
        // Either both mates were missed, or this one was and lies elsewhere.
        (Some(own), Some(mate)) => {
            let both = Evidence::of_pair([own, with_lead(mate.evidence, mate.lead)]);
            // The mate led to this hit, so even its first matching piece counts.
            let by_pieces = own.matching_pieces * MISMATCH - MOST_GAINED_APART;
            let alone = mate.unpaired_phred + own.bound.max(by_pieces) + own.rarity();
            weight(against_missed(both)) + weight(alone)
        }
    };
    let odds = [group.rivals, missed, weight(group.surprise)];
    let wrong = odds[0] + odds[1] + odds[2];
    let mapq = if wrong <= weight(MAX_MAPQ.into()) { MAX_MAPQ } else { phred::of_weight(wrong) };
    Confidence { mapq, odds: odds.map(f64::to_bits) }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ALONE: Group = Group { rivals: 0.0, lead: 0, surprise: 200, mate: None };

    fn evidence(locus: Locus, pieces: i32, bound: i32) -> Evidence {
        Evidence {
            bound,
            matching_pieces: pieces,
            reference_pieces: pieces,
            unsearched_mismatches: 0,
            nearest_copy: pieces,
            locus,
        }
    }

    fn of(group: Group, evidence: Evidence) -> u8 {
        mapq(&group, Some(&evidence)).mapq
    }

    #[test]
    fn it_is_the_odds_against_the_rivals_that_were_met() {
        for (rivals, expected) in
            [(3.0, 0), (1.0, 0), (0.09, 10), (0.003, 25), (9e-6, 50), (0.0, 60)]
        {
            assert_eq!(mapq(&Group { rivals, ..ALONE }, None).mapq, expected);
        }
    }

    #[test]
    fn the_three_explanations_add_up() {
        let found = mapq(
            &Group { rivals: 2e-4, surprise: 37, ..ALONE },
            Some(&evidence(Locus::Repeat, 2, 0)),
        );
        assert_eq!((found.terms(), found.mapq), ([36, 37, 37], 32));
    }

    #[test]
    fn a_read_s_own_variants_do_not_cost_it_full_confidence() {
        assert_eq!(of(ALONE, evidence(Locus::Unique, 3, -300)), 60);
        let one_piece = evidence(Locus::Unique, 1, -300);
        assert!(of(ALONE, one_piece) < 30);
        assert_eq!(of(ALONE, Evidence { reference_pieces: 8, ..one_piece }), 60);
    }

    #[test]
    fn more_evidence_never_lowers_it_and_more_relatives_never_raise_it() {
        let loci = [Locus::Unique, Locus::Duplicated, Locus::Repeat, Locus::Microsatellite];
        for (pieces, bound) in
            (1..6).flat_map(|pieces| (-4..4).map(move |bound| (pieces, 25 * bound)))
        {
            let by_locus = loci.map(|locus| of(ALONE, evidence(locus, pieces, bound)));
            assert!(by_locus.is_sorted_by(|surer, next| surer >= next), "{by_locus:?}");
            for (locus, mapq) in loci.into_iter().zip(by_locus) {
                assert!(of(ALONE, evidence(locus, pieces + 1, bound)) >= mapq);
                assert!(of(ALONE, evidence(locus, pieces, bound + 25)) >= mapq);
                assert!(of(Group { lead: 100, ..ALONE }, evidence(locus, pieces, bound)) >= mapq);
            }
        }
    }

    #[test]
    fn a_sure_mate_counts_within_the_odds_of_a_chimeric_pair() {
        let beside = |evidence: Evidence, unpaired_phred: i32| Group {
            mate: Some(Mate { evidence, lead: 0, unpaired_phred }),
            ..ALONE
        };
        let (sure, thin) = (evidence(Locus::Unique, 3, 75), evidence(Locus::Repeat, 0, -25));
        assert_eq!(of(beside(sure, 85), thin), 60);
        assert_eq!(of(beside(sure, 40), thin), 26);
        assert!(of(beside(thin, 85), thin) < 20);
    }
}
