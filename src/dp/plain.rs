//! The band filled one cell at a time, in 32 bits.

use super::{Cells, GapCost, Task};

#[derive(Default)]
pub struct Band {
    diagonals: usize,
    /// With a row before the first, where every alignment of the whole left end starts.
    scores: Vec<i32>,
    /// What an insertion offers the cell below each of the last row: an affine one, and a level one.
    insertions: Vec<[i32; 2]>,
    peaks: Vec<i32>,
}

impl Band {
    pub fn fill(&mut self, task: &Task) {
        let (scoring, diagonals) = (task.scoring, task.diagonals());
        self.diagonals = diagonals;
        self.scores.clear();
        self.scores.resize((task.read.len() + 1) * diagonals, task.clip[0]);
        self.insertions.clear();
        let [level_insertion, level_deletion] = task.dearest_gaps();
        let costs = [scoring.insertion.of(1), level_insertion];
        self.insertions.resize(diagonals, costs.map(|cost| task.clip[0] - cost));
        self.insertions.push([0; 2]);
        self.peaks.clear();
        self.peaks.resize(diagonals, 0);
        for (row, &code) in task.read.iter().enumerate() {
            let (above, here) = self.scores[row * diagonals..].split_at_mut(diagonals);
            let mut deletion = [0; 2];
            for diagonal in 0..diagonals {
                let aligned = scoring
                    .of(code, task.window[row + diagonal])
                    .map_or(0, |score| above[diagonal] + score);
                let (aligned, insertion) = (aligned.max(0), self.insertions[diagonal + 1]);
                here[diagonal] =
                    aligned.max(insertion[0].max(insertion[1])).max(deletion[0].max(deletion[1]));
                let offers = |[affine, level]: [i32; 2], gap: GapCost, dearest: i32| {
                    [(aligned - gap.of(1)).max(affine - gap.extend), (aligned - dearest).max(level)]
                };
                deletion = offers(deletion, scoring.deletion, level_deletion);
                self.insertions[diagonal] = offers(insertion, scoring.insertion, level_insertion);
                self.peaks[diagonal] = self.peaks[diagonal].max(aligned);
            }
        }
    }
}

impl Cells for Band {
    fn at(&self, row: usize, diagonal: usize) -> i32 {
        self.scores[(row + 1) * self.diagonals + diagonal]
    }

    fn peak(&self, diagonal: usize) -> i32 {
        self.peaks[diagonal]
    }
}
