//! The alignments of a batch, in the terms of SAM but in no file format.

use std::ops::Range;

use super::differences::{self, Difference, Layout};
use super::substitution::Conversion;
use crate::dna;
use crate::dp::cigar::{Kind, Op};
use crate::dp::{AMBIGUOUS_SCORE, Scoring};
use crate::reference::Reference;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Primary,
    Supplementary,
    Secondary,
    /// Listed in the XA tag of the record before it, and not written itself.
    Alternative,
}

/// bwa aln's X0 and X1: the loci as good as a hit, itself among them, and those an edit worse.
/// A hit that passes only beside its mate has none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct HitCounts {
    pub best: u32,
    pub suboptimal: u32,
    /// sampe's SM and AM: the read's MAPQ without its mate, and the lesser of the two reads'.
    pub alone: Option<[u8; 2]>,
}

#[derive(Clone, Debug)]
pub struct Placement {
    pub role: Role,
    pub contig: u32,
    /// Counted from 0 within the contig.
    pub span: Range<u32>,
    pub reverse: bool,
    pub mapq: u8,
    pub score: i32,
    /// The score of the best other hit of the same bases, where one was looked for.
    pub rival_score: Option<i32>,
    pub edits: u32,
    pub hit_counts: Option<HitCounts>,
    explanation: Range<usize>,
    cigar: Range<usize>,
    md: Range<usize>,
}

impl Placement {
    #[inline(always)]
    pub fn five_prime(&self) -> u32 {
        if self.reverse { self.span.end } else { self.span.start }
    }
}

/// What a read's placements, or its having none, do not tell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Standing {
    #[default]
    Plain,
    /// It and its mate each have one valid alignment, and these are no proper pair.
    Discordant,
    /// It is known to align, but not where.
    Matched,
    /// No alignment of it could be valid: for its length, for its Ns, or for the least score.
    TooShort,
    TooAmbiguous,
    OutOfReach,
}

/// What became of one read. Its primary placement comes first; with none it is unmapped.
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    pub placements: Range<usize>,
    /// The fragment's size, if the read is in a proper pair.
    pub insert: Option<u32>,
    /// Set by the complete search: the number of hits that are written. Each of a pair's
    /// placements then goes with the mate's of the same rank.
    pub hit_count: Option<u32>,
    /// What a bisulfite read shows.
    pub conversion: Option<Conversion>,
    pub standing: Standing,
    /// Set by a ranking: the score of the next best alignment, or in a proper pair of the next best pair.
    pub runner_up: Option<i32>,
    /// Why it is unmapped, if that was asked.
    explanation: Range<usize>,
}

#[derive(Default)]
pub struct Results {
    pub outcomes: Vec<Outcome>,
    pub placements: Vec<Placement>,
    ops: Vec<Op>,
    md: Vec<u8>,
    explanations: Vec<u8>,
    letters: Vec<u8>,
}

impl Results {
    pub fn clear(&mut self) {
        self.outcomes.clear();
        self.placements.clear();
        self.ops.clear();
        self.md.clear();
        self.explanations.clear();
    }

    /// Gives the placements since the last read's to the next read.
    #[inline(always)]
    pub fn end_read(&mut self, hit_count: Option<u32>) {
        let first = self.outcomes.last().map_or(0, |last| last.placements.end);
        self.outcomes.push(Outcome {
            placements: first..self.placements.len(),
            insert: None,
            conversion: None,
            hit_count,
            standing: Standing::Plain,
            runner_up: None,
            explanation: 0..0,
        });
    }

    /// Gives some placements the text that `write` appends.
    pub fn explain(&mut self, placements: Range<usize>, write: impl FnOnce(&mut Vec<u8>)) {
        let first = self.explanations.len();
        write(&mut self.explanations);
        for placement in &mut self.placements[placements] {
            placement.explanation = first..self.explanations.len();
        }
    }

    /// The same for the last read, which has none.
    pub fn explain_unmapped(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        let first = self.explanations.len();
        write(&mut self.explanations);
        if let Some(outcome) = self.outcomes.last_mut() {
            outcome.explanation = first..self.explanations.len();
        }
    }

    /// The text of `--explain` for a placement of a read, or for its having none; else empty.
    #[inline(always)]
    pub fn explanation(&self, read: usize, placement: Option<&Placement>) -> &[u8] {
        let span = placement.map_or(&self.outcomes[read].explanation, |own| &own.explanation);
        &self.explanations[span.clone()]
    }

