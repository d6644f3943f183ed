//! Aligning batches of reads.

use std::ops::Deref;
use std::sync::Arc;

use super::index::Index;
use crate::align::InsertModel;
use crate::align::Read;
use crate::align::exhaustive::{Exhaustive, Policy};
use crate::align::options::Options;
use crate::align::results::{Placement, Results, Role};
use crate::align::{BATCH_READS, Cascade};
use crate::config::Plan;
use crate::dp::cigar;
use crate::error::{Error, Result, quoted};
use crate::io::input::records::MAX_READ_BASES;
use crate::setup::contigs;
use crate::setup::inserts::Head;
use crate::setup::scores::Scores;

/// Aligns reads as `lfmap align` does. Make one for each thread, and give it
/// hundreds of reads at a time: they go through the index together.
pub struct Aligner<'a> {
    index: Held<'a>,
    options: Options,
    /// That of the complete search, if it takes the cascade's place.
    policy: Option<Policy>,
    model: InsertModel,
    /// The plan's bounds on the fragment, which hold for any model.
    bounds: [Option<u32>; 2],
    /// The pairs so far, until the model is final.
    head: Option<Head>,
    cascade: Cascade,
    exhaustive: Exhaustive,
    results: Results,
}

#[derive(Clone)]
enum Held<'a> {
    Borrowed(&'a Index),
    Shared(Arc<Index>),
}

impl Deref for Held<'_> {
    type Target = Index;
    fn deref(&self) -> &Index {
        match self {
            Self::Borrowed(index) => index,
            Self::Shared(index) => index,
        }
    }
}

/// A clone has the same options and model, and buffers of its own.
impl Clone for Aligner<'_> {
    fn clone(&self) -> Self {
        let (policy, model, head) = (self.policy.clone(), self.model.clone(), self.head.clone());
        Self { policy, model, head, ..Self::with_options(self.index.clone(), self.options.clone()) }
    }
}

/// Where a read, or one part of a split read, lies.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Alignment {
    /// Its number in [`Index::contigs`].
    pub contig: usize,
    /// The first reference base that it covers, counted from 0.
    pub start: u64,
    /// The base after the last one.
    pub end: u64,
    /// Whether the read's reverse complement is what aligns.
    pub reverse: bool,
    /// From 0 to 60.
    pub mapq: u8,
    /// As in SAM, with soft clips.
    pub cigar: String,
    /// The AS tag.
    pub score: i32,
    /// The NM tag.
    pub edits: u32,
    /// Whether the read and its mate fit the insert-size model.
    pub proper_pair: bool,
    /// Whether it is another locus for the same bases, as `secondary` or `all` asks for.
    pub secondary: bool,
}

impl<'a> Aligner<'a> {
    /// An aligner with no insert-size model yet.
    pub fn new(index: &'a Index) -> Self {
        Self::with_options(
            Held::Borrowed(index),
            Options { alt: index.alt.clone(), ..Options::default() },
        )
    }

    /// An aligner with a plan's options. It refuses those that are about files, such as `sort`.
    /// Ancient DNA has the usual rates of damage, unless the plan gives others.
    pub fn with_plan(index: &'a Index, plan: &Plan) -> Result<Self> {
        Self::planned(Held::Borrowed(index), plan)
    }

    /// The same, for an aligner that keeps its index alive.
    pub fn shared(index: Arc<Index>, plan: &Plan) -> Result<Self> {
        Self::planned(Held::Shared(index), plan)
    }

    fn planned(index: Held<'a>, plan: &Plan) -> Result<Self> {
        plan.check_for_aligner()?;
        index.check_suits(plan)?;
        let options = Options {
            circular: contigs::circular(&plan.config.circular, &index.inner.reference)?,
            alt: if plan.config.ignore_alt { Vec::new() } else { index.alt.clone() },
            ..plan.options.clone()
        };
        let usual = Self::with_options(index, options);
        Ok(Self {
            policy: plan.policy.clone(),
            model: plan.insert_model.clone().unwrap_or_default().bounded(plan.fragment_bounds()),
            bounds: plan.fragment_bounds(),
            head: (plan.insert_model.is_none() && plan.uses_inserts()).then(Head::default),
            ..usual
        })
    }

