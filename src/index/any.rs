//! An index as a BWT that chooses its kind at every step. Hot loops use `with_bwt` instead.

use super::bwt::{Interval, TextIndex};
use super::{Index, with_bwt};

pub type FmIndex = Index;

impl Index {
    #[inline(always)]
    pub fn bwt(&self) -> &Self {
        self
    }

    #[inline(always)]
    pub fn prepend(&self, code: u8, rows: Interval) -> Interval {
        with_bwt!(self, bwt => bwt.prepend(code, rows))
    }

    #[inline(always)]
    pub fn prefetch_interval(&self, rows: Interval) {
        with_bwt!(self, bwt => bwt.prefetch_interval(rows))
    }
}

impl TextIndex for &Index {
    #[inline(always)]
    fn rows(self) -> u64 {
        with_bwt!(self, bwt => bwt.rows())
    }

    #[inline(always)]
    fn text_row(self) -> u64 {
        with_bwt!(self, bwt => bwt.text_row())
    }

    #[inline(always)]
    fn prefetch(self, row: u64) {
        with_bwt!(self, bwt => bwt.prefetch(row))
    }

    #[inline(always)]
    fn step_back(self, row: u64) -> (u8, u64) {
        with_bwt!(self, bwt => bwt.step_back(row))
    }

    #[inline(always)]
    fn lf(self, code: u8, row: u64) -> u64 {
        with_bwt!(self, bwt => bwt.lf(code, row))
    }

    #[inline(always)]
    fn lf_all(self, row: u64) -> [u64; 4] {
        with_bwt!(self, bwt => bwt.lf_all(row))
    }
}
