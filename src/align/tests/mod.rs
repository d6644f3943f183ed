//! The cascade and the complete search against brute force.

mod grades;
mod twin;

use fastrand::Rng;

use super::exhaustive::{Exhaustive, Policy};
use super::options::Options;
use super::results::{Results, Role};
use super::{Cascade, InsertModel, Read};
use crate::dp::cigar::Kind;
use crate::dp::{GapCost, Kernel, Scoring, Task};
use crate::reference::OUTSIDE;
use crate::search::Strands;
use crate::testing::{self, reverse_complement};

fn as_reads(bases: &[Vec<u8>]) -> Vec<Read<'_>> {
    bases.iter().map(|bases| Read::new(b"read", bases)).collect()
}

/// The best score of a read anywhere in a contig, clip penalties included.
fn best_score(options: &Options, contig: &[u8], read: &[u8]) -> i32 {
    let window =
        [vec![OUTSIDE; read.len()], testing::codes(contig), vec![OUTSIDE; read.len()]].concat();
    let score = |(reverse, bases): (bool, Vec<u8>)| {
        let task = Task {
            scoring: options.scoring,
            clip: options.clip_penalties(reverse, [read.len(); 2]),
            least: i32::MIN,
            read: &testing::codes(&bases),
            window: &window,
        };
        let path = Kernel::default().align_plain(&task, &mut Vec::new()).unwrap();
        path.score - options.clip_penalty(reverse, path.read, read.len())
    };
    score((false, read.to_vec())).max(score((true, reverse_complement(read))))
}

/// The filters, bands and bounds together lose nothing against one alignment with no band.
#[test]
fn the_cascade_finds_the_best_score_under_any_scoring() {
    let mut rng = Rng::with_seed(1);
    let gaps = |open: i32, extend: i32| GapCost { open, extend, levels_off: false };
    let scorings = [
        Scoring::default(),
        Scoring { mismatch: 3, ..Scoring::default() },
        Scoring { matched: 2, mismatch: 9, deletion: gaps(4, 2), insertion: gaps(16, 1) },
        Scoring { matched: 1, mismatch: 9, deletion: gaps(1, 1), insertion: gaps(2, 1) },
    ];
    for (scoring, clip) in scorings.into_iter().zip([[5, 5], [5, 5], [0, 14], [8, 3]]) {
        let pieces = [
            testing::random_bases(&mut rng, 150),
            b"CA".repeat(12),
            testing::random_bases(&mut rng, 150),
            b"T".repeat(15),
            testing::random_bases(&mut rng, 200),
        ];
        let contig = pieces.concat();
        let simulate = |_| {
            let mut bases = contig[rng.usize(0..contig.len() - 130)..][..130].to_vec();
            let (at, len) = (
                rng.usize(0..105),
                if rng.usize(0..4) == 0 { rng.usize(10..25) } else { rng.usize(1..4) },
            );
            match rng.usize(0..3) {
                0 => drop(bases.drain(at..at + len)),
                1 => drop(bases.splice(at..at, testing::random_bases(&mut rng, len))),
                _ => {}
            }
            let errors = rng.usize(0..4);
            let bases = testing::mutated(&mut rng, &bases, errors);
            if rng.bool() { reverse_complement(&bases) } else { bases }
        };
        let bases: Vec<Vec<u8>> = (0..150).map(simulate).collect();
        let (options, mut results) =
            (Options { scoring, clip, ..Options::default() }, Results::default());
        Cascade::default().align(
            &testing::index(std::slice::from_ref(&contig), 4, 1 << 12),
            &options,
            None,
            &as_reads(&bases),
            &mut results,
        );
        for (number, read) in bases.iter().enumerate() {
            let primary = &results.of(number)[0];
            let cigar = results.cigar(primary);
            let clipped = [cigar[0], cigar[cigar.len() - 1]]
                .map(|op| if op.kind() == Kind::SoftClip { op.bases() } else { 0 });
            let score = primary.score
                - options.clip_penalties(primary.reverse, clipped).iter().sum::<i32>();
            assert_eq!(
                score,
                best_score(&options, &contig, read),
                "{} {scoring:?}",
                read.escape_ascii()
            );
        }
    }
}