    fn with_options(index: Held<'a>, options: Options) -> Self {
        Self {
            index,
            options,
            policy: None,
            model: InsertModel::default(),
            bounds: [None; 2],
            head: Some(Head::default()),
            cascade: Cascade::default(),
            exhaustive: Exhaustive::default(),
            results: Results::default(),
        }
    }

    /// Sets the scores, for the reads that follow.
    ///
    /// ```
    /// # let index = lfmap::Index::build("data/dwv.fa")?;
    /// let (mut aligner, mut scores) = (lfmap::Aligner::new(&index), lfmap::Scores::default());
    /// scores.matched = Some(2);
    /// aligner.set_scores(scores)?;
    /// let read = lfmap::Read::new(b"read", b"CGATTTATGCCTTCCATAGCGAATTACGGTGCAAC");
    /// assert_eq!(aligner.align(&[read])?[0][0].score, 70);
    /// # Ok::<(), lfmap::Error>(())
    /// ```
    pub fn set_scores(&mut self, scores: Scores) -> Result<()> {
        let Options { scoring, clip, unpaired_penalty, min_score, .. } = scores.options()?;
        self.options =
            Options { scoring, clip, unpaired_penalty, min_score, ..self.options.clone() };
        self.policy.iter_mut().for_each(|policy| policy.scoring = scoring);
        Ok(())
    }

    /// Treats ALT contigs as part of the primary assembly, as `-j` does.
    pub fn ignore_alt(&mut self) {
        self.options.alt.clear();
    }

    /// The insert-size model in use, as an argument of `-I`.
    pub fn insert_model(&self) -> String {
        self.model.to_string()
    }

    /// Sets the insert-size model from any argument of `-I`, such as [`Self::insert_model`] gives.
    pub fn set_insert_model(&mut self, model: &str) -> Result<()> {
        let model: InsertModel =
            model.parse().map_err(|cause| Error::usage(format_args!("-I: {cause}")))?;
        self.model = model.bounded(self.bounds);
        self.head = None;
        Ok(())
    }

    /// Sets the insert-size model, as `-I MEAN,SD` does. A deviation over 200,000 counts as that.
    pub fn set_insert_size(&mut self, mean: u32, deviation: u32) {
        self.model = InsertModel::given(mean.into(), Some(deviation.into()), None, None)
            .bounded(self.bounds);
        self.head = None;
    }

    /// Estimates the insert-size model from the first of these pairs as `lfmap align` does, unless
    /// it is final already, and makes it final. With too few it is a wide one. Works on the current
    /// rayon thread pool.
    pub fn fit_insert_size(&mut self, pairs: &[[Read; 2]]) -> Result<()> {
        check(pairs.as_flattened())?;
        if let Some(mut head) = self.head.take() {
            head.extend(pairs.as_flattened(), true);
            self.model =
                head.estimate(&self.index.inner, &self.options).model().bounded(self.bounds);
        }
        Ok(())
    }

    /// For each read its alignments, the primary one first; none if it is unmapped.
    pub fn align(&mut self, reads: &[Read]) -> Result<Vec<Vec<Alignment>>> {
        check(reads)?;
        self.run(reads, false)
    }

