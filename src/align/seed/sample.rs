//! A fair sample of the rows of a frequent string.

use crate::index::bwt::Interval;

/// Neighbouring rows are located together, but share what follows the string, so they are alike.
/// Up to this many runs of as many rows or more weigh the one against the other.
const RUNS: u64 = 4;

/// Calls `each` with `count` of the rows in all, in runs at a stride. Over all values of `hash`,
/// every row is taken equally often.
#[inline(always)]
pub fn for_each_run(rows: Interval, count: u64, hash: u64, mut each: impl FnMut(Interval)) {
    let size = rows.size();
    if size <= count {
        return each(rows);
    }
    let (runs, phase) = (count.div_ceil(RUNS).min(RUNS), hash % size);
    for run in 0..runs {
        let (taken, left_out) = (run * count / runs, run * (size - count) / runs);
        let first = (phase + taken + left_out) % size;
        let end = first + (run + 1) * count / runs - taken;
        each(Interval { start: rows.start + first, end: rows.start + end.min(size) });
        if end > size {
            each(Interval { start: rows.start, end: rows.start + end - size });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_row_is_taken_equally_often_and_never_twice() {
        for (size, count) in (1..50).flat_map(|size| (1..=size).map(move |count| (size, count))) {
            let mut last_and_times = vec![(None, 0); size as usize];
            for hash in 0..size {
                for_each_run(Interval { start: 7, end: 7 + size }, count, hash, |run| {
                    for (last, times) in
                        &mut last_and_times[run.start as usize - 7..run.end as usize - 7]
                    {
                        assert_ne!(last.replace(hash), Some(hash));
                        *times += 1;
                    }
                });
            }
            assert!(last_and_times.iter().all(|&(_, times)| times == count), "{count} of {size}");
        }
    }
}
