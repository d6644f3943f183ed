//! How surprising a hit would be in a read that is not from the reference.

use std::ops::Range;

use crate::align::context::Context;
use crate::align::costs::LOOSE_BASE;
use crate::align::hit::Hit;
use crate::align::query::Query;
use crate::align::seed::findings::Findings;

/// A chance match may end at any of a dozen or more bases of the read, for each end that is clipped
/// by as many. A hit that leaves out fewer is as good as whole.
const FREE_END: i32 = 12;
/// So many matches in sequence that is no repeat are not chance in any genome.
const BEYOND_CHANCE: i32 = 60;
/// A lenient base matches half of all bases: 3 Phred units, in tenths.
const LENIENT_SURPRISE: i64 = 30;
/// In a microsatellite, each base that breaks the period shows about this many that are news.
const BASES_A_BREAK: usize = 2;

/// How many of some bases do not follow from those before them, as they do in a microsatellite.
pub fn news(query: Query, bases: Range<usize>) -> usize {
    (BASES_A_BREAK * (query.strand(false).period_breaks(bases.clone()) + 1)).min(bases.len())
}

/// How unlikely it is, in Phred units, that the bases `own` of a hit match as well at a given
/// place by chance. Bases count for less if the genome is rich in them, or if they repeat.
#[inline(always)]
pub fn information(context: Context, read: Findings, hit: &Hit, own: Range<usize>) -> i32 {
    let matches = own.len() as i32 - hit.edits as i32;
    if matches - hit.inner_cost / LOOSE_BASE >= BEYOND_CHANCE
        && (hit.is_whole() || !read.search.is_repeat())
    {
        return i32::from(u8::MAX) * 2;
    }
    let strand = read.query.strand(false);
    // A read that is all microsatellite is likely to be one, but a tail matches anywhere.
    let is_whole = hit.aligned_bases() + FREE_END as usize > read.query.len;
    let news = if is_whole { own.len() } else { news(read.query, own.clone()) };
    let ([gc, lenient], [gc_surprise, at_surprise]) =
        (strand.composition(own.clone()), context.base_surprise);
    let tenths = gc as i64 * i64::from(gc_surprise)
        + (own.len() - gc - lenient) as i64 * i64::from(at_surprise)
        + lenient as i64 * LENIENT_SURPRISE;
    let informative = (news as i64 - i64::from(hit.edits)).max(0);
    let free_ends = hit.clipped().map(|bases| (2 * bases as i32).min(FREE_END));
    (tenths * informative / (10 * own.len().max(1) as i64)) as i32
        - hit.inner_cost
        - free_ends[0]
        - free_ends[1]
}
