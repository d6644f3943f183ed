//! The text of `--explain`. `docs/mapq.md` says how to read it.

use std::io::Write;

use super::choose::Choice;
use super::mapq::MAX_MAPQ;
use crate::align::seed::evidence::{Findings, Locus};
use crate::align::stats::Stage;

/// `cap` is the MAPQ of the read's primary record, if that limits this one's.
pub fn placed(read: Findings, choice: &Choice, cap: u8, text: &mut Vec<u8>) {
    let (evidence, terms) = (&choice.evidence, choice.confidence.terms());
    let stage = read.search.settled().map_or("none", Stage::word);
    let limit = match (0..terms.len()).min_by_key(|&term| terms[term]) {
        _ if cap < choice.confidence.mapq => "primary",
        Some(term) if choice.confidence.mapq < MAX_MAPQ => ["rivals", "missed", "chance"][term],
        _ => "none",
    };
    let locus = match evidence.locus {
        Locus::Unique => "unique",
        Locus::Duplicated => "duplicated",
        Locus::Repeat => "repeat",
        Locus::Microsatellite => "microsatellite",
    };
    let [rivals, missed, chance] = terms;
    // Writing to memory cannot fail.
    let _ = write!(
        text,
        "settled={stage},limit={limit},rivals={rivals},missed={missed},chance={chance},locus={locus},\
         bound={},pieces={},reference={}",
        evidence.bound, evidence.matching_pieces, evidence.reference_pieces
    );
}

pub fn unmapped(read: Findings, text: &mut Vec<u8>) {
    let _ = match read.hits.iter().map(|hit| hit.aligned_score).max() {
        Some(score) => write!(text, "unmapped=threshold,score={score}"),
        None => write!(text, "unmapped=no-hit"),
    };
}