#[test]
fn a_read_s_result_does_not_depend_on_its_batch() {
    let mut rng = Rng::with_seed(2);
    let contigs = testing::awkward_contigs(&mut rng, 1500);
    let (index, joined) = (testing::index(&contigs, 8, 1 << 16), contigs.concat());
    let simulate = |_| {
        let (start, len, errors) =
            (rng.usize(0..joined.len() - 200), rng.usize(0..100), rng.usize(0..4));
        let mates =
            [joined[start..][..len].to_vec(), reverse_complement(&joined[start + 100..][..len])];
        mates.map(|bases| testing::mutated(&mut rng, &bases, errors.min(len)))
    };
    let bases: Vec<Vec<u8>> = (0..250).flat_map(simulate).collect();
    let options = Options { circular: vec![0, 2, 3, 5, 8], ..Options::default() };
    for model in [None, Some(InsertModel::given(150.0, Some(30.0), None, None))] {
        let describe = |batch_len: usize| {
            let (mut cascade, mut results, mut all) =
                (Cascade::default(), Results::default(), Vec::new());
            for batch in as_reads(&bases).chunks(batch_len) {
                cascade.align(&index, &options, model.as_ref(), batch, &mut results);
                let placements = (0..batch.len()).flat_map(|number| results.of(number));
                all.extend(placements.map(|found| {
                    (
                        found.role,
                        found.contig,
                        found.span.clone(),
                        found.mapq,
                        results.cigar(found).to_vec(),
                    )
                }));
            }
            all
        };
        let whole = describe(500);
        assert!(whole.len() > 200);
        assert_eq!(describe(2), whole);
        assert_eq!(describe(34), whole);
    }
}

#[test]
fn an_n_does_not_hide_a_copy_that_is_one_mismatch_away() {
    let mut rng = Rng::with_seed(6);
    for _ in 0..10 {
        let unit = testing::random_bases(&mut rng, 28);
        let (mut twin, differing) = (unit.clone(), rng.usize(8..20));
        twin[differing] = reverse_complement(&[twin[differing]])[0];
        // Only a seed that holds the differing base is rare, and such a seed misses the twin.
        let flanks = [&twin[..=differing], &twin[differing..]];
        let mut repeats = Vec::new();
        for flank in flanks.iter().cycle().take(2000) {
            repeats.extend([flank, &testing::random_bases(&mut rng, 50)[..]].concat());
        }
        let contigs = [repeats, unit.clone(), twin];
        let with_n = |at: usize| [&unit[..at], b"N", &unit[at + 1..]].concat();
        let (bases, mut results) = ((0..28).map(with_n).collect::<Vec<_>>(), Results::default());
        let index = testing::index(&contigs, 4, 1 << 18);
        Cascade::default().align(
            &index,
            &Options::default(),
            None,
            &as_reads(&bases),
            &mut results,
        );
        for number in 0..28 {
            assert!(results.of(number)[0].mapq <= 35, "N at {number}, twin at {differing}");
        }
    }
}

#[test]
fn a_poly_g_tail_is_not_aligned_with_every_run_at_every_shift() {
    let mut rng = Rng::with_seed(7);
    let mut contig = testing::random_bases(&mut rng, 200_000);
    for run in [22, 21, 20].into_iter().chain([18; 30]) {
        contig.extend([&b"A"[..], &b"G".repeat(run), b"A"].concat());
        contig.extend(testing::random_bases(&mut rng, 300));
    }
    let with_tail = |number: usize| [&contig[1000 * number..][..60], &[b'G'; 90]].concat();
    let (bases, mut results) = ((0..100).map(with_tail).collect::<Vec<_>>(), Results::default());
    let (index, mut cascade) = (testing::index(&[contig], 4, 1 << 18), Cascade::default());
    let model = InsertModel::given(400.0, Some(50.0), None, None);
    cascade.align(&index, &Options::default(), Some(&model), &as_reads(&bases), &mut results);
    for number in 0..bases.len() {
        assert_eq!(results.of(number)[0].span.start as usize, 1000 * number);
    }
    let cells: u64 = cascade.take_work().costs.iter().map(|cost| cost.dp_cells).sum();
    let one_band = 150 * crate::dp::BAND_UNIT * bases.len();
    assert!(cells as usize <= 4 * one_band, "{cells} against {one_band}");
}

type Place = (usize, usize, bool, usize);

