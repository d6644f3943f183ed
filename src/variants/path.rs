//! An alignment to the reference that may pass through known alleles, and its form in a record.

use crate::dp::cigar::{Kind, Op};
use crate::reference::Reference;

/// Fewer bases than this beyond a known gap may well be errors, and would be taken for proof of it.
const SHORTEST_FLANK: usize = 3;

/// One strand of a read from its base `from` and position `start` on. A gap lies where its allele
/// does, and a read that ends within an insertion has that as its first or last operation.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Path {
    pub from: usize,
    pub start: i64,
    pub ops: Vec<Op>,
}

impl Path {
    pub fn to(&self) -> usize {
        self.from + self.ops.iter().map(|op| op.read_bases()).sum::<usize>()
    }

    /// Adds bases to its end. An insertion beside a deletion becomes aligned bases as far as it can.
    pub fn push(&mut self, kind: Kind, len: usize) {
        match self.ops.last().map(|last| (last.kind(), last.bases())) {
            _ if len == 0 => {}
            Some((last, own)) if last == kind => {
                self.ops.pop();
                self.ops.push(Op::new(kind, own + len));
            }
            Some((last, own)) if last != Kind::Match && kind != Kind::Match => {
                self.ops.pop();
                self.push(Kind::Match, own.min(len));
                self.push(if own > len { last } else { kind }, own.abs_diff(len));
            }
            _ => self.ops.push(Op::new(kind, len)),
        }
    }

    /// Takes operations off either end for as long as `is_loose` says so of them.
    pub fn trim(&mut self, is_loose: impl Fn(Op) -> bool) {
        while self.ops.len() > 1 && self.ops.pop_if(|op| is_loose(*op)).is_some() {}
        while self.ops.len() > 1 && is_loose(self.ops[0]) {
            let op = self.ops.remove(0);
            self.from += op.read_bases();
            self.start += op.reference_bases() as i64;
        }
    }

    /// Clips inserted ends, and those that are too short to show their gap.
    pub fn clip_loose_ends(&mut self) {
        let longest = self.ops.iter().map(|op| op.reference_bases().min(op.read_bases())).max();
        let shortest = SHORTEST_FLANK.min(longest.unwrap_or(0));
        self.trim(|op| op.kind() != Kind::Match || op.bases() < shortest);
    }

    /// Moves each gap as far left as it goes without changing which bases match.
    pub fn align_left(&mut self, reference: &Reference, read: &[u8]) {
        let (mut at, mut position) = (self.from, self.start as u64);
        // A lenient code stands for the base that was read.
        let as_read = |at: usize| match read[at] {
            crate::dna::A_OR_G => 0,
            crate::dna::T_OR_C => 3,
            code => code,
        };
        for number in 0..self.ops.len() {
            let (op, len) = (self.ops[number], self.ops[number].bases());
            if op.kind() != Kind::Match && (1..self.ops.len() - 1).contains(&number) {
                let repeats = |back: &usize| match op.kind() {
                    Kind::Insertion => as_read(at - back) == as_read(at - back + len),
                    _ => {
                        let before = position - *back as u64;
                        reference.text_code(before) == reference.text_code(before + len as u64)
                    }
                };
                let [left, right] = [number - 1, number + 1].map(|side| self.ops[side].bases());
                let shift = (1..left).take_while(repeats).count();
                self.ops[number - 1] = Op::new(Kind::Match, left - shift);
                self.ops[number + 1] = Op::new(Kind::Match, right + shift);
                (at, position) = (at - shift, position - shift as u64);
            }
            (at, position) = (at + op.read_bases(), position + op.reference_bases() as u64);
        }
    }
}
