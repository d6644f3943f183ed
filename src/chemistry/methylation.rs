//! Methylation calls, counted by mate, position in the read and context.

use super::calls::{CONTEXT_LETTERS, Calls};
use super::{Share, unique_placement};
use crate::align::results::Results;

/// In the order of [`CONTEXT_LETTERS`], whose last is not counted.
pub const CONTEXTS: [&str; 3] = ["CpG", "CHG", "CHH"];

/// For each context a column of unmethylated calls and one of methylated ones; then all the rest.
type Row = [u64; 2 * CONTEXTS.len() + 1];

static COLUMNS: [u8; 256] = {
    let (mut columns, mut context) = ([2 * CONTEXTS.len() as u8; 256], 0);
    while context < CONTEXTS.len() {
        let letter = CONTEXT_LETTERS[context];
        columns[letter as usize] = 2 * context as u8;
        columns[letter.to_ascii_uppercase() as usize] = 2 * context as u8 + 1;
        context += 1;
    }
    columns
};

#[derive(Default)]
pub struct Methylation {
    /// For single or first reads and for second ones, from the 5' end on.
    rows: [Vec<Row>; 2],
}

impl Methylation {
    #[inline(always)]
    pub fn count(&mut self, results: &Results, calls: &Calls, paired: bool) {
        for (read, outcome) in results.outcomes.iter().enumerate() {
            let Some(primary) = unique_placement(results, read) else { continue };
            let letters = calls.of(outcome.placements.start);
            let rows = self.rows_for(read & usize::from(paired), letters.len()).iter_mut();
            let add = |(row, &letter): (&mut Row, &u8)| {
                row[usize::from(COLUMNS[usize::from(letter)])] += 1
            };
            if primary.reverse {
                rows.zip(letters.iter().rev()).for_each(add);
            } else {
                rows.zip(letters).for_each(add);
            }
        }
    }

    #[inline(always)]
    fn rows_for(&mut self, mate: usize, len: usize) -> &mut [Row] {
        let rows = &mut self.rows[mate];
        rows.resize(rows.len().max(len), Row::default());
        rows
    }

    pub fn add(&mut self, other: &Self) {
        for (mate, theirs) in other.rows.iter().enumerate() {
            let own = self.rows_for(mate, theirs.len()).as_flattened_mut();
            own.iter_mut().zip(theirs.as_flattened()).for_each(|(own, theirs)| *own += theirs);
        }
    }

    /// The methylated share of one of the [`CONTEXTS`] at each position of a mate.
    pub fn by_position(&self, mate: usize, context: usize) -> impl Iterator<Item = Share> {
        self.rows[mate].iter().map(move |row| {
            let (unmethylated, methylated) = (row[2 * context], row[2 * context + 1]);
            Share { part: methylated, whole: methylated + unmethylated }
        })
    }

    pub fn total(&self, context: usize) -> Share {
        self.by_position(0, context).chain(self.by_position(1, context)).sum()
    }
}
