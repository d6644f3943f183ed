//! Splits what an ALT does to its REF into SNPs and at most one gap.

use std::ops::Range;

use super::allele::LONGEST_GAP;

/// More substitutions than this, and than one in so many bases, are other sequence and no SNPs.
const MOST_SNPS: usize = 8;
const BASES_A_SNP: usize = 4;

/// The bases `removed` of REF give way to the bases `added` of ALT.
#[derive(Debug, PartialEq, Eq)]
pub struct Edit {
    pub removed: Range<usize>,
    pub added: Range<usize>,
}

/// `None` for a structural variant. The gap goes where it leaves the fewest SNPs, and otherwise as
/// far left as the record allows. It goes no further, since a sample's other alleles may lie there.
pub fn split(old: &[u8], new: &[u8]) -> Option<Vec<Edit>> {
    let shared = old.len().min(new.len());
    let (deleted, inserted) = (old.len() - shared, new.len() - shared);
    let differs_before = |at: usize| old[at] != new[at];
    let differs_after = |at: usize| old[at + deleted] != new[at + inserted];
    let mut snps = (0..shared).filter(|&at| differs_after(at)).count();
    // A gap before the padding base would lie outside the record.
    let mut best = (snps, !differs_before(0), 0);
    for at in 0..shared {
        snps = snps + usize::from(differs_before(at)) - usize::from(differs_after(at));
        best = best.min((snps, false, at + 1));
    }
    let (snps, _, gap) = best;
    if deleted.max(inserted) > LONGEST_GAP || snps > MOST_SNPS.max(shared / BASES_A_SNP) {
        return None;
    }
    let snp = |old: usize, new: usize| Edit { removed: old..old + 1, added: new..new + 1 };
    let mut edits: Vec<Edit> =
        (0..gap).filter(|&at| differs_before(at)).map(|at| snp(at, at)).collect();
    if old.len() != new.len() {
        edits.push(Edit { removed: gap..gap + deleted, added: gap..gap + inserted });
    }
    let after = (gap..shared).filter(|&at| differs_after(at));
    edits.extend(after.map(|at| snp(at + deleted, at + inserted)));
    Some(edits)
}
