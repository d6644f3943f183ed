//! Count, locate and longest suffix against a scan. In tests the budgets are small, so that
//! patterns take each of the ways through the finder.

use super::*;
use crate::testing;

#[test]
fn count_locate_and_longest_suffix_equal_a_scan_at_every_sampling_rate() {
    let mut rng = fastrand::Rng::with_seed(1);
    // No rate is the run-length index.
    for rate in (1..=16).chain([32, 100]).map(Some).chain([None; 6]) {
        let contigs = testing::awkward_contigs(&mut rng, 25);
        let index = rate.map_or_else(
            || testing::collection(&contigs),
            |rate| testing::index(&contigs, rate, 500),
        );
        let joined = contigs.concat();
        let text = [joined.clone(), testing::reverse_complement(&joined)].concat();
        let pattern = |_| {
            let len = if rng.bool() { rng.usize(1..7) } else { rng.usize(7..40) };
            let mut letters = text[rng.usize(0..text.len() - len)..][..len].to_vec();
            (0..rng.usize(0..4))
                .for_each(|_| letters[rng.usize(0..len)] = b"ACGTNNRYBK"[rng.usize(0..10)]);
            letters
        };
        let letters: Vec<Vec<u8>> = (0..12)
            .map(pattern)
            .chain([b"N".repeat(12), text[joined.len() - 2..][..4].to_vec()])
            .collect();
        let patterns: Vec<Pattern> =
            letters.iter().map(|letters| Pattern::new(letters).unwrap()).collect();
        for most in 0..=3 {
            let scan = |letters: &[u8]| testing::scan(&contigs, letters, most.into(), true);
            let check = |finder: &mut Finder, number: usize, searched: &Searched| {
                let (letters, mut found) = (&letters[number], Vec::new());
                finder.locate(searched, |hit| {
                    let contig = index.reference.contig_at(hit.position);
                    found.push((
                        contig,
                        (hit.position - index.reference.contigs()[contig].start) as usize,
                        hit.reverse,
                        hit.mismatches.into(),
                    ));
                    Ok(())
                })?;
                assert_eq!(found, scan(letters));
                assert_eq!(finder.count(searched)?, found.len() as u64);
                let fewest = |contig: usize| {
                    found.iter().filter(|hit| hit.0 == contig).map(|hit| hit.3 as u8).min()
                };
                assert_eq!(
                    finder.best_by_contig(searched)?,
                    (0..contigs.len()).map(fewest).collect::<Vec<_>>()
                );
                let suffixes = (1..=letters.len())
                    .map(|len| (len, scan(&letters[letters.len() - len..]).len() as u64));
                assert_eq!(
                    finder.longest_suffix(searched.pattern, most)?,
                    suffixes.take_while(|suffix| suffix.1 > 0).last().unwrap_or((0, 0))
                );
                Ok(())
            };
            Finder::new(&index).search(&patterns, most, check).unwrap();
        }
    }
}
