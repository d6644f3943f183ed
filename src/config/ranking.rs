//! How the cascade searches for a run whose alignments are chosen by rules.

use crate::align::InsertModel;
use crate::align::options::Options;
use crate::align::policy::LEAST_MIN_SCORE;
use crate::align::ranked::rules::{Pairing, Rules};

/// Of a read whose every alignment is wanted, so many loci of each seed are tried.
const MOST_LOCI: usize = 20_000;
/// A mate is sought at every size up to this. Beyond it, the mate needs a seed of its own.
const LONGEST_SOUGHT: i64 = 20_000;
/// A listed hit has this percentage of the best one's score: a mismatch in every 10 bases.
const LISTED_PERCENT: i32 = 50;
/// Any concordant pair beats the mates' best hits taken apart. In matches.
const UNPAIRED: i32 = 50;

/// The search keeps its own scores, for which its bounds and its rule for stopping are made. A local
/// scheme may think far more of a short part than they do, so the search then keeps all but chance.
pub fn options(rules: &Rules, usual: Options) -> Options {
    let ranking = Some(Box::new(rules.clone()));
    let min_score = rules.scheme.is_local.then_some(LEAST_MIN_SCORE * usual.scoring.matched);
    let single = Options { ranking, unpaired_penalty: UNPAIRED, min_score, ..usual };
    let Some(most @ 2..) = rules.most_written.map(|most| most.min(MOST_LOCI)) else {
        return single;
    };
    Options {
        // More than the usual number makes it seek them all.
        max_alternatives: [most.max(single.max_alternatives[0] + 1); 2],
        alternative_percent: LISTED_PERCENT,
        max_occurrences: single.max_occurrences.max(most as u64 + 2),
        ..single
    }
}

/// Where the 5' ends of a concordant pair may lie, no size being likelier than another.
pub fn insert_model(pairing: &Pairing) -> Option<InsertModel> {
    let longest = (*pairing.fragment.end()).clamp(1, LONGEST_SOUGHT);
    let orientations: &[&str] = match pairing.reversed {
        [false, true] => &["FR"],
        // Mates that overlap point at each other.
        [true, false] => &["RF", "FR"],
        _ => &["FF"],
    };
    let mode = |name: &&str| format!("{},{LONGEST_SOUGHT},{longest},1,{name}", longest / 2);
    orientations.iter().map(mode).collect::<Vec<_>>().join("+").parse().ok()
}
