//! The index against brute force.

use fastrand::Rng;

use super::bwt::{Interval, TextIndex, prepend_all_apart};
use super::fm::SampledBwt;
use super::locate::Locator;
use super::scheme::{Effort, SchemeSearch, Wanted};
use super::{Index, Kind, Letters, verify, with_bwt};
use crate::dna;
use crate::sys::memory::Buffer;
use crate::testing;

fn text(index: &Index) -> Vec<u8> {
    let codes = (0..index.reference.text_len()).map(|at| index.reference.text_code(at));
    codes.map(|code| if code == 1 && index.letters == Letters::Three { 3 } else { code }).collect()
}

fn sampled(index: &Index) -> &SampledBwt {
    let Kind::Sampled(stored) = &index.kind else { panic!("a run-length index") };
    stored
}

fn sorted_suffixes(text: &[u8]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..=text.len()).collect();
    order.sort_by_key(|&start| &text[start..]);
    order
}

fn locate(index: &Index, rows: Interval) -> Vec<usize> {
    let (mut locator, mut located) = (Locator::default(), Vec::new());
    locator.push(rows, 0);
    locator.run(index, &mut located);
    let mut places: Vec<usize> = located.iter().map(|found| found.at as usize).collect();
    places.sort_unstable();
    places
}

fn references(rng: &mut Rng) -> Vec<Vec<Vec<u8>>> {
    let hard = [
        b"A".to_vec(),
        b"A".repeat(300),
        b"AT".repeat(128),
        b"ACG".repeat(111),
        b"N".repeat(64),
        testing::random_bases(rng, 90).repeat(4),
    ];
    hard.map(|letters| vec![letters])
        .into_iter()
        .chain((0..25).map(|pieces| testing::awkward_contigs(rng, pieces)))
        .collect()
}

#[test]
fn bwt_equals_the_sorted_rotations_and_inverts_for_any_blocks() {
    let mut rng = Rng::with_seed(1);
    for contigs in references(&mut rng) {
        let block_lens = [rng.usize(1..9), rng.usize(9..200), 1 << 12];
        for (letters, block_len) in [Letters::Four, Letters::Three]
            .into_iter()
            .flat_map(|letters| block_lens.map(|len| (letters, len)))
        {
            let index = testing::index_in(letters, &contigs, rng.u32(1..10), block_len);
            let (text, bwt) = (text(&index), sampled(&index).bwt());
            let last_column: Vec<Option<u8>> = sorted_suffixes(&text)
                .iter()
                .map(|&start| start.checked_sub(1).map(|at| text[at]))
                .collect();
            let stored: Vec<Option<u8>> =
                (0..bwt.rows).map(|row| (row != bwt.text_row).then(|| bwt.symbol(row))).collect();
            assert_eq!(stored, last_column);
            assert_eq!(bwt.runs(), last_column.chunk_by(|one, next| one == next).count() as u64);
            let mut row = 0;
            for &code in text.iter().rev() {
                assert_eq!(bwt.symbol(row), code);
                assert_eq!(bwt.lf_all(row), [0, 1, 2, 3].map(|code| bwt.lf(code, row)));
                let rows = Interval { start: row, end: bwt.rows.min(row + rng.u64(0..200)) };
                assert_eq!(bwt.prepend_all(rows), prepend_all_apart(bwt, rows));
                row = bwt.lf(code, row);
            }
            assert_eq!(row, bwt.text_row);
            verify::verify(&index).unwrap();
        }
    }
}

#[test]
fn locate_equals_the_suffix_array_at_every_sampling_rate() {
    let mut rng = Rng::with_seed(2);
    let contigs = testing::awkward_contigs(&mut rng, 20);
    for rate in (1..=33).chain([64, 1024]) {
        let index = testing::index(&contigs, rate, 150);
        let order = sorted_suffixes(&text(&index));
        for _ in 0..30 {
            let start = rng.usize(1..order.len());
            let end = order.len().min(start + rng.usize(1..40));
            let mut expected = order[start..end].to_vec();
            expected.sort_unstable();
            assert_eq!(locate(&index, Interval { start: start as u64, end: end as u64 }), expected);
        }
    }
}