    /// Adds clipped bases at the 3' end of each placement of a read.
    pub fn clip_three_prime(&mut self, read: usize, bases: usize) {
        let placements = &mut self.placements[self.outcomes[read].placements.clone()];
        for placement in placements.iter_mut().filter(|_| bases > 0) {
            let (first, mut rest) = (self.ops.len(), placement.cigar.clone());
            let last = if placement.reverse { rest.next() } else { rest.next_back() };
            let own = last.map(|at| self.ops[at]).filter(|op| op.kind() == Kind::SoftClip);
            let rest = if own.is_some() { rest } else { placement.cigar.clone() };
            let clip = Op::new(Kind::SoftClip, bases + own.map_or(0, Op::bases));
            self.ops.extend(placement.reverse.then_some(clip));
            self.ops.extend_from_within(rest);
            self.ops.extend((!placement.reverse).then_some(clip));
            placement.cigar = first..self.ops.len();
        }
    }

    /// Makes the last two reads a proper pair.
    #[inline(always)]
    pub fn pair_up(&mut self, insert: u32) {
        self.outcomes.iter_mut().rev().take(2).for_each(|mate| mate.insert = Some(insert));
    }

    #[inline(always)]
    pub fn of(&self, read: usize) -> &[Placement] {
        &self.placements[self.outcomes[read].placements.clone()]
    }

    #[inline(always)]
    pub fn is_aligned(&self, read: usize) -> bool {
        !self.of(read).is_empty() || self.outcomes[read].standing == Standing::Matched
    }

    /// With soft clips.
    #[inline(always)]
    pub fn cigar(&self, placement: &Placement) -> &[Op] {
        &self.ops[placement.cigar.clone()]
    }

    #[inline(always)]
    pub fn md(&self, placement: &Placement) -> &[u8] {
        &self.md[placement.md.clone()]
    }

    /// Adds a primary placement with MAPQ 0, with its score and differences read off the layout.
    #[inline(always)]
    pub fn place(
        &mut self,
        reference: &Reference,
        scoring: &Scoring,
        layout: Layout,
        reverse: bool,
    ) -> &mut Placement {
        let (first_op, first_md) = (self.ops.len(), self.md.len());
        let (mut to, mut reference_bases) = (layout.from, 0);
        if layout.from > 0 {
            self.ops.push(Op::new(Kind::SoftClip, layout.from));
        }
        for &op in layout.ops {
            self.ops.push(op);
            (to, reference_bases) =
                (to + op.read_bases(), reference_bases + op.reference_bases() as u32);
        }
        if to < layout.strand.bases() {
            self.ops.push(Op::new(Kind::SoftClip, layout.strand.bases() - to));
        }

        // SAM tags specification, MD: the runs of matches, with what lies between them.
        let (md, mut run_start) = (&mut self.md, layout.from);
        let (mut score, mut edits) = ((to - layout.from) as i32 * scoring.matched, 0);
        differences::walk(
            reference,
            layout,
            &mut self.letters,
            #[inline(always)]
            |difference| match difference {
                Difference::Mismatch { at, letter } => {
                    end_run(md, at - std::mem::replace(&mut run_start, at + 1));
                    md.push(letter);
                    score += scoring
                        .of(layout.strand.codes()[at], dna::code(letter))
                        .unwrap_or(AMBIGUOUS_SCORE)
                        - scoring.matched;
                    edits += 1;
                }
                Difference::Conversion { at, letter } => {
                    end_run(md, at - std::mem::replace(&mut run_start, at + 1));
                    md.push(letter);
                    // Tools for ancient DNA count damage among the edits, and those for bisulfite do not.
                    edits += usize::from(layout.strand.is_damaged());
                }
                Difference::Insertion { len } => {
                    run_start += len;
                    score -= scoring.insertion.of(len) + len as i32 * scoring.matched;
                    edits += len;
                }
                Difference::Deletion { at, letters } => {
                    end_run(md, at - std::mem::replace(&mut run_start, at));
                    md.push(b'^');
                    md.extend_from_slice(letters);
                    score -= scoring.deletion.of(letters.len());
                    edits += letters.len();
                }
            },
        );
        end_run(md, to - run_start);

        let contig = reference.contig_at(layout.start as u64);
        let start = (layout.start as u64 - reference.contigs()[contig].start) as u32;
        self.placements.push_mut(Placement {
            role: Role::Primary,
            contig: contig as u32,
            span: start..start + reference_bases,
            reverse,
            mapq: 0,
            score,
            rival_score: None,
            edits: edits as u32,
            hit_counts: None,
            explanation: 0..0,
            cigar: first_op..self.ops.len(),
            md: first_md..self.md.len(),
        })
    }
}

/// Appends the length of a run of matches. Up to three digits go in one store, with no branch on
/// how many there are.
#[inline(always)]
fn end_run(md: &mut Vec<u8>, len: usize) {
    let len = len as u32;
    if len >= 1000 {
        return md.extend_from_slice(itoa::Buffer::new().format(len).as_bytes());
    }
    let digits =
        u32::from_le_bytes(*b"000\0") + ((len / 100) | (len / 10 % 10) << 8 | (len % 10) << 16);
    let zeros = usize::from(len < 100) + usize::from(len < 10);
    md.extend_from_slice(&(digits >> (8 * zeros)).to_le_bytes());
    md.truncate(md.len() - 1 - zeros);
}
