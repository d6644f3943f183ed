//! Finds the pairs whose mate fields a reader can work out (CRAM 3.0, section 10.4).

use rustc_hash::FxHashMap;

use crate::io::output::encoded::Record;
use crate::io::spec::flags;

#[derive(Clone, Copy)]
pub enum Link {
    /// The record holds its own mate fields.
    Detached,
    /// Its mate comes after this many other records.
    Downstream(usize),
    Upstream,
}

/// Whether every reader, told only that these two are mates, gives both the fields that they have.
#[inline(always)]
fn can_be_linked(left: Record, right: Record) -> bool {
    let (Some((contig, start)), Some((right_contig, right_start))) = (left.place(), right.place())
    else {
        return false;
    };
    let describes = |own: Record, mate: Record| {
        own.mate_place() == mate.place()
            && own.has(flags::MATE_REVERSE) == mate.has(flags::REVERSE)
            && !own.has(flags::UNMAPPED | flags::MATE_UNMAPPED)
    };
    let end = right_start + right.span();
    let length = end.wrapping_sub(start) as i32;
    // htslib measures a template between its outermost bases, and htsjdk between its 5' ends.
    let faces_inward =
        !left.has(flags::REVERSE) && right.has(flags::REVERSE) && start + left.span() <= end;
    // At a tie, htslib gives the plus sign to the first read, and others to the earlier record.
    let is_leftmost = start < right_start || (start == right_start && left.has(flags::FIRST));
    contig == right_contig
        && faces_inward
        && is_leftmost
        && describes(left, right)
        && describes(right, left)
        && (left.template_len(), right.template_len()) == (length, length.wrapping_neg())
}

pub fn links(records: &[Record]) -> Vec<Link> {
    let (mut links, mut waiting) = (vec![Link::Detached; records.len()], FxHashMap::default());
    for (number, &record) in records.iter().enumerate() {
        if !(record.is_primary() && record.has(flags::PAIRED)) {
            continue;
        }
        if record.template_len() > 0 {
            waiting.insert(record.name(), number);
        } else if let Some(mate) = waiting.remove(record.name())
            && can_be_linked(records[mate], record)
        {
            (links[mate], links[number]) = (Link::Downstream(number - mate - 1), Link::Upstream);
        }
    }
    links
}
