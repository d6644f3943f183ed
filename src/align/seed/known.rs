//! Looks the reads of a batch up among the seeds that hold known alleles.

use std::cmp::Reverse;

use super::{Batch, Tiling};
use crate::align::context::Context;
use crate::align::costs::MISMATCH;
use crate::align::extend::{Hits, Seeded};
use crate::align::query::Query;
use crate::dna::{self, Planes};
use crate::variants::Variants;
use crate::variants::seeds::{Key, MOST_LOCI, SeedTable};

struct Probe {
    key: Key,
    read: u32,
    start: u32,
}

#[derive(Default)]
pub struct KnownSeeds {
    probes: Vec<Probe>,
    /// With their reads.
    loci: Vec<(u32, Seeded)>,
    /// Those of one read, with the number of their seeds.
    ranked: Vec<(Reverse<usize>, Seeded)>,
}

/// The seeds that meet any locus which its alleles make as good as a read's only hit: that locus
/// matches the read in one of them. `None` if the read needs all.
fn seeds_needed(hits: &Hits) -> Option<usize> {
    let only = hits.first().filter(|hit| hits.len() == 1 && hit.is_whole())?;
    Some(1 + (only.plain_cost() / MISMATCH) as usize)
}

impl KnownSeeds {
    /// Looks some `reads` up after their first tiling.
    #[inline(never)]
    pub fn run(&mut self, context: Context, tiling: Tiling, batch: &mut Batch, reads: &[u32]) {
        let Some(variants) = context.variants.filter(|_| tiling == Tiling::First) else { return };
        self.probes.clear();
        for id in reads.iter().map(|&id| id as usize) {
            let few = seeds_needed(&batch.hits[id]);
            batch.hits[id].has_all_known_seeds = few.is_none();
            self.add_probes(&variants.seeds, context.queries.get(id), few);
        }
        self.try_probes(context, variants, batch);
    }

    fn try_probes(
        &mut self,
        context: Context,
        Variants { alleles, seeds }: &Variants,
        batch: &mut Batch,
    ) {
        self.loci.clear();
        self.probes.iter().for_each(|probe| seeds.prefetch_bucket(probe.key));
        self.probes.iter().for_each(|probe| seeds.prefetch(probe.key));
        for probe in &self.probes {
            seeds.for_each_place(probe.key, |place| {
                let (query, start) =
                    (context.queries.get(probe.read as usize), probe.start as usize);
                let anchor = query.turned(place.reverse, start..start + seeds.k).start + place.base;
                let diagonal = place.position as i64 - anchor as i64;
                let locus = Seeded {
                    diagonal,
                    reverse: place.reverse,
                    anchor: anchor as u32,
                    ..Seeded::default()
                };
                locus.prefetch(context, query);
                alleles.prefetch_zone(diagonal);
                self.loci.push((probe.read, locus));
            });
        }
        self.loci.iter().for_each(|(_, locus)| alleles.prefetch(locus.diagonal));
        for own in self.loci.chunk_by_mut(|one, next| one.0 == next.0) {
            let query = context.queries.get(own[0].0 as usize);
            let line = |(_, locus): &(u32, Seeded)| (locus.diagonal, locus.reverse);
            own.sort_by_key(line);
            let lines = own.chunk_by(|one, next| line(one) == line(next));
            self.ranked.clear();
            self.ranked.extend(lines.map(|seeds| (Reverse(seeds.len()), seeds[seeds.len() / 2].1)));
            self.ranked.sort_by_key(|&(seeds, locus)| {
                (seeds, dna::mix(query.hash_at(locus.diagonal, locus.reverse)))
            });
            for &(_, locus) in self.ranked.iter().take(MOST_LOCI) {
                batch.extender.try_known(context, query, &mut batch.hits[query.id], locus);
            }
        }
    }

    #[inline(always)]
    fn add_probes(&mut self, seeds: &SeedTable, query: Query, few: Option<usize>) {
        let word = |at: usize| {
            let word = query.strand(false).word(at, query.len);
            let (Planes { low, high }, _) = word.planes_and_lenient();
            // A base that may be damaged is looked up as it was read.
            (Planes { low, high: high & !(word.lenient() & !low) }, word.unknown())
        };
        seeds.for_each_seed((query.len, few), word, |start, key| {
            self.probes.push(Probe { key, read: query.id as u32, start: start as u32 });
        });
    }
}
