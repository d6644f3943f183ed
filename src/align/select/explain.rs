//! The text of `--explain`. `docs/mapq.md` says how to read it.

use std::io::Write;

use super::chance::news;
use super::judge::{Choice, Partner};
use crate::align::confidence::{Locus, MAX_MAPQ, PairEvidence};
use crate::align::query::LONGEST_PERIOD;
use crate::align::seed::findings::Findings;
use crate::align::stats::Stage;

/// `cap` is the MAPQ of the read's primary record, if that limits this one's.
pub fn placed(read: Findings, choice: &Choice, cap: u8, text: &mut Vec<u8>) {
    let (evidence, terms) = (&choice.evidence, choice.confidence.terms());
    let stage = read.search.settled().map_or("none", Stage::word);
    let limit = match (0..terms.len()).min_by_key(|&term| terms[term]) {
        _ if cap < choice.confidence.mapq() => "primary",
        Some(term) if choice.confidence.mapq() < MAX_MAPQ => ["rivals", "missed", "chance"][term],
        _ => "none",
    };
    let locus = match evidence.locus {
        Locus::Unique => "unique",
        Locus::Duplicated => "duplicated",
        Locus::Repeat if news(read.query, 0..read.query.len) <= read.query.len / LONGEST_PERIOD => {
            "microsatellite"
        }
        Locus::Repeat => "repeat",
    };
    let [rivals, missed, chance] = terms;
    // Writing to memory cannot fail.
    let _ = write!(
        text,
        "settled={stage},limit={limit},rivals={rivals},missed={missed},chance={chance},locus={locus},\
         bound={},pieces={},reference={}",
        evidence.bound, evidence.seeds, evidence.reference_seeds
    );
    let mut list = |name: &str, terms: &[i32]| {
        let terms: Vec<String> = terms.iter().map(i32::to_string).collect();
        let _ = write!(text, ",{name}={}", terms.join(":"));
    };
    list("evidence", &evidence.terms());
    if let Some(Partner { evidence: other, fresh, .. }) = choice.partner {
        list("pair", &PairEvidence { mates: [*evidence, other], fresh }.terms());
    }
}

pub fn unmapped(read: Findings, text: &mut Vec<u8>) {
    let _ = match read.hits.iter().map(|hit| hit.aligned_score).max() {
        Some(score) => write!(text, "unmapped=threshold,score={score}"),
        None => write!(text, "unmapped=no-hit"),
    };
}
