//! The run-length index against the ordinary one of the same text.

use fastrand::Rng;

use super::directory::Directory;
use super::*;
use crate::index::bwt::{Interval, TextIndex};
use crate::index::locate::Locator;
use crate::index::verify::verify;
use crate::index::{Kind, Letters};
use crate::testing::{self, collection};

const PLAN: Plan = Plan { letters: Letters::Four, sample_rate: 5, block_len: 700, sorters: 1 };

fn stored_bwt(index: &Index) -> &RunLengthBwt {
    let Kind::RunLength(bwt) = &index.kind else { panic!("an ordinary index") };
    bwt
}

fn references(rng: &mut Rng) -> Vec<Vec<Vec<u8>>> {
    let genome = testing::random_bases(rng, 60);
    let relatives = (0..90).map(|number| testing::mutated(rng, &genome, number % 3 / 2)).collect();
    let hard = [b"A".to_vec(), b"C".repeat(300), b"AT".repeat(128), b"N".repeat(200)];
    let awkward = (0..20).map(|pieces| testing::awkward_contigs(rng, pieces));
    hard.map(|letters| vec![letters]).into_iter().chain([relatives]).chain(awkward).collect()
}

#[test]
fn a_directory_equals_binary_search() {
    let mut rng = Rng::with_seed(1);
    for count in 1..200 {
        let spread = |_| 9 + rng.u64(0..30).pow(rng.u32(0..3));
        let mut keys: Vec<u64> = (0..count).map(spread).collect();
        keys.sort_unstable();
        let directory = Directory::new(count, 900, |number| keys[number]).unwrap();
        for value in keys[0]..=900 {
            let expected = keys.partition_point(|&key| key <= value) - 1;
            assert_eq!(directory.find(value, |number| keys[number]), expected);
        }
    }
}

#[test]
fn ranks_and_places_equal_those_of_the_ordinary_index() {
    let mut rng = Rng::with_seed(2);
    for contigs in references(&mut rng) {
        let index = collection(&contigs);
        verify(&index).unwrap();
        let twin = build::transform(&index.reference, PLAN, &|_| Ok(())).unwrap();
        let (ranks, plain) = (&stored_bwt(&index).ranks, twin.bwt());
        for row in 0..=plain.rows {
            assert_eq!(ranks.lf_all(row), plain.lf_all(row));
            assert_eq!(ranks.lf(row as u8 & 3, row), plain.lf(row as u8 & 3, row));
        }
        for start in 0..plain.rows {
            let rows = Interval { start, end: plain.rows.min(start + rng.u64(1..3)) };
            let ([starts, sizes], expected) = (ranks.prepend_all(rows), plain.prepend_all(rows));
            assert_eq!(sizes, expected[1]);
            assert!((0..4).all(|code| sizes[code] == 0 || starts[code] == expected[0][code]));
        }
        for row in (0..plain.rows).filter(|&row| row != plain.text_row) {
            assert_eq!(ranks.step_back(row), plain.step_back(row));
            assert_eq!(ranks.step_forward(plain.step_back(row).1).row, row);
        }
        let mut positions: Vec<u64> = (0..plain.rows).collect();
        twin.locate_rows(&mut positions);
        let (mut locator, mut located) = (Locator::default(), Vec::new());
        for intervals in 0..40 {
            let mut expected = Vec::new();
            for tag in 0..intervals {
                let start = rng.u64(0..plain.rows);
                let end = plain.rows.min(start + rng.u64(0..5).pow(3));
                locator.push(Interval { start, end }, tag);
                expected.extend((start..end).map(|row| (tag, positions[row as usize])));
            }
            locator.run(&index, &mut located);
            let mut found: Vec<_> = located.iter().map(|found| (found.tag, found.at)).collect();
            found.sort_unstable();
            expected.sort_unstable();
            assert_eq!(found, expected);
        }
    }
}

#[test]
fn changed_runs_or_samples_are_refused_or_fail_to_verify() {
    let mut rng = Rng::with_seed(3);
    let contigs = testing::awkward_contigs(&mut rng, 6);
    let index = collection(&contigs);
    let (ranks, whole) = (&stored_bwt(&index).ranks, stored::encode(stored_bwt(&index)));
    let decode = |[runs, samples]: &[Vec<u8>; 2]| {
        stored::decode(runs, samples, ranks.rows(), ranks.text_row(), false).unwrap()
    };
    assert_eq!(stored::encode(&decode(&whole).unwrap()), whole);
    for section in 0..2 {
        for at in 0..whole[section].len() {
            let mut changed = whole.clone();
            changed[section][at] ^= 1 << rng.u32(0..8);
            let verifies = |bwt| verify::verify(&bwt, &index.reference).is_ok();
            assert!(!decode(&changed).is_some_and(verifies));
        }
    }
}

#[test]
fn runs_of_n_add_a_few_runs_however_long_they_are() {
    let mut rng = Rng::with_seed(4);
    let genome = testing::random_bases(&mut rng, 2000);
    let runs = |gap: usize| {
        let with_gap = |number: usize| {
            [&genome[..number * 90], &b"N".repeat(gap), &genome[number * 90..]].concat()
        };
        let index = collection(&(1..20).map(with_gap).collect::<Vec<_>>());
        build::transform(&index.reference, PLAN, &|_| Ok(())).unwrap().bwt().runs()
    };
    assert!(runs(100 + 32 * 50) < runs(100) + 20);
}
