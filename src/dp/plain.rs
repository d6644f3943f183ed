//! The band filled one cell at a time, in 32 bits.

use super::{Cells, Task};

#[derive(Default)]
pub struct Band {
    diagonals: usize,
    /// With a row before the first, where every alignment of the whole left end starts.
    scores: Vec<i32>,
    insertions: Vec<i32>,
    peaks: Vec<i32>,
}

impl Band {
    pub fn fill(&mut self, task: &Task) {
        let (scoring, diagonals) = (task.scoring, task.diagonals());
        self.diagonals = diagonals;
        self.scores.clear();
        self.scores.resize((task.read.len() + 1) * diagonals, task.clip[0]);
        self.insertions.clear();
        self.insertions.resize(diagonals + 1, 0);
        self.peaks.clear();
        self.peaks.resize(diagonals, 0);
        for (row, &code) in task.read.iter().enumerate() {
            let (above, here) = self.scores[row * diagonals..].split_at_mut(diagonals);
            let mut deletion = 0;
            for diagonal in 0..diagonals {
                let aligned = scoring
                    .of(code, task.window[row + diagonal])
                    .map_or(0, |score| above[diagonal] + score);
                let opened =
                    above.get(diagonal + 1).map_or(0, |score| score - scoring.insertion.of(1));
                let insertion =
                    opened.max(self.insertions[diagonal + 1] - scoring.insertion.extend);
                here[diagonal] = aligned.max(insertion).max(deletion).max(0);
                deletion = (here[diagonal] - scoring.deletion.of(1))
                    .max(deletion - scoring.deletion.extend);
                self.insertions[diagonal] = insertion;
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