/// All that the policy could write for a read or a pair: total mismatches, and each read's hit.
fn by_scan(contigs: &[Vec<u8>], policy: &Policy, unit: &[Vec<u8>]) -> Vec<(usize, Vec<Place>)> {
    let scan = |read: &[u8]| {
        if read.len() > policy.mismatches.into() {
            testing::scan(contigs, read, policy.mismatches.into(), false)
        } else {
            Vec::new()
        }
    };
    let firsts = scan(&unit[0]).into_iter().filter(|hit| policy.strands.allow(hit.2));
    let Some(mate) = unit.get(1) else { return firsts.map(|hit| (hit.3, vec![hit])).collect() };
    let (seconds, mut pairs) = (scan(mate), Vec::new());
    for own in firsts {
        for &other in seconds.iter().filter(|other| other.0 == own.0 && other.2 != own.2) {
            let mut spans = [(own.1, own.1 + unit[0].len()), (other.1, other.1 + mate.len())];
            spans.rotate_left(own.2.into());
            if spans[0].0 <= spans[1].0
                && spans[0].1 <= spans[1].1
                && policy.fragment.contains(&((spans[1].1 - spans[0].0) as u64))
            {
                pairs.push((own.3 + other.3, vec![own, other]));
            }
        }
    }
    pairs
}

#[test]
fn the_complete_search_equals_a_scan_for_every_option() {
    let mut rng = Rng::with_seed(3);
    let contigs = testing::awkward_contigs(&mut rng, 60);
    let (index, joined) = (testing::index(&contigs, 5, 1 << 12), contigs.concat());
    let (mut aligner, mut results, mut written) = (Exhaustive::default(), Results::default(), 0);
    for trial in 0..400 {
        let policy = Policy {
            mismatches: (trial % 4) as u8,
            max_hits: [None, Some(1), Some(3), Some(40), Some(usize::MAX)][rng.usize(0..5)],
            best_stratum: rng.bool(),
            drop_multi: [None, None, Some(1), Some(6), Some(50)][rng.usize(0..5)],
            strands: [Strands::Both, Strands::Forward, Strands::Reverse][rng.usize(0..3)],
            fragment: rng.u64(0..40)..=rng.u64(50..120),
            scoring: Scoring::default(),
        };
        let (width, start) = (rng.usize(1..3), rng.usize(0..joined.len() - 100));
        let simulate = |mate: usize| {
            let (len, errors) = (rng.usize(2 * width..45), rng.usize(0..3));
            let bases = testing::mutated(&mut rng, &joined[start + 25 * mate..][..len], errors);
            if (mate == 1) != (start % 2 == 0) {
                reverse_complement(&bases)
            } else {
                bases.iter().map(|&base| if b"RY".contains(&base) { b'N' } else { base }).collect()
            }
        };
        let unit: Vec<Vec<u8>> = (0..width).map(simulate).collect();
        aligner.align(&index, &policy, width == 2, &as_reads(&unit), &mut results).unwrap();

        let mut all = by_scan(&contigs, &policy, &unit);
        all.sort();
        let counted =
            all.iter().filter(|found| !policy.best_stratum || found.0 == all[0].0).count();
        let expected = if policy.drop_multi.is_some_and(|most| counted > most) {
            0
        } else {
            counted.min(policy.max_hits.unwrap_or(1))
        };
        assert_eq!(results.of(0).len(), expected, "{policy:?}");
        let mut seen = std::collections::HashSet::new();
        for rank in 0..expected {
            let place = |mate: usize| &results.of(mate)[rank];
            let hits: Vec<Place> = (0..width)
                .map(place)
                .map(|hit| {
                    (hit.contig as usize, hit.span.start as usize, hit.reverse, hit.edits as usize)
                })
                .collect();
            assert!(all.contains(&(all[rank].0, hits.clone())) && seen.insert(hits));
            assert_eq!(place(0).role, if rank == 0 { Role::Primary } else { Role::Secondary });
        }
        if let (1.., [best, next, ..]) = (expected, &all[..]) {
            let rivals = all[1..].iter().filter(|found| found.0 == next.0).count().min(16) as f64;
            let mapq = (25.0 * (next.0 - best.0) as f64 - 10.0 * rivals.log10()).clamp(0.0, 60.0);
            assert!((f64::from(results.of(0)[0].mapq) - mapq).abs() <= 1.0, "{policy:?}");
        }
        written += expected;
    }
    assert!(written > 1000);
}
