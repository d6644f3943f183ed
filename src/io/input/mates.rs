//! Tells mates by their names.

use rustc_hash::FxHashSet;
use xxhash_rust::xxh3::xxh3_64;

use super::records::{Mate, Records};

pub const LONE_MATES: &str = "paired reads with no mate beside them are aligned as single reads";

/// What a name has in common with any that its mate could have.
pub fn stem(name: &[u8]) -> &[u8] {
    match name {
        [stem @ .., b'.' | b'_', b'1' | b'2'] => stem,
        _ => name,
    }
}

/// The stem and separator of two names that end in `.1` and `.2`, or in `_1` and `_2`.
fn numbered<'a>(one: &'a [u8], other: &[u8]) -> Option<(&'a [u8], u8)> {
    match (one, other) {
        ([stem @ .., separator @ (b'.' | b'_'), b'1'], [same @ .., b'2'])
            if one[..one.len() - 1] == *same && !stem.is_empty() =>
        {
            Some((stem, *separator))
        }
        _ => None,
    }
}

/// The name that two mates share, if they are mates.
#[inline(always)]
pub fn shared_name<'a>(first: &'a [u8], second: &'a [u8]) -> Option<&'a [u8]> {
    if first == second {
        Some(first)
    } else {
        numbered(first, second).or_else(|| numbered(second, first)).map(|(stem, _)| stem)
    }
}

/// Finds the pairs in a file that holds both mates, one after the other.
#[derive(Default)]
pub struct Interleaving {
    /// Whether the file flags its paired reads.
    pub flagged: bool,
    /// Hashes of the flagged reads that had no mate beside them. It was filtered out, unless it
    /// turns up later: then the file is not grouped by name, and its pairs would all be lost.
    lone: FxHashSet<u64>,
    numbers_mates: bool,
}

impl Interleaving {
    /// The reads after a read that it takes to judge it.
    pub const LOOKAHEAD: usize = 8;

    /// This many take 40 MB. In a file sorted by place, most mates are far nearer than that.
    const LONE_READS: usize = 3 << 20;

    pub fn has_lone_reads(&self) -> bool {
        !self.lone.is_empty()
    }

    /// Notes a flagged read with no mate beside it, and returns whether its mate came before.
    fn mate_came_earlier(&mut self, name: &[u8], mate: Mate) -> bool {
        if self.lone.len() == Self::LONE_READS {
            self.lone.clear();
        }
        // Not by two seeds: under those, different short names hash alike.
        let own = xxh3_64(name) << 1 | u64::from(mate == Mate::First);
        self.lone.insert(own);
        self.lone.contains(&(own ^ 1))
    }

    /// Marks the pairs. Returns how many reads were judged, or one that is apart from its mate.
    pub fn mark(&mut self, records: &mut Records, at_end: bool) -> Result<usize, usize> {
        let mut at = 0;
        while at + if at_end { 0 } else { Self::LOOKAHEAD } < records.entries.len() {
            let paired = at + 1 < records.entries.len() && self.are_mates(records, at);
            let mate = records.entries[at].mate;
            if !paired
                && self.flagged
                && mate != Mate::Unknown
                && self.mate_came_earlier(records.name(at), mate)
            {
                return Err(at);
            }
            if paired && mate == Mate::Second {
                records.entries.swap(at, at + 1);
            }
            records.entries[at].starts_pair = paired;
            at += 1 + usize::from(paired);
        }
        Ok(at)
    }

    fn are_mates(&mut self, records: &Records, at: usize) -> bool {
        let (mates, names) = (
            [at, at + 1].map(|at| records.entries[at].mate),
            [at, at + 1].map(|at| records.name(at)),
        );
        let opposite = matches!(mates, [Mate::First, Mate::Second] | [Mate::Second, Mate::First]);
        if self.flagged {
            return opposite && shared_name(names[0], names[1]).is_some();
        }
        if names[0] == names[1] {
            return opposite || mates.contains(&Mate::Unknown);
        }
        let numbered = numbered(names[0], names[1]).filter(|_| mates == [Mate::Unknown; 2]);
        let Some((stem, separator)) = numbered else { return false };
        // SRR1.1 and SRR1.2 are serial numbers, unless the count starts again after them or they
        // follow a serial number, as in SRR1.7.1.
        let serial =
            stem.rsplit(|&byte| byte == b'.').next().filter(|last| last.len() < stem.len());
        let follows_serial = serial.is_some_and(|digits| digits.iter().all(u8::is_ascii_digit));
        let later =
            (at + 2..records.entries.len()).take(Self::LOOKAHEAD - 1).map(|at| records.name(at));
        let counts_on = |name: &[u8]| matches!(name, [.., mark, b'3'..=b'9'] if *mark == separator);
        let third = later.clone().next();
        let goes_on = third.is_some_and(|third| {
            third.strip_prefix(stem).is_some_and(|rest| rest.first() == Some(&separator))
        });
        let starts_again =
            third.map_or(separator == b'_', |third| third.ends_with(&[separator, b'1']));
        self.numbers_mates = !goes_on
            && !later.clone().any(counts_on)
            && (self.numbers_mates || follows_serial || starts_again);
        self.numbers_mates
    }
}