#[test]
fn kmer_table_equals_backward_search() {
    let mut rng = Rng::with_seed(3);
    let contigs = testing::awkward_contigs(&mut rng, 300);
    let [four, three] = [Letters::Four, Letters::Three]
        .map(|letters| testing::index_in(letters, &contigs, 8, 1 << 12));
    for index in [four, three, testing::collection(&contigs)] {
        let (table, letters) = (&index.kmers, index.letters);
        assert!(table.k >= 4);
        for number in 0..1 << (2 * table.k) {
            let codes: Vec<u8> = (0..table.k).map(|at| (number >> (2 * at) & 3) as u8).collect();
            with_bwt!(index, bwt => {
                let step = |rows, &code| bwt.prepend(letters.spell(code), rows);
                let rows = codes.iter().rfold(bwt.all_rows(), step);
                assert_eq!(table.interval(bwt, table.checked_key(&codes).unwrap()), rows);
            });
        }
        for len in (1..=16).cycle().take(500) {
            let codes: Vec<u8> = (0..len).map(|_| rng.u8(0..41) / 10).collect();
            let digit = |&code| letters.codes().iter().position(|&own| own == letters.spell(code));
            let key = codes
                .iter()
                .try_fold(0, |key, code| Some(key * letters.codes().len() + digit(code)?));
            assert_eq!(table.checked_key(&codes), key);
        }
    }
}

#[test]
fn mismatch_search_within_its_budget_equals_a_hamming_scan() {
    let mut rng = Rng::with_seed(4);
    let contigs = testing::awkward_contigs(&mut rng, 80);
    check_mismatch_search(testing::index(&contigs, 3, 1 << 12), &mut rng);
    check_mismatch_search(testing::collection(&contigs), &mut rng);
}

fn check_mismatch_search(index: Index, rng: &mut Rng) {
    let (text, mut engine) = (text(&index), SchemeSearch::default());
    for trial in 0..3000 {
        let (len, most, hand_over) = (rng.usize(1..60), trial % 4, trial % 8 > 3);
        let mut pattern = text[rng.usize(0..text.len() - len)..][..len].to_vec();
        (0..rng.usize(0..5)).for_each(|_| pattern[rng.usize(0..len)] = rng.u8(0..5));
        let mut cuts: Vec<usize> = (0..2 * rng.usize(0..3)).map(|_| rng.usize(0..=len)).collect();
        cuts.sort_unstable();
        let spans = cuts.chunks(2).map(|ends| ends[0]..ends[1]).filter(|span| !span.is_empty());
        let unknown = if rng.bool() { 0 } else { 15 };
        let set = |&code: &u8| if code == dna::N { unknown } else { dna::code_set(code) };
        let mismatches = |start: usize, span: std::ops::Range<usize>| {
            span.filter(|&at| set(&pattern[at]) >> text[start + at] & 1 == 0).count()
        };
        let is_close =
            |&start: &usize| start + len <= text.len() && mismatches(start, 0..len) <= most;
        let is_wanted = |&start: &usize| spans.clone().all(|span| mismatches(start, span) > 0);
        let wanted =
            Wanted::within(most as u8).differing_in(spans.clone()).left_is_repeat(rng.bool());
        engine.push(pattern.iter().map(set), wanted, 7);
        engine.run(&index, Effort { budget: 1 << 20, hand_over });
        let starts = engine.matches.iter().flat_map(|found| {
            locate(&index, found.rows).into_iter().filter_map(|at| {
                let start = at.checked_sub(found.from as usize)?;
                if found.reverse { text.len().checked_sub(start + len) } else { Some(start) }
            })
        });
        let mut found: Vec<usize> = starts.filter(|start| !hand_over || is_close(start)).collect();
        assert!(found.iter().all(is_close));
        found.retain(is_wanted);
        found.sort_unstable();
        if hand_over {
            found.dedup();
        }
        assert_eq!(found, (0..text.len()).filter(is_close).filter(is_wanted).collect::<Vec<_>>());
        assert!(engine.given_up.is_empty());
    }
    engine.push([15; 20].into_iter(), Wanted::within(1), 9);
    engine.run(&index, Effort { budget: 50, hand_over: false });
    assert_eq!((&engine.given_up[..], engine.matches.len()), (&[9][..], 0));
}

#[test]
fn verify_refuses_an_index_that_is_consistent_but_wrong() {
    let mut rng = Rng::with_seed(5);
    let build = |letters: &[u8]| testing::index(&[letters.to_vec()], 4, 1 << 12);
    let letters = testing::random_bases(&mut rng, 500);
    let mut other_bases = build(&letters);
    other_bases.reference = testing::reference(&[testing::mutated(&mut rng, &letters, 3)]);
    let mut swapped_samples = build(&letters);
    let Kind::Sampled(stored) = &mut swapped_samples.kind else { panic!("a run-length index") };
    let mut samples = Buffer::copy_of(&stored.samples).unwrap();
    samples.swap(10, 11);
    stored.samples = samples.freeze();
    for index in [other_bases, swapped_samples] {
        assert!(verify::verify(&index).unwrap_err().to_string().contains("one cycle"));
    }
}
