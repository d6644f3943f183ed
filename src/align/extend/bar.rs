//! What a locus must reach to matter, given the leader for the base at which it was found.

use std::ops::Range;

use super::bound::Allowance;
use super::candidate::Seeded;
use super::hits::Hits;
use crate::align::context::Context;
use crate::align::costs::MISMATCH;
use crate::align::query::Query;

#[derive(Clone)]
pub struct Bar {
    pub leader: Option<usize>,
    pub allowance: Allowance,
    /// The most mismatches of a locus that would matter as it is.
    pub mismatches: i32,
    /// What one with a clean end needs to be listed, if the read has so few that this is sought.
    pub for_list: Option<Allowance>,
    /// It holds for these bases of each strand, and for so many changes of the leaders.
    bases: [Range<usize>; 2],
    changes: u32,
}

impl Bar {
    /// One that holds for no locus.
    pub const UNSET: Self = Self {
        leader: None,
        allowance: Allowance::NONE,
        mismatches: -1,
        for_list: None,
        bases: [0..0, 0..0],
        changes: 0,
    };

    /// Makes this the bar of a locus, which it mostly is already.
    #[inline(always)]
    pub fn set(&mut self, context: Context, query: Query, hits: &Hits, locus: Seeded) {
        if self.changes != hits.changes
            || !self.bases[usize::from(locus.reverse)].contains(&(locus.anchor as usize))
        {
            self.renew(&context, query, hits, locus);
        }
    }

    #[inline(never)]
    fn renew(&mut self, context: &Context, query: Query, hits: &Hits, locus: Seeded) {
        let (options, scoring) = (context.options, &context.options.scoring);
        let perfect = query.len as i32 * scoring.matched;
        let base = query.turned(locus.reverse, locus.anchor as usize..locus.anchor as usize + 1);
        let leader = hits.leaders.iter().position(|leader| leader.hit.part().contains(&base.start));
        let bases = match leader.map(|number| &hits.leaders[number]) {
            // A hit that is too weak alone may pass with its mate, or be the rival of one that passes.
            None => {
                let passing = Allowance::for_loss(
                    *context,
                    perfect.saturating_sub(options.least_passing(query.len)),
                );
                *self = Self { allowance: Allowance { any: i32::MAX, ..passing }, ..Self::UNSET };
                if hits.leaders.is_empty() { 0..query.len } else { base }
            }
            Some(own) => {
                let lists = own.lists_rivals(*context);
                self.allowance = own.allowance(*context);
                let listed =
                    if lists { (perfect - own.least_listed) / scoring.mismatch_loss() } else { -1 };
                self.mismatches = listed.max((own.hit.cost + own.margin(*context)) / MISMATCH);
                let listed = || Allowance::for_loss(*context, perfect - own.least_listed);
                self.for_list = (lists && hits.are_few(options))
                    .then(listed)
                    .filter(|listed| listed.with_gap > self.allowance.with_gap);
                if let Some(listed) = self.for_list.filter(|_| options.many_hits().is_some()) {
                    self.allowance = self.allowance.or(listed);
                }
                if leader == Some(0) { own.hit.part() } else { base }
            }
        };
        (self.leader, self.changes) = (leader, hits.changes);
        self.bases = [false, true].map(|reverse| {
            query.turned(reverse, bases.start.min(query.len)..bases.end.min(query.len))
        });
    }
}