    /// The same for pairs. Unless a model was set, it is estimated from the pairs so far, until
    /// they are as many as `lfmap align` looks at. For the same records from the first pair on, make
    /// the first batch 65,536 pairs, or all there are.
    ///
    /// ```
    /// use lfmap::{Aligner, Index, Read};
    ///
    /// let index = Index::build("data/dwv.fa")?;
    /// let mut aligner = Aligner::new(&index);
    /// aligner.set_insert_size(100, 20);
    /// let first = Read::new(b"pair", b"CGATTTATGCCTTCCATAGCGAATTACGGTGCAAC");
    /// let second = Read::new(b"pair", b"GTCATTATAAAAATGATCAATACGTAGTGAGCTAC");
    /// let [first, second] = &aligner.align_pairs(&[[first, second]])?[0];
    /// assert!(first[0].proper_pair && second[0].reverse);
    /// # Ok::<(), lfmap::Error>(())
    /// ```
    pub fn align_pairs(&mut self, pairs: &[[Read; 2]]) -> Result<Vec<[Vec<Alignment>; 2]>> {
        check(pairs.as_flattened())?;
        self.learn(pairs.as_flattened());
        let mut aligned = self.run(pairs.as_flattened(), true)?.into_iter();
        Ok(std::iter::from_fn(|| Some([aligned.next()?, aligned.next()?])).collect())
    }

    fn learn(&mut self, mates: &[Read]) {
        let Some(head) = &mut self.head else { return };
        let before = head.pairs();
        head.extend(mates, true);
        // Each time that the head doubles, so that small batches do not make the cost quadratic.
        if head.is_full() || head.pairs().checked_ilog2() > before.checked_ilog2() {
            self.model =
                head.estimate(&self.index.inner, &self.options).model().bounded(self.bounds);
        }
        self.head.take_if(|head| head.is_full());
    }

    fn run(&mut self, reads: &[Read], paired: bool) -> Result<Vec<Vec<Alignment>>> {
        let mut aligned = Vec::with_capacity(reads.len());
        for batch in reads.chunks(self.policy.as_ref().map_or(BATCH_READS, Policy::batch_reads)) {
            let (index, results) = (&self.index.inner, &mut self.results);
            match &self.policy {
                Some(policy) => self.exhaustive.align(index, policy, paired, batch, results)?,
                None => self.cascade.align(
                    index,
                    &self.options,
                    paired.then_some(&self.model),
                    batch,
                    results,
                ),
            }
            for (number, outcome) in self.results.outcomes.iter().enumerate() {
                let parts = self
                    .results
                    .of(number)
                    .iter()
                    .filter(|placement| placement.role != Role::Alternative);
                aligned.push(
                    parts
                        .map(|part| alignment(&self.results, part, outcome.insert.is_some()))
                        .collect(),
                );
            }
        }
        Ok(aligned)
    }
}

fn check(reads: &[Read]) -> Result<()> {
    for read in reads {
        let refuse =
            |cause: &str| Err(Error::new(format_args!("read {}: {cause}", quoted(read.name))));
        if read.bases.len() > MAX_READ_BASES {
            return refuse(&format!("it is longer than the limit of {MAX_READ_BASES} bases"));
        }
        if !read.bases.iter().fold(true, |all, base| all & base.is_ascii_uppercase()) {
            return refuse("its bases must be upper-case letters");
        }
        if !read.qualities.is_empty() && read.qualities.len() != read.bases.len() {
            return refuse("it must have one quality for each base, or none");
        }
        // Without a branch for each, so that it is done a vector at a time.
        if !read.qualities.iter().fold(true, |all, quality| all & quality.is_ascii_graphic()) {
            return refuse("its qualities must be Phred+33, from '!' to '~'; add 33 to raw values");
        }
    }
    Ok(())
}

fn alignment(results: &Results, placement: &Placement, proper_pair: bool) -> Alignment {
    let mut text = Vec::new();
    cigar::push_text(results.cigar(placement).iter().copied(), &mut text);
    Alignment {
        contig: placement.contig as usize,
        start: placement.span.start.into(),
        end: placement.span.end.into(),
        reverse: placement.reverse,
        mapq: placement.mapq,
        cigar: text.into_iter().map(char::from).collect(),
        score: placement.score,
        edits: placement.edits,
        proper_pair,
        secondary: placement.role == Role::Secondary,
    }
}
