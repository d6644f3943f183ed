//! The stored form of the runs and their samples: see `docs/index-format.md`.

use super::{MAX_RUN_ROWS, MAX_RUNS, NO_SYMBOL, Run, RunLengthBwt};
use crate::error::Result;
use crate::index::bwt::TextIndex;
use crate::reference::varint;

fn sample_bytes(rows: u64) -> usize {
    rows.ilog2() as usize / 8 + 1
}

/// About what `runs` runs of a BWT of `rows` rows take: a length and a sample each.
pub fn estimated_bytes(runs: u64, rows: u64) -> u64 {
    runs * (2 + sample_bytes(rows) as u64)
}

/// The runs, and the samples.
pub fn encode(bwt: &RunLengthBwt) -> [Vec<u8>; 2] {
    let (mut runs, mut samples, width) = (Vec::new(), Vec::new(), sample_bytes(bwt.ranks.rows()));
    for run in 0..bwt.runs() {
        let (_, rows, code) = bwt.ranks.run(run);
        varint::push(u64::from(rows - 1) << 2 | u64::from(code & 3), &mut runs);
        samples.extend(&bwt.phi.first_position(run).to_le_bytes()[..width]);
    }
    [runs, samples]
}

/// `None` unless the runs make up `rows` rows, and no query could lead out of them. Format 2
/// `has_last_rows`, whose samples are passed over.
pub fn decode(
    runs: &[u8],
    samples: &[u8],
    rows: u64,
    text_row: u64,
    has_last_rows: bool,
) -> Result<Option<RunLengthBwt>> {
    parse(runs, samples, rows, text_row, has_last_rows).map_or(Ok(None), RunLengthBwt::new)
}

fn parse(
    mut bytes: &[u8],
    mut samples: &[u8],
    rows: u64,
    text_row: u64,
    has_last_rows: bool,
) -> Option<Vec<Run>> {
    let mut sample = || {
        let mut wide = [0; 8];
        wide[..sample_bytes(rows)].copy_from_slice(samples.split_off(..sample_bytes(rows))?);
        Some(u64::from_le_bytes(wide)).filter(|&position| position < rows)
    };
    let (mut runs, mut row, mut has_text_row) =
        (Vec::with_capacity(varint::count(bytes)), 0, false);
    while !bytes.is_empty() {
        let stored = varint::take(&mut bytes)?;
        let size = u32::try_from((stored >> 2) + 1).ok().filter(|&size| size <= MAX_RUN_ROWS)?;
        let (first, is_text_row) = (sample()?, row == text_row && stored == 0);
        runs.push(Run {
            rows: size,
            code: if is_text_row { NO_SYMBOL } else { stored as u8 & 3 },
            first,
        });
        if has_last_rows && size > 1 {
            sample()?;
        }
        row += u64::from(size);
        has_text_row |= is_text_row;
    }
    let fits = row == rows && has_text_row && samples.is_empty() && runs.len() as u64 <= MAX_RUNS;
    fits.then_some(runs)
}
