//! The FM-index of a reference and its reverse complement (Ferragina and Manzini, "Opportunistic
//! data structures with applications", 2000), in two kinds. That of [`fm`] grows with the bases,
//! and that of [`runs`] with the runs of the BWT. Counting a pattern takes one step a base.

pub mod build;
pub mod bwt;
pub mod checksum;
mod deferred;
pub mod file;
pub mod fm;
pub mod kmers;
pub mod known;
pub mod locate;
pub mod mapping;
pub mod pack;
pub mod runs;
pub mod scheme;
#[cfg(test)]
mod tests;
pub mod text;
pub mod unique;
pub mod verify;
mod zstd_parts;

use deferred::DeferredBases;
use fm::SampledBwt;
use kmers::KmerTable;
use runs::RunLengthBwt;
pub use text::Letters;
use unique::UniqueMap;

use crate::error::Result;
use crate::reference::Reference;
use crate::variants::Variants;

pub struct Index {
    /// It has no bases if they are `deferred`, which only `search` asks for.
    pub reference: Reference,
    pub letters: Letters,
    pub kmers: KmerTable,
    /// None in a collection, where little is unique, and in format 1 until [`Index::with_unique_map`].
    pub unique: Option<UniqueMap>,
    pub kind: Kind,
    pub variants: Option<Box<Variants>>,
    deferred: Option<DeferredBases>,
    mapping: Option<mapping::Mapping>,
}

pub enum Kind {
    Sampled(SampledBwt),
    RunLength(Box<RunLengthBwt>),
}

/// Compiles an expression for each kind of index, with `$bwt` as its [`bwt::TextIndex`], and runs
/// the right one. It belongs around a loop, not inside one.
macro_rules! with_bwt {
    ($index:expr, $bwt:ident => $body:expr) => {
        match &$index.kind {
            $crate::index::Kind::Sampled(stored) => {
                let $bwt = stored.bwt();
                $body
            }
            $crate::index::Kind::RunLength(stored) => {
                let $bwt = &stored.ranks;
                $body
            }
        }
    };
}
pub(crate) use with_bwt;

impl Index {
    fn sampled(reference: Reference, letters: Letters, bwt: SampledBwt) -> Result<Self> {
        let k = KmerTable::k_for(reference.text_len() + 1, letters);
        let kmers = KmerTable::build(bwt.bwt(), letters, k)?;
        Ok(Self {
            reference,
            letters,
            kmers,
            unique: None,
            kind: Kind::Sampled(bwt),
            variants: None,
            deferred: None,
            mapping: None,
        })
    }

    fn collection(reference: Reference, bwt: RunLengthBwt) -> Result<Self> {
        // A table of a few bytes a run, which is made in less time than the runs are read in.
        let letters = Letters::Four;
        let k = KmerTable::k_for((4 * bwt.runs() as u64).min(reference.text_len()), letters);
        let kmers = KmerTable::build(&bwt.ranks, letters, k)?;
        Ok(Self {
            reference,
            letters,
            kmers,
            unique: None,
            kind: Kind::RunLength(Box::new(bwt)),
            variants: None,
            deferred: None,
            mapping: None,
        })
    }

    /// Fails if it is mapped, and its file has been written over. Ask before trusting any results.
    pub fn check_mapping(&self) -> Result<()> {
        self.mapping.as_ref().map_or(Ok(()), mapping::Mapping::check)
    }

    /// Makes the map of unique pieces on the current thread pool, if it is missing.
    pub fn with_unique_map(mut self) -> Result<Self> {
        if self.unique.is_none() {
            self.unique = self.build_unique_map()?;
        }
        Ok(self)
    }

    fn build_unique_map(&self) -> Result<Option<UniqueMap>> {
        let Kind::Sampled(stored) = &self.kind else { return Ok(None) };
        UniqueMap::build(self.text(), stored.bwt(), &self.kmers, self.unique_len()).map(Some)
    }

    /// The reference with its bases, which this may have to expand.
    pub fn bases(&self) -> Result<&Reference> {
        self.deferred.as_ref().map_or(Ok(&self.reference), |deferred| deferred.get(&self.reference))
    }

    /// The BWT, if this is an ordinary index. All the rest is freed.
    pub fn into_sampled(self) -> Option<SampledBwt> {
        match self.kind {
            Kind::Sampled(bwt) => Some(bwt),
            Kind::RunLength(_) => None,
        }
    }

    pub fn text(&self) -> text::Text<'_> {
        text::Text { reference: &self.reference, letters: self.letters }
    }

    /// The length from which a random string is expected to occur less than once in the text.
    pub fn unique_len(&self) -> usize {
        self.letters.equivalent_len(((self.reference.text_len() + 1).ilog2() as usize + 2) / 2)
    }

    /// The number of runs of equal symbols in the BWT.
    pub fn runs(&self) -> u64 {
        match &self.kind {
            Kind::Sampled(stored) => stored.bwt().runs(),
            Kind::RunLength(stored) => stored.runs() as u64,
        }
    }
}
