//! Reads the best alignment off a filled band. All kernels share it, so they break ties alike.

use super::cigar::{Kind, Op};
use super::{Cells, Path, Task};
use crate::dna::N;

/// The matches that the way back crosses at once.
const STRIDE: usize = 8;

/// Keeps the first of the highest scores, with its diagonal.
#[inline(always)]
fn note(best: &mut (i32, usize), found: (i32, usize)) {
    *best = std::hint::select_unpredictable(found.0 > best.0, found, *best);
}

/// The last cell of the best alignment. Ties go to the read's end, then to the band's middle.
fn best_end(cells: &impl Cells, task: &Task) -> Option<(usize, usize)> {
    let (diagonals, last_row) = (task.diagonals(), task.read.len() - 1);
    let (mut peak, mut whole) = ((0, 0), (0, 0));
    let least = task.least.saturating_add(task.clip[0]);
    for turn in 0..diagonals / 2 {
        for diagonal in [diagonals / 2 + turn, diagonals / 2 - 1 - turn] {
            if cells.peak(diagonal) >= least {
                note(&mut peak, (cells.peak(diagonal), diagonal));
                note(&mut whole, (cells.at(last_row, diagonal), diagonal));
            }
        }
    }
    if diagonals % 2 == 1 {
        note(&mut peak, (cells.peak(diagonals - 1), diagonals - 1));
        note(&mut whole, (cells.at(last_row, diagonals - 1), diagonals - 1));
    }
    if peak.0 == 0 || whole.0.max(peak.0 - task.clip[1]) < least {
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
            // No step over equal bases gains less than a match, so if their sum is right, each is.
            if let Some(first) = left.checked_sub(STRIDE) {
                let eight = |codes: &[u8], at: usize| {
                    u64::from_ne_bytes(*codes[at..].first_chunk::<STRIDE>().unwrap_or(&[N; STRIDE]))
                };
                let (own, before) = (eight(task.read, first), score_at(first, diagonal));
                if own == eight(task.window, first + diagonal)
                    && own & u64::from_ne_bytes([N; STRIDE]) == 0
                    && here - before == STRIDE as i32 * scoring.matched
                {
                    (left, here) = (first, before);
                    continue;
                }
            }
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
            let [insertion, deletion] = task.gap_costs(len);
            if len <= diagonal && aligned_at(left, diagonal - len) - deletion == here {
                Some((Kind::Deletion, len))
            } else {
                (inserted && aligned_at(left - len, diagonal + len) - insertion == here)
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
