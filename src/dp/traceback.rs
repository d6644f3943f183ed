//! Reads the best alignment off a filled band. Both kernels share it, so they break ties alike.

use super::cigar::{Kind, Op};
use super::{Cells, Path, Task};

/// The last cell of the best alignment. Ties go to the read's end, then to the band's middle.
fn best_end(cells: &impl Cells, task: &Task) -> Option<(usize, usize)> {
    let (diagonals, last_row) = (task.diagonals(), task.read.len() - 1);
    let (mut peak, mut whole) = ((0, 0), (0, 0));
    for turn in 0..diagonals {
        let diagonal =
            if turn % 2 == 0 { diagonals / 2 + turn / 2 } else { diagonals / 2 - 1 - turn / 2 };
        for (best, score) in
            [(&mut peak, cells.peak(diagonal)), (&mut whole, cells.at(last_row, diagonal))]
        {
            if score > best.0 {
                *best = (score, diagonal);
            }
        }
    }
    if peak.0 == 0 {
        None
    } else if whole.0 > 0 && whole.0 + task.clip[1] >= peak.0 {
        Some((last_row, whole.1))
    } else {
        Some(((0..=last_row).rfind(|&row| cells.at(row, peak.1) == peak.0)?, peak.1))
    }
}

pub fn best_path(cells: &impl Cells, task: &Task, ops: &mut Vec<Op>) -> Option<Path> {
    let scoring = &task.scoring;
    // `left` read bases are still to be placed, so the cell is in row `left - 1`.
    let score_at = |left: usize, diagonal: usize| {
        if left == 0 { task.clip[0] } else { cells.at(left - 1, diagonal) }
    };
    // The score of a cell by a path that ends in an aligned base, from which alone a gap opens.
    let aligned_at = |left: usize, diagonal: usize| match left {
        0 => task.clip[0],
        _ => scoring
            .of(task.read[left - 1], task.window[left - 1 + diagonal])
            .map_or(0, |score| score_at(left - 1, diagonal) + score),
    };
    let (row, mut diagonal) = best_end(cells, task)?;
    let mut left = row + 1;
    let mut path = Path { score: 0, read: 0..0, window: 0..0 };
    let mut gaps_since_match = 0;
    let mut here = score_at(left, diagonal);
    ops.clear();
    loop {
        // Going backwards, a match is preferred to a gap, which pushes gaps to the left.
        let (run_end, end_score) = (left, here);
        while left > 0 {
            let before = score_at(left - 1, diagonal);
            if scoring.of(task.read[left - 1], task.window[left - 1 + diagonal])
                != Some(here - before)
            {
                break;
            }
            (left, here) = (left - 1, before);
        }
        if left < run_end {
            // A gap at either end of the alignment becomes part of the clip.
            if path.read.is_empty() {
                (path.read.end, path.window.end, gaps_since_match) =
                    (run_end, run_end + diagonal, 0);
                ops.clear();
            }
            (path.read.start, path.window.start) = (left, left + diagonal);
            path.score += end_score - here - std::mem::take(&mut gaps_since_match);
            ops.push(Op::new(Kind::Match, run_end - left));
        }
        if left == 0 || here == 0 {
            break;
        }
        let (kind, len) = (1..task.diagonals()).find_map(|len| {
            let inserted = len <= left && diagonal + len < task.diagonals();
            if len <= diagonal
                && aligned_at(left, diagonal - len) - scoring.deletion.of(len) == here
            {
                Some((Kind::Deletion, len))
            } else {
                (inserted
                    && aligned_at(left - len, diagonal + len) - scoring.insertion.of(len) == here)
                    .then_some((Kind::Insertion, len))
            }
        })?;
        (left, diagonal) = if kind == Kind::Deletion {
            (left, diagonal - len)
        } else {
            (left - len, diagonal + len)
        };
        let opened_from = aligned_at(left, diagonal);
        gaps_since_match += opened_from - std::mem::replace(&mut here, opened_from);
        ops.push(Op::new(kind, len));
    }
    while ops.pop_if(|op| op.kind() != Kind::Match).is_some() {}
    ops.reverse();
    (!ops.is_empty()).then_some(path)
}
