//! The vector kernels against the plain one, and that against `bio`.

use fastrand::Rng;

use super::cigar::Kind;
use super::*;
use crate::reference::OUTSIDE;
use crate::sys::simd;

fn scoring(rng: &mut Rng) -> Scoring {
    let mut gap = || GapCost { open: rng.i32(0..9), extend: rng.i32(1..4), levels_off: rng.bool() };
    let (deletion, insertion) = (gap(), gap());
    Scoring { matched: rng.i32(1..4), mismatch: rng.i32(1..9), deletion, insertion }
}

fn with_edits(rng: &mut Rng, source: &[u8], codes: u8) -> Vec<u8> {
    let mut read = source.to_vec();
    for _ in 0..rng.usize(0..5) {
        let longest = if rng.usize(0..4) == 0 { 40 } else { 6 };
        let (at, len) = (rng.usize(0..read.len()), rng.usize(1..longest));
        match rng.usize(0..3) {
            0 => read[at] = rng.u8(0..codes),
            1 if at + len < read.len() => drop(read.drain(at..at + len)),
            _ => drop(read.splice(at..at, (0..len).map(|_| rng.u8(0..4)))),
        }
    }
    read
}

/// Checks that the operations earn the path's score and that no gap could move left.
fn check_path(task: &Task, path: &Path, ops: &[Op]) {
    let (mut at, mut facing, mut score) = (path.read.start, path.window.start, 0);
    for (number, op) in ops.iter().enumerate() {
        score += match op.kind() {
            Kind::Match => (0..op.bases())
                .map(|step| {
                    task.scoring.of(task.read[at + step], task.window[facing + step]).unwrap()
                })
                .sum(),
            Kind::Deletion => -task.gap_costs(op.bases())[1],
            _ => -task.gap_costs(op.bases())[0],
        };
        assert!(op.kind() == Kind::Match || ops[number - 1].kind() == Kind::Match, "two gaps meet");
        if op.kind() != Kind::Match
            && ops[number - 1].kind() == Kind::Match
            && ops[number - 1].bases() > 1
        {
            let (letters, start) =
                if op.kind() == Kind::Deletion { (task.window, facing) } else { (task.read, at) };
            assert_ne!(
                letters[start - 1],
                letters[start + op.bases() - 1],
                "a gap is not leftmost"
            );
        }
        (at, facing) = (at + op.read_bases(), facing + op.reference_bases());
    }
    assert_eq!((at, facing, score), (path.read.end, path.window.end, path.score));
}

#[test]
fn each_vector_kernel_equals_the_plain_one() {
    let (mut rng, mut kernel) = (Rng::with_seed(1), Kernel::default());
    for trial in 0..600 {
        let (diagonals, letters) = (BAND_UNIT << (trial % 4), if trial % 3 == 0 { 2 } else { 4 });
        let mut window: Vec<u8> =
            (0..600).map(|_| if rng.usize(0..60) == 0 { N } else { rng.u8(0..letters) }).collect();
        let source = window[diagonals / 2..][..rng.usize(1..120)].to_vec();
        let read = with_edits(&mut rng, &source, 5);
        window.truncate(read.len() + diagonals - 1);
        if trial % 5 == 0 {
            window[..rng.usize(0..diagonals / 2 + 8)].fill(OUTSIDE);
        }
        let task = Task {
            scoring: scoring(&mut rng),
            clip: [rng.i32(0..30), rng.i32(0..30)],
            least: i32::MIN,
            read: &read,
            window: &window,
        };
        let (mut expected_ops, mut ops) = (Vec::new(), Vec::new());
        let expected = kernel.align_plain(&task, &mut expected_ops);
        expected.iter().for_each(|path| check_path(&task, path, &expected_ops));
        for (name, level) in simd::available() {
            assert!(kernel.vector.fill(level, &task));
            assert_eq!(
                (kernel.align(level, &task, &mut ops), &ops),
                (expected.clone(), &expected_ops),
                "{name}"
            );
        }
    }
}

#[test]
fn each_kernel_agrees_on_lenient_bases_and_on_a_least_score() {
    let (mut rng, mut kernel, mut in_bytes) = (Rng::with_seed(3), Kernel::default(), 0);
    for trial in 0..600 {
        let mut window: Vec<u8> = (0..600).map(|_| rng.u8(0..2 + trial as u8 % 2 * 2)).collect();
        let source = window[BAND_UNIT / 2..][..rng.usize(10..250)].to_vec();
        let mut read = with_edits(&mut rng, &source, 5);
        for code in read.iter_mut().filter(|code| **code < N && trial % 3 == 0 && rng.bool()) {
            *code = crate::dna::A_OR_G + *code % 2;
        }
        window.truncate(read.len() + (BAND_UNIT << (trial / 2 % 3 / 2)) - 1);
        let task = Task {
            scoring: if trial % 4 == 0 { scoring(&mut rng) } else { Scoring::default() },
            clip: [rng.i32(0..12), rng.i32(0..12)],
            least: rng.i32(1..read.len() as i32 + 2),
            read: &read,
            window: &window,
        };
        let (mut expected_ops, mut ops) = (Vec::new(), Vec::new());
        let expected = kernel.align_plain(&task, &mut expected_ops);
        for (name, level) in simd::available() {
            in_bytes += usize::from(kernel.bytes.fill(level, &task) && expected.is_some());
            assert_eq!(kernel.align(level, &task, &mut ops), expected, "{name}");
            assert!(expected.is_none() || ops == expected_ops, "{name}");
        }
    }
    let has_bytes = simd::available().iter().any(|(name, _)| ["avx2", "neon"].contains(name));
    assert!(in_bytes > 100 || !has_bytes);
}

#[test]
fn the_plain_kernel_agrees_with_bio() {
    use bio::alignment::AlignmentOperation::{Del, Ins};
    use bio::alignment::pairwise;
    let (mut rng, mut kernel, mut ops) = (Rng::with_seed(2), Kernel::default(), Vec::new());
    for _ in 0..400 {
        let reference: Vec<u8> = (0..100).map(|_| rng.u8(0..4)).collect();
        let source = &reference[20..rng.usize(50..80)];
        let read = with_edits(&mut rng, source, 4);
        let (base, clip) = (scoring(&mut rng), rng.i32(0..6));
        let gap = GapCost { open: base.deletion.open + 5, levels_off: false, ..base.deletion };
        let scoring = Scoring { deletion: gap, insertion: gap, ..base };
        // Padded, so that the band holds every diagonal.
        let window =
            [&vec![OUTSIDE; read.len()][..], &reference, &vec![OUTSIDE; read.len()]].concat();
        let path = kernel
            .align_plain(
                &Task { scoring, clip: [clip; 2], least: i32::MIN, read: &read, window: &window },
                &mut ops,
            )
            .unwrap();
        let ours = path.score
            - clip * (i32::from(path.read.start > 0) + i32::from(path.read.end < read.len()));
        let theirs = pairwise::Scoring::from_scores(
            -gap.of(1),
            -gap.extend,
            scoring.matched,
            -scoring.mismatch,
        )
        .xclip(-clip)
        .yclip(0);
        let theirs = pairwise::Aligner::with_scoring(theirs).custom(&read, &reference);
        // bio lets an insertion and a deletion meet, and may gain by it.
        let gaps_meet = |pair: &[_]| matches!(pair, [Ins, Del] | [Del, Ins]);
        assert!(
            ours == theirs.score
                || (ours < theirs.score && theirs.operations.windows(2).any(gaps_meet))
        );
    }
}
