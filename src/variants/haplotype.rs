//! A region spelled with some of its alleles, in which the kernels can find a read's new gaps.

use super::allele::Allele;
use super::path::Path;
use super::walk::Region;
use crate::dp::cigar::{Kind, Op};

#[derive(Default)]
pub struct Haplotype {
    pub codes: Vec<u8>,
    /// For each code, the positions that it stands for: one, or none if it is inserted.
    spans: Vec<[i64; 2]>,
}

impl Haplotype {
    /// Of alleles that overlap, the first is taken.
    pub fn spell(&mut self, region: Region, is_taken: impl Fn(&Allele) -> bool) {
        let (mut position, end) = (region.origin, region.origin + region.codes.len() as i64);
        self.codes.clear();
        self.spans.clear();
        for allele in region.alleles.list.iter().filter(|allele| is_taken(allele)) {
            if allele.start() >= position && allele.end() <= end {
                self.copy(region, position, allele.start());
                self.codes.extend(allele.bases(region.alleles.bases));
                self.spans.resize(self.codes.len(), [allele.start(), allele.end()]);
                position = allele.end();
            }
        }
        self.copy(region, position, end);
    }

    fn copy(&mut self, region: Region, start: i64, end: i64) {
        let [from, to] = [start, end].map(|position| (position - region.origin) as usize);
        self.codes.extend(&region.codes[from..to]);
        self.spans.extend((start..end).map(|position| [position, position + 1]));
    }

    /// The number of the code that stands for a position, or for the next that is not deleted.
    pub fn code_at(&self, position: i64) -> usize {
        self.spans.partition_point(|&[_, end]| end <= position)
    }

    /// Makes `path` the alignment to the reference, given one from base `from` and code `first` on.
    pub fn lift(&self, (from, first, ops): (usize, usize, &[Op]), path: &mut Path) {
        let (mut spans, mut position) = (self.spans[first..].iter(), self.spans[first][0]);
        (path.from, path.start) = (from, position);
        path.ops.clear();
        for op in ops {
            if op.kind() == Kind::Insertion {
                path.push(Kind::Insertion, op.bases());
            }
            for &[start, end] in spans.by_ref().take(op.reference_bases()) {
                path.push(Kind::Deletion, (start - position) as usize);
                match (op.kind(), start < end) {
                    (Kind::Match, false) => path.push(Kind::Insertion, 1),
                    (kind, is_of_reference) => path.push(kind, is_of_reference.into()),
                }
                position = end;
            }
        }
        path.trim(|op| op.kind() == Kind::Deletion);
    }
}
