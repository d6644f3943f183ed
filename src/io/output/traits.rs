//! What a run needs of an output, whatever it writes.
//!
//! Each worker thread has a [`Packer`] of its own for each output, which turns batches into
//! [`Piece`]s. The [`Output`] gets those pieces in order, on one thread.

use std::any::Any;

use super::bgzf::BLOCK_INPUT;
use super::encoded::Record;
use super::record::{Batch, Style};
use super::sink::Sink;
use crate::error::Result;

/// Records are packed about this many bytes at a time, so that few BGZF blocks are short.
pub const BATCH_BYTES: usize = 32 * BLOCK_INPUT;

/// What a worker hands on. It comes back emptied, to be filled again.
pub trait Piece: Any + Send {
    /// Its bytes, roughly.
    fn size(&self) -> usize;
    fn clear(&mut self);
}

impl Piece for Vec<u8> {
    fn size(&self) -> usize {
        self.len()
    }

    fn clear(&mut self) {
        Vec::clear(self);
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Takes {
    /// Reads with their hits, in the order of the input, as soon as they are aligned.
    Fragments,
    /// Records in BAM's encoding, in their final order and with duplicates marked.
    Records,
}

#[derive(Clone, Copy)]
pub enum Input<'a> {
    Fragments(Batch<'a>, &'a Style),
    Records(&'a [u8]),
}

pub trait Packer {
    type Piece: Piece + Default;

    /// Adds input of the kind that its output [`Takes`] to a piece, which may hold some already.
    fn pack(&mut self, input: Input, piece: &mut Self::Piece) -> Result<()>;
}

/// How many of these sorted records make a good batch. `None` if there would be room for more.
pub type BatchLen = fn(&mut dyn Iterator<Item = Record>) -> Option<usize>;

pub fn batch_len_by_bytes(mut records: &mut dyn Iterator<Item = Record>) -> Option<usize> {
    let mut bytes = 0;
    Iterator::position(&mut records, |record| {
        let before = bytes;
        bytes += record.0.len();
        before >= BATCH_BYTES
    })
}

pub trait Output: Send {
    type Packer: Packer;

    fn takes(&self) -> Takes;

    fn packer(&self) -> Self::Packer;

    /// The first output of a run chooses the batches of all.
    fn batch_len(&self) -> BatchLen {
        batch_len_by_bytes
    }

    fn write(&mut self, piece: &<Self::Packer as Packer>::Piece) -> Result<()>;

    /// Writes the end, and returns its files, which the run commits with all others as one.
    fn finish(self) -> Result<Vec<Sink>>;
}
