//! Which differences of an alignment are known alleles.

use super::allele::{Allele, Linkage, Nearby};
use crate::dna::{N, code_set};
use crate::dp::cigar::{Kind, Op};
use crate::reference::Reference;

/// A read shows a known insertion if it differs from it in no more than one of so many bases.
const BASES_AN_ERROR: usize = 4;
/// Where every base has alleles, any read could be spelled from them. So an alignment may carry
/// only one in so many bases that goes with no other.
const BASES_AN_UNLINKED: usize = 4;

pub struct Carried<'a> {
    pub allele: &'a Allele,
    /// The allele's bases that the read has, from its base `at` on.
    pub bases: &'a [u8],
    pub at: usize,
    /// What it costs, given those before it.
    pub cost: i32,
}

#[inline(always)]
pub fn is_match(read: u8, base: u8) -> bool {
    code_set(read) >> base & 1 == 1
}

/// An N is none.
pub fn mismatches(read: &[u8], bases: &[u8]) -> usize {
    read.iter().zip(bases).filter(|&(&own, &base)| own != N && !is_match(own, base)).count()
}

impl Linkage {
    pub fn is_credible(&self, aligned_bases: usize) -> bool {
        self.unlinked as usize <= aligned_bases.div_ceil(BASES_AN_UNLINKED)
    }
}

impl<'a> Nearby<'a> {
    /// Calls `each` in order, for an alignment of the codes `read` from base `at` and `position` on.
    #[inline(always)]
    pub fn for_each_carried(
        self,
        reference: &Reference,
        read: &[u8],
        (mut at, mut position, ops): (usize, i64, &[Op]),
        mut each: impl FnMut(Carried<'a>),
    ) -> Linkage {
        let (mut linkage, mut rest) = (Linkage::default(), self.list);
        let mut carry = |allele: &'a Allele, at: usize, bases: &'a [u8]| {
            each(Carried { allele, bases, at, cost: linkage.take(allele) })
        };
        for op in ops {
            rest = &rest[rest.iter().take_while(|allele| allele.start() < position).count()..];
            let (len, end) = (op.bases(), position + op.reference_bases() as i64);
            let mut here = rest.iter().take_while(|allele| allele.start() == position);
            match op.kind() {
                Kind::Match => {
                    let mut taken = -1;
                    for allele in rest.iter().take_while(|allele| allele.start() < end) {
                        let at = at + (allele.start() - position) as usize;
                        if allele.is_snp()
                            && is_match(read[at], allele.first_base as u8)
                            && !is_match(read[at], reference.text_code(allele.start() as u64))
                            && reference.is_plain(allele.start(), 1)
                            && std::mem::replace(&mut taken, allele.start()) < allele.start()
                        {
                            carry(allele, at, allele.bases(self.bases));
                        }
                    }
                }
                Kind::Deletion => {
                    let is_it = |own: &&Allele| own.added == 0 && usize::from(own.removed) == len;
                    here.find(is_it).into_iter().for_each(|allele| carry(allele, at, &[]));
                }
                _ => {
                    let shown = here.filter(|allele| allele.removed == 0).filter_map(|allele| {
                        let bases = allele.bases(self.bases);
                        let bases = match bases.len().checked_sub(len)? {
                            0 => bases,
                            unread if at == 0 => &bases[unread..],
                            _ if at + len == read.len() => &bases[..len],
                            _ => return None,
                        };
                        Some((mismatches(&read[at..], bases), allele, bases))
                    });
                    let best = shown.min_by_key(|(errors, allele, _)| (*errors, allele.cost));
                    if let Some((errors, allele, bases)) = best
                        && errors * BASES_AN_ERROR <= len
                    {
                        carry(allele, at, bases);
                    }
                }
            }
            (at, position) = (at + op.read_bases(), end);
        }
        linkage
    }
}
